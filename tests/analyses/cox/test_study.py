"""Cox fits on shares against statsmodels, and what they refuse."""

import numpy as np
import pytest

import aby3async as aby
from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.cox import partial_likelihood
from aby3async._analyses.cox.errors import cox_error
from aby3async._analyses.solvers.penalty import Candidate, Penalty
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.core.io import share_input
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.bounded import bounded_exp, divisor
from tests.analyses.cox.support import agrees, cohort, harrell, model, penalised_fit, random_case, study
from tests.analyses.glm.support import stratified_folds
from tests.tensor.support import run


@pytest.mark.parametrize("count", [500, 5000], ids=["by comparisons", "by a circuit"])
def test_the_arithmetic_keeps_its_precision_over_its_range(count):
    scores = np.linspace(-128, 128, 2049)
    words = np.rint(np.geomspace(1, 2**58 - 2**10, count)).astype(np.int64)
    words = words[np.abs(words - 2**13) > 2**7]  # these may count as being on either side

    async def program(session):
        x = await share_input(engine_of(session), scores, 0, 48)
        risks, capped = bounded_exp(x, await session.input(np.ones(len(scores), int), owner=1))
        parts = divisor(await session.input(words, owner=2), 13, 58, 72)
        results = risks, capped, parts.reciprocal(parts.inverse(parts.found)), parts.found, parts.logarithm()
        return [await each.reveal() for each in results]

    risks, capped, inverses, found, logarithms = run(program)[0]
    assert np.allclose(risks, np.exp(scores.clip(max=16)), rtol=3e-7, atol=3e-9)
    assert np.array_equal(capped, scores > 16) and np.array_equal(found, words >= 2**13)
    assert np.allclose(inverses, found / words, rtol=2e-7, atol=2.0**-71)
    assert np.abs(logarithms - np.log(words))[found > 0].max() < 2e-8


@pytest.mark.parametrize("seed", (0, 3))
def test_random_cohorts_agree_with_statsmodels(seed):
    assert agrees(*random_case(seed))


@pytest.mark.slow
def test_a_rare_strong_level_needs_halved_steps_and_a_shrunken_hessian():
    x, times, events = cohort(80, 2, censored=0)
    x[:, 0] = 0
    x[np.argsort(times)[[0, 1, 5]], 0] = 1
    x[np.argmax(times), 1] = 25
    assert agrees((x * [1e-3, 1e5] + [7, -3e6], times, events, None), "efron")


@pytest.mark.slow
def test_cross_validation_by_sites_within_strata(monkeypatch):
    monkeypatch.setattr(partial_likelihood, "_BATCH_VALUES", 90)  # one fold at a time
    x, times, events = cohort(45, distinct=6)
    site, strata, scores = np.repeat([0, 1], [20, 25]), np.arange(45) % 2, np.empty(45)
    centred = x - np.array([x[strata == each].mean(0) for each in strata])
    for held in (site == 0, site == 1):
        scores[held] = (
            centred[held] @ model(x[~held], times[~held], events[~held], strata[~held]).fit().params
        )
    result = study(x, times, events, strata, sites=[20, 25], cv="sites")
    assert result.cv_concordance / 1000 == pytest.approx(harrell(scores, times, events, strata), abs=0.005)


@pytest.mark.slow
def test_ridge_spares_a_covariate_and_is_cross_validated():
    (x, times, events), scores = cohort(30, 4, distinct=8), np.empty(30)
    result, wanted = (
        study(x, times, events, free=1, l2=2, cv=2),
        penalised_fit(x, times, events, free=1, l2=2),
    )
    assert np.std(x @ (result.coef - wanted)) < 0.01 * np.std(x @ wanted)
    assert result.log_likelihood / 1000 == pytest.approx(model(x, times, events).loglike(wanted), abs=0.02)
    assert result.concordance / 1000 == pytest.approx(harrell(x @ result.coef, times, events), abs=0.001)
    for held in stratified_folds(events, 2) == np.arange(2)[:, None]:
        coef = penalised_fit(x[~held], times[~held], events[~held], free=1, l2=2)
        scores[held] = (x[held] - x[~held].mean(0)) @ coef
    assert result.cv_concordance / 1000 == pytest.approx(harrell(scores, times, events), abs=0.01)


