import pickle
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

import aby3async as aby
from aby3async import SecureLogisticRegression
from tests import reference
from tests.study.support import code_blocks, random_cohort

_, X, Y = random_cohort("ABCD")
QUICK = {"batch_size": 1000, "iterations": 10}


def test_it_matches_floating_point_with_any_two_labels(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [tmp_path, *sys.path])  # a Path there is a common slip
    x, labels = X * [1, 1000, 0.01, 1] + 5, np.where(Y, "ill", "healthy")
    fitted = SecureLogisticRegression(sigmoid=3, l2=0.5, class_weight=None, **QUICK).fit(x, labels)
    expected = reference.scores(x, Y, pieces=3, l2=0.5, class_weight="none", iterations=10)
    fitted = pickle.loads(pickle.dumps(fitted)).set_params(sigmoid=5)  # which only the next fit may use
    scores = fitted.decision_function(x)
    assert reference.relative_error(scores, expected) < 0.01
    assert (fitted.coef_.shape, fitted.intercept_.shape) == ((1, 4), (1,))
    assert fitted.classes_.tolist() == ["healthy", "ill"]
    assert fitted.predict(x).tolist() == np.where(expected > 0, "ill", "healthy").tolist()
    positive = reference.sigmoid(scores, 3)
    np.testing.assert_allclose(fitted.predict_proba(x), np.column_stack([1 - positive, positive]))
    with pytest.raises(aby.InputError, match="expecting 4 features"):
        fitted.predict(x[:, :3])
    with pytest.raises(aby.InputError, match="masked"):
        fitted.predict(np.ma.masked_less(x, 5))
    with pytest.raises(aby.InputError, match="masked"):
        fitted.fit(np.ma.masked_less(x, 5), labels)
    with pytest.raises(aby.InputError):
        fitted.fit(x[:, :3], np.zeros(len(x)))
    with pytest.raises(NotFittedError):
        fitted.predict(x[:, :3])


def test_its_parameters_are_the_recipe():
    estimator = clone(SecureLogisticRegression(l2=3))
    assert is_classifier(estimator)
    assert estimator.get_params() == asdict(aby.Recipe(l2=3)) | {"solver": "descent", "l1": 0}


def test_the_exact_solver():
    wanted = sm.Logit(Y, sm.add_constant(X)).fit(disp=False)
    fitted = SecureLogisticRegression(solver="exact", l2=0, class_weight=None).fit(X, Y)
    fitted = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_allclose(fitted.predict_proba(X)[:, 1], wanted.predict(), atol=1e-4)
    np.testing.assert_allclose([*fitted.intercept_se_, *fitted.coef_se_[0]], wanted.bse, rtol=1e-3)
    refused = {"solver must be": {"solver": "newton"}, "need solver": {"solver": "descent", "l1": 0.1}}
    for message, settings in (
        refused | {"always standardises": {"solver": "exact", "scale": "none"}}
    ).items():
        with pytest.raises(aby.InputError, match=message):
            fitted.set_params(**settings).fit(X, Y)
    assert not hasattr(fitted, "coef_se_")


@pytest.mark.slow
def test_a_grid_search_tells_settings_apart():
    search = GridSearchCV(
        SecureLogisticRegression(**QUICK), {"l2": [100, 0.1]}, cv=2, scoring="neg_log_loss", refit=False
    )
    assert search.fit(X, 2 * Y - 1).best_params_ == {"l2": 0.1}


def test_a_frames_columns_are_checked_by_name():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(X, columns=list("ABCD"))
    fitted = SecureLogisticRegression(**QUICK).fit(frame, pandas.Series(Y == 1))
    assert fitted.feature_names_in_.tolist() == list("ABCD")
    assert fitted.predict(frame).tolist() == (reference.scores(X, Y, iterations=10) > 0).tolist()
    with pytest.raises(aby.InputError, match="same order"):
        fitted.predict(frame[list("DCBA")])


@pytest.mark.parametrize(
    ("settings", "x", "y", "words"),
    [
        ({}, X, np.arange(60) % 3, "Only binary"),
        ({}, X, np.ones(60), "one class"),
        ({}, X, np.array(["ill", 0] * 30, object), "mixes kinds"),
        ({}, X, X[:, 0], "continuous"),
        ({}, X, Y[1:], "inconsistent numbers of samples"),
        ({}, X[:, 0], Y, "Expected 2D"),
        ({}, np.where(X > 2, np.nan, X), Y, "NaN"),
        ({}, X * 1e200, Y, "'x0' .* outside the fixed-point range"),
        ({"sigmoid": 4}, X, Y, "sigmoid must be 3 or 5"),
        ({"class_weight": {0: 1, 1: 2}}, X, Y, "balanced or none"),
    ],
)
def test_bad_input_is_explained(settings, x, y, words):
    with pytest.raises(aby.InputError, match=words):
        SecureLogisticRegression(**settings).fit(x, y)


def test_use_before_fitting_is_an_error_of_both_libraries():
    with pytest.raises(NotFittedError, match="call fit") as caught:
        SecureLogisticRegression().predict_proba(X)
    assert isinstance(caught.value, aby.Aby3Error)


def test_the_package_does_not_need_scikit_learn():
    program = """
import sys
from aby3async import *
assert "sklearn" not in sys.modules
sys.modules["sklearn"] = None
try:
    from aby3async import SecureLogisticRegression
except Aby3Error as error:
    print(isinstance(error, ImportError), error)
"""
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert output.startswith("True") and "pip install" in output


@pytest.mark.slow
def test_the_documented_example():
    example = {}
    exec(code_blocks("programmer/estimator.md", "python")[0], example)
    assert len(example["accuracies"]) == 3 and example["accuracies"].mean() > 0.9
    assert example["model"].coef_.shape == (1, 30)
