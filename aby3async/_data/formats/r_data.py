"""Data frames and matrices in R's RDS and RData files."""

import datetime
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aby3async._data.formats.categories import Codebook, coded_table, factor
from aby3async._data.formats.frames import Column, check_shape, column_of, table_of
from aby3async._data.formats.r_objects import NULL, WORKSPACE, RObject, Type, read_objects, values_of
from aby3async._data.formats.r_stream import NA_INTEGER
from aby3async._data.formats.source import reading
from aby3async._data.names import listed, locate, quoted
from aby3async._data.tables.typed import TypedTable
from aby3async._errors import InputError

_RDS = re.compile(rb"X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
_VECTORS = (Type.LOGICAL, Type.INTEGER, Type.REAL, Type.CHARACTER)
_SECONDS = {"Date": 86_400, "POSIXct": 1}
_EPOCH = datetime.datetime(1970, 1, 1)
_CONVERSIONS = {
    "ExpressionSet": "exprs(x), and pData(x) for --labels",
    "SummarizedExperiment": "assay(x), and as.data.frame(colData(x)) for --labels",
    "RangedSummarizedExperiment": "assay(x), and as.data.frame(colData(x)) for --labels",
    "DESeqDataSet": "assay(x), and as.data.frame(colData(x)) for --labels",
    "DGEList": "x$counts, and x$samples for --labels",
    "dgCMatrix": "as.matrix(x)",
}


def is_r_data(content: bytes) -> bool:
    return bool(WORKSPACE.match(content) or _RDS.match(content))


def read_r_data(source: str, content: bytes, name: str | None) -> TypedTable:
    """`name` chooses among the tables of a workspace or of a list. No code in the file is run."""
    workspace = bool(WORKSPACE.match(content))
    kind = "an RData file" if workspace else "an RDS file"
    with reading(source, kind):
        root = read_objects(source, content)
        title, chosen = _choose(source, root.tagged if workspace else {"": root}, name)
        if chosen.type == Type.LIST:
            table = coded_table(source, kind, _frame_columns(source, chosen))
        else:
            table = table_of(source, kind, _matrix_columns(source, chosen))
    if title:
        table.notes.append(f"read the object {quoted(title)}")
    return table


def _attribute(value: RObject, name: str) -> RObject:
    return value.attributes.get(name, NULL)


def _texts(source: str, value: RObject, attribute: str) -> list[str]:
    held = _attribute(value, attribute)
    return [text or "" for text in values_of(source, held)] if held.type == Type.CHARACTER else []


def _is_table(source: str, value: RObject) -> bool:
    if value.type == Type.LIST:
        return "data.frame" in _texts(source, value, "class")
    return value.type in _VECTORS and _attribute(value, "dim").length == 2


def _tables(source: str, objects: dict[str, RObject]) -> Iterator[tuple[str, RObject]]:
    for name, value in objects.items():
        if _is_table(source, value):
            yield name, value
        elif value.type == Type.LIST:
            for key, item in zip(_texts(source, value, "names"), value.items, strict=False):
                if _is_table(source, item):
                    yield f"{name}${key}" if name else key, item


def _is_fit(source: str, value: RObject) -> bool:
    """A fitted model records its call. The matrices in it are not the user's tables."""
    return any(item.type == Type.CALL for item in value.items) and bool(_texts(source, value, "class"))


def _choose(source: str, objects: dict[str, RObject], name: str | None) -> tuple[str, RObject]:
    tables = list(_tables(source, objects))
    if name is None:
        own = {key: value for key, value in objects.items() if not _is_fit(source, value)}
        tables = list(_tables(source, own)) or tables
    titles = [title for title, _ in tables]
    if not tables:
        classes = [each for value in objects.values() for each in _texts(source, value, "class")[:1]]
        hint = next((_CONVERSIONS[each] for each in classes if each in _CONVERSIONS), "as.data.frame(x)")
        held = f", only an object of class {listed(classes)}" if classes else ""
        raise InputError(f"{source} holds no data frame or matrix{held}; in R, use saveRDS on {hint}")
    if name is not None and titles != [""]:
        (index,) = locate([name], titles)
        if index is None:
            raise InputError(f"{source} has no table {quoted(name)}; choose one of {listed(titles)}")
        return tables[index]
    if len(tables) > 1:
        raise InputError(
            f"{source} holds several tables ({listed(titles)}); "
            "choose one with --sheet, or with --labels-sheet for labels"
        )
    return tables[0]


def _frame_columns(source: str, frame: RObject) -> Iterator[tuple[str, Column, Codebook]]:
    """Row names come first under no heading, as write.csv puts them."""
    columns = list(zip(_texts(source, frame, "names"), frame.items, strict=True))
    for name, item in columns:
        # scale() returns a matrix of one column, which is as good as a vector.
        sizes = values_of(source, _attribute(item, "dim"))[1:]
        if item.type not in _VECTORS or any(size != 1 for size in sizes):
            raise InputError(
                f"{source}: column {quoted(name)} is a list, a matrix or of another type than numbers and "
                "text; in R, make plain columns of it, or remove it"
            )
    check_shape(source, max((item.length for item in frame.items), default=0), len(columns))
    row_names = _column(source, frame.attributes["row.names"])
    if not (isinstance(row_names, np.ndarray) and np.isnan(row_names).any()):  # R's short form of 1:n
        yield "", row_names, Codebook()
    for name, item in columns:
        yield name, _column(source, item), _codebook(source, item)


def _matrix_columns(source: str, matrix: RObject) -> list[tuple[str, Column]]:
    height, width = map(int, matrix.attributes["dim"].expand())
    check_shape(source, height, width)
    sides = _attribute(matrix, "dimnames").items
    if not sides or sides[1].type != Type.CHARACTER:
        raise InputError(f"{source}: the matrix has no column names; in R, set its dimnames")
    if matrix.length != height * width:
        raise ValueError("the matrix does not fit its dimensions")
    values, names = _typed(source, matrix, matrix.expand()), values_of(source, sides[1])
    columns = [(name or "", values[i * height : (i + 1) * height]) for i, name in enumerate(names)]
    return [("", _column(source, sides[0])), *columns] if sides[0].type == Type.CHARACTER else columns


def _column(source: str, vector: RObject) -> Column:
    return _typed(source, vector, values_of(source, vector))


def _typed(source: str, vector: RObject, values: Any) -> Column:
    if vector.type in (Type.CHARACTER, Type.NULL):
        return column_of(values)
    classes = _texts(source, vector, "class")
    if "factor" in classes:
        return factor(source, values.astype(np.int64) - 1, values_of(source, vector.attributes["levels"]))
    if "integer64" in classes:  # bit64 keeps whole numbers in the bits of doubles
        whole = values.view(f"{values.dtype.byteorder}i8").astype(np.int64)
        return column_of(np.ma.masked_equal(whole, np.iinfo(np.int64).min))
    if vector.type == Type.LOGICAL:
        return column_of(np.ma.MaskedArray(values != 0, values == NA_INTEGER))
    with np.errstate(invalid="ignore"):  # R's NA is a NaN that signals
        numbers: NDArray[np.float64] = (
            np.where(values == NA_INTEGER, np.nan, values) if vector.type == Type.INTEGER else values + 0.0
        )
    if unit := next((_SECONDS[name] for name in classes if name in _SECONDS), None):
        times = np.ma.masked_invalid(numbers).tolist()
        return column_of([t if t is None else _EPOCH + datetime.timedelta(0, t * unit) for t in times])
    return numbers


def _codebook(source: str, vector: RObject) -> Codebook:
    """As haven, labelled and sjlabelled keep it, or foreign in `value.labels`."""
    if not vector.attributes or "levels" in vector.attributes:
        return Codebook()

    def codes(attribute: str) -> list[Any]:
        held = _attribute(vector, attribute)
        if held.type not in _VECTORS or (held.type == Type.CHARACTER) != (vector.type == Type.CHARACTER):
            return []
        column = _column(source, held)
        return column.tolist() if isinstance(column, np.ndarray) else column

    attribute = "labels" if "labels" in vector.attributes else "value.labels"
    names = _texts(source, _attribute(vector, attribute), "names")
    labels = {code: name for code, name in zip(codes(attribute), names, strict=False) if code is not None}
    missing = [(code, code) for code in codes("na_values") if code is not None]
    if ends := codes("na_range"):
        missing.append((ends[0], ends[1]))
    return Codebook(labels, missing)
