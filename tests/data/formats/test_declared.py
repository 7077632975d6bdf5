"""Levels, value labels and missing codes. files/make.sh wrote the files read here."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from aby3async._data import lazy
from aby3async._data.formats.opening import open_file
from aby3async._data.options import DataOptions
from tests.data.support import noted

FILES = Path(__file__).parent / "files"
CELLS, LEVELS = ["drug", "placebo", None, "Unknown"], ("placebo", "unused", "drug", "Unknown")


def opened(path):
    return open_file(path, DataOptions())


def column(table, name):
    return table.column(table.header.index(name))


@pytest.mark.parametrize("name", ["coded.rds", "tagged.rds", "coded.sav", "coded.dta", "coded12.dta"])
def test_value_labels_and_missing_codes(name):
    table = opened(FILES / name)
    assert table.levels == {"smoke": ("never", "former", "current", "pipe"), "sex": ("Female", "Male")}
    assert column(table, "smoke") == ["current", "never", "", "former", "never", "current"]
    assert column(table, "sex") == ["Male", "Female", "", "Female", "Male", "Male"]
    numbers = table.values[:, [table.header.index("age"), table.header.index("pain")]]
    np.testing.assert_array_equal(numbers.T, [[50, np.nan, 60, 70, np.nan, 55], [0, 3, 10, np.nan, 5, 0]])
    assert noted(table, "only some values of 'pain' have")


def test_the_order_of_a_factor():
    table = opened(FILES / "typed.rds")
    assert table.levels == {"stage": ("II", "I"), "dose": ("5", "10")}
    assert column(table, "stage") == ["II", "I", "", "II"]
    assert column(table, "smoker") == ["TRUE", "FALSE", "", "TRUE"]
    assert column(table, "age") == ["50", "", "60", "70"]


def test_the_order_of_anndata_categories(write):
    path = write(gzip.decompress((FILES / "cells.h5ad.gz").read_bytes()), "cells.h5ad")
    with h5py.File(path, "a") as file:
        del file["obs/stage/categories"]
        file["obs/stage/categories"] = ["low", "high", "nan"]
    table = opened(path)
    assert (table.levels, column(table, "stage")) == ({"stage": ("low", "high")}, ["high", "low", "", "high"])


@pytest.mark.parametrize("stays_on_disk", [False, True])
@pytest.mark.parametrize("ordered", [False, True])
def test_the_categories_of_pandas(write, monkeypatch, ordered, stays_on_disk):
    if stays_on_disk:
        monkeypatch.setattr(lazy, "LAZY_CELLS", 1)
    frame = pd.DataFrame(np.eye(4)).add_prefix("g")
    frame = frame.assign(arm=pd.Categorical(CELLS, LEVELS, ordered), ward=pd.Categorical([7, 3, None, 7]))
    table = opened(write(frame.to_parquet(row_group_size=2)))
    assert table.levels == {"arm": LEVELS}
    assert (table.texts[4], table.texts[5]) == (CELLS, ["7", "3", None, "7"])


@pytest.mark.parametrize(
    ("array", "metadata", "options", "levels"),
    [
        (pa.array(CELLS), None, {}, None),
        (
            pa.array(CELLS),
            None,
            {"use_dictionary": False, "column_encoding": {"arm": "DELTA_BYTE_ARRAY"}},
            None,
        ),
        (pa.array(CELLS).dictionary_encode(), None, {}, None),
        (pa.DictionaryArray.from_arrays([2, 0, None, 3], LEVELS, ordered=True), None, {}, LEVELS),
        (pa.DictionaryArray.from_arrays([2, 0, None, 3], LEVELS), {"r": ""}, {}, LEVELS),
    ],
    ids=["text", "delta", "merely encoded", "ordered", "from R"],
)
def test_a_dictionary_alone_declares_no_order(tmp_path, array, metadata, options, levels):
    columns = {"arm": array, "visits": [[1], [2, 3], [], [4]]}
    pq.write_table(pa.table(columns, metadata=metadata), tmp_path / "file", row_group_size=3, **options)
    table = opened(tmp_path / "file")
    assert (table.levels.get("arm"), table.texts) == (levels, {0: CELLS, 1: ["(several values)"] * 4})
