import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aby3async as aby
from tests.tensor.support import TOP, UNIT, holds, on_grid, reals, reductions, run

# The last bit of a float64 near the top of the range is coarser than ours.
MEAN = {"error": 2 * UNIT, "relative": 2.0**-52, "rounds": 4}
VAR = {"error": 4 * UNIT, "relative": 1e-9, "rounds": 9}
STD = {"error": 4 * UNIT, "relative": 2e-6, "rounds": 46}


def exact_mean(x, **keywords):
    return np.array(np.mean(np.vectorize(Fraction, "O")(x), **keywords), float)


@given(reductions(reals()))
def test_mean_of_any_values_in_range(case):
    x, keywords, _ = case
    holds(lambda z: z.mean(**keywords), [x], exact_mean(x, **keywords), **MEAN)


@pytest.mark.parametrize("value", [TOP, -TOP])
def test_mean_of_values_whose_sum_wraps_many_times(value):
    assert holds(aby.mean, [np.full(1001, value)], value, **MEAN).rounds == 4


@given(reductions(reals(-(2.0**19), 2.0**19)), st.sampled_from([0, -1e9, 2.0**32]), st.integers(0, 1))
def test_var_and_std_about_any_mean(case, centre, ddof):
    x, keywords, count = case
    keywords["ddof"] = min(ddof, count - 1)
    holds(lambda z: z.var(**keywords), [x + centre], x.var(**keywords), **VAR)
    holds(lambda z: z.std(**keywords), [x + centre], x.std(**keywords), **STD)


def test_spreads_of_every_size():
    spreads = np.r_[0, np.geomspace(UNIT, 1e8, 300), np.linspace(990, 1030, 100)]
    noise = np.random.default_rng(0).normal(size=(21, 1))
    x = on_grid(noise / noise.std() * spreads)
    assert holds(lambda z: z.std(0), [x], **STD).rounds == 46
    assert holds(lambda z: z.var(0), [x[:, spreads < 1.04e6]], **VAR).rounds == 9


def test_std_reaches_the_end_of_its_range():
    holds(lambda z: z.std(ddof=1), [np.array([-1.0, 1]) * (2**29 - 1)], **STD)


@pytest.mark.parametrize("x", [np.array([1, 2, 2**19]), np.array([True, False, True])])
def test_moments_of_integers_and_bits(x):
    for function, bounds in ((np.mean, MEAN), (np.var, VAR), (np.std, STD)):
        holds(function, [x], **bounds)


def test_moments_of_no_columns():
    for function in (np.mean, np.var, np.std):
        holds(lambda z, function=function: function(z, axis=0), [np.zeros((3, 0))], rounds=46)


@pytest.mark.parametrize(("centre", "spread"), [(4e9, 0.001), (-7.0, 7e5)])
def test_a_long_column_with_a_tiny_or_a_huge_spread(centre, spread):
    deviations = on_grid(np.random.default_rng(0).normal(0, spread, 600_000))
    holds(np.var, [centre + deviations], deviations.var(), **VAR)
    holds(np.std, [centre + deviations], deviations.std(), **STD)


@pytest.mark.slow
def test_ten_million_values_with_a_large_mean():
    centre, deviations = 4e9, on_grid(np.random.default_rng(0).normal(0, 3, 10**7))
    x = centre + deviations

    async def program(session):
        secret = await session.input(x, owner=0)
        tracemalloc.reset_peak()
        return await aby.stack([secret.mean(), secret.var()]).reveal()

    tracemalloc.start()
    try:
        mean, variance = run(program)[0]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert abs(mean - (centre + deviations.mean())) <= MEAN["error"]
    assert math.isclose(variance, deviations.var(), abs_tol=VAR["error"], rel_tol=VAR["relative"])
    shares = 3 * 2 * x.nbytes
    assert peak < 4 * shares
