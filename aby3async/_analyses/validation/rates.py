"""Sensitivity and specificity on shares. Counts would give the class sizes away, so only rates leave."""

import numpy as np

from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.tensor import Tensor

RATE_STEPS = 1000
"""Rates are rounded to thousandths. Finer ones would all but spell out their denominators."""


def rates(predictions: Tensor, labels: Tensor, weights: RowWeights) -> Tensor:
    """Sensitivity and specificity as whole thousandths, rounded half up."""
    predictions, positives = weights.only(predictions), labels.sum()
    negatives = -positives + weights.count.value
    true_positives = predictions @ labels
    true_negatives = negatives - (predictions.sum() - true_positives)
    return in_rate_steps(stack([true_positives, true_negatives]), stack([positives, negatives]))


def in_rate_steps(part: Tensor, whole: Tensor) -> Tensor:
    """The ratios of integers as whole thousandths, rounded half up. 3 rounds."""
    halfway_marks = (2 * np.arange(RATE_STEPS) + 1).reshape(-1, *(1,) * whole.ndim)
    return (2 * RATE_STEPS * part >= halfway_marks * whole).sum(0)
