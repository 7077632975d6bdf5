"""The studies, jobs and models of a reviewed dataset, as make_studies.py had each release leave them.

The tests share one set of parties. Each uses a study of its own, so their order does not matter.
"""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.service.consortium import until
from tests.upgrade import clinic
from tests.upgrade.support import ARCHIVES, as_client, column, output_of, serving, unpack

WITH_STUDIES = [path for path in ARCHIVES if path.stem != "0.1.0"]
OF_ONE_RUN = {"job", "repeated", "seconds", "rounds", "bytes_sent", "bytes_uploaded", "kernels", "warnings"}


@pytest.fixture(scope="module", params=WITH_STUDIES, ids=lambda path: path.stem)
def archive(request):
    return request.param


@pytest.fixture(scope="module")
def served(archive, tmp_path_factory):
    folder = unpack(archive, tmp_path_factory.mktemp("release"))
    with serving(folder):
        yield folder


@pytest.fixture
def ask(served, command, monkeypatch):
    """Runs a line as a client of those parties, and gives its output."""

    def run(name, line, status=0):
        return output_of(command, *line.split(), *as_client(name), status=status)

    monkeypatch.chdir(served)
    until(lambda: command("status", *as_client("analyst"))[0] == 0, pause=0.1)
    return run


def recorded_part(now, recorded):
    """Leaves out the fields that later releases have added."""
    if isinstance(now, dict) and isinstance(recorded, dict):
        return {key: recorded_part(now[key], recorded[key]) for key in recorded if key in now}
    if isinstance(now, list) and isinstance(recorded, list) and len(now) == len(recorded):
        return list(map(recorded_part, now, recorded))
    if isinstance(now, float) and now == pytest.approx(recorded, rel=1e-12, abs=0):
        return recorded  # the last bit of a p-value depends on the machine
    return now


def audit(party, event):
    lines = Path(f"store{party}/audit.jsonl").read_text().split("\n")[:-1]  # the last may be half written
    return [entry for entry in map(json.loads, lines) if entry["event"] == event]


def found_as_left(ask, name):
    """The record of a study, once its owner has been shown the same state, approvals and disclosure."""
    study = json.loads(Path("clinic/studies.json").read_text())[name]
    [now] = json.loads(ask("north", f"studies {study['id']} --json"))["studies"]
    assert recorded_part(now, study["listed"]) == study["listed"]
    return study


def result_within_approval(ask, study, line):
    """Runs the line, which must give that study's result and open only what its owners were shown."""
    before = [len(audit(party, "received")) for party in range(3)]
    result = json.loads(ask("analyst", line))
    assert result["study"] == study["id"]
    digest, shown = study["listed"]["digest"], study["listed"]["opens"]
    started = [entry["opens"] for entry in audit(0, "trained") if entry["study"] == digest]
    for opened in (result["revealed"], *started):
        assert set(opened["parties"]) <= set(shown["parties"])
        assert set(opened["client"]) <= set(shown["client"])
    for party in range(3):
        received = audit(party, "received")[before[party] :]
        assert {entry["study"] for entry in received} == {digest}
        assert {name for entry in received for name in entry["outputs"]} <= set(study["outputs"])
    return result


def assert_is_fit_of_the_stored_parts(result):
    rows = clinic.pooled(pd.read_csv(f"clinic/{owner}.csv") for owner in clinic.OWNERS)
    assert not result["repeated"] and result["samples"] == len(rows)
    clinic.assert_matches_floating_point(result, rows)


def assert_predicts_as_recorded(output, name, **tolerance):
    recorded = Path(f"clinic/{name}.csv").read_text()
    for heading in recorded.splitlines()[0].split(","):
        now, then = column(output, heading), column(recorded, heading)
        if heading in ("sample", "prediction") or not any(then):  # a secret classifier gives no scores
            assert now == then
        else:
            np.testing.assert_allclose(np.array(now, float), np.array(then, float), **tolerance)


def test_an_owner_is_shown_the_same_studies(ask):
    recorded = json.loads(Path("clinic/studies.json").read_text()).values()
    listed = json.loads(ask("north", "studies --json"))["studies"]
    ids = [study["id"] for study in listed if study["dataset"] == "clinic"]
    assert sorted(ids) == sorted(study["id"] for study in recorded)


@pytest.mark.parametrize("name", ["glm", "cox", "scan"])
def test_a_computed_study_gives_its_stored_result(ask, name):
    study = found_as_left(ask, name)
    result = result_within_approval(ask, study, study["line"])
    recorded = {key: value for key, value in study["result"].items() if key not in {*OF_ONE_RUN, "revealed"}}
    assert result["repeated"] and recorded_part(result, recorded) == recorded


def test_an_approved_study_runs_with_no_new_approval(ask):
    study = found_as_left(ask, "approved")
    assert_is_fit_of_the_stored_parts(result_within_approval(ask, study, study["line"]))


def test_a_waiting_study_needs_only_the_approval_that_it_lacked(ask):
    study = found_as_left(ask, "waiting")
    waiting = json.loads(ask("analyst", study["line"], status=3))
    assert (waiting["study"], waiting["waiting_for"]) == (study["id"], ["south"])
    ask("south", f"approve {study['id']}")
    assert_is_fit_of_the_stored_parts(result_within_approval(ask, study, study["line"]))


@pytest.mark.parametrize(
    "name",
    ["ridge-glm", "ridge-cox", "top-scan"]
    + [pytest.param(name, marks=pytest.mark.slow) for name in ("plain-glm", "plain-cox", "tuned-glm")],
)
def test_an_interrupted_job_resumes_from_its_step(ask, name):
    study = found_as_left(ask, name)
    job, analysis = study["job"], study["listed"]["analysis"]
    assert any(job.items() <= each.items() for each in json.loads(ask("analyst", "status --json"))["jobs"])
    result = result_within_approval(ask, study, f"{analysis} --resume {job['job']} --json")
    assert (result["first_step"], result.get("l2")) == (job["step"], study["l2"])
    assert_is_fit_of_the_stored_parts(result)


@pytest.mark.parametrize("name", ["secret-glm", "secret-cox"])
def test_a_secret_model_predicts_the_same(ask, name):
    found_as_left(ask, name)
    assert_predicts_as_recorded(
        ask("analyst", f"predict {name} clinic/patients.csv"), name, rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize("name", ["glm", "cox"])
def test_a_model_file_predicts_the_same(archive, command, tmp_path, name):
    unpack(archive, tmp_path)
    output = output_of(command, "predict", f"clinic/{name}.json", "clinic/patients.csv")
    assert_predicts_as_recorded(output, name, rtol=1e-12, atol=1e-12)


def test_the_stores_are_sound_and_the_audit_logs_run_on(archive, ask, command):
    for party in range(3):
        health = output_of(command, "health", "--id", party, "--peers", "peers.toml", "--deep", "--json")
        assert json.loads(health)["problems"] == []
        with zipfile.ZipFile(archive) as opened:
            log = f"store{party}/audit.jsonl"
            assert Path(log).read_bytes().startswith(opened.read(log))
    # A party may record another's head between the reading of the two logs.
    assert any(command("verify-audit", "store0", "store1", "store2")[0] == 0 for _ in range(5))
