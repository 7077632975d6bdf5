"""The score test of each feature as an analysis: `run-scan`."""

from collections.abc import Mapping
from dataclasses import dataclass

from aby3async._analyses.checks.faults import Fault, fault_error
from aby3async._analyses.checks.floors import check_samples_per_term
from aby3async._analyses.columns.precision import MAX_SAMPLES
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
from aby3async._analyses.frame.frame import with_frame
from aby3async._analyses.frame.outcome import third_value_error
from aby3async._analyses.scan.findings import ScanFindings, adjustment_in_words
from aby3async._analyses.scan.plots import PLOTS_STYLE
from aby3async._analyses.scan.scanning import LEAST_SAMPLES, SPARE_SAMPLES, block_cuts, holds_blocks, run_scan
from aby3async._analyses.scan.sortable import SORTABLE_STYLE
from aby3async._analyses.solvers.basis import MAX_TERMS
from aby3async._analyses.solvers.monitor import STOP
from aby3async._data.names import counted
from aby3async._data.options import DataOptions
from aby3async._data.simulate import simulated_sites
from aby3async._data.site import Site
from aby3async._errors import Aby3Error, InputError
from aby3async._ring.compiled.loading import expect_work
from aby3async._ring.words import WORD, Array
from aby3async._tensor.tensor import Tensor

MAX_TOP = 10_000

_SIMULATED_FEATURES = 2000
_WORKING_BYTES = 100 << 20  # the turns under way, and the figures of three blocks
_BLOCK_VALUE_BYTES = 20  # what party 0 deals ahead of the others
_SUBSET_VALUE_BYTES = 200  # two blocks, and the rounding of one
_FEATURE_BYTES = 1000  # its row, and its name in several messages
_TERM_WORDS = 16  # for each sample
_REMEDIES = {
    Fault.SEPARATION: (
        "separation: the covariates predict the outcome of a group of patients without fail; leave out a "
        "covariate that gives the outcome away, merge a rare level into another, or leave out "
        "--site-effects if a site has one class only"
    ),
    Fault.COLLINEAR: (
        "the covariates are collinear: one is constant among the patients that are used, repeats another or "
        "is a combination of others; "
        "leave it out of --covariates, or centre a column such as a year before its square is made of it"
    ),
    Fault.NO_CONVERGENCE: (
        "the fit of the covariates did not converge; take logarithms of very skewed ones, or use fewer"
    ),
}


@dataclass(frozen=True, kw_only=True)
class ScanAnalysis(Analysis):
    top: int | None = None
    """Opens the rows of only so many features."""

    name = "scan"
    title = "Private association scan"
    verb = "Scanned"
    style = PLOTS_STYLE + SORTABLE_STYLE
    saves_every_step = True

    def __post_init__(self) -> None:
        if self.top is not None and not 1 <= self.top <= MAX_TOP:
            raise InputError(f"--top takes 1 to {MAX_TOP:,} features, not {self.top:,}")

    def settings_in_words(self, plan: Plan) -> dict[str, str]:
        return {
            "Test": "Rao's score test",
            "Rows opened": f"The {self.top:,} strongest" if self.top else "All",
        }

    def needs(self) -> Needs:
        return Needs(all_features=True)

    def reading(self, data: DataOptions) -> DataOptions:
        return data.for_complete_cases(fill_features=True)

    def simulated_sites(self) -> list[Site]:
        return simulated_sites(features=_SIMULATED_FEATURES)

    def check(self, plan: Plan, floors: Floors) -> None:
        samples, terms = plan.samples, len(plan.design.terms)
        if not plan.features:
            raise InputError("there is no feature to test; share the data with --features all")
        if not LEAST_SAMPLES <= samples <= MAX_SAMPLES:
            raise InputError(f"a scan needs {LEAST_SAMPLES} to {MAX_SAMPLES:,} samples, not {samples:,}")
        if terms > (most := min(MAX_TERMS, samples - SPARE_SAMPLES)):
            raise InputError(
                f"a scan of {samples:,} samples adjusts for at most {most:,} terms, not {terms:,}; "
                "name fewer --covariates"
            )
        check_samples_per_term(plan, terms + 1, floors.samples_per_term, "name fewer --covariates")

    def memory(self, plan: Plan) -> int:
        block = block_cuts(plan)[0].stop * plan.samples if plan.features else 0
        per_value = _SUBSET_VALUE_BYTES if holds_blocks(plan) else _BLOCK_VALUE_BYTES
        fit = WORD.itemsize * _TERM_WORDS * plan.samples * (len(plan.design.terms) + 2)
        return _WORKING_BYTES + per_value * block + fit + _FEATURE_BYTES * len(plan.features)

    def steps(self, plan: Plan) -> int:
        return len(block_cuts(plan))

    def describe(self, plan: Plan) -> str:
        shown = "every feature" if self._opens_all(plan) else f"only the {self.top:,} strongest"
        return (
            f"A test of each of {counted(len(plan.features), 'feature')} for a link with a patient's class, "
            f"{adjustment_in_words(plan)}. The analyst gets the strength, the size and the standard error of "
            f"that link for {shown}."
        )

    def is_wide(self, terms: int, features: int) -> bool:
        return True

    def concerns(self, plan: Plan) -> list[str]:
        if self._opens_all(plan):
            return [
                f"It opens the full table of {counted(len(plan.features), 'feature')}. A full table can show "
                "whether a known patient took part, and in which class, to somebody who already holds that "
                "patient's values. With --top, the analyst would get only the strongest rows."
            ]
        return [
            f"It opens {counted(self.top or 0, 'row')} of the table. A full table can show whether a known "
            "patient took part, and the more rows are opened, the nearer they come to that."
        ]

    def disclosure(self, plan: Plan) -> Disclosure:
        unopened = ["values", "labels", "the covariates' coefficients", "why a row is empty"]
        caveats = [
            "z and the standard error give a feature's score and its variance, and so roughly its spread, "
            "its allele frequency, and the difference between the classes' means."
        ]
        if self.top is None:
            table = Opening("each feature's z and standard error, or that its row is empty", ("z", "se"))
        else:
            what = f"which {counted(self.top, 'feature')} are strongest, with their z and standard errors"
            table = Opening(what, ("feature", "z", "se"))
        if self._opens_all(plan):
            caveats.append("A full table can show whether a known patient took part.")
        else:
            unopened.append("the other features' rows and ranks")
        doubts = Opening("whether the p of each such row is reliable", ("doubtful",))
        openings = (
            table,
            *([doubts] if plan.diagnostics else []),
            Opening("which check failed if one did", (FAULT,)),
            Opening("when the fit of the covariates stops", (STOP,), to="parties"),
        )
        return with_frame(Disclosure(openings, tuple(unopened), tuple(caveats)), plan)

    async def run(self, inputs: Inputs) -> Mapping[str, Tensor]:
        samples, features = inputs.features.shape
        expect_work(multiplications=samples * features * (inputs.terms.shape[1] + 4), steps=features // 10)
        return await run_scan(inputs, self.top)

    def failure(self, fault: int, plan: Plan) -> Aby3Error:
        if fault == Fault.NOT_BINARY:
            return third_value_error(plan)
        remedy = _REMEDIES.get(Fault(fault))
        return InputError(remedy) if remedy else fault_error(fault)

    def findings(self, plan: Plan, opened: Mapping[str, Array]) -> Findings:
        return ScanFindings(plan, opened)

    def _opens_all(self, plan: Plan) -> bool:
        return self.top is None or self.top >= len(plan.features)
