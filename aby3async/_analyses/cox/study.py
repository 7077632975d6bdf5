"""A whole Cox regression on shares: the checks, the fit, its standard errors and its concordance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.checks.floors import note_small_groups
from aby3async._analyses.checks.labels import binary_labels
from aby3async._analyses.columns.matrix import SecretMatrix
from aby3async._analyses.columns.precision import WEIGHT_BITS
from aby3async._analyses.cox.concordance import concordance
from aby3async._analyses.cox.likelihood import NewtonObjective, PartialLikelihood
from aby3async._analyses.cox.options import CoxOptions
from aby3async._analyses.cox.risk_sets import RiskSets, Strata
from aby3async._analyses.regression.shrinkage import fit_penalised
from aby3async._analyses.scaling.linear_model import in_data_units
from aby3async._analyses.scaling.standardiser import Units
from aby3async._analyses.scaling.training_sets import fit_scaler, standardised
from aby3async._analyses.solvers.basis import Basis, orthonormal
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.newton import POINT_BITS, Minimum, minimise
from aby3async._analyses.solvers.standard_errors import column_norms, covariance_root
from aby3async._analyses.validation.folds import Folds, Masks
from aby3async._tensor.core.encoding import INTEGER, fixed
from aby3async._tensor.core.graph import constant, engine_of, scale_of
from aby3async._tensor.ops.bounded import SCORE_BITS
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import matmul_to, multiply_to
from aby3async._tensor.ops.shape import broadcast_to, concatenate, hstack
from aby3async._tensor.tensor import Tensor

LIKELIHOOD_STEPS = 1000
"""To a unit of the log likelihood. Finer digits could spell out the sizes of the risk sets."""

_TIME_LIMIT = 1 << 61  # of a word: twice it must still be a key for sorting


class SurvivalCohort(NamedTuple):
    free: SecretMatrix
    """The columns without a penalty. There may be none."""
    penalised: SecretMatrix | None
    times: Tensor
    events: Tensor
    sites: Sequence[int]
    """The samples of each, in the order of the rows."""
    strata: Strata | None = None
    categories: Sequence[slice] = ()
    """The free columns of each categorical covariate."""
    floor: int = 0
    """The fewest events, and the fewest patients in a level or one value of a 0/1 column."""


async def run_study(cohort: SurvivalCohort, options: CoxOptions, monitor: Monitor) -> dict[str, Tensor]:
    """The results by name. If `fault` is not zero, all others are. Only the monitor's bits are opened.

    `coef`, `log_likelihood` and `concordance` are always there. `se` comes without a penalty, `choice`
    with "auto", and `cv_concordance` with `cv`.
    """
    study = _CoxStudy(cohort, options, monitor)
    return study.faults.withheld(await study.run())


class _Fitted(NamedTuple):
    results: dict[str, Tensor]
    loss: Tensor
    scores: Tensor
    """Sorted samples × training sets."""


class _CoxStudy:
    _basis: Basis
    """Of the free columns, sorted by time."""
    _units: Units

    def __init__(self, cohort: SurvivalCohort, options: CoxOptions, monitor: Monitor) -> None:
        self._cohort, self._options, self._monitor = cohort, options, monitor
        self._engine = engine_of(cohort.times, cohort.events)
        self.faults = Faults(self._engine)
        # One more comparison leaves a true bit, whatever word was shared.
        events, count = as_words(binary_labels(cohort.events, self.faults) > 0), cohort.free.shape[1]
        raw = cohort.free.columns(np.arange(count)) if count else None
        note_small_groups(events.sum(), raw, cohort.categories, cohort.floor, self.faults)
        times = as_words(cohort.times)
        self.faults.note(Fault.NEGATIVE_TIME, (times < 0) | (times >= _TIME_LIMIT))

        self._folds = folds = Folds(
            events, options.cv, cohort.sites, options.seed, inner=options.penalty.auto
        )
        events, strata = folds.arrange(events), cohort.strata
        none = events @ folds.training.T.astype(np.int64) <= 0
        self.faults.note(Fault.ONE_CLASS, none[0])
        self.faults.note(Fault.ONE_CLASS_IN_FOLD, none[1:])
        strata = strata and strata._replace(codes=folds.arrange(strata.codes))
        self._sets = RiskSets(folds.arrange(times), events, strata, efron=options.ties == "efron")
        self._likelihood = PartialLikelihood(self._sets)

    async def run(self) -> dict[str, Tensor]:
        penalised, training = self._cohort.penalised, self._folds.training
        if penalised is None:
            results, loss, scores = await self._unpenalised()
        else:
            results, loss, scores = await self._penalised(penalised)
        results["log_likelihood"] = reinterpret(multiply_to(loss, -LIKELIHOOD_STEPS, 0), INTEGER)
        await self._monitor.advance("measuring concordance", {}, 0)
        l2 = self._options.penalty.l2
        ridge = 0 if l2 == "auto" or self._cohort.free.shape[1] else l2
        results["concordance"] = concordance(self._sets, scores[:, 0], ridge)
        if len(training) > 1:
            await self._monitor.advance("validating", {}, 0)  # one sort at a time in memory
            held_out = self._sets.order.apply(constant(self._engine, ~training[1:].T))
            results["cv_concordance"] = concordance(self._sets, (scores[:, 1:] * held_out).sum(1), ridge)
        return results

    async def _fit_free_columns(self) -> tuple[Minimum, NewtonObjective]:
        samples, count = self._cohort.free.shape
        scaler = await fit_scaler(self._cohort.free, self.faults)
        [values], self._units = await standardised(scaler, [0], samples), scaler.units
        self._basis = orthonormal(
            await self._sets.centred(self._sets.order.apply(self._folds.arrange(values)))
        )
        self.faults.note_if_first(Fault.COLLINEAR, self._basis.collinear)
        return await self._minimise(self._zeros(1, count), self._folds.training[:1], "fitting")

    async def _minimise(self, start: Tensor, masks: Masks, stage: str) -> tuple[Minimum, NewtonObjective]:
        objective = NewtonObjective(self._likelihood, self._basis.columns, masks)
        minimum = await minimise(objective, start, objective.scale, self._monitor, stage, self.faults.any())
        # A weight on its way to infinity finds the loss flat, or meets the end of the scores' range first.
        blocked = minimum.unsettled & (objective.escapes > 0)
        self.faults.note_if_first(Fault.SEPARATION, minimum.unbounded | blocked)
        self.faults.note_if_first(Fault.NO_CONVERGENCE, minimum.unsettled)
        return minimum, objective

    async def _unpenalised(self) -> _Fitted:
        minimum, objective = await self._fit_free_columns()
        points, folds = minimum.point, self._folds.training[1:]
        if len(folds):
            start = broadcast_to(points, (len(folds), points.shape[1]))
            points = concatenate([points, (await self._minimise(start, folds, "cross-validating"))[0].point])
        root = multiply_to(minimum.root[0], objective.shrinkage[0], scale_of(minimum.root))
        results = {
            "coef": self._in_data_units(self._basis.weights(points[0], WEIGHT_BITS)),
            "se": column_norms(self._in_data_units(covariance_root(self._basis, root, objective.scale))),
        }
        return _Fitted(results, minimum.loss[0], matmul_to(self._basis.columns, points.T, SCORE_BITS))

    async def _penalised(self, features: SecretMatrix) -> _Fitted:
        samples, count = self._cohort.free.shape
        columns, start = constant(self._engine, np.ones((samples, 1))), self._zeros(1)
        if count:  # with a penalty too, the minimum exists exactly if that of the free columns alone does
            start = concatenate([start, (await self._fit_free_columns())[0].point[0]])
            columns = hstack([columns, self._sets.order.undo(self._basis.columns)])
        penalty, folds = self._options.penalty, self._folds
        fit = await fit_penalised(
            self._likelihood, columns, start, features, folds, penalty, self._monitor, self.faults
        )
        losses, outside = await self._likelihood.losses(fit.scores.T, folds.training.T)
        self.faults.note_if_first(Fault.SEPARATION, outside)
        free = [self._in_data_units(self._basis.weights(fit.unpenalised[1:], WEIGHT_BITS))] if count else []
        results = {"coef": concatenate([*free, fit.model.coef])}
        results |= {"choice": fit.choice} if penalty.auto else {}
        return _Fitted(results, losses[0], self._sets.order.apply(fit.scores.T))

    def _in_data_units(self, weights: Tensor) -> Tensor:
        return in_data_units(weights, 0 * weights[..., 0], self._units, self.faults).coef

    def _zeros(self, *shape: int) -> Tensor:
        return constant(self._engine, np.zeros(shape), fixed(POINT_BITS))
