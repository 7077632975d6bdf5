"""The stable order of secret keys. Rounds and messages depend on the shape alone.

A short column has all its pairs compared at once. A long one goes through an oblivious radix sort
(Hamada et al., "Oblivious Radix Sort", 2014), a digit at a time from the lowest. Neither opens a
comparison, so ties do not show.
"""

import math

import numpy as np

from aby3async._protocols.shares import Cost
from aby3async._protocols.thresholds import at_least_cost
from aby3async._ring.words import Array, Shape, from_integers
from aby3async._tensor.core.encoding import BIT, INTEGER
from aby3async._tensor.core.graph import local
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.bits import extract_bit
from aby3async._tensor.ops.compare import at_least
from aby3async._tensor.ops.convert import to_boolean
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.permutation import Permutation, row_numbers
from aby3async._tensor.ops.products import column_products
from aby3async._tensor.ops.shape import concatenate, stack

KEY_BITS = 63
"""The words that can be compared: all floats in range, and integers below 2^62."""

_DIGIT_BITS = 4
_PASS_COST = Cost(rounds=8, bytes=504)
_DECOMPOSITION_COST = Cost(rounds=8, bytes=296)

_ROUND_BYTES = 250_000  # what a link carries during one delay, at about 100 Mbit/s and 20 ms
_MOST_PAIRS = 1 << 19  # compared at once: this bounds the memory


def sorting_order(keys: Tensor, bits: int | None = None) -> Permutation:
    """The order that sorts each column of the keys, ascending. Equal keys keep their order.

    `bits` promises that each key's word is at least −2^(bits − 1) and below 2^(bits − 1), which
    makes a long sort cheaper in proportion. Keys outside their range land in wrong places, and
    still nothing shows.
    """
    bits = key_bits(keys) if bits is None else bits
    if len(keys) < 2 or not keys.size:
        return Permutation(row_numbers(keys))
    if keys.dtype == BIT.dtype:
        return _by_digits(to_boolean(keys), 1)
    if _pairs_are_cheaper(keys.shape, bits):
        return _by_pairs(as_words(keys), bits)
    return _by_digits(to_boolean(as_words(keys) + (1 << bits - 1)), bits)


def key_bits(keys: Tensor) -> int:
    return 1 if keys.dtype == BIT.dtype else KEY_BITS


def ordering_cost(shape: Shape, bits: int) -> Cost:
    """About what `sorting_order` takes. The bytes are for all keys together."""
    return _cost_of_pairs(shape, bits) if _pairs_are_cheaper(shape, bits) else _cost_of_digits(shape, bits)


def burden(cost: Cost) -> float:
    """Rounds and bytes on one scale, for choosing between two ways."""
    return cost.rounds * _ROUND_BYTES + cost.bytes


def _pairs_are_cheaper(shape: Shape, bits: int) -> bool:
    fits = _pair_count(shape) <= max(_MOST_PAIRS, 4 * math.prod(shape))
    return fits and burden(_cost_of_pairs(shape, bits)) < burden(_cost_of_digits(shape, bits))


def _pair_count(shape: Shape) -> int:
    return math.prod(shape) * (shape[0] - 1) // 2


def _cost_of_pairs(shape: Shape, bits: int) -> Cost:
    comparisons = _pair_count(shape) + math.prod(shape)
    return Cost(rounds=7 + (bits < KEY_BITS), bytes=comparisons * at_least_cost(1, bits + 1).bytes)


def _cost_of_digits(shape: Shape, bits: int) -> Cost:
    passes = math.ceil(bits / _DIGIT_BITS)
    return Cost(
        _DECOMPOSITION_COST.rounds + passes * _PASS_COST.rounds,
        (_DECOMPOSITION_COST.bytes + passes * _PASS_COST.bytes) * math.prod(shape),
    )


def _by_pairs(words: Tensor, bits: int) -> Permutation:
    """A row's rank is its number, plus the later rows that it passes, less the earlier that pass it."""
    # Comparisons of words outside the range may run in a circle, and ranks would then repeat.
    # So such words become zeros. In the full range one threshold finds both sides: the top wraps around.
    limit = 1 << bits - 1
    if bits < KEY_BITS:
        low, high = at_least(words, from_integers([-limit, limit]))
        words = words * (low & ~high) << KEY_BITS - bits
    else:
        words = words * at_least(words, from_integers([-limit]))[0]
    earlier, later = np.triu_indices(len(words), 1)
    swapped, shape = ~at_least(words[later] - words[earlier], from_integers([0]), bits + 1)[0], words.shape

    def moves(share: Array) -> Array:
        table = np.zeros((shape[0], *shape), share.dtype)
        table[earlier, later] = share
        return np.asarray(table.sum(1) - table.sum(0))

    return Permutation(row_numbers(words) + local("moves", moves, [swapped], shape, INTEGER))


def _by_digits(words: Tensor, bits: int) -> Permutation:
    """Each pass is a stable sort by one digit, and takes along the words and where they came from."""
    sources = row_numbers(words)
    for low in range(0, bits, _DIGIT_BITS):
        digit = extract_bit(words, range(low, min(low + _DIGIT_BITS, bits)))
        order = Permutation(_counting_sort(_one_hot(as_words(digit))))
        if bits <= _DIGIT_BITS:
            return order
        sources = order.apply(sources)
        if low + _DIGIT_BITS < bits:
            words = order.apply(words)
    return Permutation(sources, inverted=True)


def _counting_sort(one_hot: Tensor) -> Tensor:
    """A row's rank counts the rows with a smaller digit, and the earlier rows with the same. 1 round."""
    counts = one_hot.reshape(-1, *one_hot.shape[2:]).cumsum(0).reshape(one_hot.shape)
    return column_products(one_hot, counts) - 1


def _one_hot(bits: Tensor) -> Tensor:
    """For b bits, lowest first, a row for each of the 2^b values. ⌈log2 b⌉ rounds."""
    if len(bits) == 1:
        return stack([1 - bits[0], bits[0]])
    low, high = _one_hot(bits[: len(bits) // 2]), _one_hot(bits[len(bits) // 2 :])
    # Each side sums to 1, so the first column and the first row of their products cost nothing.
    inner = high[1:, None] * low[None, 1:]
    rows = concatenate([(high[1:] - inner.sum(1))[:, None], inner], axis=1)
    return concatenate([(low - rows.sum(0))[None], rows]).reshape(-1, *bits.shape[1:])
