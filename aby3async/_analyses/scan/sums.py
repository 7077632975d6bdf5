"""The only work that grows with both the samples and the features: a few sums over each column.

Each value is centred and multiplied by a secret power of two, which brings its column's norm between 1
and 2. All the sums are of powers of that x.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.scaling.sizes import centres_and_sizes
from aby3async._analyses.scan.null_model import LIMB_BITS, WEIGHT_BITS, NullModel, root_bits
from aby3async._tensor.core.graph import constant
from aby3async._tensor.ops.exponent import ExponentSum
from aby3async._tensor.ops.power_sums import SCALED_BITS, power_sums
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.tensor import Tensor

SUM_BITS = 29

_RESOLVED_BITS = 8  # a spread of fewer bits than this would be distorted by the rounding


class Sizes(NamedTuple):
    """x = (value − centre)·2^−exponent, with values as words. x is 0 where the spread is too fine."""

    columns: Rows
    centre: Tensor
    exponent: ExponentSum
    factors: Tensor
    too_large: Tensor
    """How many of the columns are."""


class Spreads(NamedTuple):
    """Of each column's x, with `SUM_BITS`."""

    squares: Tensor
    """Σx² / 4"""
    cubes: Tensor
    fourth_powers: Tensor


class Sums(NamedTuple):
    """Of each column's x, with `SUM_BITS`."""

    score: Tensor
    """U / 2^`root_bits(samples)`"""
    projections: Tensor
    """Aᵀx"""
    weighted_squares: Tensor
    spreads: Spreads


async def measure(matrix: SecretMatrix, columns: Rows, *, centred: bool = True) -> Sizes:
    """About 30 rounds. They wait for the next flush, unless an owner's part has no summaries."""
    centre, norm = await centres_and_sizes(matrix, columns, centred=centred)
    fits = norm.values <= SCALED_BITS
    usable = fits & (norm.values - root_bits(matrix.shape[0]) >= _RESOLVED_BITS)
    factors = norm.look_up(usable * (1 << np.maximum(SCALED_BITS - norm.values, 0)))
    return Sizes(columns, centre, norm, factors, norm.look_up(~fits).sum())


def column_sums(matrix: SecretMatrix, sizes: Sizes, model: NullModel) -> Sums:
    """A round for each turn of columns, and 5 more."""
    sums, vectors = (
        _sums(matrix, sizes, model.vectors, model.limbs, (LIMB_BITS, WEIGHT_BITS)),
        len(model.vectors),
    )
    high, low, *spreads = sums[vectors:]
    return Sums(sums[0], sums[1:vectors], high + low, Spreads(*spreads))


def column_spreads(matrix: SecretMatrix, sizes: Sizes) -> Spreads:
    nothing = constant(matrix.engine, np.zeros((0, matrix.shape[0]), np.int64))
    return Spreads(*_sums(matrix, sizes, nothing, nothing, ()))


def _sums(
    matrix: SecretMatrix, sizes: Sizes, vectors: Tensor, weights: Tensor, bits: Sequence[int]
) -> Tensor:
    """The last three rows are the `Spreads`."""
    quarters = constant(matrix.engine, np.full((1, matrix.shape[0]), 1 << LIMB_BITS - 2))
    return power_sums(
        matrix.reader(sizes.columns),
        sizes.centre,
        sizes.factors,
        vectors=vectors,
        weights=concatenate([weights, quarters]),
        weight_bits=(*bits, LIMB_BITS),
        fraction_bits=SUM_BITS,
    )
