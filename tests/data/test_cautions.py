import numpy as np
import pytest

from aby3async._data.cautions import about_site
from aby3async._data.pool import pool
from aby3async._data.site import Site
from tests.data.support import noted, text

LABELS = np.arange(60) % 2


def cohort(seed=0, features=5, source="a.csv", **columns):
    noise = np.random.default_rng(seed).normal(8, 1, (len(LABELS), features)) + 0.8 * LABELS[:, None]
    names = [*(f"g{number}" for number in range(features)), *columns]
    samples = [f"s{number}" for number in range(len(LABELS))]
    return Site(source, samples, names, np.column_stack([noise, *columns.values()]), LABELS, ("0", "1"))


def warnings(site, genes_in_rows=False):
    return about_site(site, genes_in_rows, training=True)


@pytest.mark.parametrize("features", [5, 3000])
@pytest.mark.parametrize(
    "column",
    [
        2 - LABELS,
        np.where(LABELS, 2, 1 + 2 * (np.arange(60) % 4 == 0)),
        np.arange(60) % 7 + 0.1 + 7 * LABELS,
        np.where(np.arange(60) == 3, 0, LABELS),
        np.where(np.arange(60) % 5, LABELS, np.nan),
        np.where(LABELS, np.arange(60), np.nan),
    ],
    ids=["recoded", "codes out of order", "threshold", "one slip", "with gaps", "present for cases only"],
)
def test_a_column_that_gives_the_label_away(column, features):
    (warning,) = warnings(cohort(features=features, status=column))
    assert "the label can be read from 'status' alone" in warning


@pytest.mark.parametrize("name", ["OS_MONTHS", "OS.time", "futime", "days_to_last_follow_up"])
def test_a_time_of_follow_up(name):
    (warning,) = warnings(cohort(**{name: np.arange(60.0)}))
    assert f"'{name}' seems to be a time of follow-up" in warning


def test_a_marker_gene_may_separate_a_small_site_but_a_code_may_not():
    site = cohort(features=300, marker=np.arange(60) + 100 * LABELS, status=2 - LABELS)
    small = Site("a", site.samples[:34], site.features, site.values[:34], LABELS[:34])
    assert "read from 'marker', 'status' alone" in warnings(site)[0]
    assert "read from 'status' alone" in warnings(small)[0]


def test_separation_by_chance_in_a_small_study_is_not_remarked():
    values = np.random.default_rng(1).normal(size=(8, 5000))
    assert (values[::2].min(axis=0) > values[1::2].max(axis=0)).any()
    site = Site("a", list("abcdefgh"), [f"g{number}" for number in range(5000)], values, LABELS[:8])
    assert warnings(site) == []


@pytest.mark.parametrize("features", [5, 3000])
@pytest.mark.parametrize("gap", [8.0, np.nan])
def test_one_value_that_holds_the_variance_is_placed_but_not_quoted(features, gap):
    site = cohort(features=features)
    site.values[[17, 20], 2] = -4321, gap
    warning, note = warnings(site)
    assert "variance of 'g2';" in warning and "s17" not in warning
    assert "'g2' (sample 's17')" in note and not note.startswith("warning")
    assert "4321" not in warning + note


def test_rare_alleles_and_constants_are_not_remarked():
    assert (
        warnings(cohort(rare=np.arange(60) == 5, constant=np.full(60, 0.1), empty=np.full(60, np.nan))) == []
    )


def test_a_column_of_genes_taken_for_a_sample():
    site = cohort(features=30)
    assert warnings(site, genes_in_rows=True) == []
    site.values[0] = np.linspace(0.3, 0.6, 30)
    warning, note = warnings(site, genes_in_rows=True)
    assert warning.startswith("warning: the values of 1 sample are on another scale")
    assert note == "the values of 's0' are on another scale"


def test_sites_on_different_scales():
    def pooled(change):
        other = cohort(seed=1, source="b.csv")
        other.values = change(other.values)
        return pool([cohort(), other])[1]

    assert not noted(pooled(lambda values: 1.3 * values - 2), "warning")
    assert noted(pooled(np.exp2), "most features are on another scale than in a.csv")
    assert noted(pooled(lambda values: values * [1, 1, 18, 1, 1]), "'g2' is on another scale")


def test_covariates_are_checked_too(read):
    rows = [["sample", "label", "cause", "age", "height"]]
    rows += [[f"s{n}", n % 2, ["b", "a", "b", "c"][n % 4], 40 + n % 9, 150 + n % 11] for n in range(40)]
    in_metres = [rows[0], *([*row[:4], row[4] / 100] for row in rows[1:30])]
    rows[8][3] = 480
    sites = pool([read(text(each), covariates=("cause", "age", "height")) for each in (rows, in_metres)])
    assert noted(sites[0], "read from 'cause' alone; if that only restates the outcome, take it out of")
    assert noted(sites[0], "variance of 'age'")
    assert noted(sites[1], "'height' is on another scale")
