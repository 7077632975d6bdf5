"""A scan on three parties with stores: its checkpoints, and its operators' limits."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

from aby3async import Aby3Error
from aby3async._analyses.scan import scanning
from aby3async._analyses.scan.analysis import ScanAnalysis
from aby3async._service.client.client import Observer
from aby3async._service.wire.messages import Options
from tests.analyses.scan.support import score_test
from tests.service.consortium import Interrupter, WalkedAway, site, walk_away
from tests.service.server.hosting import hosted

__all__ = ["hosted"]


@pytest.mark.slow
@pytest.mark.parametrize("top", [None, 5])
async def test_a_scan_goes_on_from_its_last_block(hosted, monkeypatch, top):
    monkeypatch.setattr(scanning, "BLOCK_FEATURES", 10)
    monkeypatch.setattr("aby3async._service.server.training._PROGRESS_SECONDS", 0)
    data, interrupter = site(1, features=100), Interrupter(walk_away, step=5)
    await hosted.serve()
    with pytest.raises(WalkedAway):
        await hosted.analyst.train([data], Options(analysis=ScanAnalysis(top=top)), observer=interrupter)
    await hosted.halt()
    if top is None:
        checkpoints = hosted.records(1, "*checkpoint*")
        sizes = [path.stat().st_size for path in checkpoints]
        assert len(sizes) >= 4 and max(sizes) < 1.3 * sizes[0]  # no block is written twice
        checkpoints[1].write_bytes(checkpoints[1].read_bytes()[:-1])  # so the later ones are of no use

    await hosted.serve()
    if top is None:  # a chain of checkpoints from two runs
        interrupter.action = walk_away
        with pytest.raises(WalkedAway):
            await hosted.analyst.resume(interrupter.job, interrupter)
    result = await hosted.analyst.resume(interrupter.job)
    assert result.first_step >= 4
    z = score_test(data.values, np.empty((30, 0)), data.labels)[0]
    found = result.findings.found
    assert len(found) == (top or 100) and np.abs(found.z - z[found.places]).max() < 1e-3
    assert np.allclose(np.abs(found.z), np.sort(np.abs(z))[::-1][: len(found)], atol=1e-3)


class _NoUpload(Observer):
    def uploading(self, done, total):
        pytest.fail("the upload began")


@pytest.mark.parametrize(
    ("policy", "length", "message"),
    [
        ({"max_upload_mb": 1}, 1, "--max-upload-mb"),
        ({"max_job_mb": 50}, 1, "--max-job-mb"),
        ({}, 8000, "split them"),
    ],
)
async def test_a_refusal_comes_before_the_upload(hosted, policy, length, message):
    await asyncio.gather(hosted.serve(0, 1), hosted.serve(2, **policy))
    data = site(1, features=5000)
    data = replace(data, features=[name.ljust(length, "x") for name in data.features])
    with pytest.raises(Aby3Error, match=message):
        await hosted.analyst.train([data], Options(analysis=ScanAnalysis()), observer=_NoUpload())
