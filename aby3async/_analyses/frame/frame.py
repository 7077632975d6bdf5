"""The model frame: the rows and columns of one study, as R's `model.frame` gives them, but in secret."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.checks.floors import Guarded, note_lone_patients
from aby3async._analyses.checks.labels import binary_labels
from aby3async._analyses.columns.matrix import SecretMatrix
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.contract import FEW_PATIENTS, SAMPLES, Disclosure, Floors, Inputs, Opening, Plan
from aby3async._analyses.frame.outcome import coded_labels, of_neither_class
from aby3async._data.site import Filling
from aby3async._data.terms import Design
from aby3async._ring.words import Array
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.ops.compare import between
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.tensor import Tensor


class Strata(NamedTuple):
    codes: Tensor
    """Equal for the samples of one stratum."""
    most: int | None = None
    """The codes are integers from 0 and below this, which makes sorting cheaper. Others count as 0."""


@dataclass(frozen=True, kw_only=True)
class Frame:
    y: Tensor
    """Labels or events: the integers 0 and 1, and 0 in the rows that are not used."""
    free: SecretMatrix
    """The columns without a penalty. There may be none. Both kinds are as they were shared, in all rows."""
    penalised: SecretMatrix | None = None
    weights: RowWeights
    guarded: Guarded
    faults: Faults
    sites: Sequence[int]
    """The rows of each, in order."""
    times: Tensor | None = None
    strata: Strata | None = None
    categories: Sequence[slice] = ()
    """The free columns of each categorical covariate."""
    floors: Floors = field(default_factory=Floors)
    small_class: Fault = Fault.SMALL_CLASS
    """Where the classes choose the rows, two codes would tell whether one patient has a given value."""
    by_value: bool = False
    """The analyst chose the classes among a column's values. An empty one must then fail like a small one."""

    def require(self, count: Tensor | Array, least: int) -> None:
        """For a number of rows that are used. Where that is public, the plan's check has seen it."""
        if isinstance(count, Tensor):
            self.faults.note(Fault.FEW_COMPLETE, count < least)

    def require_for_terms(self, terms: int) -> None:
        self.require(self.guarded.patients, terms * self.floors.samples_per_term)

    def note_small_classes(self, sizes: Tensor) -> None:
        """`sizes` count guarded rows."""
        self.faults.note(
            self.small_class, self.guarded.too_few(sizes, self.floors.count, nor_none=self.by_value)
        )

    def outputs(self) -> dict[str, Tensor]:
        """Those that `with_frame` declares."""
        return {} if self.weights.used is None else {SAMPLES: self.weights.used.sum()}


def frame_of(y: Tensor, free: SecretMatrix, penalised: SecretMatrix | None, weights: RowWeights) -> Frame:
    """`y` may hold any words, but must be 0 in the rows that are not used."""
    faults = Faults(engine_of(y))
    labels = binary_labels(y, faults)
    everyone = Guarded.among(weights)
    return Frame(
        y=labels,
        free=free,
        penalised=penalised,
        weights=weights,
        guarded=everyone,
        faults=faults,
        sites=[len(y)],
    )


def model_frame(inputs: Inputs, free: SecretMatrix, penalised: SecretMatrix | None = None) -> Frame:
    """The study's complete cases. `free` begins with the plan's terms."""
    plan = inputs.plan
    times, outcome = inputs.survival() if plan.survival else (None, inputs.labels())
    weights = _complete_cases(inputs, outcome)
    frame = replace(
        frame_of(coded_labels(outcome, plan.coding, weights), free, penalised, weights),
        guarded=_guarded(plan, weights),
        sites=list(plan.owners.values()),
        times=None if times is None else weights.only(times),
        categories=_category_columns(plan.design),
        floors=inputs.floors,
        small_class=Fault.FEW_COMPLETE if plan.coding and plan.coding.leaves_out else Fault.SMALL_CLASS,
        by_value=plan.coding is not None,
    )
    frame.require(frame.guarded.patients, inputs.floors.samples)
    for covariate in (*plan.design.covariates, *plan.groupings):
        if covariate.name in plan.untyped:
            frame.faults.note(Fault.NO_LEVEL, weights.only(1 - inputs.levels(covariate).sum(1)).sum() > 0)
    if floor := inputs.floors.unwarned:
        _note_lone_patients(inputs, frame.guarded, frame.faults)
        if weights.used is not None:
            _note_few_of_an_owner(plan, weights.used, floor, frame.faults)
    return frame


