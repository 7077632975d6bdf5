"""Which of a table's rows and columns are samples, and which are variables."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import NDArray

from aby3async._data.lazy import Matrix, whole
from aby3async._data.names import listed, loose, quoted, repeated, tidy, without_point_zero
from aby3async._data.options import DataOptions
from aby3async._data.tables import vocabulary
from aby3async._data.tables.cells import MISSING
from aby3async._data.tables.delimited import TextTable
from aby3async._data.tables.grid import Grid
from aby3async._data.tables.header import refuse_missing_header
from aby3async._data.tables.id_columns import (
    gene_id_column,
    index_columns,
    pedigree_columns,
    sample_id_column,
)
from aby3async._data.tables.orientation import Expected
from aby3async._errors import InputError


@dataclass(repr=False)
class Layout:
    """A grid seen as samples × variables. Both map a position in the table to a name.

    A variable is a feature, the label, or any other fact about the samples.
    """

    grid: Grid
    genes_in_rows: bool
    samples: dict[int, str] = field(default_factory=dict)
    variables: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # of every sample and variable, also those left out
    id_column: int | None = None  # with samples in rows
    size: int = 0  # the samples that it had at first
    about_shape: list[str] = field(default_factory=list)  # joined to the first note, to keep the notes few

    @property
    def source(self) -> str:
        return self.grid.table.source

    @property
    def values(self) -> Matrix:
        return whole(self.grid.values).T if self.genes_in_rows else self.grid.values

    @property
    def is_text(self) -> Matrix:
        return whole(self.grid.is_text).T if self.genes_in_rows else self.grid.is_text

    def cell(self, sample: int, variable: int) -> str:
        return self.grid.table.cell(*self._row_and_column(sample, variable))

    def cells(self, variable: int) -> dict[int, str]:
        """One variable's text for each sample."""
        table = self.grid.table
        cells = table.cells(variable) if self.genes_in_rows else table.column(variable)
        return {sample: cells[sample] for sample in self.samples}

    def cells_at(self, marks: NDArray[np.bool_], variables: Sequence[int]) -> Iterator[tuple[int, int, str]]:
        """The sample, the index in `variables` and the text of each marked cell. A line is split once."""
        table = self.grid.table
        rows, columns = np.nonzero(marks.T if self.genes_in_rows else marks)
        cells_of = functools.lru_cache(1)(table.cells)
        for pair in zip(rows.tolist(), columns.tolist(), strict=True):
            sample, index = pair[::-1] if self.genes_in_rows else pair
            row, column = self._row_and_column(sample, variables[index])
            cell = tidy(cells_of(row)[column]) if isinstance(table, TextTable) else table.cell(row, column)
            yield sample, index, cell

    def named(self, name: str) -> list[int]:
        """The variables that have this name, however it is spelt."""
        key = loose(name)
        return [position for position, held in self.variables.items() if loose(held) == key]

    def place(self, sample: int, variable: int) -> str:
        names = f"{quoted(self.variables[variable])} of sample {quoted(self.samples[sample])}"
        return f"{self.cell_place(sample, variable)} ({names})"

    def cell_place(self, sample: int, variable: int) -> str:
        return self.grid.table.place(*self._row_and_column(sample, variable))

    def leave_out(self, axis: dict[int, str], positions: Iterable[int], reason: str) -> None:
        """Remove some of `samples` or `variables`, and say so."""
        kind = "row" if (axis is self.variables) == self.genes_in_rows else "column"
        if names := [axis.pop(position) or f"{kind} {position + 1}" for position in list(positions)]:
            self.notes.append(f"left out {listed(names)}: {reason}")

    @contextlib.contextmanager
    def setting_aside(self, samples: Iterable[int]) -> Iterator[None]:
        """Hides these samples for a while. Others may be left out meanwhile."""
        everyone, hidden = dict(self.samples), {sample: self.samples.pop(sample) for sample in list(samples)}
        yield
        self.samples = {
            sample: name for sample, name in everyone.items() if sample in hidden or sample in self.samples
        }

    def _row_and_column(self, sample: int, variable: int) -> tuple[int, int]:
        return (variable, sample) if self.genes_in_rows else (sample, variable)


def lay_out(grid: Grid, genes_in_rows: bool, options: DataOptions, expected: Expected) -> Layout:
    table = grid.table
    layout = Layout(grid, genes_in_rows, notes=list(table.notes))
    columns = {column: table.header[column] for column in grid.used_columns()}
    refuse_missing_header(grid, options, expected)
    if genes_in_rows:
        grid.load()  # a block of genes would take a pass over the whole file
        layout.samples = columns
        _name_genes(layout, options, expected)
    else:
        layout.variables = columns
        _name_samples(layout, options, expected)
    for column in [column for column, name in columns.items() if not name]:
        if grid.has_numbers(column):
            raise InputError(
                f"{table.header_place}: column {column + 1} has numbers but no name; "
                "name it, or check that the header is not shifted"
            )
    layout.names = [*layout.samples.values(), *layout.variables.values()]
    rows, variables = layout.variables if genes_in_rows else layout.samples, layout.variables
    totals = [row for row, name in rows.items() if vocabulary.is_total(name)]
    layout.leave_out(rows, [row for row in totals if rows[row] not in expected.variables], "a total")
    counters = [
        place for place in vocabulary.counters(variables) if variables[place] not in expected.variables
    ]
    layout.leave_out(variables, counters, "an aligner's counts of reads that belong to no gene")
    layout.size = len(layout.samples)
    if options.duplicates == "mean":
        _keep_dates_apart(layout, {*expected.variables, *options.drop})
    return layout


