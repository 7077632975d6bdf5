"""Runs a scan in one process, and the same test in floating point."""

import asyncio
from types import SimpleNamespace

import numpy as np
import statsmodels.api as sm
from scipy.special import expit

from aby3async._analyses.columns.matrix import TensorMatrix
from aby3async._analyses.columns.precision import DATA_BITS
from aby3async._analyses.contract import Floors, Inputs, Plan
from aby3async._analyses.scan.analysis import ScanAnalysis
from aby3async._data.terms import Covariate, Design
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.core.io import share_input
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
    return Plan(owners={"north": samples}, features=names, classes=("no", "yes"), design=design)


class _Inputs(Inputs):
    resume = survival = levels = None

    def __init__(self, values, labels, terms, floors):
        self.plan, self.floors = plan(len(values), values.shape[1] - terms, terms), floors
        self.terms, self.features = TensorMatrix(values[:, :terms]), TensorMatrix(values[:, terms:])
        self._labels, self.opened, self.checkpoints = labels, [], []

    def labels(self):
        return self._labels

    async def progress(self, step, checkpoint=None, stage=""):
        if checkpoint:
            self.checkpoints.append(checkpoint())

    async def open(self, name, x):
        self.opened.append(name)
        return await x.reveal()


def scan(x, covariates, labels, top=None, floor=0, before_opening=lambda: None):
    async def program(session):
        values = await share_input(engine_of(session), np.c_[covariates, x], 0, DATA_BITS)
        inputs = _Inputs(
            values, await session.input(labels, owner=1), covariates.shape[1], Floors(count=floor)
        )
        results = await ScanAnalysis(top=top).run(inputs)
        await session.flush()
        noted = before_opening()
        opened = dict(
            zip(results, await asyncio.gather(*(x.reveal() for x in results.values())), strict=True)
        )
        return SimpleNamespace(**opened, opened=opened, to_parties=inputs.opened, noted=noted)

    return run(program)[1]


def resumed_scan(x, labels, top, floors):
    """Scans under the first floor, and again from the first checkpoint under the second. It gives `se`."""

    async def program(session):
        values = await share_input(engine_of(session), x, 0, DATA_BITS)
        y = await session.input(labels, owner=1)
        first, second = (_Inputs(values, y, 0, Floors(count=floor)) for floor in floors)
        await ScanAnalysis(top=top).run(first)
        second.resume = first.checkpoints[0]
        return await (await ScanAnalysis(top=top).run(second))["se"].reveal()

    return run(program)[1]
