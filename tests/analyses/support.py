"""Columns that are in a session already, as a job's inputs."""

import asyncio
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from aby3async._analyses.columns.matrix import TensorMatrix
from aby3async._analyses.columns.precision import DATA_BITS
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.contract import Floors, Inputs
from aby3async._analyses.frame.frame import frame_of
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.core.io import share_input


def numbers(session, values):
    """At the command line's resolution."""
    return share_input(engine_of(session), values, 0, DATA_BITS)


async def shared_frame(session, x, y, free=None, used=None, **others):
    """The first `free` columns have no penalty. By default none has. `used` marks the rows that count."""
    values, labels = await numbers(session, x), await session.input(y, owner=1)
    weights = RowWeights(len(y), None if used is None else await session.input(1 * used, owner=2))
    penalised = None if free is None else TensorMatrix(values[:, free:])
    frame = frame_of(weights.only(labels), TensorMatrix(values[:, :free]), penalised, weights)
    return replace(frame, **{name: value for name, value in others.items() if value is not None})


async def opened(results, **more):
    named = dict(zip(results, await asyncio.gather(*(x.reveal() for x in results.values())), strict=True))
    return SimpleNamespace(**named, opened=named, **more)


def with_wild_gaps(used, *arrays):
    """Rows that are not used hold what would ruin any fit that saw them."""
    rng = np.random.default_rng(0)
    return [np.where(used, x.T, rng.choice([-9e9, 3, 9e9], x.T.shape).astype(x.dtype)).T for x in arrays]


class SessionInputs(Inputs):
    resume = None

    def __init__(self, plan, values, labels, floors=None, times=None, levels=None, gaps=None):
        terms = len(plan.design.terms)
        self.plan, self.floors, self.opened, self.checkpoints = plan, floors or Floors(), [], []
        self.terms, self.features = TensorMatrix(values[:, :terms]), TensorMatrix(values[:, terms:])
        self.columns = TensorMatrix(values)
        self._labels, self._times, self._levels, self._gaps = labels, times, levels, gaps

    def labels(self):
        return self._labels

    def survival(self):
        return self._times, self._labels

    def levels(self, covariate):
        return self._levels

    def gaps(self):
        return self._gaps[:, None]

    def filling(self):
        raise AssertionError("these plans have no tally")

    async def progress(self, step, checkpoint=None, stage=""):
        if checkpoint:
            self.checkpoints.append(checkpoint())

    async def open(self, name, x):
        self.opened.append(name)
        return await x.reveal()
