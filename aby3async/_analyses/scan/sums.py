"""The only work that grows with both the samples and the features: a few sums over each column.

They are sums of powers of x, which is the column centred and multiplied by a secret power of two that brings
its norm between 1 and 2. `any_units` scales each value, and `allele_counts` only the sums.
"""

from collections.abc import Sequence
from typing import NamedTuple

from aby3async._analyses.columns.matrix import Rows
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.scan.null_model import LIMB_BITS, WEIGHT_BITS
from aby3async._tensor.ops.exponent import Exponent, ExponentSum
from aby3async._tensor.tensor import Tensor

SUM_BITS = 29


class Pass(NamedTuple):
    """Which rows are summed, and what they are multiplied with."""

    rows: Rows | None
    """None if that is all of them."""
    sites: Sequence[int]
    """How many of them each owner has, in order."""
    weights: RowWeights
    vectors: Tensor
    limbs: Tensor
    """Both are those of the `NullModel`, or have no rows."""

    @property
    def limb_bits(self) -> Sequence[int]:
        return (LIMB_BITS, WEIGHT_BITS)[: len(self.limbs)]


class Sizes(NamedTuple):
    """x = (value − centre)·2^−exponent, with values as words. x is 0 where the spread is too fine."""

    exponent: Exponent | ExponentSum
    too_large: Tensor | int = 0
    """How many of the columns are."""
    coarseness: Tensor | int = 1
    """The step to which x² was rounded, in units of 2^-24."""
    margins: Sequence[Tensor] = ()
    """Where one is negative, the sums mean nothing."""


class Spreads(NamedTuple):
    """Of each column's x, with `SUM_BITS`."""

    squares: Tensor
    """Σx² / 4"""
    cubes: Tensor
    fourth_powers: Tensor


class Sums(NamedTuple):
    """Of each column's x, with `SUM_BITS`."""

    sizes: Sizes
    products: Tensor
    """With each vector: U / 2^`root_bits(samples)`, and then Aᵀx."""
    weighted_squares: Tensor
    spreads: Spreads
