"""Sorts the frames on one party's links into its sessions."""

import time
from typing import NamedTuple

from aby3async._errors import PartyError, SessionError
from aby3async._net.link import PARTY_IDS, Header, Mesh
from aby3async._runtime.channel import ABORT, END, OPEN, REASONS, ROUND, Abort, SessionChannel, SessionOpening
from aby3async._runtime.polling import OPEN_SESSIONS, poller_for

_MAX_EARLY = 10_000
_ABORT_KEPT_SECONDS = 60


class _Early(NamedTuple):
    """A session that a peer opened before we did."""

    opening: SessionOpening
    abort: Abort | None = None
    expiry: float = float("inf")


class Router:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._poller = poller_for(mesh)
        self._by_name: dict[str, SessionChannel] = {}
        self._by_tag: dict[bytes, SessionChannel] = {}
        self._early: dict[tuple[int, str], _Early] = {}
        mesh.attach(self)

    def add(self, name: str, patience: float) -> SessionChannel:
        if name in self._by_name:
            raise SessionError(f"the session {name!r} is already open; give each session its own name")
        channel = SessionChannel(self.mesh, name, patience, self._poller)
        self._by_name[name] = self._by_tag[channel.tag] = channel
        OPEN_SESSIONS.add(channel.tag)
        for peer in channel.peers:
            early = self._early.pop((peer, name), None)
            if early and early.abort is None:
                channel.on_opening(peer, early.opening)
            elif early and early.abort and time.monotonic() < early.expiry:
                channel.on_abort(peer, early.abort)
        return channel

    def remove(self, channel: SessionChannel) -> None:
        del self._by_name[channel.name], self._by_tag[channel.tag]
        OPEN_SESSIONS.remove(channel.tag)
        channel.close()

    def frame_received(self, peer: int, header: Header, body: memoryview) -> None:
        match header:
            case [kind, tag, _] if kind in (ROUND, END) and type(tag) is bytes:
                if channel := self._by_tag.get(tag):
                    channel.on_frame(peer, header, body)
            case [int(kind), str(name), bytes(tag), bytes(key_part)] if kind == OPEN:
                self._opened(peer, name, SessionOpening(tag, key_part))
            case [int(kind), str(name), bytes(tag), str(reason), int(culprit), int(rounds)] if (
                kind == ABORT and reason in REASONS and culprit in PARTY_IDS
            ):
                self._aborted(peer, name, tag, Abort(reason, culprit, rounds))
            case _:
                raise PartyError(peer, "sent a malformed frame")

    def link_lost(self, error: PartyError) -> None:
        self._early = {key: early for key, early in self._early.items() if key[0] != error.party}
        for channel in self._by_name.values():
            channel.on_link_lost(error)

    def _opened(self, peer: int, name: str, opening: SessionOpening) -> None:
        channel = self._by_name.get(name)
        if channel and peer not in channel.openings:
            channel.on_opening(peer, opening)
        elif len(self._early) < _MAX_EARLY:
            self._early[peer, name] = _Early(opening)
        else:
            raise PartyError(peer, f"opened over {_MAX_EARLY:,} sessions that this party has not")

    def _aborted(self, peer: int, name: str, tag: bytes, abort: Abort) -> None:
        channel = self._by_name.get(name)
        early = self._early.get((peer, name))
        if channel and peer in channel.openings and channel.openings[peer].tag == tag:
            channel.on_abort(peer, abort)
        elif early and early.opening.tag == tag:
            now = time.monotonic()
            self._early = {key: other for key, other in self._early.items() if other.expiry > now}
            del self._early[peer, name]
            # A peer that merely tired of waiting for us may try again under the same name.
            if abort.reason == "cancelled" and abort.culprit == peer:
                self._early[peer, name] = _Early(early.opening, abort, now + _ABORT_KEPT_SECONDS)
