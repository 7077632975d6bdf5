"""Keeps a party awake through short waits.

A processor that sleeps wakes with cold caches, above all in a virtual machine, and then takes two
to three times as long over its next round. So while peers answer quickly, a session polls instead of
sleeping, and offers the processor to other processes each time. It reads the link itself, because
a turn of the event loop costs as much as a small round.
"""

import asyncio
import os
import time

from aby3async._cores import usable_cores
from aby3async._net.link import PARTY_IDS, Mesh
from aby3async._net.memory import MemoryMesh

_SHORTEST_WINDOW, _LONGEST_WINDOW = 0.002, 0.02
_WINDOW_PER_EFFORT = 16e-9  # peers work as long as we do, and may have to queue for a processor
_LONGEST_REST = 1.0
_RECOVERY = 0.9
_LONGEST_HOLD = 0.001  # seconds of polling after which the loop's other work gets a turn

OPEN_SESSIONS: set[bytes] = set()
"""The tags of all in this process. One of several must not hold the loop: it may be waiting for another."""


class Poller:
    """Rests after a wait that outlasts the window: a slow link or a busy machine."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._next_turn = 0.0
        self._resumes = 0.0
        self._rest = _SHORTEST_WINDOW

    async def watch(self, arrival: asyncio.Future[None], peer: int, effort: int) -> None:
        """Polls until `arrival` is done, or gives up. `effort` is that of our own round."""
        now = time.monotonic()
        if now < self._resumes:
            return
        gives_up = now + min(max(_WINDOW_PER_EFFORT * effort, _SHORTEST_WINDOW), _LONGEST_WINDOW)
        shares_loop = len(OPEN_SESSIONS) > 1 or not self._mesh.all_sent()
        while now < gives_up:
            self._mesh.fetch(peer)
            if arrival.done():
                self._rest = max(_RECOVERY * self._rest, _SHORTEST_WINDOW)
                return
            if shares_loop or now > self._next_turn:
                await asyncio.sleep(0)
                self._next_turn = time.monotonic() + _LONGEST_HOLD
            if not arrival.done():
                os.sched_yield()
            now = time.monotonic()
        self._resumes = now + self._rest
        self._rest = min(2 * self._rest, _LONGEST_REST)


def poller_for(mesh: Mesh) -> Poller | None:
    """Two pollers on one core take time from each other. Party 0 has least to do, so it gives way."""
    gives_way = mesh.id == 0 and len(usable_cores()) < len(PARTY_IDS)
    if gives_way or isinstance(mesh, MemoryMesh) or not hasattr(os, "sched_yield"):
        return None
    return Poller(mesh)
