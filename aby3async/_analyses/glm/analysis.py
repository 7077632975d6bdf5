"""Exact logistic regression as an analysis: `run-glm`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from aby3async._analyses.contract import Disclosure, Findings, Needs, Opening, Plan
from aby3async._analyses.frame.frame import with_frame
from aby3async._analyses.glm.binomial import Binomial
from aby3async._analyses.glm.curves import CURVES_STYLE
from aby3async._analyses.glm.findings import GlmFindings
from aby3async._analyses.glm.options import GlmOptions
from aby3async._analyses.presentation.forest import FOREST_STYLE
from aby3async._analyses.regression.analysis import (
    SOLVER_OPENINGS,
    RegressionAnalysis,
)
from aby3async._analyses.regression.driver import MakeFamily
from aby3async._analyses.scaling.linear_model import CLASS_PREDICTIONS, LinearModel
from aby3async._data.names import counted
from aby3async._data.simulate import simulated_sites
from aby3async._data.site import Site
from aby3async._ring.words import Array
from aby3async._tensor.tensor import Tensor

_SIMULATED_FEATURES = 8


@dataclass(frozen=True, kw_only=True)
class GlmAnalysis(GlmOptions, RegressionAnalysis):
    name = "glm"
    title = "Private logistic regression"
    style = FOREST_STYLE + CURVES_STYLE

    def settings_in_words(self, plan: Plan) -> dict[str, str]:
        return super().settings_in_words(plan) | {"Class weights": self.class_weight.capitalize()}

    def needs(self) -> Needs:
        return Needs(sites=self.cv == "sites")

    def simulated_sites(self) -> list[Site]:
        return simulated_sites() if self.penalty else simulated_sites(features=_SIMULATED_FEATURES)

    def describe(self, plan: Plan) -> str:
        return (
            f"A logistic regression, fitted to convergence: {counted(len(plan.columns), 'weight')} "
            f"that together predict a patient's class{self._extras_in_words()}"
        )

    def disclosure(self, plan: Plan) -> Disclosure:
        openings = [Opening("the coefficients", ("coef", "intercept"), model=True)]
        if self.inferential:
            openings.append(Opening("their standard errors", ("se", "intercept_se"), model=True))
        openings.append(Opening("the deviance", ("deviance",)))
        caveats = ["The intercept and the deviance roughly give the class counts."]
        if self.inferential:
            caveats.append(
                "Standard errors roughly give the terms' means and spreads, and the cases and patients in "
                "each level."
            )
        if self.penalty.auto:
            openings.append(Opening("the chosen penalty", ("choice",)))
        if self.cv:
            openings += [
                Opening("the held-out AUC and Brier score", ("auc", "brier")),
                Opening("sensitivity and specificity", ("rates",)),
                Opening(
                    "the cases and mean prediction in groups of 10 patients or more", ("cases", "predicted")
                ),
            ]
            caveats[0] = "The groups' cases add up to the class counts."
            caveats += ["The analyst's own rows are among a group's patients."] if plan.own_part else []
        declared = Disclosure(
            (*openings, *SOLVER_OPENINGS),
            ("values", "labels", "ranks"),
            (*caveats, *self._caveats()),
            CLASS_PREDICTIONS,
            ("the model's standard errors",) if self.inferential else (),
        )
        return with_frame(declared, plan)

    def findings(self, plan: Plan, opened: Mapping[str, Array]) -> Findings:
        return GlmFindings(self, plan, opened)

    def predict(self, plan: Plan, model: Mapping[str, Tensor], x: Tensor) -> Tensor:
        return LinearModel(model["coef"], model["intercept"]).scores(x) > 0

    def _family(self) -> MakeFamily[Self]:
        return Binomial
