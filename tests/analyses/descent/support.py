"""Runs a study in one process, with the resolution that the command line uses."""

import asyncio
from types import SimpleNamespace

import numpy as np

import aby3async as aby
from aby3async._analyses.checks.faults import raise_fault
from aby3async._analyses.columns.matrix import TensorMatrix
from aby3async._analyses.columns.precision import DATA_BITS
from aby3async._analyses.descent.training import Training, run_training
from aby3async._analyses.validation.order import sample_order
from aby3async._tensor.core.io import share_input
from tests import reference


def cohort(samples=90, features=6, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.normal(size=(samples, features))
    return x, (x[:, :3].sum(axis=1) + generator.normal(size=samples) > 1).astype(np.int64)


async def share(session, x, y):
    return TensorMatrix(await share_input(session._engine, x, 0, DATA_BITS)), await session.input(y, owner=1)


async def open_outcome(session, outcome):
    assert "reveal" not in session.stats.by_operation, "a study opens nothing itself"
    tensors = {"fault": outcome.fault, "converged": outcome.converged, **outcome.model, **outcome.validation}
    values = await asyncio.gather(*(tensor.reveal() for tensor in tensors.values()))
    opened = SimpleNamespace(**dict(zip(tensors, values, strict=True)))
    opened.rounds, opened.operations = session.stats.rounds, session.stats.by_operation
    return opened


async def try_study(x, y, folds=None, two_model=None, **recipe):
    async def program(session):
        study = Training(aby.Recipe(**recipe), folds, two_model)
        return await open_outcome(session, await run_training(*await share(session, x, y), study))

    return (await aby.run_local(program))[0]


async def study(x, y, **settings):
    opened = await try_study(x, y, **settings)
    raise_fault(int(opened.fault))
    return opened


def in_floating_point(x, y, rows=None, sigmoid=5, batch_size=32, seed=0, **recipe):
    rows = sample_order(len(x), seed) if rows is None else rows
    return reference.train(x[rows], y[rows], pieces=sigmoid, batch_size=batch_size, **recipe)


def score_error(x, y, opened, **recipe):
    coef, intercept = in_floating_point(x, y, **recipe)
    return reference.relative_error(x @ opened.coef + opened.intercept, x @ coef + intercept)
