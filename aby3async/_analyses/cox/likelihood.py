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

from aby3async._analyses.cox.risk_sets import Members, RiskSets
from aby3async._analyses.solvers.basis import BASIS_BITS
from aby3async._analyses.solvers.newton import GRADIENT_BITS, Derivatives
from aby3async._analyses.solvers.proximal import with_weak_prior
from aby3async._analyses.validation.folds import Masks
from aby3async._ring.words import FRACTION_BITS, encode
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.blocks import by_rows, in_blocks
from aby3async._tensor.ops.bounded import SCORE_BITS, bounded_exp, reciprocal_between
from aby3async._tensor.ops.compare import at_least, where
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.exponential import fine_log
from aby3async._tensor.ops.limbs import split
from aby3async._tensor.ops.products import column_products, matmul_to, multiply_to, product_of_sums
from aby3async._tensor.ops.shape import broadcast_to, transpose
from aby3async._tensor.ops.whitening import MATRIX_BITS, mirrored
from aby3async._tensor.tensor import Tensor

_LEAST_WORD, _TOP_WORD = 13, 58  # a denominator is from 2^-17 to 2^28
_MOST_TOTAL_RISK = 2**28 - 2**19  # less what rounding may hide
_HAZARD_BITS = 40
_RESIDUAL_BITS = 24  # what the penalised solver takes
_EXPECTED_BITS = 22
_WEIGHTED_BITS = 24  # of risks times columns: their sum fits a word
_MOST_LIGHTENING = 0.6
_HOPELESS = 2.0**30  # the loss of scores that are out of range

_SHRINKINGS = 7
_NORM_BITS = 12
_BLOCK_VALUES = 1 << 19  # of samples × fits × terms, in the running sums
_BATCH_VALUES = 1 << 22  # and in all
_KEPT_MEMBERS = 2


class _Hazards(NamedTuple):
    """At some scores. Each tensor is sorted samples × fits."""

    scores: Tensor
    members: Members
    risks: tuple[Tensor, Tensor]
    """As `limbs`."""
    capped: Tensor
    denominators: Tensor


class _Increments(NamedTuple):
    found: Tensor
    """Whether the denominator was large enough to divide by."""
    whole: Tensor
    """1/D at an event, and 0 elsewhere."""
    fractional: Tensor | None = None


class PartialLikelihood:
    """For scores that are centred. It is also the `Loss` of the penalised solver.

    Masks refer to the rows as they were before the sort by time.
    """

    curvature = 1.5
    """No true bound exists: a sample's curvature is its expected events, which grow with the share of
    events. So `mean_weight` lightens the loss where that share is high, which shortens the steps. A fit
    whose steps are still too long does not converge, and is refused."""

    _latest: tuple[_Hazards, _Increments]

    def __init__(self, sets: RiskSets) -> None:
        self._sets = sets
        self._known: dict[bytes, Members] = {}
        self._weight = 1 - sets.events.sum() * (_MOST_LIGHTENING / len(sets.events))
        self.mean_weight: Tensor | None = self._weight

    async def derivatives(self, columns: Tensor, masks: Masks, points: Tensor) -> tuple[Tensor, ...]:
        """For sorted columns of a basis, and a row of masks for each point.

        Each point gets its loss, its gradient, its Hessian, and whether its scores are out of range.
        """

        async def of_fits(fits: slice) -> tuple[Tensor, ...]:
            hazards = await self._hazards(matmul_to(columns, points[fits].T, SCORE_BITS), masks[fits].T)
            increments = await self._increments(hazards)
            loss, outside = await self._loss(hazards, increments)
            expected = self._expected(hazards, increments, _EXPECTED_BITS)
            gradient = matmul_to((expected - hazards.members.events).T, columns, _EXPECTED_BITS + BASIS_BITS)
            means = await self._means(columns, hazards, increments)
            spread = multiply_to(expected.T[:, None], columns.T, BASIS_BITS)
            moments = matmul_to(spread, columns, 2 * BASIS_BITS)
            return loss, gradient, moments - matmul_to(mirrored(means), means, 2 * BASIS_BITS), outside

        every = broadcast_to(columns, (len(points), *columns.shape))
        return tuple(await in_blocks(of_fits, every, 0, _BATCH_VALUES))

    async def losses(self, scores: Tensor, masks: Masks) -> tuple[Tensor, Tensor]:
        """For unsorted samples × fits: the losses, and whether the scores are out of range."""
        hazards = await self._hazards(self._sets.order.apply(rescale(scores, SCORE_BITS)), masks)
        return await self._loss(hazards, await self._increments(hazards))

    async def residuals(self, scores: Tensor, training: Masks) -> Tensor:
        (sets, samples, fits), masks = scores.shape, _mask_columns(training)
        order = self._sets.order
        hazards = await self._hazards(order.apply(rescale(_columns(scores), SCORE_BITS)), masks)
        marks, events, _ = hazards.members
        self._latest = hazards, await self._increments(hazards)
        excess = multiply_to(
            self._expected(*self._latest, _RESIDUAL_BITS) - events, self._weight, _RESIDUAL_BITS
        )
        # The likelihood ignores the intercept. This makes it keep the scores centred, and so in range.
        mean = multiply_to(column_products(hazards.scores, marks), 1 / masks.sum(axis=0), _RESIDUAL_BITS)
        residuals = order.undo(excess) + mean * masks.astype(np.int64)
        return transpose(residuals.reshape(samples, sets, fits), (1, 0, 2))

    def out_of_range(self) -> Tensor:
        return _outside(*self._latest).any()

    async def held_out(self, scores: Tensor, training: Masks, held_out: Masks) -> Tensor:
        """What the held-out samples add to the loss of the others, as in glmnet's grouped deviance."""
        whole, outside = await self.losses(_columns(scores), _mask_columns(training | held_out))
        trained, also_outside = await self.losses(_columns(scores), _mask_columns(training))
        added = where(outside | also_outside, _HOPELESS, whole - trained)
        return added.reshape(len(scores), -1).sum(1)

    async def _hazards(self, scores: Tensor, masks: Masks) -> _Hazards:
        key = np.packbits(masks).tobytes() + str(masks.shape).encode()
        members = self._known.pop(key, None) or await self._sets.members(masks)
        self._known = dict([*self._known.items(), (key, members)][-_KEPT_MEMBERS:])
        risks, capped = await by_rows(bounded_exp, scores, members.marks)
        return _Hazards(scores, members, split(risks), capped, self._sets.at_risk(risks, members.fractions))

    async def _increments(self, hazards: _Hazards) -> _Increments:
        def divide(denominators: Tensor, events: Tensor, *fractions: Tensor) -> list[Tensor]:
            inverse = reciprocal_between(denominators, _LEAST_WORD, _TOP_WORD)
            numerators = [events, *(events * each for each in fractions)]
            return [inverse.found, *(inverse.times(each).scaled(_HAZARD_BITS) for each in numerators)]

        _, events, fractions = hazards.members
        efron = () if fractions is None else (fractions,)
        return _Increments(*await by_rows(divide, hazards.denominators, events, *efron))

    def _expected(self, hazards: _Hazards, increments: _Increments, fraction_bits: int) -> Tensor:
        cumulative = self._sets.endured(increments.whole, increments.fractional)
        return product_of_sums(hazards.risks, split(cumulative), fraction_bits)

    async def _loss(self, hazards: _Hazards, increments: _Increments) -> tuple[Tensor, Tensor]:
        events = hazards.members.events
        [logarithms] = await by_rows(lambda x: [fine_log(x)], hazards.denominators)
        loss = rescale(column_products(events, logarithms - hazards.scores), FRACTION_BITS)
        outside = _outside(hazards, increments)
        return where(outside, _HOPELESS, loss), outside

    async def _means(self, columns: Tensor, hazards: _Hazards, increments: _Increments) -> Tensor:
        """Fits × samples × terms."""
        risks = [limb[..., None] for limb in hazards.risks]
        inverses = split(increments.whole[..., None])
        fractions = None if hazards.members.fractions is None else hazards.members.fractions[..., None]

        async def of_terms(terms: slice) -> list[Tensor]:
            weighted = product_of_sums(risks, [columns[:, None, terms]], _WEIGHTED_BITS)
            return [product_of_sums(split(self._sets.at_risk(weighted, fractions)), inverses, BASIS_BITS)]

        every = broadcast_to(columns[:, None], (*hazards.scores.shape, columns.shape[1]))
        [means] = await in_blocks(of_terms, every, 2, _BLOCK_VALUES)
        return transpose(means, (1, 0, 2))


