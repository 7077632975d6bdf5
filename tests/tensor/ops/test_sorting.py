"""Sorting and shuffling."""

import collections

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aby3async as aby
from aby3async._tensor.ops import sorting
from tests.tensor.ops.test_order import KINDS, every_row_of_bits
from tests.tensor.support import compute, depth, holds, shapes, tensors


def sort_rounds(count):
    return 3 * depth(count) * (depth(count) + 1) // 2


@given(KINDS.flatmap(lambda kind: tensors(kind, shapes(min_dims=1))), st.sampled_from([0, -1, None]))
def test_sort(x, axis):
    holds(lambda z: np.sort(z, axis), [x], rounds=sort_rounds(x.size if axis is None else x.shape[axis]))


@pytest.mark.parametrize("length", range(11))
def test_the_network_sorts_every_row_of_bits_and_so_everything(length):
    rows = every_row_of_bits(length).T
    holds(sorting._by_network, [rows], np.sort(rows, 0), rounds=sort_rounds(length))


def test_a_long_sort_takes_log_squared_rounds():
    x = np.random.default_rng(0).integers(-500, 500, 1000)
    assert holds(sorting._by_network, [x], np.sort(x), rounds=165).rounds == 165


@given(KINDS.flatmap(lambda kind: tensors(kind, shapes(min_dims=1))), st.sampled_from([0, -1]))
def test_a_shuffle_keeps_each_slice_whole(x, axis):
    shuffled, rounds, _ = compute(lambda z: aby.shuffle(z, axis), x)
    assert (shuffled.dtype, rounds) == (x.dtype, 2)
    assert sorted(np.moveaxis(shuffled, axis, 0).tolist()) == sorted(np.moveaxis(x, axis, 0).tolist())


def test_shuffles_reach_every_order_about_equally_often():
    orders = compute(lambda z: aby.stack([aby.shuffle(z) for _ in range(900)]), np.arange(3), check=False)
    counts = collections.Counter(map(tuple, orders.value.tolist()))
    assert len(counts) == 6
    assert all(abs(count - 150) < 75 for count in counts.values())  # 6.7 standard deviations


@given(KINDS.flatmap(lambda kind: tensors(kind, shapes(min_dims=1))), st.sampled_from([0, -1, None]))
def test_argsort_is_stable(x, axis):
    holds(lambda z: np.argsort(z, axis, kind="stable"), [x], rounds=11)


@pytest.mark.parametrize(("count", "rounds"), [(100, 10), (3000, 91)])
def test_sort_leaves_the_network_where_that_is_cheaper(count, rounds):
    x = np.random.default_rng(0).integers(-(2**40), 2**40, count) / 1024
    assert holds(np.sort, [x], rounds=rounds).rounds == rounds < sort_rounds(count)


def test_sorting_by_a_comparison_gives_a_permutation_for_words_out_of_range():
    words = np.array([0, 5, -(2**63), 0, 7, 0])
    assert sorted(compute(lambda x: aby.argsort(x == 0), words, check=False).value) == list(range(6))
