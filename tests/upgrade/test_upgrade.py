"""All that each earlier release wrote, used as it lies. make_fixture.py wrote the archives."""

import functools
import json
import re
from pathlib import Path

import numpy as np
import pytest

import aby3async as aby
from tests import reference
from tests.service.consortium import until
from tests.upgrade.support import ARCHIVES, as_client, column, output_of, serving, unpack

AS_ANALYST = as_client("analyst")


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.stem)
def release(request, tmp_path):
    return unpack(request.param, tmp_path)


def scores_by(command, model):
    status, output, _ = command("predict", model, "west.csv")
    assert status == 0
    return np.array(column(output, "score"), float)


def error_of(command, model, iterations):
    north, south, west = (
        np.loadtxt(f"{name}.csv", delimiter=",", skiprows=1) for name in ("north", "south", "west")
    )
    pooled = np.vstack([north, south])  # west had withdrawn
    coef, intercept = reference.train(pooled[:, 1:], pooled[:, 0], iterations=iterations)
    return reference.relative_error(scores_by(command, model), west[:, 1:] @ coef + intercept)


def test_its_model_file_gives_the_same_scores(release, command):
    expected = np.array(column((release / "scores.csv").read_text(), "score"), float)
    np.testing.assert_allclose(scores_by(command, "model.json"), expected, rtol=1e-12)


async def test_its_saved_shares_load(release):
    async def program(session):
        return (await (await session.load(release / f"party{session.id}.shares")).reveal()).tolist()

    assert list(await aby.run_local(program)) == [[1.5, -2.25]] * 3


def test_its_keys_peers_file_stores_and_audit_logs_serve_on(release, command):
    succeed = functools.partial(output_of, command)
    old_log = (release / "store1/audit.jsonl").read_bytes()
    with serving(release):
        until(lambda: command("status", *AS_ANALYST)[0] == 0, pause=0.1)
        found, job = (
            json.loads(succeed("status", "--json", *AS_ANALYST)),
            json.loads(Path("job.json").read_text()),
        )
        assert [part["owner"] for part in found["parts"] if part["dataset"] == "study"] == ["north", "south"]
        assert any(job.items() <= each.items() for each in found["jobs"])

        classes = column(succeed("predict", "secret", "west.csv", *AS_ANALYST), "prediction")
        assert classes == column(Path("classes.csv").read_text(), "prediction")
        resumed = json.loads(
            succeed("run-lr", "--resume", job["job"], "--out", "a.json", "--json", *AS_ANALYST)
        )
        assert resumed["first_step"] == job["step"] and error_of(command, "a.json", job["iterations"]) < 0.01
        succeed("share", "south.csv", "--dataset", "study", "--allow", "analyst", *AS_ANALYST[:-1], "south")
        succeed(
            "run-lr",
            "--dataset",
            "study",
            "--batch-size",
            60,
            "--iterations",
            30,
            "--out",
            "b.json",
            *AS_ANALYST,
        )
        assert error_of(command, "b.json", 30) < 0.01  # from one old part and one new

    log = release / "store1/audit.jsonl"
    assert log.read_bytes().startswith(old_log) and "Verified" in succeed(
        "verify-audit", *release.glob("store?")
    )
    log.write_bytes(log.read_bytes().replace(b"west", b"east"))
    status, output, _ = command("verify-audit", "store1", "--json")
    # The first is for the lines of 0.1.0, which are sealed all together.
    problem = "the rows above it have changed|not the line that the next one was chained to"
    assert status == 1 and re.search(problem, json.loads(output)["problems"][0])
