"""Reordering along an axis, with no party learning where any element went."""

import math
from collections.abc import Iterator

import numpy as np

from aby3async._protocols import shuffle as protocol
from aby3async._protocols.shares import Cost
from aby3async._protocols.thresholds import piecewise_cost
from aby3async._ring.words import Array, Shape
from aby3async._tensor.core.graph import burden, effort_of, interactive, operation, word_encoding
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.convert import reinterpret, to_arithmetic
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.order import relu
from aby3async._tensor.ops.permutation import MOVE_COST, row_numbers
from aby3async._tensor.ops.ranking import key_bits, ordering_cost, sorting_order
from aby3async._tensor.ops.shape import concatenate, ravel, swap_with_first


@operation
def sort(x: Tensor, axis: int | None = -1) -> Tensor:
    """The values in ascending order.

    Parameters
    ----------
    x : Tensor
        Any floats in range, or integers below 2^62 in magnitude.
    axis : int or None, default -1
        The axis to sort along. None flattens the values first.

    Returns
    -------
    Tensor
        Exact. For n values it takes at most 3k(k + 1)/2 rounds, where k = ⌈log2 n⌉. The shape alone
        decides which protocol runs: a vector of 100 takes 10 rounds, and one of 100,000 takes 139.

    Examples
    --------
    >>> x = await session.input([3, 1, 2], owner=0)
    >>> await aby.sort(x).reveal()
    array([1, 2, 3])
    """
    if axis is None:
        x, axis = ravel(x), 0
    rows = swap_with_first(to_arithmetic(x), axis)
    ordering = ordering_cost(rows.shape, key_bits(rows))
    by_order = Cost(ordering.rounds + MOVE_COST.rounds, ordering.bytes + MOVE_COST.bytes * rows.size)
    if burden(by_order) < burden(_cost_of_network(rows.shape)):
        return swap_with_first(sorting_order(rows).apply(rows), axis)
    return swap_with_first(reinterpret(_by_network(as_words(rows)), word_encoding(rows)), axis)


@operation
def argsort(x: Tensor, axis: int | None = -1) -> Tensor:
    """The secret indices that sort the values. Equal values keep their order.

    Parameters
    ----------
    x : Tensor
        Any floats in range, or integers below 2^62 in magnitude.
    axis : int or None, default -1
        The axis to sort along. None flattens the values first.

    Returns
    -------
    Tensor
        Exact integers. It takes 10 rounds for a vector of up to about 450 values, 79 for 1,000, and
        139 rounds and 4 kB a value for 100,000. No party learns the order, or which values are equal.

    Examples
    --------
    >>> x = await session.input([30, 10, 30, 20], owner=0)
    >>> await aby.argsort(x).reveal()
    array([1, 3, 0, 2])
    """
    if axis is None or not x.ndim:
        x, axis = ravel(x), axis or 0
    rows = swap_with_first(x, axis)
    return swap_with_first(sorting_order(rows).apply(row_numbers(rows)), axis)


@operation
def shuffle(x: Tensor, axis: int = 0) -> Tensor:
    """The slices along an axis, in a uniformly random order that no party knows.

    Parameters
    ----------
    x : Tensor
        Any values. To shuffle several arrays alike, join them first.
    axis : int, default 0
        The axis whose order is drawn.

    Returns
    -------
    Tensor
        Exact, in 2 rounds.

    Examples
    --------
    >>> x = await session.input([1, 2, 3], owner=0)
    >>> np.sort(await aby.shuffle(x).reveal())
    array([1, 2, 3])
    """
    rows = swap_with_first(to_arithmetic(x), axis)
    effort = effort_of(protocol.SHUFFLE_COST, rows.shape)
    shuffled = interactive("shuffle", protocol.shuffle, [rows], rows.shape, rows._encoding, effort=effort)
    return swap_with_first(shuffled, axis)


def _cost_of_network(shape: Shape) -> Cost:
    """On average a layer makes 0.43 comparisons for each value."""
    depth = max(shape[0] - 1, 0).bit_length()
    layers, comparison = depth * (depth + 1) // 2, piecewise_cost(1)
    return Cost(layers * comparison.rounds, 0.43 * layers * math.prod(shape) * comparison.bytes)


def _by_network(rows: Tensor) -> Tensor:
    for lower, upper in _merge_exchange(len(rows)):
        first, second = rows[lower], rows[upper]
        excess = relu(first - second)
        sources = np.arange(len(rows))
        sources[np.concatenate([lower, upper])] = len(rows) + np.arange(2 * len(lower))
        rows = concatenate([rows, first - excess, second + excess])[sources]
    return rows


def _merge_exchange(count: int) -> Iterator[tuple[Array, Array]]:
    """The layers of Batcher's sorting network for any length, as the places that each compares."""
    places = np.arange(count)
    strides = [1 << level for level in reversed(range(max(count - 1, 0).bit_length()))]
    for stride in strides:
        # Pairs a stride apart, and then the merge, from the longest distance down.
        merges = [(longer - stride, stride) for longer in strides if longer > stride]
        for distance, phase in [(stride, 0), *merges]:
            lower = places[(places & stride == phase) & (places + distance < count)]
            yield lower, lower + distance
