"""How well held-out scores predict, measured on shares. No score and no rank is opened.

Figures leave as whole numbers of coarse steps, so that their last digits carry nothing.
"""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.row_weights import Count, RowWeights
from aby3async._analyses.validation.rates import in_rate_steps
from aby3async._ring.words import FRACTION_BITS, Array, encode
from aby3async._tensor.core.encoding import FLOAT, fixed
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.compare import between, where
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.piecewise import evaluate_lines
from aby3async._tensor.ops.products import column_products, multiply_to
from aby3async._tensor.ops.ranking import sorting_order
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.ops.sorting import shuffle
from aby3async._tensor.tensor import Tensor

PROBABILITY_STEPS = 10_000
"""Of the Brier score, and of a group's mean prediction."""

SMALLEST_GROUP = 10
_MOST_GROUPS = 10
_STEP_BITS = 27  # times a mean probability in steps, these fit a word

TIE = 4
"""Units of a key: more than rounding moves a score."""


class Calibration(NamedTuple):
    """For groups of `group_sizes`, from the lowest scores to the highest."""

    predicted: Tensor
    """The mean probability, in `PROBABILITY_STEPS`."""
    cases: Tensor
    """−1 for the last groups, if too few rows were used to fill them."""


class Ranking:
    """Scores are told apart from 2^(2 − resolution_bits) on, and up to about ±2^range_bits."""

    def __init__(
        self,
        scores: Tensor,
        labels: Tensor,
        weights: RowWeights,
        *,
        resolution_bits: int = 18,
        range_bits: int = 9,
    ) -> None:
        self._labels, self._weights = labels, weights
        self._bits = resolution_bits + range_bits + 1
        self._keys = score_keys(scores, resolution_bits, self._bits)
        if weights.used is not None:  # the other rows rank last, where they move nobody
            self._keys = where(weights.used, self._keys, (1 << self._bits - 1) - 1)

    def auc(self) -> Tensor:
        """The area under the ROC curve in `RATE_STEPS`, rounded half up. A tie counts half.

        Rounding parts equal scores at random. So the cases are ranked once just above their ties and
        once just below, and the two counts are added.
        """
        labels, samples = self._labels, len(self._labels)
        keys = self._keys[:, None] + labels[:, None] * np.array([TIE, -TIE])
        ranked = sorting_order(keys, self._bits).apply(stack([labels, labels], axis=1))
        cases = labels.sum()
        twice_won = (ranked * np.arange(samples)[:, None]).sum() - cases * (cases - 1)
        return in_rate_steps(twice_won, 2 * cases * (-cases + self._weights.count.value))

    def calibration(self, probabilities: Tensor, smallest: int, guarded: Tensor | None = None) -> Calibration:
        """`guarded` marks the rows that are not the analyst's. There is no group if one has only a few."""
        count, groups = self._weights.count, int((group_sizes(self._weights.samples, smallest) > 0).sum())

        def sizes(samples: Array) -> Array:
            return group_sizes(samples, smallest)[:groups]

        columns = [self._keys, as_words(rescale(probabilities, FRACTION_BITS)), self._labels]
        columns += [] if guarded is None else [guarded]
        # The rows may come sorted by label, and ties would keep that order.
        rows = shuffle(stack(columns, axis=1))
        ranked = sorting_order(rows[:, 0], self._bits).apply(rows[:, 1:])
        ends = count.look_up(lambda samples: sizes(samples).cumsum(0))
        if isinstance(ends, Tensor):
            running = Count(ends, len(ranked)).reached().T @ ranked
        else:
            running = ranked.cumsum(0)[ends - 1]
        predicted, cases, *others = (
            (np.eye(groups, dtype=int) - np.eye(groups, k=-1, dtype=int)) @ running
        ).T
        per_patient = count.look_up(
            lambda samples: PROBABILITY_STEPS / np.maximum(sizes(samples), 1), _STEP_BITS
        )
        steps = multiply_to(reinterpret(predicted, FLOAT), per_patient, 0)
        cases -= count.look_up(lambda samples: 1 * (sizes(samples) == 0))
        if guarded is None:
            return Calibration(as_words(steps), cases)
        shown = as_words(between(others[0], 1, smallest - 1)).sum() <= 0
        return Calibration(shown * as_words(steps), shown * (cases + 1) - 1)


def score_keys(scores: Tensor, resolution_bits: int, bits: int) -> Tensor:
    """Signed integers that fit so many bits, even with a `TIE` added or taken off. 3 rounds."""
    limit, scale = ((1 << bits - 1) - 2 * TIE) / 2**resolution_bits, max(scale_of(scores), resolution_bits)
    ends, clipping = encode(np.array([-limit, limit]), scale), np.array([[-limit, 0], [0, 1], [limit, 0]])
    return as_words(evaluate_lines(rescale(scores, scale), ends, clipping, fixed(resolution_bits)))


def group_sizes(samples: Array | int, smallest: int = SMALLEST_GROUP) -> Array:
    """Along a new first axis: tenths of the samples, or fewer groups of `smallest` or more, then zeros."""
    groups = np.minimum(np.asarray(samples) // max(smallest, SMALLEST_GROUP), _MOST_GROUPS)
    return equal_groups(samples, groups * (groups > 1))


def equal_groups(samples: Array | int, groups: Array | int) -> Array:
    places = np.arange(_MOST_GROUPS).reshape(-1, *(1,) * np.ndim(samples))
    size, larger = np.divmod(samples, np.maximum(groups, 1))
    return np.asarray((places < groups) * (size + (places < larger)))


def brier(probabilities: Tensor, labels: Tensor, weights: RowWeights) -> Tensor:
    """The mean squared error, rounded at random to one of the two nearest `PROBABILITY_STEPS`."""
    errors = weights.only(rescale(probabilities, FRACTION_BITS) - labels)
    total = rescale(column_products(errors, errors), FRACTION_BITS)
    return as_words(weights.count.mean(total, 0, below=2 * PROBABILITY_STEPS, times=PROBABILITY_STEPS))
