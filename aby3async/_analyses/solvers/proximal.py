"""Ridge, lasso and elastic net, for many fits in the same rounds.

The steps come in runs. Before a run the curvatures may be renewed, and after it each training set either
keeps its steps or takes them back, in secret. Newton's method would renew them at every step and for
every fit, which sends far more.
"""

from typing import NamedTuple, Protocol

import numpy as np

from aby3async._analyses.columns.row_weights import Masks, RowWeights
from aby3async._analyses.solvers.basis import near_zero
from aby3async._analyses.solvers.curvature import (
    Visit,
    curvatures_above,
    inner_products,
    next_damping,
    too_curved,
)
from aby3async._analyses.solvers.forms import ByColumns, ByRows
from aby3async._analyses.solvers.methods import Lasso, Method, Ridge, State
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.newton import POINT_BITS
from aby3async._analyses.solvers.strengths import Strengths
from aby3async._ring.words import FRACTION_BITS, Array
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import Cost, burden, constant, engine_of
from aby3async._tensor.ops.compare import where
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.ops.shape import broadcast_to, concatenate, stack
from aby3async._tensor.tensor import Tensor

MAX_STEPS = 20_000
MAX_SIDE = 2048
"""Of the samples and the penalised features, the fewer make a square matrix."""

_SHORTEST_RUNS = 5, 11  # where curvatures are cheap to renew, and where they are dear
_LONGEST_BATCH = 25  # steps between two reports of progress
_TOLERANCE = 2e-3  # how far the scores may move, as a root mean square, in the last two runs
_WEIGHT_TOLERANCE = 0.02  # and the standardised weights, as a length
_GAP_WEIGHT = 8  # a lasso's two sets of weights must agree more closely, or a small one may still be zero
_MOVEMENT_BITS = 16
_FACTOR_BITS = 28
_WIDE_POINT_BITS = 20  # leaves room for the scores of a held-out sample that lies far out
_STEP_ROUNDS = 7  # besides the loss's


class Slopes(NamedTuple):
    """Derivatives in the scores, which are zero for the samples that do not count."""

    residuals: Tensor
    """With `RESIDUAL_BITS`."""
    curvatures: Tensor | None = None
    """The second derivatives, or a diagonal that lies above them."""
    outside: Tensor | None = None
    """If the scores have a range, a bit for each fit whose scores left it."""


class Loss(Protocol):
    """Scores and masks are training sets × samples × fits. A mask marks the samples that count."""

    curvature: float
    """A bound on the second derivative in the scores, or where none exists, one that usually holds."""
    most_curvature: float
    """A power of two: the most that a step allows for."""
    slope_cost: Cost
    """About what `slopes` takes for each score."""
    weights: RowWeights
    mean_weight: Tensor | None
    """Of the samples, if they have weights. It is at most 1."""

    async def slopes(self, scores: Tensor, training: Masks, *, in_full: bool) -> Slopes:
        """The residuals alone, unless `in_full`."""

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
        self.loss, self.start, self.training = loss, start, training
        _, samples, width = features.shape
        self.form = (ByRows if width > samples else ByColumns)(columns, features, training)
        self.method: Method = Lasso(self.form, self._lasso_factor()) if lasso else Ridge(self.form)

    def _lasso_factor(self) -> Tensor | None:
        """√f for each training set, if a secret share f of its rows is used.

        The features are then 1/√f times their size, and the loss f times its size. That cancels in a ridge,
        and leaves this of a lasso.
        """
        if self.loss.weights.used is None:
            return None
        roots = self.loss.weights.counts(self.training, 1).look_up(np.sqrt, FRACTION_BITS)
        return multiply_to(roots, 1 / np.sqrt(self.training.sum(axis=1)), _FACTOR_BITS)


class Solution(NamedTuple):
    unpenalised: Tensor
    weights: Tensor
    """Of the standardised features."""
    scores: Tensor
    """Of all samples."""


class _Model(NamedTuple):
    scores: Tensor
    weights: Tensor


