"""No party's view depends on the secret, and the test that says so fails without any one mask."""

import re

import pytest

from aby3async._protocols.masked import HELPER
from aby3async._protocols.private_compare import PRIME
from tests.protocols.catalogue import CASES
from tests.protocols.descent_steps import STEPS
from tests.protocols.harness import PARTIES
from tests.protocols.removal import STRETCHED, on_masks, removable, repeated, streams_without, zeroed
from tests.protocols.views import first_leak

SUBJECTS = CASES | STEPS

MASKED_TWICE = {"power_sum_terms", "shuffle"}
"""Early masks, or a drawn order, would hide the loss of a mask from these statistics. The first has a test of
its own, and the pads of the second are those of `reorder`."""

EVALUATORS = (1, 2)
FACTORS, PADS, ROTATIONS = (("residues", modulus) for modulus in (PRIME - 1, PRIME, 32))

ONLY_AND_GATES = {"add", "smear", "to_boolean", "sign_bit", "look_up"}
"""These draw through `and_`, or as the conversions do. Stretching all their masks would only take long."""

ON_EACH_KIND = [(name, "compiled") for name in SUBJECTS] + [
    (name, "numpy")
    for name in SUBJECTS
    if name.startswith(("truncate", "at_least", "piecewise_linear", "shorten"))
]
"""These call the kernels. For all, test_kinds.py shows that both kinds give the very same messages."""


def unnoticed(case, remove, draws):
    return [
        (remove.__name__, holders, number, party)
        for holders, number, _ in draws
        for party in PARTIES
        if party not in holders
        and not first_leak(case, party, streams_without(holders, {number: on_masks(case, remove)}))
    ]


@pytest.mark.parametrize("party", PARTIES)
@pytest.mark.parametrize(("name", "kernel_kind"), ON_EACH_KIND, indirect=["kernel_kind"])
def test_a_view_is_the_same_for_two_secrets(name, party, kernel_kind):
    assert first_leak(SUBJECTS[name], party) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kernel_kind"),
    [(name, kind) for name, kind in ON_EACH_KIND if name not in MASKED_TWICE],
    indirect=["kernel_kind"],
)
def test_the_view_test_fails_if_any_one_mask_is_zero_or_repeated(name, kernel_kind):
    case = SUBJECTS[name]
    assert removable(case, zeroed)
    for remove in (zeroed,) if name.startswith("shorten") else (zeroed, repeated):  # see test_shortening.py
        assert unnoticed(case, remove, removable(case, remove)) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in SUBJECTS if name not in ONLY_AND_GATES | MASKED_TWICE])
def test_the_view_test_fails_if_any_one_mask_serves_a_whole_axis(name):
    """The next test takes the factors and pads of PrivateCompare."""
    case = SUBJECTS[name]
    for remove in STRETCHED:
        draws = [
            (holders, number, kind)
            for holders, number, kind in removable(case, remove)
            if holders != EVALUATORS or kind not in (FACTORS, PADS)
        ]
        assert unnoticed(case, remove, draws) == []


@pytest.mark.parametrize(("party", "holders"), [(1, (0, 2)), (2, (0, 1))])
def test_each_mask_of_the_power_sums_does_its_job_alone(party, holders):
    """The values' masks make the squares' terms look random, so the first mask of those is tested bare."""
    case = CASES["power_sum_terms"]
    numbers = [number for pair, number, _ in removable(case, zeroed) if pair == holders]
    of_values = numbers[: len(numbers) // 2]
    of_opening, bare = numbers[len(of_values)], dict.fromkeys(of_values, zeroed)

    def leaks_in_squares(removals):
        stream = streams_without(holders, bare | removals)
        leak = first_leak(case, party, stream, lambda name: not re.search("round [01]", name))
        return leak is not None and "output" not in leak

    assert not leaks_in_squares({})
    for remove in (zeroed, STRETCHED[0]):
        assert leaks_in_squares({of_opening: remove})
        for number in set(numbers) - {of_opening}:
            assert first_leak(case, party, streams_without(holders, {number: remove}))


@pytest.mark.parametrize(
    ("mask", "covers", "among"),
    [
        (FACTORS, [ROTATIONS], lambda name: "logarithm" in name),
        (PADS, [ROTATIONS, FACTORS], lambda name: "zero" not in name and "questions'" not in name),
    ],
    ids=["factors", "pads"],
)
def test_each_mask_of_private_compare_does_its_job_alone(mask, covers, among):
    """The other masks would hide its reuse from these statistics, though not from a cleverer helper."""
    case = CASES["at_least of terms"]
    numbers = {kind: number for holders, number, kind in removable(case, zeroed) if holders == EVALUATORS}
    bare = {numbers[kind]: zeroed for kind in covers}
    assert first_leak(case, HELPER, streams_without(EVALUATORS, bare), among) is None
    for remove in STRETCHED[:3]:
        assert first_leak(case, HELPER, streams_without(EVALUATORS, bare | {numbers[mask]: remove}), among)
