"""What the two forms of gradient descent have in common.

A descent trains a stack of models with one batch size, so that folds share one sigmoid and one
truncation a step. It keeps its matrices as points (see `to_point`), which halves both the memory and
the work of a step. A run of steps is one protocol, so the scheduler's cost is paid once for all.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from aby3async._analyses.columns.precision import FEATURE_BITS
from aby3async._analyses.descent.precision import COMPARISON_BITS, extra_bits
from aby3async._analyses.descent.recipe import Recipe
from aby3async._analyses.validation.order import Batches
from aby3async._protocols.products import DOUBLING_BITS, point_product_term, to_point
from aby3async._protocols.shares import Shares
from aby3async._protocols.sharing import reshare
from aby3async._protocols.thresholds import Pieces, piecewise_cost
from aby3async._ring import panels
from aby3async._ring.words import Floats, Words, encode
from aby3async._runtime.rounds import Context, Steps
from aby3async._sigmoids import SIGMOIDS
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import effort_of, engine_of, interactive, scale_of, word_encoding
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.piecewise import linear_pieces, sigmoid
from aby3async._tensor.ops.products import column_products
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.ops.shortening import shortened
from aby3async._tensor.tensor import Tensor

_COARSE_SHIFT = 44  # leaves 20 bits, whose squares can be summed over any batch
_SCORE_LIMIT = 2**61


class Descent(ABC):
    """Give it the rows, flush, `begin`, flush, and then `advance` until the recipe's last step.

    The labels, the class weights and the state have a row for each model.
    """

    form: str
    state: Tensor
    _data: Words
    """In `panels`, with a layer for each model. More rows and columns may follow."""
    spare_bits = 0
    """Those that `add_rows` expects: see `shorten`."""

    def __init__(self, labels: Tensor, class_weights: Tensor | None, features: int, recipe: Recipe) -> None:
        self._engine = engine_of(labels)
        self._labels = labels
        self._class_weights = class_weights
        self._features = features
        self._recipe = recipe
        self._extra_bits = extra_bits(recipe)
        self._models, samples = labels.shape
        self._batches = Batches(samples, min(recipe.batch_size, samples))
        self._unchecked: list[tuple[Words, Floats]] = []

    @abstractmethod
    def add_rows(self, model: int, rows: slice, x: Tensor) -> None:
        """Some of a model's training rows, with `FEATURE_BITS`."""

    @abstractmethod
    def begin(self) -> None:
        """Completes the matrices."""

    @abstractmethod
    def weights(self) -> tuple[Tensor, Tensor]:
        """Each model's weights, with `WEIGHT_BITS` and the extra bits, and its intercept."""

    @abstractmethod
    def scores(self) -> Tensor:
        """The first model's, for its training rows. 1 round."""

    @abstractmethod
    def _steps(self, context: Context, state: Shares, steps: range, scores: Words) -> Steps[Shares]:
        """Returns the new state, and writes each step's terms of the scores into `scores`."""

    def saved_state(self, model: int) -> Tensor:
        """For a checkpoint."""
        return self.state[model]

    def restore(self, states: Sequence[Tensor]) -> None:
        """Each model's `saved_state`."""
        self.state = stack(states)

    def _scales(self, steps: range) -> Floats:
        """What each step's scores must be multiplied by to be the true ones."""
        return np.ones(len(steps))

    @property
    def unchecked(self) -> int:
        """How many scores await `overflowed`."""
        return sum(scores.size for scores, _ in self._unchecked)

    def advance(self, steps: range) -> None:
        """Registers the steps."""
        scores = np.empty((len(steps), self._models, self._batches.size), np.uint64)
        cost = piecewise_cost(self._recipe.sigmoid - 1)
        self.state = interactive(
            f"{self.form}_descent",
            lambda context, state: self._steps(context, state, steps, scores),
            [self.state],
            self.state.shape,
            word_encoding(self.state),
            public=(steps, self._recipe),
            effort=self._batches.size * self.state.size // 2 + effort_of(cost, scores.shape[1:]),
        )
        self._unchecked.append((scores, self._scales(steps)))

    def errors(self, scores: Tensor) -> Tensor:
        """C·(σ − y), for the first model's `scores`. 5 rounds."""
        errors = sigmoid(scores, self._recipe.sigmoid) - self._labels[0]
        return errors if self._class_weights is None else errors * self._class_weights[0]

    def column_sums(self, factors: Tensor) -> Tensor:
        """The sum of the first model's training rows, each times its factor. 2 rounds."""
        return self._sums_of_rows(factors[None], FEATURE_BITS)[0]

    def _sums_of_rows(self, factors: Tensor, fraction_bits: int) -> Tensor:
        """`factors` has a row for each of the first few models."""
        data = self._data[: len(factors), :, : self._batches.rows]

        def term(party: int, shares: Shares) -> Words:
            products = point_product_term(party, to_point(party, shares), data, panels.row_sums)
            return products[:, : self._features] << self.spare_bits

        scales = scale_of(factors) + FEATURE_BITS + DOUBLING_BITS + self.spare_bits, fraction_bits
        return shortened("row_sums", term, [factors], (len(data), self._features), scales, work=data.size)

    def _times_state(self, matrices: Words, matrix_bits: int) -> Tensor:
        """The first model's panels of points times its state, for each of its training rows."""
        rows = self._batches.rows
        matrix = matrices[:1, :, :rows]

        def multiply(context: Context, state: Shares) -> Steps[Shares]:
            term = point_product_term(context.id, matrix, to_point(context.id, state)[None], panels.row_dots)
            return reshare(context, term[0])

        encoding = fixed(matrix_bits + scale_of(self.state) + DOUBLING_BITS)
        return interactive("scores", multiply, [self.state[0]], (rows,), encoding, effort=matrix.size)

    def overflowed(self) -> Tensor:
        """A bit for each step and model whose scores have a norm of 2^61 or more, as words.

        Scores go wrong from 2^62 on. One that wrapped past 2^64 lands anywhere, and so escapes
        notice with a chance of at most 1/3, which shrinks with every other score that is large.

        It covers the steps since the last call, which must have run. Beside further steps it adds no round.
        """
        scores, scales = map(np.concatenate, zip(*self._unchecked, strict=True))
        self._unchecked = []
        scale = _COARSE_SHIFT, 0
        coarse = as_words(shortened("score_check", lambda *_: scores.T, [self.state], scores.T.shape, scale))
        limits = ((_SCORE_LIMIT >> _COARSE_SHIFT) / scales) ** 2
        too_large: Tensor = column_products(coarse, coarse) >= limits.astype(np.int64)
        return too_large

    def _rates(self, steps: range) -> Floats:
        return np.array([self._recipe.rate(step) for step in steps])

    def _sigmoids(self, score_bits: int, output_bits: int, gains: Floats, scales: Floats) -> list[Pieces]:
        """For each gain and scale, the function gain·σ(scale·score)."""
        breakpoints, lines = SIGMOIDS[self._recipe.sigmoid]
        edges = encode(np.array(breakpoints)[:, None] / scales[:, None, None], score_bits)
        factors = np.stack([gains, gains * scales], axis=-1)[:, None]
        _, slopes, offsets, _ = linear_pieces(edges[0, :, 0], factors * lines, score_bits, output_bits)
        width = 64 - score_bits + COMPARISON_BITS + self._extra_bits
        return [Pieces(edges[row], slopes.row(row), offsets[row], width) for row in range(len(gains))]
