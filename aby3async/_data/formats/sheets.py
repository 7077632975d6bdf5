"""The cells of an xlsx workbook, streamed from its XML (ECMA-376, part 1, section 18).

Time and memory follow the cells that hold something. Libraries that build a sheet's whole rectangle
take gigabytes for one stray cell, and give a formula without a saved value as an empty cell.
"""

import functools
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import NamedTuple
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string, get_column_letter, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from aby3async._data.names import tidy
from aby3async._errors import InputError

MAX_ROWS = 1_048_576  # Excel's own
MAX_STYLE_ELEMENTS = 1_500_000  # Excel itself holds at most 65,490 cell formats

_MAX_COLUMNS = 16_384
_CHUNK = 1 << 16
_LONGEST_TAG = 1 << 23
# The built-in formats of dates and times in Chinese, Japanese and Korean, and in Thai (section 18.8.30).
_ASIAN_DATES = (*range(27, 37), *range(50, 59), *range(71, 82))
_ROW_END = re.compile(rb"row>(?:(?<=</row>)|(?<=:row>))")
_column_number = functools.cache(column_index_from_string)

Attributes = dict[str, str]


class Sheet(NamedTuple):
    title: str
    member: str
    visible: bool


class Cell(NamedTuple):
    """Rows and columns count from 1. The value is None for a formula that was never calculated."""

    row: int
    column: int
    value: float | str | None


class Merge(NamedTuple):
    """Rows and columns count from 0."""

    rows: range
    columns: range

    @property
    def first(self) -> tuple[int, int]:
        return self.rows.start, self.columns.start

    @property
    def area(self) -> tuple[slice, slice]:
        return slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)


def cell_name(row: int, column: int) -> str:
    return f"{get_column_letter(column)}{row}"


