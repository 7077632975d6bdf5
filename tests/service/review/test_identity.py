"""A study is what it computes, and an owner approves what all parties describe."""

from dataclasses import replace

import pytest

from aby3async import MismatchError
from aby3async._analyses.cox.analysis import CoxAnalysis
from aby3async._service.errors import RefusedError
from aby3async._service.server import studies
from aby3async._service.wire.messages import Approve, Options
from tests.service.review.support import glm, patients


@pytest.fixture
async def clinic(clinic):
    await clinic.share("north", patients(80), time="days", event="label")
    return clinic


async def test_spelling_out_a_default_is_the_same_study(clinic):
    covariates = ("age", "bmi", "smoker", "stage")
    result = await clinic.run(glm())
    for asked in (
        glm(*covariates),
        glm(*covariates, features="all", intersect=True),
        glm(label="label", positive="1"),
        glm("AGE", *covariates[1:], references={"stage": "I"}, owners=("north",)),
    ):
        again = await clinic.parties.analyst.train("d", asked)
        assert (again.study, again.repeated, again.findings.fields()) == (
            result.study,
            True,
            result.findings.fields(),
        )
    others = [glm(references={"stage": "II"}), glm(*covariates[::-1])]
    assert len({result.study, *[(await clinic.propose(asked)).study for asked in others]}) == 3

    cox = Options(analysis=CoxAnalysis())
    spelt = replace(cox, time="days", event="label", positive="1")
    assert (await clinic.propose(cox)).study == (await clinic.propose(spelt)).study


async def test_a_purpose_is_approved_with_its_study_and_need_not_be_typed_again(clinic):
    study = (await clinic.run(glm("age", purpose="Relapse"))).study
    assert (await clinic.parties.analyst.train("d", glm("age"))).study == study
    assert (await clinic.propose(glm("age", purpose="Insurance"))).study != study


@pytest.mark.parametrize(
    ("liars", "change"),
    [
        ({1}, {"concerns": ("Nothing to fear.",)}),
        ({0}, {"covariates": ()}),
        ({2}, {"digest": None}),
        ({0, 1, 2}, {"options": glm("bmi")}),
    ],
)
async def test_nothing_is_shown_or_approved_that_is_described_wrongly(clinic, monkeypatch, liars, change):
    id, entries, north = (await clinic.propose(glm("age"))).study, studies._entries, clinic.parties.north
    change = {name: id + "0" * 52 if value is None else value for name, value in change.items()}

    def lying(job, *others):
        [entry] = entries(job, *others)
        return [replace(entry, proposal=replace(entry.proposal, **change)) if job.party in liars else entry]

    monkeypatch.setattr(studies, "_entries", lying)
    for request in (north.study, north.approve):
        with pytest.raises(MismatchError, match="so do not approve it"):
            await request(id)
    assert (await clinic.propose(glm("age"))).declined_by == ()
    await north.decline(id, "Ask again")
    assert (await clinic.propose(glm("age"))).reasons == {"north": "Ask again"}


async def test_an_approval_names_the_whole_digest_and_needs_two_parties_word(clinic):
    id, parties = (await clinic.propose(glm("age"))).study, clinic.parties
    with pytest.raises(RefusedError, match="no longer the one that was described"):
        await parties.north._tell(Approve(id, id + "0" * 52))
    parties.records(0, "study.*")[0].unlink()
    await parties.north.approve(id)
    parties.records(1, "study.*")[0].unlink()
    with pytest.raises(MismatchError, match="only one party holds"):
        await parties.north.approve(id)
