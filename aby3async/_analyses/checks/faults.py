"""Checks on secret data. Their outcome is a secret too, and is opened along with the model."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from aby3async._errors import Aby3Error, InputError, RangeError
from aby3async._runtime.engine import Engine
from aby3async._tensor.core.graph import constant
from aby3async._tensor.ops.products import matmul
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.tensor import Tensor


class Fault(IntEnum):
    """Stored with secret models, so the numbers are fixed. Only the highest that applies is reported."""

    OVERFLOW = 1
    UNSCALED = 2
    TOO_FINE = 3
    TOO_LARGE = 4
    ONE_CLASS_IN_FOLD = 5
    ONE_CLASS = 6
    NOT_BINARY = 7
    NO_CONVERGENCE = 8
    SEPARATION = 9
    COLLINEAR = 10
    SMALL_VALUE = 11
    SMALL_LEVEL = 12
    SMALL_CLASS = 13
    NEGATIVE_TIME = 14
    FEW_COMPLETE = 15
    UNFILLED = 16
    NO_LEVEL = 17


TOO_FEW = "fewer patients than the operators allow (3, unless they ask for more; your own do not count)"

_UNDER_REVIEW = "A study that owners approve has stricter floors, unless it is proposed with --few-patients"

_ERRORS: dict[Fault, tuple[type[Aby3Error], str]] = {
    Fault.OVERFLOW: (
        RangeError,
        "the scores or coefficients overflowed the fixed-point range; "
        "lower the learning rate, and standardise the features (--scale standard)",
    ),
    Fault.UNSCALED: (
        RangeError,
        "unscaled values this large would overflow the fixed-point range, or never settle at this "
        "learning rate; standardise them (--scale standard), or take logarithms (--log2)",
    ),
    Fault.TOO_FINE: (
        RangeError,
        "a feature varies too little for the fixed-point resolution; multiply it by a constant, or drop it",
    ),
    Fault.TOO_LARGE: (
        RangeError,
        "a feature varies too widely for the fixed-point range; divide it by a constant, or take logarithms",
    ),
    Fault.ONE_CLASS_IN_FOLD: (
        InputError,
        "one fold holds every sample of a class, which leaves none to train on; use more folds, or a number "
        "of them in place of --cv sites",
    ),
    Fault.ONE_CLASS: (InputError, "all samples are of one class; training needs both"),
    Fault.NOT_BINARY: (InputError, "a label is neither 0 nor 1"),
    Fault.NO_CONVERGENCE: (
        InputError,
        "the fit did not converge; add a penalty or raise it (--l2), take logarithms of very skewed "
        "columns (--log2), or use fewer terms",
    ),
    Fault.SEPARATION: (
        InputError,
        "separation: some term, or some combination of terms, predicts the outcome of a group of patients "
        "without fail, so its coefficient would be infinite; drop a column that gives the outcome away, "
        "merge a rare level into another, look for a wild value such as a code for a gap, or give such "
        "columns as --features with a penalty (--l2 auto)",
    ),
    Fault.COLLINEAR: (
        InputError,
        "the terms are collinear: one is constant among the patients that are used, repeats another or is a "
        "combination of others; drop it, centre a column such as a year before its square or a product is "
        "made of it, or give such columns as --features with a penalty (--l2 auto)",
    ),
    Fault.SMALL_VALUE: (
        InputError,
        f"one value of a 0/1 covariate, or a rare value of a column, has {TOO_FEW}, so its coefficient would "
        f"describe them; leave that column out, or pool more patients. {_UNDER_REVIEW}",
    ),
    Fault.SMALL_LEVEL: (
        InputError,
        f"a level of a categorical covariate has {TOO_FEW}, so its coefficient would describe them; "
        "merge it into another level, or leave the covariate out",
    ),
    Fault.SMALL_CLASS: (
        InputError,
        f"a class has {TOO_FEW}, so the model would describe them; pool more patients",
    ),
    Fault.NEGATIVE_TIME: (InputError, "a time is negative; correct it, or leave that sample out"),
    Fault.FEW_COMPLETE: (
        InputError,
        "too few patients have the outcome and all the covariates, for this model or for the operators' "
        "floors; leave out a covariate that has many gaps, use fewer terms or folds, or choose larger "
        f"classes. {_UNDER_REVIEW}",
    ),
    Fault.UNFILLED: (
        InputError,
        "run-lr cannot leave patients out, and a gap cannot be filled: it is in the outcome or in a "
        "category, or an owner has no value of a covariate; use run-glm, or have the owners share with "
        "--missing drop",
    ),
    Fault.NO_LEVEL: (
        InputError,
        "a covariate is a number at one owner but categorical at another; have all code it alike, or share "
        "with the same --schema",
    ),
}


class Faults:
    def __init__(self, engine: Engine) -> None:
        self.counts = dict.fromkeys(Fault, constant(engine, 0))

    def note(self, fault: Fault, bits: Tensor) -> None:
        self.counts[fault] += bits.sum()

    def note_if_first(self, fault: Fault, bits: Tensor) -> None:
        """For a check that means nothing once an earlier one has failed."""
        self.note(fault, ~self.any() * bits.sum())

    def any(self) -> Tensor:
        return stack(list(self.counts.values())).sum() > 0

    def code(self) -> Tensor:
        """The highest fault that was noted, or zero."""
        at_or_above = np.triu(np.ones((len(Fault), len(Fault)), int))
        return (matmul(at_or_above, stack(list(self.counts.values()))) > 0).sum()

    def withheld(self, results: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """The code as `fault`, and the results, which are all zero unless the code is."""
        fault = self.code()
        sound = fault == 0
        return {"fault": fault, **{name: sound * tensor for name, tensor in results.items()}}


def fault_error(code: int) -> Aby3Error:
    kind, message = _ERRORS[Fault(code)]
    return kind(message)


def regression_error(code: int) -> Aby3Error:
    """For an exact fit, which has no learning rate to lower."""
    if code == Fault.OVERFLOW:
        return RangeError(
            "a coefficient or its standard error is too large for the fixed-point range; multiply a column "
            "in very small units by a constant, or drop a term that others all but repeat"
        )
    return fault_error(code)


def raise_fault(code: int) -> None:
    if code:
        raise fault_error(code)
