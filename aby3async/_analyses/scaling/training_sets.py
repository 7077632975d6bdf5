"""Standardised columns as whole tensors, with the precision that the exact solvers need."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from aby3async._analyses.checks.faults import Faults
from aby3async._analyses.columns.matrix import RowGroup, Rows, SecretMatrix
from aby3async._analyses.columns.row_weights import Masks, RowWeights
from aby3async._analyses.scaling.standardiser import Standardiser
from aby3async._analyses.validation.folds import Folds
from aby3async._analyses.validation.order import Split
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.tensor import Tensor

_PRODUCT_BITS = 61


class Arranged(SecretMatrix):
    """A matrix with its rows in the order of some folds."""

    def __init__(self, matrix: SecretMatrix, folds: Folds) -> None:
        self._matrix, self._folds = matrix, folds
        self.engine, self.shape = matrix.engine, matrix.shape

    def columns(self, which: Rows) -> Tensor:
        return self._folds.arrange(self._matrix.columns(which))

    def groups(self, which: Rows) -> list[RowGroup]:
        """The owners' rows are mixed now, so their summaries serve only if there is one for each."""
        groups = self._matrix.groups(which)
        return (
            groups if all(group.summary is not None for group in groups) else [RowGroup(self.shape[0], None)]
        )


async def fit_scaler(
    matrix: SecretMatrix, weights: RowWeights, faults: Faults, training: Masks | None = None
) -> Standardiser:
    """On each of the training sets, or on all samples."""
    masks = np.ones((1, matrix.shape[0]), bool) if training is None else training
    splits = [Split(np.flatnonzero(mask), np.flatnonzero(~mask)) for mask in masks]
    return await Standardiser.fit(matrix, splits, faults, weights=weights)


async def standardised(scaler: Standardiser, sets: Sequence[int], weights: RowWeights) -> Tensor:
    """Training sets × samples × columns, with as many bits as let wide rows be multiplied with each other."""
    samples, width, parts = weights.samples, len(scaler.units.centre), list[Tensor]()
    # One outlying sample's sum of squares can be as large as the number of values.
    room = (_PRODUCT_BITS - (samples * width - 1).bit_length()) // 2
    bits = min(room, FRACTION_BITS) if width > samples else FRACTION_BITS

    def transforms() -> Iterator[int]:
        for split, piece in itertools.product(sets, blocks.strips(samples, width)):
            x = scaler.transform(split, np.arange(samples)[piece], fraction_bits=bits)
            parts.append(weights.only(x, piece))
            yield x.size

    await blocks.run_in_turns(engine_of(scaler.units.centre), transforms())
    return concatenate(parts).reshape(len(sets), samples, width)
