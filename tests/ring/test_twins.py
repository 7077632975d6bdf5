"""Each compiled loop gives the same bits as its numpy twin, and touches nothing but its outputs."""

import importlib
import math
import pkgutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aby3async import _ring
from aby3async._ring import scaling
from aby3async._ring.comparison import PRIME
from aby3async._ring.compiled.loading import TWINS
from aby3async._ring.loops import products
from aby3async._ring.loops.declaration import LOOPS
from tests.protocols.forms import WRAP_EDGES
from tests.ring.kinds import loader_of

for module in pkgutil.iter_modules(_ring.__path__, f"{_ring.__name__}."):
    importlib.import_module(module.name)

LENGTHS = st.integers(0, 9) | st.sampled_from([31, 64, 65, 131, 1024, 1025, 2100])
MOST_WORK = 200_000

DIGITS = {"d": st.integers(1, 32)}


def mend_parts(parts):
    parts[scaling.SHIFT] %= 31
    if parts.size and parts.flat[0] % 2:  # powers of two, for which the twin has a short cut
        parts[scaling.MANTISSA], parts[scaling.WHOLE], parts[scaling.SIGN] = 2**31, 0, 1


def mend_question(masked, levels, coins, factors, pads, rotations, party, out):
    for residues, modulus in [(levels, PRIME), (coins, 2), (factors, PRIME - 1), (pads, PRIME)]:
        residues %= modulus
    rotations %= out.shape[-1]


def mend_ends(*arguments):
    ends = arguments[-2]
    ends %= arguments[0].shape[1] + 1
    ends.sort()


DOMAINS = {
    "times": ({}, lambda words, parts, out: mend_parts(parts)),
    "truncated_half": ({}, lambda *arguments: mend_parts(arguments[3])),
    "coin_products": ({}, lambda *arguments: mend_parts(arguments[2])),
    "candidate_halves": ({}, lambda *arguments: mend_parts(arguments[3])),
    **dict.fromkeys(["to_planes", "add_planes"], ({"s": st.integers(1, 8)}, lambda *arguments: None)),
    **dict.fromkeys(["weighted_runs", "rounded_runs"], ({}, mend_ends)),
    "subtract_digits": (DIGITS, lambda *arguments: None),
    "question": (DIGITS, mend_question),
}
"""For loops that do not take every value: the lengths of some axes, and a function that mends arguments."""


def length_of(axis, lengths, rng):
    if axis.isdigit():
        return int(axis)
    if axis.endswith("|1"):
        return rng.choice([1, lengths[axis[:-2]]])
    return lengths[axis[:-2]] + 1 if axis.endswith("+1") else lengths[axis]


def random_argument(parameter, lengths, rng):
    """An array with a margin after each axis, and the view of its inside."""
    if not parameter.axes:
        return None, int(rng.choice([1, 2, 250]))
    shape = [length_of(axis, lengths, rng) + 1 for axis in parameter.axes]
    whole = np.frombuffer(
        bytearray(rng.bytes(math.prod(shape) * parameter.item_bytes)), f"u{parameter.item_bytes}"
    )
    whole[::3] = rng.choice(np.array(WRAP_EDGES, np.uint64), len(whole[::3]))
    whole = whole.reshape(shape)
    return whole, whole[(slice(-1),) * len(shape)]


def test_every_loop_has_a_twin():
    assert set(LOOPS) == set(TWINS)


@pytest.mark.parametrize("loop", LOOPS, ids=lambda loop: loop.__name__)
@settings(max_examples=40)
@given(data=st.data(), seed=st.integers(0, 2**32))
def test_a_loop_equals_its_twin(loop, data, seed):
    limits, mend = DOMAINS.get(loop.__name__, ({}, lambda *arguments: None))
    names = sorted({axis for parameter in LOOPS[loop] for axis in parameter.axes if axis.isalpha()})
    lengths, work = {}, 1
    for axis in data.draw(st.permutations(names)):
        lengths[axis] = max(min(data.draw(limits.get(axis, LENGTHS)), MOST_WORK // work), axis in limits)
        work *= lengths[axis] + 1

    def after(function):
        rng = np.random.default_rng(seed)
        wholes, arguments = zip(*(random_argument(each, lengths, rng) for each in LOOPS[loop]), strict=True)
        mend(*arguments)
        for parameter, argument in zip(LOOPS[loop], arguments, strict=True):
            if parameter.axes:
                argument.flags.writeable = parameter.written
        assert function(*arguments) is not False
        return wholes

    for ours, theirs in zip(after(loader_of("compiled").compiled(loop)), after(TWINS[loop]), strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def test_machine_code_declines_arguments_that_do_not_fit():
    compiled = loader_of("compiled").compiled(products.dot_rows)
    x, out = np.ones((1, 4, 4), np.uint64), np.zeros((1, 4, 4), np.uint64)
    frozen = np.broadcast_to(out, out.shape)
    misfits = [
        (x, x), (x, x, out, out), (x, None, out), (x[0], x, out), (x, x[..., :3], out), (x, x, out[:, :3]),
        (x.mT, x, out), (x.astype(np.uint8), x, out), (x, x, frozen),
    ]  # fmt: skip
    assert [compiled(*arguments) for arguments in misfits] == [False] * len(misfits)
    assert not out.any()
    assert compiled(x, x, out) and (out == 4).all()
