"""The model of the covariates alone, as the few vectors that each feature is multiplied with.

With fitted probabilities p and weights w = p·(1 − p), a feature g has the score U = Σ g·(y − p) and the
variance V = Σ w·g² − ‖Aᵀg‖². Here A = WQ, where Q spans the covariates and QᵀWQ = I.
"""

import math
from typing import NamedTuple

from aby3async._analyses.frame.frame import Frame
from aby3async._analyses.glm.binomial import Binomial, logistic_of
from aby3async._analyses.solvers.basis import BASIS_BITS
from aby3async._analyses.solvers.forms import RESIDUAL_BITS
from aby3async._analyses.solvers.newton import SMALLEST_CURVATURE
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.limbs import split
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import matmul_to, multiply_to
from aby3async._tensor.ops.shape import concatenate, stack
from aby3async._tensor.ops.whitening import MATRIX_BITS, whiten
from aby3async._tensor.tensor import Tensor

VECTOR_BITS = 23
WEIGHT_BITS, LIMB_BITS = 26, 14

_ROOT_BITS = 28
_TOLERANCE = 1e-7  # V is a difference, which makes this up to a thousand times larger


class NullModel(NamedTuple):
    vectors: Tensor
    """The residuals over 2^`root_bits(samples)`, and then the columns of A. Each has a norm below 1."""
    weights: Tensor
    probabilities: Tensor
    limbs: Tensor
    """Two rows of words: the weights with `LIMB_BITS`, and the rest of them."""

    @property
    def samples(self) -> int:
        return len(self.weights)


def root_bits(samples: int) -> int:
    """The least power of two that reaches √samples."""
    return (samples - 1).bit_length() + 1 >> 1


async def null_model(frame: Frame, columns: Tensor, point: Tensor) -> NullModel:
    """For a basis and its weights. The solver's Hessian is from before its last step, too far off for V."""
    labels, (samples, terms) = frame.y, columns.shape
    parts = []
    async for rows in blocks.in_turns(engine_of(labels), blocks.turns(samples, Binomial.row_words + terms)):
        curve = logistic_of(matmul_to(columns[rows], point, Binomial.score_bits), variances=True)
        weights = curve.variances(WEIGHT_BITS)
        residuals = labels[rows] - curve.probabilities(RESIDUAL_BITS)
        parts.append((weights, residuals, multiply_to(weights[:, None], columns[rows], RESIDUAL_BITS)))
    weights, residuals, weighted = (concatenate(part) for part in zip(*parts, strict=True))
    probabilities = labels - residuals
    weights, residuals = frame.weights.only(weights), frame.weights.only(residuals)

    scale = 1.02 * samples / 4
    hessian = multiply_to(matmul_to(weighted.T, columns, RESIDUAL_BITS + BASIS_BITS), 1 / scale, MATRIX_BITS)
    root = whiten(hessian, SMALLEST_CURVATURE, _ROOT_BITS, tolerance=_TOLERANCE).root
    projections = matmul_to(root.T, weighted.T, _ROOT_BITS + RESIDUAL_BITS)
    vectors = [
        multiply_to(residuals, 2.0 ** -root_bits(samples), VECTOR_BITS)[None],
        multiply_to(projections, 1 / math.sqrt(scale), VECTOR_BITS),
    ]
    high, low = split(weights, WEIGHT_BITS - LIMB_BITS)
    limbs = stack([as_words(high), as_words(low)])
    return NullModel(concatenate(vectors), weights, probabilities, limbs)
