"""When a waiting session reads its link itself, lets the loop turn, and gives up."""

import asyncio
from types import SimpleNamespace

import pytest

from aby3async._runtime import polling

TICK = 1e-4


class Link:
    """Each fetch takes a tick of its own clock, and the awaited frame comes with the last."""

    def __init__(self, monkeypatch, sessions=1, all_sent=True):
        self.fetches, self.turns, self._all_sent = 0, 0, all_sent
        monkeypatch.setattr(polling, "time", SimpleNamespace(monotonic=lambda: 1 + self.fetches * TICK))
        monkeypatch.setattr(polling, "OPEN_SESSIONS", set(range(sessions)))
        self._poller = polling.Poller(self)

    def fetch(self, peer):
        self.fetches += 1
        if self.fetches == self._due:
            self._arrival.set_result(None)

    def all_sent(self):
        return self._all_sent

    async def polled(self, fetches):
        self._arrival, self._due = asyncio.Future(), self.fetches + fetches
        counter = asyncio.create_task(self._count_turns())
        await self._poller.watch(self._arrival, 1, 0)
        counter.cancel()
        return self._arrival.done()

    async def _count_turns(self):
        while True:
            self.turns += 1
            await asyncio.sleep(0)


@pytest.mark.parametrize(("setting", "turns"), [({}, 2), ({"sessions": 2}, 14), ({"all_sent": False}, 14)])
async def test_only_a_lone_session_with_nothing_to_send_holds_the_loop(setting, turns, monkeypatch):
    link = Link(monkeypatch, **setting)
    assert await link.polled(15)
    assert link.turns == turns


async def test_polling_rests_after_a_long_wait(monkeypatch):
    link = Link(monkeypatch)
    assert not await link.polled(1000)
    assert not await link.polled(1)
    link.fetches += 30
    assert await link.polled(1)
