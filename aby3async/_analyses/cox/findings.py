"""How the result of `run-cox` reads."""

from collections.abc import Mapping
from typing import Any

from aby3async._analyses.contract import Plan
from aby3async._analyses.cox.options import CoxOptions
from aby3async._analyses.cox.partial_likelihood import LIKELIHOOD_STEPS
from aby3async._analyses.regression import words
from aby3async._analyses.regression.findings import RegressionFindings
from aby3async._analyses.validation.folds import INNER_FOLDS
from aby3async._analyses.validation.rates import RATE_STEPS
from aby3async._data.model_file import Model
from aby3async._data.survival import CLASSES
from aby3async._display.markup import Markup, aside, facts
from aby3async._ring.words import Array


class CoxFindings(RegressionFindings):
    measure, likelihood = "hazard", "partial likelihood"

    def __init__(self, options: CoxOptions, plan: Plan, opened: Mapping[str, Array]) -> None:
        assert plan.survival
        super().__init__(options, plan, opened)
        self._options, (self._time, self._event) = options, plan.survival
        self._log_likelihood = int(opened["log_likelihood"]) / LIKELIHOOD_STEPS
        self._concordances = {
            name: int(opened[name]) / RATE_STEPS
            for name in ("concordance", "cv_concordance")
            if name in opened
        }
        if "coef" in opened:
            self.model = Model(plan.columns, opened["coef"], 0.0, CLASSES, log2=plan.log2, kind="cox")

    def _figures(self) -> dict[str, Any]:
        return {"log_likelihood": self._log_likelihood, **self._concordances}

    def _outcome(self) -> str:
        return f"{self._event}, within each {name}" if (name := self._options.strata) else self._event

    def _goodness(self) -> str:
        options = self._options
        fit = f"Log partial likelihood {self._log_likelihood:,.2f}, with {options.ties.capitalize()}'s method"
        if options.penalty:
            return f"{fit} for ties."
        return f"{fit} for ties, AIC {2 * (len(self._plan.columns) - self._log_likelihood):,.2f}."

    def _accuracy_lines(self) -> list[str]:
        concordance = f"Concordance {self._concordances['concordance']:.3f} on the samples that were fitted"
        if self._options.cv:
            held_out = self._concordances["cv_concordance"]
            concordance += f", and {held_out:.3f} held out, by {words.validation_in_words(self._options)}"
        return [f"{concordance}."]

    def _accuracy_section(self) -> dict[str, list[Markup]]:
        return {"Concordance": self._concordance()}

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

    def _model_sentences(self, patients: str, predictors: str) -> list[str]:
        options = self._options
        strata = f", with a baseline hazard for each {options.strata}" if options.strata else ""
        return [
            f"We modelled the time ({self._time}) to the event ({self._event}) in {patients} by Cox "
            f"proportional hazards regression on {predictors}{strata}.",
            f"Tied event times were handled by {options.ties.capitalize()}'s method.",
        ]

    def _accuracy_sentences(self) -> list[str]:
        options, sentences = self._options, []
        if options.penalty.auto:
            sentences.append(
                f"The penalty was chosen by the cross-validated partial likelihood, in {INNER_FOLDS} folds "
                "with equal shares of the events."
            )
        pairs = ", over pairs within strata" if options.strata else ""
        held_out = f", and also on {words.held_out_in_words(options)}" if options.cv else ""
        return [
            *sentences,
            f"Discrimination was measured by Harrell's concordance{pairs}{held_out}.",
            "The assumption of proportional hazards was not tested.",
        ]
