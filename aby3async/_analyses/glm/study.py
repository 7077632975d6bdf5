"""A whole exact logistic regression on shares: the checks, the fit, its standard errors and validation."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.checks.floors import note_small_groups
from aby3async._analyses.checks.labels import binary_labels
from aby3async._analyses.columns.matrix import SecretMatrix
from aby3async._analyses.columns.precision import WEIGHT_BITS
from aby3async._analyses.glm.likelihood import Likelihood
from aby3async._analyses.glm.options import GlmOptions
from aby3async._analyses.regression.shrinkage import fit_penalised
from aby3async._analyses.scaling.linear_model import LinearModel, in_data_units
from aby3async._analyses.scaling.standardiser import Units
from aby3async._analyses.scaling.training_sets import fit_scaler, standardised
from aby3async._analyses.solvers.basis import Basis, orthonormal
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.newton import POINT_BITS, Minimum, minimise
from aby3async._analyses.solvers.standard_errors import column_norms, covariance_root
from aby3async._analyses.validation import ranking as validation
from aby3async._analyses.validation.folds import Folds
from aby3async._analyses.validation.rates import rates
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.graph import constant, engine_of, scale_of, word_encoding
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import matmul_to
from aby3async._tensor.ops.shape import broadcast_to, concatenate, hstack, stack
from aby3async._tensor.tensor import Tensor


class Cohort(NamedTuple):
    free: SecretMatrix
    """The columns without a penalty. There may be none."""
    penalised: SecretMatrix | None
    labels: Tensor
    sites: Sequence[int]
    """The samples of each, in the order of the rows."""
    categories: Sequence[slice] = ()
    """The free columns of each categorical covariate."""
    floor: int = 0
    """The fewest patients in a class, a level or one value of a 0/1 column."""


async def run_study(cohort: Cohort, options: GlmOptions, monitor: Monitor) -> dict[str, Tensor]:
    """The results by name. If `fault` is not zero, all others are. Only the monitor's bits are opened.

    `coef`, `intercept` and `deviance` are always there. `se` and `intercept_se` come without a penalty
    or class weights, `choice` with "auto", and `auc`, `brier`, `rates`, `predicted` and `cases` with `cv`.
    """
    study = _GlmStudy(cohort, options, monitor)
    return study.faults.withheld(await study.run())


class FreeFit(NamedTuple):
    """The scores are `columns @ point`, where the columns are an orthonormal basis with the intercept."""

    labels: Tensor
    columns: Tensor
    point: Tensor
    faults: Faults


async def fit_free_columns(cohort: Cohort, monitor: Monitor) -> FreeFit:
    """The checks and the fit alone, for an analysis that builds on them. The rows keep their order."""
    study = _GlmStudy(cohort, GlmOptions(), monitor)
    return study.free_fit(await study.fit_free())


class _GlmStudy:
    _basis: Basis
    _units: Units | None = None
    """Of the free columns."""

    def __init__(self, cohort: Cohort, options: GlmOptions, monitor: Monitor) -> None:
        self._cohort, self._options, self._monitor = cohort, options, monitor
        self.faults = Faults(engine_of(cohort.labels))
        labels, count = binary_labels(cohort.labels, self.faults), cohort.free.shape[1]
        raw = cohort.free.columns(np.arange(count)) if count else None
        classes = stack([labels.sum(), len(labels) - labels.sum()])
        note_small_groups(classes, raw, cohort.categories, cohort.floor, self.faults)
        self._folds = Folds(labels, options.cv, cohort.sites, options.seed, inner=options.penalty.auto)
        self._labels = self._folds.arrange(labels)
        cases, sizes = self._folds.training.astype(np.int64) @ self._labels, self._folds.training.sum(axis=1)
        one_class = (cases <= 0) + (cases >= sizes)
        self.faults.note(Fault.ONE_CLASS, one_class[0])
        self.faults.note(Fault.ONE_CLASS_IN_FOLD, one_class[1:])
        self._likelihood = Likelihood(self._labels, balanced=options.class_weight == "balanced")

    async def fit_free(self) -> Minimum:
        terms = constant(engine_of(self._labels), np.ones((len(self._labels), 1)))
        if self._cohort.free.shape[1]:
            scaler = await fit_scaler(self._cohort.free, self.faults)
            [values], self._units = await standardised(scaler, [0], len(terms)), scaler.units
            terms = hstack([terms, self._folds.arrange(values)])
        self._basis = orthonormal(terms)
        self.faults.note_if_first(Fault.COLLINEAR, self._basis.collinear)
        # With a penalty too, the minimum exists exactly if that of the free columns alone does.
        start = self._likelihood.start(self._basis.columns)[None]
        return await self._minimise(start, folds=False)

    def free_fit(self, minimum: Minimum) -> FreeFit:
        return FreeFit(self._labels, self._basis.columns, minimum.point[0], self.faults)

    async def run(self) -> dict[str, Tensor]:
        minimum = await self.fit_free()
        if self._cohort.penalised is None:
            results, held_out = await self._unpenalised(minimum)
        else:
            results, held_out = await self._penalised(self._cohort.penalised, minimum.point[0])
        return results if held_out is None else results | await self._validate(held_out)

    async def _minimise(self, start: Tensor, *, folds: bool) -> Minimum:
        training = self._folds.training[1:] if folds else None
        objective = functools.partial(self._likelihood.derivatives, self._basis.columns, training)
        stage = "cross-validating" if folds else "fitting"
        minimum = await minimise(
            objective, start, self._likelihood.scale, self._monitor, stage, self.faults.any()
        )
        self.faults.note_if_first(Fault.SEPARATION, minimum.unbounded)
        self.faults.note_if_first(Fault.NO_CONVERGENCE, minimum.unsettled)
        return minimum

    async def _unpenalised(self, minimum: Minimum) -> tuple[dict[str, Tensor], Tensor | None]:
        point, held_out = minimum.point[0], None
        if folds := len(self._folds.training) - 1:
            fitted = await self._minimise(broadcast_to(point, (folds, len(point))), folds=True)
            held_out = self._scores(fitted.point)
        if not self._options.inferential:
            deviance = await self._deviance(self._scores(point))
            return {**self._free_model(point)._asdict(), "deviance": deviance}, held_out
        results = {
            **self._free_model(point)._asdict(),
            "deviance": rescale(2 * minimum.loss[0], FRACTION_BITS),
        }
        root = covariance_root(self._basis, minimum.root[0], self._likelihood.scale)
        coef, intercept = in_data_units(root[:, 1:], root[:, 0], self._units, self.faults)
        norms = column_norms(hstack([as_words(intercept)[:, None], as_words(coef)]))
        results["intercept_se"] = reinterpret(norms[0], word_encoding(intercept))
        results["se"] = reinterpret(norms[1:], word_encoding(coef))
        return results, held_out

    async def _penalised(
        self, features: SecretMatrix, start: Tensor
    ) -> tuple[dict[str, Tensor], Tensor | None]:
        fit = await fit_penalised(
            self._likelihood,
            self._basis.columns,
            start,
            features,
            self._folds,
            self._options.penalty,
            self._monitor,
            self.faults,
        )
        free = self._free_model(fit.unpenalised)
        results = {
            "coef": concatenate([free.coef, fit.model.coef]),
            "intercept": free.intercept + fit.model.intercept,
            "deviance": await self._deviance(fit.scores[0]),
            **({"choice": fit.choice} if self._options.penalty.auto else {}),
        }
        return results, fit.scores[1:] if len(fit.scores) > 1 else None

    async def _validate(self, scores_by_fold: Tensor) -> dict[str, Tensor]:
        labels, samples = self._labels, len(self._labels)
        scores = (scores_by_fold * (~self._folds.training[1:]).astype(np.int64)).sum(0)
        probabilities = await self._likelihood.probabilities(scores)
        ranking = validation.Ranking(scores, labels)
        results = {
            "auc": ranking.auc(),
            "brier": validation.brier(probabilities, labels),
            "rates": rates(scores > 0, labels),
        }
        await self._monitor.advance("validating", {}, 0)  # one sort at a time in memory
        sizes = validation.group_sizes(samples, self._cohort.floor)
        return results | ranking.calibration(probabilities, sizes)._asdict()

    async def _deviance(self, scores: Tensor) -> Tensor:
        return rescale(2 * (await self._likelihood.losses(scores[None])).sum(), FRACTION_BITS)

    def _scores(self, points: Tensor) -> Tensor:
        columns = self._basis.columns
        return matmul_to(points, columns.T, POINT_BITS + scale_of(columns))

    def _free_model(self, point: Tensor) -> LinearModel:
        weights = self._basis.weights(point, WEIGHT_BITS)
        return in_data_units(weights[1:], weights[0], self._units, self.faults)
