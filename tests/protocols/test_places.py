"""Opening shuffled places shows a uniform permutation and nothing else, though rows share its order."""

import itertools
from collections import Counter

import numpy as np
import pytest

from aby3async._protocols.places import OPEN_PLACES_COST, PLACE, open_places
from aby3async._protocols.shares import each
from aby3async._protocols.shuffle import draw_order, inverse, reorder
from tests.protocols.catalogue import RANDOM_RESULTS, as_column, as_places
from tests.protocols.forms import as_shares, sum_of, words
from tests.protocols.harness import PARTIES, plain_stream, run
from tests.protocols.removal import removable, streams_without, zeroed
from tests.protocols.views import first_leak

OPENING = RANDOM_RESULTS["open_places"]
LAST_ROUND = OPEN_PLACES_COST.rounds - 1
COLUMNS = 1200


def scatter(context, places, rows):
    order = draw_order(context, len(places.first))
    opened = yield from open_places(context, places, order)
    rows = yield from reorder(context, rows, order)
    return each(lambda share: share[inverse(opened)], rows)


SCATTER = OPENING._replace(protocol=scatter, forms=(as_places, as_column))


def others(party):
    return tuple(other for other in PARTIES if other != party)


def test_rows_reach_their_places():
    places, rows = SCATTER.secrets(0, SCATTER.size)
    moved = sum_of(run(scatter, *SCATTER.inputs(0)).results).view(np.int64).ravel()
    assert moved[np.argsort(places.view(np.uint64))].tolist() == rows.tolist()


@pytest.mark.parametrize("party", PARTIES)
def test_all_other_messages_are_uniform_thanks_to_every_pad(party):
    def leak(stream):
        return first_leak(SCATTER, party, stream, among=lambda name: f"round {LAST_ROUND}," not in name)

    assert leak(plain_stream) is None
    pads = [number for holders, number, _ in removable(SCATTER, zeroed) if holders == others(party)]
    assert len(pads) == (0 if party == 0 else 4)
    assert all(leak(streams_without(others(party), {number: zeroed})) for number in pads)


def test_the_last_message_follows_from_what_is_opened():
    def shuffled(context, places):
        narrow = each(lambda share: share.astype(PLACE), places)
        return reorder(context, narrow, draw_order(context, len(places.first)))

    results, wire, _ = run(OPENING.protocol, *OPENING.inputs(0))
    for party, held in enumerate(run(shuffled, *OPENING.inputs(0)).results):
        [last] = [sent.array for sent in wire if (sent.round, sent.receiver) == (LAST_ROUND, party)]
        assert (last + held.first + held.second).ravel().tolist() == results[party].tolist()


@pytest.mark.parametrize("party", PARTIES)
def test_each_column_opens_a_uniform_permutation_thanks_to_the_turn_that_a_party_misses(party):
    """The party's own two turns leave the rows as they are, which is as if it had undone them."""

    def opening(context, places):
        return open_places(context, places, draw_order(context, 3, COLUMNS), COLUMNS)

    def in_order(earlier, draw):
        return np.sort(draw.values)

    def is_uniform(missed_turn):
        def stream(holder, holders, key):
            known = streams_without(holders, {0: in_order})
            return (known if party in holders else missed_turn)(holder, holders, key)

        places = as_shares(words([2, 0, 1]).repeat(COLUMNS)[:, None], np.random.default_rng(0))
        cells = run(opening, places, stream=stream).results[party].reshape(3, COLUMNS)
        assert (cells % COLUMNS == np.arange(COLUMNS)).all()
        counts = Counter(map(tuple, (cells // COLUMNS).T.tolist()))
        # 6.2 standard deviations
        return all(abs(counts[order] - COLUMNS / 6) < 80 for order in itertools.permutations(range(3)))

    assert is_uniform(plain_stream)
    assert not is_uniform(streams_without(others(party), {0: in_order}))