class Book:
    def __init__(self, source: str, archive: zipfile.ZipFile) -> None:
        self._source, self._archive = source, archive
        (main,) = (member for kind, member in self._relations("").values() if kind == "officeDocument")
        relations = self._relations(main)
        self._parts = dict(relations.values())
        self._epoch = WINDOWS_EPOCH
        self.sheets: list[Sheet] = []
        for tag, attributes in self._elements(main):
            if tag == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                self._epoch = MAC_EPOCH
            elif tag == "sheet":
                kind, member = relations[next(v for key, v in attributes.items() if key.endswith(":id"))]
                if kind == "worksheet":
                    visible = attributes.get("state", "visible") == "visible"
                    self.sheets.append(Sheet(attributes["name"], member, visible))
        self._strings = self._shared_strings()
        self._date_styles = self._find_date_styles()

    def check_rows(self, sheet: Sheet) -> None:
        """Counting them takes a small part of the time that parsing them does."""
        rows = 0
        with self._archive.open(sheet.member) as stream:
            while rows <= MAX_ROWS and (chunk := stream.read(_LONGEST_TAG)):
                rows += len(_ROW_END.findall(chunk))
        if rows > MAX_ROWS:
            raise self._too_many_rows()

    def cells(self, sheet: Sheet, merges: set[Merge] | None = None) -> Iterator[Cell]:
        """Those that hold anything, in the file's order. The merged ranges follow, and go into `merges`."""
        found: list[Cell] = []
        text = _RichText()
        row = column = 0
        current: Attributes = {}
        has_formula = has_value = False

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal row, column, current, has_formula, has_value
            if tag == "c":
                place = attributes.get("r")
                column = _column_number(place.rstrip("0123456789")) if place else column + 1
                current, has_formula, has_value = attributes, False, False
            elif tag == "row":
                row, column = int(float(attributes.get("r", row + 1))), 0
            elif tag == "f":
                has_formula = True
            elif tag == "mergeCell" and merges is not None:
                merges.add(_merge(attributes["ref"]))
            else:
                has_value = has_value or tag in ("v", "is")
                text.start(tag)

        def end(tag: str) -> None:
            if tag != "c":
                text.end(tag)
            elif content := text.take():
                if (value := self._value(content, current)) != "":
                    found.append(Cell(row, column, value))
            elif has_formula and not (has_value and current.get("t") in ("str", "inlineStr")):
                found.append(Cell(row, column, None))  # as opposed to one that gave an empty text

        for _ in self._parse(sheet.member, start, end, text.add):
            if not all(0 < cell.row <= MAX_ROWS for cell in found):
                raise self._too_many_rows()
            yield from found
            found.clear()

    def _too_many_rows(self) -> InputError:
        return InputError(
            f"{self._source} is damaged: it has a row outside Excel's {MAX_ROWS:,}; save it again, or as CSV"
        )

    def _value(self, content: str, attributes: Attributes) -> float | str:
        match attributes.get("t", "n"):
            case "n" if attributes.get("s", "0") in self._date_styles:
                try:
                    return str(from_excel(float(content), self._epoch)).removesuffix(" 00:00:00")
                except (OverflowError, ValueError):
                    return "#VALUE!"
            case "n":
                return float(content)
            case "s":
                return self._strings[int(content)]
            case "b":
                return "TRUE" if content.strip() in ("1", "true") else "FALSE"
            case _:
                return tidy(content)

    def _shared_strings(self) -> list[str]:
        strings: list[str] = []
        text = _RichText()

        def end(tag: str) -> None:
            if tag == "si":
                strings.append(tidy(text.take()))
            text.end(tag)

        if member := self._parts.get("sharedStrings"):
            for _ in self._parse(member, lambda tag, _: text.start(tag), end, text.add):
                pass
        return strings

    def _find_date_styles(self) -> set[str]:
        """A date is a number whose style says so, and nothing else of the styles matters."""
        if (member := self._parts.get("styles")) is None:
            return set()
        is_date = {str(number): is_date_format(code) for number, code in BUILTIN_FORMATS.items()}
        is_date |= dict.fromkeys(map(str, _ASIAN_DATES), True)
        dates: set[str] = set()
        index = None
        for count, (tag, attributes) in enumerate(self._elements(member)):
            if count == MAX_STYLE_ELEMENTS:
                raise InputError(
                    f"{self._source} has far more styles than Excel allows; copy its values into a new "
                    "workbook, or save it as CSV"
                )
            if tag == "dxfs" or (tag == "cellStyles" and index is not None):
                break
            if tag == "numFmt":
                is_date[attributes["numFmtId"]] = is_date_format(attributes["formatCode"])
            elif tag in ("cellXfs", "cellStyleXfs"):
                index = 0 if tag == "cellXfs" else None
            elif tag == "xf" and index is not None:
                if is_date.get(attributes.get("numFmtId", "0")):
                    dates.add(str(index))
                index += 1
        return dates

    def _relations(self, member: str) -> dict[str, tuple[str, str]]:
        """The kind and the archive's member of each part that this one refers to."""
        folder, name = posixpath.split(member)
        return {
            attributes["Id"]: (
                posixpath.basename(attributes["Type"]),
                posixpath.normpath(posixpath.join(folder, attributes["Target"])).lstrip("/"),
            )
            for tag, attributes in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship"
        }

    def _elements(self, member: str) -> Iterator[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []
        for _ in self._parse(member, lambda tag, attributes: found.append((tag, attributes))):
            yield from found
            found.clear()

    def _parse(
        self,
        member: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        characters: Callable[[str], None] | None = None,
    ) -> Iterator[None]:
        """Pauses after each chunk. Tags come without the prefix that some programs give them."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
        if end is not None:
            parser.EndElementHandler = lambda tag: end(tag.rpartition(":")[2])
        parser.CharacterDataHandler = characters
        with self._archive.open(member) as stream:
            while chunk := stream.read(_CHUNK):
                parser.Parse(chunk)
                if stream.tell() - parser.CurrentByteIndex > _LONGEST_TAG:
                    raise ValueError("expat would parse this one tag anew for each chunk")
                yield
        parser.Parse(b"", True)
        yield


class _RichText:
    """Gathers a value, or the runs of a text without its phonetic guide."""

    def __init__(self) -> None:
        self._pieces: list[str] = []
        self._inside = self._phonetic = False

    def start(self, tag: str) -> None:
        self._phonetic = self._phonetic or tag == "rPh"
        self._inside = tag in ("v", "t") and not self._phonetic

    def end(self, tag: str) -> None:
        self._inside = False
        self._phonetic = self._phonetic and tag != "rPh"

    def add(self, piece: str) -> None:
        if self._inside:
            self._pieces.append(piece)

    def take(self) -> str:
        text = "".join(self._pieces)
        self._pieces.clear()
        return text


def _merge(reference: str) -> Merge:
    """One such as A:A has whole columns, and 1:1 whole rows."""
    left, top, right, bottom = range_boundaries(reference)
    return Merge(range((top or 1) - 1, bottom or MAX_ROWS), range((left or 1) - 1, right or _MAX_COLUMNS))


def _refuse_doctype(*_: object) -> None:
    raise ValueError("a workbook declares no entities, and they can expand without bound")
