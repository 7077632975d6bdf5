"""A scan has checkpoints only beyond 4,096 features, which is too much for an archive."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.service.consortium import Consortium, until
from tests.upgrade.support import output_of

SAMPLES, FEATURES = 40, 6 * 4096


@pytest.mark.slow
@pytest.mark.parametrize("top", [None, 20])
def test_a_scan_that_the_old_parties_began_resumes_after_its_blocks(old_environment, command, tmp_path, top):
    values = np.random.default_rng(0).integers(0, 10, (SAMPLES, FEATURES))
    labels, names = np.arange(SAMPLES) % 2, [f"g{place}" for place in range(FEATURES)]
    header = ",".join(["label", *names])
    np.savetxt("wide.csv", np.column_stack([labels, values]), "%d", ",", header=header, comments="")

    def start_old(*arguments):
        line = [sys.executable, "-P", "-m", "aby3async", *map(str, arguments)]
        return subprocess.Popen(line, env=old_environment, stdout=subprocess.DEVNULL)

    with Consortium(tmp_path / "consortium") as parties:
        analyst = parties.flags("analyst")
        for id in range(3):
            store = parties.store(id)
            parties.processes[id] = start_old("party", "--id", id, *analyst[:2], "--store", store)
        with start_old("run-scan", "wide.csv", *(["--top", top] if top else []), *analyst) as client:
            try:
                until(lambda: all(parties.records(id, "job.*.checkpoint-*") for id in range(3)), pause=0.002)
            finally:
                client.kill()
        parties.stop(0, 1, 2, how=signal.SIGTERM)
        parties.ready()
        [job] = json.loads(output_of(command, "status", "--json", *analyst))["jobs"]
        result = json.loads(output_of(command, "run-scan", "--resume", job["job"], "--json", *analyst))

    assert result["first_step"] == job["step"] > 0
    centred = values - values.mean(axis=0)
    z = (
        labels @ centred / (labels.std() * np.linalg.norm(centred, axis=0))
    )  # the score test with no covariate
    found = {int(term["name"][1:]): term["z"] for term in result["terms"]}
    np.testing.assert_allclose(list(found.values()), z[list(found)], atol=0.01)
    np.testing.assert_allclose(
        np.sort(np.abs([*found.values()])), np.sort(abs(z))[-(top or FEATURES) :], atol=0.01
    )
