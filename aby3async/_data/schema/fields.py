"""What a schema says of a column, and the reading of one cell by it. docs/owner/schema.md has the rules."""

import hashlib
import json
import math
import operator
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from aby3async._data.names import listed, quoted, without_point_zero
from aby3async._data.tables.cells import Notation, is_number

Type = Literal["number", "integer", "boolean", "string", "date", "other", "any"]
Reading = tuple[str, float | None]
"""A cell and its number, which is NaN for a gap and None for text."""

GAP: Reading = "", math.nan
TRUTH_LEVELS = "FALSE", "TRUE"
BOUNDS = {
    "minimum": (operator.ge, "below"),
    "maximum": (operator.le, "above"),
    "exclusiveMinimum": (operator.gt, "not above"),
    "exclusiveMaximum": (operator.lt, "not below"),
}
LENGTHS = {"minLength": operator.ge, "maxLength": operator.le}

_IF_MISSING = "correct it or, if it stands for a gap, add it to the schema's missingValues"


class CellError(Exception):
    """Says what is wrong and how to mend it. The caller knows the place."""


@dataclass(frozen=True)
class Gaps:
    """The spellings of a gap, besides an empty cell."""

    exact: tuple[str, ...] = ()
    in_any_case: tuple[str, ...] = ()

    @cached_property
    def numbers(self) -> list[float]:
        parsed = map(Notation("point").parse, (*self.exact, *self.in_any_case))
        return [number for number in parsed if number is not None and not math.isnan(number)]

    def hold(self, cell: str, number: float | None) -> bool:
        spelt = without_point_zero(cell)
        if not cell or cell in self.exact or spelt in self.exact or number in self.numbers:
            return True
        return any(spelt.casefold() == word.casefold() for word in self.in_any_case)


@dataclass(frozen=True, kw_only=True)
class Field:
    name: str = ""
    type: Type = "any"
    gaps: Gaps = Gaps()
    required: bool = False
    codes: Mapping[str, str] = field(default_factory=dict)
    """The level that each permitted value stands for, in the order of the levels."""
    limits: Mapping[str, float] = field(default_factory=dict)
    """By their keys in `BOUNDS` or `LENGTHS`."""
    pattern: str | None = None

    @cached_property
    def levels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.codes.values()))

    @property
    def is_numeric(self) -> bool:
        return self.type in ("number", "integer")

    @property
    def is_bounded(self) -> bool:
        """Whether it leaves no room for a code such as 999 or −9 that nobody has thought of."""
        sides = {BOUNDS[key][1] in ("below", "not above") for key in self.limits if key in BOUNDS}
        return bool(self.codes) or len(sides) == 2

    def read(self, cell: str, number: float | None) -> Reading:
        """`number` is what the cell spells, if it spells one."""
        is_nan = self.is_numeric and cell.casefold() == "nan"
        if is_nan or self.gaps.hold(cell, None if self.type == "string" else number):
            if self.required:
                raise CellError("the value is missing, and the schema requires it; fill it in")
            return GAP
        if number is not None and math.isnan(number):  # one of the usual words, which is not stated
            number = None
        if self.is_numeric and not (number is None and self.codes):
            self._check_number(cell, number)
            cell = spelt_number(number) if self.codes and number is not None else cell
        elif self.type == "string":
            self._check_text(cell)
        if self.codes:
            cell = self._level(cell)
        if self.type == "boolean":
            return cell, float(TRUTH_LEVELS.index(cell))
        return cell, number if self.is_numeric or self.type == "any" else None

    def passes(self, numbers: NDArray[np.float64]) -> NDArray[np.bool_]:
        """The cells that `read` would leave as they are, found without their text."""
        if not self.is_numeric and self.type != "any":
            return np.zeros(len(numbers), np.bool_)
        passes = ~np.isnan(numbers) & ~np.isin(numbers, self.gaps.numbers)
        for key, limit in self.limits.items():
            passes &= BOUNDS[key][0](numbers, limit)
        if self.type == "integer":
            passes &= np.floor(numbers) == numbers
        if self.codes:
            passes &= np.isin(numbers, list(map(float, self.codes)))
        return np.asarray(passes)

    def _check_number(self, cell: str, number: float | None) -> None:
        if number is None:
            has_digit = any(map(str.isdigit, cell))  # then it may be a measurement, as <0.1 is
            what = "the cell" if has_digit else quoted(cell)
            remedy = "check --decimal" if is_number(cell) else _IF_MISSING
            raise CellError(f"{what} is not a number, as the schema says it must be; {remedy}")
        if self.type == "integer" and not number.is_integer():
            raise CellError("the value is not whole; correct it, or make the schema's type 'number'")
        for key, limit in self.limits.items():
            within, beyond = BOUNDS[key]
            if not within(number, limit):
                bound = f"the schema's {key} of {spelt_number(limit)}"
                raise CellError(f"the value is {beyond} {bound}; {_IF_MISSING}")

    def _check_text(self, cell: str) -> None:
        broken = [key for key, limit in self.limits.items() if not LENGTHS[key](len(cell), limit)]
        if self.pattern is not None and not re.fullmatch(self.pattern, cell):
            broken.append("pattern")
        if broken:
            raise CellError(f"the text does not fit the schema's {broken[0]}; {_IF_MISSING}")

    def _level(self, cell: str) -> str:
        """A file with value labels gives the level itself."""
        for spelt in (cell, without_point_zero(cell)):
            if spelt in self.codes:
                return self.codes[spelt]
        if cell in self.levels:
            return cell
        what = "the value" if is_number(cell) else quoted(cell)
        raise CellError(f"{what} is not among the schema's {listed(list(self.codes), 12)}; {_IF_MISSING}")


@dataclass(frozen=True, kw_only=True)
class Schema:
    source: str
    fields: Mapping[str, Field]
    primary_key: tuple[str, ...] = ()
    unique: tuple[tuple[str, ...], ...] = ()
    """No two rows may agree in all the fields of one of these."""
    needs_every_field: bool = False
    admits_other_columns: bool = True
    decimal: str = "auto"
    """As `--decimal`."""

    @cached_property
    def digest(self) -> str:
        """Of what it means for the values. Layout, descriptions and the order of the fields do not count."""
        meaning = {
            name: asdict(each) | {"codes": list(each.codes.items())} for name, each in self.fields.items()
        }
        return hashlib.sha256(json.dumps([meaning, sorted(self.unique)], sort_keys=True).encode()).hexdigest()


def spelt_number(number: float) -> str:
    return repr(number).removesuffix(".0")
