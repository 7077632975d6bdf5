"""The part of the contract that every exact regression fulfils alike."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from aby3async._analyses.checks.faults import Fault, regression_error
from aby3async._analyses.checks.floors import check_samples_per_term
from aby3async._analyses.contract import FAULT, Analysis, Checkpoint, Floors, Inputs, Opening, Plan
from aby3async._analyses.frame.frame import Frame, model_frame
from aby3async._analyses.frame.outcome import third_value_error
from aby3async._analyses.regression.driver import MakeFamily, Regression
from aby3async._analyses.regression.options import RegressionOptions
from aby3async._analyses.regression.shrinkage import BATCH_VALUES
from aby3async._analyses.regression.words import penalty_in_words, validation_in_words
from aby3async._analyses.scaling.linear_model import RARE_COLUMNS
from aby3async._analyses.solvers.monitor import STOP, Monitor
from aby3async._analyses.solvers.penalty import SEARCH
from aby3async._analyses.validation.folds import INNER_FOLDS
from aby3async._data.options import DataOptions
from aby3async._errors import Aby3Error, InputError
from aby3async._ring.compiled.loading import expect_work
from aby3async._ring.words import WORD
from aby3async._runtime.engine import Engine
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.tensor import Tensor

SOLVER_OPENINGS = (
    Opening("which check failed if one did", (FAULT,)),
    Opening("the number of steps", ("steps",)),
    Opening("when the solver stops", (STOP,), to="parties"),
)

_COPIES = 12  # words for each value: the shares, their standardised and orthonormal forms, and room to work
_SAMPLE_WORDS = 64  # for each sample of each fit
_TYPICAL_STEPS = 200
_FEW_FEATURES = 6


@dataclass(frozen=True, kw_only=True)
class RegressionAnalysis(RegressionOptions, Analysis):
    verb = "Fitted to"

    def settings_in_words(self, plan: Plan) -> dict[str, str]:
        words = {"Penalty": penalty_in_words(self)}
        if self.cv:
            words["Validation"] = validation_in_words(self).capitalize()
        return words | ({"Seed": str(self.seed)} if self.cv or self.penalty.auto else {})

    def reading(self, data: DataOptions) -> DataOptions:
        return data.for_complete_cases(fill_features=bool(self.penalty))

    def check(self, plan: Plan, floors: Floors) -> None:
        terms = len(plan.design.terms)
        if self.cv == "sites" and plan.design.site_effects:
            raise InputError(
                "a site that is left out has no term to predict with; "
                "leave out --site-effects, or use --cv 10"
            )
        self.check_shape(list(plan.owners.values()), terms, len(plan.features))
        check_samples_per_term(plan, terms if self.penalty else len(plan.columns), floors.samples_per_term)

    def memory(self, plan: Plan) -> int:
        values, sets = plan.samples * len(plan.columns), self._training_sets(plan)
        if self.penalty:
            values = max(values, min(sets * values, BATCH_VALUES))
        fits = sets * (INNER_FOLDS if self.penalty.auto else 1)
        return WORD.itemsize * (_COPIES * values + _SAMPLE_WORDS * plan.samples * fits)

    def steps(self, plan: Plan) -> None:
        return None

    def stage_steps(self, plan: Plan, stage: str) -> int | None:
        if stage != SEARCH:
            return None
        return sum(each.steps for each in self.penalty.candidates(plan.samples, len(plan.features)))

    def is_wide(self, terms: int, features: int) -> bool:
        """Under a strong penalty each weight is a feature's own link with the outcome, as in a scan."""
        return (bool(self.penalty) and features > _FEW_FEATURES) or super().is_wide(terms, features)

    def _training_sets(self, plan: Plan) -> int:
        return 1 + (len(plan.owners) if self.cv == "sites" else self.cv or 0)

    def _caveats(self) -> tuple[str, ...]:
        return (RARE_COLUMNS,) if self.penalty else ()

    def _extras_in_words(self) -> str:
        """Ends the sentence of `describe`."""
        errors = ", each with its standard error" if self.inferential else ""
        penalty = f" The features' weights are shrunk: {penalty_in_words(self).lower()}." * bool(self.penalty)
        folds = f" Its accuracy is measured by {validation_in_words(self)}." if self.cv else ""
        return f"{errors}.{penalty}{folds}"

    async def run(self, inputs: Inputs) -> Mapping[str, Tensor]:
        frame = self._frame(inputs)
        monitor = self._start(inputs, engine_of(frame.y))
        results = await Regression(frame, self._family(), self, monitor).run()
        return {**results, "steps": (results[FAULT] == 0) * constant(engine_of(frame.y), monitor.steps)}

    def failure(self, fault: int, plan: Plan) -> Aby3Error:
        return third_value_error(plan) if fault == Fault.NOT_BINARY else self._error(fault)

    @abstractmethod
    def _family(self) -> MakeFamily[Self]: ...

    def _error(self, fault: int) -> Aby3Error:
        return regression_error(fault)

    def _frame(self, inputs: Inputs) -> Frame:
        if self.penalty:
            return model_frame(inputs, inputs.terms, inputs.features)
        return model_frame(inputs, inputs.columns)

    def _start(self, inputs: Inputs, engine: Engine) -> Monitor:
        samples, columns = inputs.columns.shape
        fits = self._training_sets(inputs.plan) * (10 if self.penalty.auto else 1)
        expect_work(
            multiplications=fits * samples * columns * min(samples, columns) * 10,
            steps=fits * _TYPICAL_STEPS * bool(self.penalty) + samples // 10,
        )

        async def report(step: int, state: Mapping[str, Tensor], stage: str) -> None:
            await inputs.progress(step, (lambda: Checkpoint(step, state)) if state else None, stage)

        return Monitor(engine, inputs.open, report, inputs.resume)
