"""A scan of values between 0 and 2, against floating point and against the scan in any units."""

import functools

import numpy as np
import pytest
from scipy.special import expit

from aby3async._analyses.scan import scanning
from aby3async._tensor.ops import power_sums
from tests.analyses.scan.support import scan, score_test

scan_counts = functools.partial(scan, allele_counts=True)


def genotypes(samples, variants, terms=2, shift=-0.5, seed=0):
    """Every third variant has dosages, and the others have gaps that were filled with the mean."""
    rng = np.random.default_rng(seed)
    x = rng.binomial(2, np.linspace(0.05, 0.95, variants), (samples, variants)).astype(float)
    x = np.where(rng.random(x.shape) < 0.05, x.mean(0), x)
    x[:, ::3] = np.clip(x[:, ::3] + rng.normal(0, 0.2, x[:, ::3].shape), 0, 2)
    covariates = rng.normal(size=(samples, terms)) + x[:, 1:2]
    labels = rng.random(samples) < expit(shift + 0.5 * x[:, 0] + 0.5 * covariates[:, :1].sum(1))
    return x, covariates, labels.astype(np.int64)


def differing(samples, *values, usual=0.0):
    return np.r_[values, np.full(samples - len(values), usual)]


@pytest.mark.parametrize(
    ("samples", "terms", "shift", "share"),
    [(61, 0, 0, 1), pytest.param(2000, 3, -5, 1, marks=pytest.mark.slow), (300, 1, 0, 0.4)],
)
def test_calls_and_dosages(monkeypatch, samples, terms, shift, share):
    monkeypatch.setattr(scanning, "BLOCK_FEATURES", 5)
    monkeypatch.setattr(power_sums, "TURN_VALUES", 5 * samples)
    x, covariates, y = genotypes(samples, 36, terms, shift)
    used = np.random.default_rng(1).random(samples) < share
    z, se = score_test(x[used], covariates[used], y[used])
    got, expected = (
        each(x, covariates, y, used=None if share == 1 else used) for each in (scan_counts, scan)
    )
    tested = expected.se > 0
    assert not got.fault and tested.sum() > 30 and ((got.se > 0) == tested).all()
    assert np.abs(got.z - z)[tested].max() < 1e-3 and np.abs(got.se / se - 1)[tested].max() < 1e-3


@pytest.mark.parametrize("samples", [50, 3000, pytest.param(250_000, marks=pytest.mark.slow)])
def test_two_patients_are_too_few_and_three_are_enough(samples):
    column = functools.partial(differing, samples)
    empty = [
        *(column(usual=usual) for usual in (0, 0.123, 2)),
        column(2),
        column(2, 2),
        column(0, 2, usual=1),
        column(0, 0, usual=2),
        column(1, 1, *[2 / (samples - 5)] * 5),
        *(column(0.01 + dose, 0.01 + dose, usual=0.01) for dose in np.geomspace(1e-4, 1.9, 30)),
    ]
    tested = [column(1, 1, 1), column(0, 0, 0, usual=2), column(0, 2, 2, usual=1), column(0.5, 0.5, 0.5)]
    y = 1 * (np.arange(samples) % 3 == 0)
    got = scan_counts(np.column_stack(empty + tested), np.empty((samples, 0)), y)
    assert not got.fault and not np.any([got.z[:-4], got.se[:-4], got.doubtful[:-4]])
    se = score_test(np.column_stack(tested), np.empty((samples, 0)), y)[1]
    assert np.abs(got.se[-4:] / se - 1).max() < 3e-3


def test_an_operator_can_ask_for_more_patients():
    _, covariates, y = genotypes(200, 2)
    x = (np.arange(200)[:, None] < [8, 9, 10]).astype(float)
    assert (scan_counts(x, covariates, y, floor=10).se > 0).tolist() == [False, False, True]


