"""Quantiles, and taking by a secret index."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aby3async as aby
from tests.tensor.support import UNIT, compute, holds, integers, reals, reductions

RNG = np.random.default_rng(0)


@given(st.sampled_from([reals(), integers(2**30)]).flatmap(reductions), st.floats(0, 1))
def test_median_and_quantile(case, level):
    x, keywords, _ = case
    error = 2 * UNIT + 2.0**-31 * np.abs(x).max()
    holds(lambda z: np.median(z, **keywords), [x], error=error, rounds=20)
    holds(lambda z: np.quantile(z, [0, level, 1], **keywords), [x], error=error, rounds=20)


@pytest.mark.parametrize("axis", [None, 0, 1, -1])
@pytest.mark.parametrize("indices", [2, [[0, -1], [-3, 1]], np.zeros(0, int), [True, False]])
def test_take_with_either_or_both_secret(axis, indices):
    x, indices = np.arange(60).reshape(3, 4, 5) / 4 - 7, np.array(indices)
    wanted = np.take(x, indices.astype(int), axis)
    holds(lambda z, where: np.take(z, where, axis), [x, indices], wanted, rounds=8)
    holds(lambda where: aby.take(x, where, axis), [indices], wanted, rounds=8)
    holds(lambda z: z.take(indices, axis), [x], wanted)


def test_take_keeps_bits_and_every_integer():
    holds(np.take, [np.array([2**63 - 1, -(2**63), 5]), np.array([1, 0, 2])], rounds=8)
    holds(lambda z, where: aby.sign_bit(z).take(where), [np.array([-1, 1]), 0], True, rounds=14)


@pytest.mark.parametrize(("count", "rounds"), [(5, 8), (600, 31)], ids=["by comparing", "by sorting"])
def test_an_index_outside_the_axis_gives_zeros_and_the_checking_mode_names_it(count, rounds):
    x = RNG.integers(1, 10**9, (count, 2))
    inside = np.append(RNG.integers(-count, count, count), [-count, count - 1, 0, -1])
    indices = np.append(inside, [count, -count - 1, 2**62, -(2**62)])
    outcome = compute(lambda z, where: z.take(where, 0), x, indices, check=False)
    np.testing.assert_array_equal(outcome.value, np.vstack([x[inside], np.zeros((4, 2), int)]))
    assert outcome.rounds == rounds
    with pytest.raises(aby.RangeError, match=f"take at .* outside an axis of length {count}"):
        compute(lambda z, where: z.take(where, 0), x, np.array(count))
