"""Sums over secret runs of rows."""

import numpy as np
import pytest

from aby3async._tensor.ops.segments import Segments
from aby3async._tensor.ops.shape import stack
from tests.tensor.support import compute


@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_sums_of_runs(share):
    rng = np.random.default_rng(0)
    breaks, x = rng.random(12) < share, rng.integers(-(2**50), 2**50, (13, 2))
    run = np.r_[0, breaks.cumsum()]

    def all_sums(breaks, x):
        sums = Segments(breaks).sums(x)
        return stack([sums.before, sums.own_and_before, sums.own, sums.own_and_after, sums.after])

    relations = np.less, np.less_equal, np.equal, np.greater_equal, np.greater
    wanted = [relation(run, run[:, None]) @ x for relation in relations]
    assert np.array_equal(compute(all_sums, breaks, x, check=False).value, wanted)
