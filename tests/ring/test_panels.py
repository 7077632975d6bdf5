"""Matrices in panels, against numpy's products of the plain ones."""

import os
import threading

import numpy as np
import pytest

from aby3async._cores import usable_cores
from aby3async._ring import kernels, panels
from aby3async._ring.crew import Crew
from tests.ring.test_kernels import random_words


@pytest.mark.parametrize("columns", [1, 70, 1024, 1025, 2048, 3100])
@pytest.mark.parametrize("cores", [1, 3])
def test_the_products_of_some_rows(columns, cores, kernel_kind, monkeypatch):
    monkeypatch.setattr(kernels, "_THREAD_WORK", 100)
    monkeypatch.setattr(kernels, "usable_cores", lambda: range(cores))
    matrices, vectors, factors = map(random_words, [(2, 9, columns), (2, columns), (2, 5)])
    stack, batch = panels.zeros(*matrices.shape), slice(3, 8)
    for layer, matrix in zip(stack, matrices, strict=True):
        panels.fill(layer, matrix[:, :-1])
    panels.column(stack, columns - 1)[...] = matrices[..., -1]
    threads = threading.active_count()
    with Crew() as crew:
        dots = panels.row_dots(stack[:, :, batch], vectors, crew)
        sums = panels.row_sums(factors, stack[:, :, batch], crew)
    np.testing.assert_array_equal(dots, (matrices[:, batch] @ vectors[..., None])[..., 0], strict=True)
    np.testing.assert_array_equal(
        sums[:, :columns], (factors[:, None] @ matrices[:, batch])[:, 0], strict=True
    )
    assert not sums[:, columns:].any()
    assert threading.active_count() <= threads


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="threads cannot be bound to cores")
def test_a_crew_that_fills_the_cores_binds_a_thread_to_each_and_not_its_caller():
    cores, found = usable_cores(), []
    everyone = threading.Barrier(len(cores))

    def note_cores():
        everyone.wait(60)
        found.append(usable_cores())

    with Crew() as crew:
        crew.run(note_cores, [()] * len(cores), len(cores))
    assert sorted(found) == [[core] for core in cores]
    assert usable_cores() == cores
