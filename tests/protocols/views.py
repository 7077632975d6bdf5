"""The view test.

One party's keys and input shares are fixed. The protocol runs many times on each of two secrets,
with other values of the keys that the party lacks. Whatever the party can compute must then be
distributed alike for both secrets. It must also be what the simulator would give it: every message
uniform, and independent of all that came before.

`features` lists what a curious party would try. Each is uniform if the simulator is right.
"""

import math
from typing import NamedTuple

import numpy as np

from aby3async._protocols.masked import HELPER
from aby3async._protocols.private_compare import PRIME
from tests.protocols.distributions import are_alike, are_alike_and_uniform, combinations, uniform_bytes
from tests.protocols.harness import plain_stream, run, seeded_keys

STAGES = (4, 16, 48)
"""Runs for each secret. A gross leak shows at an early stage, which keeps the mask tests quick."""

_GENERATOR = 6
_LOGARITHM = np.zeros(PRIME, np.int16)
_LOGARITHM[[pow(_GENERATOR, power, PRIME) for power in range(PRIME - 1)]] = range(PRIME - 1)
_INVERSE = np.array([1] + [pow(value, -1, PRIME) for value in range(1, PRIME)], np.int32)


class Sample(NamedTuple):
    """Something that the party knows, with a row for each run."""

    name: str
    values: np.ndarray
    modulus: int


def first_leak(case, party, stream=plain_stream, among=lambda name: True):
    """Names something that `party` can compute and should not, or returns None."""
    inputs = [case.inputs(secret, blind=party) for secret in (1, 2)]
    own_keys = {holders: key for holders, key in seeded_keys("own").items() if party in holders}
    runs = []  # the two secrets take turns
    for stage in STAGES:
        for number in range(len(runs), 2 * stage):
            keys = seeded_keys(number) | own_keys
            runs.append(run(case.protocol, *inputs[number % 2], keys=keys, stream=stream))
        if leak := _leak_in_messages(runs, party, among):
            return leak
    return _leak_in_output(runs, party)


def _leak_in_messages(runs, party, among):
    rng = np.random.default_rng(0)
    for name, values, modulus in features(runs, party, rng):
        if among(name) and not are_alike_and_uniform(uniform_bytes(values, modulus, rng)):
            return name
    return None


def _leak_in_output(runs, party):
    """Output shares follow from the view, often from much of it. They need not be uniform."""
    messages = [_sample(runs, place, None) for place in _places(runs, receiver=party)]
    for side in (0, 1):
        held = np.stack([run.results[party][side] for run in runs])
        share = Sample(f"output share {side}", held, 256**held.itemsize)
        mixed = [mix for message in messages for mix in _mixes(share, message)]
        for name, values, _ in [share, *_neighbours(share), *mixed]:
            if not are_alike(values):
                return name
    return None


def features(runs, party, rng):
    """Each message, each part of it with its neighbour, and each with all that the party knew before."""
    known, width = [], _comparison_width(runs[0])
    for round in range(runs[0].rounds):
        known += [_sample(runs, place, width) for place in _places(runs, round=round, sender=party)]
        for readings in _readings(runs, party, round, width, known, rng):
            for sample in readings:
                yield sample
                yield from _neighbours(sample)
                for earlier in reversed(known):
                    yield from _mixes(sample, earlier)
            known += readings


def _readings(runs, party, round, width, known, rng):
    """For each independent thing that arrives in a round, the ways to read it."""
    places = _places(runs, round=round, receiver=party)
    if party == HELPER and width and places:
        yield from _helper_readings(*(_sample(runs, place, width) for place in places), rng)
        return
    for place in places:
        sample, peer = _sample(runs, place, width), runs[0].wire[place].sender
        readings = [sample]
        # What two parties swap, they add.
        theirs = _places(runs, round=round, sender=peer, receiver=party)
        if ours := _places(runs, round=round, sender=party, receiver=peer):
            own = _sample(runs, ours[theirs.index(place)], width)
            readings.append(Sample(f"opened {sample.name}", sample.values + own.values, sample.modulus))
        if sample.modulus == 2:
            readings += _choice_readings(sample, known)
        yield readings


def _choice_readings(choice, known):
    """The evaluators' share of a comparison holds the top bit of the value that they opened."""
    for earlier in known:
        if earlier.name.startswith("opened") and earlier.values.shape[1:] == choice.values.shape[-1:]:
            top_bits = (earlier.values[:, None] >> 63).astype(np.uint8)
            return [Sample(f"{choice.name} xor the top bit of {earlier.name}", choice.values ^ top_bits, 2)]
    return []


def _helper_readings(from_1, from_2, rng):
    """All that the helper can take from the two questions of PrivateCompare.

    The shares that it dealt are fixed with its keys, and `features` mixes them in too. Without
    the pads, a question over the difference would be such a share over a small number.
    """
    difference = (from_1.values.astype(np.int16) - from_2.values) % PRIME
    zeros, width = difference == 0, difference.shape[-1]
    counts = zeros.sum(axis=-1)
    assert counts.max() <= 1, "the helper sees several zeros in one comparison"
    places = np.where(counts, zeros.argmax(axis=-1), rng.integers(0, width, counts.shape))
    logarithms = np.where(zeros, rng.integers(0, PRIME - 1, zeros.shape, np.int16), _LOGARITHM[difference])
    quotients = from_1.values * _INVERSE[difference] % PRIME
    yield [Sample("the number of zeros", counts, 2)]
    yield [Sample("the place of the zero", places, width)]
    yield [Sample("the logarithm of the questions' difference", logarithms, PRIME - 1)]
    yield [from_1, from_2, Sample("a question over the questions' difference", quotients, PRIME)]


def _neighbours(sample):
    """These show one mask used for several elements of a message."""
    for axis in range(1, sample.values.ndim):
        if pairs := sample.values.shape[axis] // 2:
            even, odd = (sample.values.take(range(start, 2 * pairs, 2), axis) for start in (0, 1))
            for how, values in combinations(even, odd, sample.modulus):
                yield Sample(f"{how} of neighbours on axis {axis} of {sample.name}", values, sample.modulus)


def _mixes(left, right):
    if left.modulus == right.modulus:
        size = min(math.prod(sample.values.shape[1:]) for sample in (left, right))
        rows = [sample.values.reshape(len(sample.values), -1)[:, :size] for sample in (left, right)]
        for how, values in combinations(*rows, left.modulus):
            yield Sample(f"{how} of {left.name} and {right.name}", values, left.modulus)


def _comparison_width(run):
    """The length of the questions of PrivateCompare, if any are asked."""
    to_helper = [array for *_, receiver, array in run.wire if receiver == HELPER]
    questions = [array for array in to_helper if array.dtype == np.uint8 and array.ndim == 3]
    return questions[0].shape[-1] if questions else None


def _places(runs, **wanted):
    return [
        place
        for place, message in enumerate(runs[0].wire)
        if all(getattr(message, field) == value for field, value in wanted.items())
    ]


def _sample(runs, place, width):
    round, sender, receiver, array = runs[0].wire[place]
    if array.dtype != np.uint8 or width is None:
        modulus = 256**array.itemsize  # words, narrow shares, or a circuit's packed bits
    else:
        modulus = PRIME if array.shape[-1] == width else 2
    name = f"message {place} (round {round}, {sender} to {receiver})"
    return Sample(name, np.stack([run.wire[place].array for run in runs]), modulus)
