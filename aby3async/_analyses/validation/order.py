"""The public order of the samples, which sets batches and folds."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.matrix import Rows
from aby3async._ring.streams import KEY_BYTES, Stream
from aby3async._ring.words import Array


class Split(NamedTuple):
    train: Rows
    test: Rows


def sample_order(samples: int, seed: int) -> Rows:
    """A permutation that, unlike numpy's generators, is the same in every version and at every party."""
    key = hashlib.sha256(f"aby3async sample order {seed}".encode()).digest()[:KEY_BYTES]
    return np.argsort(Stream(key).words((samples,)), kind="stable")


def splits(samples: int, seed: int, folds: int | None) -> list[Split]:
    """All samples, then each fold. Labels are secret, so folds cannot be stratified."""
    order = sample_order(samples, seed)
    result = [Split(order, order[:0])]
    for fold in range(folds or 0):
        held_out = np.arange(samples) % (folds or 1) == fold
        result.append(Split(order[~held_out], order[held_out]))
    return result


def membership(splits: Sequence[Split], samples: int) -> Array:
    """A row of ones and zeros for each split, marking its training rows."""
    table = np.zeros((len(splits), samples), np.int64)
    for row, split in zip(table, splits, strict=True):
        row[split.train] = 1
    return table


class Batches(NamedTuple):
    """Batch t is the `size` rows from row t·size on, going round the rows for ever."""

    rows: int
    size: int

    @property
    def padded_rows(self) -> int:
        """With the first rows repeated after the last, every batch is one slice."""
        return self.rows + self.size - int(np.gcd(self.rows, self.size))

    def padding(self) -> Rows:
        return np.arange(self.padded_rows) % self.rows

    def at(self, step: int) -> slice:
        start = step * self.size % self.rows
        return slice(start, start + self.size)
