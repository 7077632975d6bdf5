"""Families in which each row adds its own term to the loss. They give the formula, and this does the sums."""

import functools
from abc import abstractmethod
from collections.abc import AsyncIterator, Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from aby3async._analyses.columns.row_weights import Masks, RowWeights
from aby3async._analyses.regression.family import Family
from aby3async._analyses.solvers.basis import BASIS_BITS
from aby3async._analyses.solvers.forms import RESIDUAL_BITS
from aby3async._analyses.solvers.newton import POINT_BITS
from aby3async._analyses.solvers.objective import Totals
from aby3async._analyses.solvers.proximal import Slopes
from aby3async._cuts import even_cuts
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.ops.blocks import in_blocks, in_turns
from aby3async._tensor.ops.linear import add
from aby3async._tensor.ops.products import matmul_to
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.ops.shortening import short_product
from aby3async._tensor.ops.whitening import mirrored
from aby3async._tensor.tensor import Tensor

_BLOCK_WORDS = 1 << 21  # that one round of a block sends: this bounds the temporary memory


class Pointwise(NamedTuple):
    """Each row's loss, and its first two derivatives in the score."""

    loss: Tensor
    residual: Tensor
    """With `RESIDUAL_BITS`."""
    variance: Tensor


class RowwiseFamily(Family):
    has_intercept, bounded, score_bits = True, True, POINT_BITS + BASIS_BITS
    row_words: ClassVar[int]
    """About what `at` sends in one round for each score."""
    rough_error: ClassVar[float]
    """Of each loss, when `at` is asked for a rough one."""

    def __init__(self, y: Tensor, weights: RowWeights, class_weights: tuple[Tensor, Tensor] | None) -> None:
        """`class_weights` are one for each row, of at most 1, and their mean."""
        self.y, self.weights = y, weights
        self.scale = 1.02 * self.curvature * len(y)  # with room for a fold's prior
        self._by_row, self.mean_weight = weights.used, None
        if class_weights:
            self._by_row, self.mean_weight = weights.only(class_weights[0]), class_weights[1]

    @abstractmethod
    def at(self, scores: Tensor, y: Tensor, *, rough: bool = False) -> Pointwise: ...

    @abstractmethod
    def loss(self, scores: Tensor, y: Tensor) -> Tensor:
        """That of `at`, for less."""

    @abstractmethod
    def residual(self, scores: Tensor, y: Tensor) -> Tensor:
        """Likewise. It may be rougher."""

    async def totals(self, columns: Tensor, points: Tensor, masks: Masks, rough: bool) -> Totals:
        sums, exact = [], RESIDUAL_BITS + BASIS_BITS
        async for rows in self._blocks(len(points) * (columns.shape[1] + self.row_words)):
            x, marks = columns[rows], 1 if masks.all() else masks[:, rows].astype(np.int64)
            found = self.at(matmul_to(points, x.T, self.score_bits), self.y[rows], rough=rough)
            loss, residual, variance = (self.weighted(part, rows) * marks for part in found)
            spread = short_product(variance[:, None], x.T, RESIDUAL_BITS)
            sums.append((loss.sum(1), matmul_to(residual, x, exact), matmul_to(spread, x, exact)))
        loss, gradient, hessian = (functools.reduce(add, part) for part in zip(*sums, strict=True))
        return Totals(loss, gradient, hessian, error=rough * self.rough_error * len(self.y))

    async def loss_at(self, scores: Tensor, masks: Masks) -> Tensor:
        return self.weights.only(await self.each_row(self.loss, scores[:, 0])).sum()

    async def slopes(self, scores: Tensor, training: Masks, *, in_full: bool) -> Slopes:
        by_row = mirrored(scores)

        async def derivatives(rows: slice) -> Sequence[Tensor]:
            part, y = by_row[..., rows], self.y[rows]
            found = self.at(part, y)[1:] if in_full else [self.residual(part, y)]
            return [self.weighted(each, rows) for each in found]

        found = await in_blocks(derivatives, by_row, 2, _BLOCK_WORDS // self.row_words)
        return Slopes(*(mirrored(each) * training.astype(np.int64) for each in found))

    async def held_out(self, scores: Tensor, training: Masks, held_out: Masks) -> Tensor:
        own_scores = (scores * held_out.astype(np.int64)).sum(2)  # a sample is held out of one fit at most
        losses = self.weighted(await self.each_row(self.loss, own_scores), slice(None))
        return (losses * held_out.any(axis=2).astype(np.int64)).sum(1)

    async def each_row(self, formula: Callable[[Tensor, Tensor], Tensor], scores: Tensor) -> Tensor:
        """A function of the scores and y, whose last axis is that of the rows."""
        blocks = self._blocks(scores.size // len(self.y) * self.row_words)
        parts = [formula(scores[..., rows], self.y[rows]) async for rows in blocks]
        return parts[0] if len(parts) == 1 else concatenate(parts, axis=-1)

    def weighted(self, x: Tensor, rows: slice) -> Tensor:
        return x if self._by_row is None else x * self._by_row[rows]

    def _blocks(self, words_per_row: int) -> AsyncIterator[slice]:
        return in_turns(engine_of(self.y), even_cuts(len(self.y), _BLOCK_WORDS, words_per_row))
