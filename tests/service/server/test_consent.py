"""Approval, with three parties that have stores and can be restarted or restored."""

import asyncio
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from aby3async import InputError, Recipe
from aby3async._analyses.descent.analysis import DescentAnalysis
from aby3async._analyses.validation.order import sample_order
from aby3async._service.client.client import WaitingError
from aby3async._service.client.status import survey
from aby3async._service.errors import RefusedError, StoreError
from aby3async._service.server import proposals, training, upkeep
from aby3async._service.store.store import key_for
from aby3async._service.wire import terms
from aby3async._service.wire.messages import Options, Withdraw
from aby3async._service.wire.terms import Terms
from tests.service.consortium import (
    ENDLESS,
    Interrupter,
    WalkedAway,
    error_of,
    expected_classes,
    options,
    secret_predictions,
    site,
    walk_away,
)
from tests.service.server.hosting import eventually

NORTH, SOUTH = site(1), site(2)
STEPS = 3
STUDY = options(STEPS)
REVIEW = Terms(review=("analyst",))


@pytest.fixture(autouse=True)
def _idle_parties(hosted, monkeypatch):
    monkeypatch.setattr(upkeep, "_PERIOD_SECONDS", 60)


@pytest.fixture
async def parties(hosted):
    await hosted.serve(checkpoint_seconds=0)
    await hosted.north.share(NORTH, "d", review=["analyst"])
    await hosted.south.share(SOUTH, "d", review=["analyst"])
    return hosted


async def waiting(client, asked=STUDY, dataset="d"):
    with pytest.raises(WaitingError) as caught:
        await client.train(dataset, asked)
    return caught.value.waiting


async def approved(parties, asked=STUDY):
    proposal = await waiting(parties.analyst, asked)
    for owner in proposal.waiting_for:
        await getattr(parties, owner).approve(proposal.study)
    return proposal.study


def events(parties, event, party=0):
    return [entry for entry in parties.audit(party) if entry["event"] == event]


async def states(client):
    return [study.state for study in await client.studies()]


async def test_one_step_jobs_give_every_row_away_under_allow_and_nothing_under_review(hosted):
    """One step from zero is rate × mean((y − ½)·[x, 1]) over a batch whose rows follow from the seed."""
    data = replace(site(0, samples=10, features=3), values=np.random.default_rng(0).uniform(-1, 1, (10, 3)))
    recipe = Recipe(iterations=1, batch_size=8, learning_rate=1, l2=0, class_weight="none", scale="none")
    batches = {}  # by seed, each telling something new
    for seed in range(100):
        batch = np.isin(np.arange(10), sample_order(10, seed)[:8]) / 8
        if np.linalg.matrix_rank([*batches.values(), batch]) > len(batches):
            batches[seed] = batch
    jobs = [Options(analysis=DescentAnalysis(recipe=replace(recipe, seed=seed))) for seed in batches]
    await hosted.serve(min_samples=10)
    await hosted.north.share(data, "open", ["analyst"])
    models = [(await hosted.analyst.train("open", job)).model for job in jobs]
    rows = np.linalg.solve([*batches.values()], [[*model.coef, model.intercept] for model in models])
    recovered = np.column_stack([rows[:, :3] / rows[:, 3:], rows[:, 3] > 0])
    truth = np.column_stack([data.values, data.labels])
    assert recovered[np.argsort(recovered[:, 0])] == pytest.approx(truth[np.argsort(truth[:, 0])], abs=0.01)
    assert await states(hosted.north) == ["run"] * 10

    await hosted.north.share(data, "guarded", review=["analyst"])
    assert {(await waiting(hosted.analyst, job, "guarded")).waiting_for for job in jobs} == {("north",)}
    assert all(len(events(hosted, event)) == 10 for event in ("trained", "received"))


