"""The objects in an RDS or RData file (R Internals, "Serialization Formats"). No code in it is run.

A workspace may hold anything beside its tables, so every type is passed over correctly, and only vectors
and lists are kept. A vector is expanded when it is asked for, once its length has been checked.
"""

import contextlib
import gc
import re
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aby3async._data.formats.r_stream import NA_INTEGER, AsciiStream, BinaryStream, RStream
from aby3async._data.lazy import check_cells
from aby3async._errors import InputError

MAX_OBJECTS = 2_000_000
_DEEPEST = 100_000

WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_FORM = re.compile(rb"([XAB])\r?\n")
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_LATIN1, _UTF8 = 1 << 14, 1 << 15


class Type:
    """R's numbers for them. An enum is slower to look up."""

    SYMBOL = 1
    PAIRS = 2
    ENVIRONMENT = 4
    CALL = 6
    STRING = 9
    LOGICAL = 10
    INTEGER = 13
    REAL = 14
    COMPLEX = 15
    CHARACTER = 16
    LIST = 19
    EXPRESSION = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    ALTREP = 238
    REPEATED_CODE = 243
    CODE_TO_REPEAT = 244
    NULL = 254
    REFERENCE = 255


_LINKED = {Type.PAIRS, Type.CALL, 3, 5, 17}  # also closures, promises and `...`
_PRIMITIVES = {7, 8}
_CONSTANTS = {Type.NULL, 241, 242, 250, 251, 252, 253}  # also R's own environments, and absent arguments
_BY_NAME = {247, 248, 249}  # packages and namespaces
_CODE_WITH_ATTRIBUTES = {239, 240}
_CODE = {Type.PAIRS, Type.CALL, Type.REPEATED_CODE, Type.CODE_TO_REPEAT, *_CODE_WITH_ATTRIBUTES}
_NUMBERS: dict[int, tuple[str, int]] = {
    Type.LOGICAL: ("i4", 1),
    Type.INTEGER: ("i4", 1),
    Type.REAL: ("f8", 1),
    Type.COMPLEX: ("f8", 2),
    Type.RAW: ("u1", 1),
}


@dataclass(slots=True, repr=False, eq=False)
class RObject:
    """`expand` gives a vector's `length` values: an array, or texts with None for NA."""

    type: int
    length: int = 0
    expand: Callable[[], Any] = list
    name: str = ""  # of a symbol
    items: Sequence["RObject"] = ()
    tags: Sequence[str] = ()  # of the items of a list of pairs
    pairs_of_attributes: "RObject | None" = None

    @property
    def tagged(self) -> dict[str, "RObject"]:
        return dict(zip(self.tags, self.items, strict=False))

    @property
    def attributes(self) -> dict[str, "RObject"]:
        return self.pairs_of_attributes.tagged if self.pairs_of_attributes else {}


NULL = RObject(Type.NULL)

_Reading = Generator["_Reading", RObject, RObject]
"""Yields each reading that it needs, and is sent its result. A formula can nest too deeply for calls."""


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The objects form no cycles, and looking for some would nearly double the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collecting()
def read_objects(source: str, content: bytes) -> RObject:
    """The one object of an RDS file. Those of a workspace are `tagged` in it."""
    waiting = [_Reader(source, content).read()]
    result: Any = None
    while waiting:
        if len(waiting) > _DEEPEST:
            raise ValueError("R's own stack would not hold this")
        try:
            waiting.append(waiting[-1].send(result))
            result = None
        except StopIteration as finished:
            waiting.pop()
            result = finished.value
    assert isinstance(result, RObject)
    return result


