"""The published recipe as an analysis: `run-lr`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from aby3async._analyses.checks.faults import Fault, fault_error
from aby3async._analyses.contract import (
    FAULT,
    Analysis,
    Disclosure,
    Findings,
    Floors,
    Inputs,
    Needs,
    Opening,
    Plan,
)
from aby3async._analyses.descent.findings import DescentFindings
from aby3async._analyses.descent.recipe import Recipe
from aby3async._analyses.descent.training import Training, predict, run_training
from aby3async._analyses.descent.two_model import TwoModel
from aby3async._analyses.frame.frame import labels_of_every_row
from aby3async._analyses.frame.outcome import third_value_error
from aby3async._analyses.scaling.linear_model import CLASS_PREDICTIONS, RARE_COLUMNS
from aby3async._analyses.validation.folds import MAX_FOLDS
from aby3async._analyses.validation.order import sample_order
from aby3async._data.names import counted
from aby3async._data.signatures.features import Selection, select_features, two_model_columns
from aby3async._data.site import Site
from aby3async._errors import Aby3Error, InputError
from aby3async._ring.compiled.loading import expect_work
from aby3async._ring.words import WORD, Array
from aby3async._tensor.tensor import Tensor

_COPIES = 4  # two pooled shares, the trainer's form of them and room to work; each fold adds one
_FEW_STEPS = 20
_MANY_STEPS = 100_000


@dataclass(frozen=True, kw_only=True)
class DescentAnalysis(Analysis):
    name = "lr"
    title = "Private logistic regression"
    in_batches = True

    recipe: Recipe = field(default_factory=Recipe)
    folds: int | None = None
    gate: float | None = None
    """With a gate, two models are trained."""

    def __post_init__(self) -> None:
        if self.folds is not None and not 2 <= self.folds <= MAX_FOLDS:
            raise InputError(f"cross-validation takes 2 to {MAX_FOLDS} folds, not {self.folds}")
        if self.gate is not None:
            TwoModel(0, (0,), (0,), self.gate)  # checks its range

    def settings(self) -> dict[str, Any]:
        return {
            **asdict(self.recipe),
            "cv": self.folds,
            "gate": self.gate,
            "two_model": self.gate is not None,
        }

    def settings_in_words(self, plan: Plan) -> dict[str, str]:
        recipe, rate = self.recipe, self.recipe.learning_rate
        words = {
            "Scaling": recipe.scale.capitalize(),
            "Class weights": recipe.class_weight.capitalize(),
            "Sigmoid": f"{recipe.sigmoid} pieces",
            "Batch size": "All samples" if recipe.batch_size >= plan.samples else f"{recipe.batch_size:,}",
            "Iterations": f"{recipe.iterations:,}",
            "Learning rate": "Optimal (Bottou's schedule)" if rate == "optimal" else f"{rate:g}",
            "L2 penalty": f"{recipe.l2:g}",
            "Seed": str(recipe.seed),
        }
        if self.gate is not None:
            words["Two-model gate"] = f"{self.gate:g} standard deviations below the mean of ESR1"
        return words

    def needs(self) -> Needs:
        return Needs(every_row=True)

    def simulated_sites(self) -> list[Site]:
        if self.gate is not None:
            raise InputError(
                "--two-model needs the Rotterdam genes, which the simulated cohort lacks; give a file"
            )
        return super().simulated_sites()

    def select_features(self, names: Sequence[str], wanted: str | Sequence[str]) -> Selection:
        return select_features(names, wanted, two_model=self.gate is not None)

    def check(self, plan: Plan, floors: Floors) -> None:
        if (batch := self._guarded_in_a_batch(plan)) < floors.batch_size:
            whose = " of other owners" if plan.own_part else ""
            raise InputError(
                f"a batch needs at least {floors.batch_size:,} samples{whose}, not {batch:,}, since a "
                "step on fewer gives them away; raise --batch-size, or ask the operator about "
                "--min-batch-size"
            )
        self._training(plan).check(plan.samples, len(plan.columns))

    def memory(self, plan: Plan) -> int:
        return WORD.itemsize * plan.samples * len(plan.columns) * (_COPIES + (self.folds or 0))

    def steps(self, plan: Plan) -> int:
        return self.recipe.iterations

    def describe(self, plan: Plan) -> str:
        second = " A second such model is fitted for patients with low ESR1." if self.gate is not None else ""
        folds = f" Its accuracy is measured by {self.folds}-fold cross-validation." if self.folds else ""
        return (
            "A logistic regression: one weight for each column, which together predict a patient's class. "
            f"It is fitted in {counted(self.recipe.iterations, 'step')} of gradient descent, each on "
            f"{counted(min(self.recipe.batch_size, plan.samples), 'sample')}.{second}{folds}"
        )

    def concerns(self, plan: Plan) -> list[str]:
        return [*self._about_steps(plan), *super().concerns(plan)]

    def _about_steps(self, plan: Plan) -> list[str]:
        recipe, found = self.recipe, []
        if recipe.iterations < _FEW_STEPS or recipe.iterations * recipe.batch_size < plan.samples:
            found.append(
                f"It takes very few steps ({recipe.iterations:,}). Such a model is close to a plain sum of "
                "patients' rows, and a few of them can be solved for single rows."
            )
        elif sum(map(recipe.rate, range(min(recipe.iterations, _MANY_STEPS)))) < 1:
            found.append(
                "Its steps are so small that they amount to very few. Such a model is close to a plain sum "
                "of patients' rows, and gives away the difference between the classes' means."
            )
        elif recipe.batch_size < plan.samples:
            steps = _remembered_steps(recipe)
            if steps < _FEW_STEPS or steps * recipe.batch_size < plan.samples / 2:
                found.append(
                    f"Its penalty makes it forget all but about {counted(round(steps), 'step')}. Such a "
                    "model is close to a plain sum of a few patients' rows, and can be solved for one."
                )
        return found

    def disclosure(self, plan: Plan) -> Disclosure:
        second = ("second_coef", "second_intercept", "threshold") if self.gate is not None else ()
        openings = [
            Opening("the model", ("coef", "intercept", *second), model=True),
            Opening("whether the data passed the checks of range and classes", (FAULT,)),
            Opening("whether the descent settled", ("converged",)),
        ]
        caveats = [
            "The model hints at the columns' means and spreads, and at the class counts.",
            RARE_COLUMNS,
        ]
        if self.folds:
            openings.append(Opening("sensitivity and specificity", ("rates",)))
            openings.append(Opening("the AUC", ("auc",)))
            caveats.append("A rate hints at the size of its class.")
        if second:
            caveats.append("The ESR1 threshold is part of the model, and hints at that gene's mean.")
        counts_follow = self.folds or "none" in (self.recipe.class_weight, self.recipe.scale)
        unopened = (
            ("sample ids",)
            if self._about_steps(plan)
            else ("values", "labels", *["class counts"] * (not counts_follow))
        )
        return Disclosure(
            tuple(openings), unopened, tuple(caveats), CLASS_PREDICTIONS, ("the scale of the model",)
        )

    async def run(self, inputs: Inputs) -> Mapping[str, Tensor]:
        samples, columns = inputs.columns.shape
        expect_work(multiplications=samples * columns * min(samples, columns), steps=self.recipe.iterations)

        labels, faults = labels_of_every_row(inputs)
        outcome = await run_training(
            inputs.columns,
            labels,
            self._training(inputs.plan),
            on_progress=inputs.progress,
            resume=inputs.resume,
            faults=faults,
        )
        return {FAULT: outcome.fault, **outcome.model, "converged": outcome.converged, **outcome.validation}

    def failure(self, fault: int, plan: Plan) -> Aby3Error:
        return third_value_error(plan) if fault == Fault.NOT_BINARY else fault_error(fault)

    def findings(self, plan: Plan, opened: Mapping[str, Array]) -> Findings:
        return DescentFindings(self._training(plan), plan, opened)

    def predict(self, plan: Plan, model: Mapping[str, Tensor], x: Tensor) -> Tensor:
        return predict(model, self._training(plan).two_model, x)

    def _guarded_in_a_batch(self, plan: Plan) -> int:
        """On average, in the first pass over the rows, or as much of it as the descent makes."""
        size = min(self.recipe.batch_size, plan.samples)
        if not plan.own_part:
            return size
        seen = sample_order(plan.samples, self.recipe.seed)[: size * self.recipe.iterations]
        return size * int(np.isin(seen, plan.guarded_rows()).sum()) // len(seen)

    def _training(self, plan: Plan) -> Training:
        if self.gate is None:
            return Training(self.recipe, self.folds)
        gate, first, second = two_model_columns(plan.features)
        start = len(plan.design.terms)  # both models have every term
        both = [(*range(start), *sorted(start + place for place in own)) for own in (first, second)]
        return Training(self.recipe, self.folds, TwoModel(start + gate, both[0], both[1], self.gate))


def _remembered_steps(recipe: Recipe) -> float:
    """Kish's effective number, where each later step shrinks a step's mark by 1 − rate·l2."""
    last = range(max(recipe.iterations - _MANY_STEPS, 0), recipe.iterations)
    total = squares = 0.0
    for rate in map(recipe.rate, last):
        kept = abs(1 - rate * recipe.l2)
        total, squares = total * kept + rate, squares * kept * kept + rate * rate
    return total * total / squares
