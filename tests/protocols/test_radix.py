"""The passes of a radix sort are right, and show only padded words and uniform permutations."""

import inspect
import itertools
import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aby3async._protocols import radix, sharing, shuffle
from aby3async._protocols.radix import count_pairs, radix_sort
from tests.protocols.catalogue import PASSES, bind
from tests.protocols.forms import as_boolean, random_words, seeds, words, xor_of
from tests.protocols.harness import PARTIES, run
from tests.protocols.removal import removable, streams_without, zeroed
from tests.protocols.views import first_leak

PASS_ROUNDS = 6
RUNS = 480


def leave_unshuffled(monkeypatch):
    monkeypatch.setattr(shuffle, "_permutation", lambda _, rows, columns: np.arange(rows * columns))


@pytest.fixture
def openings(monkeypatch):
    seen, reveal = [], sharing.reveal

    def watched(context, *arguments, **keywords):
        opened = yield from reveal(context, *arguments, **keywords)
        if context.id == 0:
            seen.append(tuple(opened.tolist()))
        return opened

    monkeypatch.setattr(sharing, "reveal", watched)
    return seen


@given(st.integers(1, 20), st.integers(1, 3), st.integers(1, 64), st.integers(1, 7), seeds)
def test_a_sort_is_stable_and_reads_only_the_lowest_bits(rows, columns, bits, digit_bits, seed):
    rng = np.random.default_rng(seed)
    keys = rng.choice(random_words(rng, (8,)), (rows, columns)) ^ rng.integers(
        0, 2, (rows, columns), np.uint64
    )
    sort = bind(radix_sort, bits=bits, digit_bits=digit_bits)
    sources = xor_of(run(sort, as_boolean(keys, rng), seed=seed).results)
    wanted = np.argsort(keys << 64 - bits, 0, kind="stable").astype(np.uint64)
    np.testing.assert_array_equal(sources, wanted, strict=True)


@pytest.mark.parametrize("digit_bits", range(1, 8))
def test_pairs_are_counted_with_digits_of_any_width(digit_bits):
    case = PASSES["count_pairs"]
    results = run(bind(count_pairs, digit_bits=digit_bits), *case.inputs(0, size=300)).results
    assert case.join(results) == case.clear(*case.secrets(0, 300))


@pytest.mark.parametrize("party", PARTIES)
@pytest.mark.parametrize("name", PASSES)
def test_all_messages_but_the_openings_are_uniform_thanks_to_the_stream_that_a_party_lacks(
    name, party, monkeypatch
):
    """The last message of a pass follows from its opening: see test_places.py."""

    def is_padded(message):
        return all(
            int(round) % PASS_ROUNDS < PASS_ROUNDS - 1 for round in re.findall(r"round (\d+)", message)
        )

    case = PASSES[name]
    assert first_leak(case, party, among=is_padded) is None
    leave_unshuffled(monkeypatch)
    lacked = tuple(other for other in PARTIES if other != party)
    pads = {number: zeroed for holders, number, _ in removable(case, zeroed) if holders == lacked}
    assert "output" not in first_leak(case, party, streams_without(lacked, pads), is_padded)


def test_a_pass_sends_and_pads_only_through_protocols_whose_masks_are_removed_in_turn():
    """Within a pass, the earlier masks would hide the loss of a later one from the view test."""
    assert not re.search(r"\.streams|Round\b", inspect.getsource(radix))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "secret"),
    [
        (bind(radix_sort, bits=2, digit_bits=1), [[3], [0], [3]]),
        (bind(count_pairs, digit_bits=1), [4, 1, 2]),
    ],
    ids=PASSES,
)
def test_the_openings_are_uniform_and_independent_thanks_to_the_shuffle(
    protocol, secret, openings, monkeypatch
):
    shares = as_boolean(words(secret), np.random.default_rng(0))

    def outcomes(runs):
        for seed in range(runs):
            openings.clear()
            run(protocol, shares, seed=seed)
            yield tuple(openings)

    counts = Counter(outcomes(RUNS))
    possible = list(itertools.product(itertools.permutations(range(3)), repeat=len(openings)))
    expected = RUNS / len(possible)
    assert set(counts) == set(possible)
    assert all(abs(count - expected) < 4 * np.sqrt(expected) for count in counts.values())
    leave_unshuffled(monkeypatch)
    assert len(set(outcomes(8))) == 1
