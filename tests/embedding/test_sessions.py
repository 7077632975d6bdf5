import asyncio
import gc
import random
import weakref

import numpy as np
import pytest

import aby3async as aby
from aby3async._net.mesh import TlsMesh
from tests.embedding.support import in_session, outcomes, sorted_squares, still_work, three_parties
from tests.net.support import on_both_loops

PRIVATE = "patient 4711 has relapsed"


def blames(outcome, party):
    return isinstance(outcome, aby.PartyError) and outcome.party == party


@on_both_loops
async def test_sessions_may_be_opened_in_any_order(tmp_path):
    jobs = [sorted_squares(seed) for seed in range(12)]

    async def serve(party):
        tasks = {}
        for job in random.Random(party.id).sample(range(len(jobs)), len(jobs)):
            tasks[job] = asyncio.create_task(in_session(party, f"job-{job}", jobs[job][0]))
            await asyncio.sleep(0.001 * party.id)
        return [await tasks[job] for job in range(len(jobs))]

    async with three_parties(tmp_path) as parties:
        assert await asyncio.gather(*map(serve, parties)) == [[wanted for _, wanted in jobs]] * 3


@on_both_loops
async def test_an_exception_reaches_the_others_without_its_text(tmp_path, monkeypatch, caplog):
    sent, send = bytearray(), TlsMesh.send

    def recording(mesh, peer, header, body=()):
        sent.extend(repr(header).encode() + b"".join(body))
        return send(mesh, peer, header, body)

    async def program(session):
        x = await session.input(1.0, owner=0)
        if session.id == 1:
            raise LookupError(PRIVATE)
        return await aby.exp(x).reveal()

    monkeypatch.setattr(TlsMesh, "send", recording)
    caplog.set_level("DEBUG", "aby3async")
    async with three_parties(tmp_path) as parties:
        first, culprit, third = await outcomes(parties, "job", program)
        assert await still_work(parties, "job")
    assert culprit.args == (PRIVATE,)
    assert blames(first, 1) and blames(third, 1)
    assert b"job" in sent
    seen = f"{first!r} {third!r} {first.__context__} {caplog.text} {sent.decode('latin-1')}"
    assert PRIVATE not in seen and "LookupError" not in seen


@on_both_loops
async def test_an_input_out_of_range_is_its_owners_error(tmp_path):
    async with three_parties(tmp_path) as parties:
        *others, owner = await outcomes(parties, "job", lambda session: session.input([4711e12], owner=2))
    assert isinstance(owner, aby.RangeError)
    assert all(blames(other, 2) for other in others)


@on_both_loops
async def test_a_hosts_timeout_reaches_the_others(tmp_path):
    async def program(session):
        x = await session.input(1.0, owner=0)
        async with asyncio.timeout(0.02 if session.id == 2 else None):
            while True:
                x = aby.tanh(x)
                await session.flush()

    async with three_parties(tmp_path) as parties:
        *others, impatient = await outcomes(parties, "job", program)
        assert await still_work(parties)
    assert isinstance(impatient, TimeoutError)
    assert all(blames(other, 2) for other in others)


@on_both_loops
async def test_a_party_that_never_opens_the_session_is_named(tmp_path):
    async with three_parties(tmp_path) as parties:
        assert await still_work(parties)
        present = [party for party in parties if party.id != 1]
        errors = await outcomes(present, "job", sorted_squares(0)[0], timeout=0.2)
        assert all(blames(error, 1) for error in errors)
        assert await still_work(parties, "job")


@on_both_loops
async def test_a_party_that_stalls_is_named(tmp_path):
    gave_up = asyncio.Event()

    async def program(session):
        if session.id == 0:
            await gave_up.wait()
        try:
            await session.input(1.0, owner=0)
        finally:
            gave_up.set()

    async with three_parties(tmp_path) as parties:
        errors = await outcomes(parties, "job", program, patience=0.1)
    assert all(blames(error, 0) for error in errors)


@on_both_loops
async def test_cancelling_amid_heavy_work_reaches_the_others(tmp_path):
    async def program(session):
        x = await session.input(np.ones(20_000), owner=0)
        if session.id == 0:
            asyncio.get_running_loop().call_later(0.005, asyncio.current_task().cancel)
        while True:
            await (x > 0).reveal()

    async with three_parties(tmp_path) as parties:
        cancelled, *others = await outcomes(parties, "job", program)
        assert await still_work(parties)
    assert isinstance(cancelled, asyncio.CancelledError)
    assert all(blames(other, 0) for other in others)


@pytest.mark.slow
@on_both_loops
async def test_fifty_sessions_with_some_cancelled_and_some_failing(tmp_path):
    engines = weakref.WeakSet()

    async def run(party, job):
        program, _ = sorted_squares(job)

        async def troubled(session):
            engines.add(session._engine)
            for lap in range(3):
                if (session.id, lap) == (job % 3, job % 2) and job % 5 == 1:
                    raise RuntimeError(PRIVATE)
                if (session.id, lap) == (job % 3, job % 2) and job % 5 == 3:
                    asyncio.get_running_loop().call_soon(asyncio.current_task().cancel)
                result = await program(session)
            return result

        try:
            return await in_session(party, f"job-{job}", troubled)
        except aby.PartyError as error:
            return f"blames {error.party}"
        except (RuntimeError, asyncio.CancelledError) as error:
            return type(error).__name__

    def expected(id, job):
        trouble = {1: "RuntimeError", 3: "CancelledError"}.get(job % 5)
        return (
            sorted_squares(job)[1] if trouble is None else trouble if id == job % 3 else f"blames {job % 3}"
        )

    async with three_parties(tmp_path) as parties:
        runs = [(party, job) for party in parties for job in range(50)]
        random.Random(0).shuffle(runs)
        assert await asyncio.gather(*(run(*pair) for pair in runs)) == [
            expected(p.id, job) for p, job in runs
        ]
        assert await still_work(parties)
        gc.collect()
        assert not engines
        for party in parties:
            board = party._router
            assert not (board._by_name or board._by_tag or board._early)


@on_both_loops
async def test_a_name_serves_one_session_at_a_time_and_tensors_one_session(tmp_path):
    async def nested(party):
        async with party.session("outer") as outer, party.session("inner") as inner:
            with pytest.raises(aby.SessionError, match="already open"):
                await in_session(party, "outer", None)
            with pytest.raises(aby.InputError, match="name"):
                await in_session(party, "", None)
            with pytest.raises(aby.SessionError, match="different sessions"):
                aby.ones(1, like=outer) + aby.ones(1, like=inner)

    async with three_parties(tmp_path) as parties:
        await asyncio.gather(*map(nested, parties))
