"""How the result of `run-cox` reads."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from aby3async._analyses.contract import Findings, Plan
from aby3async._analyses.cox.options import CoxOptions
from aby3async._analyses.cox.study import LIKELIHOOD_STEPS
from aby3async._analyses.presentation.forest import term_sections
from aby3async._analyses.presentation.terms_table import Term, TermsTable
from aby3async._analyses.regression import words
from aby3async._analyses.validation.folds import INNER_FOLDS
from aby3async._analyses.validation.rates import RATE_STEPS
from aby3async._data.model_file import Model
from aby3async._data.names import counted
from aby3async._data.survival import CLASSES
from aby3async._display.markup import Markup, aside, facts, tag
from aby3async._display.text import plain
from aby3async._ring.words import Array


class CoxFindings(Findings):
    def __init__(self, options: CoxOptions, plan: Plan, opened: Mapping[str, Array]) -> None:
        assert plan.survival
        self._options, self._plan, (self._time, self._event) = options, plan, plan.survival
        self._candidates = options.penalty.candidates(plan.samples, len(plan.features))
        self._used, self._steps = self._candidates[int(opened.get("choice", 0))], int(opened["steps"])
        self._log_likelihood = int(opened["log_likelihood"]) / LIKELIHOOD_STEPS
        self._concordances = {
            name: int(opened[name]) / RATE_STEPS
            for name in ("concordance", "cv_concordance")
            if name in opened
        }
        self._terms = None
        if "coef" in opened:
            errors = opened["se"].tolist() if "se" in opened else [None] * len(plan.columns)
            terms = [Term(*row) for row in zip(plan.columns, opened["coef"].tolist(), errors, strict=True)]
            self._terms = TermsTable(terms, "Hazard ratio", len(plan.features) if options.penalty else 0)
            self.model = Model(plan.columns, opened["coef"], 0.0, CLASSES, log2=plan.log2, kind="cox")

    def fields(self) -> dict[str, Any]:
        return {
            "iterations": self._steps,
            "converged": True,
            "log_likelihood": self._log_likelihood,
            **self._concordances,
            "l1": self._used.l1,
            "l2": self._used.l2,
            **({"terms": self._terms.fields()} if self._terms else {}),
        }

    def lines(self) -> list[str]:
        lines = ["", plain(self._outcome("Log hazard")), *self._terms.lines(), ""] if self._terms else []
        concordance = f"Concordance {self._concordances['concordance']:.3f} on the samples that were fitted"
        if self._options.cv:
            held_out = self._concordances["cv_concordance"]
            concordance += f", and {held_out:.3f} held out, by {words.validation_in_words(self._options)}"
        return [*lines, self._fit(), f"{concordance}."]

    def sections(self) -> dict[str, list[Markup]]:
        sections: dict[str, list[Markup]] = {"Coefficients": []}
        if self._terms:
            sections = term_sections(self._terms, self._plan.design)
            for parts, measure in zip(sections.values(), ("Hazard", "Log hazard"), strict=True):
                parts.insert(0, tag("p", self._outcome(measure)))
        sections["Coefficients"].append(tag("p", self._fit()))
        return sections | {"Concordance": self._concordance(), "Methods": [tag("p", self._methods())]}

    def warnings(self) -> list[str]:
        return words.choice_warnings(self._used, self._candidates)

    def table(self) -> Iterable[Sequence[str | float | None]]:
        return self._terms.rows() if self._terms else ()

    def _outcome(self, measure: str) -> str:
        strata = f", within each {name}" if (name := self._options.strata) else ""
        return f"{measure} of {self._event}{strata}, {words.units_in_words(self._plan)}:"

    def _fit(self) -> str:
        options = self._options
        fit = f"Log partial likelihood {self._log_likelihood:,.2f}, with {options.ties.capitalize()}'s method"
        converged = f"Converged, after {counted(self._steps, 'step')} in all."
        if options.penalty:
            penalty = words.penalty_used(options, self._used)
            return f"{penalty}, so there are no standard errors. {fit} for ties. {converged}"
        return f"{fit} for ties, AIC {2 * (len(self._plan.columns) - self._log_likelihood):,.2f}. {converged}"

    def _concordance(self) -> list[Markup]:
        labels = {"concordance": "On the fitted samples", "cv_concordance": "Held out"}
        cards = facts({labels[name]: f"{value:.3f}" for name, value in self._concordances.items()}, "cards")
        explanation = (
            "Among the pairs of patients in which it is known who had the event first, this is the share in "
            "which that patient has the higher score. Guessing gives 0.5. The figure on the fitted samples "
            "is optimistic, the more so with many terms. "
        )
        if self._options.cv:
            origin = f"The held-out figure is from {words.validation_in_words(self._options)}, on shares."
            return [cards, aside(explanation + origin)]
        return [cards, aside(explanation + "To cross-validate, add --cv 10.")]

    def _methods(self) -> str:
        options, plan = self._options, self._plan
        strata = f", with a baseline hazard for each {options.strata}" if options.strata else ""
        sentences = [
            f"We modelled the time ({self._time}) to the event ({self._event}) in "
            f"{counted(plan.samples, 'patient')} by Cox proportional hazards regression on "
            f"{words.predictors_in_words(plan)}{strata}.",
            f"Tied event times were handled by {options.ties.capitalize()}'s method.",
        ]
        if options.penalty:
            sentences.append(words.penalty_sentence(options, self._used, "partial likelihood"))
            sentences += ["The covariates were not penalised."] if plan.design.terms else []
        else:
            sentences += [
                "The partial likelihood was maximised by Newton's method.",
                "We report hazard ratios with 95% Wald intervals and two-sided Wald tests.",
            ]
        if options.penalty.auto:
            sentences.append(
                f"The penalty was chosen by the cross-validated partial likelihood, in {INNER_FOLDS} folds "
                "with equal shares of the events."
            )
        pairs = ", over pairs within strata" if options.strata else ""
        held_out = f", and also on {words.held_out_in_words(options)}" if options.cv else ""
        sentences += [
            f"Discrimination was measured by Harrell's concordance{pairs}{held_out}.",
            "The assumption of proportional hazards was not tested.",
        ]
        return " ".join([*sentences, words.protocol_sentence()])
