"""A column that the analyst chose, as the labels 0 and 1. A third value gives 2, which no check passes."""

import numpy as np

from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.contract import Coding, Plan
from aby3async._data.names import quoted
from aby3async._errors import InputError
from aby3async._ring.words import encode
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.compare import between
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.tensor import Tensor


def of_neither_class(values: Tensor, coding: Coding) -> Tensor:
    assert coding.positive is not None and coding.negative is not None
    return as_words(~_equal_to(values, coding.positive) & ~_equal_to(values, coding.negative))


def coded_labels(values: Tensor, coding: Coding | None, weights: RowWeights) -> Tensor:
    """They are 0 in the rows that are not used."""
    if coding is None:
        return weights.only(values)
    known = [_equal_to(values, number) for number in (coding.positive, coding.negative) if number is not None]
    if len(known) == 1:
        others = weights.only(as_words(~known[0]))
        first_other = (others * (others.cumsum(0) <= 1)) @ as_words(values)
        known.append(~known[0] & between(as_words(values) - first_other, 0, 0))
    positive, negative = map(as_words, known[::-1] if coding.positive is None else known)
    return weights.only(2 - positive - 2 * negative)


def third_value_error(plan: Plan) -> InputError:
    name = quoted(plan.survival[1] if plan.survival else plan.outcome or "the outcome")
    if plan.coding is None:
        return InputError(
            f"{name} has a value that is neither 0 nor 1; name the {'event' if plan.survival else 'class'} "
            "with --positive (in R's coding of 1 and 2, it is 2)"
        )
    if plan.coding.positive is not None and plan.coding.negative is not None:
        return InputError(
            f"{name} has a third value, and this analysis cannot leave patients out; use run-glm"
        )
    return InputError(
        f"{name} has more than one value besides the one that was named; check that one, and that all "
        "owners code the column alike, or choose two with --positive and --negative"
    )


def _equal_to(values: Tensor, number: float) -> Tensor:
    word = int(encode(np.array([number]), scale_of(values)).view(np.int64)[0])
    return between(as_words(values), word, word)