class NewtonObjective:
    """The likelihood as `minimise` takes it, for a row of masks for each problem.

    That needs a public bound on the Hessian, and this one has none of any use. So where it is large, it
    and the gradient are divided by a secret power of four, which leaves the step as it is.
    """

    shrinkage: Tensor
    """For each problem, the square root of that factor at the last point."""

    def __init__(self, likelihood: PartialLikelihood, columns: Tensor, masks: Masks) -> None:
        self._likelihood, self._columns, self._masks = likelihood, columns, masks
        self.scale = 2.0 * len(columns)
        self.escapes = constant(engine_of(columns), np.zeros(len(masks), np.int64))
        """For each problem, how many points had scores out of range."""

    async def __call__(self, points: Tensor) -> Derivatives:
        loss, gradient, hessian, outside = await self._likelihood.derivatives(
            self._columns, self._masks, points
        )
        self.escapes += outside
        rough = multiply_to(hessian, 1 / self.scale, _NORM_BITS).reshape(len(points), -1).T
        found = Derivatives(
            loss,
            multiply_to(gradient, 1 / self.scale, GRADIENT_BITS),
            multiply_to(hessian, 1 / self.scale, MATRIX_BITS),
        )
        if not self._masks.all():
            found = with_weak_prior(found, points, len(self._columns), self.scale)
        # No eigenvalue exceeds the root of the sum of the squares.
        levels = np.arange(_SHRINKINGS)
        reached = at_least(column_products(rough, rough), encode(0.9 * 16.0**levels, 2 * _NORM_BITS))

        def power(bits: int) -> Tensor:
            words = 1 << bits * (_SHRINKINGS - np.arange(_SHRINKINGS + 1))
            return reinterpret(np.diff(words) @ reached + int(words[0]), fixed(bits * _SHRINKINGS))

        factor, self.shrinkage = power(2), power(1)
        return Derivatives(
            found.loss,
            multiply_to(found.gradient, factor[:, None], GRADIENT_BITS),
            multiply_to(found.hessian, factor[:, None, None], MATRIX_BITS),
        )


def _outside(hazards: _Hazards, increments: _Increments) -> Tensor:
    """A bit for each fit."""
    too_large = hazards.capped.sum(0) + (hazards.risks[0].sum(0) >= _MOST_TOTAL_RISK)
    return too_large + column_products(hazards.members.events, 1 - increments.found) > 0


def _columns(scores: Tensor) -> Tensor:
    """Training sets × samples × fits, as samples × all fits."""
    return transpose(scores, (1, 0, 2)).reshape(scores.shape[1], -1)


def _mask_columns(masks: Masks) -> Masks:
    return masks.transpose(1, 0, 2).reshape(masks.shape[1], -1)
