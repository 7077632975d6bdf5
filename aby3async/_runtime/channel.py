"""One session's conversation with the other two parties.

    [OPEN,  name, tag, key part]                    once, to each peer
    [ROUND, tag, digest] + arrays                   as the program needs
    [END,   tag, digest]                            the program ended well, or
    [ABORT, name, tag, reason, culprit, rounds]     it did not

Each party draws its own random tag. OPEN and ABORT carry the sender's, and the others the
receiver's, so a late frame never reaches a newer session of the same name. An abort gives a
fixed reason and never an error's text, which may be private.
"""

import asyncio
import contextlib
import hashlib
import math
import os
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from aby3async._errors import Aby3Error, MismatchError, PartyError
from aby3async._net.link import PARTY_IDS, Header, Mesh
from aby3async._ring.streams import fresh_key
from aby3async._runtime.polling import Poller

OPEN, ROUND, END, ABORT = range(4)

REASONS = {
    "failed": "ended the session with an error of its own",
    "cancelled": "cancelled the session",
    "lost": "lost its link to another party",
    "late": "did not answer in time",
    "different": "runs a different program",
}

_TAG_BYTES = 8
_DIFFERENT = (
    "the parties are not running the same program: each must apply the same operations, with the "
    "same public values, in the same order, and await at the same points"
)


@dataclass(frozen=True)
class SessionOpening:
    tag: bytes
    key_part: bytes = field(repr=False)


class Abort(NamedTuple):
    reason: str
    culprit: int
    rounds: int
    """The rounds that the sender completed."""


class SessionChannel:
    def __init__(self, mesh: Mesh, name: str, patience: float, poller: Poller | None) -> None:
        self.id = mesh.id
        self.name = name
        self.tag = os.urandom(_TAG_BYTES)
        self.peers = tuple(party for party in PARTY_IDS if party != mesh.id)
        self.openings: dict[int, SessionOpening] = {}
        self.rounds = 0
        self._mesh = mesh
        self._patience = patience
        self._poller = poller
        self._loop = asyncio.get_running_loop()
        self._key_parts = {peer: fresh_key() for peer in self.peers}
        self._inboxes: dict[int, deque[tuple[Header, memoryview]]] = {peer: deque() for peer in self.peers}
        self._aborts: dict[int, Abort] = {}
        self._gone: set[int] = set()
        self._failure: PartyError | None = None
        self._verdict: tuple[str, int] | None = None
        self._wakeup: asyncio.Future[None] | None = None
        self._awaited: int | None = None
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_time = math.inf

    async def open(self, timeout: float) -> dict[int, bytes]:
        """Returns the key shared with each peer. Both holders contribute to it."""
        self._raise_if_failed()
        for peer in self.peers:
            self._mesh.send(peer, [OPEN, self.name, self.tag, self._key_parts[peer]])
        deadline = self._loop.time() + timeout
        for peer in self.peers:
            while peer not in self.openings:
                await self._wait(peer, deadline, f"did not open the session within {timeout:g} s")
        keys = {}
        for peer in self.peers:
            parts = {self.id: self._key_parts[peer], peer: self.openings[peer].key_part}
            keys[peer] = hashlib.sha256(b"".join(parts[party] for party in sorted(parts))).digest()
        return keys

    def send(self, kind: int, peer: int, digest: bytes, body: Sequence[memoryview] = ()) -> int:
        if self._failure or self._aborts:
            self._raise_if_failed()
            if peer in self._aborts:
                return 0
        return self._mesh.send(peer, [kind, self.openings[peer].tag, digest], body)

    async def receive(
        self, kind: int, peers: Iterable[int], digest: bytes, effort: int = 0
    ) -> dict[int, memoryview]:
        """The body of each of these peers' next frame."""
        bodies = {}
        deadline = None
        for peer in peers:
            inbox = self._inboxes[peer]
            if not inbox:
                self._mesh.fetch(peer)  # the frame is often there, and then nothing need wait
            while not inbox:
                deadline = deadline or self._loop.time() + self._patience
                arrival = self._wait(peer, deadline, "did not reach this point of the program in time")
                if self._poller:
                    await self._poller.watch(arrival, peer, effort)
                await arrival
            header, bodies[peer] = inbox.popleft()
            if header[0] != kind or header[2] != digest:
                raise MismatchError(_DIFFERENT)
        return bodies

    def close(self) -> None:
        if self._alarm is not None:
            self._alarm.cancel()

    def abort(self, error: BaseException) -> None:
        """Tells both peers that we are out, and who is to blame."""
        if isinstance(error, MismatchError):
            verdict = ("different", self.id)
        elif isinstance(error, PartyError) and error.party in PARTY_IDS:
            verdict = self._verdict or ("lost", error.party)
        else:
            verdict = ("failed" if isinstance(error, Exception) else "cancelled", self.id)
        for peer in self.peers:
            with contextlib.suppress(PartyError):
                self._mesh.send(peer, [ABORT, self.name, self.tag, *verdict, self.rounds])

    def on_opening(self, peer: int, opening: SessionOpening) -> None:
        self.openings[peer] = opening
        self._wake()

    def on_frame(self, peer: int, header: Header, body: memoryview) -> None:
        self._inboxes[peer].append((header, body))
        if header[0] == END:
            self._gone.add(peer)
        if peer == self._awaited:
            self._wake()

    def on_abort(self, peer: int, abort: Abort) -> None:
        self._aborts[peer] = abort
        self._gone.add(peer)
        self._wake()

    def on_link_lost(self, error: PartyError) -> None:
        if error.party not in self._gone:
            self._failure = self._failure or error
            self._wake()

    def _wake(self) -> None:
        if self._wakeup is not None and not self._wakeup.done():
            self._wakeup.set_result(None)

    def _ring(self) -> None:
        self._alarm, self._alarm_time = None, math.inf
        self._wake()

    def _wait(self, peer: int, deadline: float, lateness: str) -> asyncio.Future[None]:
        self._raise_if_failed()
        # A timer for each round would cost more than the round's arithmetic. So an earlier alarm
        # is left to ring, and only then is the next one set.
        if deadline < self._alarm_time:
            if self._loop.time() >= deadline:
                self._verdict = ("late", peer)
                raise PartyError(peer, lateness)
            self.close()
            self._alarm, self._alarm_time = self._loop.call_at(deadline, self._ring), deadline
        self._awaited, self._wakeup = peer, self._loop.create_future()
        return self._wakeup

    def _raise_if_failed(self) -> None:
        for abort in self._aborts.values():
            # We still finish the rounds that the peer finished: an error that follows from an
            # opened value is then raised alike at every party.
            if self.rounds >= abort.rounds or abort.reason not in ("failed", "cancelled"):
                self._verdict = (abort.reason, abort.culprit)
                raise _error_of(abort)
        if self._failure:
            raise PartyError(self._failure.party, self._failure.problem)


def _error_of(abort: Abort) -> Aby3Error:
    if abort.reason == "different":
        return MismatchError(_DIFFERENT)
    return PartyError(abort.culprit, REASONS[abort.reason])
