"""The only work that grows with both the samples and the features: a few sums over each column.

Each value is centred and multiplied by a secret power of two, which brings its column's norm between 1
and 2. All the sums are of powers of that x.
"""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.scaling.sizes import centres_and_sizes
from aby3async._analyses.scan.null_model import LIMB_BITS, WEIGHT_BITS, NullModel, root_bits
from aby3async._tensor.ops.exponent import ExponentSum
from aby3async._tensor.ops.power_sums import SCALED_BITS, power_sums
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


class Sums(NamedTuple):
    """Of each column's x, with `SUM_BITS`."""

    score: Tensor
    """U / 2^`root_bits(samples)`"""
    projections: Tensor
    """Aᵀx"""
    weighted_squares: Tensor
    squares: Tensor
    """Σx² / 4"""
    fourth_powers: Tensor


async def measure(matrix: SecretMatrix, columns: Rows, *, centred: bool = True) -> Sizes:
    """About 30 rounds. They wait for the next flush, unless an owner's part has no summaries."""
    centre, norm = await centres_and_sizes(matrix, columns, centred=centred)
    fits = norm.values <= SCALED_BITS
    usable = fits & (norm.values - root_bits(matrix.shape[0]) >= _RESOLVED_BITS)
    factors = norm.look_up(usable * (1 << np.maximum(SCALED_BITS - norm.values, 0)))
    return Sizes(columns, centre, norm, factors, norm.look_up(~fits).sum())


def column_sums(matrix: SecretMatrix, sizes: Sizes, model: NullModel) -> Sums:
    """A round for each turn of columns, and 5 more."""
    sums = power_sums(
        matrix.reader(sizes.columns),
        sizes.centre,
        sizes.factors,
        vectors=model.vectors,
        weights=model.limbs,
        weight_bits=(LIMB_BITS, WEIGHT_BITS, LIMB_BITS),
        fraction_bits=SUM_BITS,
    )
    vectors = len(model.vectors)
    high, low, squares, fourth_powers = sums[vectors:]
    return Sums(sums[0], sums[1:vectors], high + low, squares, fourth_powers)
