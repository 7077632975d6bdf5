"""The numbers and strings of which an RDS or RData file is made, in its binary and its ASCII form.

A run of values is passed over quickly, and is read only if it turns out to be needed.
"""

import codecs
import functools
import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

NA_INTEGER = -(2**31)

_STRINGS_AT_ONCE = 256
_SIZES = {"u1": 1, "i4": 4, "f8": 8}
_CHUNK = 1 << 16

Numbers = Callable[[], NDArray[Any]]


class RStream(ABC):
    """Whatever is cut off raises an error."""

    def __init__(self, content: bytes, place: int) -> None:
        self.content, self.place = content, place

    @abstractmethod
    def integer(self) -> int: ...

    @abstractmethod
    def characters(self, length: int) -> bytes: ...

    @abstractmethod
    def numbers(self, dtype: str, count: int) -> Numbers: ...

    @abstractmethod
    def at(self, place: int) -> "RStream": ...

    @abstractmethod
    def _many_strings(self) -> re.Pattern[bytes]: ...

    def string(self) -> tuple[int, bytes | None]:
        """Its flags, and its bytes unless it is NA."""
        flags, length = self.integer(), self.integer()
        return flags, None if length < 0 else self.characters(length)

    def skip_strings(self, count: int) -> None:
        """A pattern does it several times as fast as a loop."""
        while count:
            some = min(count, _STRINGS_AT_ONCE)
            if some == _STRINGS_AT_ONCE and (found := self._many_strings().match(self.content, self.place)):
                self.place = found.end()
            else:
                for _ in range(some):
                    self.string()
            count -= some


class BinaryStream(RStream):
    def __init__(self, content: bytes, place: int, order: str) -> None:
        super().__init__(content, place)
        self._order, self._unpack = order, struct.Struct(f"{order}i").unpack_from

    def integer(self) -> int:
        number: int = self._unpack(self.content, self.place)[0]
        self.place += 4
        return number

    def characters(self, length: int) -> bytes:
        return self.content[self._advance(length) : self.place]

    def numbers(self, dtype: str, count: int) -> Numbers:
        start = self._advance(count * _SIZES[dtype])
        return functools.partial(self._view, dtype, count, start)

    def at(self, place: int) -> RStream:
        return BinaryStream(self.content, place, self._order)

    def _many_strings(self) -> re.Pattern[bytes]:
        return _short_strings(self._order)

    def _view(self, dtype: str, count: int, start: int) -> NDArray[Any]:
        return np.frombuffer(self.content, self._order + dtype, count, start)

    def _advance(self, size: int) -> int:
        start, self.place = self.place, self.place + size
        if not start <= self.place <= len(self.content):
            raise EOFError
        return start


class AsciiStream(RStream):
    """A value a line."""

    _STRINGS = re.compile(rb"(?:\d+\r?\n(?:-1\r?\n|\d+\r?\n.*\n)){%d}" % _STRINGS_AT_ONCE)

    def integer(self) -> int:
        return int(self._line())

    def characters(self, length: int) -> bytes:
        escaped = self._line().replace(b"\\\\", b"\\134").replace(b"\\?", b"?")
        return codecs.decode(escaped, "unicode_escape").encode("latin-1")

    def numbers(self, dtype: str, count: int) -> Numbers:
        start, left = self.place, count
        while left > _CHUNK and self.place < len(self.content):
            left -= self.content.count(b"\n", self.place, self.place + _CHUNK)
            self.place += _CHUNK
        for _ in range(left):
            self._line()
        return functools.partial(self._parse, start, dtype, count)

    def at(self, place: int) -> RStream:
        return AsciiStream(self.content, place)

    def _many_strings(self) -> re.Pattern[bytes]:
        return self._STRINGS

    def _line(self) -> bytes:
        start, self.place = self.place, self.content.index(b"\n", self.place) + 1
        return self.content[start : self.place].rstrip(b"\r\n")

    def _parse(self, start: int, dtype: str, count: int) -> NDArray[Any]:
        stream, gap = AsciiStream(self.content, start), NA_INTEGER if dtype == "i4" else np.nan
        lines = (stream._line().decode() for _ in range(count))
        numbers = (gap if x == "NA" else float.fromhex(x) if "x" in x else float(x) for x in lines)
        return np.fromiter(numbers, dtype, count)


@functools.cache
def _short_strings(order: str) -> re.Pattern[bytes]:
    lengths = (re.escape(struct.pack(f"{order}i", n)) + b".{%d}" % max(n, 0) for n in range(-1, 256))
    whole, *others = lengths
    if order == ">":  # what all alternatives start with is better matched once
        others = [b"\0\0\0(?:%s)" % b"|".join(each[3:] for each in others)]
    return re.compile(b"(?:....(?:%s)){%d}" % (b"|".join([*others, whole]), _STRINGS_AT_ONCE), re.DOTALL)
