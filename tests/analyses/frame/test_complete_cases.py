"""Under secret row weights, each result is that of the rows that are used, whatever the others hold."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.metrics import brier_score_loss, recall_score, roc_auc_score

from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.solvers.penalty import Candidate, Penalty
from aby3async._analyses.validation.order import sample_order
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.ops.convert import reinterpret
from tests.analyses.cox import support as cox
from tests.analyses.glm import support as glm
from tests.analyses.scan import support as scans
from tests.analyses.support import with_wild_gaps
from tests.tensor.support import compute

slow = pytest.mark.slow
SHARES = (0.02, 1, 0.5, 0.1, 0.9, 0.25)
SEEDS = [0, 1, *(pytest.param(seed, marks=slow) for seed in range(2, 18))]


def subset(samples, count, seed=0):
    return np.random.default_rng(seed).permutation(samples) < count


def random_gaps(seed):
    """Which rows are complete, and the units and origins of up to four columns."""
    rng, share = np.random.default_rng([seed, 1]), SHARES[seed % len(SHARES)]
    count, width = int(rng.integers(50, 80)), int(rng.integers(2, 5))
    used = subset(round(count / share), count, seed)
    return used, 10.0 ** rng.integers(-3, 6, width), rng.uniform(-20, 20, width)


def folds_of(y, used, folds):
    """Of the rows that are used, as the parties draw them."""
    order = np.lexsort((np.argsort(sample_order(len(y), 0)), np.where(used, y, 2)))
    return (np.argsort(order) % folds)[used]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_logistic_fit_is_that_of_statsmodels_on_the_complete_cases(seed):
    used, units, origins = random_gaps(seed)
    x, y = glm.cohort(len(used), len(units), seed, effect=0.7)
    wanted = sm.Logit(y[used], sm.add_constant(x + origins)[used]).fit(disp=False, tol=1e-12)
    got, units = glm.study(*with_wild_gaps(used, (x + origins) * units, y), used=used), np.r_[1, units]
    assert (got.fault, got.samples) == (0, used.sum())
    assert np.abs((np.r_[got.intercept, got.coef] * units - wanted.params) / wanted.bse).max() < 0.01
    assert np.abs(np.r_[got.intercept_se, got.se] * units / wanted.bse - 1).max() < 0.002
    assert abs(got.deviance + 2 * wanted.llf) < 0.005


@pytest.mark.parametrize("seed", SEEDS)
def test_a_cox_fit_is_that_of_statsmodels_on_the_complete_cases(seed):
    (used, units, origins), ties = random_gaps(seed), ("efron", "breslow")[seed // 4 % 2]
    x, times, events = cox.cohort(len(used), len(units), seed, distinct=(12, None, 5)[seed % 3])
    strata = np.arange(len(used)) % 3 if seed % 4 in (1, 2) else None
    complete = times[used], events[used], None if strata is None else strata[used]
    wanted = cox.model(x[used], *complete, ties).fit(method="bfgs", gtol=1e-6, disp=False)
    got = cox.study(*with_wild_gaps(used, (x + origins) * units, times, events), strata, used=used, ties=ties)
    assert (got.fault, got.samples) == (0, used.sum())
    assert np.abs((got.coef * units - wanted.params) / wanted.bse).max() < 0.01
    assert np.abs(got.se * units / wanted.bse - 1).max() < 0.002
    assert abs(got.log_likelihood / 1000 - wanted.llf) < 0.002
    assert abs(got.concordance / 1000 - cox.harrell(x[used] @ wanted.params, *complete)) < 0.001


@pytest.mark.parametrize("count", [0, pytest.param(3, marks=slow)])
@pytest.mark.parametrize("family", [glm, cox], ids=["logistic", "Cox"])
def test_with_no_complete_cases_or_too_few_nothing_is_opened(family, count):
    used = subset(20, count)
    got = family.study(*with_wild_gaps(used, *family.cohort(20, 2)), used=used)
    assert got.opened.pop("fault") == Fault.FEW_COMPLETE and got.steps == 1
    assert not any(value.any() for value in got.opened.values())


def test_the_mean_of_a_subset_is_right_to_the_last_bits():
    rng, used = np.random.default_rng(0), subset(3000, 61)
    words = rng.integers(-(2**60), 2**60, (3000, 40)) >> rng.integers(0, 50, 40)
    words[used, :10] = words[0, :10]

    def centre(x, bits):
        return reinterpret(RowWeights(3000, bits).centred(reinterpret(x, fixed(26)))[0], x._encoding)

    exact = [sum(column) // 61 for column in words[used].T.tolist()]
    assert np.abs(compute(centre, words, 1 * used, check=False).value - exact).max() <= 2


@pytest.mark.parametrize(
    ("shape", "settings"),
    [
        ((150, 6), {"l1": 0.04, "l2": 0.1, "free": 1}),
        ((60, 70), {"l2": 0.5, "class_weight": "balanced"}),
        pytest.param((2000, 6), {"l1": 0.03}, marks=slow),
        pytest.param((2000, 50), {"l2": 0.05, "free": 2}, marks=slow),
    ],
    ids=str,
)
def test_a_penalty_weighs_against_the_complete_cases_alone(shape, settings):
    (x, y), used = glm.cohort(*shape), subset(shape[0], 40)
    x = (x + 10) / 100
    coef, intercept = glm.penalised_fit(x[used], y[used], **settings)
    got = glm.study(*with_wild_gaps(used, x, y), used=used, **settings)
    assert np.abs(x[used] @ (got.coef - coef) + got.intercept - intercept).max() < 0.005
    assert ((got.coef == 0) == (coef == 0)).all() and (coef == 0).any() == ("l1" in settings)


@pytest.mark.parametrize("samples", [60, pytest.param(1500, marks=slow)])
def test_so_does_that_of_a_cox_fit(samples):
    (x, times, events), used = cox.cohort(samples, 3, distinct=8), subset(samples, 30)
    wanted = cox.penalised_fit(x[used], times[used], events[used], free=1, l2=1)
    got = cox.study(*with_wild_gaps(used, x, times, events), used=used, free=1, l2=1)
    assert np.std(x @ (got.coef - wanted)) < 0.01 * np.std(x @ wanted)


@pytest.mark.parametrize(("cv", "settings"), [(4, {}), ("sites", {"l1": 0.02, "l2": 0.5})], ids=str)
def test_folds_and_held_out_figures_are_those_of_the_complete_cases(cv, settings):
    (x, y), sites = glm.cohort(150, 3), [70, 30, 50]
    used = subset(150, 75) & ((np.arange(150) >= 70) | (np.arange(150) % 2 == 0))
    x[:70, 1:] = 3 * x[:70, 1:] + 1  # so that scaling on all samples would show
    fold = np.repeat(range(3), sites)[used] if cv == "sites" else folds_of(y, used, cv)
    got = glm.study(*with_wild_gaps(used, x, y), used=used, cv=cv, sites=sites, **settings)
    x, y = x[used], y[used]
    scores, groups = glm.held_out_scores(x, y, fold, **settings), len(y) // 10
    assert abs(got.auc / 1e3 - roc_auc_score(y, scores)) < 0.002
    assert abs(got.brier / 1e4 - brier_score_loss(y, expit(scores))) < 0.0005
    rates = [recall_score(y, scores > cut, average=None)[::-1] * 1e3 for cut in (-0.005, 0.005)]
    assert (np.min(rates, 0) - 1 < got.rates).all() and (got.rates < np.max(rates, 0) + 1).all()
    ranked = np.array_split(np.argsort(scores), groups)
    assert got.cases.tolist() == [y[each].sum() for each in ranked] + [-1] * (10 - groups)
    assert np.allclose(
        got.predicted[:groups] / 1e4, [expit(scores[each]).mean() for each in ranked], atol=1e-3
    )
    assert not got.predicted[groups:].any()


@slow
def test_a_held_out_concordance_is_that_of_the_complete_cases():
    (x, times, events), used = cox.cohort(120, distinct=9), subset(120, 50)
    got = cox.study(*with_wild_gaps(used, x, times, events), used=used, cv=3)
    fold, scores = folds_of(events, used, 3), np.empty(50)
    x, times, events = x[used] - x[used].mean(0), times[used], events[used]
    for held in fold == np.arange(3)[:, None]:
        scores[held] = x[held] @ cox.model(x[~held], times[~held], events[~held]).fit().params
    assert got.cv_concordance / 1000 == pytest.approx(cox.harrell(scores, times, events), abs=0.005)


@pytest.mark.parametrize(("count", "choice"), [(39, 0), (40, 1)])
def test_auto_tries_only_the_strengths_that_suit_the_complete_cases(monkeypatch, count, choice):
    monkeypatch.setattr(Penalty, "candidates", lambda *_: [Candidate(0, 100, 1), Candidate(0, 1, 3, 40)])
    used = subset(60, count)
    assert glm.study(*glm.cohort(60, 2, effect=3), used=used, l2="auto").choice == choice


@pytest.mark.parametrize("settings", [{"l2": "auto"}, {"l1": "auto"}], ids=str)
def test_the_list_for_fewer_samples_is_the_start_of_that_for_more(settings):
    for samples in (5, 29, 30, 300, 301):
        allowed = [each for each in Penalty(**settings).candidates(1000, 30) if each.least_samples <= samples]
        assert [each[:2] for each in allowed] == [
            each[:2] for each in Penalty(**settings).candidates(samples, 30)
        ]


@pytest.mark.parametrize(
    ("rare", "settings", "fault"),
    [
        ("class", {}, Fault.SMALL_CLASS),
        ("column", {}, Fault.SMALL_VALUE),
        ("column", {"categories": [slice(0, 1)]}, Fault.SMALL_LEVEL),
    ],
)
def test_the_floors_count_only_the_complete_cases(rare, settings, fault):
    (x, y), used = glm.cohort(60, 2), np.arange(60) < 30
    marks = np.isin(range(60), [np.argmin(y), np.argmax(y)]) | ~used
    x[:, 0], y = (x[:, 0], 1 * marks) if rare == "class" else (marks, y)
    assert glm.study(x, y, used=used, floor=3, **settings).fault == fault


@pytest.mark.parametrize("samples", [120, pytest.param(3000, marks=slow)])
def test_a_scan_is_that_of_the_complete_cases(samples):
    (x, covariates, labels), used = scans.cohort(samples, 12), subset(samples, 60)
    x[:, 1] = np.isin(range(samples), np.flatnonzero(used)[:2])  # common only among the other rows
    x[:, 2], x[:, 3] = np.isin(range(samples), np.flatnonzero(used)[:3]), 7.3
    x[:, 4:] = (x[:, 4:] + 30) * np.geomspace(1e-3, 1e7, 8)
    got = scans.scan(*with_wild_gaps(used, x, covariates, labels), used=used)
    z, se = scans.score_test(x[used], covariates[used], labels[used])
    tested = got.se != 0
    assert np.flatnonzero(~tested).tolist() == [1, 3] and got.samples == 60
    assert np.abs(got.z - z)[tested].max() < 0.01 and np.abs(got.se / se - 1)[tested].max() < 0.002
