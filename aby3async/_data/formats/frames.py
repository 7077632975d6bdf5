"""From the typed columns of a binary format to a table."""

import datetime
import decimal
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aby3async._data.lazy import Cells, LazyMatrix, Matrix, Places, check_cells, check_side, whole
from aby3async._data.names import tidy
from aby3async._data.tables.typed import TypedTable
from aby3async._errors import InputError

Column = NDArray[np.float64] | list[str | None]
"""Numbers, with NaN for a missing one, or texts, with None."""

SEVERAL_VALUES = "(several values)"
"""Measurements, perhaps, which must not become a level or reach a message."""

_EXACT = 2**53
_NUMBERS = {int, float, decimal.Decimal, type(None)}


class Categories(list[str | None]):
    """Texts with the levels that their file declares, in order."""

    def __init__(self, cells: Iterable[str | None], levels: tuple[str, ...]) -> None:
        super().__init__(cells)
        self.levels = levels


def check_shape(source: str, rows: int, columns: int) -> None:
    """For what a file declares, before any of it is read."""
    check_cells(source, rows, columns)
    check_side(source, columns, "columns")


def column_of(values: Any) -> Column:
    """From an array, masked or not, or a sequence. Truth values and dates are text, as in a CSV.

    So are whole numbers too long for a float, which can only be ids.
    """
    if isinstance(values, np.ndarray):
        kind = values.dtype.kind
        if kind == "f" or (kind in "iu" and not ((values > _EXACT) | (values < -_EXACT)).any()):
            return np.asarray(np.ma.filled(values.astype(np.float64, copy=False), np.nan))
        values = values.tolist()
    if set(map(type, values)) <= _NUMBERS and not any(type(v) is int and abs(v) > _EXACT for v in values):
        return np.array(values, np.float64)
    return [_text(value) for value in values]


def texts_of(column: Column) -> list[str]:
    """For names, which a file may hold as numbers."""
    if isinstance(column, np.ndarray):
        return ["" if np.isnan(number) else repr(number).removesuffix(".0") for number in column.tolist()]
    return [tidy(text or "") for text in column]


def table_of(
    source: str, kind: str, columns: Sequence[tuple[str, Column]], spare: Sequence[str] = ()
) -> TypedTable:
    """A table of which only the types are known, with room for `spare` columns at its end."""
    header = [tidy(name) for name in (*(name for name, _ in columns), *spare)]
    height = len(columns[0][1]) if columns else 0
    if not height:
        raise InputError(f"{source} is empty; give a table with at least one row")
    check_cells(source, height, len(header))
    values, texts = np.empty((height, len(header)), order="F"), {}
    for index, (_, column) in enumerate(columns):
        if len(column) != height:
            raise InputError(f"{source} is damaged: its columns differ in length; fetch it again")
        if isinstance(column, np.ndarray):
            values[:, index] = column
        else:
            values[:, index], texts[index] = np.nan, column
    levels = {header[index]: held.levels for index, held in texts.items() if isinstance(held, Categories)}
    levels = {name: declared for name, declared in levels.items() if declared}
    return TypedTable(source, header, values, texts, notes=[kind], levels=levels)


def lazy_table(
    source: str, kind: str, names: Sequence[str], held: Mapping[int, Column], read: Callable[[Places], Cells]
) -> TypedTable:
    """A table of which only some columns are `held`, at least one. `read` gives the others, all numbers."""
    small = table_of(source, kind, [(names[place], column) for place, column in held.items()])
    slots = np.full(len(names), -1)
    slots[list(held)] = range(len(held))

    def read_any(places: Places) -> Cells:
        if (in_file := slots[places] < 0).all():
            return read(places)
        values = np.empty((small.height, len(places)), order="F")
        values[:, in_file] = read(places[in_file])
        values[:, ~in_file] = small.values[:, slots[places[~in_file]]]
        return values

    texts = {place: small.texts[slot] for slot, place in enumerate(held) if slot in small.texts}
    values = LazyMatrix(source, (small.height, len(names)), read_any)
    return TypedTable(
        source, [tidy(name) for name in names], values, texts, notes=[kind], levels=small.levels
    )


def samples_table(
    source: str,
    kind: str,
    samples: Sequence[str],
    facts: Sequence[tuple[str, Column]],
    features: Sequence[str],
    values: Matrix,
) -> TypedTable:
    """For a format that says which is which. `facts` about the samples are never features."""
    leading: list[tuple[str, Column]] = [("sample id", list(samples)), *facts]
    if isinstance(values, LazyMatrix):
        names, held = [*(name for name, _ in leading), *features], dict(enumerate(c for _, c in leading))
        table = lazy_table(source, kind, names, held, lambda places: values.read(places - len(leading)))
    else:
        table = table_of(source, kind, leading, features)
        whole(table.values)[:, len(leading) :] = values
    table.genes_in_rows, table.id_column, table.annotation_columns = False, 0, len(facts)
    return table


def _text(value: object) -> str | None:
    match value:
        case None:
            return None
        case bool():
            return "TRUE" if value else "FALSE"
        case bytes():
            return value.decode(errors="replace")
        case datetime.datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case list() | dict():
            return SEVERAL_VALUES
        case _:
            return str(value)