async def test_a_study_waits_for_every_owner_survives_restarts_and_is_computed_once(parties):
    proposal = await waiting(parties.analyst)
    assert proposal.waiting_for == ("north", "south") and "add --owners north,south" in proposal.notes[0]
    [seen] = await parties.north.studies()
    assert (list(seen.proposal.owners), seen.unnamed_owners) == (["north"], 1)
    await parties.north.approve(proposal.study)
    await parties.halt()
    await parties.serve()
    assert await waiting(parties.analyst) == replace(proposal, waiting_for=("south",))
    await parties.south.approve(proposal.study)
    assert await states(parties.north) == ["approved"]

    both = await asyncio.gather(*(parties.analyst.train("d", STUDY) for _ in range(2)))
    assert sorted(result.repeated for result in both) == [False, True]
    await parties.halt()
    await parties.serve()
    again = await parties.analyst.train("d", replace(STUDY, owners=("north", "south")))
    assert again.repeated and again.model == both[0].model == both[1].model
    assert error_of(again.model, [NORTH, SOUTH], STEPS) < 0.01 and len(events(parties, "trained")) == 1
    [study] = await parties.south.studies()
    assert (study.state, sorted(use.event for use in study.uses)) == ("run", ["job", "repeat", "repeat"])

    await parties.north.decline(proposal.study)
    assert (await waiting(parties.analyst)).declined_by == ("north",)
    assert await states(parties.analyst) == ["declined"]
    await parties.north.approve(proposal.study)
    assert (await parties.analyst.train("d", STUDY)).model == again.model
    await parties.south.withdraw(Withdraw("dataset", "d"))
    assert not any(parties.records(party, "result.*") for party in range(3))


async def test_an_approval_is_of_one_study(parties):
    for owner in (parties.north, parties.south):
        await owner.set_terms("d", Terms(review=("analyst", "stranger")))
    seen = {await approved(parties)}

    async def is_new(client, asked=STUDY, owners=("north", "south")):
        proposal = await waiting(client, asked)
        assert proposal.study not in seen and proposal.waiting_for == owners
        seen.add(proposal.study)

    changes = {"features": ("gene1",), "keep_secret": "m", "site_effects": True, "purpose": "Another"}
    for asked in (
        options(STEPS + 1),
        options(STEPS, folds=2),
        *(options(STEPS, **{name: changes[name]}) for name in changes),
    ):
        await is_new(parties.analyst, asked)
    await is_new(parties.stranger)
    await is_new(parties.analyst, options(STEPS, owners=("north",)), ("north",))
    for _ in range(2):  # the analyst's own part, and then another upload of the same rows
        await parties.analyst.share(site(3), "d")
        await is_new(parties.analyst)
        seen.add(await approved(parties))
    await parties.analyst.withdraw(Withdraw("dataset", "d"))
    await parties.south.share(SOUTH, "d", review=["analyst"])
    await is_new(parties.analyst)
    assert not events(parties, "trained")


async def test_two_studies_with_one_short_id_are_kept_apart(parties, monkeypatch):
    study, draft = await approved(parties), proposals.draft
    monkeypatch.setattr(proposals, "draft", lambda *given: replace(draft(*given), digest=study + "0" * 52))
    with pytest.raises(RefusedError, match="another study has the id"):
        await parties.analyst.train("d", options(1))


async def test_nobody_answers_for_another(parties):
    study = (await waiting(parties.analyst)).study
    await parties.stranger.share(site(3), "d")
    for answer in ("approve", "decline"):
        with pytest.raises(InputError, match="only the other owners"):
            await getattr(parties.analyst, answer)(study)
        for id in (study, "0" * 12):
            with pytest.raises(InputError, match=f"^there is no study {id} that uses data of stranger"):
                await getattr(parties.stranger, answer)(id)
    await asyncio.gather(*(parties.north.approve(study) for _ in range(4)))
    assert (await waiting(parties.analyst)).waiting_for == ("south",)


async def test_an_approval_ends_with_the_terms_that_it_was_given_under(parties, monkeypatch):
    asked = options(STEPS, owners=("north",))
    monkeypatch.setattr(terms, "today", lambda: "2040-01-01")
    await parties.north.set_terms("d", replace(REVIEW, expires="2040-01-02"))
    study = await approved(parties, asked)
    await parties.north.set_terms("d", Terms(review=("analyst", "south"), expires="2040-01-02"))
    model = (await parties.analyst.train("d", asked)).model

    monkeypatch.setattr(terms, "today", lambda: "2040-01-02")
    with pytest.raises(RefusedError, match="'north' has no part of d that analyst may use"):
        await parties.analyst.train("d", asked)
    with pytest.raises(InputError, match="no longer admit analyst"):
        await parties.north.approve(study)
    await parties.north.set_terms("d", REVIEW)
    assert await approved(parties, asked) == study
    assert (await parties.analyst.train("d", asked)).model == model

    for each in (Terms(), REVIEW):
        await parties.north.set_terms("d", each)
    assert (await waiting(parties.analyst, asked)).study == study


