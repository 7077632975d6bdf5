"""A whole scan on shares: the fit of the covariates, and then the features a block at a time.

A block passes through three stages: its sizes, its sums, and its rows. The first and the last take many
rounds and few bytes, so they share the rounds of the neighbouring blocks' sums, which keep the links busy.
"""

import functools
from collections.abc import Mapping

import numpy as np

from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.columns.matrix import Rows
from aby3async._analyses.contract import Inputs, Plan
from aby3async._analyses.glm.study import Cohort, fit_free_columns
from aby3async._analyses.regression.analysis import category_columns
from aby3async._analyses.scan.null_model import null_model
from aby3async._analyses.scan.score_test import FEWEST_PATIENTS, SE_BITS, Z_BITS, ScoreTest
from aby3async._analyses.scan.sums import Sizes, Sums, column_sums, measure
from aby3async._analyses.scan.tables import AllRows, Collector, StrongestRows
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._cuts import cuts
from aby3async._errors import InputError
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.tensor import Tensor

BLOCK_VALUES = 12 << 20
"""Enough turns for the rounds of the other stages."""
BLOCK_FEATURES = 4096

_TOO_LARGE = "too large"
_FLOOR = "floor "  # and then its value: a checkpoint's names are public


def block_cuts(plan: Plan) -> list[slice]:
    return cuts(len(plan.features), min(BLOCK_VALUES // plan.samples, BLOCK_FEATURES))


async def run_scan(inputs: Inputs, top: int | None) -> dict[str, Tensor]:
    """`z`, `se`, `fault` and, with `top`, `feature`. If `fault` is not zero, all others are."""
    plan, labels = inputs.plan, inputs.labels()
    engine = engine_of(labels)
    done, saved = (inputs.resume.step, inputs.resume.tensors) if inputs.resume else (0, {})
    fewest = max(FEWEST_PATIENTS, inputs.floors.count)
    if any(int(name.removeprefix(_FLOOR)) < fewest for name in saved if name.startswith(_FLOOR)):
        raise InputError(
            "an operator has raised --min-count since this scan began, and its finished rows were tested "
            "against the old value; start a new scan"
        )

    async def fitting(step: int, state: Mapping[str, Tensor], stage: str) -> None:
        await inputs.progress(done, None, "fitting the covariates")

    # The fit is quick beside the features, so a resumed scan repeats it.
    sites, categories = list(plan.owners.values()), category_columns(plan.design)
    cohort = Cohort(inputs.terms, None, labels, sites, categories, inputs.floors.count)
    fit = await fit_free_columns(cohort, Monitor(engine, inputs.open, fitting))
    model = await null_model(fit)
    test = ScoreTest(model, fewest)
    table: Collector = AllRows(saved) if top is None else StrongestRows(saved, top, test.z_word_bits)
    too_large = saved.get(_TOO_LARGE, constant(engine, 0))

    waiting: list[Rows | None] = [np.arange(cut.start, cut.stop) for cut in block_cuts(plan)[done:]]
    measured: Sizes | None = None
    summed: tuple[Sizes, Sums] | None = None
    for columns in [*waiting, None, None]:
        if finishing := summed is not None:
            table.add(summed[0].columns, test.rows(*summed))
            too_large += summed[0].too_large
        summed = measured and (measured, column_sums(inputs.features, measured, model))
        measured = None if columns is None else await measure(inputs.features, columns)
        await engine.flush()
        if finishing:
            done += 1
            others = {_TOO_LARGE: too_large, f"{_FLOOR}{fewest}": constant(engine, 0)}
            await inputs.progress(done, functools.partial(table.checkpoint, done, others), "scanning")

    fit.faults.note(Fault.TOO_LARGE, too_large)
    z, se, *feature = table.rows().T
    results = {"z": reinterpret(z, fixed(Z_BITS)), "se": reinterpret(se, fixed(SE_BITS))}
    return fit.faults.withheld(results | ({"feature": feature[0]} if feature else {}))
