"""Class weights from secret labels (Hong et al. 2020). The class counts stay secret."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.columns.precision import FEATURE_BITS
from aby3async._analyses.validation.order import Split, membership
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.ops.roots import reciprocal
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.tensor import Tensor

_SHARE_BITS = 40


class ClassWeights(NamedTuple):
    by_sample: Tensor | None
    """A row for each split, or None if every weight is 1."""
    sum_of_squares: Tensor
    """Over all samples."""


def class_weights(labels: Tensor, splits: Sequence[Split], balanced: bool, faults: Faults) -> ClassWeights:
    members = membership(splits, len(labels))
    sizes = members.sum(axis=1)
    positives = members @ labels
    counts = stack([sizes - positives, positives])
    empty = counts <= 0
    faults.note(Fault.ONE_CLASS, empty[:, 0])
    faults.note(Fault.ONE_CLASS_IN_FOLD, empty[:, 1:])
    if not balanced:
        return ClassWeights(None, constant(engine_of(labels), np.int64(len(labels))))
    weights = rescale(reciprocal(multiply_to(counts, 2 / sizes, _SHARE_BITS)), FEATURE_BITS)
    negative, positive = weights[..., None]
    return ClassWeights(negative + (positive - negative) * labels, weights[:, 0].sum() * (len(labels) / 2))
