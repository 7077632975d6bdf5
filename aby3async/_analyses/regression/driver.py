"""A whole regression on shares, for any family: checks, folds, basis, solver and standard errors."""

import functools
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.checks.floors import note_small_groups
from aby3async._analyses.columns.matrix import SecretMatrix
from aby3async._analyses.columns.precision import WEIGHT_BITS
from aby3async._analyses.columns.row_weights import Masks
from aby3async._analyses.frame.frame import Frame
from aby3async._analyses.regression.family import MANY_ROWS, Family, Fitted
from aby3async._analyses.regression.options import RegressionOptions
from aby3async._analyses.regression.shrinkage import fit_penalised
from aby3async._analyses.scaling.linear_model import LinearModel, in_data_units
from aby3async._analyses.scaling.standardiser import Units
from aby3async._analyses.scaling.training_sets import fit_scaler, standardised
from aby3async._analyses.solvers.basis import Basis, orthonormal
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.newton import POINT_BITS, Minimum, minimise
from aby3async._analyses.solvers.objective import Objective
from aby3async._analyses.solvers.penalty import LEAST_FOR_AUTO
from aby3async._analyses.solvers.standard_errors import column_norms, covariance_root
from aby3async._analyses.validation.folds import Folds
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, engine_of, word_encoding
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import matmul_to
from aby3async._tensor.ops.shape import broadcast_to, concatenate, hstack
from aby3async._tensor.tensor import Tensor

Settings = TypeVar("Settings", bound=RegressionOptions)
MakeFamily = Callable[[Frame, Folds, Settings], Family]

_ROUGH_STEPS = 2