class Fits:
    """For each training set of a problem, fits to some subsets of it. `penalise` comes first."""

    _kept: tuple[State, Visit]
    """The last point up to which all steps were sound."""
    _last: Visit | None = None
    _before: State | None = None
    """Where the last strength but one ended."""

    def __init__(self, problem: Problem, masks: Masks) -> None:
        self._loss, self._method, self._masks = problem.loss, problem.method, masks
        self._training, self._partial = problem.training, np.asarray(~masks.all(axis=(1, 2)))
        form, engine, (sets, samples, fits) = problem.form, engine_of(problem.start), masks.shape
        zeros = constant(engine, np.zeros((sets, form.rows - form.terms, fits)), fixed(POINT_BITS))
        free = broadcast_to(problem.start[:, None], (sets, form.terms, fits))
        self._state = self._method.start(concatenate([free, zeros], axis=1))
        self._damping = constant(engine, np.full((sets, 1, 1), self._loss.curvature))
        self._measured = constant(engine, np.zeros((sets, samples, 1)))
        self._failed = self._cautious = self._outside = constant(engine, np.zeros((sets, 1, 1), bool))
        cost = self._loss.slope_cost
        step = burden(cost._replace(rounds=cost.rounds + _STEP_ROUNDS), masks.size)
        self._steps_per_renewal, self._since_renewal = int(burden(form.renewal, sets) / step), 0

    async def penalise(self, strengths: Strengths) -> None:
        """A ridge goes on by as much as the last change of strength moved it, which is a good guess."""
        before, self._before = self._before, self._state if self._last else None
        if before:
            self._state = self._method.ahead(self._state, before, 1)
        self._strengths = strengths
        self._method.penalise(strengths)
        await self._renew()

    async def run(self, steps: int, monitor: Monitor, stage: str, name: str | None = None) -> None:
        """With a name, the state goes into checkpoints."""
        method, marks, unsound = self._method, self._masks.astype(np.int64), list[Tensor]()
        previous = self._state
        for done in range(steps):
            if done and not done % _LONGEST_BATCH:
                await monitor.advance(stage, _named(name, self._kept[0]), _LONGEST_BATCH)
            ahead = method.ahead(self._state, previous, done / (done + 3)) if done else self._state
            scores = method.scores(ahead)
            slopes = await self._loss.slopes(scores, self._masks, in_full=done == steps - 1)
            visit = Visit(scores, slopes.residuals, self._curvatures)
            if self._last is None:
                self._kept = ahead, visit
            else:
                unsound.append(too_curved(self._last, visit, marks))
            previous, self._last = self._state, visit
            self._state = method.step(ahead, slopes.residuals)
        self._keep_or_take_back(ahead, visit, slopes, unsound)
        self._since_renewal += steps
        await monitor.advance(stage, _named(name, self._kept[0]), (steps - 1) % _LONGEST_BATCH + 1)

    async def converge(self, monitor: Monitor, stage: str, name: str, abandon: Tensor) -> Tensor:
        """Returns a bit for each fit that did not. The checks grow sparser as the steps grow many."""
        self._state = tuple(monitor.saved(*each) for each in _named(name, self._state).items())
        shortest = int(np.clip(self._steps_per_renewal, *_SHORTEST_RUNS))
        done, history = 0, [self._model()]
        while True:
            # After an even number of steps, a fit that swings between two points would seem to be at rest.
            steps = max(shortest, done // 4) | 1
            await self.run(steps, monitor, stage, name)
            done, history = done + steps, [*history[-2:], self._model()]
            if len(history) == 3:
                # A short run under full damping may hardly move a fit that is still far off.
                doubtful = self._failed + self._cautious * (steps < _SHORTEST_RUNS[1])
                unsettled = self._moving(*history) + doubtful[..., 0] > 0
                hopeless = abandon + (self._outside & self._cautious).sum()
                stop = unsettled.sum() <= hopeless * unsettled.size
                if await monitor.should_stop(stop, stage, {}, 0) or done >= MAX_STEPS:
                    return unsettled
            if self._since_renewal >= self._steps_per_renewal:
                await self._renew()

    async def held_out_loss(self) -> Tensor:
        held_out = self._training[..., None] & ~self._masks
        return await self._loss.held_out(self._method.fitted(self._state), self._masks, held_out)

    def solution(self) -> Solution:
        """Of each training set's first fit."""
        method, state = self._method, tuple(each[..., :1] for each in self._state)
        free, scores = state[0][:, : method.form.terms], method.fitted(state, _WIDE_POINT_BITS)
        return Solution(free[..., 0], method.weights(state)[..., 0], scores[..., 0])

    async def _renew(self) -> None:
        if self._since_renewal:
            self._damping = next_damping(self._damping, self._failed, self._loss.curvature)
            self._cautious, self._failed = self._failed, self._failed & False
        # A lasso's scores swing before they settle, and its residuals are about as large as l1.
        floor = self._damping + self._strengths.chosen(np.minimum(self._strengths.l1, 1), FRACTION_BITS)
        fits = int(self._masks.sum(axis=2).max())
        curvatures = curvatures_above(self._measured + fits * floor, fits, self._loss.most_curvature)
        self._curvatures, self._since_renewal = curvatures.values, 0
        await self._method.form.renew(self._strengths, curvatures, self._partial)

    def _keep_or_take_back(self, ahead: State, visit: Visit, slopes: Slopes, unsound: list[Tensor]) -> None:
        """A run's last step is tested only with the next run's first, so what is kept is the point before."""
        assert slopes.curvatures is not None
        if slopes.outside is not None:
            self._outside = slopes.outside.any(1)[:, None, None]
            unsound.append(slopes.outside)
        failed = stack(unsound).any((0, 2))[:, None, None] if unsound else self._failed

        def unless_failed(new: State, old: State) -> State:
            return tuple(where(failed, before, now) for now, before in zip(new, old, strict=True))

        state, kept = self._kept
        scores, residuals = unless_failed(visit[:2], kept[:2])
        self._last = Visit(scores, residuals, visit.curvatures)
        self._state, self._kept = unless_failed(self._state, state), (unless_failed(ahead, state), self._last)
        self._measured, self._failed = (
            slopes.curvatures.sum(2, keepdims=True) * ~failed,
            self._failed | failed,
        )

    def _model(self) -> _Model:
        return _Model(self._method.fitted(self._state), self._method.weights(self._state))

    def _moving(self, older: _Model, old: _Model, new: _Model) -> Tensor:
        """For each fit, how many tests say that it has not come to rest."""
        limit = self._loss.weights.count.look_up(lambda used: _TOLERANCE**2 * used, 2 * _MOVEMENT_BITS)
        gap = _GAP_WEIGHT * (new.scores - self._method.scores(self._state))
        changes = new.scores - older.scores, new.scores - old.scores, gap
        moving = [_longer(change * self._masks.astype(np.int64), limit) for change in changes]
        # Between near twins the weights can travel far, while the scores all but stand still.
        return sum(moving, 1 * _longer(new.weights - older.weights, _WEIGHT_TOLERANCE**2))


def _longer(change: Tensor, squared_limit: Tensor | Array | float) -> Tensor:
    rough = rescale(change, _MOVEMENT_BITS)
    return ~near_zero(inner_products(rough, rough), squared_limit)


def _named(name: str | None, state: State) -> dict[str, Tensor]:
    return {f"{name}.{place}" if place else name: each for place, each in enumerate(state)} if name else {}
