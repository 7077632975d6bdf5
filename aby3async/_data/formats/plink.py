"""PLINK's genotypes: .bed with its .bim and .fam, and the exports .raw and .traw."""

import os
import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from aby3async._data.formats.companions import companion_path
from aby3async._data.formats.frames import Column, column_of
from aby3async._data.formats.genotypes import Variant, genotype_table, variant
from aby3async._data.formats.source import MissingFileError, read_bytes
from aby3async._data.lazy import LazyMatrix, Matrix, by_runs, check_cells, is_large, whole
from aby3async._data.names import counted, repeated, without_point_zero
from aby3async._data.tables.cells import is_missing
from aby3async._data.tables.table import Table
from aby3async._data.tables.text import Text, decode
from aby3async._data.tables.typed import TypedTable
from aby3async._errors import InputError

BED_START = b"\x6c\x1b\x01"
PHENOTYPE = "PHENOTYPE"
CASE = "2"
NO_STATUS = "0"
_NO_PHENOTYPE = -9

_PEDIGREE = ["FID", "IID", "PAT", "MAT", "SEX", PHENOTYPE]
_TRAW = ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"]
_RAW_HEADING = re.compile(r"(.+)_(?!HET$)([^_(]+)(?:\(/(.+)\))?")
# A byte holds four samples, lowest bits first: 00 is two copies of A1, 01 no call, 10 one and 11 none.
_COUNTS_IN_BYTE = np.array([2, np.nan, 1, 0])[(np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3]


class BedFile:
    """Opening reads only the .fam and .bim files, and `read` only the variants that it is asked for."""

    def __init__(self, source: str, stream: BinaryIO, encoding: str | None = None) -> None:
        self._stream = stream
        self.people = _six_columns(_companion(source, ".fam", encoding))
        bim = _companion(source, ".bim", encoding)
        width = sum(not line.isspace() for line in bim.lines if line)
        self._stride = -(-len(self.people) // 4)
        if stream.seek(0, os.SEEK_END) != len(BED_START) + self._stride * width:
            raise InputError(
                f"{source} does not have the size of {counted(len(self.people), 'sample')} × "
                f"{counted(width, 'variant')}, so it is cut off, or its .fam and .bim belong "
                "to another; fetch all three again"
            )
        self.variants = [
            variant(name, chromosome, position, first, second)
            for chromosome, name, _, position, first, second in _six_columns(bim)
        ]

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        """Samples × `variants[start:stop]`: copies of the .bim's first allele, or NaN."""
        width = len(range(len(self.variants))[start:stop])
        self._stream.seek(len(BED_START) + start * self._stride)
        packed = np.frombuffer(self._stream.read(width * self._stride), np.uint8)
        counts: NDArray[np.float64] = _COUNTS_IN_BYTE.take(packed, axis=0)
        return counts.reshape(width, 4 * self._stride)[:, : len(self.people)].T


def read_bed(source: str, stream: BinaryIO, encoding: str | None) -> TypedTable:
    file = BedFile(source, stream, encoding)
    shape = len(file.people), len(file.variants)
    counts: Matrix = LazyMatrix(source, shape, lambda places: by_runs(shape[0], places, file.read))
    counts = counts if is_large(*shape) else whole(counts)
    return _pedigree_table(source, "a PLINK .bed file", file.people, file.variants, counts)


def read_plink_text(text: Text) -> TypedTable | None:
    """None unless it is a .raw or a .traw file, by its header, or a .fam file, which has none."""
    header = next((line for line in text.lines if line.strip()), "")[:200].lstrip("#").split()[:6]
    if header == _PEDIGREE:
        return _raw(text)
    if header == _TRAW:
        return _traw(text)
    if text.source.lower().endswith(".fam") and len(header) == len(_PEDIGREE):
        people = _six_columns(text)
        return _pedigree_table(text.source, "a PLINK .fam file", people, [], np.empty((len(people), 0)))
    return None


def is_no_phenotype(table: Table, cell: str) -> bool:
    """In PLINK's files of phenotypes and covariates, which start with FID and IID, −9 is missing."""
    return without_point_zero(cell) == str(_NO_PHENOTYPE) and holds_phenotypes(table)


def holds_phenotypes(table: Table) -> bool:
    return "IID" in table.header[:2]


def has_zero_for_no_status(cells: Sequence[str]) -> bool:
    """Whether it stands beside 1 for a control and 2 for a case. With no 2, it is itself a class."""
    codes = {without_point_zero(cell) for cell in set(cells) if not is_missing(cell)}
    return {NO_STATUS, CASE} <= codes <= {NO_STATUS, "1", CASE, str(_NO_PHENOTYPE)}


def has_pedigree(table: Table) -> bool:
    return table.header[1:7] == _PEDIGREE


def _companion(source: str, ending: str, encoding: str | None) -> Text:
    path = companion_path(source, ending)
    try:
        return decode(path, read_bytes(path), encoding)
    except MissingFileError:
        raise InputError(f"{source} is a PLINK .bed file, and needs {path} beside it") from None


def _six_columns(text: Text) -> list[list[str]]:
    rows = [(number, line.split()) for number, line in enumerate(text.lines, 1) if line.strip()]
    for number, cells in rows:
        if len(cells) != 6:
            raise InputError(
                f"{text.source}, line {number} has {counted(len(cells), 'cell')}, and PLINK writes 6; "
                "fetch it again"
            )
    return [cells for _, cells in rows]


def _export(text: Text) -> tuple[list[str], list[list[str]], NDArray[np.float64]]:
    """The headings of the counts, each row's six leading cells, and the counts."""
    (_, first), *lines = [(number, line) for number, line in enumerate(text.lines, 1) if line.strip()]
    headings = first.split()[6:]
    check_cells(text.source, len(lines), len(headings))

    def cells_of(number: int, line: str) -> list[str]:
        if len(cells := line.split()) != 6 + len(headings):
            raise InputError(
                f"{text.source}, line {number} has {counted(len(cells), 'cell')}, but the header has "
                f"{6 + len(headings):,}; look for a space in an id, or a cut-off file"
            )
        return cells

    if lines and text.ends_within_a_line:
        cells_of(*lines[-1])
    leading, counts = [], np.empty((len(lines), len(headings)))
    for row, (number, line) in enumerate(lines):
        cells = cells_of(number, line)
        leading.append(cells[:6])
        try:
            counts[row] = [np.nan if cell == "NA" else float(cell) for cell in cells[6:]]
        except ValueError:
            raise InputError(
                f"{text.source}, line {number} has text among its allele counts; write NA for no call"
            ) from None
    return headings, leading, counts


def _raw(text: Text) -> TypedTable:
    headings, people, counts = _export(text)
    variants = []
    for heading in headings:
        parts = _RAW_HEADING.fullmatch(heading)
        name, allele, other = parts.groups("") if parts else (heading, "", "")
        variants.append(variant(name, "", "", allele, other))
    return _pedigree_table(text.source, "a PLINK .raw file", people, variants, counts)


def _traw(text: Text) -> TypedTable:
    samples, rows, counts = _export(text)
    variants = [
        variant(name, chromosome, position, allele, other)
        for chromosome, name, _, position, allele, other in rows
    ]
    table = genotype_table(text.source, "a PLINK .traw file", samples, [], variants, counts.T)
    if all(individuals := [_individual(sample) for sample in samples]) and not repeated(individuals):
        table.aliases["IID"] = individuals
    return table


def _individual(sample: str) -> str:
    """The IID in FID_IID, where there is one way to split it."""
    half = sample[: len(sample) // 2]
    if sample == f"{half}_{half}":
        return half
    return sample.partition("_")[2] if sample.count("_") == 1 else ""


def _pedigree_table(
    source: str,
    kind: str,
    people: Sequence[Sequence[str]],
    variants: Sequence[Variant],
    counts: Matrix,
) -> TypedTable:
    families, individuals, fathers, mothers, sexes, phenotypes = (
        [person[column].strip('"') for person in people] for column in range(6)
    )
    both = [f"{family}_{individual}" for family, individual in zip(families, individuals, strict=True)]
    facts = [
        ("FID", column_of(families)),
        ("IID", column_of(individuals)),
        ("PAT", column_of(fathers)),
        ("MAT", column_of(mothers)),
        ("SEX", column_of([int(sex) if sex in ("1", "2") else None for sex in sexes])),
        (PHENOTYPE, _phenotypes(phenotypes)),
    ]
    table = genotype_table(
        source, kind, both if repeated(individuals) else individuals, facts, variants, counts
    )
    table.aliases["FID_IID"] = both
    return table


def _phenotypes(cells: Sequence[str]) -> Column:
    """−9 is always missing. So is 0 where the others are 1 for a control and 2 for a case."""
    try:
        values = np.array([np.nan if cell == "NA" else float(cell) for cell in cells])
    except ValueError:
        return column_of(cells)
    values[values == _NO_PHENOTYPE] = np.nan
    if np.isin(values[~np.isnan(values)], (0, 1, 2)).all():
        values[values == 0] = np.nan
    return values
