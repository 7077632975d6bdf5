"""Orthonormal combinations of a model's terms. In them a solver meets no correlation between terms."""

from typing import NamedTuple

from aby3async._ring.words import FRACTION_BITS, Array
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.compare import between
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.ops.products import matmul_to, multiply_to
from aby3async._tensor.ops.shortening import short_matmul
from aby3async._tensor.ops.whitening import MATRIX_BITS, whiten
from aby3async._tensor.tensor import Tensor

MAX_TERMS = 100
"""Without a penalty, and besides the intercept."""

BASIS_BITS = FRACTION_BITS
ROOT_BITS = 22

_SMALLEST_EIGENVALUE = 2.0**-19  # of the terms' correlations. The check fails from about half of it.
_SHORTFALL = 1e-3


class Basis(NamedTuple):
    columns: Tensor
    """terms @ transform. Each has a mean square of 1, and they are at right angles."""
    transform: Tensor
    collinear: Tensor
    """A bit: some combination of the terms is all but zero, and the rest means nothing."""

    def weights(self, point: Tensor, fraction_bits: int) -> Tensor:
        """The terms' weights that give the same scores as a vector of the columns' weights."""
        return matmul_to(self.transform, point, fraction_bits)


def orthonormal(terms: Tensor, *, keep_zeros: bool) -> Basis:
    """For standardised terms, among which may be a column of ones. About 55 rounds.

    It sends less where rows of zeros need not stay exactly zero.
    """
    samples, count = terms.shape
    halvings = (count.bit_length() + 1) // 2  # the trace is below 4^halvings
    gram = matmul_to(terms.T, terms, 2 * scale_of(terms))
    shrunk = multiply_to(gram, 1 / (samples << 2 * halvings), MATRIX_BITS)
    root, shortfall = whiten(shrunk, _SMALLEST_EIGENVALUE / 4**halvings, ROOT_BITS - halvings)
    transform = reinterpret(root, fixed(ROOT_BITS))
    columns = (matmul_to if keep_zeros else short_matmul)(terms, transform, BASIS_BITS)
    return Basis(columns, transform, singular(shortfall))


def singular(shortfall: Tensor) -> Tensor:
    return ~near_zero(shortfall, _SHORTFALL)


def near_zero(x: Tensor, limit: Tensor | Array | float) -> Tensor:
    """Both sides are tested even where x cannot be negative, so that an overflow never passes."""
    return between(x, -limit, limit)
