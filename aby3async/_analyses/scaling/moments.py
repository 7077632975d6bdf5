"""Means and variances of columns whose spread over all samples is near 1, in each training set."""

import math

from aby3async._analyses.columns.row_weights import Count
from aby3async._ring.words import FRACTION_BITS, Array
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.bounded import VARIANCE_BITS
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.tensor import Tensor


def headroom(members: Array) -> int:
    """A training set of under a quarter of the samples may vary more: by this many factors of four."""
    return max(math.ceil(math.log(members.shape[1] / members.sum(axis=1).min(), 4)) - 1, 0)


def moments(sums: Tensor, squares: Tensor, members: Array, counts: Count) -> tuple[Tensor, Tensor]:
    """From Σz and Σz², which have a row for each of `members`, over the `counts` of rows in use. 5 rounds.

    The variance is per row of `members`, so that the public number of rows bounds a column's norm.
    """
    mean = counts.mean(sums, FRACTION_BITS, below=4 * math.sqrt(members.shape[1]))
    # Summed about the mean as it was rounded, so that the rounding counts only squared.
    deviations = squares - multiply_to(mean, 2 * sums - mean * counts.value, scale_of(squares))
    return mean, multiply_to(deviations, 1 / members.sum(axis=1, keepdims=True), VARIANCE_BITS)
