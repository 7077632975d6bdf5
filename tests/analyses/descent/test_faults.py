import numpy as np
import pytest

import aby3async as aby
from aby3async._analyses.checks.faults import Fault
from tests.analyses.descent.support import cohort, score_error, try_study

X, Y = cohort(60)
LONE_POSITIVE = (np.arange(60) == 0).astype(np.int64)

CASES = {
    "one class": (X, 0 * Y, {}, Fault.ONE_CLASS),
    "one class, unweighted": (X, 0 * Y + 1, {"class_weight": "none"}, Fault.ONE_CLASS),
    "a fold takes a whole class": (X, LONE_POSITIVE, {"folds": 3}, Fault.ONE_CLASS_IN_FOLD),
    "a third label": (X, Y + LONE_POSITIVE * 2, {}, Fault.NOT_BINARY),
    "a fractional label": (X, Y * 0.5, {}, Fault.NOT_BINARY),
    "a tiny spread": (X * [1, 1, 1, 1, 1, 1e-6], Y, {}, Fault.TOO_FINE),
    "a vast spread": (np.sign(X) * 1e10, Y, {}, Fault.TOO_LARGE),
    "raw counts": (np.abs(X) * 1e6, Y, {"scale": "none"}, Fault.UNSCALED),
    "raw counts, small steps": (X * 1e6, Y, {"scale": "none", "learning_rate": 1e-7}, Fault.UNSCALED),
    "unsettled": (X * 100, Y, {"scale": "none"}, Fault.UNSCALED),
    "a huge rate": (X, LONE_POSITIVE, {"learning_rate": 1000, "l2": 0}, Fault.OVERFLOW),
    "a huge intercept": (X * 1e-5 + 1e10, Y, {}, Fault.OVERFLOW),
}


@pytest.mark.parametrize("case", CASES)
async def test_a_fault_is_reported_and_nothing_else_is(case):
    x, y, settings, fault = CASES[case]
    opened = await try_study(x, y, iterations=10, **settings)
    assert opened.fault == fault
    assert not opened.coef.any()
    assert opened.intercept == 0
    assert not np.any(getattr(opened, "rates", 0))


@pytest.mark.parametrize("rate", [1, 30, 100, 300, 1000])
async def test_large_scores_are_right_or_reported(rate):
    # The same feature 3,000 times over makes scores large while the weights stay small.
    x = np.repeat(X[:, :1], 3000, axis=1)
    recipe = {"learning_rate": rate, "l2": 0, "iterations": 2, "batch_size": 60, "sigmoid": 3}
    opened = await try_study(x, Y, **recipe)
    if rate <= 100:
        assert score_error(x, Y, opened, **recipe) < 1e-3
    else:
        assert opened.fault == Fault.OVERFLOW or score_error(x, Y, opened, **recipe) < 1e-3
    assert rate < 1000 or opened.fault == Fault.OVERFLOW


async def test_the_public_trainer_raises_at_every_party():
    async def program(session):
        x, y = await session.input(X, owner=0), await session.input(0 * Y, owner=0)
        with pytest.raises(aby.InputError, match="one class"):
            await aby.train_logistic(x, y, aby.Recipe(iterations=1))
        with pytest.raises(aby.InputError, match="shapes"):
            await aby.train_logistic(x, y[1:])

    await aby.run_local(program)


@pytest.mark.parametrize(
    "settings",
    [
        {"sigmoid": 4},
        {"batch_size": 0},
        {"iterations": 2.5},
        {"iterations": True},
        {"learning_rate": "fast"},
        {"learning_rate": float("nan")},
        {"learning_rate": 1e9},
        {"learning_rate": 2, "l2": 1},
        {"l2": -1},
        {"seed": -1},
        {"scale": "minmax"},
    ],
    ids=str,
)
def test_a_bad_recipe_names_its_setting(settings):
    with pytest.raises(aby.InputError, match=next(iter(settings)).replace("_", " ")):
        aby.Recipe(**settings)
