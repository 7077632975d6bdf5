"""A scan on three parties with stores: its checkpoints, and its operators' limits."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

from aby3async import Aby3Error
from aby3async._analyses.scan import scanning
from aby3async._analyses.scan.analysis import ScanAnalysis
from aby3async._data.alleles import Alleles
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


def _genotypes(seed, samples, scale=1, **changes):
    values = scale * np.random.default_rng(seed).binomial(2, 0.4, (samples, 40)).astype(float)
    return site(seed, samples, 40, values=values, **changes)


@pytest.mark.parametrize(("scale", "allele_counts"), [(1, True), (50, False)])
async def test_the_range_of_alleles_is_relied_on_only_if_every_owner_gives_it(hosted, scale, allele_counts):
    await hosted.serve()
    north, south = (
        _genotypes(1, 70, allele_counts=True),
        _genotypes(2, 50, scale, allele_counts=allele_counts),
    )
    north.alleles, south.alleles = ({"gene01": Alleles(*pair)} for pair in ("AG", "GA"))
    await hosted.north.share(north, "d", allow=["analyst"])
    await hosted.south.share(south, "d", allow=["analyst"])
    result = await hosted.analyst.train("d", Options(analysis=ScanAnalysis()))
    x = np.r_[north.values, np.c_[2 - south.values[:, 0], south.values[:, 1:]]]
    z = score_test(x, np.empty((120, 0)), np.r_[north.labels, south.labels])[0]
    found = result.findings.found
    assert len(found) == 40 and np.abs(found.z - z[found.places]).max() < 1e-3
    assert result.plan.allele_counts == allele_counts
    assert ("that the features are genotypes" in result.revealed.parties) == allele_counts


async def test_each_genotype_sends_24_bytes_fewer(hosted):
    await hosted.serve()
    sites = (replace(_genotypes(1, 600), allele_counts=known) for known in (False, True))
    sent = [(await hosted.analyst.train([each], Options(analysis=ScanAnalysis()))).cost for each in sites]
    assert sent[0].bytes_sent - sent[1].bytes_sent > 24 * 600 * 40


async def test_an_analyst_that_lies_about_its_range_learns_of_no_rare_variant(hosted):
    await hosted.serve()
    north, own = _genotypes(1, 70, allele_counts=True), _genotypes(2, 50, allele_counts=True)
    north.values[:, :30] = np.arange(70)[:, None] < np.arange(30) % 3
    own.values[:, :30] = 1 + np.outer(np.resize([1, -1], 50), np.geomspace(1, 1e9, 30))
    await hosted.north.share(north, "d", allow=["analyst"])
    await hosted.analyst.share(own, "d")
    result = await hosted.analyst.train("d", Options(analysis=ScanAnalysis()))
    assert result.plan.allele_counts and sorted(result.findings.found.places) == list(range(30, 40))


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
