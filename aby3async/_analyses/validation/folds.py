"""Stratified folds. The rows are sorted by label in secret, so a fold is a set of public positions."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from aby3async._analyses.columns.row_weights import Masks, RowWeights
from aby3async._analyses.validation.order import sample_order
from aby3async._errors import InputError
from aby3async._tensor.core.encoding import BIT
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.ops.ranking import sorting_order
from aby3async._tensor.tensor import Tensor

MAX_FOLDS = 100
INNER_FOLDS = 5
"""Of the cross-validation that chooses a penalty."""

Validation = int | Literal["sites"] | None


def check_validation(cv: Validation, sites: Sequence[int] | None = None) -> None:
    """`sites` are their numbers of samples, once those are known."""
    if cv == "sites":
        if sites is not None and not 2 <= len(sites) <= MAX_FOLDS:
            raise InputError(
                f"--cv sites needs 2 to {MAX_FOLDS} sites, not {len(sites)}; "
                "give a file for each, or use --cv 10"
            )
    elif cv is not None:
        most = MAX_FOLDS if sites is None else min(sum(sites), MAX_FOLDS)
        if not (isinstance(cv, int) and 2 <= cv <= most):
            raise InputError(f"cross-validation takes 2 to {most} folds, or 'sites', not {cv!r}")


class Folds:
    """The training sets of a study: all samples, and then all but each fold or site."""

    def __init__(
        self,
        labels: Tensor,
        weights: RowWeights,
        cv: Validation,
        sites: Sequence[int],
        seed: int,
        *,
        inner: bool,
    ) -> None:
        """The labels are 0 or 1. `sites` has the number of samples of each, in the order of the rows.

        `inner` says whether the training sets will be split again.
        """
        samples = len(labels)
        self._shuffled, self._order = sample_order(samples, seed), None
        # Rows that are left out come last, so the others are dealt out as if they were alone.
        keys, kinds = (labels, 2) if weights.used is None else (labels + 2 * (1 - weights.used), 3)
        if cv == "sites":
            fold, count = np.repeat(np.arange(len(sites)), sites), len(sites)
            keys, kinds = keys + kinds * fold, kinds * count
        else:
            fold, count = np.arange(samples) % (cv or 1), cv or 0
        if cv or inner:
            keys = reinterpret(keys, BIT) if kinds == 2 else keys
            self._order = sorting_order(keys[self._shuffled], (kinds - 1).bit_length() + 1)
        self.labels, self.weights = self.arrange(labels), weights.moved(self.arrange)
        self.training: Masks = fold != np.arange(-1, count)[:, None]
        """A row for each training set, which marks its samples among the arranged rows."""

    def arrange(self, x: Tensor) -> Tensor:
        """The rows in the order that the masks refer to. 2 rounds and 32 bytes a value."""
        return x if self._order is None else self._order.apply(x[self._shuffled])


def inner_folds(training: Masks) -> Masks:
    """Splits each training set again. The result is training sets × samples × inner training sets."""
    fold = training.cumsum(axis=1) % INNER_FOLDS
    inner: Masks = training[..., None] & (fold[..., None] != np.arange(INNER_FOLDS))
    return inner
