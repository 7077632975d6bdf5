from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss, log_loss, roc_auc_score

import aby3async as aby
from aby3async._analyses.columns.precision import COEFFICIENT_BITS
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.scaling.training_sets import standardised
from aby3async._analyses.solvers.forms import ByRows
from aby3async._analyses.solvers.penalty import Penalty
from aby3async._analyses.validation.order import sample_order
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, engine_of
from tests.analyses.glm.support import cohort, held_out_scores, penalised_fit, stratified_folds, study
from tests.tensor.support import run


def assert_as_statsmodels(x, y):
    got, spread = study(x, y), np.r_[1, x.std(0)]
    wanted = sm.Logit(y, sm.add_constant(x) / spread).fit(disp=False, tol=1e-12)
    assert got.fault == 0
    assert np.abs((np.r_[got.intercept, got.coef] * spread - wanted.params) / wanted.bse).max() < 0.01
    assert np.abs(np.r_[got.intercept_se, got.se] * spread / wanted.bse - 1).max() < 0.002
    assert abs(got.deviance + 2 * wanted.llf) < 0.005
    return got


@pytest.mark.parametrize("seed", range(3))
def test_the_table_is_that_of_statsmodels_in_any_units(seed):
    rng = np.random.default_rng(seed)
    features = int(rng.integers(2, 12))
    x, y = cohort(int(rng.integers(100, 500)), features, seed, correlation=[0.99, 0.9, 0][seed % 3])
    units = rng.permutation(np.geomspace(1e-3, 1e6, features))
    assert assert_as_statsmodels((x + rng.uniform(-20, 20, features)) * units, y).rounds < 700


def test_forty_cases_in_twenty_thousand():
    x, _ = cohort(20_000, 2)
    y = np.zeros(len(x), np.int64)
    y[np.argsort(x[:, 0] + np.random.default_rng(0).gumbel(size=len(x)))[-40:]] = 1
    assert_as_statsmodels(x, y)


def test_the_last_bits_do_not_spell_out_a_spread():
    """In small units, a power of two would leave 30 zeros at the end of each word."""
    x, y = cohort(100, 10)
    got = study(x / 1000, y)
    for opened in (got.coef, got.se):
        last_bytes = (np.abs(opened) * 2.0**COEFFICIENT_BITS / 2**8).astype(np.int64) % 256
        assert np.count_nonzero(last_bytes) >= 8


@pytest.mark.parametrize(("samples", "features"), [(60, 8), (24, 70)], ids=["tall", "wide"])
def test_ridge_is_scikit_learns(samples, features):
    x, y = cohort(samples, features)
    x = np.c_[x * np.geomspace(0.01, 1e4, features) + 5, np.full(samples, 3.0)]
    z = (x - x.mean(0))[:, :-1] / x.std(0)[:-1]
    wanted = LogisticRegression(C=1 / (0.3 * samples), tol=1e-10).fit(z, y).predict_proba(z)[:, 1]
    got = study(x, y, l2=0.3)
    assert np.abs(expit(x @ got.coef + got.intercept) - wanted).max() < 0.001
    assert got.coef[-1] == 0 and "se" not in got.opened
    assert abs(got.deviance - 2 * log_loss(y, wanted, normalize=False)) < 0.02


def test_a_strong_ridge_in_large_units():
    x, y = cohort(60, 2)
    np.testing.assert_allclose(
        study(x * 1e9, y, l2=1000).coef, penalised_fit(x, y, l2=1000)[0] / 1e9, rtol=0.02
    )


def test_the_products_of_wide_rows_have_room_for_one_outlying_sample():
    """Its standardised values are each √(samples − 1), as when one array was not put on the log scale."""
    samples, width = 64, 140_000

    class OneOutlier:
        def __init__(self, anchor):
            self.units, self._anchor = SimpleNamespace(centre=aby.zeros(width, like=anchor)), anchor

        def transform(self, split, rows, fraction_bits):
            column = np.where(rows == 0, np.sqrt(samples - 1), -1 / np.sqrt(samples - 1))[:, None]
            values = constant(engine_of(self._anchor), column, fixed(fraction_bits))
            return aby.broadcast_to(values, (len(rows), width))

    async def program(session):
        features = await standardised(OneOutlier(session), [0], RowWeights(samples))
        copies = features[:, [0] * 8]  # an overflow shows only under some masks
        return await ByRows(copies[0, :, :1], copies, np.ones((1, 8), bool)).kernel.reveal()

    assert run(program)[0] == pytest.approx((samples - 1) * width / 2**18, rel=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"l1": 0.04, "l2": 0.2},
        {"l2": 0.5, "free": 2, "class_weight": "balanced"},
    ],
    ids=str,
)
def test_other_penalties_and_weights(settings):
    x, y = cohort(70, 9, shift=-1)
    x = (x + 10) / 100
    got, (coef, intercept) = study(x, y, **settings), penalised_fit(x, y, **settings)
    assert np.abs(x @ (got.coef - coef) + got.intercept - intercept).max() < 0.005
    assert ((got.coef == 0) == (coef == 0)).all() and (coef == 0).any() == ("l1" in settings)


