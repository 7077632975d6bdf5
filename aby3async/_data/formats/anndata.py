"""AnnData's h5ad, through h5py. Observations are samples, and variables are features."""

from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from aby3async._data.formats.categories import factor
from aby3async._data.formats.extra import reading_with
from aby3async._data.formats.frames import Column, check_shape, column_of, samples_table, texts_of
from aby3async._data.formats.source import check_size
from aby3async._data.lazy import check_side
from aby3async._data.names import listed, quoted
from aby3async._data.tables.typed import TypedTable
from aby3async._errors import InputError

KIND = "an AnnData file"
_GAPS_AS_TEXT = ("NA", "nan", "<NA>")


def read_anndata(source: str, stream: BinaryIO, layer: str | None) -> TypedTable:
    """The columns of `obs` can be the label or covariates, and are never features."""
    with reading_with("h5py", source, "an HDF5 file") as h5py, h5py.File(stream, "r") as file:
        _refuse_other_files(source, file, h5py)
        if not all(isinstance(file.get(name), h5py.Group) for name in ("obs", "var")):
            raise InputError(
                f"{source} is an HDF5 file, but no h5ad of AnnData 0.7 or later; read it with anndata or "
                "scanpy, and save it with write_h5ad"
            )
        matrices = {"X": file["X"]} if "X" in file else {}
        matrices |= dict(file.get("layers", {}))
        if (name := layer or "X") not in matrices:
            raise InputError(
                f"{source} has no matrix {quoted(name)}; give --sheet one of {listed(list(matrices))}"
            )
        obs, var = file["obs"], file["var"]
        ids, features = (frame[frame.attrs["_index"]] for frame in (obs, var))
        shape = (_length(ids), _length(features))
        keys = obs.attrs["column-order"]
        check_shape(source, shape[0], len(keys) + shape[1])
        facts = [(str(key), _column(source, obs[key])) for key in keys]
        values = _matrix(matrices[name], shape)
        table = samples_table(
            source, KIND, texts_of(_column(source, ids)), facts, texts_of(_column(source, features)), values
        )
    if others := [other for other in matrices if other != name]:
        table.notes.append(f"read the matrix {quoted(name)}; --sheet chooses another: {listed(others)}")
    return table


def _refuse_other_files(source: str, file: Any, h5py: Any) -> None:
    """HDF5 can take values from any path on this machine, which must not be shared unseen."""

    def reaches_out(name: str, link: Any) -> bool | None:
        if isinstance(link, h5py.ExternalLink):
            return True
        item = file[name] if isinstance(link, h5py.HardLink) else None
        return (isinstance(item, h5py.Dataset) and bool(item.external or item.is_virtual)) or None

    if file.visititems_links(reaches_out):
        raise InputError(f"{source} keeps some of its values in other files; save it whole with write_h5ad")


def _length(item: Any) -> int:
    return len(item if hasattr(item, "dtype") else item.get("codes") or item["values"])


def _column(source: str, item: Any) -> Column:
    if hasattr(item, "dtype"):
        if "categories" in item.attrs:  # before AnnData 0.8
            return _categorical(source, item, item.file[item.attrs["categories"]])
        return column_of(_array(source, item))
    if "codes" in item:
        return _categorical(source, item["codes"], item["categories"])
    return column_of(np.ma.MaskedArray(_array(source, item["values"]), _array(source, item["mask"])))


def _array(source: str, dataset: Any) -> Any:
    """HDF5 compresses it, and need not store it at all if it is constant."""
    check_side(source, dataset.size, "rows")
    check_size(source, dataset.nbytes)
    return dataset.asstr("utf-8")[()] if dataset.dtype.kind in "OS" else dataset[()]


def _categorical(source: str, codes: Any, categories: Any) -> Column:
    """AnnData makes categories of all text as it saves, even of what was written for a gap."""
    column = factor(source, _array(source, codes), texts_of(_column(source, categories)))
    column.levels = tuple(level for level in column.levels if level not in _GAPS_AS_TEXT)
    return column


def _matrix(item: Any, shape: tuple[int, int]) -> NDArray[np.float64]:
    dense = hasattr(item, "dtype")
    if tuple(item.shape if dense else item.attrs["shape"]) != shape:
        raise ValueError("the matrix does not fit its names")
    if dense:
        return np.asarray(item[()], np.float64)
    values = np.zeros(shape)
    lines = {"csr_matrix": values, "csc_matrix": values.T}[item.attrs["encoding-type"]]
    if len(item["indptr"]) != len(lines) + 1 or not len(item["indices"]) == len(item["data"]) <= values.size:
        raise ValueError("the matrix does not fit its names")
    owners = np.repeat(np.arange(len(lines)), np.diff(item["indptr"][()]))
    np.add.at(lines, (owners, item["indices"][()]), item["data"][()])
    return values
