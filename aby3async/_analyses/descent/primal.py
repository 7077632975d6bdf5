"""Gradient descent on the weights, in five rounds a step.

Three rounds give the sigmoid of the scores, and two truncate the update. The class weights are
multiplied into a second copy of the data once. L2 joins the gradient before its truncation, and
the step size is that truncation's ratio.
"""

import functools

import numpy as np

from aby3async._analyses.columns.precision import FEATURE_BITS, WEIGHT_BITS
from aby3async._analyses.descent.descent import Descent
from aby3async._analyses.descent.precision import ERROR_BITS
from aby3async._analyses.descent.recipe import Recipe
from aby3async._protocols.products import DOUBLING_BITS, point_product_term, to_point
from aby3async._protocols.shares import Shares, each
from aby3async._protocols.thresholds import piecewise_linear
from aby3async._protocols.truncation import truncate
from aby3async._ring import panels
from aby3async._ring.crew import Crew
from aby3async._ring.ratio import Ratio
from aby3async._ring.words import Words
from aby3async._runtime.rounds import Context, Steps, together
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.points import store, store_points
from aby3async._tensor.ops.shortening import short_product
from aby3async._tensor.tensor import Tensor

_GRADIENT_BITS = FEATURE_BITS + ERROR_BITS + DOUBLING_BITS
_MAX_PENALTY = 2**31  # times a weight, it still fits beside the gradient; a larger one is truncated apart


class PrimalDescent(Descent):
    """A model's state is its weights, then its intercept, which is the weight of a column of ones."""

    form = "primal"

    def __init__(
        self,
        labels: Tensor,
        class_weights: Tensor | None,
        features: int,
        recipe: Recipe,
        intercept: bool = True,
    ) -> None:
        super().__init__(labels, class_weights, features, recipe)
        self._weight_bits = WEIGHT_BITS + self._extra_bits
        width = features + intercept
        self._data = panels.zeros(self._models, self._batches.padded_rows, width)
        self._weighted_data = self._data if class_weights is None else np.zeros(self._data.shape, np.uint64)
        self._targets = np.empty((self._models, self._batches.padded_rows), np.uint64)
        self._penalised = np.tile(np.arange(width) < features, self._models)
        self.state = constant(self._engine, np.zeros((self._models, width)), fixed(self._weight_bits))

    def add_rows(self, model: int, rows: slice, x: Tensor) -> None:
        self._store_rows(x, self._data[model], rows)
        if self._class_weights is not None:
            weighted = short_product(x, self._class_weights[model, rows, None], FEATURE_BITS)
            self._store_rows(weighted, self._weighted_data[model], rows)

    def begin(self) -> None:
        padding = self._batches.padding()
        if self.state.shape[1] > self._features:
            one = constant(self._engine, [1.0], fixed(FEATURE_BITS))
            store_points(one, panels.column(self._data, self._features))
            if self._class_weights is not None:
                store_points(
                    self._class_weights[:, padding], panels.column(self._weighted_data, self._features)
                )
        store_points(rescale(self._labels, ERROR_BITS)[:, padding], self._targets)

    def weights(self) -> tuple[Tensor, Tensor]:
        return self.state[:, : self._features], self.state[:, self._features :].sum(1)

    def scores(self) -> Tensor:
        return self._times_state(self._data, FEATURE_BITS)

    def _steps(self, context: Context, state: Shares, steps: range, scores: Words) -> Steps[Shares]:
        with Crew() as crew:
            return (yield from self._steps_with(crew, context, state, steps, scores))

    def _steps_with(
        self, crew: Crew, context: Context, state: Shares, steps: range, scores: Words
    ) -> Steps[Shares]:
        row_dots, row_sums = (functools.partial(f, crew=crew) for f in (panels.row_dots, panels.row_sums))
        party, shape = context.id, state.first.shape
        weights = Shares(state.first.ravel(), state.second.ravel())
        [sigmoid] = self._sigmoids(
            FEATURE_BITS + self._weight_bits + DOUBLING_BITS, ERROR_BITS, *np.ones((2, 1))
        )
        per_sample = self._rates(steps)[:, None] / self._batches.size
        step_sizes = Ratio.of(per_sample * 2.0 ** (self._weight_bits - _GRADIENT_BITS))
        penalty = round(self._recipe.l2 * self._batches.size * 2 ** (_GRADIENT_BITS - self._weight_bits))
        penalties = self._penalised * np.uint64(penalty)
        for row, step in enumerate(steps):
            batch = self._batches.at(step)
            points = to_point(party, weights).reshape(shape)
            scores[row] = point_product_term(party, self._data[:, :, batch], points, row_dots)
            predictions = yield from piecewise_linear(context, scores[row].ravel(), sigmoid)
            errors = to_point(party, predictions).reshape(self._models, -1) - self._targets[:, batch]
            sums = point_product_term(party, errors, self._weighted_data[:, :, batch], row_sums)
            gradient = sums[:, : shape[1]].ravel()
            if penalty > _MAX_PENALTY:
                shrinkage = Ratio.of(self._penalised * (self._recipe.rate(step) * self._recipe.l2))
                both = truncate(context, gradient, step_sizes.row(row)), truncate(context, weights, shrinkage)
                update = each(np.add, *(yield from together(*both)))
            else:
                if penalty:
                    gradient += penalties * weights.first
                update = yield from truncate(context, gradient, step_sizes.row(row))
            weights = Shares(weights.first - update.first, weights.second - update.second)
        return weights

    def _store_rows(self, x: Tensor, layer: Words, rows: slice) -> None:
        """The first rows also go after the last, so that every batch is one slice."""

        def write(shares: Shares) -> None:
            points, again = to_point(self._engine.id, shares), layer[:, self._batches.rows :][:, rows]
            panels.fill(layer[:, rows], points)
            panels.fill(again, points[: again.shape[1]])

        store(x, write)
