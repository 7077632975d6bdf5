"""Counting the pairs of rows whose keys rise from one secret run to a later one.

A few hundred rows have all their pairs compared at once. More are sorted by key, and then the pairs on
which the two orders agree are counted in n·log n work. Both ways give the same count.
"""

import math
from functools import partial

import numpy as np

from aby3async._protocols.radix import count_pairs, count_pairs_cost
from aby3async._protocols.shares import Cost
from aby3async._protocols.thresholds import at_least_cost
from aby3async._ring.words import Array, from_integers
from aby3async._tensor.core.encoding import INTEGER
from aby3async._tensor.core.graph import burden, constant, elementwise, engine_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.compare import at_least
from aby3async._tensor.ops.permutation import MOVE_COST, Permutation
from aby3async._tensor.ops.products import column_products
from aby3async._tensor.ops.ranking import cheapest_digits, ordering_cost, sorting_order
from aby3async._tensor.ops.segments import SegmentSums
from aby3async._tensor.ops.shape import concatenate


def rising_pairs(
    keys: Tensor, bits: int, margin: int, run_sizes: SegmentSums, *, asking: Tensor, counted: Tensor | None
) -> Tensor:
    """Pairs each `asking` row with each `counted` row of the runs before its own. None counts every row.

    A pair scores 1 if the key rises by −margin or more, and 2 if by the margin or more. The keys must fit
    so many `bits` even with twice the margin added or taken off. `run_sizes` are sums of ones.
    """
    # A row that is not counted lies above all others, and one that does not ask asks from below them all.
    limit = 1 << bits - 1
    lower = keys if counted is None else counted * (keys - (limit - 1)) + (limit - 1)
    upper = asking * (keys + limit) - limit
    if _comparing_is_cheaper(len(keys), bits):
        earlier, later = np.triu_indices(len(keys), 1)
        apart = _at_least(run_sizes.before[later] - earlier, [1], len(keys).bit_length() + 1)[0]
        rises = _at_least(upper[later] - lower[earlier], [-margin, margin], bits + 2)
        return column_products(apart, rises.sum(0))
    # Each row gives one item that is counted and two that ask. A whole run asks before it is counted.
    rows = np.arange(len(keys))
    asked_at = run_sizes.before + 2 * rows
    by_run = Permutation(concatenate([2 * run_sizes.own_and_before + rows, asked_at, asked_at + 1]))
    by_key = sorting_order(concatenate([lower, upper + margin * asking, upper - margin * asking]), bits)
    return agreeing_pairs(by_key, by_run, np.arange(3 * len(keys)) >= len(keys))


def agreeing_pairs(first: Permutation, second: Permutation, follows: Array) -> Tensor:
    """How often a row that `follows` comes later, in both orders, than one that does not."""
    items = len(follows)
    numbers = constant(engine_of(first.indices), 2 * np.arange(items), INTEGER._replace(boolean=True))
    tags = first.apply(second.undo(numbers) ^ follows.astype(np.int64))
    digit_bits, cost = cheapest_digits(partial(count_pairs_cost, items), items)
    protocol = partial(count_pairs, digit_bits=digit_bits)
    return elementwise("count_pairs", protocol, [tags], INTEGER, cost, public=digit_bits).sum()


def _comparing_is_cheaper(rows: int, bits: int) -> bool:
    of_keys, of_runs, items = at_least_cost(2, bits + 2), at_least_cost(1, rows.bit_length() + 1), 3 * rows
    comparing = Cost(of_keys.rounds + 1, math.comb(rows, 2) * (of_keys.bytes + of_runs.bytes))
    _, counting = cheapest_digits(partial(count_pairs_cost, items), items)
    after_sorting = Cost(MOVE_COST.rounds + counting.rounds, (2 * MOVE_COST.bytes + counting.bytes) * items)
    return burden(comparing) < burden(ordering_cost((items,), bits)) + burden(after_sorting)


def _at_least(x: Tensor, thresholds: list[int], bits: int) -> Tensor:
    """For an x whose distance from each threshold fits so many bits, with its sign."""
    return at_least(x << 64 - bits, from_integers(thresholds) << 64 - bits, bits)
