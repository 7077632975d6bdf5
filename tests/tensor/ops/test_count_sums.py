"""The sums over columns of values between 0 and 2, and what other values can do to them."""

import numpy as np

from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.blocks import column_reader
from aby3async._tensor.ops.count_sums import PORTION_BITS, Patients, count_sums
from tests.analyses.support import numbers
from tests.tensor.support import run


def summed(x, sites, vector, weight):
    async def program(session):
        values = await numbers(session, x)
        engine = engine_of(values)
        portions = constant(engine, np.full(len(x), 1 / len(x)), fixed(PORTION_BITS))
        sums = count_sums(
            column_reader(values),
            x.shape[1],
            Patients(None, sites, None, portions),
            vectors=await session.input(vector[None], owner=1),
            weights=await session.input(weight[None], owner=2),
            weight_bits=[12],
            fraction_bits=29,
        )
        return np.vstack([await each.reveal() for each in sums])

    return run(program)[1]


def test_the_sums_are_those_of_floating_point():
    rng = np.random.default_rng(0)
    x, vector, weight = (
        2 * rng.beta(0.2, 0.5, (500, 70)),
        rng.normal(0, 0.04, 500),
        rng.integers(-4096, 4097, 500),
    )
    d = x - x.mean(0)
    expected = [vector @ d, weight / 4096 @ d**2, (d**3).sum(0), (d**4).sum(0), (d**2).sum(0), x.mean(0)]
    errors = np.abs(summed(x, [1, 379, 120], vector, weight) - expected).max(1)
    assert (errors < [1e-4, 2e-3, 0.05, 0.1, 2e-3, 1e-6]).all()


def test_whether_false_counts_wrap_does_not_depend_on_a_patient_of_another_owner():
    """The first owner fills its run to the brim. The next row would make it spill, were it in that run."""
    brim = 1 + (992 / 58) ** 0.25 * np.r_[np.resize([1, -1], 58), 0]
    x = np.tile(np.r_[brim, 2, 0, np.ones(59)][:, None], 2000)
    nothing = np.zeros(120, np.int64)
    assert np.abs(summed(x, [59, 61], 1.0 * nothing, nothing)[3] - 994).max() < 1
    assert np.abs(summed(x, [120], 1.0 * nothing, nothing)[3] - 994).max() > 1000
