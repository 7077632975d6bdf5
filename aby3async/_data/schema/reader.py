"""The file of a Table Schema, in version 1 or 2 of https://datapackage.org/standard/table-schema/.

A slip in a schema would switch a check off, so whatever looks like one is an error.
"""

import contextlib
import difflib
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from aby3async._data.formats.source import read_bytes
from aby3async._data.names import listed, quoted, repeated, tidy
from aby3async._data.schema.fields import (
    BOUNDS,
    LENGTHS,
    TRUTH_LEVELS,
    Field,
    Gaps,
    Schema,
    Type,
    spelt_number,
)
from aby3async._data.tables.text import decode
from aby3async._errors import InputError

_TYPES: dict[str, Type] = {
    "string": "string",
    "number": "number",
    "integer": "integer",
    "year": "integer",
    "boolean": "boolean",
    "any": "any",
    **dict.fromkeys(("date", "datetime", "time", "yearmonth"), "date"),
    **dict.fromkeys(("duration", "object", "array", "list", "geopoint", "geojson"), "other"),
}
_CONSTRAINTS = ("required", "unique", "enum", "pattern", "jsonSchema", *BOUNDS, *LENGTHS)
_OF_A_FIELD = ("type", "constraints", "missingValues", "categories", "trueValues", "falseValues")
_OF_A_SCHEMA = ("missingValues", "primaryKey", "uniqueKeys", "fieldsMatch")
_MATCHES = ("exact", "equal", "subset", "superset", "partial")
_TRUTHS = {"falseValues": ["false", "False", "FALSE", "0"], "trueValues": ["true", "True", "TRUE", "1"]}

Entry = Mapping[str, Any]


def read_schema(path: str) -> Schema:
    text = "\n".join(decode(path, read_bytes(path), None).lines)
    try:
        return _schema(path, json.loads(text, object_pairs_hook=_each_key_once))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{path} is not JSON{place}; correct it, or start from what `aby3async draft-schema FILE` prints"
        ) from None


def _each_key_once(pairs: list[tuple[str, Any]]) -> Entry:
    if twice := repeated([key for key, _ in pairs]):
        raise InputError(f"one object has {listed(twice)} twice; keep one")
    return dict(pairs)


def _schema(source: str, document: object) -> Schema:
    entries = document.get("fields") if isinstance(document, dict) else None
    if not isinstance(document, dict) or not isinstance(entries, list) or not entries:
        raise InputError(
            "this is no Table Schema, which has a list of 'fields'; `aby3async draft-schema FILE` prints one"
        )
    _refuse_near_misses(document, _OF_A_SCHEMA)
    gaps, fields, unique = _gaps(document, Gaps()), dict[str, Field](), list[tuple[str, ...]]()
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
            raise InputError(f"field {number} must be an object with a 'name'")
        if (name := tidy(entry["name"])) in fields:
            raise InputError(f"there are two fields {quoted(name)}; keep one")
        try:
            fields[name] = _field(name, entry, gaps)
            unique += [(name,)] if _flag(entry.get("constraints", {}), "unique") else []
        except InputError as error:
            raise InputError(f"in the field {quoted(name)}, {error}") from None
    key = _key(document.get("primaryKey", []), "primaryKey", fields)
    unique += [key, *(_key(each, "uniqueKeys", fields) for each in _list(document, "uniqueKeys"))]
    if (match := document.get("fieldsMatch", "partial")) not in _MATCHES:
        raise InputError(f"'fieldsMatch' must be one of {listed(_MATCHES)}")
    return Schema(
        source=source,
        fields=fields | {name: replace(fields[name], required=True) for name in key},
        primary_key=key,
        unique=tuple(dict.fromkeys(filter(None, unique))),
        needs_every_field=match in ("exact", "equal", "subset"),
        admits_other_columns=match in ("subset", "partial"),
        decimal=_decimal(entries),
    )


def _field(name: str, entry: Entry, gaps: Gaps) -> Field:
    if not isinstance(constraints := entry.get("constraints", {}), dict):
        raise InputError("'constraints' must be an object")
    if misplaced := [key for key in entry if key in _CONSTRAINTS]:
        raise InputError(f"{listed(misplaced)} would have no effect; move that into 'constraints'")
    if unknown := [key for key in constraints if key not in _CONSTRAINTS]:
        raise InputError(f"there is no constraint {listed(unknown)}; give one of {listed(_CONSTRAINTS, 12)}")
    _refuse_near_misses(entry, _OF_A_FIELD)
    kind = _type(entry, constraints)
    field = Field(name=name, type=kind, gaps=_gaps(entry, gaps), required=_flag(constraints, "required"))
    if kind in ("date", "other"):  # no analysis takes such a column
        return field
    fitting = tuple(BOUNDS) if field.is_numeric else (*LENGTHS, "pattern") if kind == "string" else ()
    if unfit := [key for key in (*BOUNDS, *LENGTHS, "pattern") if key in constraints and key not in fitting]:
        raise InputError(f"{listed(unfit)} does not go with the type {kind!r}; correct one of them")
    limits = {key: _number(constraints[key], key) for key in (*BOUNDS, *LENGTHS) if key in constraints}
    if limits.get("minimum", -math.inf) > limits.get("maximum", math.inf):
        raise InputError("the minimum is above the maximum; correct one of them")
    return replace(
        field, codes=_codes(field, entry, constraints), limits=limits, pattern=_pattern(constraints)
    )


