"""The negative log partial likelihood and its derivatives.

With w = e^score, an event's denominator D is the sum of w over its risk set. A sample's expected number
of events is its w times the sum of 1/D over the events that it was at risk for. Then

    loss = Σ event·(log D − score)     gradient = Xᵀ(expected − event)
    Hessian = Xᵀ·diag(expected)·X − MᵀM

where each event's row of M is the mean of x over its risk set, weighted by w. All sums over risk sets
are running sums, so the work is linear in the samples.
"""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.columns.row_weights import Masks
from aby3async._analyses.cox.concordance import concordance
from aby3async._analyses.cox.options import CoxOptions
from aby3async._analyses.cox.risk_sets import Members, RiskSets
from aby3async._analyses.frame.frame import Frame
from aby3async._analyses.regression.family import Family, Fitted
from aby3async._analyses.solvers.basis import BASIS_BITS
from aby3async._analyses.solvers.forms import RESIDUAL_BITS
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.newton import POINT_BITS
from aby3async._analyses.solvers.objective import Totals
from aby3async._analyses.solvers.proximal import Slopes
from aby3async._analyses.validation.folds import Folds
from aby3async._ring.words import FRACTION_BITS, Array
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import Cost, constant, engine_of, scale_of
from aby3async._tensor.ops.blocks import by_rows, in_blocks
from aby3async._tensor.ops.bounded import Divisor, bounded_exp, divisor
from aby3async._tensor.ops.compare import where
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.limbs import Limbs, split
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import column_products, matmul_to, multiply_to, product_of_sums
from aby3async._tensor.ops.shape import broadcast_to, transpose
from aby3async._tensor.ops.shortening import short_product
from aby3async._tensor.ops.whitening import mirrored
from aby3async._tensor.tensor import Tensor

LIKELIHOOD_STEPS = 1000
"""To a unit of the log likelihood. Finer digits could spell out the sizes of the risk sets."""

_LEAST_WORD, _TOP_WORD = 13, 58  # a denominator is from 2^-17 to 2^28
_MOST_TOTAL_RISK = 2**28 - 2**19  # less what rounding may hide
_HAZARD_BITS = 40
_EXPECTED_BITS = 22
_WEIGHTED_BITS = 24  # of risks times columns: their sum fits a word
_SCORE_BITS = 25  # of scores that are summed
_HOPELESS = 2.0**30  # the loss of scores that are out of range

_BLOCK_VALUES = 1 << 19  # of samples × fits × terms, in the running sums
_BATCH_VALUES = 1 << 22  # and in all


class _Hazards(NamedTuple):
    """At some scores. Each tensor is sorted samples × fits."""

    scores: Tensor
    members: Members
    risks: Limbs
    capped: Tensor
    denominators: Divisor


class _Increments(NamedTuple):
    inverses: Tensor
    """Of the denominators' mantissas at an event, and 0 elsewhere."""
    whole: Tensor
    """1/D, likewise."""
    fractional: Tensor | None


