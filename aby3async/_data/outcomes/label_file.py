"""Labels from a second file: CLS, or a table that is joined on sample id."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field

from aby3async._data.formats import plink
from aby3async._data.formats.cls import read_cls
from aby3async._data.formats.opening import open_file
from aby3async._data.formats.source import FilePath
from aby3async._data.formats.text_formats import read_table
from aby3async._data.names import listed, locate, quoted, without_point_zero
from aby3async._data.options import DEFAULT_LABEL, DataOptions
from aby3async._data.outcomes.characteristics import find_characteristic
from aby3async._data.outcomes.classes import class_key
from aby3async._data.outcomes.join import Join
from aby3async._data.tables.delimited import TextTable, table_of_rows
from aby3async._data.tables.table import Table
from aby3async._data.tables.text import Text
from aby3async._data.tables.vocabulary import names_an_id, names_rows
from aby3async._errors import InputError


@dataclass(repr=False)
class Labels:
    """A label for each sample, or "". `origin` says where they were found, and `name` under what."""

    cells: list[str]
    origin: str
    name: str = ""
    codes: dict[str, str] = field(default_factory=dict)  # the class name that each CLS number stands for
    notes: list[str] = field(default_factory=list)


def read_label_file(path: FilePath, options: DataOptions) -> Labels | Table:
    """CLS labels, which follow the samples' order, or a table still to be joined."""
    opened = open_file(path, options, options.labels_sheet)
    if isinstance(opened, Text) and (classes := read_cls(opened)):
        return Labels(classes.cells, classes.source, codes=classes.codes, notes=classes.notes)
    table = read_table(opened, needs_values=False)
    if isinstance(table, TextTable):
        table.may_end_early = True
    named = {
        class_key(part) for name in (options.positive, options.negative) for part in (name or "").split(",")
    }
    table.zero_is_no_label = plink.holds_phenotypes(table) and class_key(plink.NO_STATUS) not in named
    return _facts(table) if table.characteristics else table


def joined_labels(joined: Join, samples: Mapping[int, str], label: str) -> Labels:
    table = joined.table
    column = _label_column(joined, label)
    name, cells, notes = table.header[column], table.column(column), []
    if table.zero_is_no_label and plink.has_zero_for_no_status(cells):
        cells = ["" if without_point_zero(cell) == plink.NO_STATUS else cell for cell in cells]
        notes.append(f"took 0 in {quoted(name)} as missing, as PLINK does beside 1 and 2")
    if disputed := [
        samples[place]
        for place, rows in joined.repeats.items()
        if place in samples and len({class_key(cells[row]) for row in (joined.rows[place], *rows)}) > 1
    ]:
        raise InputError(
            f"{table.source} gives {listed(disputed)} more than one label; keep one row for each"
        )
    return Labels(
        [cells[joined.rows[place]] if place in joined.rows else "" for place in samples],
        f"column {quoted(name) if name else column + 1} of {table.source}",
        name,
        notes=notes,
    )


def label_heading(joined: Join, label: str) -> str | None:
    """Of the column that `joined_labels` would take, if there is one."""
    with contextlib.suppress(InputError):
        return joined.table.header[_label_column(joined, label)]
    return None


def _facts(table: Table) -> Table:
    """What a file of measurements says about its samples, with a row for each."""
    names = table.header if table.genes_in_rows else table.column(table.id_column or 0)
    first = 1 + table.annotation_columns if table.genes_in_rows else 0
    rows = list(zip(names, *table.characteristics.values(), strict=True))[first:]
    facts = table_of_rows(table.source, ["sample", *table.characteristics], rows)
    facts.notes, facts.genes_in_rows, facts.id_column = table.notes, False, 0
    facts.aliases = {heading: ids[first:] for heading, ids in table.aliases.items()}
    facts.characteristics = {key: cells[first:] for key, cells in table.characteristics.items()}
    return facts


def _label_column(joined: Join, label: str) -> int:
    table = joined.table
    if key := find_characteristic(table.source, table.characteristics, label):
        return table.header.index(key, 1)
    if table.header.count(label) > 1:
        raise InputError(f"{table.source} has more than one column {quoted(label)}; keep one")
    (column,) = locate([label], table.header)
    if column is not None:
        return column
    others = {
        column: table.header[column] for column in joined.grid.used_columns() if column != joined.id_column
    }
    if joined.has_header:
        others = {c: name for c, name in others.items() if not names_an_id(name) and not names_rows(name)}
    if len(others) == 1 and (not joined.has_header or label == DEFAULT_LABEL):
        return next(iter(others))
    if not joined.has_header or not others:
        raise InputError(
            f"{table.source} has no column {quoted(label)}; give it a header, with a column of sample ids "
            "and one of labels"
        )
    names = [
        name
        for column, name in others.items()
        if not table.characteristics or len(set(table.column(column))) > 1
    ]
    raise InputError(f"{table.source} has no column {quoted(label)}; give --label one of {listed(names, 12)}")
