"""Binary formats give what the CSV of the same table gives. files/make.sh wrote the files read here."""

import gzip
import io
import pickle
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest

from aby3async._data.formats.parquet import ParquetColumns
from aby3async._data.options import DataOptions
from aby3async._data.read import read_site
from aby3async._errors import InputError
from tests.data.support import GENE_ROWS, ROWS, UNLABELLED, VALUES, assert_is_the_table, noted, text

FILES = Path(__file__).parent / "files"
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
PACKAGES = {
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "por": pyreadstat.write_por,
    "xpt": pyreadstat.write_xport,
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("frame.rds", {}),
        ("row_names.rds", {}),
        ("ascii.rds", {}),
        ("matrix.rds", {}),
        ("native.rds", {}),
        ("one.RData", {}),
        ("crowded.RData", {}),
        ("crowded_ascii.RData", {}),
        ("several.RData", {"sheet": "table"}),
        (
            "several.RData",
            {"sheet": "study$genes", "labels": FILES / "several.RData", "labels_sheet": "study$people"},
        ),
        ("cells.h5ad.gz", {}),
    ],
)
def test_files_of_r_and_anndata(name, options):
    assert_is_the_table(read_site(FILES / name, DataOptions(**options)))


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("sample"),
        FRAME.set_index("sample").rename_axis(None),
        FRAME.set_axis([7, 2, 9, 4]),
        FRAME.astype({"sample": "category", "label": bool, "IDS": "Int16"}),
        pd.DataFrame(GENE_ROWS[1:], columns=["gene", *GENE_ROWS[0][1:]]).set_index("gene"),
    ],
    ids=["plain", "index", "unnamed index", "row numbers", "types", "genes in rows"],
)
def test_parquet(read, frame):
    assert_is_the_table(read(frame.to_parquet(), decimal="comma"))


def test_a_range_of_parquet_columns_is_read_alone():
    class Counting(io.BytesIO):
        taken = 0

        def read(self, size=-1):
            self.taken += len(content := super().read(size))
            return content

    values = np.random.default_rng(0).normal(size=(2000, 40))
    frame = pd.DataFrame(values, pd.RangeIndex(100, 2100, name="id"), [f"g{i}" for i in range(40)])
    stream = Counting(frame.to_parquet())
    file = ParquetColumns("wide.parquet", stream)
    stream.taken = 0
    assert file.names[11:13] == ["g10", "g11"]
    assert np.array_equal(np.column_stack(file.read(11, 13)), values[:, 10:12])
    assert 0 < stream.taken < len(stream.getvalue()) / 10
    assert [column[0] for column in file.read(0, 2)] == [100, values[0, 0]]


def test_ids_too_long_for_a_float_stay_distinct(read):
    ids = [2**60 + i for i in range(4)]
    assert read(FRAME.assign(sample=ids).to_parquet()).samples == list(map(str, ids))


@pytest.mark.parametrize("ending", PACKAGES)
def test_stata_spss_and_sas(tmp_path, ending):
    frame = FRAME.rename(columns={"121_at": "X121_AT"}).assign(sample=["p1", "p2", "p3", "p4"])
    PACKAGES[ending](frame, path := tmp_path / f"table.{ending}")
    site = read_site(path, DataOptions())
    assert (site.samples, site.features) == (["p1", "p2", "p3", "p4"], ["TP53", "IDS", "X121_AT"])
    # SPSS's portable files hold numbers in base 30, and SAS's in base 16.
    np.testing.assert_allclose(site.values, VALUES, rtol=1e-15 if ending in ("por", "xpt") else 0)
    assert site.labels.tolist() == [1, 0, 0, 1]


def test_value_labels_and_declared_missing_values(tmp_path):
    frame = pd.DataFrame({"label": [1, 2, 2, 1], "age": [50, 999, 60, 70], "visits": [1, 2, 88, 3]})
    labels = {"label": {1: "yes", 2: "no"}, "age": {999: "refused"}, "visits": {88: "unsure"}}
    path = tmp_path / "survey.sav"
    pyreadstat.write_sav(frame, path, variable_value_labels=labels, missing_ranges={"age": [999]})
    site = read_site(path, DataOptions())
    assert (site.labels.tolist(), site.classes) == ([1, 0, 0, 1], ("no", "yes"))
    assert site.values[:, 0].tolist() == [50, 60, 60, 70]
    assert noted(site, "warning: only some values of 'visits'")


@pytest.mark.parametrize("layer", ["rows", "columns"])
def test_sparse_layers(layer):
    site = read_site(FILES / "cells.h5ad.gz", DataOptions(sheet=layer))
    assert site.values.tolist() == [[x if x > 2 else 0 for x in row] for row in VALUES]


def test_an_h5ad_cannot_take_values_from_another_file(write, tmp_path):
    path = write(gzip.decompress((FILES / "cells.h5ad.gz").read_bytes()), "cells.h5ad")
    with h5py.File(path, "a") as file:
        del file["X"]
        file.create_dataset("X", (4, 3), "u1", external=str(write(bytes(12), "elsewhere")))
    with pytest.raises(InputError, match="in other files"):
        read_site(path, DataOptions())


def test_labels_from_a_typed_file(read, write):
    labels = write(FRAME[["sample", "label"]][::-1].to_parquet())
    assert_is_the_table(read(text(UNLABELLED), labels=labels))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("several.RData", {}, r"'table', 'study\$genes', 'study\$people'.*--sheet"),
        ("several.RData", {"sheet": "other"}, "no table 'other'"),
        ("object.rds", {}, r"'ExpressionSet'.*exprs\(x\)"),
        ("cells.h5ad.gz", {"sheet": "raw"}, "no matrix 'raw'.*'X'"),
    ],
)
def test_a_choice_is_asked_for(name, options, message):
    with pytest.raises(InputError, match=message):
        read_site(FILES / name, DataOptions(**options))


STARTS = {
    "pyarrow.parquet": (FRAME.to_parquet(), "Parquet"),
    "h5py": (gzip.decompress((FILES / "cells.h5ad.gz").read_bytes()), "HDF5"),
    "pyreadstat": (b"<stata_dta><header><release>118</release>" * 2, "Stata"),
}


@pytest.mark.parametrize("module", STARTS)
def test_a_cut_off_file_and_a_missing_library(read, monkeypatch, module):
    content, kind = STARTS[module]
    with pytest.raises(InputError, match=f"{kind} file, but is cut off"):
        read(content[: len(content) // 2])
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"{kind} file, which needs .* -m pip install .*\[formats\]"):
        read(content)


def _saved(save):
    save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (pickle.dumps(VALUES), "a Python pickle"),
        (_saved(lambda stream: np.save(stream, VALUES)), "a NumPy array"),
        (_saved(lambda stream: np.savez(stream, x=VALUES, y=VALUES)), "a NumPy archive"),
        (_saved(FRAME.to_feather), "Feather"),
        (b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n", "a PDF"),
        (gzip.compress(b"BAM\x01\xff\x00"), "a BAM file"),
        (b"\x6c\x1b\x10\x03\x00\x00\x00", r"\.pgen.*--make-bed"),
        (np.random.default_rng(0).bytes(2000), "not text, nor of a binary format"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_other_binary_files_are_named(read, content, kind):
    with pytest.raises(InputError, match=kind) as error:
        read(content)
    assert "--encoding" not in str(error.value)


@pytest.mark.parametrize("heading", ["PAR1", "BAM", "BCF2", "X", "CRAMP1"])
def test_a_heading_is_not_taken_for_a_binary_format(read, heading):
    assert read(f"{heading},label\n1.5,0\n2.5,1\n").features == [heading]
