"""`run-cox` through real parties: R's tables, a stored dataset under review, predictions and resuming."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from aby3async._analyses.cox.analysis import CoxAnalysis
from aby3async._analyses.cox.simulate import simulated_survival
from aby3async._service.wire.messages import Options
from tests.analyses.cox.support import cohort, model, penalised_fit
from tests.cli.test_run_glm import sites_of
from tests.service.consortium import Interrupter, WalkedAway, run, walk_away

OUTCOME = "--time", "time", "--event", "status"
GSE7390 = "--time", "t.tdm", "--event", "e.tdm"
R_FITS = {
    "lung vignette": (*OUTCOME, "--covariates", "age,sex,wt.loss"),
    "lung vignette_strata_inst": (*OUTCOME, "--covariates", "age,sex,wt.loss", "--strata", "inst"),
    "rossi all": ("--time", "week", "--event", "arrest", "--covariates", "fin,age,race,wexp,mar,paro,prio"),
    "gse7390_survival clinical": (*GSE7390, "--covariates", "age,size,er"),
}


@pytest.mark.parametrize(("case", "ties"), list(zip(R_FITS, ["breslow", "efron"] * 2, strict=True)))
def test_the_table_is_rs(command, parties, real_data, case, ties):
    name, fit = case.split()
    wanted = pd.read_csv(real_data / f"clinical/{name}.ref_coxph.csv")
    wanted = wanted[(wanted.model == fit) & (wanted.ties == ties)]
    files = sites_of(pd.read_csv(real_data / f"clinical/{name}.csv.gz"))
    flags = *R_FITS[case], "--ties", ties, *parties.flags("analyst")
    status, out, errors = command("run-cox", *files, *flags, "--json")
    assert status == 0, errors
    result, first = json.loads(out), wanted.iloc[0]
    got = pd.DataFrame(result["terms"])
    assert got.name.str.replace("=", "").tolist() == wanted.term.tolist() and result["samples"] == first.n
    assert np.abs((got.coef - wanted.estimate.values) / wanted.se.values).max() < 0.01
    assert np.abs(got.se / wanted.se.values - 1).max() < 0.002 and np.allclose(got.p, wanted.p, atol=1e-4)
    assert abs(result["concordance"] - first.concordance) < 0.001
    assert abs(result["log_likelihood"] - first.loglik) < 0.002


@pytest.mark.slow
def test_ridge_on_the_signature(command, parties, real_data):
    table = pd.read_csv(real_data / "clinical/gse7390_survival.csv.gz")
    flags = *GSE7390, "--features", "rotterdam76", "--l2", 3, *parties.flags("analyst")
    got = pd.DataFrame(json.loads(command("run-cox", *sites_of(table), *flags, "--json")[1])["terms"])
    x = table[got.name].to_numpy()
    wanted = x @ penalised_fit(x, table["t.tdm"].to_numpy(), table["e.tdm"].to_numpy(), l2=3)
    assert len(got) == 76 and np.std(x @ got.coef - wanted) < 0.01 * np.std(wanted)


def patients(samples=36):
    x, times, events = cohort(samples, distinct=6)
    wards = np.array(["a", "b", "c"])[np.arange(samples) * 3 // samples]
    columns = {"time": times, "status": events, "smoker": x[:, 0], "age": 60 + 9 * x[:, 1], "ward": wards}
    return pd.DataFrame(columns, pd.Index([f"p{row}" for row in range(samples)], name="sample"))


def reference(table, strata):
    x = table[["smoker", "age"]].to_numpy()
    return x, model(x, table.time.to_numpy(), table.status.to_numpy(), strata).fit()


def test_from_a_dataset_under_review_to_a_secret_model(command, parties, name):
    """Each owner has its own coding of the event, and lacks a ward."""
    table, analyst = patients(), parties.flags("analyst")
    table[:18].assign(status=table.status + 1).to_csv("north.csv")
    table[18:].assign(status=table.status.map({0: "0:LIVING", 1: "1:DECEASED"})).to_csv("south.csv")
    share = "--dataset", name, *OUTCOME, "--covariates", "smoker,age,ward", "--review", "analyst"
    status, _, errors = command("share", "north.csv", *share, *parties.flags("north"))
    assert status == 2 and "in R's coding of 1 and 2, it is 2" in errors
    assert command("share", "north.csv", *share, "--positive", 2, *parties.flags("north"))[0] == 0
    assert command("share", "south.csv", *share, *parties.flags("south"))[0] == 0

    fit = "run-cox", "--dataset", name, "--strata", "ward", "--keep-secret", name, *analyst, "--json"
    status, out, _ = command(*fit)
    assert status == 3
    study = json.loads(out)["study"]
    text = " ".join(command("studies", study, *parties.flags("north"))[1].split())
    assert "A Cox regression" in text and "roughly gives the number of events" in text
    assert all(command("approve", study, *parties.flags(owner))[0] == 0 for owner in ("north", "south"))
    status, out, errors = command(*fit)
    assert status == 0, errors
    x, wanted = reference(table, table.ward.to_numpy())
    assert "terms" not in json.loads(out)
    assert json.loads(out)["log_likelihood"] == pytest.approx(wanted.llf, abs=0.002)
    status, out, errors = command("predict", name, "north.csv", *analyst)
    assert status == 0, errors
    assert np.allclose(pd.read_csv(io.StringIO(out)).relative_risk, np.exp(x @ wanted.params)[:18], rtol=1e-3)


def test_strata_by_site_with_all_outputs(command, parties, tmp_path):
    table = patients().drop(columns="ward")
    table[:15].to_csv("north.csv"), table[15:].to_csv("south.csv")
    outputs = "--table", "terms.csv", "--out", "model.json", "--report", "report.html"
    flags = *OUTCOME, "--strata", "site", *outputs, *parties.flags("analyst")
    status, out, errors = command("run-cox", "north.csv", "south.csv", *flags)
    assert status == 0 and "Hazard ratio" in out, errors
    (x, wanted), terms = reference(table, np.arange(36) >= 15), pd.read_csv("terms.csv")
    assert np.allclose(terms[["hazard_ratio_low", "hazard_ratio_high"]], np.exp(wanted.conf_int()), rtol=1e-3)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "a baseline hazard for each site" in page and "Samples with a gap are left out" in page
    predictions = pd.read_csv(io.StringIO(command("predict", "model.json", "south.csv")[1]))
    assert np.allclose(predictions.relative_risk, np.exp(x @ wanted.params)[15:], rtol=1e-3)


@pytest.mark.parametrize(
    ("column", "value", "message"), [("time", -1, "is negative"), ("status", 2, "a third value")]
)
def test_a_bad_outcome_is_refused(command, parties, column, value, message):
    table = patients()
    table.loc["p7", column] = value
    table.to_csv("north.csv")
    status, out, errors = command("run-cox", "north.csv", *OUTCOME, *parties.flags("analyst"))
    assert (status, out) == (2, "") and message in errors and "'p7'" in errors


@pytest.mark.slow
def test_an_interrupted_fit_resumes(parties):
    site = simulated_survival(4)[2]
    interrupter = Interrupter(walk_away, step=2)
    with pytest.raises(WalkedAway):
        run(parties.analyst.train([site], Options(analysis=CoxAnalysis()), observer=interrupter))
    resumed = run(parties.analyst.resume(interrupter.job))
    wanted = model(site.values, site.survival.times, site.survival.events).fit()
    assert resumed.first_step > 0 and np.allclose(resumed.model.coef, wanted.params, atol=1e-4)