class _Reader:
    def __init__(self, source: str, content: bytes) -> None:
        workspace = WORKSPACE.match(content)
        if not (form := _FORM.match(content, workspace.end() if workspace else 0)):
            raise EOFError
        self._stream: RStream = (
            AsciiStream(content, form.end())
            if form[1] == b"A"
            else BinaryStream(content, form.end(), ">" if form[1] == b"X" else "<")
        )
        version, _, _ = (self._stream.integer() for _ in range(3))
        native = self._stream.characters(self._stream.integer()).decode() if version == 3 else "utf-8"
        self._source, self._encoding, self._count = source, native, 0
        self._references: list[RObject] = []

    def read(self, flags: int | None = None) -> _Reading:
        stream = self._stream
        flags = stream.integer() if flags is None else flags
        kind = flags & 0xFF
        self._count += 1
        if self._count > MAX_OBJECTS:
            raise self._too_many()
        if kind == Type.REFERENCE:
            return self._references[(flags >> 8 or stream.integer()) - 1]
        if kind in _CONSTANTS:
            return NULL
        if kind in _LINKED:
            return (yield from self._linked(flags))
        found = RObject(kind)
        if kind in _NUMBERS:
            found.length, (dtype, parts) = self._length(), _NUMBERS[kind]
            found.expand = stream.numbers(dtype, found.length * parts)
        elif kind == Type.CHARACTER:
            found.length = self._length()
            found.expand = self._texts(found.length)
        elif kind in (Type.LIST, Type.EXPRESSION):
            found.length = self._length()
            if self._count + found.length > MAX_OBJECTS:
                raise self._too_many()
            found.items = items = []
            for _ in range(found.length):
                items.append((yield self.read()))
        elif kind == Type.SYMBOL:
            found.name = self._text(*stream.string()) or ""
            self._references.append(found)
        elif kind == Type.ALTREP:
            about, state, attributes = (yield self.read()), (yield self.read()), (yield self.read())
            found = _from_compact_form(about.items[0].name, state)
            found.pairs_of_attributes = attributes
            return found
        else:
            yield from self._pass_over(found)
        if flags & _HAS_ATTRIBUTES:
            found.pairs_of_attributes = yield self.read()
        return found

    def _linked(self, flags: int) -> _Reading:
        kind, items, tags = flags & 0xFF, [], []
        while flags & 0xFF in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                yield self.read()
            tags.append((yield self.read()).name if flags & _HAS_TAG else "")
            items.append((yield self.read()))
            flags = self._stream.integer()
        if flags != Type.NULL:
            yield self.read(flags)
        return RObject(kind, items=items, tags=tags)

    def _pass_over(self, found: RObject) -> _Reading:
        stream, kind, parts = self._stream, found.type, 0
        if kind in (Type.ENVIRONMENT, Type.POINTER, Type.WEAK_REFERENCE, *_BY_NAME):
            self._references.append(found)
        if kind == Type.ENVIRONMENT:
            stream.integer()  # whether it is locked
            parts = 4  # its parent, its variables as a list and as a table, and its attributes
        elif kind == Type.POINTER:
            parts = 2
        elif kind in _BY_NAME:
            stream.integer()
            stream.skip_strings(self._length())
        elif kind in _PRIMITIVES or kind == Type.STRING:
            if (length := stream.integer()) >= 0:
                stream.characters(length)
        elif kind == Type.BYTECODE:
            stream.integer()  # how many pieces of code are repeated
            yield self._bytecode()
        elif kind not in (Type.S4, Type.WEAK_REFERENCE):
            raise ValueError("R has no such type")
        for _ in range(parts):
            yield self.read()
        return NULL

    def _bytecode(self) -> _Reading:
        """Its instructions, and then its constants, each after its type."""
        yield self.read()
        for _ in range(self._length()):
            kind = self._stream.integer()
            yield self._bytecode() if kind == Type.BYTECODE else self._code(kind)
        return NULL

    def _code(self, kind: int) -> _Reading:
        stream = self._stream
        while kind in _CODE:
            if kind == Type.REPEATED_CODE:
                stream.integer()
                return NULL
            if kind == Type.CODE_TO_REPEAT:
                _, kind = stream.integer(), stream.integer()
            if kind in _CODE_WITH_ATTRIBUTES:
                yield self.read()
            yield self.read()  # the tag
            yield self._code(stream.integer())
            kind = stream.integer()
        return (yield self.read())

    def _length(self) -> int:
        if (length := self._stream.integer()) == -1:
            length = self._stream.integer() << 32 | self._stream.integer() & 0xFFFFFFFF
        if length < 0:
            raise ValueError("no length")
        return length

    def _texts(self, count: int) -> Callable[[], list[str | None]]:
        start = self._stream.place
        self._stream.skip_strings(count)

        def expand() -> list[str | None]:
            stream = self._stream.at(start)
            return [self._text(*stream.string()) for _ in range(count)]

        return expand

    def _text(self, flags: int, content: bytes | None) -> str | None:
        if content is None or content.isascii():
            return None if content is None else content.decode()
        return content.decode(
            "cp1252" if flags & _LATIN1 else "utf-8" if flags & _UTF8 else self._encoding, "replace"
        )

    def _too_many(self) -> InputError:
        return InputError(
            f"{self._source} is over the limit of {MAX_OBJECTS:,} objects, counting those in lists and "
            "functions; in R, use saveRDS on the table alone, as a matrix if it is this wide"
        )


def values_of(source: str, vector: RObject) -> Any:
    """Of a column or an attribute. A few bytes can stand for 1:2e9."""
    check_cells(source, vector.length, 1)
    return vector.expand()


def _from_compact_form(form: str, state: RObject) -> RObject:
    """Base R has these three. A vector in a package's own form is of no type that a table can hold."""
    if form in ("compact_intseq", "compact_realseq") and state.length == 3:
        length, first, step = state.expand().tolist()
        return RObject(Type.REAL, int(length), lambda: first + step * np.arange(length))
    if form.startswith("wrap_"):
        inner = state.items[0]
        return RObject(inner.type, inner.length, inner.expand, items=inner.items)
    if form == "deferred_string":
        inner = state.items[0]
        gap = NA_INTEGER if inner.type == Type.INTEGER else None
        return RObject(
            Type.CHARACTER,
            inner.length,
            lambda: [None if x != x or x == gap else f"{x:.15g}" for x in inner.expand().tolist()],
        )
    return RObject(Type.ALTREP)
