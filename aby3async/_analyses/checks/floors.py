"""Refuses models in which a coefficient would describe a handful of patients."""

from collections.abc import Sequence

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._errors import InputError
from aby3async._tensor.core.graph import scale_of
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
    outcomes: Tensor, terms: Tensor | None, categories: Sequence[slice], floor: int, faults: Faults
) -> None:
    """`outcomes` counts the patients of each outcome that a model describes.

    `terms` are the unpenalised columns as they were shared. A slice picks one category's terms.
    """
    if not floor:
        return
    faults.note(Fault.SMALL_CLASS, outcomes < floor)
    if terms is None:
        return
    samples = len(terms)
    one, words = 1 << scale_of(terms), as_words(terms)
    ones = words.sum(0)
    for category in categories:
        faults.note(Fault.SMALL_LEVEL, ones[category] < floor * one)
        faults.note(Fault.SMALL_LEVEL, samples * one - ones[category].sum() < floor * one)  # the reference
    # Σx·(x − 1) is zero for a column of 0 and 1. For another it may wrap to zero, but hardly ever
    # while the column also sums to a small count.
    # A client's word may lie at the ring's far side, where `==` or a difference of two bits gives −1.
    residue = column_products(words, words - one)
    binary = (residue >= 0) & (residue <= 0)
    counts = stack([ones, samples * one - ones])
    faults.note(Fault.SMALL_VALUE, binary & (counts >= 0) & (counts < floor * one))
