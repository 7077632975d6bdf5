"""The scan on shares against floating point, and what it opens."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.contract import Checkpoint
from aby3async._analyses.scan import scanning
from aby3async._analyses.scan.analysis import ScanAnalysis
from aby3async._analyses.scan.score_test import SE_BITS, least_concentration
from aby3async._analyses.solvers.monitor import STOP
from aby3async._errors import InputError
from aby3async._protocols import sharing
from aby3async._tensor.ops import power_sums
from tests.analyses.scan.support import cohort, plan, resumed_scan, scan, score_test
from tests.analyses.support import SessionInputs, numbers
from tests.tensor.support import run


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(scanning, "BLOCK_FEATURES", 16)
    monkeypatch.setattr(power_sums, "TURN_VALUES", 300)


def test_the_reference_is_statsmodels_score_test():
    x, covariates, y = cohort(features=1)
    null = sm.GLM(y, sm.add_constant(covariates), sm.families.Binomial()).fit(tol=1e-12)
    assert np.allclose(score_test(x, covariates, y)[0] ** 2, null.score_test(exog_extra=x)[0])


@pytest.mark.parametrize(("samples", "terms", "shift"), [(20, 0, 0), (2000, 3, -5)])
def test_features_in_any_units(small_blocks, samples, terms, shift):
    x, covariates, y = cohort(samples, 36, terms, shift=shift)
    x = (x + np.linspace(-40, 40, 36)) * np.geomspace(1e-4, 1e8, 36)
    z, se = score_test(x, covariates, y)
    got = scan(x, covariates, y)
    assert not got.fault and np.abs(got.z - z).max() < 1e-3
    assert np.abs(got.se / se - 1).max() < 1e-3


def test_a_feature_is_right_until_the_covariates_explain_it():
    x, covariates, y = cohort(400, 40)
    left = np.geomspace(0.3, 0.003, 40)
    x = covariates[:, 1:] + left * (x[:, :1] - covariates[:, :1])
    z, got = score_test(x, covariates, y)[0], scan(x, covariates, y)
    assert got.se[left > 0.04].all() and not got.se[left < 0.02].any()
    assert np.abs(z).min() > 5 and np.abs(got.z - z)[got.se > 0].max() < 0.01


def test_empty_rows_are_all_alike():
    _, covariates, y = cohort(50)

    def differing(*values, usual=0.0):
        return np.r_[values, np.full(50 - len(values), usual)]

    empty = [
        differing(),
        differing(usual=7e5),
        3 * covariates[:, 0] - covariates[:, 1] + 5,
        differing(1),
        differing(1, 1),
        differing(0, 2, usual=1),
        differing(1e6, -3, usual=40),
        differing(1, 1, *[2 / 45] * 5),  # two carriers, and gaps that were filled with the mean
        1e-7 * (np.arange(50) % 3),
    ]
    got = scan(np.column_stack([*empty, differing(1, 1, 1), differing(0, 0, 0, usual=2)]), covariates, y)
    assert not got.fault and not got.z[:-2].any() and not got.se[:-2].any() and got.se[-2:].all()


def test_an_operator_can_ask_for_more_patients():
    _, covariates, y = cohort(50)
    x = (np.arange(50)[:, None] < [3, 4, 5]).astype(float)
    assert (scan(x, covariates, y, floor=5).se > 0).tolist() == [False, False, True]


@pytest.mark.parametrize(("samples", "differing"), list(itertools.product((5, 8, 20, 500), (2, 4))))
def test_no_column_with_so_few_differing_values_is_less_concentrated(samples, differing):
    rng = np.random.default_rng(samples)
    x = np.zeros((samples, 2000))
    x[:differing] = rng.choice([-1, 1, 1, 1], (differing, 2000)) + rng.normal(0, 0.05, (differing, 2000))
    x -= x.mean(0)
    least, bound = ((x**4).sum(0) / (x**2).sum(0) ** 2).min(), least_concentration(samples, differing)
    assert bound <= least and (least < 1.01 * bound or 2 * differing >= samples)


def test_the_low_bits_of_a_standard_error_do_not_show_its_scale():
    x, covariates, y = cohort(features=200, terms=0)
    words = (scan(x * 1e-3, covariates, y).se * 2**SE_BITS).astype(np.int64)
    assert all(60 < (words >> bit & 1).sum() < 140 for bit in range(30))


@pytest.mark.parametrize(("fault", "top"), [(Fault.COLLINEAR, None), (Fault.TOO_LARGE, 3)])
def test_a_failed_check_leaves_nothing_else(fault, top):
    x, covariates, y = cohort(features=6)
    if fault == Fault.TOO_LARGE:
        x[:, 3] = 1e10 * np.sign(x[:, 3])
    else:
        covariates[:, 1] = 2 * covariates[:, 0]
    opened = scan(x, covariates, y, top).opened
    assert opened.pop("fault") == fault and not any(values.any() for values in opened.values())
    assert "--l2" not in str(ScanAnalysis().failure(fault, plan(60, 6)))


@pytest.mark.parametrize("top", [None, 20])
def test_all_that_is_opened_is_declared(monkeypatch, top):
    (x, covariates, y), seen, reveal = cohort(features=700), [], sharing.reveal

    def spying(context, *arguments, **keywords):
        words = yield from reveal(context, *arguments, **keywords)
        if context.id == 1:
            seen.append(words.ravel().astype(np.int64))
        return words

    monkeypatch.setattr(sharing, "reveal", spying)
    monkeypatch.setattr(scanning, "BLOCK_FEATURES", 600)  # one block for each way of sorting
    got = scan(x, covariates, y, top, before_opening=lambda: list(seen))
    openings = ScanAnalysis(top=top).disclosure(plan(60, 700)).openings
    for audience, names in (("parties", got.to_parties), ("client", got.opened)):
        assert set(names) == {name for each in openings if each.to == audience for name in each.tensors}
    assert {values.size for values in got.opened.values()} == {1, top or 700}
    # The parties open the solver's bits, and the places of a sort after a secret shuffle.
    bits, sorts = ([words for words in got.noted if (words.size == 1) == one] for one in (True, False))
    assert len(bits) == got.to_parties.count(STOP) and set(np.concatenate(bits)) <= {0, 1}
    assert bool(sorts) == bool(top)
    z = score_test(x, covariates, y)[0]
    for places in sorts:
        assert sorted(places) == list(range(len(places)))
        assert len(places) != 600 or abs(np.corrcoef(places, np.abs(z[:600]))[0, 1]) < 0.25
    if top:
        strongest = np.argsort(-np.abs(z))[:top]
        assert (got.feature - 1).tolist() == strongest.tolist() and np.allclose(
            got.z, z[strongest], atol=1e-3
        )


def test_the_top_names_no_empty_row(small_blocks):
    x, covariates, y = cohort(features=40)
    x[:, np.arange(40) % 13 > 0] = 1
    got = scan(x, covariates, y, top=6)
    assert sorted(got.feature[:4] - 1) == [0, 13, 26, 39]
    assert not np.any([got.feature[4:], got.z[4:], got.se[4:]])


@pytest.mark.parametrize("top", [None, 20])
def test_a_resumed_scan_opens_no_row_that_a_raised_floor_would_empty(small_blocks, top):
    x, _, y = cohort(features=20, terms=0)
    x[:, 0] = np.arange(len(x)) < 4
    assert resumed_scan(x, y, top, floors=(3, 3)).all()
    with pytest.raises(InputError, match="raised --min-count"):
        resumed_scan(x, y, top, floors=(3, 6))


def test_a_scan_is_not_resumed_from_rows_whose_floor_counted_the_analysts_own():
    async def program(session):
        x, _, labels = cohort(features=3, terms=0)
        data = replace(plan(60, 3), owners={"analyst": 20, "north": 40}, own_part="analyst")
        inputs = SessionInputs(data, await numbers(session, x), await session.input(labels, owner=1))
        inputs.resume = Checkpoint(1, {"floor 3": inputs.labels()[0]})
        with pytest.raises(InputError, match="still counted your own rows"):
            await ScanAnalysis().run(inputs)

    run(program)
