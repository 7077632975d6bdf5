"""One sheet of an xlsx workbook, as lines in which to find its table, beside its typed numbers."""

import io
import math
import zipfile
from array import array
from collections import Counter
from itertools import takewhile

import numpy as np

from aby3async._data.formats.merges import SheetCells, unmerge
from aby3async._data.formats.sheets import Book, Merge, Sheet, cell_name
from aby3async._data.formats.source import check_size
from aby3async._data.lazy import check_cells
from aby3async._data.names import listed, locate, quoted
from aby3async._data.tables.text import Text
from aby3async._errors import InputError

_ROWS_TO_PEEK = 200
_SMALL_EXTENT = 2_000_000
_MOST_BLANKS_A_CELL = 20
_OTHER_ARCHIVES = {
    "xl/workbook.bin": "a binary Excel workbook (xlsb); save it as xlsx or CSV",
    "content.xml": "an OpenDocument file; save its table as xlsx or CSV",
    "word/document.xml": "a Word document; save its table as xlsx or CSV",
    "Index/Document.iwa": "an Apple Numbers file; export it as xlsx or CSV",
    ".npy": "a NumPy archive; save its table as CSV or Parquet",
}


def read_workbook(source: str, content: bytes, sheet_name: str | None) -> Text:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _refuse_other_archives(source, archive.namelist())
            check_size(source, sum(member.file_size for member in archive.infolist()))
            book = Book(source, archive)
            sheet = _choose_sheet(source, book, sheet_name)
            text = _text(source, book, sheet)
    except (InputError, MemoryError):
        raise
    except Exception:  # the zip and XML readers raise many kinds
        raise InputError(
            f"{source} is a zip archive but no readable workbook; unpack it, or save it as xlsx or CSV"
        ) from None
    if len(book.sheets) > 1:
        text.notes.append(f"read sheet {quoted(sheet.title)}")
    return text


def _refuse_other_archives(source: str, members: list[str]) -> None:
    for ending, words in _OTHER_ARCHIVES.items():
        if any(member.endswith(ending) for member in members) and "xl/workbook.xml" not in members:
            raise InputError(f"{source} is {words}")


def _choose_sheet(source: str, book: Book, name: str | None) -> Sheet:
    titles = [sheet.title for sheet in book.sheets]
    if name is not None:
        (index,) = locate([name], titles)
        if index is None:
            raise InputError(f"{source} has no sheet {quoted(name)}; choose one of {listed(titles)}")
        return book.sheets[index]
    if len(book.sheets) == 1:
        return book.sheets[0]
    tables = [sheet for sheet in book.sheets if sheet.visible and _holds_table(book, sheet)]
    if len(tables) > 1:
        raise InputError(
            f"{source} has tables on several sheets ({listed([sheet.title for sheet in tables])}); "
            "choose one with --sheet, or with --labels-sheet for labels"
        )
    return (tables or book.sheets)[0]


def _holds_table(book: Book, sheet: Sheet) -> bool:
    """Two of its first rows have two cells or more."""
    filled: Counter[int] = Counter()
    wide = 0
    for cell in takewhile(lambda cell: cell.row <= _ROWS_TO_PEEK, book.cells(sheet)):
        filled[cell.row] += 1
        wide += filled[cell.row] == 2
        if wide == 2:
            return True
    return False


def _text(source: str, book: Book, sheet: Sheet) -> Text:
    rows, columns, numbers = array("i"), array("i"), array("d")
    texts: dict[int, dict[int, str]] = {}
    characters = 0
    merges: set[Merge] = set()
    book.check_rows(sheet)
    for row, column, value in book.cells(sheet, merges):
        if value is None:
            raise InputError(
                f"{source}, cell {cell_name(row, column)} is a formula with no saved value; open the "
                "workbook in a spreadsheet, recalculate it and save it"
            )
        rows.append(row - 1)
        columns.append(column - 1)
        if isinstance(value, str):
            characters += len(value)  # many cells can share one long text
            check_size(source, characters)
            texts.setdefault(row - 1, {})[column - 1] = value
            value = math.nan
        numbers.append(value)
    if not numbers:
        return Text(source, [], from_workbook=True)
    table = np.full(_extent(source, np.asarray(rows), np.asarray(columns)), np.nan)
    table[rows, columns] = numbers
    notes = []
    if merges:
        header = unmerge(SheetCells(table, texts), sorted(merges, key=lambda merge: merge.first))
        check_size(source, sum(len(text) for row in texts.values() for text in row.values()))
        if len(header) > 1:
            notes.append(f"the header is in rows {header.start + 1} to {header.stop}")
    lines = [""] * len(table)
    for row in sorted({*np.unique(rows).tolist(), *texts}):
        cells = ["" if math.isnan(x) else repr(x).removesuffix(".0") for x in table[row].tolist()]
        for column, text in texts.get(row, {}).items():
            cells[column] = '"' + text.replace('"', '""') + '"' if '"' in text else text
        lines[row] = "\t".join(cells)
    return Text(source, lines, notes, from_workbook=True, numbers=table)


def _extent(source: str, rows: np.ndarray, columns: np.ndarray) -> tuple[int, int]:
    """Refuses a rectangle that is huge only because of a few cells far from the table."""
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    if height * width > max(_SMALL_EXTENT, _MOST_BLANKS_A_CELL * len(rows)):
        ends = [cell_name(int(rows[i]) + 1, int(columns[i]) + 1) for i in (rows.argmax(), columns.argmax())]
        raise InputError(
            f"{source}: the sheet is nearly empty, yet reaches to {' and '.join(dict.fromkeys(ends))}; "
            "delete the stray cells, or save it as CSV"
        )
    check_cells(source, height, width)
    return height, width