def _type(entry: Entry, constraints: Entry) -> Type:
    """Where none is given, the constraints may tell."""
    if not isinstance(name := entry.get("type", "any"), str) or name not in _TYPES:
        raise InputError(f"'type' must be one of {listed(list(_TYPES), 7)}")
    if name == "any" and constraints.keys() & BOUNDS.keys():
        return "number"
    if name == "any" and ("categories" in entry or constraints.keys() & {"enum", "pattern", *LENGTHS}):
        return "string"
    return _TYPES[name]


def _codes(field: Field, entry: Entry, constraints: Entry) -> dict[str, str]:
    def spelt(value: object, key: str) -> str:
        return spelt_number(_number(value, key)) if field.is_numeric else _text(value, key)

    if field.type == "boolean":
        pairs = [
            (_text(value, key), level)
            for (key, usual), level in zip(_TRUTHS.items(), TRUTH_LEVELS, strict=True)
            for value in (_list(entry, key) if key in entry else usual)
        ]
    else:
        pairs = []
        for each in _list(entry, "categories"):
            value = spelt(_value(each), "categories")
            label = each.get("label", value) if isinstance(each, dict) else value
            pairs.append((value, _text(label, "categories")))
        if twice := repeated([level for _, level in pairs]):
            raise InputError(f"'categories' has {listed(twice)} twice; keep one")
    codes, enum = dict(pairs), [spelt(value, "enum") for value in _list(constraints, "enum")]
    if twice := repeated([value for value, _ in pairs]) or repeated(enum):
        raise InputError(f"the value {listed(twice)} is listed twice; keep one")
    if "enum" not in constraints:
        return codes
    if not enum:
        raise InputError("'enum' is empty; list the levels, or leave it out")
    if not codes:
        return {value: value for value in enum}
    truths = dict(zip(("false", "true"), TRUTH_LEVELS, strict=True)) if field.type == "boolean" else {}
    if strays := [value for value in enum if value not in truths | codes]:
        raise InputError(f"'enum' has {listed(strays)}, which is not among its {listed(list(codes))}")
    return {value: level for each in enum for value, level in pairs if level == (truths | codes)[each]}


def _gaps(entry: Entry, default: Gaps) -> Gaps:
    """A field's own replace the schema's."""
    if "missingValues" not in entry:
        return default
    words = {_text(_value(each), "missingValues") for each in _list(entry, "missingValues")}
    return Gaps(tuple(sorted(words - {""})))


def _key(names: object, key: str, fields: Mapping[str, Field]) -> tuple[str, ...]:
    found = [_text(name, key) for name in (names if isinstance(names, list) else [names])]
    if strays := [name for name in found if name not in fields]:
        raise InputError(f"{key!r} names {listed(strays)}, which is no field; correct it")
    return tuple(sorted(found))


def _decimal(entries: Sequence[Entry]) -> str:
    """A file has one notation for all its numbers."""
    marks = {"decimalChar": {".": "point", ",": "comma"}, "groupChar": {",": "point", ".": "comma"}}
    found = {mark.get(str(entry.get(key))) for entry in entries for key, mark in marks.items()} - {None}
    if len(found) > 1:
        raise InputError("'decimalChar' and 'groupChar' give two decimal marks; use one for all fields")
    return next(iter(found), None) or "auto"


def _pattern(constraints: Entry) -> str | None:
    if "pattern" not in constraints:
        return None
    try:
        return str(re.compile(constraints["pattern"]).pattern)
    except (re.error, TypeError, OverflowError):
        raise InputError("'pattern' is not a regular expression; correct it") from None


def _refuse_near_misses(entry: Entry, known: Sequence[str]) -> None:
    """The standard admits any other key, so only one that is nearly a known key is taken for a slip."""
    for key in entry:
        if key not in known and (meant := difflib.get_close_matches(key, known, 1, 0.8)):
            raise InputError(f"{quoted(key)} would have no effect; write {meant[0]!r}")


def _list(entry: Entry, key: str) -> list[Any]:
    if not isinstance(found := entry.get(key, []), list):
        raise InputError(f"{key!r} must be a list, in square brackets")
    return found


def _flag(entry: Entry, key: str) -> bool:
    if not isinstance(found := entry.get(key, False), bool):
        raise InputError(f"{key!r} must be true or false, without quotation marks")
    return found


def _value(item: object) -> object:
    return item.get("value") if isinstance(item, dict) else item


def _text(value: object, key: str) -> str:
    if not isinstance(value, str | int | float):
        raise InputError(f"{key!r} must hold texts or numbers")
    return tidy(value) if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def _number(value: object, key: str) -> float:
    """The standard lets a number be written as text."""
    with contextlib.suppress(ValueError, OverflowError):
        if isinstance(value, str | int | float) and type(value) is not bool and math.isfinite(float(value)):
            return float(value)
    raise InputError(f"{key!r} must hold {'numbers' if key in ('enum', 'categories') else 'a number'}")
