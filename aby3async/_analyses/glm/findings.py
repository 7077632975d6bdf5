"""How the result of `run-glm` reads."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from aby3async._analyses.contract import Findings, Plan
from aby3async._analyses.glm.curves import Group, curves, roc_points
from aby3async._analyses.glm.methods import methods_paragraph
from aby3async._analyses.glm.options import GlmOptions
from aby3async._analyses.presentation.forest import term_sections
from aby3async._analyses.presentation.terms_table import Term, TermsTable
from aby3async._analyses.regression.words import (
    choice_warnings,
    penalty_used,
    units_in_words,
    validation_in_words,
)
from aby3async._analyses.validation.ranking import PROBABILITY_STEPS, equal_groups
from aby3async._analyses.validation.rates import RATE_STEPS
from aby3async._data.model_file import Model
from aby3async._data.names import counted
from aby3async._data.terms import INTERCEPT
from aby3async._display.markup import Markup, aside, facts, tag
from aby3async._display.text import plain
from aby3async._ring.words import Array

_CARDS = {"auc": "AUC", "brier": "Brier score", "sensitivity": "Sensitivity", "specificity": "Specificity"}


class GlmFindings(Findings):
    def __init__(self, options: GlmOptions, plan: Plan, opened: Mapping[str, Array]) -> None:
        self._options, self._plan = options, plan
        self._candidates = options.penalty.candidates(plan.samples, len(plan.features))
        self.used = self._candidates[int(opened.get("choice", 0))]
        self.deviance, self.steps = float(opened["deviance"]), int(opened["steps"])
        self.terms = None
        if "coef" in opened:
            self.terms = _terms(options, plan, opened)
            intercept = float(opened["intercept"])
            self.model = Model(
                plan.columns, opened["coef"], intercept, plan.classes, log2=plan.log2, kind="logistic"
            )
        self.metrics = _metrics(opened) if options.cv else {}
        self.groups = _groups(plan.samples, opened) if options.cv else []

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"iterations": self.steps, "converged": True, "deviance": self.deviance}
        fields |= {"l1": self.used.l1, "l2": self.used.l2, **self.metrics}
        if self.groups:
            fields["roc"] = [
                {"specificity": 1 - false, "sensitivity": true} for false, true in roc_points(self.groups)
            ]
            fields["calibration"] = [group._asdict() for group in self.groups]
        return fields | ({"terms": self.terms.fields()} if self.terms else {})

    def lines(self) -> list[str]:
        lines = ["", plain(self._outcome("Log odds")), *self.terms.lines(), ""] if self.terms else []
        lines.append(self._fit())
        if metrics := self.metrics:
            lines.append(
                f"Held out, by {validation_in_words(self._options)}: AUC {metrics['auc']:.3f}, Brier score "
                f"{metrics['brier']:.4f}, sensitivity {metrics['sensitivity']:.3f}, specificity "
                f"{metrics['specificity']:.3f}."
            )
        return lines

    def sections(self) -> dict[str, list[Markup]]:
        sections = term_sections(self.terms, self._plan.design) if self.terms else {"Coefficients": []}
        if self.terms:
            for parts, measure in zip(sections.values(), ("Odds", "Log odds"), strict=True):
                parts.insert(0, tag("p", self._outcome(measure)))
        sections["Coefficients"].append(tag("p", self._fit()))
        methods = tag("p", methods_paragraph(self._options, self._plan, self.used))
        return sections | {"Validation": self._validation(), "Methods": [methods]}

    def warnings(self) -> list[str]:
        return choice_warnings(self.used, self._candidates)

    def table(self) -> Iterable[Sequence[str | float | None]]:
        return self.terms.rows() if self.terms else ()

    def _outcome(self, measure: str) -> str:
        (negative, positive), name = self._plan.classes, self._plan.outcome or "class"
        return f"{measure} of {name} = {positive} against {negative}, {units_in_words(self._plan)}:"

    def _fit(self) -> str:
        options, converged = self._options, f"Converged, after {counted(self.steps, 'step')} in all."
        if options.inferential:
            fitted = len(self._plan.columns) + 1
            return (
                f"Deviance {self.deviance:,.2f} on {self._plan.samples - fitted:,} degrees of freedom, "
                f"AIC {self.deviance + 2 * fitted:,.2f}. {converged}"
            )
        kind = penalty_used(options, self.used) if options.penalty else "Class weights"
        return f"{kind}, so there are no standard errors. Deviance {self.deviance:,.2f}. {converged}"

    def _validation(self) -> list[Markup]:
        if not self.metrics:
            return [tag("p", "Not measured. To cross-validate, add ", tag("code", "--cv 10"), ".")]
        cards = {
            label: f"{self.metrics[name]:.{4 if name == 'brier' else 3}f}" for name, label in _CARDS.items()
        }
        explanation = (
            f"From {validation_in_words(self._options)}, on shares. Guessing gives an AUC of 0.5. The Brier "
            "score is the mean squared error of the probabilities, so lower is better. Sensitivity and "
            "specificity are for a cut at a probability of 0.5."
        )
        if not self.groups:
            return [facts(cards, "cards"), aside(f"{explanation} There are too few patients for curves.")]
        grouping = (
            f"Each point is a group of at least {counted(self.groups[-1].patients, 'patient')} with "
            "neighbouring scores. The AUC comes from the full ranking, and not from these points."
        )
        return [facts(cards, "cards"), aside(explanation), curves(self.groups), aside(grouping)]


def _terms(options: GlmOptions, plan: Plan, opened: Mapping[str, Array]) -> TermsTable:
    names, coef = (INTERCEPT, *plan.columns), [float(opened["intercept"]), *opened["coef"].tolist()]
    errors = [float(opened["intercept_se"]), *opened["se"].tolist()] if "se" in opened else [None] * len(coef)
    terms = [Term(*row) for row in zip(names, coef, errors, strict=True)]
    return TermsTable(terms, "Odds ratio", len(plan.features) if options.penalty else 0)


def _metrics(opened: Mapping[str, Array]) -> dict[str, float]:
    positive, negative = map(int, opened["rates"])
    return {
        "auc": int(opened["auc"]) / RATE_STEPS,
        "brier": int(opened["brier"]) / PROBABILITY_STEPS,
        "balanced_accuracy": (positive + negative) / (2 * RATE_STEPS),
        "sensitivity": positive / RATE_STEPS,
        "specificity": negative / RATE_STEPS,
    }


def _groups(samples: int, opened: Mapping[str, Array]) -> list[Group]:
    rows = zip(equal_groups(samples, len(opened["cases"])), opened["cases"], opened["predicted"], strict=True)
    return [Group(size, int(cases), int(steps) / PROBABILITY_STEPS) for size, cases, steps in rows]
