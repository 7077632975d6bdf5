"""The same descent in its Gram form, in three rounds a step.

With C the class weights, the weights are always w = XᵀCα for some α with an entry for each
sample, and the intercept is b = ΣCα + β. So the scores are (XXᵀ + 1)Cα + β, and a step is

    (α, β) ← (1 − ηλ)·(α, β)
    α ← α − (η/B)·(σ − y), on the batch's entries only
    β ← β + ηλ·b, which spares the intercept the penalty

The first line is put off: the state is held over a public scale, which shrinks in its place until
it has lost a quarter. That scale and η/B go into the sigmoid's pieces. The last line does not depend
on the sigmoid, so it is truncated in the same rounds. No step touches or sends anything as long as
a row of X.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.precision import FEATURE_BITS, WEIGHT_BITS
from aby3async._analyses.descent import kernel
from aby3async._analyses.descent.descent import Descent
from aby3async._analyses.descent.precision import extra_bits, reach
from aby3async._analyses.descent.recipe import Recipe
from aby3async._analyses.validation.order import Batches
from aby3async._protocols.products import DOUBLING_BITS, point_product_term, to_point
from aby3async._protocols.shares import Shares
from aby3async._protocols.thresholds import piecewise_linear
from aby3async._protocols.truncation import truncate
from aby3async._ring.kernels import matmul
from aby3async._ring.ratio import Ratio
from aby3async._ring.words import Floats, Words, encode
from aby3async._runtime.rounds import Context, Steps, together
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.points import store, store_points
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.ops.shortening import short_product
from aby3async._tensor.tensor import Tensor

_PRODUCT_BITS = 39  # of the kernel and α together
_DUAL_BITS = 28  # of Cα, when the weights are made
_LEAST_STEP_BITS = 12
_LEAST_SCALE = 0.75
_MAX_REACH = 64
_MAX_SAMPLES = 2048

# Nanoseconds for the choice of form. A round is priced between loopback and a wide-area link.
_ROUND, _MULTIPLICATION, _TRUNCATION = 1_000_000, 0.6, 60


def suits(samples: int, features: int, recipe: Recipe) -> bool:
    """Whether this form is cheaper than the primal one, and as precise. All of it is public."""
    batch, steps = min(recipe.batch_size, samples), recipe.iterations
    last_step = (
        recipe.rate(steps - 1) / batch * 2 ** (_PRODUCT_BITS - _kernel_bits(features) + extra_bits(recipe))
    )
    in_range = (
        recipe.scale == "standard" and reach(recipe) <= _MAX_REACH and samples * features <= kernel.MAX_VALUES
    )
    if not in_range or samples > _MAX_SAMPLES or last_step < 2**_LEAST_STEP_BITS:
        return False
    primal_step = 5 * _ROUND + features * (2 * batch * _MULTIPLICATION + _TRUNCATION)
    gram_step = 3 * _ROUND + samples * batch * _MULTIPLICATION
    primal_start = samples * features * _TRUNCATION * (recipe.class_weight == "balanced")
    gram_start = samples**2 * (features * _MULTIPLICATION / 2 + 2 * _TRUNCATION)
    return gram_start + steps * gram_step < primal_start + steps * primal_step


def spare_bits(samples: int, features: int, recipe: Recipe) -> int:
    """Those of the kernel, if the weights cannot outgrow what they would leave."""
    bits = kernel.spare_bits(samples, features)
    # By Cauchy and Schwarz: a column's norm is √N, and that of the class weights is below N/√2.
    gradient = samples**1.5 / math.sqrt(2) / min(recipe.batch_size, samples)
    room = 2.0 ** (62 - _DUAL_BITS - extra_bits(recipe) - FEATURE_BITS - DOUBLING_BITS - bits)
    return bits if recipe.rate(0) * recipe.l2 <= 1 and reach(recipe) * gradient < 0.9 * room else 0


class _Scales(NamedTuple):
    """For each step: the state's scale before it, the same times 1 − ηλ, and the scale after it."""

    before: Floats
    shrunk: Floats
    after: Floats


