"""A header and its rows of text, found among titles, comments and footnotes.

Rows stay whole strings until they are needed, since a string for each cell would take ten times
the memory of the file.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aby3async._data.lazy import check_cells
from aby3async._data.names import counted, tidy
from aby3async._data.tables.cells import is_number
from aby3async._data.tables.records import SPACE, Record, detect_delimiter, quote, records, split
from aby3async._data.tables.table import Table
from aby3async._data.tables.text import Text
from aby3async._data.tables.vocabulary import names_an_id
from aby3async._errors import InputError

_SAMPLED_ROWS = 20
_SAMPLED_CELLS = 50
_SAMPLED_CHARACTERS = 200_000


@dataclass(repr=False, eq=False)
class TextTable(Table):
    header_line: int
    rows: list[Record]
    delimiter: str
    from_workbook: bool = False
    numbers: NDArray[np.float64] | None = None  # as in `Text`
    may_end_early: bool = False  # whether a row may lack its last cells, as in a typed list of labels

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def header_place(self) -> str:
        return f"{self.source}, {'row' if self.from_workbook else 'line'} {self.header_line}"

    def cells(self, row: int) -> list[str]:
        cells = split(self.rows[row].text, self.delimiter)
        width = len(self.header)
        if len(cells) == width:
            return cells
        if "".join(cells[width:]).strip() or (any(self.header[len(cells) :]) and not self.may_end_early):
            raise InputError(
                f"{self.place(row)} has {counted(len(cells), 'cell')}, but the header on line "
                f"{self.header_line} has {width:,}; look for a stray or lost separator, or a cut-off file"
            )
        return cells[:width] + [""] * (width - len(cells))

    def cell(self, row: int, column: int) -> str:
        cells = split(self.rows[row].text, self.delimiter, needed=column + 1)
        return tidy((cells if column < len(cells) else self.cells(row))[column])

    def _read_column(self, column: int) -> list[str]:
        if self.delimiter == SPACE:
            return super()._read_column(column)
        cells = []
        for row, (_, text) in enumerate(self.rows):
            parts = () if '"' in text else text.split(self.delimiter, column + 1)
            cells.append(tidy(parts[column]) if column < len(parts) else self.cell(row, column))
        return cells

    def place(self, row: int, column: int | None = None) -> str:
        line = f"{self.source}, {'row' if self.from_workbook else 'line'} {self.rows[row].line}"
        return line if column is None else f"{line}, column {column + 1}"


def find_table(text: Text, delimiter: str | None = None) -> TextTable:
    delimiter = delimiter or detect_delimiter(text)
    found = records(text, delimiter)
    if not found:
        raise InputError(f"{text.source} is empty; give a table with a header and at least one row")
    _check_size_early(text.source, found, delimiter)
    sampled = rows_to_sample(found[len(found) // 2], _SAMPLED_ROWS)
    last_rows = [split(record.text, delimiter) for record in found[-sampled:]]
    uncommented = [row for row in last_rows if not row[0].startswith("#")] or last_rows
    full = max(map(_filled, uncommented))
    start = _header_index(found, delimiter, full)
    first = found[start]
    for upper in range(max(start - 2, 0), start + 1):  # either row may pass for the header, or neither
        _refuse_split_header(text, found[upper : upper + 3], delimiter)
    rows, passed_over = _body(found[start + 1 :], first, delimiter, full)
    if not rows:
        raise InputError(
            f"{text.source} has no rows below its header on line {first.line}; "
            "give a table of names and numbers, as CSV, TSV or xlsx"
        )
    notes = list(text.notes)
    if start:
        notes.append(f"passed over {counted(start, 'line')} above the header on line {first.line}")
    if passed_over:
        lines = ", ".join(map(str, passed_over[:6])) + (", ..." if len(passed_over) > 6 else "")
        notes.append(f"passed over comments, footnotes or repeats of the header (line {lines})")
    header = [tidy(cell) for cell in split(first.text, delimiter)]
    header[0] = header[0].removeprefix("#").strip() or header[0]
    if _lacks_corner(header, (split(record.text, delimiter) for record in rows[:sampled])):
        header.insert(0, "")
        notes.append("the header is one cell short, as R writes it, so the first column names the rows")
    check_cells(text.source, len(rows), len(header))
    return TextTable(
        text.source, header, first.line, rows, delimiter, text.from_workbook, text.numbers, notes=notes
    )


def rows_to_sample(typical: Record, most: int) -> int:
    """Fewer of a wide table, where each is slow to split."""
    return min(most, _SAMPLED_CHARACTERS // (len(typical.text) + 1) + 4)


def _check_size_early(source: str, found: Sequence[Record], delimiter: str) -> None:
    """From the middle row, since looking for the header among very long ones is slow."""
    middle = found[len(found) // 2].text
    rows = sum(2 * len(record.text) > len(middle) for record in found) - 1
    check_cells(source, rows, len(split(middle, delimiter)))


def _refuse_split_header(text: Text, top: Sequence[Record], delimiter: str) -> None:
    """Two rows above one of values, each of which names columns that the other does not."""
    if len(top) < 3 or any(record.text.startswith("#") for record in top):
        return
    upper, lower, values = (split(record.text, delimiter) for record in top)
    if not len(upper) == len(lower) == len(values) or _has_number(upper) or _has_number(lower):
        return
    named = {
        (bool(above.strip()), bool(below.strip()))
        for above, below, value in zip(upper[1:], lower[1:], values[1:], strict=True)
        if value.strip()
    }
    if (
        named - {(True, True)} == {(True, False), (False, True)}
        and _filled(upper) > 1
        and _has_number(values)
    ):
        raise InputError(
            f"{text.source}: the header is spread over {'rows' if text.from_workbook else 'lines'} "
            f"{top[0].line} and {top[1].line}; give each column one heading, all in one row"
        )


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, map(str.strip, cells)))


def _has_number(cells: Sequence[str]) -> bool:
    return any(map(is_number, cells[1:][-_SAMPLED_CELLS:]))


def _header_index(found: Sequence[Record], delimiter: str, full: int) -> int:
    """The first record that is about as wide as a row of `full` cells, and is no comment."""
    cells = split(found[0].text, delimiter)
    for index in range(len(found) - 1):
        below = split(found[index + 1].text, delimiter)
        data_below = _has_number(below) and not below[0].startswith("#")
        filled = _filled(cells)
        if delimiter == SPACE and len(cells) > max(full, len(below)):
            is_header = False  # a sentence
        elif cells[0].startswith("#"):
            is_header = data_below and filled >= max(2, full - 1)
        elif filled >= max(2, full - 1) or full == 1:
            is_header = True
        elif full == 2:  # one named column beside unnamed row names
            is_header = not cells[0].strip() or (len(cells) == 1 and data_below)
        else:
            is_header = filled > full / 2 and data_below
        if is_header:
            return index
        cells = below
    return len(found) - 1


def _body(found: list[Record], header: Record, delimiter: str, full: int) -> tuple[list[Record], list[int]]:
    """The rows, and the lines of what is not one."""

    def is_remark(record: Record) -> bool:
        cells = split(record.text, delimiter)
        if record.text.startswith("#"):
            return _filled(cells) <= full / 2 or (len(cells) < full and not _has_number(cells))
        # A lone word may be the id of a row that was cut off, or that has no values.
        lone_sentence = _filled(cells) == 1 and not is_number(cells[0]) and " " in cells[0].strip()
        return full > 1 and lone_sentence

    end = len(found)
    while end and is_remark(found[end - 1]):
        end -= 1
    rows, passed_over = [], []
    for index, record in enumerate(found):
        if index >= end or record.text == header.text or (record.text[0] == "#" and is_remark(record)):
            passed_over.append(record.line)
        else:
            rows.append(record)
    return rows, passed_over


def _lacks_corner(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bool:
    """R's write.table gives the row names no header cell."""
    ends = [(len(row), row[0], row[-1]) for row in rows]
    width = Counter(size for size, _, _ in ends).most_common(1)[0][0]
    if width != len(header) + 1 or not any(last.strip() for size, _, last in ends if size == width):
        return False
    # If the header does name the ids in the first column, the rows have a cell too many.
    return bool(header[0]) and not (names_an_id(header[0]) and not is_number(ends[0][1]))


def table_of_rows(source: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> TextTable:
    """For cells that a file holds in another arrangement."""
    lines = ("\t".join(quote(tidy(cell)) for cell in row) for row in rows)
    return TextTable(source, list(header), 1, [Record(*each) for each in enumerate(lines, 2)], "\t")