@pytest.mark.parametrize("change", ["decline", "terms", "result"])
async def test_one_partys_old_backup_widens_nothing(parties, change):
    study = await approved(parties)
    parties.back_up(1)
    if change == "decline":
        await parties.north.decline(study)
    elif change == "terms":
        await parties.north.set_terms("d", Terms())
        await parties.north.set_terms("d", REVIEW)
    else:
        await parties.analyst.train("d", STUDY)
    await parties.restore(1)
    before = [len(events(parties, "trained", party)) for party in range(3)]
    with pytest.raises(StoreError, match=r"party 1 has lost (north's answer|north's terms|the result)"):
        await parties.analyst.train("d", STUDY)
    assert [len(events(parties, "trained", party)) for party in range(3)] == before
    await parties.north.set_terms("d", REVIEW)  # which repairs the one, and the next line the other
    await parties.north.decline(study)
    assert (await waiting(parties.analyst)).declined_by == ("north",)


async def test_a_result_that_all_three_have_deleted_is_not_computed_again(parties, monkeypatch):
    await approved(parties)
    with monkeypatch.context() as patch, pytest.raises(StoreError):  # so its first output is a repeat
        patch.setattr(training._Training, "_deliver", mock.AsyncMock(side_effect=StoreError("no space")))
        await parties.analyst.train("d", STUDY)
    assert (await parties.analyst.train("d", STUDY)).repeated
    for path in (path for party in range(3) for path in parties.records(party, "result.*")):
        path.unlink()
    with pytest.raises(StoreError, match="have deleted the result"):
        await parties.analyst.train("d", STUDY)


async def test_a_backup_does_not_bring_allow_back(parties):
    for owner in (parties.north, parties.south):
        await owner.set_terms("d", Terms(allow=("analyst",)))
    parties.back_up(0)
    await parties.north.set_terms("d", Terms())
    await parties.restore(0)
    assert list((await parties.analyst.train("d", STUDY)).plan.owners) == ["south"]


async def test_an_approval_that_one_party_lacks_does_not_count(parties):
    await approved(parties)
    for party in range(3):  # as a crash between the parties' writes leaves them
        record, mark = parties.records(party, key_for("answer", "d", "north") + "*")
        mark.unlink()
    record.unlink()
    assert (await waiting(parties.analyst)).waiting_for == ("north",)


async def test_one_operator_can_require_review(hosted):
    await hosted.serve()
    await hosted.halt(1)
    await hosted.serve(1, require_review=True)
    await hosted.north.share(NORTH, "d", ["analyst"])
    await approved(hosted)
    assert [(await hosted.analyst.train("d", STUDY)).repeated for _ in range(2)] == [False, True]
    assert (await hosted.north.train("d", STUDY)).model


class Quitter(Interrupter):
    def started(self, job):
        super().started(job)
        walk_away()


async def test_aborting_and_resuming_give_no_second_result(parties):
    asked, jobs = options(30), []
    await approved(parties, asked)
    for _ in range(2):
        observer = Quitter(None)
        with pytest.raises(WalkedAway):
            await parties.analyst.train("d", asked, observer=observer)
        jobs.append(observer.job)
    first, second = [await parties.analyst.resume(job) for job in jobs]
    assert second.repeated and second.model == first.model
    assert len(events(parties, "computed")) == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("decline", "north has declined"),
        *((how, "north no longer lets") for how in ("terms", "day", "revoke")),
    ],
)
async def test_a_change_of_mind_stops_a_running_job(parties, monkeypatch, change, words):
    await parties.north.set_terms("d", replace(REVIEW, expires="2040-01-01"))
    study, running = await approved(parties, options(ENDLESS)), asyncio.Event()
    observer = Interrupter(running.set, step=0)
    job = asyncio.create_task(parties.analyst.train("d", options(ENDLESS), observer=observer))
    await eventually(lambda: running.is_set() or job.done())
    if change == "day":
        monkeypatch.setattr(terms, "today", lambda: "2040-01-01")
    elif change == "revoke":
        parties.strike_out("north")
        await parties.reloads[1]()
    else:
        await (parties.north.decline(study) if change == "decline" else parties.north.set_terms("d", Terms()))
    with pytest.raises(RefusedError, match=words):
        await job
    with pytest.raises((RefusedError, WaitingError)):
        await parties.analyst.resume(observer.job)
    assert [use.event for use in (await parties.south.studies())[0].uses] == ["unfinished"]


