"""How the result of `run-lr` reads."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from aby3async._analyses.contract import Findings, Plan
from aby3async._analyses.descent.plot import coefficient_plot
from aby3async._analyses.descent.recipe import Recipe
from aby3async._analyses.descent.training import Training
from aby3async._analyses.validation.rates import RATE_STEPS
from aby3async._data.model_file import Model, SecondModel
from aby3async._data.names import counted
from aby3async._display.markup import Markup, aside, facts, name_tag, tag
from aby3async._display.text import columns
from aby3async._ring.words import Array

_LARGEST = 6


@dataclass(frozen=True)
class Metrics:
    """Over all folds' held-out samples. The two rates and the AUC are rounded to thousandths."""

    balanced_accuracy: float
    sensitivity: float
    specificity: float
    auc: float


class DescentFindings(Findings):
    def __init__(self, training: Training, plan: Plan, opened: Mapping[str, Array]) -> None:
        self._training, self._samples = training, plan.samples
        self.converged = bool(opened["converged"])
        self.model = _model(training, plan, opened) if "coef" in opened else None
        self.metrics = None
        if training.folds:
            positive, negative = map(int, opened["rates"])
            steps = (positive + negative) / 2, positive, negative, int(opened["auc"])
            self.metrics = Metrics(*(figure / RATE_STEPS for figure in steps))

    def fields(self) -> dict[str, Any]:
        metrics = asdict(self.metrics) if self.metrics else {}
        return {"iterations": self._training.recipe.iterations, "converged": self.converged, **metrics}

    def warnings(self) -> list[str]:
        if self.converged:
            return []
        remedies = [f"--{name.replace('_', '-')} {value}" for name, value in self.remedies().items()]
        return [
            "The descent did not settle, so this model may be far worse than the data allows. "
            f"Try {' '.join(remedies)}."
        ]

    def remedies(self) -> dict[str, str | int]:
        """Settings that would help, from public facts alone: why it did not settle is not opened."""
        recipe, samples, default = self._training.recipe, self._samples, Recipe()
        changed: dict[str, str | int] = {
            name: getattr(default, name)
            for name in ("scale", "learning_rate", "class_weight")
            if getattr(recipe, name) != getattr(default, name)
        }
        if changed:
            return changed
        # A rare class is missing from most small batches.
        return (
            {"batch_size": samples} if recipe.batch_size < samples else {"iterations": 5 * recipe.iterations}
        )

    def lines(self) -> list[str]:
        lines = []
        if metrics := self.metrics:
            lines.append(
                f"{self._training.folds}-fold cross-validation: balanced accuracy "
                f"{metrics.balanced_accuracy:.3f}, sensitivity {metrics.sensitivity:.3f}, "
                f"specificity {metrics.specificity:.3f}, AUC {metrics.auc:.3f}."
            )
        if model := self.model:
            largest = np.argsort(-np.abs(model.coef), kind="stable")[:_LARGEST]
            lines += ["", "Largest coefficients, in the data's own units:"]
            lines += columns([(model.features[place], f"{model.coef[place]:+.4g}") for place in largest])
            if second := model.second:
                lines.append(
                    f"A second model of {counted(len(second.features), 'feature')} scores patients whose "
                    f"{second.gate_feature} is below {second.gate_threshold:.4g}."
                )
        return lines

    def sections(self) -> dict[str, list[Markup]]:
        coefficients = {"Largest coefficients": _coefficients(self.model)} if self.model else {}
        return {"Accuracy": self._accuracy(), **coefficients}

    def _accuracy(self) -> list[Markup]:
        if (metrics := self.metrics) is None:
            return [tag("p", "Not measured. To cross-validate, add ", tag("code", "--cv 10"), ".")]
        rates = {
            "Balanced accuracy": metrics.balanced_accuracy,
            "Sensitivity": metrics.sensitivity,
            "Specificity": metrics.specificity,
            "AUC": metrics.auc,
        }
        return [
            facts({name: f"{rate:.3f}" for name, rate in rates.items()}, "cards"),
            aside(
                f"From {self._training.folds}-fold cross-validation on shares. Sensitivity is the share of "
                "held-out positive samples that were predicted rightly, and specificity that of negative "
                "ones. Balanced accuracy is their mean, and guessing gives 0.5. The AUC is the chance "
                "that a positive sample scores above a negative one. Other folds give other figures."
            ),
        ]


def _model(training: Training, plan: Plan, opened: Mapping[str, Array]) -> Model:
    names = features = plan.columns
    second = None
    if two := training.two_model:
        features = tuple(names[column] for column in two.first_columns)
        second = SecondModel(
            [names[column] for column in two.second_columns],
            opened["second_coef"],
            opened["second_intercept"].item(),
            names[two.gate_column],
            opened["threshold"].item(),
        )
    intercept = opened["intercept"].item()
    return Model(
        features, opened["coef"], intercept, plan.classes, training.recipe.sigmoid, plan.log2, second
    )


def _coefficients(model: Model) -> list[Markup]:
    logarithm = ", after log2(x + 1)" if model.log2 else ""
    units = aside(
        f"Coefficients are in the file's own units{logarithm}: each is the change in score for one unit of "
        "its feature. A feature that varies little can have a large coefficient and still matter little."
    )
    if (second := model.second) is None:
        return [units, coefficient_plot(model, model.classes)]
    gate = " for patients whose ESR1 (", name_tag(second.gate_feature), ")"
    threshold = f"{second.gate_threshold:.4g}"
    return [
        units,
        coefficient_plot(
            model, model.classes, tag("strong", "Whole signature,"), *gate, f" is {threshold} or more."
        ),
        coefficient_plot(
            second, model.classes, tag("strong", "ER-negative genes,"), *gate, f" is below {threshold}."
        ),
    ]