class PartialLikelihood(Family):
    """For scores that are centred. Its order of the rows is that of the risk sets."""

    has_intercept, bounded, score_bits = False, False, _SCORE_BITS
    curvature, most_curvature = 1.5, 8
    """No true bound exists: a sample's curvature is its expected events."""
    slope_cost, mean_weight = Cost(rounds=45, bytes=2500), None

    def __init__(self, frame: Frame, folds: Folds, options: CoxOptions) -> None:
        self.weights, self.scale, self._faults = folds.weights, 2.0 * len(frame.y), frame.faults
        self._sets = RiskSets(frame, folds, efron=options.ties == "efron")
        self._ridge = 0 if options.l2 == "auto" or frame.free.shape[1] else options.l2

    def ordered(self, x: Tensor) -> Tensor:
        return self._sets.order.apply(x)

    def unordered(self, x: Tensor) -> Tensor:
        return self._sets.order.undo(x)

    def marks(self, masks: Masks) -> Tensor:
        return self._sets.marks(masks)

    async def identifiable(self, x: Tensor) -> Tensor:
        return await self._sets.centred(x)

    def outcome_counts(self, cases: Tensor, patients: Tensor | Array) -> Tensor:
        return cases[None]

    def start(self, columns: Tensor) -> Tensor:
        return constant(engine_of(columns), np.zeros(columns.shape[1]), fixed(POINT_BITS))

    async def totals(self, columns: Tensor, points: Tensor, masks: Masks, rough: bool) -> Totals:
        async def of_fits(fits: slice) -> tuple[Tensor, ...]:
            scores = matmul_to(columns, points[fits].T, BASIS_BITS + POINT_BITS)
            hazards = await self._hazards(scores, masks[fits].T)
            increments, (loss, outside) = _increments(hazards), _loss(hazards)
            expected = self._expected(hazards, increments, _EXPECTED_BITS)
            gradient = matmul_to((expected - hazards.members.events).T, columns, _EXPECTED_BITS + BASIS_BITS)
            means = await self._means(columns, hazards, increments)
            spread = short_product(expected.T[:, None], columns.T, BASIS_BITS)
            moments = matmul_to(spread, columns, 2 * BASIS_BITS)
            return loss, gradient, moments - matmul_to(mirrored(means), means, 2 * BASIS_BITS), outside

        every = broadcast_to(columns, (len(points), *columns.shape))
        loss, gradient, hessian, outside = await in_blocks(of_fits, every, 0, _BATCH_VALUES)
        return Totals(loss, gradient, hessian, outside)

    async def loss_at(self, scores: Tensor, masks: Masks) -> Tensor:
        losses, outside = _loss(await self._hazards(scores, masks))
        self._faults.note_if_first(Fault.SEPARATION, outside)
        return losses[0]

    async def slopes(self, scores: Tensor, training: Masks, *, in_full: bool) -> Slopes:
        sets, samples, fits = scores.shape

        def by_set(x: Tensor) -> Tensor:
            return transpose(self.unordered(x).reshape(samples, sets, fits), (1, 0, 2))

        hazards = await self._hazards(self.ordered(_columns(scores)), _mask_columns(training))
        expected = self._expected(hazards, _increments(hazards), RESIDUAL_BITS)
        residuals = by_set(expected - hazards.members.events)
        if not in_full:
            return Slopes(residuals)
        return Slopes(residuals, by_set(expected), _outside(hazards).reshape(sets, fits))

    async def held_out(self, scores: Tensor, training: Masks, held_out: Masks) -> Tensor:
        """What the held-out samples add to the loss of the others, as in glmnet's grouped deviance."""
        by_time = self.ordered(_columns(scores))
        whole, outside = _loss(await self._hazards(by_time, _mask_columns(training | held_out)))
        trained, also_outside = _loss(await self._hazards(by_time, _mask_columns(training)))
        added = where(outside | also_outside, _HOPELESS, whole - trained)
        return added.reshape(len(scores), -1).sum(1)

    async def measures(self, fitted: Fitted, monitor: Monitor) -> dict[str, Tensor]:
        results = {"log_likelihood": as_words(multiply_to(fitted.loss, -LIKELIHOOD_STEPS, 0))}
        await monitor.advance("measuring concordance", {}, 0)
        results["concordance"] = concordance(self._sets, fitted.scores, self._ridge)
        if fitted.held_out is not None:
            await monitor.advance("validating", {}, 0)  # one sort at a time in memory
            results["cv_concordance"] = concordance(self._sets, fitted.held_out, self._ridge)
        return results

    async def _hazards(self, scores: Tensor, masks: Masks) -> _Hazards:
        members = await self._sets.members(masks)
        risks, capped = await by_rows(bounded_exp, scores, members.marks)
        sums = self._sets.at_risk(risks, members.fractions)
        parts = await by_rows(lambda x: divisor(x, _LEAST_WORD, _TOP_WORD, _HAZARD_BITS), sums)
        return _Hazards(scores, members, split(risks), capped, Divisor(*parts))

    def _expected(self, hazards: _Hazards, increments: _Increments, fraction_bits: int) -> Tensor:
        cumulative = self._sets.endured(increments.whole, increments.fractional)
        return product_of_sums(hazards.risks, split(cumulative), fraction_bits)

    async def _means(self, columns: Tensor, hazards: _Hazards, increments: _Increments) -> Tensor:
        """Fits × samples × terms."""
        risks = [limb[..., None] for limb in hazards.risks]
        units, inverses = hazards.denominators.unit[..., None], increments.inverses[..., None]
        fractions = None if hazards.members.fractions is None else hazards.members.fractions[..., None]

        async def of_terms(terms: slice) -> list[Tensor]:
            weighted = product_of_sums(risks, [columns[:, None, terms]], _WEIGHTED_BITS)
            shares = multiply_to(self._sets.at_risk(weighted, fractions), units, BASIS_BITS + 2)
            return [short_product(shares, inverses, BASIS_BITS)]

        every = broadcast_to(columns[:, None], (*hazards.scores.shape, columns.shape[1]))
        [means] = await in_blocks(of_terms, every, 2, _BLOCK_VALUES)
        return transpose(means, (1, 0, 2))


def _increments(hazards: _Hazards) -> _Increments:
    denominators, fractions = hazards.denominators, hazards.members.fractions
    inverses = denominators.inverse(hazards.members.events)
    whole = denominators.reciprocal(inverses)
    if fractions is None:
        return _Increments(inverses, whole, None)
    return _Increments(
        inverses, whole, denominators.reciprocal(multiply_to(inverses, fractions, scale_of(inverses)))
    )


def _loss(hazards: _Hazards) -> tuple[Tensor, Tensor]:
    """For each fit, and whether its scores are out of range."""
    terms = hazards.denominators.logarithm() - rescale(hazards.scores, _SCORE_BITS)
    loss, outside = rescale(column_products(hazards.members.events, terms), FRACTION_BITS), _outside(hazards)
    return where(outside, _HOPELESS, loss), outside


def _outside(hazards: _Hazards) -> Tensor:
    too_large = hazards.capped.sum(0) + (hazards.risks.high.sum(0) >= _MOST_TOTAL_RISK)
    return too_large + column_products(hazards.members.events, 1 - hazards.denominators.found) > 0


def _columns(scores: Tensor) -> Tensor:
    """Training sets × samples × fits, as samples × all fits."""
    return transpose(scores, (1, 0, 2)).reshape(scores.shape[1], -1)


def _mask_columns(masks: Masks) -> Masks:
    return masks.transpose(1, 0, 2).reshape(masks.shape[1], -1)
