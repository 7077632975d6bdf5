"""A file that stays on disk gives the same site, notes and errors as one that is read whole."""

import os
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from aby3async import Aby3Error, InputError
from aby3async._data import lazy
from aby3async._data.options import DataOptions
from aby3async._data.patients import read_patients
from aby3async._data.pool import pool
from aby3async._data.read import read_site
from aby3async._service.client.rows import table_of, table_words

SAMPLES, FEATURES = 42, 60


def write_bed(path, seed=0, shape=(SAMPLES, FEATURES), alleles="A G"):
    """With gaps, a variant that has no call, one that tells the label, and a sample with no label."""
    (samples, variants), rng = shape, np.random.default_rng(seed)
    labels = np.arange(samples) % 2
    codes = rng.choice(np.uint8([0, 1, 2, 3]), (variants, samples + -samples % 4), p=[0.2, 0.002, 0.398, 0.4])
    codes[7], codes[50, :samples] = 1, 3 * labels
    packed = (codes.reshape(variants, -1, 4) << np.uint8([0, 2, 4, 6])).sum(2, dtype=np.uint8)
    path.write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    people = (
        f"f s{seed}_{row} 0 0 {1 + row // 2 % 2} {1 + y if row != 5 else -9}\n"
        for row, y in enumerate(labels)
    )
    path.with_suffix(".fam").write_text("".join(people))
    path.with_suffix(".bim").write_text("".join(f"1 rs{n} 0 {n + 1} {alleles}\n" for n in range(variants)))
    return path


def frame(seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.uniform(1, 9, (SAMPLES, FEATURES))).add_prefix("g")
    table.iloc[3, 20] = table.iloc[9, 41] = np.nan
    table.iloc[11, 33] = 87654
    table = table.assign(g25=np.arange(SAMPLES), g30=5 + 1e-15 * np.arange(SAMPLES), remark="fine", g58=None)
    table = table.assign(label=np.arange(SAMPLES) % 2, patient_id=2**60 + 100 * seed + np.arange(SAMPLES))
    return table.assign(
        ward=rng.choice(["a", "b"], SAMPLES), count=pd.array([None, *[1, 5] * 20, 2], "Int64")
    )


def both_ways(monkeypatch, read):
    """What `read` returns or raises, first from memory and then from files."""
    for cells in (lazy.LAZY_CELLS, 100):
        monkeypatch.setattr(lazy, "LAZY_CELLS", cells)
        monkeypatch.setattr(lazy, "BLOCK_CELLS", 300)
        try:
            yield read()
        except Aby3Error as error:
            yield str(error)


def assert_same(held, streamed):
    assert isinstance(held.values, np.ndarray) and isinstance(streamed.values, lazy.LazyMatrix)
    for name in ("samples", "features", "notes", "alleles", "classes"):
        assert getattr(held, name) == getattr(streamed, name)
    assert np.allclose(lazy.whole(streamed.values), held.values, rtol=1e-14, atol=0)
    assert np.array_equal(held.covariate_columns(), streamed.covariate_columns())


@pytest.mark.parametrize(
    "options",
    [{}, {"missing": "zero"}, {"missing": "drop", "drop": ("rs7", "s0_2")}, {"covariates": ("SEX", "rs9")}],
    ids=str,
)
def test_bed_files_with_other_alleles(monkeypatch, tmp_path, options):
    files = write_bed(tmp_path / "north.bed"), write_bed(tmp_path / "south.bed", 1, (SAMPLES, 55), "G A")
    options = DataOptions(label="PHENOTYPE", features="all", **options)
    held, streamed = both_ways(monkeypatch, lambda: pool([read_site(file, options) for file in files], True))
    for pair in zip(held, streamed, strict=True):
        assert_same(*pair)
    notes = " ".join(streamed[1].notes)
    assert "can be read from 'rs50'" in notes and "counted the other allele" in notes


@pytest.mark.parametrize("options", [{}, {"log2": True}, {"covariates": ("ward", "g40")}], ids=str)
def test_parquet_files(monkeypatch, tmp_path, options):
    files = [tmp_path / "north.parquet", tmp_path / "south.parquet"]
    for seed, file in enumerate(files):
        frame(seed).to_parquet(file, row_group_size=30)
    options = DataOptions(features="all", **options)
    held, streamed = both_ways(monkeypatch, lambda: pool([read_site(file, options) for file in files]))
    for pair in zip(held, streamed, strict=True):
        assert_same(*pair)
    notes = " ".join(streamed[0].notes)
    assert "only by rounding error: 'g30'" in notes and streamed[0].samples[1] == str(2**60 + 1)
    assert options.log2 or ("variance of 'g33'" in notes and "whole numbers" in notes)


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (np.inf, {}, "infinite"),
        (2e10, {}, "range"),
        (-3, {"log2": True}, "negative"),
        (np.nan, {"missing": "error"}, "missing"),
    ],
)
def test_a_bad_value_in_a_late_block_is_named_before_any_upload(
    monkeypatch, tmp_path, value, options, message
):
    table = frame().dropna(axis=1)
    table.loc[17, "g55"] = value
    table.to_parquet(file := tmp_path / "bad.parquet")
    held, streamed = both_ways(monkeypatch, lambda: read_site(file, DataOptions(**options)))
    assert held == streamed and message in streamed and "row 18, column 54 ('g55'" in streamed


def test_a_sample_in_two_files_is_refused(monkeypatch, tmp_path):
    files = [tmp_path / "north.parquet", tmp_path / "south.parquet"]
    for file in files:
        frame().to_parquet(file)
    held, streamed = both_ways(monkeypatch, lambda: pool([read_site(file, DataOptions()) for file in files]))
    assert held == streamed and "is in both" in streamed


def test_what_cannot_stream_is_read_whole(monkeypatch, tmp_path):
    table = frame().iloc[:, :20].assign(label=frame().label).rename(index="p{}".format)
    table.T.rename_axis("gene").to_parquet(genes := tmp_path / "genes.parquet")
    table.to_parquet(patients := tmp_path / "patients.parquet")
    columns = ["g7", "g3", "g15", "g16"]

    def read():
        return read_site(genes, DataOptions()).values, read_patients(patients, DataOptions(), columns).values

    for by_genes, chosen in both_ways(monkeypatch, read):
        assert np.array_equal(by_genes, table.iloc[:, :20]) and np.array_equal(chosen, table[columns])


def test_a_file_must_not_change_between_passes(monkeypatch, tmp_path):
    monkeypatch.setattr(lazy, "LAZY_CELLS", 100)
    site = read_site(file := write_bed(tmp_path / "north.bed"), DataOptions(label="PHENOTYPE"))
    os.utime(file, ns=(0, 0))
    with pytest.raises(InputError, match="changed while it was being read"):
        lazy.whole(site.values)


def test_memory_from_the_file_to_the_words_is_that_of_a_block(monkeypatch, tmp_path):
    monkeypatch.setattr(lazy, "LAZY_CELLS", 100)
    monkeypatch.setattr(lazy, "BLOCK_CELLS", 1 << 16)
    file = write_bed(tmp_path / "north.bed", shape=(2001, 2000))
    tracemalloc.start()
    try:
        sites = pool([read_site(file, DataOptions(label="PHENOTYPE"))])
        table = table_of(sites, log2=False)
        assert sum(block.size for block in table_words(table, sites)) == table.words
        assert tracemalloc.get_traced_memory()[1] < 8 * table.words / 3
    finally:
        tracemalloc.stop()
