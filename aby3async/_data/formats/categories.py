"""Columns whose levels a file declares: factors, and codes with value labels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aby3async._data.formats.frames import Categories, Column, table_of
from aby3async._data.formats.source import check_size
from aby3async._data.names import listed, tidy
from aby3async._data.tables.typed import TypedTable


@dataclass(frozen=True, repr=False)
class Codebook:
    """What a file says about the numbers or texts of one column."""

    labels: Mapping[Any, str] = field(default_factory=dict)
    missing: Sequence[tuple[Any, Any]] = ()
    """Ranges of codes, with both their ends."""

    def is_missing(self, code: float | str) -> bool:
        return any(low <= code <= high for low, high in self.missing)


def factor(source: str, codes: NDArray[Any], names: Sequence[str | None]) -> Categories:
    """A code is an index into `names`, or negative for a gap."""
    uses = np.bincount(codes[codes >= 0], minlength=len(names))
    check_size(source, int(uses @ [len(name or "") for name in names]))  # many cells can share one long text
    cells = np.array([*names, None], object)[np.maximum(codes, -1)]
    return Categories(cells.tolist(), _levels(names))


def coded_table(source: str, kind: str, columns: Iterable[tuple[str, Column, Codebook]]) -> TypedTable:
    """Missing codes become gaps. A column whose other values all have labels is read as those labels."""
    decoded, labelled, partly = [], [], []
    for name, column, codebook in columns:
        column = _without_missing(column, codebook)
        if labels := _labels_of_values(column, codebook):
            cells = column.tolist() if isinstance(column, np.ndarray) else column
            codes = {cell for cell in cells if cell == cell} - {None, ""}
            if codes and len({labels.get(code) for code in codes} - {None}) == len(codes):
                column = Categories(map(labels.get, cells), _levels(labels.values()))
                labelled.append(name)
            elif isinstance(column, np.ndarray) and codes & labels.keys():
                partly.append(name)
        decoded.append((name, column))
    table = table_of(source, kind, decoded)
    if labelled:
        table.notes.append(f"took the value labels of {listed(labelled)} as categories")
    if partly:
        table.notes.append(
            f"warning: only some values of {listed(partly)} have labels, so all are read as numbers; "
            "if a labelled code stands for a missing value, declare it missing in the file"
        )
    return table


def _levels(names: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, (tidy(name or "") for name in names))))


def _without_missing(column: Column, codebook: Codebook) -> Column:
    if not codebook.missing:
        return column
    if not isinstance(column, np.ndarray):
        return [None if cell is None or codebook.is_missing(cell) else cell for cell in column]
    for low, high in codebook.missing:
        column = np.where((low <= column) & (column <= high), np.nan, column)
    return column


def _labels_of_values(column: Column, codebook: Codebook) -> dict[Any, str]:
    """In the order of their codes. Stata and R also label kinds of gap, as letters or as NaN."""
    is_text = not isinstance(column, np.ndarray)
    codes = [code for code in codebook.labels if isinstance(code, str) == is_text and code == code]
    labels = {code: tidy(codebook.labels[code]) for code in sorted(codes) if not codebook.is_missing(code)}
    return {code: label for code, label in labels.items() if label}
