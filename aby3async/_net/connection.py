"""One connection: mutual TLS, a hello each way, then frames and heartbeats.

    TLS handshake -> hello -> open -> ended -> socket closed

A failure or a close leads from any state to "ended", and calls `on_end` exactly once. TLS is driven
here rather than by asyncio, which hides failed handshakes, drops their alerts and stalls on closing.
"""

import asyncio
import logging
import os
import ssl
from collections.abc import Callable, Mapping, Sequence
from typing import cast

import msgpack

from aby3async._errors import Aby3Error, InputError
from aby3async._net.failures import Cause, Failure, tls_failure, unknown_certificate
from aby3async._net.frames import GOODBYE, HEARTBEAT, FrameHandler, FrameParser, frame_head
from aby3async._net.hello import Hello
from aby3async._net.identity import Identity
from aby3async._net.limits import MAX_HEADER, MAX_HELLO, Limits
from aby3async._net.link import Header
from aby3async._net.names import Address
from aby3async._net.peers import Member, PartyEntry, describe
from aby3async._net.writer import Writer

logger = logging.getLogger(__name__)

_TLS_RECORD = 16384
_FETCHED = 120_000  # bytes; malloc would map a larger buffer afresh each time
_READ_PER_TURN = 500_000  # left alone, uvloop reads 8 MB before anything else gets a turn


class Endpoint:
    """Our side of the connections that we accept, or of those that we make to one party."""

    def __init__(
        self, identity: Identity, trusted: Sequence[Member], limits: Limits, *, server: bool
    ) -> None:
        self.identity = identity
        self.limits = limits
        self.server = server
        self.context = identity.tls_context(trusted, server=server)
        self.pins: Mapping[bytes, Member] = {member.certificate.der: member for member in trusted}

    def hello_for(self, peer: Member) -> Hello:
        parties = isinstance(peer, PartyEntry) and isinstance(self.identity.member, PartyEntry)
        return Hello.of(self.identity, self.limits.party_body if parties else self.limits.client_body)


