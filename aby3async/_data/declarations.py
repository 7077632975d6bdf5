"""What `--schema` and `--na` say of one file's columns, in place of a guess."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from aby3async._data.lazy import Cells, LazyMatrix, Matrix, Places, check_cells, edited
from aby3async._data.names import locate
from aby3async._data.schema.fields import CellError, Field, Gaps, Reading, Schema
from aby3async._data.tables.cells import Notation
from aby3async._data.tables.layout import Layout
from aby3async._errors import InputError


@dataclass(frozen=True)
class Declarations:
    schema: Schema | None = None
    described: Mapping[str, Field] = field(default_factory=dict)
    """The schema's fields, by the file's own headings."""
    others: Field | None = None
    """What `--na` says of every other column."""

    def of(self, heading: str) -> Field | None:
        return self.described.get(heading, self.others)


def declarations(schema: Schema | None, na: tuple[str, ...], headings: Sequence[str]) -> Declarations:
    others = Field(gaps=Gaps(in_any_case=na)) if na else None
    if schema is None:
        return Declarations(others=others)
    places = locate(list(schema.fields), headings)
    described = {
        headings[place]: replace(each, gaps=replace(each.gaps, in_any_case=na))
        for each, place in zip(schema.fields.values(), places, strict=True)
        if place is not None
    }
    return Declarations(schema, described, others)


def read_cell(declared: Field, cell: str, number: float | None, notation: Notation) -> Reading:
    """In a typed file, text spells a number only where the schema asks for one."""
    if number is None and declared.is_numeric:
        number = replace(notation, typed=False).parse(cell)
    return declared.read(cell, number)


def read_features_as_declared(layout: Layout, declared: Declarations, names: Container[str]) -> list[int]:
    """There may be thousands, so only odd cells are read as text. Gives those that are no numbers."""
    if not declared.described and not declared.others:
        return []
    genotypes = layout.grid.table.alleles  # whose formats mark their own gaps
    fields = {
        position: found
        for position, name in layout.variables.items()
        if name in names
        and (found := declared.described.get(name) if name in genotypes else declared.of(name))
    }
    texts = [position for position, each in fields.items() if each.type in ("string", "date", "other")]
    if not (positions := [position for position in fields if position not in texts]):
        return texts
    check_cells(layout.source, len(layout.values), len(positions))
    values, is_text = np.array(layout.values[:, positions]), np.array(layout.is_text[:, positions])
    odd = ~np.column_stack([fields[each].passes(values[:, index]) for index, each in enumerate(positions)])
    odd[~np.isin(np.arange(len(odd)), list(layout.samples))] = False
    for sample, index, cell in layout.cells_at(odd, positions):
        number = None if is_text[sample, index] else float(values[sample, index])
        try:
            _, number = read_cell(fields[positions[index]], cell, number, layout.grid.notation)
        except CellError as error:
            raise InputError(f"{layout.place(sample, positions[index])}: {error}") from None
        values[sample, index], is_text[sample, index] = math.nan if number is None else number, number is None
    changed = (
        _with_replaced(layout.values, positions, values),
        _with_replaced(layout.is_text, positions, is_text),
    )
    if not layout.genes_in_rows:  # whose layout is a view of the grid
        layout.grid.values, layout.grid.is_text = changed
    return texts


def _with_replaced(matrix: Matrix, positions: list[int], columns: Cells) -> Matrix:
    if not isinstance(matrix, LazyMatrix):
        matrix[:, positions] = columns
        return matrix
    slots = np.full(matrix.shape[1], -1)
    slots[positions] = range(len(positions))

    def edit(block: Cells, places: Places) -> None:
        block[:, slots[places] >= 0] = columns[:, slots[places][slots[places] >= 0]]

    return edited(matrix, edit)
