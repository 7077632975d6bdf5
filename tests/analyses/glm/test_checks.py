import numpy as np
import pytest

from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.solvers import newton, proximal
from tests.analyses.glm.support import cohort, study

X, Y = cohort(40, 2)
CASES, CONTROLS = np.flatnonzero(Y), np.flatnonzero(1 - Y)


def marking(*rows):
    return np.isin(range(len(Y)), rows).astype(float)


def beside(*columns):
    return np.column_stack([*columns, X])


TWO, THREE = marking(CASES[0], CONTROLS[0]), marking(CASES[0], *CONTROLS[:2])
HALF = (1 - TWO) * (np.arange(40) % 2)
LEVELS = {"floor": 3, "categories": [slice(0, 2)]}

REFUSED = {
    "a level of cases only": (beside(marking(*CASES[:3])), Y, {"l2": 1, "free": 1}, Fault.SEPARATION),
    "a sum of columns in other units": (beside(X @ [1e3, 7] + 5), Y, {}, Fault.COLLINEAR),
    "a constant": (beside(np.full(40, 2.0)), Y, {}, Fault.COLLINEAR),
    "one class": (X, 0 * Y, {}, Fault.ONE_CLASS),
    "a site with every case": (X, np.sort(Y), {"cv": "sites", "sites": [10, 30]}, Fault.ONE_CLASS_IN_FOLD),
    "a third label": (X, 2 * Y, {}, Fault.NOT_BINARY),
    "two controls": (X, 1 - TWO, {"floor": 3}, Fault.SMALL_CLASS),
    "two zeros": (beside(1 - TWO), Y, {"floor": 3}, Fault.SMALL_VALUE),
    "a raised floor": (beside(THREE), Y, {"floor": 4}, Fault.SMALL_VALUE),
    "a level of two": (beside(TWO, HALF), Y, LEVELS, Fault.SMALL_LEVEL),
    "a reference of two": (beside(HALF, 1 - TWO - HALF), Y, LEVELS, Fault.SMALL_LEVEL),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_opens_its_code_and_nothing_else(name):
    x, y, settings, fault = REFUSED[name]
    got = study(x, y, **settings)
    assert got.opened.pop("fault") == fault
    assert not any(value.any() for value in got.opened.values())
    if fault >= Fault.SMALL_VALUE:
        assert got.steps == 1, "the number of steps would tell of refused data"


def test_the_floors_pass_what_is_at_them_and_what_is_no_count():
    centred = X[:, 0] ** 2 - np.mean(X[:, 0] ** 2) + 1 / 40  # sums to 1
    assert study(beside(THREE, centred), Y, floor=3).fault == 0


@pytest.mark.parametrize(
    ("solver", "settings"), [(newton, {}), (proximal, {"l2": 1e-3})], ids=["Newton", "ridge"]
)
def test_no_convergence(monkeypatch, solver, settings):
    monkeypatch.setattr(solver, "MAX_STEPS", 1)
    got = study(X, Y, **settings)
    assert got.fault == Fault.NO_CONVERGENCE and not got.coef.any()
