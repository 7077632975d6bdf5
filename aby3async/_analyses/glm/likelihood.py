"""The logistic loss and its derivatives, a block of samples at a time."""

import functools
from collections.abc import AsyncIterator

import numpy as np

from aby3async._analyses.solvers.basis import BASIS_BITS
from aby3async._analyses.solvers.newton import GRADIENT_BITS, POINT_BITS, Derivatives
from aby3async._analyses.solvers.proximal import with_weak_prior
from aby3async._analyses.validation.folds import Masks
from aby3async._cuts import even_cuts
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.graph import engine_of, scale_of
from aby3async._tensor.ops.blocks import in_turns
from aby3async._tensor.ops.compare import where
from aby3async._tensor.ops.linear import add
from aby3async._tensor.ops.logistic import Logistic
from aby3async._tensor.ops.products import matmul_to, multiply_to
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.ops.whitening import MATRIX_BITS
from aby3async._tensor.tensor import Tensor

RESIDUAL_BITS = 24
"""A sum over all samples of these times a basis column fits a word."""

_VARIANCE_BITS = 30
_FEW_HARMONICS = 24
_BLOCK_WORDS = 1 << 21  # that one round of a block sends: this bounds the temporary memory
SAMPLE_WORDS = 64  # of the logistic function
_FIRST_SCORE = 2.43  # the working response from which R's glm starts


class Likelihood:
    """For labels that are the integers 0 and 1. It is also the `Loss` of the penalised solver."""

    curvature = 0.25

    def __init__(self, labels: Tensor, *, balanced: bool = False) -> None:
        self._labels = labels
        self._weights: Tensor | None = None
        self.mean_weight: Tensor | None = None
        if balanced:
            self._weights, self.mean_weight = _balanced_weights(labels)
        self.scale = 1.02 * self.curvature * len(labels)
        """For `minimise`, with room for a fold's prior."""

    def start(self, columns: Tensor) -> Tensor:
        """The first step, which needs no logistic function in an orthonormal basis."""
        sums = matmul_to(self._weighted(2 * self._labels - 1, slice(None)), columns, BASIS_BITS)
        return multiply_to(sums, _FIRST_SCORE / len(columns), POINT_BITS)

    async def derivatives(self, columns: Tensor, training: Masks | None, points: Tensor) -> Derivatives:
        """With masks, each point is that of a fold."""
        sums = []
        async for rows in self._blocks(len(points) * (columns.shape[1] + SAMPLE_WORDS)):
            block, labels = columns[rows], self._labels[rows]
            marks = 1 if training is None else training[:, rows].astype(np.int64)
            curve = logistic_of(
                matmul_to(points, block.T, POINT_BITS + BASIS_BITS), variances=True, losses=True
            )
            parts = (
                curve.losses(labels),
                curve.probabilities(RESIDUAL_BITS) - labels,
                curve.variances(_VARIANCE_BITS),
            )
            losses, residuals, variances = (self._weighted(part, rows) * marks for part in parts)
            spread, exact = (
                multiply_to(variances[:, None], block.T, RESIDUAL_BITS),
                RESIDUAL_BITS + BASIS_BITS,
            )
            sums.append((losses.sum(1), matmul_to(residuals, block, exact), matmul_to(spread, block, exact)))
        loss, gradient, hessian = (functools.reduce(add, part) for part in zip(*sums, strict=True))
        gradient = multiply_to(gradient, 1 / self.scale, GRADIENT_BITS)
        hessian = multiply_to(hessian, 1 / self.scale, MATRIX_BITS)
        found = Derivatives(loss, gradient, hessian)
        return found if training is None else with_weak_prior(found, points, len(columns), self.scale)

    def out_of_range(self) -> bool:
        return False

    async def residuals(self, scores: Tensor, training: Masks) -> Tensor:
        parts = [
            logistic_of(scores[:, rows], harmonics=_FEW_HARMONICS).probabilities(RESIDUAL_BITS)
            async for rows in self._blocks(scores.size // scores.shape[1] * SAMPLE_WORDS)
        ]
        probabilities = parts[0] if len(parts) == 1 else concatenate(parts, axis=1)
        return self._weighted(probabilities - self._labels[:, None], np.s_[:, None]) * training.astype(
            np.int64
        )

    async def held_out(self, scores: Tensor, training: Masks, held_out: Masks) -> Tensor:
        own_scores = (scores * held_out.astype(np.int64)).sum(2)  # a sample is held out of one fit at most
        losses = self._weighted(await self.losses(own_scores), slice(None))
        return (losses * held_out.any(axis=2).astype(np.int64)).sum(1)

    async def losses(self, scores: Tensor) -> Tensor:
        """For rows of scores, without the weights."""
        parts = [
            logistic_of(scores[:, rows], losses=True).losses(self._labels[rows])
            async for rows in self._blocks(len(scores) * SAMPLE_WORDS)
        ]
        return concatenate(parts, axis=1)

    async def probabilities(self, scores: Tensor) -> Tensor:
        parts = [
            logistic_of(scores[rows]).probabilities(FRACTION_BITS)
            async for rows in self._blocks(SAMPLE_WORDS)
        ]
        return concatenate(parts)

    def _weighted(self, x: Tensor, rows: object) -> Tensor:
        return x if self._weights is None else x * self._weights[rows]

    def _blocks(self, words_per_sample: int) -> AsyncIterator[slice]:
        return in_turns(engine_of(self._labels), even_cuts(len(self._labels), _BLOCK_WORDS, words_per_sample))


def logistic_of(
    scores: Tensor, *, harmonics: int = 32, variances: bool = False, losses: bool = False
) -> Logistic:
    range_bits = 63 - scale_of(scores)
    return Logistic(scores, harmonics=harmonics, range_bits=range_bits, variances=variances, losses=losses)


def _balanced_weights(labels: Tensor) -> tuple[Tensor, Tensor]:
    """Weights that give both classes the same total, of which the larger is 1, and their mean."""
    cases = labels.sum()
    few_cases = 2 * cases < len(labels)
    minority = where(few_cases, cases, len(labels) - cases)
    ratio = minority / (len(labels) - minority)
    in_minority = few_cases * (2 * labels - 1) + 1 - labels
    return ratio + in_minority * (1 - ratio), minority * (2 / len(labels))
