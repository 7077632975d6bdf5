"""A whole scan on shares: the fit of the covariates, and then the features a block at a time.

A block passes through three stages: its sizes and its sums in either order, and then its rows. The sizes and
the rows take many rounds and few bytes, so they share the rounds of other blocks' sums.
"""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.contract import Inputs, Plan
from aby3async._analyses.frame.frame import Frame, model_frame
from aby3async._analyses.glm.binomial import Binomial
from aby3async._analyses.glm.options import GlmOptions
from aby3async._analyses.regression.driver import Regression
from aby3async._analyses.scan.allele_counts import sums_of_counts
from aby3async._analyses.scan.any_units import sums_in_any_units
from aby3async._analyses.scan.null_model import NullModel, null_model
from aby3async._analyses.scan.score_test import FEWEST_PATIENTS, SE_BITS, Z_BITS, Breadth, ScoreTest
from aby3async._analyses.scan.sums import Pass, Sums
from aby3async._analyses.scan.tables import AllRows, Collector, StrongestRows
from aby3async._analyses.scan.tails import Tails
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._cuts import cuts
from aby3async._errors import InputError
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.tensor import Tensor

BLOCK_VALUES = 12 << 20
"""Enough turns for the rounds of the other stages."""
BLOCK_FEATURES = 4096
LEAST_SAMPLES = 5
SPARE_SAMPLES = 3
"""Beyond one for each term."""

_TOO_LARGE = "too large"
_GUARDED = "guarded"
_FLOOR = "floor "  # and then its value: a checkpoint's names are public


def holds_blocks(plan: Plan) -> bool:
    """A block of a subset of the rows is held whole, so it is smaller. Allele counts never are."""
    return (plan.leaves_out or bool(plan.own_part)) and not plan.allele_counts


def block_cuts(plan: Plan) -> list[slice]:
    values = min(BLOCK_VALUES, blocks.TURN_VALUES) if holds_blocks(plan) else BLOCK_VALUES
    # Beside so few bytes a value, those of the rows count, and long vectors are compared more cheaply.
    features = BLOCK_FEATURES * (3 if plan.allele_counts else 1)
    return cuts(len(plan.features), min(values // plan.samples, features))


async def run_scan(inputs: Inputs, top: int | None) -> dict[str, Tensor]:
    """`z`, `se`, `fault`, and perhaps `doubtful` and `feature`. If `fault` is not zero, all others are."""
    plan, frame = inputs.plan, model_frame(inputs, inputs.terms)
    engine, terms = engine_of(frame.y), inputs.terms.shape[1]
    frame.require(frame.weights.count.value, max(LEAST_SAMPLES, terms + SPARE_SAMPLES))
    frame.require_for_terms(terms + 1)
    done, saved = (inputs.resume.step, inputs.resume.tensors) if inputs.resume else (0, {})
    fewest = max(FEWEST_PATIENTS, inputs.floors.count)
    if any(int(name.removeprefix(_FLOOR)) < fewest for name in saved if name.startswith(_FLOOR)):
        raise InputError(
            "an operator has raised --min-count since this scan began, and its finished rows were tested "
            "against the old value; start a new scan"
        )
    if saved and plan.own_part and _GUARDED not in saved:
        raise InputError("this scan began when the floors still counted your own rows; start a new scan")

    async def fitting(step: int, state: Mapping[str, Tensor], stage: str) -> None:
        await inputs.progress(done, None, "fitting the covariates")

    # The fit is quick beside the features, so a resumed scan repeats it.
    fit = Regression(frame, Binomial, GlmOptions(), Monitor(engine, inputs.open, fitting))
    [point] = (await fit.fit_free_columns()).point
    model = await null_model(frame, fit.basis.columns, point)
    patients, guarded, passes = frame.weights.count, frame.guarded, _passes(plan, frame, model)
    test = ScoreTest(model, patients, fewest, Tails(model, patients) if plan.diagnostics else None)
    among_guarded = None if guarded.rows is None else Breadth(guarded.weights.count, fewest)
    table: Collector = AllRows(saved) if top is None else StrongestRows(saved, top, test.z_word_bits)
    too_large = saved.get(_TOO_LARGE, constant(engine, 0))

    begin = sums_of_counts if plan.allele_counts else sums_in_any_units
    blocks_left = [np.arange(cut.start, cut.stop) for cut in block_cuts(plan)[done:]]
    begun: list[Callable[[], Sums]] = []
    summed: list[Sums] = []
    for place in range(len(blocks_left) + 2):
        if finishing := bool(summed):
            sums, *of_guarded = summed
            margins = among_guarded.margins(*of_guarded) if among_guarded else []
            table.add(blocks_left[place - 2], test.rows(sums, *margins))
            too_large += sums.sizes.too_large
        summed = [go_on() for go_on in begun]
        begun = [
            await begin(inputs.features, columns, each)
            for columns in blocks_left[place : place + 1]
            for each in passes
        ]
        await engine.flush()
        if finishing:
            done += 1
            state = {_TOO_LARGE: too_large} | dict.fromkeys(
                (f"{_FLOOR}{fewest}", _GUARDED), constant(engine, 0)
            )
            await inputs.progress(done, functools.partial(table.checkpoint, done, state), "scanning")

    frame.faults.note(Fault.TOO_LARGE, too_large)
    z, se, *others = table.rows().T
    results = {"z": reinterpret(z, fixed(Z_BITS)), "se": reinterpret(se, fixed(SE_BITS))}
    results |= zip(["doubtful"] * plan.diagnostics + ["feature"] * (top is not None), others, strict=True)
    return frame.faults.withheld(results | frame.outputs())


def _passes(plan: Plan, frame: Frame, model: NullModel) -> list[Pass]:
    """Over all rows, and then for the rule on rare values over those that are not the analyst's own."""
    passes = [Pass(None, frame.sites, frame.weights, model.vectors, model.limbs)]
    if (rows := frame.guarded.rows) is not None:
        sites = [samples for owner, samples in plan.owners.items() if owner != plan.own_part]
        nothing = constant(engine_of(frame.y), np.zeros((0, len(rows)), np.int64))
        passes.append(Pass(rows, sites, frame.guarded.weights, nothing, nothing))
    return passes
