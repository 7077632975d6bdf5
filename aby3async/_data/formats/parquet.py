"""Parquet, through pyarrow."""

import json
import os
from typing import Any, BinaryIO

import numpy as np

from aby3async._data.formats.categories import factor
from aby3async._data.formats.extra import reading_with
from aby3async._data.formats.frames import SEVERAL_VALUES, Column, column_of, lazy_table, table_of, texts_of
from aby3async._data.formats.source import check_size
from aby3async._data.lazy import MAX_CELLS, Cells, Places, check_cells, check_side, is_large
from aby3async._data.tables.typed import TypedTable
from aby3async._data.tables.vocabulary import names_an_id
from aby3async._errors import InputError

KIND = "a Parquet file"
MOST_CELLS_A_BYTE = 1000
"""Of a file with more cells than a table in memory may have. Genotypes come to about 4."""

_LEADING = 4  # columns that may hold ids under any heading


class ParquetColumns:
    """Opening reads only the footer, and `read` only the columns that it is asked for.

    The index that pandas stores last comes first, as it does in pandas' CSV.
    """

    def __init__(self, source: str, stream: BinaryIO) -> None:
        self.source = source
        with reading_with("pyarrow.parquet", source, KIND) as parquet:
            file = parquet.ParquetFile(stream)
            schema, footer = file.schema_arrow, file.metadata
            self.height: int = max(footer.num_rows, sum(group.num_rows for group in _row_groups(footer)))
            check_side(source, self.height, "rows")
            shared = _texts_with_dictionaries(source, footer)
            self._file = parquet.ParquetFile(
                stream, metadata=footer, read_dictionary=shared, pre_buffer=False
            )
            self._kinds = dict(zip(schema.names, schema.types, strict=True))
            pandas = json.loads((schema.metadata or {}).get(b"pandas", "{}"))
            self._categorical = {
                entry["field_name"]
                for entry in pandas.get("columns", [])
                if entry.get("pandas_type") == "categorical"
            }
            self._is_from_r = b"r" in (schema.metadata or {})
            written = pandas.get("index_columns", [])
            index = [name for name in written if name in schema.names]
            # A named index of evenly spaced numbers is stored as its range.
            self._ranges = [entry for entry in written if isinstance(entry, dict) and entry.get("name")]
            self._stored: list[str] = [*index, *(name for name in schema.names if name not in index)]
        self.names = [str(entry["name"]) for entry in self._ranges]
        self.names += ["" if name.startswith("__index_level_") else name for name in self._stored]

    def plain_numbers(self) -> list[bool]:
        """Whether each column is known by its type to hold numbers. Whole ones may also be long ids."""
        with reading_with("pyarrow", self.source, KIND) as arrow:
            stored = [
                arrow.null() if name in self._categorical else self._kinds[name] for name in self._stored
            ]
            return [False] * len(self._ranges) + [
                arrow.types.is_floating(kind) or (arrow.types.is_integer(kind) and not names_an_id(name))
                for kind, name in zip(stored, self.names[len(self._ranges) :], strict=True)
            ]

    def read_numbers(self, places: Places) -> Cells:
        """Of columns that are `plain_numbers`."""
        columns = np.empty((len(places), self.height))
        wanted = [self._stored[place - len(self._ranges)] for place in places.tolist()]
        with reading_with("pyarrow", self.source, KIND):
            block = self._file.read(wanted, use_threads=False, use_pandas_metadata=False)
            for column, name in zip(columns, wanted, strict=True):
                column[...] = block.column(name).to_numpy()
        return columns.T

    def read(self, start: int, stop: int) -> list[Column]:
        """The columns `names[start:stop]`."""
        offset = len(self._ranges)
        with reading_with("pyarrow", self.source, KIND) as arrow:
            spans = (
                range(entry["start"], entry["stop"], entry["step"]) for entry in self._ranges[start:stop]
            )
            columns = [column_of(span[: self.height]) for span in spans]
            wanted = self._stored[max(start - offset, 0) : max(stop - offset, 0)]
            flat = [name for name in wanted if not arrow.types.is_nested(self._kinds[name])]
            block = self._file.read(flat, use_threads=False, use_pandas_metadata=False)
            return columns + [self._column(arrow, block, name) for name in wanted]

    def _column(self, arrow: Any, block: Any, name: str) -> Column:
        types, kind = arrow.types, self._kinds[name]
        if types.is_nested(kind):
            return [SEVERAL_VALUES] * self.height
        array = block.column(name)
        if types.is_dictionary(array.type):
            array = array.combine_chunks()
            codes = array.indices.cast("int64").fill_null(-1).to_numpy()
            cells = factor(self.source, codes, texts_of(column_of(array.dictionary.to_pylist())))
            # Any text may be stored with a dictionary, which then has the order of the rows.
            is_factor = types.is_dictionary(kind) and (
                kind.ordered or self._is_from_r or name in self._categorical
            )
            return cells if is_factor else list(cells)
        is_plain = types.is_floating(kind) or (types.is_integer(kind) and not array.null_count)
        column = column_of(array.to_numpy() if is_plain else array.to_pylist())
        # Of categories that are numbers, the file keeps no order.
        return [text or None for text in texts_of(column)] if name in self._categorical else column


def read_parquet(source: str, stream: BinaryIO) -> TypedTable:
    file = ParquetColumns(source, stream)
    if not is_large(file.height, len(file.names)):
        return table_of(source, KIND, list(zip(file.names, file.read(0, len(file.names)), strict=True)))
    check_side(source, len(file.names), "columns")
    if file.height * len(file.names) > max(MAX_CELLS, MOST_CELLS_A_BYTE * stream.seek(0, os.SEEK_END)):
        raise InputError(
            f"{source} is over the limit of {MOST_CELLS_A_BYTE:,} cells for each of its bytes, so nearly all "
            "repeat one another; remove the columns that are constant"
        )
    others = [place for place, plain in enumerate(file.plain_numbers()) if place < _LEADING or not plain]
    check_cells(source, file.height, len(others))
    held = {place: file.read(place, place + 1)[0] for place in others}
    return lazy_table(source, KIND, file.names, held, file.read_numbers)


def _row_groups(footer: Any) -> list[Any]:
    return [footer.row_group(index) for index in range(footer.num_row_groups)]


def _texts_with_dictionaries(source: str, footer: Any) -> list[str]:
    """Read as such, a text that fills a million cells is in memory once. All text must fit the size limit."""
    groups, names, size = _row_groups(footer), [], 0
    for index, column in enumerate(footer.schema):
        if column.physical_type == "BYTE_ARRAY" and not column.max_repetition_level:
            chunks = [group.column(index) for group in groups]
            size += sum(chunk.total_uncompressed_size for chunk in chunks)
            encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
            if encodings & {"PLAIN_DICTIONARY", "RLE_DICTIONARY"} and not any(
                "DELTA" in each for each in encodings
            ):
                names.append(column.path)
    check_size(source, size)
    return names