def _keep_dates_apart(layout: Layout, asked_for: set[str]) -> None:
    """A spreadsheet turns both MARC1 and MARCH1 into 1-Mar, so that such repeats are different genes."""
    variables = layout.variables
    names = list(variables.values())
    among_symbols = sum(map(str.isdecimal, names)) < len(names) / 2
    dates = [
        name
        for name in repeated(names)
        if vocabulary.is_date(name) or (among_symbols and vocabulary.is_day_number(name))
    ]
    if numbers := {name: count(1) for name in dates if name not in asked_for}:
        for place, name in variables.items():
            if name in numbers:
                variables[place] = f"{name}#{next(numbers[name])}"
                layout.names.append(variables[place])
        layout.notes.append(
            f"warning: a spreadsheet turned different genes into the same date: {listed(list(numbers))}. "
            "They are kept apart as #1, #2 in the file's order, which may differ at other sites; restore "
            "their names"
        )


def _name_genes(layout: Layout, options: DataOptions, expected: Expected) -> None:
    grid, table, columns = layout.grid, layout.grid.table, layout.samples
    first = next(iter(columns))
    ids = gene_id_column(grid, options)
    heading = columns.pop(ids)
    if ids != first and table.id_column is None:
        layout.about_shape.append(f"gene names are in column {quoted(heading) if heading else ids + 1}")
    annotations = [c for c in columns if 0 < c <= table.annotation_columns or c == table.id_column]
    qualities = []
    if table.id_column is None:
        known = set(expected.samples)
        unknown = {column: name for column, name in columns.items() if name not in known}
        index = index_columns(grid)
        annotations += [
            column
            for column, name in columns.items()
            if column in index
            or (column == first and vocabulary.names_an_id(name))
            or (column in unknown and vocabulary.describes_genes(name))
            or _is_prose(grid, column)
        ]
        qualities = [c for c, name in unknown.items() if vocabulary.names_a_quality(name)]
    # cBioPortal leaves the symbol empty where a gene has only an Entrez id.
    spare = next((column for column in annotations if vocabulary.names_genes(columns[column])), None)
    for row, name in enumerate(table.column(ids)):
        if _is_blank(name):
            name = "" if spare is None or _is_blank(other := table.cell(row, spare)) else other
        layout.variables[row] = without_point_zero(name)
    layout.leave_out(columns, dict.fromkeys(annotations), "about genes, and not a sample")
    layout.leave_out(
        columns, [c for c in qualities if c in columns], "a measure of quality, and not a sample"
    )
    layout.leave_out(layout.variables, [row for row, name in layout.variables.items() if not name], "no name")


def _name_samples(layout: Layout, options: DataOptions, expected: Expected) -> None:
    grid, table, columns = layout.grid, layout.grid.table, layout.variables
    layout.id_column = ids = sample_id_column(grid, options, expected)
    if ids is None:
        names = [""] * table.height
        layout.about_shape.append(
            f"samples are numbered in order, as the first column, {quoted(next(iter(columns.values())))}, "
            "is not taken for their ids; --id-column names one"
        )
    else:
        names = table.column(ids)
        if (pedigree := pedigree_columns(table)) and ids == pedigree[1] and repeated(names):
            names = list(map("_".join, zip(table.column(pedigree[0]), names, strict=True)))
        heading = columns.pop(ids)
        layout.about_shape.append(f"sample ids are in column {quoted(heading) if heading else ids + 1}")
    layout.samples = {row: without_point_zero(name) or f"row{row + 1}" for row, name in enumerate(names)}
    index = [c for c in index_columns(grid) if c in columns and columns[c] not in expected.variables]
    layout.leave_out(columns, index, "row numbers")
    if table.id_column in columns:
        layout.leave_out(columns, [table.id_column], "ids, not measurements")


def _is_prose(grid: Grid, column: int) -> bool:
    """False for numbers in a notation that was not understood, which must be reported."""
    if not grid.text_columns[column] or grid.has_numbers(column):
        return False
    return grid.notation.complaint(grid.table.cell(int(grid.is_text[:, column].argmax()), column)) is None


def _is_blank(name: str) -> bool:
    return name.strip("-") in ("", "NA", "?") or (not name.isalpha() and name.casefold() in MISSING)
