"""Dataclasses as JSON, on the wire and in the store. Reading checks every field against its annotation.

An unknown field is an error, so that a party never ignores part of what it was asked. A missing
field takes its default. A message leaves out what is at its default, so an older reader understands it
until it holds something new. A stored record spells everything out.
"""

import dataclasses
import functools
import json
import math
import types
import typing
from typing import Any, Literal, TypeVar

from aby3async._analyses.catalogue import ANALYSES, analysis_named
from aby3async._analyses.contract import Analysis
from aby3async._data.names import quoted
from aby3async._errors import InputError
from aby3async._version import package_version

T = TypeVar("T")


class MalformedError(InputError):
    """A document does not have the expected form."""


class UnknownError(MalformedError):
    """A document holds something that only a newer version could know."""

    def __init__(self, what: str) -> None:
        super().__init__(f"aby3async {package_version()} does not know {what}; upgrade it")
        self.what = what


def to_json(document: object, *, in_full: bool = False, revision: float = math.inf) -> bytes:
    """Padded to a multiple of 8 bytes, so that words can follow it. It lacks fields of a later `revision`."""
    write = functools.partial(_write_fields, in_full=in_full, revision=revision)
    text = json.dumps(document, default=write, allow_nan=False, separators=(",", ":"))
    return (text + " " * (-len(text) % 8)).encode("ascii")


def from_json(kind: type[T], content: bytes | memoryview) -> T:
    return from_document(kind, parse_json(content))


def parse_json(content: bytes | memoryview) -> Any:
    try:
        return json.loads(bytes(content))
    except (ValueError, RecursionError):
        raise MalformedError("the document is not JSON, or is nested too deeply") from None


def from_document(kind: type[T], document: object) -> T:
    return typing.cast(T, _read(kind, document, "the document"))


def _write_fields(value: Any, in_full: bool, revision: float) -> dict[str, object]:
    defaults = {} if in_full else _defaults(value.__class__)
    known = (field for field in dataclasses.fields(value) if field.metadata.get("revision", 0) <= revision)
    held = {field.name: getattr(value, field.name) for field in known}
    fields = {name: item for name, item in held.items() if name not in defaults or defaults[name] != item}
    return {value.name: fields} if isinstance(value, Analysis) else fields


@functools.cache
def _defaults(kind: Any) -> dict[str, object]:
    found = {}
    for field in dataclasses.fields(kind):
        if field.default is not dataclasses.MISSING:
            found[field.name] = field.default
        elif field.default_factory is not dataclasses.MISSING:
            found[field.name] = field.default_factory()
    return found


def _read(kind: Any, value: object, place: str) -> object:
    if kind is float and type(value) is int and abs(value) < 2**63:
        return float(value)
    if kind is type(value) and _in_range(value):
        return value
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal and value in arguments:
        return arguments[arguments.index(value)]
    if origin is Literal and isinstance(value, str):
        raise UnknownError(f"{quoted(value)} as {place}")
    if origin in (types.UnionType, typing.Union):
        return _read_any(arguments, value, place)
    if origin is tuple and isinstance(value, list):
        if arguments == (str, ...) and set(map(type, value)) <= {str}:  # may be a million names
            return tuple(value)
        kinds = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        if len(kinds) == len(value):
            return tuple(_read(each, item, place) for each, item in zip(kinds, value, strict=True))
    if origin is dict and isinstance(value, dict):
        return {key: _read(arguments[1], item, place) for key, item in value.items()}
    if kind is Analysis and isinstance(value, dict) and len(value) == 1:
        [(name, options)] = value.items()
        if name not in ANALYSES:
            raise UnknownError(f"the analysis {quoted(f'run-{name}')}")
        return _read(analysis_named(name), options, place)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(value, dict):
        return _read_fields(kind, value, place)
    raise MalformedError(f"{place} has the wrong type, or is out of range")


def _in_range(value: object) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return not isinstance(value, int) or 0 <= value < 2**63  # every integer here counts something


def _read_any(kinds: tuple[Any, ...], value: object, place: str) -> object:
    errors = []
    for kind in kinds:
        try:
            return _read(kind, value, place)
        except MalformedError as error:
            errors.append(error)
    raise next((error for error in errors if isinstance(error, UnknownError)), errors[0])


def _read_fields(kind: Any, value: dict[str, object], place: str) -> object:
    annotations = _annotations(kind)
    for name in value:
        if name not in annotations:
            raise UnknownError(f"the option {quoted(name)}")
    for name in annotations:
        if name not in value and name not in _defaults(kind):
            raise MalformedError(f"{place} lacks the field {name!r}")
    return kind(**{name: _read(annotations[name], item, repr(name)) for name, item in value.items()})


@functools.cache
def _annotations(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}
