"""An exact regression's settings in words, and the sentences that its methods paragraph is made of."""

from collections.abc import Sequence

from aby3async._analyses.contract import Plan
from aby3async._analyses.regression.options import RegressionOptions
from aby3async._analyses.solvers.penalty import Candidate
from aby3async._data.names import counted, joined
from aby3async._data.terms import Covariate
from aby3async._version import package_version

_MOST_NAMED = 12


def penalty_name(options: RegressionOptions) -> str:
    return "elastic net" if options.l1 and options.l2 else "lasso" if options.l1 else "ridge"


def penalty_in_words(options: RegressionOptions) -> str:
    if not options.penalty:
        return "None"
    strengths = [
        f"{name} chosen by cross-validation" if value == "auto" else f"{name} = {value:g}"
        for name, value in (("l1", options.l1), ("l2", options.l2))
        if value
    ]
    return f"{penalty_name(options).capitalize()}, with {' and '.join(strengths)}"


def strengths_in_words(used: Candidate) -> str:
    return " and ".join(f"{name} = {value:g}" for name, value in (("l1", used.l1), ("l2", used.l2)) if value)


def validation_in_words(options: RegressionOptions) -> str:
    return (
        "leaving out each site in turn"
        if options.cv == "sites"
        else f"stratified {options.cv}-fold cross-validation"
    )


def penalty_used(options: RegressionOptions, used: Candidate) -> str:
    chosen = ", chosen by cross-validation" if options.penalty.auto else ""
    return f"{penalty_name(options).capitalize()} with {strengths_in_words(used)}{chosen}"


def choice_warnings(used: Candidate, candidates: Sequence[Candidate]) -> list[str]:
    if len(candidates) == 1:
        return []
    strengths = strengths_in_words(used)
    if used == candidates[0]:
        return [f"the strongest penalty that was tried won ({strengths}), so the features seem to add little"]
    if used == candidates[-1]:
        return [f"the weakest penalty that was tried won ({strengths}), so a smaller one may fit better"]
    return []


def units_in_words(plan: Plan) -> str:
    return f"in the data's own units{', features after log2(x + 1)' if plan.log2 and plan.features else ''}"


def penalty_sentence(options: RegressionOptions, used: Candidate, likelihood: str) -> str:
    return (
        f"The features were standardised and given the {penalty_name(options)} penalty: we minimised the "
        f"mean negative log {likelihood} plus l1·‖w‖₁ + l2/2·‖w‖², with {strengths_in_words(used)}."
    )


def held_out_in_words(options: RegressionOptions) -> str:
    nested = ", with the choice of the penalty repeated within each training set" * options.penalty.auto
    return f"the pooled held-out predictions of {validation_in_words(options)}{nested}"


def protocol_sentence() -> str:
    return (
        f"The analysis ran on secret shares by three-party secure computation (aby3async "
        f"{package_version()}; the ABY3 protocol of Mohassel and Rindal, 2018), which assumes that the "
        "parties follow the protocol and that no two of them collude."
    )


def predictors_in_words(plan: Plan) -> str:
    names = [_described(covariate) for covariate in plan.design.covariates]
    few = len(plan.features) <= _MOST_NAMED
    names += plan.features if few else [counted(len(plan.features), "feature")]
    listing = joined(names)
    return f"{listing}, with the features taken as log2(x + 1)" if plan.log2 and plan.features else listing


def _described(covariate: Covariate) -> str:
    return f"{covariate.name} (reference {covariate.reference})" if covariate.levels else covariate.name
