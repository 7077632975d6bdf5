"""Telling the text formats apart by their first lines."""

from itertools import islice

from aby3async._data.formats import genepattern, geo
from aby3async._data.formats.source import within_memory
from aby3async._data.tables.delimited import find_table
from aby3async._data.tables.table import Table
from aby3async._data.tables.text import BLANK, Text
from aby3async._errors import InputError


def read_table(opened: Text | Table, needs_values: bool = True) -> Table:
    """Without `needs_values`, a file that only describes its samples will do."""
    if isinstance(opened, Table):
        return opened
    with within_memory(opened.source):
        table = _table_in(opened, needs_values)
    if needs_values and opened.ends_within_a_line:
        table.cells(table.height - 1)  # refuses a cut-off row now, and not after all the others are parsed
    return table


def _table_in(opened: Text, needs_values: bool) -> Table:
    top = list(islice((line for line in opened.lines if line.strip(BLANK)), 3))
    first = top[0][:100].strip().lstrip('"').lower() if top else ""
    if genepattern.is_gct(top):
        return genepattern.read_gct(opened)
    if genepattern.is_res(top):
        return genepattern.read_res(opened)
    if first.startswith(("!series_", "!sample_")):
        return geo.read_series_matrix(opened, needs_values)
    if first.startswith(("^database", "^dataset", "^series", "^platform", "^sample")):
        return geo.read_soft(opened)
    if first.startswith("%%matrixmarket"):
        raise InputError(
            f"{opened.source} is a Matrix Market file, which names neither genes nor samples; save it with "
            "its names as h5ad or CSV"
        )
    return find_table(opened)
