"""Merged cells. A workbook stores a value in the first cell of each range, and shows it in all."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aby3async._data.formats.sheets import Merge
from aby3async._data.tables.cells import is_missing, is_number


@dataclass(repr=False)
class SheetCells:
    """By row and column, from 0. `numbers` has NaN wherever there is none."""

    numbers: NDArray[np.float64]
    texts: dict[int, dict[int, str]]

    def text(self, row: int, column: int) -> str:
        number = float(self.numbers[row, column])
        return self.texts.get(row, {}).get(
            column, "" if math.isnan(number) else repr(number).removesuffix(".0")
        )

    def filled(self) -> NDArray[np.bool_]:
        filled = ~np.isnan(self.numbers)
        for row, texts in self.texts.items():
            filled[row, list(texts)] = True
        return filled


def unmerge(cells: SheetCells, merges: Sequence[Merge]) -> range:
    """Makes one row of the header, and gives the rows that it had. Below it, each cell gets what it shows.

    Titles and footnotes stay as they are, and so do rows and columns that are there only for the looks.
    """
    filled = cells.filled()
    height, width = filled.shape
    merges = [m for m in merges if m.rows.start < height and m.columns.start < width and filled[m.first]]
    if sum(filled[merge.area].size for merge in merges) > filled.size:
        raise ValueError("merged ranges overlap")
    in_row, used = filled.sum(axis=1), filled.sum(axis=0) > 0
    merges = [merge for merge in merges if in_row[merge.rows.start] > 1 or len(merge.columns) == 1]
    shown = in_row.copy()
    for merge in merges:
        shown[merge.rows.start] += used[merge.area[1]].sum() - 1
    top = bottom = int(((in_row > 1) & (shown > used.sum() / 2)).argmax())
    while bottom + 2 < height and _header_goes_on(cells, [m for m in merges if m.rows.start >= top], bottom):
        bottom += 1
    if bottom > top:
        _join_headings(cells, merges, range(top, bottom + 1))
    in_body = (in_row > 0) & (np.arange(height) > bottom)
    for merge in merges:
        rows, columns = merge.area
        _spread(cells, merge, ~filled[rows, columns] & in_body[rows, None] & used[columns])
    return range(top, bottom + 1)


def _header_goes_on(cells: SheetCells, merges: Sequence[Merge], row: int) -> bool:
    """It takes two signs of three: headings reach down, a group is divided, or text is above numbers."""
    width = cells.numbers.shape[1]
    below = {column: text for column in range(width) if (text := cells.text(row + 1, column))}
    here = [merge for merge in merges if row in merge.rows]
    groups = [under for merge in here if len(under := below.keys() & merge.columns) > 1]
    numbered = {column for column, text in below.items() if is_number(text)}
    reach_down = any(row + 1 in merge.rows for merge in here)
    if reach_down and (groups or not below):
        return numbered <= set().union(*groups)
    named = (column for column, text in below.items() if not is_missing(text))
    above_numbers = not numbered and any(is_number(cells.text(row + 2, column)) for column in named)
    return above_numbers and (reach_down or bool(groups))


def _join_headings(cells: SheetCells, merges: Sequence[Merge], rows: range) -> None:
    """A column is named by its lowest heading. Where that repeats, those above it come first."""
    width = cells.numbers.shape[1]
    stacks = [[cells.text(row, column) for row in rows] for column in range(width)]
    for merge in merges:
        if merge.rows.start in rows and merge.rows.stop < rows.stop:
            level = merge.rows.start - rows.start
            for stack in stacks[merge.area[1]]:
                stack[level] = cells.text(*merge.first) if any(stack[level + 1 :]) or stack[level] else ""
    headings = {column: [*filter(None, stack)] for column, stack in enumerate(stacks) if any(stack)}
    times = Counter(stack[-1] for stack in headings.values())
    cells.numbers[rows.start : rows.stop] = np.nan
    for row in rows:
        cells.texts.pop(row, None)
    cells.texts[rows[-1]] = {
        column: " ".join(stack) if times[stack[-1]] > 1 else stack[-1] for column, stack in headings.items()
    }


def _spread(cells: SheetCells, merge: Merge, wanted: NDArray[np.bool_]) -> None:
    top, left = merge.first
    if (text := cells.texts.get(top, {}).get(left)) is None:
        cells.numbers[merge.area][wanted] = cells.numbers[top, left]
    else:
        for row, column in np.argwhere(wanted).tolist():
            cells.texts.setdefault(top + row, {})[left + column] = text
