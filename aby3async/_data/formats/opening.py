"""Opening a file. What it is comes from its first bytes, and only for a .fam file from its name."""

import io
from typing import BinaryIO

from aby3async._data.formats.anndata import read_anndata
from aby3async._data.formats.kinds import refuse_binary, refuse_unread_kind
from aby3async._data.formats.parquet import read_parquet
from aby3async._data.formats.plink import BED_START, read_bed, read_plink_text
from aby3async._data.formats.r_data import is_r_data, read_r_data
from aby3async._data.formats.source import FilePath, open_in_place, read_bytes, within_memory
from aby3async._data.formats.statistical import package_of, read_statistical
from aby3async._data.formats.vcf import is_vcf, read_vcf
from aby3async._data.options import DataOptions
from aby3async._data.tables.table import Table
from aby3async._data.tables.text import Text, decode

_BY_COLUMNS = BED_START, b"PAR1\x15"  # PAR1 alone is also a gene


def open_file(path: FilePath, options: DataOptions, sheet: str | None = None) -> Text | Table:
    """A table where the format declares one, and otherwise lines in which to find it."""
    with within_memory(str(path)):
        return _open(path, options, sheet)


def read_text(path: FilePath, encoding: str | None = None) -> Text:
    return _as_text(str(path), read_bytes(path), encoding, None)


def _open(path: FilePath, options: DataOptions, sheet: str | None) -> Text | Table:
    source = str(path)
    if stream := open_in_place(path, _BY_COLUMNS):
        return _read_by_columns(source, stream, options)
    content = read_bytes(path)
    if content.startswith(_BY_COLUMNS):
        return _read_by_columns(source, io.BytesIO(content), options)
    if content.startswith(b"\x89HDF\r\n\x1a\n"):
        return read_anndata(source, io.BytesIO(content), sheet)
    if is_r_data(content):
        return read_r_data(source, content, sheet)
    if package := package_of(content):
        return read_statistical(source, content, package, options.encoding)
    text = _as_text(source, content, options.encoding, sheet)
    if text.from_workbook:
        return text
    return read_vcf(text) if is_vcf(text) else read_plink_text(text) or text


def _read_by_columns(source: str, stream: BinaryIO, options: DataOptions) -> Table:
    stream.seek(0)
    is_bed = stream.read(len(BED_START)) == BED_START
    return read_bed(source, stream, options.encoding) if is_bed else read_parquet(source, stream)


def _as_text(source: str, content: bytes, encoding: str | None, sheet: str | None) -> Text:
    if content.startswith(b"PK\x03\x04"):
        from aby3async._data.formats.workbook import read_workbook

        return read_workbook(source, content, sheet)
    refuse_unread_kind(source, content)
    refuse_binary(source, content)
    return decode(source, content, encoding)
