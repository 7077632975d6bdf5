"""Runs a scan in one process, and the same test in floating point."""

from dataclasses import replace

import numpy as np
import statsmodels.api as sm
from scipy.special import expit

from aby3async._analyses.contract import Floors, Plan
from aby3async._analyses.scan.analysis import ScanAnalysis
from aby3async._data.terms import Covariate, Design
from tests.analyses.support import SessionInputs, numbers, opened
from tests.tensor.support import run


def cohort(samples=60, features=30, terms=2, seed=0, shift=-0.5):
    """Features, covariates and labels. Every feature goes with the first covariate."""
    rng = np.random.default_rng(seed)
    covariates, x = rng.normal(size=(samples, terms)), rng.normal(size=(samples, features))
    confounder = covariates[:, :1].sum(1)
    labels = rng.random(samples) < expit(shift + confounder + x[:, 0])
    return x + confounder[:, None], covariates, labels.astype(np.int64)


def score_test(x, covariates, labels):
    """z and the standard error. The covariates may repeat the intercept."""
    left, sizes, _ = np.linalg.svd(np.c_[np.ones(len(x)), covariates], full_matrices=False)
    basis = left[:, sizes > 1e-9 * sizes[0]]
    fitted = sm.GLM(labels, basis, sm.families.Binomial()).fit(tol=1e-12).mu
    roots = np.sqrt(fitted * (1 - fitted))[:, None]
    rest = x - basis @ np.linalg.lstsq(roots * basis, roots * x)[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        se = 1 / np.linalg.norm(roots * rest, axis=0)
        return (labels - fitted) @ rest * se, se


def plan(samples, features, terms=0):
    design = Design(tuple(Covariate(f"c{number}") for number in range(terms)))
    names = tuple(f"g{number}" for number in range(features))
    return Plan(
        owners={"north": samples}, features=names, classes=("no", "yes"), design=design, diagnostics=True
    )


def _inputs(values, labels, terms, floor, gaps=None, **facts):
    shape = replace(plan(len(values), values.shape[1] - terms, terms), gaps=gaps is not None, **facts)
    return SessionInputs(shape, values, labels, Floors(count=floor), gaps=gaps)


def scan(x, covariates, labels, top=None, floor=0, before_opening=lambda: None, used=None, **facts):
    """`facts` are fields of the plan."""

    async def program(session):
        values, y = await numbers(session, np.c_[covariates, x]), await session.input(labels, owner=1)
        gaps = None if used is None else await session.input(1 * ~used, owner=2)
        inputs = _inputs(values, y, covariates.shape[1], floor, gaps, **facts)
        results = await ScanAnalysis(top=top).run(inputs)
        await session.flush()
        return await opened(results, to_parties=inputs.opened, noted=before_opening())

    return run(program)[1]


def resumed_scan(x, labels, top, floors):
    """Scans under the first floor, and again from the first checkpoint under the second. It gives `se`."""

    async def program(session):
        values = await numbers(session, x)
        y = await session.input(labels, owner=1)
        first, second = (_inputs(values, y, 0, floor) for floor in floors)
        await ScanAnalysis(top=top).run(first)
        second.resume = first.checkpoints[0]
        return await (await ScanAnalysis(top=top).run(second))["se"].reveal()

    return run(program)[1]
