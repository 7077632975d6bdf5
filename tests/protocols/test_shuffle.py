"""The shuffle keeps the rows, and no party can tell their order. test_views.py tests its messages."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aby3async._protocols.shuffle import SHUFFLE_COST, draw_order, reorder, shuffle
from tests.protocols.catalogue import Case, as_boolean_column, as_column, is_pad, unmoved
from tests.protocols.forms import as_shares, random_words, seeds, sum_of, words, xor_of
from tests.protocols.harness import PARTIES, plain_stream, run, seeded_keys
from tests.protocols.removal import removable, streams_without, zeroed
from tests.protocols.views import first_leak

RUNS = 600


def orders_are_uniform(party, stream):
    """With the party's own keys fixed."""
    shares = as_shares(words([0, 1, 2]), np.random.default_rng(0))
    own_keys = {holders: key for holders, key in seeded_keys("own").items() if party in holders}
    counts = Counter(
        tuple(sum_of(run(shuffle, shares, keys=seeded_keys(seed) | own_keys, stream=stream).results))
        for seed in range(RUNS)
    )
    expected = RUNS / 6
    return len(counts) == 6 and all(
        abs(count - expected) < 4 * math.sqrt(expected) for count in counts.values()
    )


def streams_without_the_turn_of(outsider, remove):
    """A pair draws its order before any pad."""
    return streams_without(tuple(party for party in PARTIES if party != outsider), {0: remove})


@given(st.integers(0, 9), st.sampled_from([(), (3,), (2, 2)]), seeds)
def test_rows_stay_whole(count, row_shape, seed):
    rng = np.random.default_rng(seed)
    rows = random_words(rng, (count, *row_shape))
    shuffled = sum_of(run(shuffle, as_shares(rows, rng), seed=seed).results)
    assert sorted(shuffled.tolist()) == sorted(rows.tolist())


@pytest.mark.parametrize("party", PARTIES)
def test_the_order_is_uniform_to_each_party_thanks_to_the_turn_that_it_misses(party):
    def in_order(earlier, draw):
        return np.sort(draw.values)

    assert orders_are_uniform(party, plain_stream)
    assert not orders_are_uniform(party, streams_without_the_turn_of(party, in_order))


def test_equal_sorting_keys_are_drawn_again():
    assert orders_are_uniform(0, streams_without_the_turn_of(0, zeroed))


def there_and_back(boolean, make_order):
    def protocol(context, x):
        order = make_order(context, len(x.first))
        x = yield from reorder(context, x, order, boolean=boolean)
        return (yield from reorder(context, x, order, back=True, boolean=boolean))

    form, join = (as_boolean_column, xor_of) if boolean else (as_column, sum_of)
    return Case(protocol, (form,), SHUFFLE_COST, None, join, is_mask=is_pad)


@pytest.mark.parametrize("boolean", [False, True])
def test_one_order_moves_rows_there_and_back_unseen_thanks_to_every_pad(boolean):
    case = there_and_back(boolean, draw_order)
    moved = case.join(run(case.protocol, *case.inputs(0)).results)
    assert moved.view(np.int64).ravel().tolist() == case.secrets(0, case.size)[0].tolist()
    assert [first_leak(case, party) for party in PARTIES] == [None] * 3
    case = there_and_back(boolean, unmoved)
    pads = removable(case, zeroed)
    assert len(pads) == 8
    for holders, number, _ in pads:
        assert first_leak(case, 3 - sum(holders), streams_without(holders, {number: zeroed}))
