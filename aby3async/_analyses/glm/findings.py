"""How the result of `run-glm` reads."""

from collections.abc import Mapping
from typing import Any

from aby3async._analyses.contract import Plan
from aby3async._analyses.glm.curves import Group, curves, roc_points
from aby3async._analyses.glm.options import GlmOptions
from aby3async._analyses.regression.findings import RegressionFindings
from aby3async._analyses.regression.words import (
    held_out_in_words,
    validation_in_words,
)
from aby3async._analyses.validation.folds import INNER_FOLDS
from aby3async._analyses.validation.ranking import PROBABILITY_STEPS, equal_groups
from aby3async._analyses.validation.rates import RATE_STEPS
from aby3async._data.model_file import Model
from aby3async._data.names import counted
from aby3async._display.markup import Markup, aside, facts, tag
from aby3async._ring.words import Array

_CARDS = {"auc": "AUC", "brier": "Brier score", "sensitivity": "Sensitivity", "specificity": "Specificity"}


class GlmFindings(RegressionFindings):
    measure = "odds"

    def __init__(self, options: GlmOptions, plan: Plan, opened: Mapping[str, Array]) -> None:
        super().__init__(options, plan, opened)
        self._options, self.deviance = options, float(opened["deviance"])
        if "coef" in opened:
            intercept = float(opened["intercept"])
            self.model = Model(
                plan.columns, opened["coef"], intercept, plan.classes, log2=plan.log2, kind="logistic"
            )
        self.metrics = _metrics(opened) if options.cv else {}
        self.groups = _groups(self._account.used, opened) if options.cv else []

    def warnings(self) -> list[str]:
        withheld = self._options.cv and self._plan.own_part and not self.groups
        reason = "there is no ROC or calibration curve, since a group had too few of other owners' patients"
        return [*super().warnings(), *([reason] if withheld else [])]

    def _figures(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"deviance": self.deviance, **self.metrics}
        if self.groups:
            fields["roc"] = [
                {"specificity": 1 - false, "sensitivity": true} for false, true in roc_points(self.groups)
            ]
            fields["calibration"] = [group._asdict() for group in self.groups]
        return fields

    def _outcome(self) -> str:
        negative, positive = self._plan.classes
        return f"{self._plan.outcome or 'class'} = {positive} against {negative}"

    def _goodness(self) -> str:
        if not self._options.inferential:
            return f"Deviance {self.deviance:,.2f}."
        fitted = len(self._plan.columns) + 1
        return (
            f"Deviance {self.deviance:,.2f} on {self._account.used - fitted:,} degrees of freedom, "
            f"AIC {self.deviance + 2 * fitted:,.2f}."
        )

    def _accuracy_lines(self) -> list[str]:
        if not (metrics := self.metrics):
            return []
        return [
            f"Held out, by {validation_in_words(self._options)}: AUC {metrics['auc']:.3f}, Brier score "
            f"{metrics['brier']:.4f}, sensitivity {metrics['sensitivity']:.3f}, specificity "
            f"{metrics['specificity']:.3f}."
        ]

    def _accuracy_section(self) -> dict[str, list[Markup]]:
        return {"Validation": self._validation()}

    def _model_sentences(self, patients: str, predictors: str) -> list[str]:
        negative, positive = self._plan.classes
        outcome = f"{self._plan.outcome or 'the outcome'} ({positive} against {negative})"
        sentences = [f"We modelled {outcome} in {patients} by logistic regression on {predictors}."]
        if self._options.class_weight == "balanced":
            sentences.append("Patients were weighted so that both classes counted equally.")
        return sentences

    def _accuracy_sentences(self) -> list[str]:
        options = self._options
        sentences = ["The intercept was not penalised."] if options.penalty else []
        if options.penalty.auto:
            sentences.append(
                f"The penalty was chosen by the deviance in stratified {INNER_FOLDS}-fold cross-validation."
            )
        if options.cv:
            sentences.append(
                "The area under the ROC curve, the Brier score and calibration were computed from "
                f"{held_out_in_words(options)}."
            )
        return sentences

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
    groups = int((opened["cases"] >= 0).sum())
    rows = zip(equal_groups(samples, groups)[:groups], opened["cases"], opened["predicted"], strict=False)
    return [Group(int(size), int(cases), int(steps) / PROBABILITY_STEPS) for size, cases, steps in rows]