class Connection(asyncio.Protocol):
    """`on_open` runs before any frame is delivered. It calls `deliver_to`, or raises a `Failure`."""

    peer: Member
    """The holder of the certificate that the other end presented. Set once `authenticated`."""
    hello: Hello
    """The other end's. Set before `on_open`."""

    def __init__(
        self,
        endpoint: Endpoint,
        on_open: Callable[["Connection"], None],
        on_end: Callable[[Failure], None],
        on_connect: Callable[["Connection"], None] | None = None,
    ) -> None:
        self.authenticated = False
        self.failure: Failure | None = None
        self.address = Address("unknown", 0)
        self.closed = asyncio.Event()
        """Set once the socket is closed."""
        self._endpoint = endpoint
        self._limits = endpoint.limits
        self._on_open, self._on_end, self._on_connect = on_open, on_end, on_connect
        self._loop = asyncio.get_running_loop()
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = endpoint.context.wrap_bio(self._incoming, self._outgoing, server_side=endpoint.server)
        self._parser = FrameParser(self._hello_received, MAX_HELLO, 0)
        self._pack = msgpack.Packer().pack
        self._transport: asyncio.Transport | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._open = False
        self._reading = True
        self._silent_beats = 0
        self._read_since_break = 0

    def deliver_to(self, on_frame: FrameHandler, on_end: Callable[[Failure], None]) -> None:
        """Opens the connection. From here on it is this `on_end` that is called."""
        self._parser.on_frame, self._on_end = on_frame, on_end
        self._parser.max_header, self._parser.max_body = MAX_HEADER, self._our_hello.max_body
        self._open = True
        if self._endpoint.server:
            self._send_hello()
        self._set_timer(self._limits.heartbeat_seconds, self._beat)

    def send(self, header: Header, body: Sequence[memoryview] = ()) -> int:
        """Queues a frame and returns its size. The caller checks first that there is no `failure`."""
        size = 0
        for part in body:
            size += part.nbytes
        if size > self.hello.max_body:
            raise InputError(
                f"a frame of {size:,} bytes is over the limit of {self.hello.max_body:,} "
                f"that {describe(self.peer)} has set"
            )
        head = frame_head(self._pack(header), size)
        self._writer.write(head, body, size)
        return len(head) + size

    async def drain(self) -> None:
        await self._writer.drain()

    @property
    def all_sent(self) -> bool:
        return self._writer.idle

    def fetch(self) -> None:
        """Takes in what has arrived, ahead of the loop. The connection's end is left for the loop to find."""
        assert self._transport is not None
        # On Windows a socket is no file, and once it is closed its descriptor may be another file's.
        if os.name == "posix" and not self._transport.is_closing():
            try:
                data = os.read(self._descriptor, _FETCHED)
            except OSError:
                return
            if data:
                self.data_received(data)

    def set_reading(self, reading: bool) -> None:
        if reading != self._reading:
            self._reading = reading
            self._steer_reading(reading)

    def close(self) -> None:
        """Sends what is queued and a goodbye, for at most `close_seconds`."""
        if self.failure is not None:
            return
        failure = Failure(Cause.CLOSED, "is no longer connected: we closed the connection")
        if self._open:
            self._writer.write(GOODBYE)
            self._linger(failure)
        else:
            self.abort(failure)

    def abort(self, failure: Failure | None = None) -> None:
        if self._transport is None:
            self.closed.set()
        elif not self.closed.is_set():
            self._writer.discard()
            self._transport.abort()
            # uvloop never calls this for a connection whose `create_connection` was cancelled.
            self._loop.call_soon(self.connection_lost, None)
        self._end(failure or Failure(Cause.CLOSED, "is no longer connected: we dropped the connection"))

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._writer = Writer(self._transport, self._tls, self._outgoing)
        if self.failure is not None:
            self._transport.abort()
            return
        self._descriptor: int = transport.get_extra_info("socket").fileno()
        if name := transport.get_extra_info("peername"):
            self.address = Address(*name[:2])
        seconds = self._limits.handshake_seconds
        too_slow = Failure(Cause.UNREACHABLE, f"did not finish the handshake within {seconds:g} s")
        self._set_timer(seconds, lambda: self.abort(too_slow))
        if self._on_connect is not None:
            self._on_connect(self)
        self.data_received(b"")  # the dialler speaks first

    def data_received(self, data: bytes) -> None:
        if self.failure is not None:
            return
        self._silent_beats = 0
        incoming = self._incoming
        incoming.write(data)
        try:
            if not self.authenticated:
                self._shake_hands()
            while incoming.pending and self.failure is None:
                plain = self._tls.read(_TLS_RECORD)
                if not plain:
                    raise Failure(Cause.CLOSED, "closed the connection")
                self._parser.feed(plain)
        except ssl.SSLWantReadError:
            self._writer.flush()
        except Exception as error:
            self._fail(error)
        self._read_since_break += len(data)
        if self._read_since_break > _READ_PER_TURN:
            self._read_since_break = 0
            self._steer_reading(False)
            self._loop.call_soon(lambda: self._steer_reading(self._reading))

    def connection_lost(self, exc: Exception | None) -> None:
        self._writer.discard()
        self._cancel_timer()
        self.closed.set()
        if self._open:
            self._end(Failure(Cause.LOST, "is gone: its connection broke without a goodbye"))
        else:
            self._end(Failure(Cause.UNREACHABLE, "hung up during the handshake"))

    def eof_received(self) -> None:
        # The transport's own close would wait for a peer that may never read again.
        assert self._transport is not None
        self._transport.abort()

    def pause_writing(self) -> None:
        self._writer.pause()

    def resume_writing(self) -> None:
        self._writer.resume()

    def _steer_reading(self, reading: bool) -> None:
        if self._transport is not None and not self._transport.is_closing():
            (self._transport.resume_reading if reading else self._transport.pause_reading)()

    def _shake_hands(self) -> None:
        self._tls.do_handshake()
        # TLS would also accept a certificate that a pinned one has signed.
        peer = self._endpoint.pins.get(self._tls.getpeercert(binary_form=True) or b"")
        if peer is None:
            raise unknown_certificate()
        self.peer, self.authenticated = peer, True
        self._our_hello = self._endpoint.hello_for(peer)
        if not self._endpoint.server:
            self._send_hello()
        self._writer.flush()

    def _send_hello(self, hello: Hello | None = None) -> None:
        self._writer.write(frame_head(self._pack(list(hello or self._our_hello)), 0))

    def _hello_received(self, header: Header, _: memoryview) -> None:
        try:
            self.hello = self._our_hello.check(header, self.peer.name)
            self._on_open(self)
        except Failure as failure:
            if self._endpoint.server:
                self._send_hello(self._our_hello.refusing(header, f"{describe(self.peer)} {failure}"))
            raise

    def _beat(self) -> None:
        # Silence is counted in our own beats, not by the clock, so a stall of our loop adds only one.
        self._silent_beats = self._silent_beats + 1 if self._reading else 0
        interval, silence = self._limits.heartbeat_seconds, self._limits.silence_seconds
        if self._silent_beats * interval > silence:
            self.abort(Failure(Cause.LOST, f"has been silent for {silence:g} s: it is frozen or cut off"))
            return
        if self._writer.idle:  # otherwise the queued bytes are the sign of life
            self._writer.write(HEARTBEAT)
        self._set_timer(interval, self._beat)

    def _fail(self, error: Exception) -> None:
        if isinstance(error, Failure):
            failure = error
        elif isinstance(error, ssl.SSLError):
            damaged = Failure(Cause.LOST, "is cut off: its data was damaged on the way")
            failure = damaged if self._open else tls_failure(error)
        elif isinstance(error, Aby3Error):
            failure = Failure(Cause.BAD_FRAME, f"sent a frame that we cannot accept: {error}")
        else:
            logger.error("failed to handle a frame from %s", self.address, exc_info=error)
            failure = Failure(Cause.BAD_FRAME, f"sent a frame that we failed on ({type(error).__name__})")
        failure = Failure(failure.cause, failure.problem)  # no traceback, which would hold frames alive
        if self.failure is not None:
            return
        self._writer.flush()  # the alert tells the other end why
        if self._endpoint.server and not self._open:
            self._linger(failure)
        else:
            self.abort(failure)

    def _linger(self, failure: Failure) -> None:
        """Reads on until the peer hangs up: closing with unread input could destroy our last words."""
        self._end(failure)
        self.set_reading(True)
        self._writer.end()
        self._set_timer(self._limits.close_seconds, self.abort)

    def _end(self, failure: Failure) -> None:
        if self.failure is None:
            self.failure = failure
            self._parser.stop()
            self._cancel_timer()
            # Letting go of the owner frees its buffers now rather than at the next garbage collection.
            on_end, self._on_end = self._on_end, lambda failure: None
            on_end(failure)

    def _set_timer(self, seconds: float, callback: Callable[[], None]) -> None:
        self._cancel_timer()
        self._timer = self._loop.call_later(seconds, callback)

    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
