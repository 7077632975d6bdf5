"""What a cell means: a number, a missing value, or text."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

_PROGRAMS_WORDS = ("", "na", "n/a", "n.a.", "#n/a", "#na", "#null!", "<na>", "nan", "null", "none", "missing")
_SIGNS = (".", "?", "-", "--", "'--", "–", "—")
# As GDC writes them, and in brackets as TCGA does.
_REGISTRY_WORDS = ("unknown", "not reported", "not available", "not applicable", "not allowed to collect")
_TCGA_WORDS = (*_REGISTRY_WORDS, "not evaluated", "discrepancy", "pending")
MISSING = frozenset((*_PROGRAMS_WORDS, *_SIGNS, *_REGISTRY_WORDS, *(f"[{word}]" for word in _TCGA_WORDS)))
# These may be an answer in their own right, as `Unknown` is among smokers.
_ANSWERS = frozenset(("missing", *_TCGA_WORDS, *(f"[{word}]" for word in _TCGA_WORDS)))

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, '’])\d{3}(\1\d{3})*(\.\d*)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
SWAP_MARKS = str.maketrans(".,", ",.")
_AS_ASCII = str.maketrans("−０１２３４５６７８９．－", "-0123456789.-", "\u200b")
_BAND = re.compile(r"([<>]=?|=[<>]|[≤≥])? ?(\d+(?:[.,]\d+)?)( ?[-–] ?<?\d+([.,]\d+)?|\+)? ?%?")
_UNITS = "-%<>=≤≥~$€£'*() "
_STARTS_A_NUMBER = "0123456789+-.,iI"
_LONGEST_NUMBER = 400


@dataclass(frozen=True)
class Notation:
    """How a file writes numbers.

    `mark` is "point", "comma", or None where nothing in the file tells 1,234 from 1.234. Only a
    mark that the user `stated` lets the other mark, seen once, be a thousands separator.
    """

    mark: str | None
    stated: bool = False
    assumed: bool = False  # every number with a point could also be in thousands
    typed: bool = False  # the format tells numbers from text, so no text spells a number

    def parse(self, cell: str) -> float | None:
        """The number, NaN for a missing value, or None for text."""
        cell = _plain(cell)
        if cell.casefold() in MISSING:
            return math.nan
        if self.typed or cell[0] not in _STARTS_A_NUMBER:
            return None
        if _EITHER_WAY.fullmatch(cell) and not self.stated and self.mark != _mark_in(cell):
            return None
        return _number(cell.translate(SWAP_MARKS) if self.mark == "comma" else cell)

    def complaint(self, cell: str) -> str | None:
        """Why a number in another notation was not read. None if the cell is no number at all."""
        if self.typed:
            return None
        cell = _plain(cell)
        if _EITHER_WAY.fullmatch(cell):
            return (
                f"the {_mark_in(cell)} in this number may be a decimal mark or a thousands separator; "
                "give --decimal point or --decimal comma"
            )
        if is_number(cell):
            return (
                f"this number is not written with a decimal {self.mark or 'point'}, as the others are; "
                "correct it, or give --decimal"
            )
        if is_number(cell.strip(_UNITS)):
            return "this number has a unit or a qualifier; write the bare number, or leave it out with --drop"
        return None


def detect_notation(cells: Iterable[str], delimiter: str) -> Notation:
    """Follow the cells that can be read in one way only."""
    votes = {"point": 0, "comma": 0}
    doubtful = set()
    for cell in map(_plain, cells):
        if _EITHER_WAY.fullmatch(cell):
            doubtful.add(_mark_in(cell))
        elif "." in cell or "," in cell:
            votes["point"] += _number(cell) is not None
            votes["comma"] += _number(cell.translate(SWAP_MARKS)) is not None
    if votes["comma"] != votes["point"]:
        return Notation(max(votes, key=votes.__getitem__))
    # Semicolons come from places where 1.234 is usually over a thousand.
    if "comma" in doubtful or (doubtful and delimiter == ";"):
        return Notation(None)
    return Notation("point", assumed=bool(doubtful))


def is_missing(cell: str) -> bool:
    return _plain(cell).casefold() in MISSING


def may_be_an_answer(cell: str) -> bool:
    """Of the words that `is_missing`."""
    return _plain(cell).casefold() in _ANSWERS


def is_band(cell: str) -> bool:
    """Such as `<65`, `65+` and `10-20%`, but not one number with a unit."""
    band = _BAND.fullmatch(_plain(cell))
    return band is not None and bool(band[1] or band[3])


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    cell = _plain(cell)
    return _number(cell) is not None or _number(cell.translate(SWAP_MARKS)) is not None


def _plain(cell: str) -> str:
    return " ".join((cell if cell.isascii() else cell.translate(_AS_ASCII)).split())


def _mark_in(cell: str) -> str:
    return "comma" if "," in cell else "point"


def _number(cell: str) -> float | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    if _NUMBER.fullmatch(cell):
        return float(cell)
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped[1], ""))
    return None
