"""`run-glm` through real parties: R's tables, a stored dataset with its floors, and resuming."""

import contextlib
import csv
import io
import json
import os
import pty
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from aby3async._analyses.glm.analysis import GlmAnalysis
from aby3async._analyses.solvers.penalty import Penalty
from aby3async._service.wire.messages import Options
from tests.analyses.glm.support import cohort, penalised_fit
from tests.service.consortium import (
    ABY3ASYNC,
    Interrupter,
    WalkedAway,
    run,
    site,
    stacked,
    walk_away,
    write_csv,
)

BIRTHWT = "age,lwt,race,smoke,ptl,ht,ui"
HEART = ["--label", "disease", "--covariates", "age,sex,cp,thalach,exang,oldpeak", "--categorical", "cp"]
R_FITS = {
    "birthwt": ("stata", ["--label", "low", "--covariates", BIRTHWT, "--reference", "race=white"]),
    "flchain": ("five", ["--label", "death", "--covariates", "age,sex,kappa,lambda,mgus"]),
    "heart_four_hospitals": ("no_site", HEART),
    "heart_four_hospitals with sites": ("site", [*HEART, "--site-effects"]),
}


def sites_of(table):
    """Writes a file for each real site, or else three."""
    groups = table.pop("site") if "site" in table else np.arange(len(table)) % 3
    for name, rows in table.groupby(groups):
        rows.to_csv(f"{name}.csv", index=False)
        yield f"{name}.csv"


@pytest.mark.parametrize("case", R_FITS)
def test_the_table_is_rs(command, parties, real_data, case):
    (model, flags), name = R_FITS[case], case.split()[0]
    wanted = pd.read_csv(real_data / f"clinical/{name}.ref_glm.csv").query(f"model == '{model}'")
    files = sites_of(pd.read_csv(real_data / f"clinical/{name}.csv.gz"))
    status, out, errors = command("run-glm", *files, *flags, *parties.flags("analyst"), "--json")
    assert status == 0, errors
    result = json.loads(out)
    got = pd.DataFrame(result["terms"])
    as_in_r = wanted.term.str.lower().str.replace("factor(cp)", "cp").tolist()
    assert got.name.str.lower().str.replace("=", "").tolist() == as_in_r
    assert np.abs((got.coef - wanted.estimate.values) / wanted.se.values).max() < 0.01
    assert np.abs(got.se / wanted.se.values - 1).max() < 0.002
    assert np.allclose(got.p, wanted.p, atol=1e-4)
    assert result["samples"] == wanted.n.iloc[0] and abs(result["deviance"] - wanted.deviance.iloc[0]) < 0.005


@pytest.mark.parametrize(("column", "message"), [("bwt", "separation"), ("again", "collinear")])
def test_birthwt_is_refused_with(command, parties, real_data, tmp_path, column, message):
    files = sites_of(pd.read_csv(real_data / "clinical/birthwt.csv.gz").eval("again = lwt"))
    flags = "--label", "low", "--covariates", f"{BIRTHWT},{column}", "--out", "model.json"
    status, out, errors = command("run-glm", *files, *flags, *parties.flags("analyst"))
    assert (status, out) == (2, "") and message in errors and not (tmp_path / "model.json").exists()


def test_from_a_stored_dataset_to_predictions(command, parties, name, tmp_path):
    sites = [site(seed, features=3) for seed in (1, 2)]
    for owner, data in zip(("north", "south"), sites, strict=True):
        file = write_csv(tmp_path / f"{owner}.csv", data)
        assert command("share", file, "--dataset", name, "--allow", "analyst", *parties.flags(owner))[0] == 0
    x, y = stacked(sites)
    wanted = sm.Logit(y, sm.add_constant(x)).fit(disp=False)
    fit = "run-glm", "--dataset", name, *parties.flags("analyst")

    outputs = "--table", "terms.csv", "--out", "model.json", "--report", "report.html"
    status, out, _ = command(*fit, "--cv", "sites", *outputs)
    assert status == 0 and "Odds ratio" in out and "leaving out each site" in out
    table = pd.read_csv("terms.csv")
    assert np.allclose(table[["low", "high"]], wanted.conf_int(), atol=2e-3)
    assert np.allclose(table.odds_ratio, np.exp(table.coef))
    assert "Wald intervals" in (tmp_path / "report.html").read_text(encoding="utf-8")
    predictions = pd.read_csv(io.StringIO(command("predict", "model.json", "north.csv")[1]))
    assert np.allclose(predictions.probability, wanted.predict()[:30], atol=1e-4)

    status, out, _ = command(*fit, "--keep-secret", name, "--json")
    assert status == 0 and "terms" not in json.loads(out)
    out = command("predict", name, "north.csv", *parties.flags("analyst"))[1]
    assert [row["prediction"] for row in csv.DictReader(io.StringIO(out))] == predictions.prediction.astype(
        str
    ).tolist()


def test_the_floors_hold_on_other_owners_rows_only(command, parties, name, tmp_path):
    data = site(3, features=2)
    data.values[:, 1] = 0
    data.values[[np.argmin(data.labels), np.argmax(data.labels)], 1] = 1
    file = write_csv(tmp_path / "north.csv", data)
    assert command("share", file, "--dataset", name, "--allow", "analyst", *parties.flags("north"))[0] == 0
    status, _, errors = command("run-glm", "--dataset", name, *parties.flags("analyst"))
    assert status == 2 and "one value of a 0/1 covariate" in errors
    assert command("run-glm", file, *parties.flags("north"))[0] == 0


def test_an_interrupted_fit_resumes(parties):
    sites, options = [site(4, features=40)], Options(analysis=GlmAnalysis(l2=0.5))
    x, y = stacked(sites)
    interrupter = Interrupter(walk_away, step=10)
    with pytest.raises(WalkedAway):
        run(parties.analyst.train(sites, options, observer=interrupter))
    resumed = run(parties.analyst.resume(interrupter.job))
    assert resumed.first_step > 0
    coef, intercept = penalised_fit(x, y, l2=0.5)
    assert np.allclose(resumed.model.scores(x), x @ coef + intercept, atol=0.005)


def test_a_search_shows_its_progress_against_its_total(tmp_path):
    x, y = cohort(40, 3)
    np.savetxt(tmp_path / "few.csv", np.c_[y, x], delimiter=",", header="label,a,b,c", comments="")
    ours, theirs = pty.openpty()
    command, shown = [*ABY3ASYNC, "run-glm", tmp_path / "few.csv", "--l2", "auto"], b""
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment) as done:
        os.close(theirs)
        with open(ours, "rb", buffering=0) as terminal, contextlib.suppress(OSError):  # at its end
            while part := terminal.read(4096):
                shown += part
    total = sum(each.steps for each in Penalty(l2="auto").candidates(*x.shape))
    counts = re.findall(r"Choosing the penalty[^\r]*step (\d+) of (\d+)", shown.decode(errors="replace"))
    assert done.returncode == 0 and counts[0] == ("0", str(total))
    assert all(int(step) <= total == int(end) for step, end in counts)
