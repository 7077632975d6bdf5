"""The real client of release 0.2.0, against the current parties."""

import json

import numpy as np
import pytest

from tests import reference
from tests.service.consortium import FULL_BATCH
from tests.upgrade import clinic
from tests.upgrade.support import column, output_of

SITES = {owner: clinic.patients(seed) for seed, owner in enumerate(clinic.OWNERS)}
ROWS = clinic.pooled(SITES.values())
DESCENT = f"run-lr --iterations 20 --batch-size {FULL_BATCH}"


def speaking(client, parties):
    def run(name, line, status=0):
        return output_of(client, *line.split(), *parties.flags(name), status=status)

    return run


@pytest.fixture
def old(old_client, parties):
    """Runs a line as the named client, and gives its output."""
    return speaking(old_client, parties)


@pytest.fixture
def current(command, parties):
    return speaking(command, parties)


@pytest.fixture(autouse=True)
def _files(tmp_path):
    for owner, site in SITES.items():
        site.to_csv(tmp_path / f"{owner}.csv", index=False)
        site[["sample", "label", *clinic.FEATURES]].to_csv(tmp_path / f"{owner}-genes.csv", index=False)


def assert_is_the_descent_on(terms, model_file):
    model = json.loads(model_file.read_text())
    assert sorted(model["features"]) == sorted(terms)
    x = ROWS[model["features"]].to_numpy()
    expected = reference.scores(x, ROWS.label.to_numpy(), iterations=20)
    assert reference.relative_error(x @ model["coef"] + model["intercept"], expected) < 0.01


@pytest.mark.slow
def test_it_shares_lists_approves_and_runs(old, name, tmp_path):
    old("north", f"share north.csv --dataset {name} {clinic.COLUMNS} --review analyst --allow south")
    old("south", f"share south.csv --dataset {name} {clinic.COLUMNS} --allow analyst")
    glm = f"run-glm --dataset {name} --json"
    waiting = json.loads(old("analyst", glm, status=3))
    assert waiting["waiting_for"] == ["north"]
    [study] = [
        each for each in json.loads(old("north", "studies --json"))["studies"] if each["dataset"] == name
    ]
    assert (study["id"], study["state"]) == (waiting["study"], "waiting")
    old("north", f"approve {study['id']}")
    result = json.loads(old("analyst", glm))
    assert (result["study"], result["revealed"]["client"]) == (study["id"], study["opens"]["client"])
    clinic.assert_matches_floating_point(result, ROWS)

    clinic.assert_matches_floating_point(json.loads(old("south", f"run-cox --dataset {name} --json")), ROWS)
    old("south", f"{DESCENT} --dataset {name} --out model.json")
    assert_is_the_descent_on([*clinic.COVARIATE_TERMS, *clinic.FEATURES], tmp_path / "model.json")
    status = json.loads(old("analyst", "status --json"))
    parts = {part["owner"]: part["covariates"] for part in status["parts"] if part["dataset"] == name}
    assert status["ok"] and parts == {"north": ["age", "stage"], "south": ["age", "stage"]}


def test_it_runs_a_job_on_files_and_uses_the_secret_model(old, name):
    old("analyst", f"{DESCENT} north-genes.csv south-genes.csv --keep-secret {name}")
    classes = np.array(column(old("analyst", f"predict {name} north-genes.csv"), "prediction"), int)
    scores = reference.scores(ROWS[clinic.FEATURES].to_numpy(), ROWS.label.to_numpy(), iterations=20)
    scores = scores[: len(SITES["north"])]
    clear = abs(scores) > 0.01  # rounding may tip the others
    assert clear.mean() > 0.8 and (classes == (scores > 0))[clear].all()


def test_it_runs_on_parts_that_the_current_client_shared(old, current, name, tmp_path):
    for owner in clinic.OWNERS:
        current(owner, f"share {owner}-genes.csv --dataset {name} --allow analyst")
    old("analyst", f"{DESCENT} --dataset {name} --out model.json")
    assert_is_the_descent_on(clinic.FEATURES, tmp_path / "model.json")
    result = json.loads(old("analyst", f"run-glm --dataset {name} --json"))
    clinic.assert_matches_floating_point(result, ROWS, covariates=[])


@pytest.mark.slow
def test_it_reads_and_approves_what_the_current_client_proposed(old, current, name):
    old("north", f"share north.csv --dataset {name} {clinic.COLUMNS} --review analyst")
    current("south", f"share south.csv --dataset {name} {clinic.COLUMNS} --allow analyst")
    glm = f"run-glm --dataset {name} --json"
    id = json.loads(current("analyst", glm, status=3))["study"]
    [study] = json.loads(old("north", f"studies {id} --json"))["studies"]
    old("north", f"approve {id}")
    result = json.loads(current("analyst", glm))
    assert (result["study"], result["revealed"]["client"]) == (id, study["opens"]["client"])
    clinic.assert_matches_floating_point(result, ROWS)


def test_it_reads_and_approves_a_study_whose_outcome_the_analyst_chose(old, current, name):
    old("north", f"share north.csv --dataset {name} {clinic.COLUMNS} --review analyst")
    glm = f"run-glm --dataset {name} --label label --positive 0 --negative 1 --json"
    id = json.loads(current("analyst", glm, status=3))["study"]
    assert "with '0' as the positive class" in " ".join(old("north", f"studies {id}").split())
    old("north", f"approve {id}")
    result = json.loads(current("analyst", glm))
    assert result["classes"] == ["1", "0"] and "north came from aby3async 0.2.0" in result["filled"][0]


def test_it_is_refused_a_fit_whose_left_out_patients_it_could_not_report(
    old, old_client, current, parties, name
):
    current("north", f"share north.csv --dataset {name} {clinic.COLUMNS} --allow analyst")
    status, out, errors = old_client("run-glm", "--dataset", name, *parties.flags("analyst"))
    assert (status, out) == (2, "") and "upgrade the client" in errors
    status, _, errors = old_client(*DESCENT.split(), "--dataset", name, *parties.flags("analyst"))
    assert status == 0 and "cannot say what became of the gaps" in errors


@pytest.mark.slow
def test_it_is_shown_the_warnings_that_it_cannot_work_out(old, current, name):
    for owner, file in (("north", "north"), ("analyst", "south")):
        current(owner, f"share {file}.csv --dataset {name} {clinic.COLUMNS} --review analyst")
    id = json.loads(current("analyst", f"run-glm --dataset {name} --purpose Why --json", status=3))["study"]
    [study] = json.loads(old("north", f"studies {id} --json"))["studies"]
    assert any("Made-up rows can draw out" in warning for warning in study["warnings"])