class GramDescent(Descent):
    """A model's state is α, then β, which meets a column of ones in the kernel.

    `sizes` are the models' numbers of rows, from the batch size up. Entries beyond those weigh nothing.
    """

    form = "gram"

    def __init__(
        self,
        labels: Tensor,
        class_weights: Tensor | None,
        features: int,
        recipe: Recipe,
        sizes: Sequence[int] = (),
    ) -> None:
        super().__init__(labels, class_weights, features, recipe)
        models, samples = labels.shape
        if class_weights is None:
            class_weights = constant(self._engine, np.ones(labels.shape), fixed(FEATURE_BITS))
        self._sizes = np.array(sizes or [samples] * models)
        rounded_rows = max(Batches(size, self._batches.size).padded_rows for size in self._sizes)
        self._samples = np.arange(rounded_rows) % self._sizes[:, None]
        """By model, the sample in each row of the kernel. Every batch is then one slice."""
        self.spare_bits = spare_bits(samples, features, recipe)
        self._sample_weights = class_weights * (np.arange(samples) < self._sizes[:, None])
        self._kernel_bits = _kernel_bits(features)
        self._alpha_bits = _PRODUCT_BITS - self._kernel_bits + self._extra_bits
        self._data = np.zeros((models, 1, samples, features), np.uint64)  # one panel, for `row_products`
        self._kernel = np.zeros((*self._samples.shape, samples + 1), np.uint64)
        self._intercept_row = np.empty((models, 1, samples + 1), np.uint64)
        self._label_shares = np.empty((2, *self._samples.shape), np.uint64)
        self.state = constant(self._engine, np.zeros((models, samples + 1)), fixed(self._alpha_bits))

    def add_rows(self, model: int, rows: slice, x: Tensor) -> None:
        store_points(x, self._data[model, 0, rows], self.spare_bits)

    def begin(self) -> None:
        product_bits = min(self._kernel_bits + 8, FEATURE_BITS)
        for model, size in enumerate(self._sizes):
            weights = self._sample_weights[model, :size]
            products = kernel.row_products(
                weights, self._data[model, 0, :size], self.spare_bits, product_bits
            )
            weighted = short_product(products + 1, weights, self._kernel_bits)
            store_points(weighted[self._samples[model]], self._kernel[model, :, :size])
        store_points(constant(self._engine, [1.0], fixed(self._kernel_bits)), self._kernel[..., -1:])
        ones = constant(self._engine, np.ones((self._models, 1)), fixed(FEATURE_BITS))
        store_points(concatenate([self._sample_weights, ones], axis=1), self._intercept_row[:, 0])

        def store_labels(labels: Shares) -> None:
            self._label_shares[:] = labels

        labels = self._labels[np.arange(self._models)[:, None], self._samples]
        store(labels, store_labels)

    def weights(self) -> tuple[Tensor, Tensor]:
        dual_bits, weight_bits = _DUAL_BITS + self._extra_bits, WEIGHT_BITS + self._extra_bits
        dual = multiply_to(self.state[:, :-1], self._sample_weights, dual_bits)
        return self._sums_of_rows(dual, weight_bits), rescale(dual.sum(1) + self.state[:, -1], weight_bits)

    def scores(self) -> Tensor:
        return self._times_state(self._kernel[:, None], self._kernel_bits)

    def saved_state(self, model: int) -> Tensor:
        return self.state[model, np.append(np.arange(self._sizes[model]), -1)]

    def restore(self, states: Sequence[Tensor]) -> None:
        entries = np.arange(self.state.shape[1])
        super().restore([state[np.minimum(entries, len(state) - 1)] for state in states])

    def _scales(self, steps: range) -> Floats:
        return self._schedule(steps).before

    def _schedule(self, steps: range) -> _Scales:
        """A run of steps starts and ends at the scale 1, so a checkpoint holds the true state."""
        rows, scale = [], 1.0
        for step in steps:
            shrunk = scale * (1 - self._recipe.rate(step) * self._recipe.l2)
            rows.append((scale, shrunk, shrunk if shrunk >= _LEAST_SCALE and step != steps[-1] else 1.0))
            scale = rows[-1][-1]
        return _Scales(*np.transpose(rows))

    def _steps(self, context: Context, state: Shares, steps: range, scores: Words) -> Steps[Shares]:
        party, rates, size = context.id, self._rates(steps), self._batches.size
        before, shrunk, after = self._schedule(steps)
        gains = rates / size / after
        sigmoids = self._sigmoids(
            self._kernel_bits + self._alpha_bits + DOUBLING_BITS, self._alpha_bits, gains, before
        )
        label_gains = encode(gains, self._alpha_bits)
        refunds = Ratio.of(
            (rates * self._recipe.l2 * before / after)[:, None] * 2.0 ** -(FEATURE_BITS + DOUBLING_BITS)
        )
        starts = np.array(steps)[:, None] * size % self._sizes
        batches = np.arange(self._models)[:, None], starts[..., None] + np.arange(size)
        labels = label_gains[:, None] * self._label_shares[:, *batches].reshape(2, len(steps), -1)
        entries = (self._samples[batches] + batches[0] * state.first.shape[1]).reshape(len(steps), -1)
        both = np.stack(state)
        for row in range(len(steps)):
            point = to_point(party, Shares(both[0], both[1]))
            for model, start in enumerate(starts[row].tolist()):
                batch = self._kernel[model, start : start + size]
                scores[row, model] = point_product_term(party, batch, point[model], matmul)
            intercepts = point_product_term(party, self._intercept_row, point[..., None], matmul)
            protocols = [
                piecewise_linear(context, scores[row].ravel(), sigmoids[row]),
                truncate(context, intercepts.ravel(), refunds.row(row)),
            ]
            if shrunk[row] != after[row]:
                protocols.append(truncate(context, Shares(*both.reshape(2, -1)), Ratio.of(shrunk[row])))
            predictions, refund, *rescaled = yield from together(*protocols)
            if rescaled:
                both = np.reshape(rescaled[0], both.shape)
            both[..., -1] += refund
            both.reshape(2, -1)[:, entries[row]] -= np.array(predictions) - labels[:, row]
        return Shares(*both)


def _kernel_bits(features: int) -> int:
    """The kernel's entries grow with the features, and α shrinks."""
    return min(max(21 - math.ceil(math.log2(features + 1)), 7), 11)
