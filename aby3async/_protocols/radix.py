"""Sorting, and counting pairs, a digit at a time (Hamada et al., "Oblivious Radix Sort", 2014).

In a pass, running sums of a digit's one-hot marks give the places of a stable sort by that digit, and the
rows move there. Whatever was shared, each row has exactly one mark, so the places are a permutation.

Marks, sums and places are shared mod 2^32, and Boolean shares keep only the bytes that are still needed.
No such share leaves this file: results are whole words.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from aby3async._protocols.masked import OPENING_BYTES
from aby3async._protocols.one_hot import one_hot, one_hot_cost
from aby3async._protocols.places import OPEN_PLACES_COST, PLACE, open_places
from aby3async._protocols.products import product_term
from aby3async._protocols.shares import Cost, Shares, each, of_public
from aby3async._protocols.sharing import RESHARE_COST, reshare
from aby3async._protocols.shuffle import SHUFFLE_COST, draw_order, inverse, reorder
from aby3async._protocols.truncation import TRUNCATE_COST, truncate
from aby3async._ring.ratio import Ratio
from aby3async._ring.words import WORD, Array
from aby3async._runtime.rounds import Context, Steps, together

_PLACE_BITS = 8 * PLACE.itemsize


def radix_sort_cost(bits: int, digit_bits: int) -> Cost:
    costs = []
    for left, width in _passes(bits, digit_bits):
        costs += [one_hot_cost(width), _move_cost([_PLACE_BITS, left] if left else [_PLACE_BITS])]
    return _in_turn(costs)


def radix_sort(context: Context, keys: Shares, bits: int, digit_bits: int) -> Steps[Shares]:
    """For each column of a table, the row that each place takes in a stable sort by the lowest `bits`.

    Both are Boolean shares. The digits are taken from the lowest.
    """
    rows, columns = keys.first.shape
    sources = of_public(context.id, np.arange(rows, dtype=PLACE).repeat(columns))
    keys = each(np.ravel, keys)
    for left, width in _passes(bits, digit_bits):
        marks = yield from one_hot(context, keys, width)
        # A row's place counts the rows with a smaller digit, and the earlier rows with the same.
        ahead = each(lambda x: x.reshape(-1, columns).cumsum(0, PLACE).reshape(x.shape) - x, marks)
        places = product_term(marks, ahead, _column_products)
        del marks, ahead  # large tensors: do not hold these while waiting
        if left:
            keys = _bits_of(keys, width, left)
            sources, keys = yield from _move(context, places, [sources, keys], columns)
        else:
            [sources] = yield from _move(context, places, [sources], columns)
    return each(lambda share: share.astype(WORD).reshape(rows, columns), sources)


def count_pairs_cost(items: int, digit_bits: int) -> Cost:
    costs = [TRUNCATE_COST._replace(bytes=TRUNCATE_COST.bytes + OPENING_BYTES)]
    for left, width in _passes((items - 1).bit_length(), digit_bits):
        costs += [one_hot_cost(width + 1), *([_move_cost([left + 1])] if left else [])]
    return _in_turn(costs)


def count_pairs(context: Context, tags: Shares, digit_bits: int) -> Steps[Shares]:
    """Words that sum to how often a leader has both a lower index and a lower place than a follower.

    A tag, in Boolean shares, is twice an item's place, plus 1 for a follower. The places must hold each
    number from 0 once, whatever the data, and there may be up to 2^29.

    It is a merge sort run backwards. The items are split by each digit of their places, from the highest,
    into parts whose sizes are public. A pair is counted in the split that parts it.
    """
    items = len(tags.first)
    counts = np.zeros(items, PLACE)  # their total would not fit
    for left, width in _passes((items - 1).bit_length(), digit_bits):
        digits = each(np.bitwise_xor, each(lambda x: x + x, _bits_of(tags, left + 1, width)), _role(tags))
        marks = yield from one_hot(context, digits, width + 1)
        earlier = each(partial(_earlier_in_part, size=1 << left + width), marks)
        lower_leaders = each(lambda x: x[:-2:2].cumsum(0, PLACE), earlier)
        counts += product_term(each(lambda x: x[3::2], marks), lower_leaders, _column_products)
        if left:
            starts = np.arange(items, dtype=PLACE) >> left + width << left + width
            starts = starts + (np.arange(1 << width, dtype=PLACE)[:, None] << left)
            ahead = each(np.add, _of_both_roles(earlier), of_public(context.id, starts))
            places = product_term(_of_both_roles(marks), ahead, _column_products)
            del marks, earlier, lower_leaders, starts, ahead  # as above
            [tags] = yield from _move(context, places, [_bits_of(tags, 0, left + 1)])
    # Terms mod 2^32 are terms of the top half of a word, and truncating a whole multiple is exact.
    return (yield from truncate(context, counts.astype(WORD) << _PLACE_BITS, Ratio.of(2.0**-_PLACE_BITS)))


def _move(context: Context, terms: Array, arrays: Sequence[Shares], columns: int = 1) -> Steps[list[Shares]]:
    """Moves Boolean shares to the places that the terms sum to."""
    places = yield from reshare(context, terms)
    order = draw_order(context, len(terms) // columns, columns)
    opened, *shuffled = yield from together(
        open_places(context, places, order, columns),
        *(reorder(context, x, order, boolean=True) for x in arrays),
    )
    sources = inverse(opened)
    return [each(lambda share: share.take(sources), x) for x in shuffled]


def _move_cost(widths: Sequence[int]) -> Cost:
    moved = sum(np.min_scalar_type(2**bits - 1).itemsize for bits in widths)
    sent = (RESHARE_COST.bytes * PLACE.itemsize + SHUFFLE_COST.bytes * moved) / WORD.itemsize
    return _in_turn([Cost(RESHARE_COST.rounds, sent), OPEN_PLACES_COST])


def _in_turn(costs: Sequence[Cost]) -> Cost:
    return Cost(sum(cost.rounds for cost in costs), sum(cost.bytes for cost in costs))


def _passes(bits: int, digit_bits: int) -> Iterator[tuple[int, int]]:
    """The bits that are left after each pass, and those that it takes, spread evenly."""
    for passes in range(-(-bits // digit_bits), 0, -1):
        width = bits // passes
        bits -= width
        yield bits, width


def _bits_of(x: Shares, low: int, count: int) -> Shares:
    """Boolean shares from bit `low` on, in the narrowest type that holds `count` bits."""
    return each(lambda share: (share >> low).astype(np.min_scalar_type(2**count - 1)), x)


def _role(tags: Shares) -> Shares:
    return each(lambda share: share & 1, tags)


def _of_both_roles(x: Shares) -> Shares:
    return each(lambda share: share[::2] + share[1::2], x)


def _earlier_in_part(marks: Array, size: int) -> Array:
    earlier: Array = marks.cumsum(1, PLACE) - marks
    earlier -= earlier[:, ::size].repeat(size, 1)[:, : marks.shape[1]]
    return earlier


def _column_products(x: Array, y: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", x, y))
