import asyncio
import contextlib
import signal
from dataclasses import replace

import pytest

from aby3async import InputError, PartyError
from aby3async._net.limits import Limits
from aby3async._service.client.status import survey
from aby3async._service.errors import RefusedError
from aby3async._service.server.policy import Policy
from aby3async._service.server.server import serving
from aby3async._service.store.store import key_for
from aby3async._service.wire.messages import Withdraw
from benchmarks import faults
from tests import reference
from tests.service.consortium import (
    ENDLESS,
    Consortium,
    Interrupter,
    WalkedAway,
    error_of,
    expected_classes,
    options,
    run,
    secret_predictions,
    site,
    until,
    walk_away,
)

DATA = site(0, samples=40)


def abandon(client, data, settings):
    """Returns the job's state once the parties have noticed that its client is gone."""
    observer = Interrupter(walk_away, step=150)
    with pytest.raises(WalkedAway):
        run(client.train(data, settings, observer=observer))
    return until(lambda: (job := state_of(client, observer.job)).state == "interrupted" and job)


def state_of(client, job):
    return next((state for state in run(survey(client)).jobs if state.job == job), None)


@pytest.mark.slow
def test_everything_survives_killing_all_three_and_a_job_goes_on(parties, name):
    run(parties.north.share(DATA, name))
    run(parties.north.train(name, options(keep_secret=name)))
    settings = options(700, batch_size=8, folds=2)
    whole = run(parties.north.train(name, settings))
    observer = Interrupter(lambda: parties.stop(0, 1, 2))
    with pytest.raises(PartyError):
        run(parties.north.train(name, settings, observer=observer))
    parties.ready()
    with pytest.raises(InputError, match="south has no unfinished job"):
        run(parties.south.resume(observer.job))
    resumed = run(parties.north.resume(observer.job))
    assert resumed.first_step >= 100 and resumed.cost.rounds < whole.cost.rounds
    assert reference.relative_error(resumed.model.scores(DATA.values), whole.model.scores(DATA.values)) < 0.01
    got, wanted = resumed.findings.metrics, whole.findings.metrics
    assert (got.sensitivity, got.specificity) == (wanted.sensitivity, wanted.specificity)
    assert abs(got.auc - wanted.auc) < 0.003  # rounding may tie or part one pair of scores
    assert run(secret_predictions(parties.north, name, DATA)) == expected_classes([DATA], DATA)
    assert not any(parties.records(party, key_for("job", "north", observer.job) + "*") for party in range(3))


@pytest.mark.parametrize(
    ("how", "status", "words"),
    [(signal.SIGKILL, -signal.SIGKILL, "party 2 is gone"), (signal.SIGTERM, 0, "party 2 is shutting down")],
)
def test_a_party_that_ends_is_named_and_the_others_keep_serving(parties, how, status, words):
    observer = Interrupter(lambda: parties.processes[2].send_signal(how), step=50)
    with pytest.raises(PartyError, match=words):
        run(parties.analyst.train([DATA], options(ENDLESS), observer=observer))
    assert parties.processes.pop(2).wait() == status
    found = run(survey(parties.analyst))
    assert [party.state for party in found.parties] == ["degraded", "degraded", "unreachable"]
    assert "has no link to party 2" in found.parties[0].problems[0]
    with pytest.raises(PartyError, match=r"party 2 at .* is unreachable"):
        run(replace(parties.analyst, wait_seconds=0).train([DATA], options()))


@pytest.mark.slow
def test_a_frozen_party_is_named(parties):
    frozen = parties.processes[1]
    observer = Interrupter(lambda: frozen.send_signal(signal.SIGSTOP), step=50)
    impatient = replace(parties.analyst, limits=Limits(silence_seconds=2.5))
    try:
        with pytest.raises(PartyError, match="party 1 has been silent"):
            run(impatient.train([DATA], options(ENDLESS), observer=observer))
    finally:
        frozen.send_signal(signal.SIGCONT)


def test_a_damaged_checkpoint_gives_way_to_an_earlier_one(parties):
    job = abandon(parties.analyst, [DATA], options(400))
    pattern = key_for("job", "analyst", job.job) + f"checkpoint-{job.step:010}*"
    parties.records(1, pattern)[0].write_bytes(b"damaged")
    resumed = run(parties.analyst.resume(job.job))
    assert resumed.first_step < job.step and error_of(resumed.model, [DATA], 400) < 0.01


@pytest.mark.slow
def test_a_job_goes_with_its_data_or_at_its_clients_word(parties, name):
    run(parties.north.share(DATA, name, ["analyst"]))
    first, second = (abandon(parties.analyst, name, options(ENDLESS)).job for _ in range(2))
    run(parties.analyst.withdraw(Withdraw("job", first)))
    assert state_of(parties.analyst, first) is None and state_of(parties.analyst, second)
    run(parties.north.share(site(1), name, ["analyst"]))
    for job in (first, second):
        assert not any(parties.records(party, key_for("job", "analyst", job) + "*") for party in range(3))


def test_a_withdrawal_stops_a_running_job(parties, name):
    async def withdraw_meanwhile():
        running = asyncio.Event()
        job = asyncio.create_task(
            parties.analyst.train(name, options(ENDLESS), observer=Interrupter(running.set))
        )
        await running.wait()
        await parties.north.withdraw(Withdraw("dataset", name))
        await job

    run(parties.north.share(DATA, name, ["analyst"]))
    with pytest.raises(RefusedError, match="north has replaced or withdrawn its part"):
        run(withdraw_meanwhile())


def test_one_partys_own_rules_decide_and_a_vanished_client_frees_its_place(tmp_path):
    async def scenario(parties):
        client = parties.analyst
        async with contextlib.AsyncExitStack() as stack:
            for id, policy in enumerate([Policy(), Policy(min_samples=35), Policy(max_jobs=1)]):
                await stack.enter_async_context(serving(id, parties.peers, policy))
            with pytest.raises(InputError, match="party 1 refused: training needs at least 35 samples"):
                await client.train([site(0, samples=30)], options())
            running = asyncio.Event()
            observer = Interrupter(running.set, step=50)
            job = asyncio.create_task(client.train([DATA], options(ENDLESS), observer=observer))
            await running.wait()
            assert [state.state for state in (await survey(client)).jobs] == ["running"]
            with pytest.raises(RefusedError, match=r"party 2 refused: .*--max-jobs"):
                await client.train([DATA], options())
            job.cancel()
            while (await survey(client)).jobs:
                await asyncio.sleep(0.01)
            assert error_of((await client.train([DATA], options())).model, [DATA]) < 0.01
        assert len(asyncio.all_tasks()) <= 2  # ours, and the one that times us

    with Consortium(tmp_path) as parties:
        run(scenario(parties))


@pytest.mark.slow
def test_seeded_kills(parties):
    assert sum(faults.kill_at_random(parties, kills=4, seed=1).values()) == 4