@pytest.mark.slow
def test_a_cohort_long_enough_for_radix_sorts_has_the_concordance_of_its_strata_and_rows_in_use():
    (x, times, events), strata, used = cohort(700, distinct=30), np.arange(700) % 3, np.arange(700) % 5 > 0
    result = study(x, times, events, strata, used=used)
    wanted = harrell(x[used] @ result.coef, times[used], events[used], strata[used])
    assert result.concordance / 1000 == pytest.approx(wanted, abs=0.001)


def test_the_small_scores_of_a_strong_ridge_are_told_apart():
    x, times, events = cohort(100, 3, censored=0.8, effect=1.5)
    x = x.round()  # so that some patients are truly tied
    result = study(x, times, events, l2=1000)
    assert result.concordance / 1000 == pytest.approx(harrell(x @ result.coef, times, events), abs=0.003)


def test_a_penalty_too_weak_for_the_range_is_refused_soon():
    _, times, events = cohort(20, censored=0)
    result = study(times[:, None], times, events, l2=1e-6, ties="breslow")
    assert result.fault in (Fault.NO_CONVERGENCE, Fault.SEPARATION) and result.steps < 100


def test_blocks_change_nothing(monkeypatch):
    monkeypatch.setattr(blocks, "COSTLY_VALUES", 20)
    monkeypatch.setattr(partial_likelihood, "_BLOCK_VALUES", 30)
    assert agrees((*cohort(30, distinct=4), None), "efron")


def test_auto_chooses_by_the_held_out_likelihood(monkeypatch):
    candidates = [Candidate(0, 100, 1), Candidate(0, 1, 3)]
    monkeypatch.setattr(Penalty, "candidates", lambda *_: candidates)
    assert study(*cohort(30, 2, effect=3), l2="auto", ties="breslow").choice == 1


def spoil(case, x, times, events):
    match case:
        case "negative":
            times[3] = -1e-7
        case "third value":
            events[3] = 2
        case "no events":
            events[:] = 0
        case "two events":
            events[:] = np.arange(len(x)) < 2
        case "no events in a level":
            events[x[:, 0] == 1] = 0
    return x, times, events, x[:, 0].astype(int) if case == "strata" else None


@pytest.mark.parametrize(
    ("case", "fault", "message"),
    [
        ("negative", Fault.NEGATIVE_TIME, "a time is negative"),
        ("third value", Fault.NOT_BINARY, "neither 0 nor 1"),
        ("no events", Fault.ONE_CLASS, "there are no events"),
        ("two events", Fault.SMALL_CLASS, "fewer patients than the operators allow"),
        ("strata", Fault.COLLINEAR, "within each stratum"),
        ("no events in a level", Fault.SEPARATION, "runs to infinity"),
    ],
)
def test_a_refusal_opens_its_cause_and_nothing_else(case, fault, message):
    result = study(*spoil(case, *cohort(16)), floor=3 * (case == "two events"), ties="breslow")
    assert result.opened.pop("fault") == fault and message in str(cox_error(fault))
    assert not any(value.any() for value in result.opened.values())
    assert result.steps == 1 or fault == Fault.SEPARATION


def test_fit_cox():
    x, times, events = cohort(24, distinct=5)
    strata = np.where(np.arange(24) % 2, -7.5, 1e6)
    wanted = model(x, times, events, strata).fit()

    async def program(session):
        values = await session.input(x, owner=0)
        time, event = await session.input([times.astype(int), events], owner=1)
        fit = await aby.fit_cox(values, time, event, strata=await session.input(strata, owner=2))
        with pytest.raises(aby.InputError, match="for each time"):
            await aby.fit_cox(values, time[1:], event)
        with pytest.raises(aby.InputError, match="efron or breslow"):
            await aby.fit_cox(values, time, event, ties="exact")
        secrets = fit.coef, fit.se, fit.log_likelihood, fit.concordance, fit.decision_function(values)
        return [await each.reveal() for each in secrets], await fit.reveal_se(to=1)

    (figures, errors), (_, errors_at_one), _ = run(program)
    scores = x @ wanted.params
    truths = wanted.params, wanted.bse, wanted.llf, harrell(scores, times, events, strata), scores
    assert all(np.allclose(got, truth, atol=1.1e-3) for got, truth in zip(figures, truths, strict=True))
    assert errors is None and np.allclose(errors_at_one, wanted.bse, rtol=1e-3)
