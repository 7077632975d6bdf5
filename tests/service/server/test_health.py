import errno
import os
import re
import shutil
from pathlib import Path

import pytest

from aby3async import Aby3Error
from aby3async._files import FileDraft
from aby3async._service.client.client import WaitingError
from aby3async._service.client.status import survey
from aby3async._service.errors import StoreError
from aby3async._service.server import upkeep, versions
from aby3async._service.store.store import key_for
from aby3async._service.store.verification import verify_logs
from aby3async._service.wire.messages import Withdraw
from aby3async._service.wire.terms import Terms
from tests.service.consortium import error_of, options, site, until
from tests.service.server.hosting import eventually


@pytest.mark.parametrize("change", ["withdrawn", "narrowed", "added"])
async def test_a_restored_party_is_named_to_everyone_and_no_other_is(hosted, change):
    await hosted.serve()
    await hosted.north.share(site(0), "trial", ["analyst"])
    if change == "withdrawn":
        await hosted.analyst.train("trial", options(2, keep_secret="model"))
    hosted.back_up(2)
    owner = hosted.south if change == "added" else hosted.north

    async def make_the_change():
        await (
            owner.withdraw(Withdraw("dataset", "trial"))
            if change == "withdrawn"
            else owner.share(site(1), "trial")
        )

    await make_the_change()
    await hosted.restore(2)
    for client in (owner, hosted.analyst, hosted.stranger):
        found = await survey(client)
        assert [party.state for party in found.parties] == ["ok", "ok", "degraded"]
        said = " ".join(found.parties[2].problems)
        assert "old backup" in said and "Do not restore the other parties" in said
        assert client is not owner or f"{owner.name}'s part of trial" in said
        assert client is not hosted.stranger or not re.search("trial|north|south|[0-9a-f]{32}", repr(found))
        assert change != "withdrawn" or (found.parts, found.models) == ([], [])
    assert any(
        f"of {owner.name}" in text or f"{owner.name}'s" in text
        for text in (await hosted.operator(2).health()).problems
    )
    if change != "added":
        with pytest.raises(Aby3Error):
            await hosted.analyst.train("trial", options(2))
    await hosted.halt(0)
    assert not any("lost" in problem for problem in (await hosted.view(hosted.analyst))[1].problems)
    await hosted.serve(0)
    await make_the_change()
    assert await hosted.states(hosted.analyst) == ["ok"] * 3


async def test_a_party_that_lost_terms_or_an_answer_is_named_until_the_owner_acts(hosted):
    await hosted.serve()
    await hosted.north.share(site(0), "trial", review=["analyst"])
    hosted.back_up(0)
    with pytest.raises(WaitingError):
        await hosted.analyst.train("trial", options())
    [study] = await hosted.north.studies()
    await hosted.north.decline(study.proposal.id)
    await hosted.north.set_terms("trial", Terms())
    await hosted.restore(0)
    found = await survey(hosted.analyst)
    assert [party.state for party in found.parties] == ["degraded", "ok", "ok"] and not found.parts
    said = repr((await hosted.view(hosted.north))[0].problems)
    assert "your newest terms for trial" in said and "an answer of yours about trial" in said
    await hosted.north.decline(study.proposal.id)
    assert (await hosted.operator(0).health()).problems[1:] == (
        "is behind on north's terms in the dataset trial",
    )
    await hosted.north.withdraw(Withdraw("dataset", "trial"))  # after which no terms can be set
    assert await hosted.states() == ["ok"] * 3


async def test_the_others_notice_a_log_that_went_back_though_no_data_changed(hosted):
    def verdict():
        return verify_logs([hosted.store(party) for party in range(3)])

    await hosted.serve()
    hosted.back_up(1)
    await hosted.analyst.train([site(0)], options(2))
    await eventually(lambda: [len(log.vouched_for) for log in verdict().logs] == [2, 2, 2])
    assert not any(party.warnings for party in await hosted.view())
    before = verdict()
    assert before.ok
    await hosted.view()
    assert verdict() == before  # recording heads does not make new heads to record
    await hosted.restore(1)
    assert [bool(party.warnings) for party in await hosted.view()] == [False, True, False]
    assert any("party 1's log" in problem and "party 0 recorded" in problem for problem in verdict().problems)


