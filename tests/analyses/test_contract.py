"""An analysis that the product has never heard of gets all that `run-lr` has."""

import asyncio
import csv
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import aby3async
from aby3async import Aby3Error, InputError
from aby3async._analyses.account import TALLY_OPENING
from aby3async._analyses.contract import FAULT, Disclosure, Opening
from aby3async._protocols import sharing
from aby3async._service.client.client import WaitingError
from aby3async._service.server import training
from aby3async._service.wire.messages import Options
from tests.analyses.means.analysis import Means
from tests.service.consortium import Interrupter, options, site, stacked, write_csv
from tests.service.server.hosting import hosted, listed

__all__ = ["hosted", "listed"]

SITES = [site(1, features=12), site(2, features=12)]
EXPECTED = stacked(SITES)[0].mean(axis=0)


def add_line(path, after, line):
    text = path.read_text()
    assert text.count(after) == 1
    path.write_text(text.replace(after, f"{after}\n{line}"))


def test_its_own_files_and_two_lines_make_a_command(tmp_path):
    package, own = tmp_path / "aby3async", Path(__file__).with_name("means")
    shutil.copytree(Path(aby3async.__file__).parent, package)
    shutil.copytree(own, package / "_analyses/means")
    shutil.move(package / "_analyses/means/command.py", package / "_cli/commands/run_means.py")
    add_line(package / "_analyses/catalogue.py", "ANALYSES = {", '"means": "means.analysis.Means",')
    add_line(
        package / "_cli/main.py", "_COMMANDS = {", '"run_means.run_means": "north.csv --table means.csv",'
    )

    files = [write_csv(tmp_path / f"{number}.csv", each) for number, each in enumerate(SITES)]
    outputs = "--json", "--table", "means.csv", "--report", "means.html"
    done = subprocess.run(
        [sys.executable, "-m", "aby3async", "run-means", *files, "--block", "8", *outputs],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert list(result["means"].values()) == pytest.approx(EXPECTED, abs=1e-5)
    assert result["settings"]["block"] == 8 and "the means" in result["revealed"]["client"]
    with (tmp_path / "means.csv").open() as table:
        assert {row["column"]: float(row["mean"]) for row in csv.DictReader(table)} == result["means"]
    assert all(words in (tmp_path / "means.html").read_text() for words in ("Private means", "gene12"))


async def test_it_gets_consent_audit_resuming_and_floors(hosted, listed, monkeypatch):
    monkeypatch.setattr(training, "_PROGRESS_SECONDS", 0)
    await hosted.serve(0, 1, 2, checkpoint_seconds=0)
    for owner, data in zip((hosted.north, hosted.south), SITES, strict=True):
        await owner.share(data, "cohort", review=["analyst"])
    asked = Options(analysis=listed(Means)(block=1))
    with pytest.raises(WaitingError) as waiting:
        await hosted.analyst.train("cohort", asked)
    [study] = await hosted.north.studies()
    assert "mean of each column" in study.proposal.computed and "the means" in study.proposal.revealed.client
    for owner in (hosted.north, hosted.south):
        await owner.approve(waiting.value.waiting.study)

    observer = Interrupter(lambda: job.cancel(), step=3)
    job = asyncio.create_task(hosted.analyst.train("cohort", asked, observer=observer))
    await asyncio.wait([job])
    resumed = await hosted.analyst.resume(observer.job)
    assert resumed.first_step > 0
    assert list(resumed.findings.means.values()) == pytest.approx(EXPECTED, abs=1e-5)
    for party in range(3):
        trained, received = (
            next(entry for entry in hosted.audit(party) if entry["event"] == event)
            for event in ("trained", "received")
        )
        assert (trained["analysis"], trained["options"]["block"]) == ("means", 1)
        assert "the means" in trained["opens"]["client"]
        assert received["outputs"] == ["means", FAULT, *TALLY_OPENING.tensors]

    await hosted.north.share(replace(SITES[0], labels=np.arange(30) // 26), "rare", ["analyst"])
    await hosted.analyst.train("rare", Options(analysis=Means()))
    await hosted.halt(1)
    await hosted.serve(1, min_count=5)
    with pytest.raises(InputError, match="too few patients"):
        await hosted.analyst.train("rare", Options(analysis=Means()))
    await hosted.north.train("rare", Options(analysis=Means()))  # no floor hides an owner's data from itself


@dataclass(frozen=True, kw_only=True)
class Talkative(Means):
    name = "talkative"

    to: str = "parties"
    declared: bool = False

    def disclosure(self, plan):
        declared = [Opening("the number of cases", ("cases",), self.to)] if self.declared else []
        return Disclosure((*super().disclosure(plan).openings, *declared))

    async def run(self, inputs):
        if self.to == "client":
            return {**await super().run(inputs), "cases": inputs.labels().sum()}
        assert await inputs.open("cases", inputs.labels().sum()) == SITES[0].labels.sum()
        return await super().run(inputs)


@pytest.mark.parametrize("to", ["parties", "client"])
async def test_only_what_is_declared_can_be_opened(hosted, listed, to):
    await hosted.serve()
    with pytest.raises(Aby3Error, match=r"declar.*cases"):
        await hosted.analyst.train(SITES[:1], Options(analysis=listed(Talkative)(to=to)))
    assert not any(entry["event"] == "received" for entry in hosted.audit(0))
    result = await hosted.analyst.train(SITES[:1], Options(analysis=Talkative(to=to, declared=True)))
    assert "the number of cases" in result.revealed.client
    assert ("the number of cases" in result.revealed.parties) == (to == "parties")


async def test_run_lr_opens_nothing_to_the_parties_and_to_its_client_what_it_declares(hosted, monkeypatch):
    openings, reveal = [], sharing.reveal
    monkeypatch.setattr(
        sharing, "reveal", lambda *given, **more: openings.append(1) or reveal(*given, **more)
    )
    await hosted.serve()
    result = await hosted.analyst.train(SITES, options(3))
    declared = *result.options.analysis.disclosure(result.plan).openings, TALLY_OPENING
    assert hosted.audit(0)[-1]["outputs"] == [name for opening in declared for name in opening.tensors]
    assert {opening.to for opening in declared} == {"client"} and not openings
