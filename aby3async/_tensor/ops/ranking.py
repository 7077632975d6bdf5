"""The stable order of secret keys. Rounds and messages depend on the shape alone.

A short column has all its pairs compared at once. A long one goes through the oblivious radix sort of
`_protocols.radix`. Neither opens a comparison, so ties do not show.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from aby3async._protocols.conversion import TO_BOOLEAN_COST
from aby3async._protocols.radix import radix_sort, radix_sort_cost
from aby3async._protocols.shares import Cost
from aby3async._protocols.thresholds import at_least_cost
from aby3async._ring.words import Array, Shape, from_integers
from aby3async._tensor.core.encoding import BIT, INTEGER
from aby3async._tensor.core.graph import burden, effort_of, interactive, local
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.compare import at_least
from aby3async._tensor.ops.convert import to_boolean
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.permutation import Permutation, row_numbers

KEY_BITS = 63
"""The words that can be compared: all floats in range, and integers below 2^62."""

_MOST_DIGIT_BITS = 7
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
        # `==` can give other words far outside its range. Their last bit is a true one.
        return _by_bit(as_words(to_boolean(keys)))
    if _pairs_are_cheaper(keys.shape, bits):
        return _by_pairs(as_words(keys), bits)
    return _by_digits(as_words(keys), bits)


def key_bits(keys: Tensor) -> int:
    return 1 if keys.dtype == BIT.dtype else KEY_BITS


def ordering_cost(shape: Shape, bits: int) -> Cost:
    """About what `sorting_order` takes. The bytes are for all keys together."""
    return _cost_of_pairs(shape, bits) if _pairs_are_cheaper(shape, bits) else _cost_of_digits(shape, bits)


def cheapest_digits(cost_of: Callable[[int], Cost], elements: int) -> tuple[int, Cost]:
    """The bits in a digit, and the cost of one element. Wider digits take fewer rounds and more bytes."""
    costs = {bits: cost_of(bits) for bits in range(1, _MOST_DIGIT_BITS + 1)}
    best = min(costs, key=lambda bits: burden(costs[bits], elements))
    return best, costs[best]


def _pairs_are_cheaper(shape: Shape, bits: int) -> bool:
    fits = _pair_count(shape) <= max(_MOST_PAIRS, 4 * math.prod(shape))
    return fits and burden(_cost_of_pairs(shape, bits)) < burden(_cost_of_digits(shape, bits))


def _pair_count(shape: Shape) -> int:
    return math.prod(shape) * (shape[0] - 1) // 2


def _cost_of_pairs(shape: Shape, bits: int) -> Cost:
    comparisons = _pair_count(shape) + math.prod(shape)
    return Cost(rounds=7 + (bits < KEY_BITS), bytes=comparisons * at_least_cost(1, bits + 1).bytes)


def _cost_of_digits(shape: Shape, bits: int) -> Cost:
    _, passes = cheapest_digits(partial(radix_sort_cost, bits), math.prod(shape))
    return Cost(
        TO_BOOLEAN_COST.rounds + passes.rounds, (TO_BOOLEAN_COST.bytes + passes.bytes) * math.prod(shape)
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
    digit_bits, cost = cheapest_digits(partial(radix_sort_cost, bits), words.size)
    sources = interactive(
        "radix_sort",
        partial(radix_sort, bits=bits, digit_bits=digit_bits),
        [to_boolean(words + (1 << bits - 1)).reshape(len(words), -1)],
        words.shape,
        INTEGER._replace(boolean=True),
        effort=effort_of(cost, words.shape) // cost.rounds,
        public=(bits, digit_bits),
    )
    return Permutation(sources, inverted=True)


def _by_bit(ones: Tensor) -> Permutation:
    """The zeros come first. 1 round."""
    ones_so_far, rows = ones.cumsum(0), row_numbers(ones)
    among_zeros, among_ones = rows - ones_so_far, ones_so_far - ones_so_far[-1] + (len(ones) - 1)
    return Permutation(among_zeros + ones * (among_ones - among_zeros))
