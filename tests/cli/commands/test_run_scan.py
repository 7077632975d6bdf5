"""`run-scan` through real parties: real data against floating point and PLINK, sites, and approval."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from aby3async._data.options import DataOptions
from aby3async._data.read import read_site
from tests.analyses.scan.support import score_test
from tests.service.consortium import site, write_csv

PENNCATH = "genotypes/penncath_lite"


def scanned(command, parties, path, *more, **options):
    """The command's table, the same file as a site, and its z in floating point."""
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    status, _, errors = command(
        "run-scan", path, *flags, *more, "--table", "scan.csv", *parties.flags("analyst")
    )
    assert status == 0, errors
    covariates = tuple(filter(None, [options.pop("covariates", "")]))
    data = read_site(path, DataOptions(features="all", covariates=covariates, complete_cases=True, **options))
    z = score_test(data.values, data.covariate_columns(), data.labels)[0]
    return pd.read_csv("scan.csv", index_col="feature"), data, pd.Series(z, data.features)


@pytest.mark.slow
def test_singh(command, parties, real_data):
    table, _, z = scanned(command, parties, real_data / "singh_102x12600.csv.gz", positive="Tumor")
    assert (table.z - z).abs().max() < 0.01 and table.z.count() > 0.98 * len(z)
    assert table.z.abs().nlargest(20).index.tolist() == z.abs().nlargest(20).index.tolist()


def test_vdxs_and_its_top_20_as_features(command, parties, real_data):
    path, options = real_data / "vdxs_150x966.csv.gz", {"label": "relapse", "covariates": "er,series"}
    table, _, z = scanned(command, parties, path, **options)
    assert table.z.count() == 966 and (table.z - z).abs().max() < 0.01
    top = scanned(command, parties, path, "--top", 20, "--names", "top.txt", **options)[0]
    assert top.index.tolist() == z.abs().nlargest(20).index.tolist()
    assert read_site(path, DataOptions(label="relapse", features="top.txt")).features == top.index.tolist()


@pytest.mark.slow
def test_penncath_against_plink(command, parties, real_data):
    options = {"labels": real_data / f"{PENNCATH}.pheno", "label": "CAD", "positive": "2"}
    table, data, z = scanned(command, parties, real_data / f"{PENNCATH}.bed", covariates="sex,age", **options)
    assert (table.z - z).abs().max() < 0.01
    frequency = pd.Series(data.values.mean(0) / 2, data.features)
    common = frequency.index[(frequency - 0.5).abs() < 0.45]
    plink = pd.read_csv(real_data / f"{PENNCATH}.CAD.glm.logistic", sep="\t", index_col="ID").loc[common]
    signs = np.where([data.alleles[name].counted for name in common] == plink.A1, 1, -1)
    assert table.z[common].count() == len(common) and table.z[common].corr(signs * plink.Z_STAT) > 0.99
    called = np.where(data.values % 1 == 0, data.values, np.nan)
    others = np.isfinite(called).sum(0) - np.max([(called == count).sum(0) for count in range(3)], axis=0)
    assert (others < 3).sum() > 200 and table.z[others < 3].isna().all()


def test_site_effects_remove_a_shift_and_a_case_rate(command, parties, tmp_path):
    rng, files = np.random.default_rng(0), []
    for number, rate in enumerate((0.2, 0.5, 0.8)):
        values = rng.normal(size=(60, 1000)) + rng.normal(size=1000)
        data = site(number, 60, 1000, values=values.round(3), labels=(rng.random(60) < rate).astype(int))
        files.append(write_csv(tmp_path / f"site{number}.csv", data))
    scan = "run-scan", *files, "--json", *parties.flags("analyst")
    plain, adjusted = (json.loads(command(*scan, *more)[1]) for more in ((), ["--site-effects"]))
    fits = [
        stats.kstest([term["p"] for term in each["terms"]], "uniform").pvalue for each in (plain, adjusted)
    ]
    assert fits[0] < 1e-50 and fits[1] > 0.01
    assert "--site-effects" in plain["warnings"][0] and not adjusted["warnings"]


def test_a_study_on_a_dataset(command, parties, name, tmp_path):
    sites = {owner: site(seed, features=12) for seed, owner in enumerate(("north", "south"))}
    for owner, data in sites.items():
        data.features[1] = '"a;b"'
        share = "share", write_csv(tmp_path / f"{owner}.csv", data), "--dataset", name, "--review", "analyst"
        assert command(*share, *parties.flags(owner))[0] == 0
    scan = "run-scan", "--dataset", name, "--covariates", "gene12", "--site-effects", "--top", 11
    status, out, _ = command(*scan, "--json", *parties.flags("analyst"))
    assert status == 3
    study = json.loads(out)["study"]
    text = " ".join(command("studies", study, *parties.flags("north"))[1].split())
    assert "can show whether a known patient took part" in text and "adjusted for gene12 and site" in text
    for owner in sites:
        assert command("approve", study, *parties.flags(owner))[0] == 0

    outputs = "--table", "scan.csv", "--names", "top.txt", "--report", "scan.html"
    status, out, _ = command(*scan, *outputs, *parties.flags("analyst"))
    assert status == 0 and "optimistic" in out and "Volcano" in (tmp_path / "scan.html").read_text("utf-8")
    x, y = (np.concatenate([getattr(data, part) for data in sites.values()]) for part in ("values", "labels"))
    z, se = score_test(x[:, :-1], np.c_[x[:, -1], np.arange(60) < 30], y)
    table, order = pd.read_csv("scan.csv"), np.argsort(-np.abs(z))
    assert np.allclose(table[["z", "coef", "se"]], np.c_[z, z * se, se][order], atol=1e-3)
    assert read_site("north.csv", DataOptions(features="top.txt")).features == table.feature.tolist()


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--top", 0], "--top takes 1 to"), (["--two-model"], "run-lr"), (["--out", "x"], "No such option")],
)
def test_bad_options(command, flags, message):
    status, _, errors = command("run-scan", *flags)
    assert status == 2 and message in errors
