"""Counts of pairs, against a table of all pairs."""

import numpy as np
import pytest

from aby3async._tensor.ops import pairs
from aby3async._tensor.ops.pairs import agreeing_pairs, rising_pairs
from aby3async._tensor.ops.permutation import Permutation
from aby3async._tensor.ops.segments import Segments
from tests.tensor.support import compute

BITS, MARGIN = 9, 4
EDGE = 2 ** (BITS - 1) - 2 * MARGIN


def count_agreeing(first, second, follows):
    def count(*places):
        return agreeing_pairs(*map(Permutation, places), follows)

    return compute(count, first, second, check=False).value


def count_rising(keys, breaks, asking, counted):
    def count(keys, breaks, asking, *counted):
        sizes = Segments(breaks).sums(0 * keys + 1)
        return rising_pairs(keys, BITS, MARGIN, sizes, asking=asking, counted=next(iter(counted), None))

    return compute(count, keys, breaks, asking, *([] if counted is None else [counted]), check=False)


@pytest.mark.parametrize("count", [1, 2, 16, 17, 45, 700])
def test_agreeing_pairs(count):
    rng = np.random.default_rng(count)
    first, second, follows = rng.permutation(count), rng.permutation(count), rng.random(count) < 0.5
    wanted = (first[:, None] < first) & (second[:, None] < second) & (follows[:, None] < follows)
    assert count_agreeing(first, second, follows) == wanted.sum()


@pytest.mark.slow
def test_a_count_beyond_32_bits_is_exact():
    half = 66_000
    places = np.arange(2 * half)
    assert count_agreeing(places, places, places >= half) == half**2 > 2**32


@pytest.mark.parametrize("comparing", [True, False], ids=["by comparing", "by sorting"])
@pytest.mark.parametrize("leaves_out", [True, False])
@pytest.mark.parametrize("rows", [1, 2, 63, 64])
def test_rising_pairs_at_the_margins_and_the_ends_of_the_range(monkeypatch, comparing, leaves_out, rows):
    monkeypatch.setattr(pairs, "_comparing_is_cheaper", lambda *_: comparing)
    rng = np.random.default_rng(rows)
    keys, breaks = rng.choice([-EDGE, EDGE] * 3 + [*range(-5, 6)], rows), rng.random(rows - 1) < 0.4
    asking, counted = rng.integers(0, 2, (2, rows))
    run, rise = np.r_[0, breaks.cumsum()], keys - keys[:, None]
    points = (run[:, None] < run) * (1 * (rise >= -MARGIN) + (rise >= MARGIN))
    wanted = (counted if leaves_out else np.ones(rows, int)) @ points @ asking
    assert count_rising(keys, breaks, asking, counted if leaves_out else None).value == wanted


def test_a_few_hundred_rows_take_few_rounds():
    ones = np.ones(250, int)
    outcome = count_rising(ones, ones[1:] > 0, ones, None)
    assert outcome.value == 250 * 249 // 2
    assert outcome.rounds <= 13
