"""The training step of Table 1 in Hong et al. 2020, run by the trainer's own code.

Four batches take turns, X is normal with variance 1/features, and w ← w − Xᵀ(σ(Xw) − y)/8. There
are no class weights, no penalty and no intercept. Party 0 makes the data up, and checks the result.
"""

import time
from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Faults, raise_fault
from aby3async._analyses.columns.precision import FEATURE_BITS
from aby3async._analyses.descent.fitting import descend
from aby3async._analyses.descent.primal import PrimalDescent
from aby3async._analyses.descent.recipe import Recipe
from aby3async._api.session import Session
from aby3async._ring.words import Array, Floats
from aby3async._sigmoids import SIGMOIDS
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.core.io import share_input

_BATCHES = 4
_RATE = 0.125
_WARM_UP_STEPS = 8
_LEAST_STEPS = 50


class Workload(NamedTuple):
    batch_size: int
    features: int
    sigmoid: int
    seconds: float

    def recipe(self) -> Recipe:
        """The recipe divides the gradient by the batch size, and this workload does not."""
        rate = _RATE * self.batch_size
        return Recipe(sigmoid=self.sigmoid, batch_size=self.batch_size, learning_rate=rate, l2=0)


class Timing(NamedTuple):
    """One party's figures."""

    iterations: int
    seconds: float
    rounds: int
    bytes_sent: int


async def time_steps(session: Session, workload: Workload) -> tuple[Timing, Floats | None]:
    """Times the steps and their overflow check. Party 0 also gets the weights."""
    data, labels = make_data(workload) if session.id == 0 else (None, None)
    x = await share_input(engine_of(session), data, 0, FEATURE_BITS)
    y = await session.input(labels, owner=0)
    descent = PrimalDescent(y[None], None, workload.features, workload.recipe(), intercept=False)
    descent.add_rows(0, slice(len(x)), x)
    descent.begin()
    await session.flush()
    del x, data
    faults = Faults(engine_of(session))

    async def run(first: int, count: int) -> float:
        start = time.perf_counter()
        await descend({("bench",): descent}, range(first, first + count), faults)
        await session.flush()
        return time.perf_counter() - start

    await run(0, _WARM_UP_STEPS)
    guess = int(workload.seconds * _WARM_UP_STEPS / await run(_WARM_UP_STEPS, _WARM_UP_STEPS))
    steps = int(await (await session.input(max(guess, _LEAST_STEPS), owner=0)).reveal())
    rounds, sent = session.stats.rounds, session.stats.bytes_sent
    seconds = await run(2 * _WARM_UP_STEPS, steps)
    timing = Timing(steps, seconds, session.stats.rounds - rounds, session.stats.bytes_sent - sent)
    raise_fault(int(await faults.code().reveal()))
    return timing, await descent.weights()[0][0].reveal(to=0)


def make_data(workload: Workload) -> tuple[Floats, Array]:
    generator = np.random.default_rng(1)
    x = generator.standard_normal((_BATCHES * workload.batch_size, workload.features))
    x /= np.sqrt(workload.features)
    return x, (x @ generator.standard_normal(workload.features) > 0).astype(np.int64)


def relative_error(workload: Workload, timing: Timing, weights: Floats) -> float:
    """Against the same steps in floating point."""
    x, y = make_data(workload)
    batches = list(zip(np.split(x, _BATCHES), np.split(y, _BATCHES), strict=True))
    expected = np.zeros(workload.features)
    for step in range(2 * _WARM_UP_STEPS + timing.iterations):
        rows, labels = batches[step % _BATCHES]
        expected -= _RATE * (SIGMOIDS[workload.sigmoid].in_clear(rows @ expected) - labels) @ rows
    return float(np.linalg.norm(weights - expected) / np.linalg.norm(expected))
