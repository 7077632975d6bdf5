"""Refuses models in which a coefficient would describe a handful of patients."""

from collections.abc import Sequence

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._errors import InputError
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.compare import between
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import column_products
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.tensor import Tensor

_PENALISE = "use fewer terms, or penalise the features with --l2 auto"


def check_samples_per_term(samples: int, terms: int, floor: int, remedy: str = _PENALISE) -> None:
    """`terms` counts those without a penalty."""
    if terms * floor > samples:
        raise InputError(
            f"{terms:,} terms without a penalty need at least {terms * floor:,} samples, not {samples:,}, "
            f"since such a model would give single patients away; {remedy}"
        )


def note_small_groups(
    terms: Tensor, weights: RowWeights, categories: Sequence[slice], floor: int, faults: Faults
) -> None:
    """`terms` are the unpenalised columns as they were shared. A slice picks one category's terms."""
    one, words = 1 << scale_of(terms), weights.only(as_words(terms))
    ones, everyone = words.sum(0), weights.count.value * one
    for category in categories:
        faults.note(Fault.SMALL_LEVEL, ones[category] < floor * one)
        faults.note(Fault.SMALL_LEVEL, -ones[category].sum() + everyone < floor * one)  # the reference
    # Σx·(x − 1) is zero for a column of 0 and 1. For another it may wrap to zero, but hardly ever
    # while the column also sums to a small count.
    binary = between(column_products(words, words - one), 0, 0)
    faults.note(Fault.SMALL_VALUE, binary & between(stack([ones, -ones + everyone]), 0, floor * one - 1))