@pytest.mark.parametrize(
    ("cv", "features", "settings"),
    [(5, 3, {}), ("sites", 70, {"l2": 1.0, "free": 1})],
    ids=str,
)
def test_held_out_figures_are_those_of_floating_point_on_the_same_folds(cv, features, settings):
    (x, y), sites = cohort(60, features), [25, 15, 20]
    x[:25, 1:] = 3 * x[:25, 1:] + 1  # so that scaling on all samples would show
    fold = np.repeat(range(3), sites) if cv == "sites" else stratified_folds(y, cv)
    got, scores = study(x, y, cv=cv, sites=sites, **settings), held_out_scores(x, y, fold, **settings)
    assert abs(got.auc / 1e3 - roc_auc_score(y, scores)) < 0.002
    assert abs(got.brier / 1e4 - brier_score_loss(y, expit(scores))) < 0.0005
    assert got.cases.tolist() == y[np.argsort(scores)].reshape(6, 10).sum(1).tolist()


def test_a_fold_that_lacks_a_rare_level_or_is_separated_by_it_still_counts():
    x, y = cohort(60, 2)
    rare = np.zeros(60)
    rare[[*np.flatnonzero(y)[:2], np.flatnonzero(1 - y)[0]]] = 1
    x = np.c_[x, rare]
    got = study(x, y, cv=3)
    scores = held_out_scores(x, y, stratified_folds(y, 3), l2=1e-4)
    assert got.fault == 0 and abs(got.brier / 1e4 - brier_score_loss(y, expit(scores))) < 0.002


@pytest.mark.slow
def test_auto_is_nested_and_resumes_with_its_choices(monkeypatch):
    x, y = cohort(40, 6, seed=3, effect=2)
    fold, candidates = stratified_folds(y, 2), Penalty(l2="auto").candidates(*x.shape)[1:6]
    monkeypatch.setattr(Penalty, "candidates", lambda *_: candidates)
    order = np.lexsort((np.argsort(sample_order(40, 0)), y))

    def best(rows):
        inner = np.arange(len(rows)) % 5
        # An inner fit keeps the total penalty of its training set.
        fits = (held_out_scores(x[rows], y[rows], inner, l2=each.l2 * 5 / 4) for each in candidates)
        return int(np.argmin([log_loss(y[rows], expit(scores)) for scores in fits]))

    scores = np.empty(40)
    for each in range(2):
        rows = order[fold[order] != each]
        coef, intercept = penalised_fit(x[rows], y[rows], l2=candidates[best(rows)].l2)
        scores[fold == each] = x[fold == each] @ coef + intercept
    got = study(x, y, l2="auto", cv=2, resume=-3)
    assert got.choice == best(order)
    assert abs(got.brier / 1e4 - brier_score_loss(y, expit(scores))) < 0.0005
    assert "choosing the penalty" not in got.stages and got.choice > 0


def test_fit_logistic():
    x, y = cohort()
    wanted = sm.Logit(y, sm.add_constant(x)).fit(disp=False)

    async def program(session):
        values, labels = await session.input(x, owner=0), await session.input(y > 0, owner=1)
        fit = await aby.fit_logistic(values, labels)
        assert np.allclose(await fit.predict_proba(values).reveal(), wanted.predict(), atol=1e-4)
        assert np.allclose(await fit.se.reveal(), wanted.bse[1:], rtol=1e-3)
        assert ((await fit.reveal_se(to=2)) is None) == (session.id != 2)
        with pytest.raises(aby.InputError, match="collinear"):
            await aby.fit_logistic(aby.hstack([values, values[:, :1]]), labels)
        with pytest.raises(aby.InputError, match="l1 must be"):
            await aby.fit_logistic(values, labels, l1=-1)
        with pytest.raises(aby.InputError, match="no standard errors"):
            (await aby.fit_logistic(values, labels, l2=10)).reveal_se()

    run(program, check=True)