class Regression:
    """It opens nothing but the monitor's bits."""

    basis: Basis
    """Of the intercept, if the family has one, and the free columns. Its rows are in the family's order."""

    def __init__(
        self, frame: Frame, family: MakeFamily[Settings], options: Settings, monitor: Monitor
    ) -> None:
        self._frame, self._options, self._monitor, self._faults = frame, options, monitor, frame.faults
        self._engine = engine_of(frame.y)
        self._units: Units | None = None
        self._folds = Folds(
            frame.y, frame.weights, options.cv, frame.sites, options.seed, inner=options.penalty.auto
        )
        self._family = family(frame, self._folds, options)
        self._check()

    async def run(self) -> dict[str, Tensor]:
        """The results by name. If `fault` is not zero, all others are.

        `coef` and the family's measures are always there, and `intercept` if it has one. An inferential fit
        adds `se` and `intercept_se`, and "auto" adds `choice`.
        """
        features, family, training = self._frame.penalised, self._family, self._folds.training
        results, scores, loss = await (self._unpenalised() if features is None else self._penalised(features))
        if loss is None:
            loss = await family.loss_at(scores, training.T)
        held_out = (scores[:, 1:] * family.marks(~training[1:].T)).sum(1) if len(training) > 1 else None
        results |= await family.measures(Fitted(loss, scores[:, 0], held_out), self._monitor)
        return self._faults.withheld(results | self._frame.outputs())

    async def fit_free_columns(self) -> Minimum:
        """With a penalty too, a minimum exists exactly if that of the free columns alone does."""
        frame, columns = self._frame, [self._ones()] if self._family.has_intercept else []
        if frame.free.shape[1]:
            scaler = await fit_scaler(frame.free, frame.weights, self._faults)
            [values], self._units = await standardised(scaler, [0], frame.weights), scaler.units
            columns.append(self._folds.arrange(values))
        terms = await self._family.identifiable(self._family.ordered(hstack(columns)))
        self.basis = orthonormal(terms, keep_zeros=frame.weights.used is not None)
        self._faults.note_if_first(Fault.COLLINEAR, self.basis.collinear)
        start = self._family.start(self.basis.columns)[None]
        return await self._minimise(start, self._folds.training[:1], "fitting")

    def _check(self) -> None:
        frame, folds, faults, options = self._frame, self._folds, self._faults, self._options
        free, floor = frame.free.shape[1], frame.floors.count
        patients = folds.weights.counts(folds.training, 1).value
        dealt = 0 if options.cv == "sites" else options.cv or 0
        frame.require(frame.weights.count.value, max(free + 2, dealt))
        frame.require_for_terms(free)
        if options.penalty.auto:
            frame.require(patients, LEAST_FOR_AUTO)
        groups = self._family.outcome_counts(folds.labels @ folds.training.T.astype(np.int64), patients)
        empty = groups <= 0
        faults.note(Fault.ONE_CLASS, empty[:, 0])
        faults.note(Fault.ONE_CLASS_IN_FOLD, empty[:, 1:])
        if floor:
            guarded = frame.guarded
            frame.note_small_classes(self._family.outcome_counts(guarded.of(frame.y).sum(), guarded.patients))
        if floor and free:
            note_small_groups(
                frame.free.columns(np.arange(free)), frame.guarded, frame.categories, floor, faults
            )

    async def _minimise(self, start: Tensor, masks: Masks, stage: str) -> Minimum:
        family, faults = self._family, self._faults
        totals = functools.partial(family.totals, self.basis.columns)
        rough_steps = _ROUGH_STEPS * (masks.shape[1] >= MANY_ROWS and bool(masks.all()))  # folds start close
        objective = Objective(totals, masks, family.scale, bounded=family.bounded, rough_steps=rough_steps)
        minimum = await minimise(objective, start, family.scale, self._monitor, stage, faults.any())
        # A weight on its way to infinity finds the loss flat, or meets the end of the scores' range first.
        blocked = False if objective.escapes is None else minimum.unsettled & (objective.escapes > 0)
        faults.note_if_first(Fault.SEPARATION, minimum.unbounded | blocked)
        faults.note_if_first(Fault.NO_CONVERGENCE, minimum.unsettled)
        return minimum._replace(root=objective.true_root(minimum.root))

    async def _unpenalised(self) -> tuple[dict[str, Tensor], Tensor, Tensor | None]:
        """The results, the scores as rows × training sets, and the loss if the solver has it."""
        minimum, folds = await self.fit_free_columns(), self._folds.training[1:]
        points = minimum.point
        if len(folds):
            start = broadcast_to(points, (len(folds), points.shape[1]))
            points = concatenate([points, (await self._minimise(start, folds, "cross-validating")).point])
        results = self._named(self._free_model(points[0]), "coef", "intercept")
        scores = matmul_to(self.basis.columns, points.T, self._family.score_bits)
        if not self._options.inferential:
            return results, scores, None
        results |= self._named(self._standard_errors(minimum), "se", "intercept_se")
        return results, scores, minimum.loss[0]

    async def _penalised(self, features: SecretMatrix) -> tuple[dict[str, Tensor], Tensor, None]:
        family, penalty = self._family, self._options.penalty
        columns, start = list[Tensor](), list[Tensor]()
        if not family.has_intercept:  # a column of zeros takes its place, so that there always is a free one
            columns.append(0 * self._ones())
            start.append(constant(self._engine, np.zeros(1), fixed(POINT_BITS)))
        if has_free := family.has_intercept or self._frame.free.shape[1]:
            start.append((await self.fit_free_columns()).point[0])
            columns.append(family.unordered(self.basis.columns))
        fit = await fit_penalised(
            family,
            hstack(columns),
            concatenate(start),
            features,
            self._folds,
            penalty,
            self._monitor,
            self._faults,
        )
        model, scores = fit.model, fit.scores if family.has_intercept else self._centred(fit.scores)
        if has_free:
            free = self._free_model(fit.unpenalised[-self.basis.columns.shape[1] :])
            model = LinearModel(concatenate([free.coef, model.coef]), free.intercept + model.intercept)
        results = self._named(model, "coef", "intercept") | ({"choice": fit.choice} if penalty.auto else {})
        return results, family.ordered(scores.T), None

    def _standard_errors(self, minimum: Minimum) -> LinearModel:
        coef, intercept = self._in_data_units(
            covariance_root(self.basis, minimum.root[0], self._family.scale)
        )
        first = [as_words(intercept)[:, None]] if self._family.has_intercept else []
        norms = column_norms(hstack([*first, as_words(coef)]))
        return LinearModel(
            reinterpret(norms[len(first) :], word_encoding(coef)),
            reinterpret(norms[0], word_encoding(intercept)),
        )

    def _free_model(self, point: Tensor) -> LinearModel:
        return self._in_data_units(self.basis.weights(point, WEIGHT_BITS))

    def _in_data_units(self, weights: Tensor) -> LinearModel:
        if self._family.has_intercept:
            return in_data_units(weights[..., 1:], weights[..., 0], self._units, self._faults)
        return in_data_units(weights, 0 * weights[..., 0], self._units, self._faults)

    def _named(self, model: LinearModel, coef: str, intercept: str) -> dict[str, Tensor]:
        return {coef: model.coef} | ({intercept: model.intercept} if self._family.has_intercept else {})

    def _ones(self) -> Tensor:
        weights = self._folds.weights
        return weights.only(constant(self._engine, np.ones((weights.samples, 1))))

    def _centred(self, scores: Tensor) -> Tensor:
        """Each training set's scores, less their mean in that set. Without an intercept it is arbitrary."""
        weights, training = self._folds.weights, self._folds.training
        totals = (rescale(scores, FRACTION_BITS) * weights.marks(training, 1)).sum(1)
        return scores - weights.counts(training, 1).mean(totals, FRACTION_BITS, below=64)[:, None]
