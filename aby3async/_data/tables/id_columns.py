"""Which column names a table's rows, be they genes or samples."""

import numpy as np

from aby3async._data.names import listed, locate, quoted
from aby3async._data.options import DataOptions
from aby3async._data.tables import vocabulary
from aby3async._data.tables.grid import Grid
from aby3async._data.tables.orientation import Expected
from aby3async._data.tables.table import Table
from aby3async._errors import InputError

MOSTLY = 0.8

_ENOUGH_TO_BE_SURE = 8  # fewer whole numbers can be distinct and rising by chance
_LEADING_COLUMNS = 12


def named_column(table: Table, name: str, option: str) -> int:
    """By its heading or, since some have none, by its number."""
    (column,) = locate([name], table.header)
    if column is None and name.isdecimal() and len(name) < 10 and 0 < int(name) <= len(table.header):
        column = int(name) - 1
    if column is None:
        names = [heading for heading in table.header if heading]
        raise InputError(f"{table.source} has no column {quoted(name)}; give {option} one of {listed(names)}")
    return column


def index_columns(grid: Grid) -> list[int]:
    """The leading columns of row numbers, as R and pandas write them."""
    found: list[int] = []
    for column in grid.used_columns():
        heading = grid.table.header[column]
        if found:
            is_index = vocabulary.names_a_saved_index(heading) and grid.distinct_share(column) == 1
        else:
            is_index = vocabulary.names_rows(heading)
        if not is_index or not grid.holds_whole_numbers(column) or grid.holds_text(column):
            break
        found.append(column)
    return found


def gene_id_column(grid: Grid, options: DataOptions) -> int:
    table = grid.table
    if options.id_column is not None:
        return _used(grid, named_column(table, options.id_column, "--id-column"))
    if table.id_column is not None:
        return table.id_column
    columns, index = grid.used_columns(), index_columns(grid)
    first, *others = columns
    if index and len(columns) > len(index) and _holds_gene_names(grid, columns[len(index)]):
        first, *others = columns[len(index) :]
    heading = table.header[first]
    if vocabulary.names_genes(heading) or first in index:
        return first
    named = [column for column in others if vocabulary.names_genes(table.header[column])]
    is_position = vocabulary.names_a_position(heading)
    if is_position or grid.holds_text(first):
        if not is_position and grid.distinct_share(first) >= MOSTLY:
            return first
        rivals = named or [c for c in others[:_LEADING_COLUMNS] if _could_name_genes(grid, c)]
        if rivals and (is_position or vocabulary.describes_genes(heading)):
            return rivals[0]
        if rivals and grid.distinct_share(rivals[0]) > grid.distinct_share(first) < 0.5:
            raise InputError(
                f"{table.source}: the names in the first column repeat, and column {rivals[0] + 1} has other "
                f"names; choose with --id-column {first + 1} or --id-column {rivals[0] + 1}"
            )
        if not is_position:
            return first
    elif vocabulary.names_an_id(heading):
        return first
    elif named:
        return named[0]
    elif grid.holds_whole_numbers(first) and grid.distinct_share(first) >= MOSTLY:
        return first
    if is_position and grid.holds_text(first) and grid.distinct_share(first) == 1:
        return first  # such as chr1:100-200
    raise InputError(f"{table.source}: the first column has no gene names; add them, or give --id-column")


def sample_id_column(grid: Grid, options: DataOptions, expected: Expected) -> int | None:
    table = grid.table
    if options.id_column is not None:
        if options.id_column.casefold() == "none":
            return None
        return _used(grid, named_column(table, options.id_column, "--id-column"))
    if expected.id_column is not None:
        return expected.id_column
    if table.id_column is not None:
        return table.id_column
    columns = grid.used_columns()
    first, heading = columns[0], table.header[columns[0]]
    wanted = {place for place in locate(expected.variables, table.header) if place is not None}
    index = index_columns(grid)
    if pedigree := pedigree_columns(table):
        return next((column for column in pedigree if grid.distinct_share(column) == 1), pedigree[1])
    if first not in wanted:
        is_id = vocabulary.names_an_id(heading) and grid.distinct_share(first) >= MOSTLY
        if is_id or vocabulary.names_samples(heading) or (not heading and not index):
            return first
    free = [column for column in columns if column not in wanted]
    named = [column for column in free if vocabulary.names_an_id(table.header[column])]
    unique = [column for column in named[:5] if grid.distinct_share(column) >= MOSTLY]
    is_date = vocabulary.names_a_date(heading) or vocabulary.is_calendar_date(table.cell(0, first))
    if is_date and named:
        return next(iter(unique), None)
    if unique and (first in wanted or (first in index and first not in named)):
        return unique[0]
    if first in wanted:
        return next((c for c in free[:1] if grid.holds_text(c) and grid.distinct_share(c) >= MOSTLY), None)
    if not heading or _looks_like_ids(grid, first, label_follows=wanted == {first + 1}):
        return first
    return next(iter(unique), None)


def pedigree_columns(table: Table) -> tuple[int, int] | None:
    """PLINK's family and individual, which name a person together."""
    headings = [name.upper() for name in table.header[:_LEADING_COLUMNS]]
    return (headings.index("FID"), headings.index("IID")) if {"FID", "IID"} <= set(headings) else None


def _used(grid: Grid, column: int) -> int:
    if column not in grid.used_columns():
        raise InputError(f"{grid.table.source}: column {column + 1} is empty; correct --id-column")
    return column


def _looks_like_ids(grid: Grid, column: int, label_follows: bool) -> bool:
    """For a leading column whose heading says little."""
    if grid.holds_text(column):
        return grid.distinct_share(column) >= MOSTLY
    numbers = grid.values[:, column]
    if not grid.holds_whole_numbers(column) or len(np.unique(numbers)) < len(numbers):
        return False
    if vocabulary.names_rows(grid.table.header[column]) or label_follows:
        return True
    steps = np.diff(numbers)
    return bool(
        (steps > 0).all() if len(numbers) >= _ENOUGH_TO_BE_SURE else len(steps) > 1 and (steps == 1).all()
    )


def _holds_gene_names(grid: Grid, column: int) -> bool:
    """Or begins the columns that say where each gene lies, among which the names are."""
    heading = grid.table.header[column]
    if vocabulary.names_genes(heading):
        return True
    if vocabulary.names_a_position(heading):
        return any(map(vocabulary.names_genes, grid.table.header[column:]))
    return grid.holds_text(column) and (
        vocabulary.names_an_id(heading) or not vocabulary.describes_genes(heading)
    )


def _could_name_genes(grid: Grid, column: int) -> bool:
    heading = grid.table.header[column]
    is_id = grid.holds_text(column) or vocabulary.names_an_id(heading)
    return is_id and not vocabulary.names_a_position(heading) and grid.distinct_share(column) >= MOSTLY