async def test_the_remains_of_a_failed_upload_are_listed_and_then_deleted(hosted, monkeypatch):
    def parts():
        return [len(hosted.records(party, "part.*[0-9a-f]-" + "?" * 16)) for party in range(3)]

    await hosted.serve()
    await hosted.north.share(site(0), "trial")
    with monkeypatch.context() as patch:
        finish = FileDraft.finish

        def last_and_failing(draft):
            if draft.target.is_relative_to(hosted.store(0)):
                until(lambda: parts() == [1, 2, 2])
                raise OSError(errno.EIO, "")
            finish(draft)

        patch.setattr(FileDraft, "finish", last_and_failing)
        patch.setattr(upkeep, "_settle_slot", lambda *_: None)
        with pytest.raises(StoreError, match="party 0 failed"):
            await hosted.north.share(site(1), "trial")
        assert [bool(party.warnings) for party in await hosted.view(hosted.north)] == [False, True, True]
        assert not any(party.warnings for party in await hosted.view())
        copy = Path(shutil.copy(record := hosted.records(1, "part.*")[0], f"{record}.bak"))
    await eventually(lambda: parts() == [1, 1, 1])
    copy.unlink()  # it was left alone
    assert hosted.audit(1)[-1]["event"] == "discarded"
    assert error_of((await hosted.north.train("trial", options())).model, [site(0)]) < 0.01


async def test_an_upload_that_is_still_arriving_somewhere_is_left_alone(hosted, monkeypatch):
    await hosted.serve()
    finish, accounts = FileDraft.finish, []

    def slow(draft):
        if draft.target.is_relative_to(hosted.store(1)):
            until(lambda: len(accounts) > 5)
        finish(draft)

    async def look(self, look=upkeep.Upkeep._settle):
        await look(self)
        accounts.extend(hosted.records(0, "part.*"))

    monkeypatch.setattr(FileDraft, "finish", slow)
    monkeypatch.setattr(upkeep.Upkeep, "_settle", look)
    monkeypatch.setattr(upkeep.Upkeep, "unsettled", property(lambda _: True, lambda *_: None), raising=False)
    await hosted.north.share(site(0), "trial")
    assert error_of((await hosted.north.train("trial", options())).model, [site(0)]) < 0.01


async def test_a_withdrawal_that_all_three_stored_is_completed_unasked(hosted, monkeypatch):
    def crash(*_):
        raise StoreError("crashed")

    await hosted.serve()
    await hosted.north.share(site(0), "trial")
    with monkeypatch.context() as patch, pytest.raises(StoreError):
        patch.setattr(versions, "confirm", crash)
        await hosted.north.withdraw(Withdraw("dataset", "trial"))
    await eventually(lambda: not any(hosted.records(party, "part.*.0000000001-*") for party in range(3)))


async def test_a_truncated_part_is_named_only_to_those_who_may_see_it(hosted):
    await hosted.serve()
    await hosted.north.share(site(0), "trial")
    assert await hosted.states() == ["ok"] * 3
    path = hosted.records(1, key_for("part", "trial") + "*")[0]
    os.truncate(path, path.stat().st_size - 100)
    owner, stranger = await hosted.view(hosted.north), await hosted.view()
    assert [party.state for party in owner] == [party.state for party in stranger] == ["ok", "degraded", "ok"]
    assert "north's part of trial" in repr(owner) and not re.search("trial|[0-9a-f]{32}", repr(stranger))
    assert path.name in repr((await hosted.operator(1).health()).problems)


async def test_a_deep_check_finds_one_flipped_bit(hosted):
    await hosted.serve()
    await hosted.north.share(site(0, samples=300, features=500), "trial")
    path = hosted.records(2, "part.*")[0]
    content = bytearray(path.read_bytes())
    content[500_000] ^= 1
    path.write_bytes(content)
    assert not (await hosted.operator(2).health()).problems
    assert (await hosted.operator(2).health(deep=True)).problems
    assert await hosted.states() == ["ok", "ok", "degraded"]


async def test_a_read_only_store_is_not_ok(hosted, monkeypatch):
    await hosted.serve()
    sync = FileDraft.sync

    def read_only(draft):
        if draft.target.is_relative_to(hosted.store(0)):
            raise OSError(errno.EROFS, "")
        sync(draft)

    monkeypatch.setattr(FileDraft, "sync", read_only)
    assert await hosted.states() == ["degraded", "ok", "ok"]
    assert "read-only file system" in (await hosted.operator(0).health()).problems[0]