@pytest.mark.parametrize("samples", [4096, pytest.param(250_000, marks=pytest.mark.slow)])
def test_the_largest_sums_fit(samples):
    """Whole runs lie as far from the mean as can be, and every weight is ¼."""
    rows = np.arange(samples)[:, None]
    x = 2.0 * (rows < [60, 120, samples // 5, samples // 2, samples - 60])
    x, y = np.c_[x, 2 - x], np.arange(samples) % 2
    x[1:20:2] = 2 - x[1:20:2]
    z, se = score_test(x, np.empty((samples, 0)), y)
    got = scan_counts(x, np.empty((samples, 0)), y)
    assert np.abs(got.z - z).max() < 1e-3 and np.abs(got.se / se - 1).max() < 1e-3
    assert not got.doubtful.any()


@pytest.mark.parametrize(("carriers", "always_tested"), [(3, 0.13), (40, 0.05), (500, 0.04)])
def test_a_variant_is_right_until_the_covariates_explain_it(carriers, always_tested):
    rng, left = np.random.default_rng(0), np.r_[np.geomspace(0.3, 0.003, 40), 0]
    lead, y = differing(1000, *[1] * carriers), np.arange(1000) % 2
    noise = (rng.normal(size=1000) + 0.3 * y) * lead.std()
    x = 0.5 + lead[:, None] + left * noise[:, None]
    z, got = score_test(x, lead[:, None], y)[0], scan_counts(np.clip(x, 0, 2), lead[:, None], y)
    assert got.se[left > always_tested].all() and not got.se[left < 0.02].any()
    assert np.abs(got.z - z)[got.se > 0].max() < 0.01


def padded(own_values, used=None):
    """Beside the analyst's 59 rows, the first five variants have 0 to 4 carriers."""
    x, _, y = genotypes(200, 12, terms=0)
    x[:, :5] = np.arange(200)[:, None] < np.arange(5)
    x, y = np.r_[np.broadcast_to(own_values, (59, 12)), x], np.r_[np.arange(59) % 2, y]
    facts = {"owners": {"analyst": 59, "north": 200}, "own_part": "analyst"}
    return x, y, scan_counts(x, np.empty((259, 0)), y, used=used, **facts)


def test_the_analysts_own_carriers_do_not_count():
    x, y, got = padded(np.arange(59)[:, None] % 3)
    assert (got.se > 0).tolist() == [False] * 3 + [True] * 9
    assert np.abs(got.z - score_test(x, np.empty((259, 0)), y)[0])[3:].max() < 1e-3


def test_a_carrier_who_is_left_out_does_not_count():
    _, _, got = padded(np.arange(59)[:, None] % 3, used=np.arange(259) != 59)
    assert (got.se > 0).tolist() == [False] * 4 + [True] * 8


def test_the_marks_are_those_of_a_scan_in_any_units():
    rng, y = np.random.default_rng(0), 1 * (np.arange(1000) < 10)
    x = rng.binomial(2, np.geomspace(0.003, 0.5, 200), (1000, 200)).astype(float)
    got, expected = (each(x, np.empty((1000, 0)), y).doubtful for each in (scan_counts, scan))
    assert 5 < expected.sum() < 100 and (got != expected).sum() <= 1  # one may lie on the border


@pytest.mark.parametrize("size", [3, 6, 300, 1e5, 1e10])
def test_false_counts_of_the_analyst_open_no_rare_variant(size):
    """They cancel, so that the mean stays in range."""
    _, _, got = padded(1 + size * (np.arange(59)[:, None] % 3 - 1) * (np.arange(59)[:, None] < 57))
    assert not np.any([got.z[:3], got.se[:3], got.doubtful[:3]])


@pytest.mark.parametrize("value", [-10, 10, 300, -1e5, 1e10])
def test_a_mean_out_of_range_leaves_the_row_empty(value):
    """About such a centre, the other owners' runs could wrap."""
    _, _, got = padded(value)
    assert not np.any([got.z, got.se, got.doubtful])
