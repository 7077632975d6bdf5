"""The frame format, with no I/O.

    kind: u32 | header size: u32 | body size: u64 | msgpack list | zeros to a multiple of 8 | body

Numbers are little-endian. Heartbeats and goodbyes are a bare prefix with both sizes 0.
"""

import struct
from collections.abc import Callable
from typing import Any

import msgpack
import numpy as np

from aby3async._errors import InputError
from aby3async._net.failures import Cause, Failure
from aby3async._net.limits import MAX_HEADER, MAX_NESTING
from aby3async._net.link import Header

_PREFIX = struct.Struct("<IIQ")
_PREFIX_SIZE = _PREFIX.size
_DATA, _HEARTBEAT, _GOODBYE = 1, 2, 3
_PADDING = tuple(bytes(-size % 8) for size in range(8))
_GROWTH = 64  # of the room for a long frame. Room that nothing was written to takes no memory.
_NO_ROOM = memoryview(bytearray())

HEARTBEAT = _PREFIX.pack(_HEARTBEAT, 0, 0)
GOODBYE = _PREFIX.pack(_GOODBYE, 0, 0)

FrameHandler = Callable[[Header, memoryview], None]


def frame_head(packed_header: bytes, body_size: int) -> bytes:
    """All of a frame that comes before its body."""
    size = len(packed_header)
    if size > MAX_HEADER:
        raise InputError(f"a frame's header of {size:,} bytes is over the limit of {MAX_HEADER:,}")
    return _PREFIX.pack(_DATA, size, body_size) + packed_header + _PADDING[size & 7]


class FrameParser:
    """Turns a stream of bytes into calls of `on_frame`, with read-only bodies aligned to 8 bytes.

    Memory grows with what has arrived, never with what a prefix claims. `on_frame` and the limits
    may be replaced between frames, also from within `on_frame`.
    """

    def __init__(self, on_frame: FrameHandler, max_header: int, max_body: int) -> None:
        self.on_frame = on_frame
        self.max_header = max_header
        self.max_body = max_body
        self._prefix = b""  # the start of one that is not whole yet
        self._room = _NO_ROOM  # for a frame that spans several pieces
        self._filled = self._missing = 0

    def feed(self, data: bytes) -> None:
        """Raises `Failure` at a goodbye or a malformed frame, after which the parser is spent."""
        if self._prefix:
            data, self._prefix = self._prefix + data, b""
        view, start, stop = memoryview(data), 0, len(data)
        if self._missing:
            start = min(self._missing, stop)
            self._keep(view[:start])
            if self._missing:
                return
            frame, self._room, self._filled = self._room.toreadonly(), _NO_ROOM, 0
            self._deliver(frame, _PREFIX.unpack_from(frame)[1])
        while stop - start >= _PREFIX_SIZE:
            kind, header_size, body_size = _PREFIX.unpack_from(view, start)
            if kind != _DATA or header_size > self.max_header or body_size > self.max_body:
                self._expect_heartbeat(kind, header_size, body_size)
                start += _PREFIX_SIZE
                continue
            end = start + _PREFIX_SIZE + (header_size + 7 & -8) + body_size
            if end > stop:
                self._missing = end - start
                self._keep(view[start:])
                return
            # CPython aligns the content of bytes, so a copy is an aligned frame.
            self._deliver(memoryview(bytes(view[start:end])) if start & 7 else view[start:end], header_size)
            start = end
        if start < stop:
            self._prefix = data[start:]

    def stop(self) -> None:
        """Delivers nothing more, and frees a frame that will never be whole."""
        self.on_frame = lambda header, body: None
        self._room, self._filled, self._missing = _NO_ROOM, 0, 0

    def _keep(self, piece: memoryview) -> None:
        start, stop = self._filled, self._filled + len(piece)
        if stop > len(self._room):
            room = np.empty(min(_GROWTH * stop, start + self._missing), np.uint8).data
            room[:start] = self._room[:start]
            self._room = room
        self._room[start:stop] = piece
        self._filled, self._missing = stop, self._missing - len(piece)

    def _expect_heartbeat(self, kind: int, header_size: int, body_size: int) -> None:
        if kind == _DATA and header_size > self.max_header:
            raise _bad_frame(f"a header of {header_size:,} bytes, over the limit of {self.max_header:,}")
        if kind == _DATA:
            raise _bad_frame(f"a body of {body_size:,} bytes, over the limit of {self.max_body:,}")
        if header_size or body_size or kind not in (_HEARTBEAT, _GOODBYE):
            raise _bad_frame("an unknown kind")
        if kind == _GOODBYE:
            raise Failure(Cause.CLOSED, "closed the connection")

    def _deliver(self, frame: memoryview, header_size: int) -> None:
        packed = frame[_PREFIX_SIZE : _PREFIX_SIZE + header_size]
        long = header_size > MAX_NESTING  # a level takes a byte, so a short header needs no checks
        try:
            if long:
                _check_lengths(packed)
            header = msgpack.unpackb(packed, strict_map_key=False, max_ext_len=0, ext_hook=_no_extensions)
        except (ValueError, TypeError, msgpack.UnpackException):
            raise _bad_frame("a header that is not plain msgpack") from None
        if type(header) is not list:
            raise _bad_frame("a header that is not a list")
        if long:
            _check_nesting(header)
        self.on_frame(header, frame[_PREFIX_SIZE + (header_size + 7 & -8) :])


def _no_extensions(code: int, data: bytes) -> None:
    raise ValueError("an extension type")


def _check_lengths(packed: memoryview) -> None:
    """msgpack allocates a list at its claimed length, so first walk the header without building it."""
    unpacker = msgpack.Unpacker(max_buffer_size=len(packed))
    unpacker.feed(packed)
    unpacker.skip()


def _check_nesting(header: Header) -> None:
    level: list[Any] = [header]
    for _ in range(MAX_NESTING):
        level = [
            item
            for container in level
            for item in (container.values() if type(container) is dict else container)
            if type(item) is list or type(item) is dict
        ]
        if not level:
            return
    raise _bad_frame(f"a header nested more than {MAX_NESTING} deep")


def _bad_frame(fault: str) -> Failure:
    return Failure(Cause.BAD_FRAME, f"sent a frame with {fault}")
