"""The penalised solver where its curvatures matter, against floating point."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.glm.binomial import Binomial
from aby3async._analyses.solvers import proximal
from tests.analyses.cox import support as cox
from tests.analyses.glm.support import cohort, penalised_fit, study


def largest_error(x, y, got, **settings):
    coef, intercept = penalised_fit(x, y, **settings)
    assert got.fault == 0 and ((got.coef == 0) == (coef == 0)).all()
    return np.abs(x @ (got.coef - coef) + got.intercept - intercept).max()


@pytest.mark.slow
def test_a_weak_ridge_on_separable_samples_takes_few_steps():
    x, y = cohort(24, 200)
    got = study(x, y, free=1, l2=0.01)
    assert largest_error(x, y, got, free=1, l2=0.01) < 0.002 and got.steps < 120


@pytest.mark.parametrize(
    "settings",
    [pytest.param({"l1": 0.03}, marks=pytest.mark.slow), {"l1": 0.02, "l2": 0.05, "free": 1}],
    ids=str,
)
def test_a_lasso_on_more_correlated_features_than_samples(settings):
    x, y = cohort(30, 60, correlation=0.9, effect=2)
    got = study(x, y, **settings)
    assert largest_error(x, y, got, **settings) < 0.005 and got.steps < 300


def near_twins():
    """The labels depend on the tiny difference between two features, so the best weights are huge."""
    (x, _), rng = cohort(200, 3), np.random.default_rng(1)
    difference = rng.normal(size=200)
    x[:, 1] = x[:, 0] + 3e-4 * difference
    return x, 1 * (rng.logistic(size=200) < x[:, 0] + difference)


def test_a_weak_lasso_that_is_still_travelling_between_near_twins_is_refused(monkeypatch):
    monkeypatch.setattr(proximal, "MAX_STEPS", 80)
    assert study(*near_twins(), l1=1e-6).fault == Fault.NO_CONVERGENCE


@pytest.mark.slow
def test_a_weak_ridge_settles_the_weights_of_near_twins():
    x, y = near_twins()
    z = (x - x.mean(0)) / x.std(0)
    wanted = LogisticRegression(C=1 / (1e-6 * 200), solver="newton-cholesky", tol=1e-12).fit(z, y).coef_[0]
    assert np.abs(study(x, y, l2=1e-6).coef * x.std(0) - wanted).max() < 0.005 * np.abs(wanted).max()


@pytest.mark.slow
def test_steps_that_meet_too_much_curvature_are_taken_back(monkeypatch):
    """With a thousandth of the true curvature, the steps overshoot once the damping has fallen."""
    slopes = Binomial.slopes

    async def too_flat(*arguments, in_full):
        found = await slopes(*arguments, in_full=in_full)
        return found._replace(curvatures=found.curvatures * 1e-3) if in_full else found

    monkeypatch.setattr(Binomial, "slopes", too_flat)
    monkeypatch.setattr(proximal, "MAX_STEPS", 120)
    x, y = cohort(40, 3)
    assert largest_error(x, y, study(x, y, l2=0.01), l2=0.01) < 0.002
    monkeypatch.setattr(proximal, "too_curved", lambda before, *_: before.scores[:, 0] * 0 > 0)
    assert study(x, y, l2=0.01).fault == Fault.NO_CONVERGENCE


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"l2": 0.5}, {"l1": 0.08}], ids=str)
def test_cox_on_more_features_than_samples(settings):
    x, times, events = cox.cohort(30, 40)
    got, wanted = (
        cox.study(x, times, events, free=1, **settings),
        cox.penalised_fit(x, times, events, free=1, **settings),
    )
    assert got.fault == 0 and np.std(x @ (got.coef - wanted)) < 0.002 * np.std(x @ wanted)
