"""Sums of x, x², x³ and x⁴ over each row of a matrix, of which the first two are weighted by secrets.

x and x² are shortened into a ring of 48 bits, which sends 21 and 20 bytes a value. The sums are inner
products, which send nothing. So every message is one of `shorten`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aby3async._protocols.products import DOUBLING_BITS, point_product_term, product_term, to_point
from aby3async._protocols.shares import Cost, Shares
from aby3async._protocols.shortening import shorten, shorten_cost
from aby3async._ring import kernels
from aby3async._ring.words import Words
from aby3async._runtime.rounds import Context, Steps

TERM_BITS = 60
"""The fractional bits with which x arrives."""

_SPARE = 16
_VALUE_BITS, _SQUARE_BITS = 20, 24
_COARSE_BITS = 16  # of a square that is squared again
_COARSE_SPARE = _SPARE + _SQUARE_BITS - _COARSE_BITS

SHORTEN_VALUES = (TERM_BITS - _VALUE_BITS, _SPARE)
SHORTEN_SQUARES = (2 * _VALUE_BITS + _SPARE - _SQUARE_BITS, _SPARE)
"""The bits that `shorten` drops, and those that it spares."""

POWER_SUMS_COST = Cost(
    rounds=4, bytes=shorten_cost(*SHORTEN_VALUES).bytes + shorten_cost(*SHORTEN_SQUARES).bytes
)
"""For each value. Joining the sums comes on top."""


class Multipliers(NamedTuple):
    """Points of the vectors that x and x² are multiplied with, each as a column."""

    of_values: Words
    of_squares: Words

    @classmethod
    def of(cls, party: int, vectors: Shares, weights: Shares) -> "Multipliers":
        return cls(*(np.ascontiguousarray(to_point(party, rows)).T for rows in (vectors, weights)))


def sum_scales(vector_bits: Sequence[int], weight_bits: Sequence[int]) -> list[int]:
    """The fractional bits of each sum, from those of the multipliers."""
    return [
        *(_VALUE_BITS + _SPARE + bits + DOUBLING_BITS for bits in vector_bits),
        *(_SQUARE_BITS + _SPARE + bits + DOUBLING_BITS for bits in weight_bits),
        *[2 * _COARSE_BITS + _COARSE_SPARE] * 2,
    ]


def power_sum_terms(context: Context, terms: Words, multipliers: Multipliers) -> Steps[Words]:
    """For each row of terms of x, terms of Σv·x for each vector, Σw·x² for each weight, Σx³ and Σx⁴.

    A row's norm must be at most 2.
    """
    party, shape = context.id, terms.shape
    steps = shorten(context, terms.ravel(), *SHORTEN_VALUES)
    del terms  # large tensors: do not hold these while waiting
    x = yield from steps
    linear = inner_products(party, x, multipliers.of_values)

    # Only one factor keeps its spare bits, which leaves the product in the smaller ring.
    steps = shorten(context, (x.first >> _SPARE) * (x.first + 2 * x.second), *SHORTEN_SQUARES)
    coarse = Shares(*(share.reshape(shape) >> _SPARE + _VALUE_BITS - _COARSE_BITS for share in x))
    del x
    squares = yield from steps
    weighted = inner_products(party, squares, multipliers.of_squares)

    # Each share drops its own low bits, and the ring loses as many. Their sum is off by 2 at most.
    first, second = (share.reshape(shape) >> _COARSE_SPARE for share in squares)
    cubes = product_term(coarse, Shares(first, second), _row_products)
    fourth_powers = _row_products(first, first + 2 * second)
    return np.column_stack([linear, weighted, cubes << _COARSE_SPARE, fourth_powers << _COARSE_SPARE])


def _row_products(left: Words, right: Words) -> Words:
    return np.asarray(np.einsum("ij,ij->i", left, right))


def inner_products(party: int, rows: Shares, columns: Words) -> Words:
    """Terms of twice the product of each row with each column of points."""
    points = to_point(party, rows).reshape(-1, len(columns))
    return point_product_term(party, points, columns, kernels.matmul)
