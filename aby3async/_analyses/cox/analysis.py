"""Cox regression as an analysis: `run-cox`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from aby3async._analyses.contract import Disclosure, Findings, Floors, Inputs, Needs, Opening, Plan
from aby3async._analyses.cox.errors import cox_error
from aby3async._analyses.cox.findings import CoxFindings
from aby3async._analyses.cox.fit import without_intercept
from aby3async._analyses.cox.options import CoxOptions
from aby3async._analyses.cox.partial_likelihood import PartialLikelihood
from aby3async._analyses.cox.simulate import simulated_survival
from aby3async._analyses.frame.frame import Frame, Strata, with_frame
from aby3async._analyses.presentation.forest import FOREST_STYLE
from aby3async._analyses.regression.analysis import (
    SOLVER_OPENINGS,
    RegressionAnalysis,
)
from aby3async._analyses.regression.driver import MakeFamily
from aby3async._data.names import counted, locate, quoted
from aby3async._data.options import ALL_COVARIATES, ALL_FEATURES, DataOptions
from aby3async._data.site import Site
from aby3async._data.terms import SITE
from aby3async._errors import Aby3Error, InputError
from aby3async._ring.words import FRACTION_BITS, Array
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.tensor import Tensor

_SIMULATED_FEATURES, _SIMULATED_SIGNATURE = 6, 76
_SORTING_BYTES = 6000  # for each sample
_STRATUM_BYTES = 16  # for each sample and level


@dataclass(frozen=True, kw_only=True)
class CoxAnalysis(CoxOptions, RegressionAnalysis):
    name = "cox"
    title = "Private Cox regression"
    style = FOREST_STYLE

    def settings_in_words(self, plan: Plan) -> dict[str, str]:
        own = {"Ties": f"{self.ties.capitalize()}'s method", "Strata": self.strata or "None"}
        return own | super().settings_in_words(plan)

    def needs(self) -> Needs:
        by_column = () if self.strata is None or self.strata == SITE else (self.strata,)
        return Needs(survival=True, sites=self.strata == SITE or self.cv == "sites", groupings=by_column)

    def reading(self, data: DataOptions) -> DataOptions:
        if data.label_given:
            raise InputError("the outcome of run-cox is --time and --event; leave out --label")
        if data.time is None:
            raise InputError("name the outcome's columns with --time and --event")
        data = super().reading(data)
        for name in self.needs().groupings:
            if locate([name], [*data.covariates, data.time or "", data.event or ""]) != [None]:
                raise InputError(
                    f"{quoted(name)} gives the strata, so it cannot be a covariate or the outcome"
                )
            data = replace(
                data,
                covariates=data.covariates if data.covariates == ALL_COVARIATES else (*data.covariates, name),
                categorical=(*data.categorical, name),
                features=data.features if data.covariates else data.features or ALL_FEATURES,
            )
        return data

    def simulated_sites(self) -> list[Site]:
        return simulated_survival(_SIMULATED_SIGNATURE if self.penalty else _SIMULATED_FEATURES)

    def check(self, plan: Plan, floors: Floors) -> None:
        if self.strata == SITE and len(plan.owners) < 2:
            raise InputError(
                "--strata site needs two sites or more; where one file has a column of sites, "
                "give that column another name"
            )
        if self.strata == SITE and plan.design.site_effects:
            raise InputError(
                "--strata site gives each site its own baseline hazard; leave out --site-effects"
            )
        super().check(plan, floors)

    def memory(self, plan: Plan) -> int:
        levels = sum(len(grouping.columns) for grouping in plan.groupings)
        return 2 * super().memory(plan) + plan.samples * (_SORTING_BYTES + _STRATUM_BYTES * levels)

    def describe(self, plan: Plan) -> str:
        within = f", among patients of the same {self.strata}" if self.strata else ""
        return (
            f"A Cox regression, fitted to convergence: {counted(len(plan.columns), 'weight')} that together "
            f"predict how soon a patient has the event{within}{self._extras_in_words()}"
        )

    def disclosure(self, plan: Plan) -> Disclosure:
        openings = [Opening("the coefficients", ("coef",), model=True)]
        caveats = [
            "The log likelihood roughly gives the number of events. In a tiny study it hints at their order.",
        ]
        if self.inferential:
            openings.append(Opening("their standard errors", ("se",), model=True))
            caveats.append(
                "A standard error roughly gives the spread of its term, or the events in its level."
            )
        openings += [
            Opening("the log likelihood", ("log_likelihood",)),
            Opening("the concordance", ("concordance",)),
        ]
        if self.penalty.auto:
            openings.append(Opening("the chosen penalty", ("choice",)))
        if self.cv:
            openings.append(Opening("the held-out concordance", ("cv_concordance",)))
        unopened = (
            "values",
            "times",
            "who had the event",
            *(["the sizes of the strata"] if plan.groupings else []),
            "the baseline hazard",
        )
        predictions = "the score of any patient that it sends, and so the coefficients, from one score a term"
        declared = Disclosure(
            (*openings, *SOLVER_OPENINGS), unopened, (*caveats, *self._caveats()), predictions
        )
        return with_frame(declared, plan)

    def findings(self, plan: Plan, opened: Mapping[str, Array]) -> Findings:
        return CoxFindings(self, plan, opened)

    def predict(self, plan: Plan, model: Mapping[str, Tensor], x: Tensor) -> Tensor:
        return rescale(without_intercept(model["coef"]).scores(x), FRACTION_BITS)

    def _family(self) -> MakeFamily[Self]:
        return PartialLikelihood

    def _error(self, fault: int) -> Aby3Error:
        return cox_error(fault)

    def _frame(self, inputs: Inputs) -> Frame:
        frame, strata = super()._frame(inputs), None
        if self.strata == SITE:
            codes = np.repeat(np.arange(len(frame.sites)), frame.sites)
            strata = Strata(constant(engine_of(frame.y), codes), len(frame.sites))
        elif self.strata:
            levels = inputs.levels(inputs.plan.groupings[0])
            strata = Strata(levels @ np.arange(levels.shape[1]), levels.shape[1])
        return replace(frame, strata=strata)
