"""Refuses models in which a coefficient would describe a handful of patients.

Only guarded rows count. The analyst knows its own, and could pad any group with them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.columns.matrix import Rows
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.contract import Plan
from aby3async._errors import InputError
from aby3async._ring.words import Array
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.compare import between
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import column_products
from aby3async._tensor.ops.shape import concatenate, stack
from aby3async._tensor.tensor import Tensor

_PENALISE = "use fewer terms, or penalise the features with --l2 auto"


class Guarded(NamedTuple):
    """The rows that floors count. `rows` is None if that is all of them."""

    rows: Rows | None
    weights: RowWeights

    @classmethod
    def among(cls, weights: RowWeights, rows: Rows | None = None) -> "Guarded":
        return cls(rows, weights if rows is None else weights.of_rows(rows))

    @property
    def patients(self) -> Tensor | Array:
        return self.weights.count.value

    def of(self, x: Tensor) -> Tensor:
        return x if self.rows is None else x[self.rows]

    def too_few(self, sizes: Tensor, floor: int, *, nor_none: bool = False) -> Tensor:
        """For the sizes of groups. One that holds only the analyst's rows describes nobody else."""
        return between(sizes, 0 if self.rows is None or nor_none else 1, floor - 1)


def check_samples_per_term(plan: Plan, terms: int, floor: int, remedy: str = _PENALISE) -> None:
    """`terms` counts those without a penalty."""
    if terms * floor > plan.guarded_samples:
        whose = " of other owners" if plan.own_part else ""
        raise InputError(
            f"{terms:,} terms without a penalty need at least {terms * floor:,} samples{whose}, not "
            f"{plan.guarded_samples:,}, since such a model would give single patients away; {remedy}"
        )


def note_lone_patients(columns: Tensor, guarded: Guarded, floor: int, faults: Faults) -> None:
    """For columns in which all but a few patients have one value, whatever that is.

    That value is the commonest of the first three patients', who are random ones.
    """
    words, used = as_words(guarded.of(columns)), guarded.weights.used
    if used is None:
        first, second, third = words[:3]
    else:
        first, second, third = (used * between(used.cumsum(0) - np.arange(1, 4)[:, None], 0, 0)) @ words
    usual = third + between(first - second, 0, 0) * (first - third)
    differing = guarded.weights.only(as_words(~between(words - usual, 0, 0)))
    faults.note(Fault.SMALL_VALUE, between(differing.sum(0), 1, floor - 1))


def note_small_groups(
    terms: Tensor, guarded: Guarded, categories: Sequence[slice], floor: int, faults: Faults
) -> None:
    """`terms` are the unpenalised columns as they were shared. A slice picks one category's terms."""
    one, words = 1 << scale_of(terms), guarded.weights.only(as_words(guarded.of(terms)))
    sums, everyone = words.sum(0), guarded.patients * one
    for category in categories:
        reference = -sums[category].sum(keepdims=True) + everyone
        faults.note(Fault.SMALL_LEVEL, guarded.too_few(concatenate([sums[category], reference]), floor * one))
    # Σ(x − a)·(x − a − 1) is zero for a column of a and a + 1, where a is 0 or 1. For another it may wrap
    # to zero, but hardly ever while Σ(x − a) is also a small count.
    highs, from_zero = stack([sums, sums - everyone]), column_products(words, words - one)
    two_valued = between(stack([from_zero, from_zero - 2 * one * highs[1]]), 0, 0)
    faults.note(
        Fault.SMALL_VALUE, two_valued & guarded.too_few(stack([highs, -highs + everyone]), floor * one)
    )
