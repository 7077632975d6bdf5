"""Standard errors in the data's own units. The covariance matrix is never formed, let alone opened."""

import math

import numpy as np

from aby3async._analyses.columns.precision import WEIGHT_BITS
from aby3async._analyses.solvers.basis import Basis
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import word_encoding
from aby3async._tensor.ops import order
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.exponent import Exponent, bit_length
from aby3async._tensor.ops.low_bits import scaled_without_trace
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import column_products, matmul_to, multiply_to
from aby3async._tensor.ops.roots import sqrt
from aby3async._tensor.tensor import Tensor

_TOP = 61
_SUM_BITS = 7  # dropped, so that 101 words can be added
_MANTISSA_BITS = 27  # the squares of a column of these fit a word
_LIFT_BITS = 8  # a root of up to 2^12 keeps all the bits that a word of 32 holds


def covariance_root(basis: Basis, root: Tensor, scale: float) -> Tensor:
    """R with RᵀR the covariance of the standardised weights, from a `Minimum`'s root and scale.

    Each row can go through `in_data_units` as if it were weights. The `column_norms` of the results
    are then the standard errors.
    """
    return multiply_to(matmul_to(basis.transform, root, WEIGHT_BITS).T, 1 / math.sqrt(scale), WEIGHT_BITS)


def column_norms(x: Tensor) -> Tensor:
    """For up to 101 rows of words below 2^60, to about 7 digits or one unit. 36 to 62 rounds."""
    words = as_words(x)
    # The sum of the magnitudes is within ten times the norm. Its rounding leaves it too large, if anything.
    coarse = as_words(rescale(reinterpret(order.abs(words), fixed(_SUM_BITS)), 0)) + 1
    bits, values = bit_length(coarse.sum(0))[0]
    length = Exponent(bits, np.minimum(values + _SUM_BITS, _TOP))
    at_top = reinterpret(words, fixed(_TOP))
    mantissas = multiply_to(at_top, length.look_up(1 << _TOP - length.values), _MANTISSA_BITS)
    squares = reinterpret(column_products(mantissas, mantissas), fixed(2 * (_MANTISSA_BITS - _LIFT_BITS)))
    norms = scaled_without_trace(sqrt(squares), length, length.values - _LIFT_BITS, 0)
    return reinterpret(norms, word_encoding(x))
