"""How well held-out scores predict, measured on shares. No score and no rank is opened.

Figures leave as whole numbers of coarse steps, so that their last digits carry nothing.
"""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.validation.rates import in_rate_steps
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.encoding import INTEGER
from aby3async._tensor.ops import order
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import column_products, multiply_to
from aby3async._tensor.ops.ranking import sorting_order
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.ops.sorting import shuffle
from aby3async._tensor.tensor import Tensor

PROBABILITY_STEPS = 10_000
"""Of the Brier score, and of a group's mean prediction."""

SMALLEST_GROUP = 10
_MOST_GROUPS = 10

TIE = 4
"""Units of a key: more than rounding moves a score."""


class Calibration(NamedTuple):
    """For groups of `group_sizes`, from the lowest scores to the highest."""

    predicted: Tensor
    """The mean probability, in `PROBABILITY_STEPS`."""
    cases: Tensor


class Ranking:
    """Scores are told apart from 2^(2 − resolution_bits) on, and up to about ±2^range_bits."""

    def __init__(
        self, scores: Tensor, labels: Tensor, *, resolution_bits: int = 18, range_bits: int = 9
    ) -> None:
        self._labels = labels
        self._bits = resolution_bits + range_bits + 1
        self._keys = score_keys(scores, resolution_bits, self._bits)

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
        return in_rate_steps(twice_won, 2 * cases * (samples - cases))

    def calibration(self, probabilities: Tensor, sizes: list[int]) -> Calibration:
        columns = [self._keys, as_words(rescale(probabilities, FRACTION_BITS)), self._labels]
        # The rows may come sorted by label, and ties would keep that order.
        rows = shuffle(stack(columns, axis=1))
        ranked = sorting_order(rows[:, 0], self._bits).apply(rows[:, 1:])
        ends = ranked.cumsum(0)[np.cumsum(sizes) - 1]
        totals = (np.eye(len(sizes), dtype=int) - np.eye(len(sizes), k=-1, dtype=int)) @ ends
        return Calibration(_in_steps(totals[:, 0], np.array(sizes) * 2.0**FRACTION_BITS), totals[:, 1])


def score_keys(scores: Tensor, resolution_bits: int, bits: int) -> Tensor:
    """Signed integers that fit so many bits, even with a `TIE` added or taken off."""
    limit = (1 << bits - 1) - 2 * TIE
    return order.clip(as_words(rescale(scores, resolution_bits)), -limit, limit)


def group_sizes(samples: int, smallest: int = SMALLEST_GROUP) -> list[int]:
    """Tenths of the samples, or fewer and larger groups. None of them has fewer than `smallest`."""
    groups = min(samples // max(smallest, SMALLEST_GROUP), _MOST_GROUPS)
    return equal_groups(samples, groups if groups > 1 else 0)


def equal_groups(samples: int, groups: int) -> list[int]:
    return [samples // groups + (place < samples % groups) for place in range(groups)]


def brier(probabilities: Tensor, labels: Tensor) -> Tensor:
    """The mean squared error, in `PROBABILITY_STEPS`."""
    errors = as_words(rescale(probabilities, FRACTION_BITS) - labels)
    return _in_steps(column_products(errors, errors), np.array(len(labels) * 4.0**FRACTION_BITS))


def _in_steps(totals: Tensor, divisors: np.ndarray) -> Tensor:
    """Rounded at random to one of the two nearest steps."""
    return reinterpret(multiply_to(totals, PROBABILITY_STEPS / divisors, 0), INTEGER)
