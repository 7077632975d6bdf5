"""Matrices that stay in their files, and the few ways to work on one that also suit an array.

Code that takes a `Matrix` goes through `in_blocks`. An array is one block, so both kinds get the same
checks and the same values.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aby3async._cuts import cuts
from aby3async._errors import InputError

MAX_CELLS = 200_000_000
"""Of a table in memory."""
MAX_ROWS = 5_000_000
"""Of any table, and also the most columns of one in a binary format. Each has a name, which is in memory."""
LAZY_CELLS = 1 << 24
"""A larger table stays in its file, if its format allows."""
BLOCK_CELLS = 1 << 18

Cells = NDArray[Any]
Places = NDArray[np.intp]


class LazyMatrix:
    """`[rows, columns]` reads just those columns, and then picks the rows.

    `read` gives all rows of the columns at some places, as an array that its caller may change.
    """

    def __init__(self, source: str, shape: tuple[int, int], read: Callable[[Places], Cells]) -> None:
        self.source, self.shape, self.read = source, shape, read
        self._last: tuple[int, Cells] | None = None

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: tuple[Any, Any]) -> Any:
        rows, columns = key
        if isinstance(columns, int | np.integer):  # often asked for a cell at a time
            if self._last is None or self._last[0] != columns:
                self._last = int(columns), self.read(np.array([columns]))[:, 0]
            return self._last[1][rows]
        places = np.arange(*columns.indices(self.shape[1])) if isinstance(columns, slice) else columns
        return self.read(np.asarray(places, np.intp))[rows]


Matrix = Cells | LazyMatrix


def check_side(source: str, length: int, noun: str) -> None:
    if length > MAX_ROWS:
        raise InputError(f"{source} is over the limit of {MAX_ROWS:,} {noun}; split it into several files")


def check_cells(source: str, rows: int, columns: int) -> None:
    check_side(source, rows, "rows")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{source} is over the limit of {MAX_CELLS:,} cells; split it into several files")


def most_rows(columns: int) -> int:
    return min(MAX_ROWS, MAX_CELLS // max(columns, 1))


def is_large(rows: int, columns: int) -> bool:
    return rows * columns > LAZY_CELLS


def whole(matrix: Matrix) -> Cells:
    if not isinstance(matrix, LazyMatrix):
        return matrix
    check_cells(matrix.source, *matrix.shape)
    return matrix.read(np.arange(matrix.shape[1]))


def column_cuts(matrices: Sequence[Matrix]) -> list[slice]:
    """For matrices with the same columns."""
    width = matrices[0].shape[1]
    if not (width and any(isinstance(matrix, LazyMatrix) for matrix in matrices)):
        return [slice(0, width)]
    return cuts(width, BLOCK_CELLS, max(map(len, matrices)))


def in_blocks(matrix: Matrix) -> Iterator[tuple[slice, Cells]]:
    return ((cut, matrix[:, cut]) for cut in column_cuts([matrix]))


def by_column(matrix: Matrix, measure: Callable[[Cells], Any]) -> Cells:
    """Joins, along their last axis, what `measure` says of the columns of each block."""
    return np.concatenate([measure(block) for _, block in in_blocks(matrix)], axis=-1)


def with_columns(matrix: Matrix, columns: Sequence[int] | Places) -> Matrix:
    if not isinstance(matrix, LazyMatrix):
        return matrix.take(columns, axis=1)
    chosen = np.asarray(columns, np.intp)
    return LazyMatrix(matrix.source, (len(matrix), len(chosen)), lambda places: matrix.read(chosen[places]))


def with_rows(matrix: Matrix, kept: NDArray[np.bool_]) -> Matrix:
    if not isinstance(matrix, LazyMatrix):
        return matrix[kept]
    shape = int(kept.sum()), matrix.shape[1]
    return LazyMatrix(matrix.source, shape, lambda places: matrix.read(places).T.compress(kept, axis=1).T)


def edited(matrix: Matrix, edit: Callable[[Cells, Places], None]) -> Matrix:
    """`edit` changes the columns at some places where they stand. It is given a copy of an array."""

    def changed(block: Cells, places: Places) -> Cells:
        edit(block, places)
        return block

    if not isinstance(matrix, LazyMatrix):
        return changed(matrix.copy(), np.arange(matrix.shape[1]))
    return LazyMatrix(matrix.source, matrix.shape, lambda places: changed(matrix.read(places), places))


def by_runs(height: int, places: Places, read: Callable[[int, int], Cells]) -> Cells:
    """The columns at these places, from a file that gives a range of them at a time."""
    if not len(places):
        return np.empty((height, 0))
    runs = np.split(places, np.flatnonzero(np.diff(places) != 1) + 1)
    parts = [read(int(run[0]), int(run[-1]) + 1) for run in runs]
    return parts[0] if len(parts) == 1 else np.concatenate([part.T for part in parts]).T
