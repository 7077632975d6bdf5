"""Files that are cut off, or past a limit. benchmarks/refused_files.py times large ones."""

import bz2
import gzip
import lzma
import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest

from aby3async._data import lazy
from aby3async._data.formats import compression, parquet, r_objects, sheets, source
from aby3async._data.formats.opening import open_file
from aby3async._data.options import DataOptions
from aby3async._errors import InputError
from tests.data.support import ROWS, assert_is_the_table, text, workbook

FILES = Path(__file__).parent / "files"
FRAME = pd.DataFrame({"sample": [f"p{n}" for n in range(30)], "x": np.arange(30) / 7, "y": np.arange(30.0)})
WRITERS = {
    "xpt8": pyreadstat.write_xport,
    "xpt5": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5),
    "por": pyreadstat.write_por,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "parquet": pd.DataFrame.to_parquet,
}
STORED = [
    "coded.sav",
    "coded.dta",
    "coded12.dta",
    "plain.sas7bdat",
    "native.rds",
    "ascii.rds",
    "cells.h5ad.gz",
]


@pytest.fixture
def content_of(tmp_path):
    def content_of(name):
        if name in STORED:
            return source.read_bytes(FILES / name)
        WRITERS[name](FRAME, tmp_path / name)
        return (tmp_path / name).read_bytes()

    return content_of


@pytest.fixture
def opened(write):
    return lambda content: open_file(write(content), DataOptions())


@pytest.mark.parametrize("name", [*WRITERS, *STORED])
def test_a_binary_file_that_is_cut_off(content_of, opened, name):
    content = content_of(name)
    assert opened(content).height in (4, 6, 30)
    for lost in (83, 160, 240, len(content) // 2):
        with pytest.raises(InputError, match="cut off"):
            opened(content[:-lost])


def test_version_8_of_xpt_shows_even_a_cut_between_rows(tmp_path, opened):
    pyreadstat.write_xport(FRAME[["x", "y"]], path := tmp_path / "whole")
    with pytest.raises(InputError, match="cut off"):
        opened(path.read_bytes()[:-80])


def test_an_xpt_library_of_several_tables(content_of, opened):
    content = content_of("xpt5")
    with pytest.raises(InputError, match="several tables"):
        opened(content + content[240:])


@pytest.mark.parametrize("name", [*WRITERS, *STORED])
@pytest.mark.parametrize(("limit", "noun"), [("MAX_ROWS", "rows"), ("MAX_CELLS", "cells")])
def test_every_binary_format_has_the_limits(content_of, opened, monkeypatch, name, limit, noun):
    content = content_of(name)
    monkeypatch.setattr(lazy, limit, 3)
    with pytest.raises(InputError, match=f"over the limit of 3 {noun}"):
        opened(content)


def test_an_spss_file_that_does_not_count_its_rows(content_of, opened, monkeypatch):
    content = content_of("zsav")
    content = content[:80] + b"\xff" * 4 + content[84:]
    assert opened(content).height == 30
    monkeypatch.setattr(lazy, "MAX_ROWS", 29)
    with pytest.raises(InputError, match="over the limit of 29 rows"):
        opened(content)


def test_a_compact_sequence_is_not_expanded():
    with pytest.raises(InputError, match="over the limit of 5,000,000 rows"):
        open_file(FILES / "compact.rds", DataOptions())


def test_the_limit_on_the_objects_of_r(monkeypatch):
    monkeypatch.setattr(r_objects, "MAX_OBJECTS", 100)
    with pytest.raises(InputError, match="over the limit of 100 objects"):
        open_file(FILES / "crowded.RData", DataOptions())


def test_a_text_counts_as_often_as_cells_share_it(opened, monkeypatch):
    content = FRAME.assign(note="x" * 1000).to_parquet()
    monkeypatch.setattr(source, "MAX_BYTES", 20_000)
    with pytest.raises(InputError, match="over the size limit"):
        opened(content)


def test_a_parquet_file_of_nothing_but_repeats(opened, monkeypatch):
    content = pd.DataFrame(np.zeros((20_000, 6))).add_prefix("g").to_parquet()
    for module, limit in ((lazy, "LAZY_CELLS"), (parquet, "MAX_CELLS"), (parquet, "MOST_CELLS_A_BYTE")):
        monkeypatch.setattr(module, limit, 10)
    with pytest.raises(InputError, match="10 cells for each of its bytes"):
        opened(content)


def test_a_column_of_an_h5ad_that_is_not_stored(content_of, write):
    path = write(content_of("cells.h5ad.gz"))
    with h5py.File(path, "a") as file:
        del file["obs/label"]
        file.create_dataset("obs/label", (10**10,), "f8", chunks=True)
    with pytest.raises(InputError, match="over the limit of 5,000,000 rows"):
        open_file(path, DataOptions())


def test_the_rows_of_a_sheet_are_counted_before_they_are_parsed(read, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 4)
    with pytest.raises(InputError, match="a row outside"):
        read(workbook(data=[["=1+1"], *ROWS]))


def bgzip_block(content):
    plain = gzip.compress(content)
    return b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(plain) + 7) + plain[10:]


def test_bgzip_needs_its_last_block(read):
    blocks = b"".join(map(bgzip_block, text().encode().splitlines(keepends=True)))
    assert_is_the_table(read(blocks + bgzip_block(b"")))
    with pytest.raises(InputError, match=r"cut off.*bgzip"):
        read(blocks)


def test_the_ends_of_xz_and_bzip2_are_enough():
    content = np.random.default_rng(0).bytes(3000) * 100
    assert compression.xz_size(lzma.compress(content, preset=0) + bytes(8)) == len(content)
    for length in range(2000, 2016):
        compression.check_bzip2_end(bz2.compress(content[:length]))
    for check, pack in ((compression.xz_size, lzma.compress), (compression.check_bzip2_end, bz2.compress)):
        with pytest.raises(EOFError):
            check(pack(content[:3000])[:-20])


def test_a_cut_in_the_last_row_is_found_before_the_others_are_parsed(read):
    with pytest.raises(InputError, match="line 4 has 3 cells"):
        read("id,label,a,b\ns1,0,1\ns2,1,2,3\ns3,0,4")
