"""What the codes of the checks mean for a survival outcome."""

from aby3async._analyses.checks.faults import TOO_FEW, Fault, regression_error
from aby3async._errors import Aby3Error, InputError
from aby3async._tensor.ops.bounded import HIGHEST_SCORE

_MESSAGES = {
    Fault.NEGATIVE_TIME: "a time is negative, or beyond the fixed-point range; correct it, or leave it out",
    Fault.NOT_BINARY: "an event is neither 0 nor 1; for R's coding of 1 and 2, subtract 1",
    Fault.ONE_CLASS: (
        "there are no events: every patient is censored, so there is nothing to fit; "
        "check --event, and name the event with --positive"
    ),
    Fault.ONE_CLASS_IN_FOLD: "one fold holds every event, which leaves none to train on; leave out --cv",
    Fault.SMALL_CLASS: (
        f"there are no events, or {TOO_FEW} had one, so the model would describe them; "
        "check which value is the event, or pool more patients"
    ),
    Fault.SEPARATION: (
        "a coefficient runs to infinity, or cannot be estimated: a level has no events, some terms put the "
        f"events in order without fail, or a patient's risk is over e^{HIGHEST_SCORE} times the typical one; "
        "merge a rare level into another, drop a column that gives the outcome away, take the logarithm of a "
        "skewed column, look for a wild value such as a code for a gap, or "
        "give such columns as --features with a (stronger) penalty (--l2 auto)"
    ),
    Fault.NO_CONVERGENCE: (
        "the fit did not converge, or its penalty is so weak that the relative risks outgrow their range; "
        "add a penalty or raise it (--l2), take logarithms of skewed columns (--log2), or use fewer terms"
    ),
    Fault.COLLINEAR: (
        "the terms are collinear: one is constant among the patients that are used (within each stratum, if "
        "there are strata), repeats another or is a combination of others; drop it, centre a column such as "
        "a year before its square or a product is made of it, or give such columns as --features "
        "with a penalty (--l2 auto)"
    ),
}


def cox_error(code: int) -> Aby3Error:
    return InputError(_MESSAGES[Fault(code)]) if code in _MESSAGES else regression_error(code)
