"""Ridge, lasso and elastic net by accelerated proximal gradient descent, for many fits in the same rounds.

Each fit keeps all its momentum until a step goes uphill, and then drops it. That choice stays secret.
Newton's method would take fewer steps, but each fit would need a Hessian of its own.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from aby3async._analyses.columns.row_weights import Masks, RowWeights
from aby3async._analyses.solvers.basis import near_zero
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.newton import POINT_BITS
from aby3async._analyses.solvers.objective import weak_prior
from aby3async._analyses.solvers.proximal_steps import (
    FORCE_BITS,
    Form,
    Geometry,
    KernelRidge,
    Lasso,
    Penalties,
    Ridge,
    divided,
    power_of_two,
)
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, engine_of, scale_of
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.products import matmul_to, multiply_to, secret_product
from aby3async._tensor.ops.shape import broadcast_to, concatenate
from aby3async._tensor.tensor import Tensor

RESIDUAL_BITS = 24
"""A sum over all samples of these times a basis column fits a word."""

MAX_STEPS = 20_000
MAX_SIDE = 2048
"""Of the samples and the penalised features, the fewer make a square matrix."""

_FIRST_CHECK = 11
_LONGEST_BATCH = 25  # steps between two reports of progress
_TOLERANCE = 2e-3  # how far the scores may move, as a root mean square, in the last fifth of the steps
_MOVEMENT_BITS = 16
_FACTOR_BITS = 28


class Loss(Protocol):
    """Scores and masks are training sets × samples × fits. A mask marks the samples that count."""

    curvature: float
    """A bound on the second derivative in the scores."""
    weights: RowWeights
    mean_weight: Tensor | None
    """Of the samples, if they have weights. It is at most 1, and penalties are multiplied by it."""

    async def residuals(self, scores: Tensor, training: Masks) -> Tensor:
        """The derivatives in the scores, with `RESIDUAL_BITS`, and zeros for other samples."""

    def out_of_range(self) -> Tensor | bool:
        """Whether the last residuals were wrong, for scores beyond what the loss can hold."""

    async def held_out(self, scores: Tensor, training: Masks, held_out: Masks) -> Tensor:
        """For each training set, the negative log likelihood of the held-out samples of all its fits."""


class Problem:
    """Training sets that share the unpenalised columns, which are those of a `Basis`."""

    def __init__(
        self, loss: Loss, columns: Tensor, start: Tensor, features: Tensor, training: Masks, *, lasso: bool
    ) -> None:
        """`start` holds weights for the columns. `features` is training sets × samples × features.

        Both kinds of column are zero in the rows that are not used.
        """
        self.loss, self.columns, self.start, self.training = loss, columns, start, training
        _, samples, width = features.shape
        # Columns other than an intercept may lean on the features, which at worst doubles the curvature.
        alone = columns.shape[1] == 1
        self.geometry = Geometry(
            training, power_of_two(samples), loss.curvature * (1 if alone else 2), loss.weights
        )
        kind = Lasso if lasso else KernelRidge if width > samples else Ridge
        self.form: Form = kind(features, self.geometry)
        self.lasso_factor: Tensor | None = None
        """√f for each training set, if a secret share f of its rows is used. The features are then 1/√f times
        their size, and the loss f times its size. That cancels in a ridge, and leaves this of a lasso."""
        if lasso and loss.weights.used is not None:
            roots = loss.weights.counts(training, 1).look_up(np.sqrt, FRACTION_BITS)
            self.lasso_factor = multiply_to(roots, 1 / np.sqrt(training.sum(axis=1)), _FACTOR_BITS)


class Solution(NamedTuple):
    unpenalised: Tensor
    weights: Tensor
    """Of the standardised features."""
    scores: Tensor
    """Of all samples."""


class Fits:
    """For each training set of a problem, fits to some subsets of it."""

    def __init__(self, problem: Problem, masks: Masks) -> None:
        self._problem, self._masks = problem, masks
        (sets, samples, fits), self._terms = masks.shape, problem.columns.shape[1]
        shape = (sets, problem.form.columns.shape[2], fits)
        zeros = constant(engine_of(problem.columns), np.zeros(shape), fixed(POINT_BITS))
        self.point = concatenate([broadcast_to(problem.start[:, None], (sets, self._terms, fits)), zeros], 1)
        self._partial = ~masks.all(axis=1, keepdims=True)
        self._length = problem.geometry.divisor / (samples * problem.geometry.curvature)

    def penalise(self, penalties: Penalties) -> None:
        self._problem.form.penalise(penalties)
        self._momentum = 0 * self.point

    async def advance(self, steps: int, monitor: Monitor, stage: str, name: str | None = None) -> None:
        """With a name, the point goes into checkpoints."""
        for batch in np.array_split(range(steps), math.ceil(steps / _LONGEST_BATCH)):
            await self._descend(len(batch))
            await monitor.advance(stage, {name: self.point} if name else {}, len(batch))

    async def converge(self, monitor: Monitor, stage: str, name: str, abandon: Tensor) -> Tensor:
        """Returns a bit for each fit that did not. The checks grow sparser as the steps grow many."""
        self.point = monitor.saved(name, self.point)
        count = self._problem.loss.weights.count
        done, limit = 0, count.look_up(lambda samples: _TOLERANCE**2 * samples, 2 * _MOVEMENT_BITS)
        while True:
            # After an even number of steps, a fit that swings between two points would seem to be at rest.
            before, steps = self.point, max(_FIRST_CHECK, done // 4) | 1
            await self.advance(steps, monitor, stage, name)
            done += steps
            moved = rescale(self._scores(self.point - before), _MOVEMENT_BITS) * self._masks.astype(np.int64)
            unsettled = ~near_zero(_inner_products(moved, moved), limit)
            hopeless = abandon | self._problem.loss.out_of_range()
            stop = unsettled.sum() <= hopeless * unsettled.size
            if await monitor.should_stop(stop, stage, {name: self.point}, 0) or done >= MAX_STEPS:
                return unsettled

    async def held_out_loss(self) -> Tensor:
        held_out = self._problem.training[..., None] & ~self._masks
        return await self._problem.loss.held_out(self._scores(self.point), self._masks, held_out)

    def solution(self) -> Solution:
        """Of each training set's first fit."""
        (free, penalised), problem = self._split(self.point[..., :1]), self._problem
        scores = problem.form.wide_scores(penalised)
        scores += matmul_to(problem.columns, free, scale_of(scores))
        return Solution(free[..., 0], problem.form.weights(penalised)[..., 0], scores[..., 0])

    async def _descend(self, steps: int) -> None:
        problem, divisor = self._problem, self._problem.geometry.divisor
        prior = self._partial * weak_prior(self._masks.shape[1]) / divisor
        for _ in range(steps):
            ahead = self.point + self._momentum
            free, penalised = self._split(ahead)
            residuals = await problem.loss.residuals(self._scores(ahead), self._masks)
            force = matmul_to(problem.columns.T, divided(residuals, divisor), FORCE_BITS)
            if prior.any():
                force += multiply_to(free, prior, FORCE_BITS)
            penalised, other_force = problem.form.step(penalised, residuals)
            point = concatenate([free - multiply_to(force, self._length, POINT_BITS), penalised], axis=1)
            move = point - self.point
            downhill = _inner_products(concatenate([force, other_force], axis=1), move) <= 0
            self.point, self._momentum = point, downhill[:, None] * move

    def _split(self, point: Tensor) -> tuple[Tensor, Tensor]:
        return point[:, : self._terms], point[:, self._terms :]

    def _scores(self, point: Tensor) -> Tensor:
        (free, penalised), columns = self._split(point), self._problem.columns
        return matmul_to(columns, free, scale_of(columns) + POINT_BITS) + self._problem.form.scores(penalised)


def _inner_products(x: Tensor, y: Tensor) -> Tensor:
    """Along the middle axis, with every bit kept."""
    shape, encoding = (x.shape[0], x.shape[2]), fixed(scale_of(x) + scale_of(y))
    return secret_product("inner", lambda a, b: np.einsum("ijk,ijk->ik", a, b), x, y, shape, encoding, x.size)
