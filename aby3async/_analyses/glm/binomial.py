"""Logistic regression. With p = σ(score):

loss = −y·log p − (1 − y)·log(1 − p)     residual = p − y     variance = p·(1 − p)
"""

import numpy as np

from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.frame.frame import Frame
from aby3async._analyses.glm.options import GlmOptions
from aby3async._analyses.regression.family import MANY_ROWS, Fitted
from aby3async._analyses.regression.rowwise import Pointwise, RowwiseFamily
from aby3async._analyses.solvers.basis import BASIS_BITS
from aby3async._analyses.solvers.forms import RESIDUAL_BITS
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.newton import POINT_BITS
from aby3async._analyses.validation.folds import Folds
from aby3async._analyses.validation.ranking import Ranking, brier
from aby3async._analyses.validation.rates import rates
from aby3async._ring.words import FRACTION_BITS, Array
from aby3async._tensor.core.graph import Cost, constant, engine_of
from aby3async._tensor.ops import order
from aby3async._tensor.ops.compare import where
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.logistic import HARMONICS, Logistic
from aby3async._tensor.ops.products import matmul_to, multiply_to
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.tensor import Tensor

_VARIANCE_BITS = 28
_FEW_HARMONICS, _ROUGH_HARMONICS = 24, 16
# The first is the working response from which R's glm starts. Beyond the last, a small group could overshoot.
_FIRST_SCORES = np.array([2.43, 3.2, 4.2])
_SAMPLED_ROWS = 1024


class Binomial(RowwiseFamily):
    curvature = most_curvature = 1 / 4
    row_words, slope_cost, rough_error = 64, Cost(rounds=5, bytes=650), 1e-5

    def __init__(self, frame: Frame, folds: Folds, options: GlmOptions) -> None:
        y, weights, self._floor = folds.labels, folds.weights, frame.floors.count
        self._folds, self._guarded_rows = folds, frame.guarded.rows
        super().__init__(y, weights, _balanced(y, weights) if options.class_weight == "balanced" else None)

    def at(self, scores: Tensor, y: Tensor, *, rough: bool = False) -> Pointwise:
        curve = logistic_of(
            scores, harmonics=_ROUGH_HARMONICS if rough else HARMONICS, variances=True, losses=True
        )
        return Pointwise(
            curve.losses(y), curve.probabilities(RESIDUAL_BITS) - y, curve.variances(_VARIANCE_BITS)
        )

    def loss(self, scores: Tensor, y: Tensor) -> Tensor:
        return logistic_of(scores, losses=True).losses(y)

    def residual(self, scores: Tensor, y: Tensor) -> Tensor:
        return logistic_of(scores, harmonics=_FEW_HARMONICS).probabilities(RESIDUAL_BITS) - y

    def outcome_counts(self, cases: Tensor, patients: Tensor | Array) -> Tensor:
        return stack([cases, -cases + patients])

    def start(self, columns: Tensor) -> Tensor:
        """The first step, which needs no logistic function in an orthonormal basis.

        A strong model lies well beyond it. With many rows, a sample of them picks its length, which
        spares a step or two on all.
        """
        sums = matmul_to(self.weighted(2 * self.y - 1, slice(None)), columns, BASIS_BITS)
        points = multiply_to(sums, _FIRST_SCORES[:, None] / len(columns), POINT_BITS)
        if len(columns) < MANY_ROWS:
            return points[0]
        rows = slice(None, None, len(columns) // _SAMPLED_ROWS)
        scores = matmul_to(points, columns[rows].T, self.score_bits)
        curve = logistic_of(scores, harmonics=_ROUGH_HARMONICS, losses=True)
        losses = self.weighted(curve.losses(self.y[rows]), rows)
        return (order.argmin(losses.sum(1)) == np.arange(len(points))) @ points

    async def measures(self, fitted: Fitted, monitor: Monitor) -> dict[str, Tensor]:
        results, scores = {"deviance": rescale(2 * fitted.loss, FRACTION_BITS)}, fitted.held_out
        if scores is None:
            return results
        risks = await self.each_row(lambda part, _: logistic_of(part).probabilities(FRACTION_BITS), scores)
        ranking = Ranking(scores, self.y, self.weights)
        results["auc"] = ranking.auc()
        results["brier"] = brier(risks, self.y, self.weights)
        results["rates"] = rates(scores > 0, self.y, self.weights)
        await monitor.advance("validating", {}, 0)  # one sort at a time in memory
        return results | ranking.calibration(risks, self._floor, self._guarded_marks())._asdict()

    def _guarded_marks(self) -> Tensor | None:
        if self._guarded_rows is None:
            return None
        marks = np.isin(np.arange(len(self.y)), self._guarded_rows).astype(np.int64)
        return self._folds.arrange(constant(engine_of(self.y), marks))


def logistic_of(
    scores: Tensor, *, harmonics: int = HARMONICS, variances: bool = False, losses: bool = False
) -> Logistic:
    return Logistic(scores, harmonics=harmonics, cheap=True, variances=variances, losses=losses)


def _balanced(y: Tensor, weights: RowWeights) -> tuple[Tensor, Tensor]:
    """Weights that give both classes the same total, of which the larger is 1, and their mean."""
    cases = y.sum()
    controls = -cases + weights.count.value
    few_cases = cases < controls
    minority = where(few_cases, cases, controls)
    ratio = minority / (cases + controls - minority)
    in_minority = few_cases * (2 * y - 1) + 1 - y
    return ratio + in_minority * (1 - ratio), weights.count.mean(2 * minority, FRACTION_BITS, below=2)