def labels_of_every_row(inputs: Inputs) -> tuple[Tensor, Faults]:
    """For an analysis that `Needs` every row. The owners' own labels are still to be checked."""
    plan, labels = inputs.plan, inputs.labels()
    faults = Faults(engine_of(labels))
    if plan.tally:
        faults.note(Fault.UNFILLED, inputs.filling() >= int(Filling.NOTHING))
    weights, floor = RowWeights(plan.samples), inputs.floors.count
    guarded = _guarded(plan, weights)
    if inputs.floors.unwarned:
        _note_lone_patients(inputs, guarded, faults)
    # As a chosen outcome, a rare value of any column would give away the rows that have it.
    if inputs.floors.unwarned or not plan.own_outcome:
        labels = binary_labels(coded_labels(labels, plan.coding, weights), faults)
        cases = guarded.of(labels).sum()
        sizes = stack([cases, plan.guarded_samples - cases])
        faults.note(Fault.SMALL_CLASS, guarded.too_few(sizes, floor, nor_none=plan.coding is not None))
    return labels, faults


def with_frame(declared: Disclosure, plan: Plan) -> Disclosure:
    """Adds what `Frame.outputs` opens."""
    if not plan.leaves_out:
        return declared
    return replace(
        declared,
        openings=(*declared.openings, Opening("the number of patients that were used", (SAMPLES,))),
        not_opened=(*declared.not_opened, "which patients have gaps"),
        caveats=(
            *declared.caveats,
            "Two results that differ by a few patients, through gaps, can be subtracted.",
        ),
    )


def _guarded(plan: Plan, weights: RowWeights) -> Guarded:
    return Guarded.among(weights, plan.guarded_rows() if plan.own_part else None)


def _note_lone_patients(inputs: Inputs, guarded: Guarded, faults: Faults) -> None:
    """The owner of a site's term is warned if its part is small."""
    design = inputs.plan.design
    of_sites = design.covariates[-1].terms if design.site_effects else []
    places = np.flatnonzero([name not in of_sites for name in inputs.plan.columns])
    if len(places):
        note_lone_patients(inputs.columns.columns(places), guarded, inputs.floors.unwarned, faults)


def _note_few_of_an_owner(plan: Plan, used: Tensor, floor: int, faults: Faults) -> None:
    """The same study without that owner would differ by those few. A small part's owner is warned of that."""
    ends = itertools.accumulate(plan.owners.values())
    for (owner, samples), end in zip(plan.owners.items(), ends, strict=True):
        if owner != plan.own_part and samples >= FEW_PATIENTS:
            faults.note(Fault.FEW_COMPLETE, between(used[end - samples : end].sum(), 1, floor - 1))


def _complete_cases(inputs: Inputs, outcome: Tensor) -> RowWeights:
    plan = inputs.plan
    reasons = [inputs.gaps().sum(1)] if plan.gaps else []
    if plan.coding and plan.coding.leaves_out:
        reasons.append(of_neither_class(outcome, plan.coding))
    # A comparison gives a true bit whatever was shared, which the secret permutations rely on.
    return RowWeights(plan.samples, as_words(sum(reasons[1:], reasons[0]) <= 0) if reasons else None)


def _category_columns(design: Design) -> list[slice]:
    ends = itertools.accumulate(len(covariate.terms) for covariate in design.covariates)
    pairs = zip(design.covariates, ends, strict=True)
    return [slice(end - len(covariate.terms), end) for covariate, end in pairs if covariate.levels]
