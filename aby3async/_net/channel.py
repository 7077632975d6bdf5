"""A connection between a client and a party, as either of them uses it."""

import asyncio
from collections import deque
from collections.abc import Sequence
from typing import Self

from aby3async._errors import Aby3Error
from aby3async._net.connection import Connection
from aby3async._net.failures import ClientError, Failure, LinkError
from aby3async._net.link import Header
from aby3async._net.peers import PartyEntry

# With this much waiting for `receive`, we stop reading, and TCP slows the sender down.
_BUFFERED_FRAMES = 16
_BUFFERED_BYTES = 4 << 20


class Channel:
    """Once it has ended, its methods raise `LinkError` at the client and `ClientError` at the party."""

    def __init__(self, connection: Connection) -> None:
        self.name = connection.peer.name
        """The other end's name, from its pinned certificate."""
        self.address = connection.address
        self.version, self.revision = connection.hello.version, connection.hello.revision
        self.expires = connection.peer.certificate.expires
        self.max_body = connection.hello.max_body
        """The largest body that the other end takes."""
        self.dismissal: str | None = None
        """Set at the party just before it cancels the handler of a client that it no longer admits."""
        self._connection = connection
        self._frames: deque[tuple[Header, memoryview]] = deque()
        self._bytes = 0
        self._changed = asyncio.Event()
        connection.deliver_to(self._frame_received, lambda failure: self._changed.set())

    @property
    def error(self) -> Aby3Error | None:
        """Why the connection ended, or None while it is open."""
        failure = self._connection.failure
        return None if failure is None else self._error(failure)

    def send(self, header: Header, body: Sequence[memoryview] = ()) -> int:
        """Queues a frame and returns its size. The buffers of `body` must not change afterwards."""
        self._raise_if_ended()
        return self._connection.send(header, body)

    async def drain(self) -> None:
        """Waits until all that is queued has been handed to the socket."""
        await self._connection.drain()
        self._raise_if_ended()

    async def receive(self) -> tuple[Header, memoryview]:
        """The next frame, also if it came just before the end. Cancelling loses none."""
        while not self._frames:
            self._raise_if_ended()
            self._changed.clear()
            await self._changed.wait()
        header, body = self._frames.popleft()
        self._bytes -= len(body)
        self._regulate()
        return header, body

    def close(self) -> None:
        """Starts to send what is queued and a goodbye. `wait_closed` waits for that."""
        self._connection.close()

    async def wait_closed(self) -> None:
        """Returns once the socket is closed, whichever end caused it."""
        await self._connection.closed.wait()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()
        try:
            await self.wait_closed()
        finally:
            self._connection.abort()

    def _frame_received(self, header: Header, body: memoryview) -> None:
        self._frames.append((header, body))
        self._bytes += len(body)
        self._changed.set()
        self._regulate()

    def _regulate(self) -> None:
        room = len(self._frames) < _BUFFERED_FRAMES and self._bytes < _BUFFERED_BYTES
        self._connection.set_reading(room or self._connection.failure is not None)

    def _raise_if_ended(self) -> None:
        if self._connection.failure is not None:
            raise self._error(self._connection.failure)

    def _error(self, failure: Failure) -> Aby3Error:
        peer = self._connection.peer
        if isinstance(peer, PartyEntry):
            return LinkError(peer.id, failure.problem, failure.cause)
        return ClientError(f"client {peer.name} {failure}")
