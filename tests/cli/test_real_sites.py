"""Real cohorts that are dealt out at random draw no warning about their sites. Real hospitals do."""

import json

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.slow

HEART = "--label disease --covariates age,sex,cp,trestbps,chol,thalach,exang,oldpeak --categorical cp"
SETS = {
    "clinical/birthwt": "run-glm --label low --covariates age,lwt,race,smoke,ptl,ht,ui,ftv",
    "clinical/heart_four_hospitals": f"run-glm {HEART}",
    "clinical/flchain": "run-cox --time futime --event death --covariates age,sex,kappa,lambda,creatinine",
    "clinical/lung": "run-cox --time time --event status --covariates age,sex,ph.ecog,meal.cal,wt.loss",
    "clinical/rossi": "run-cox --time week --event arrest --covariates fin,age,race,wexp,mar,paro,prio",
    "clinical/gse7390_survival": "run-cox --time t.tdm --event e.tdm --covariates age,size,er",
    "clinical/pbc": "run-glm --label ascites --covariates time,age,edema,bili,chol,albumin,copper,protime",
    "clinical/veteran": "run-cox --time time --event status --covariates celltype,karno,diagtime,age,prior",
    "wdbc_569x30": "run-scan --positive malignant --negative benign",
    "singh_102x12600": "run-scan --positive Tumor --negative Normal --top 5",
    "vdxs_150x966": "run-scan --label relapse --covariates er --features all",
    "vdxs_150_rotterdam76_esr1": "run-lr --label relapse --drop er",
    "gse7390_198x76": "run-lr --label metastasis --drop er",
}
OWNERS = ("north", "south", "stranger", "analyst")


@pytest.fixture
def warned(command, parties, name, tmp_path):
    """Gives the warnings of a command on these tables, first as files and then as a dataset."""

    def json_of(*arguments):
        status, output, errors = command(*arguments, "--json", *parties.flags("analyst"))
        assert status == 0, errors
        return json.loads(output)["warnings"]

    def run(tables, line):
        verb, *options = line.split()
        own = options[options.index("--top") :] if "--top" in options else []
        files, reading = (
            [f"{owner}.csv" for owner in OWNERS[: len(tables)]],
            options[: len(options) - len(own)],
        )
        for table, owner, file in zip(tables, OWNERS, files, strict=False):
            table.to_csv(tmp_path / file, index=False)
            sharing = "share", file, *reading, "--dataset", name, "--allow", "analyst", *parties.flags(owner)
            assert command(*sharing)[0] == 0
        return json_of(verb, *files, *options), json_of(verb, "--dataset", name, *own)

    return run


@pytest.mark.parametrize("cohort", SETS)
def test_random_thirds_are_alike(warned, real_data, cohort):
    table = pd.read_csv(real_data / f"{cohort}.csv.gz")
    sites = np.random.default_rng(0).integers(0, 3, len(table))
    on_files, on_shares = warned([table[sites == site] for site in range(3)], SETS[cohort])
    assert [each for each in (*on_files, *on_shares) if not each.startswith("the inflation factor")] == []


def test_four_real_hospitals_differ(warned, real_data):
    table = pd.read_csv(real_data / "clinical/heart_four_hospitals.csv.gz")
    _, on_shares = warned([rows for _, rows in table.groupby("site")], f"run-glm {HEART}")
    assert [each.partition(" seems")[0] for each in on_shares] == ["'disease'", "'chol'"]