async def test_a_refusal_during_the_last_step_keeps_the_output_in(parties, monkeypatch):
    study, run, declined = await approved(parties), DescentAnalysis.run, []

    async def slow_to_finish(self, inputs):
        tensors = await run(self, inputs)
        declined.append(declined[0] if declined else asyncio.create_task(parties.north.decline(study)))
        await declined[0]
        return tensors

    monkeypatch.setattr(DescentAnalysis, "run", slow_to_finish)
    with pytest.raises(RefusedError, match="north has declined"):
        await parties.analyst.train("d", STUDY)
    assert not any(events(parties, "received", party) for party in range(3))


async def test_a_secret_model_predicts_while_its_study_is_approved(parties):
    study = await approved(parties, options(STEPS, keep_secret="m"))
    await parties.analyst.train("d", options(STEPS, keep_secret="m"))
    assert await secret_predictions(parties.analyst, "m", NORTH) == expected_classes(
        [NORTH, SOUTH], NORTH, STEPS
    )
    [seen] = await parties.south.studies()
    assert sorted((use.event, use.patients) for use in seen.uses) == [("job", 0), ("prediction", 30)]
    assert "Enough predictions give a secret model away." in seen.proposal.revealed.caveats
    card = await parties.analyst.describe("m")
    await parties.north.decline(study)
    with pytest.raises(RefusedError, match="north has declined"):
        await parties.analyst.predict("m", card, NORTH)
    await parties.north.approve(study)
    for terms_of_new_rows in ({"review": ["analyst"]}, {"allow": ["analyst"]}):
        await parties.south.share(site(3), "d", **terms_of_new_rows)
        with pytest.raises(RefusedError, match="train it again"):
            await parties.analyst.predict("m", card, NORTH)


async def test_a_strangers_part_neither_blocks_nor_skews_nor_shows_it_the_others(hosted):
    await hosted.serve()
    await hosted.north.share(NORTH, "d", ["analyst"])
    await hosted.south.share(SOUTH, "d", ["analyst"])
    row = site(3, samples=2, values=np.full((2, 5), 1e6))
    await hosted.stranger.share(row, "d")
    result = await hosted.analyst.train("d", STUDY)
    assert error_of(result.model, [NORTH, SOUTH], STEPS) < 0.01 and "left out 1 part" in result.plan.notes[0]

    await hosted.stranger.share(row, "d", ["analyst"])
    chosen = await hosted.analyst.train("d", options(STEPS, owners=("north", "south")))
    assert error_of(chosen.model, [NORTH, SOUTH], STEPS) < 0.01
    careless = await hosted.analyst.train(
        "d", options(STEPS, site_effects=True, references={"site": "north"})
    )
    assert "stranger (2 samples) has joined d since your first study" in careless.plan.notes[0]

    await hosted.stranger.set_terms("d", REVIEW)
    proposal = await waiting(hosted.analyst)
    assert "stranger (2 samples) has joined" in proposal.notes[0]
    refusals = []
    for owner in ("north", "nobody"):
        with pytest.raises(RefusedError) as caught:
            await hosted.stranger.train("d", options(STEPS, owners=(owner,)))
        refusals.append(str(caught.value).replace(owner, ""))
    seen = await hosted.stranger.studies()
    view = repr([seen, await survey(hosted.stranger), refusals])
    assert refusals[0] == refusals[1] and len(seen) == 2 and "north" not in view and "south" not in view

    assert not (await waiting(hosted.analyst, options(STEPS, owners=("north", "south", "stranger")))).notes
    [named] = [study for study in await hosted.stranger.studies() if study.proposal.id == proposal.study]
    assert list(named.proposal.owners) == ["north", "south", "stranger"]
    await hosted.stranger.share(site(3, features=2), "d", ["analyst"])
    with pytest.raises(InputError, match=r"stranger lacks .* name the others with --owners"):
        await hosted.analyst.train("d", STUDY)


async def test_the_part_of_a_client_that_one_operator_removed_is_ignored(parties):
    await approved(parties)
    parties.strike_out("south")
    await parties.reloads[2]()
    assert (await waiting(parties.analyst)).waiting_for == ("north",)
    await parties.north.set_terms("d", Terms(allow=("analyst",), review=("south",)))
    assert error_of((await parties.analyst.train("d", STUDY)).model, [NORTH], STEPS) < 0.01
