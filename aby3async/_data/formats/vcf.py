"""VCF 4.x as counts of each alternate allele."""

import contextlib
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from aby3async._data.alleles import COPIES
from aby3async._data.formats.genotypes import Variant, genotype_table, variant
from aby3async._data.lazy import check_cells
from aby3async._data.names import counted
from aby3async._data.tables.text import Text
from aby3async._data.tables.typed import TypedTable
from aby3async._errors import InputError

_FIXED = 9  # CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO and FORMAT
_CALL = re.compile(r"[/|]?(\d{1,4}|\.)(?:[/|](\d{1,4}|\.))?", re.ASCII)
_WHOLE_CALL = re.compile(r"\d+[/|]\d+(:.*)?|\.[/|]\.")
_ALTERNATES = re.compile(r"(?:[^\t]*\t){4}([^\t]*)")


def is_vcf(text: Text) -> bool:
    first = next((line for line in text.lines if line.strip()), "")
    return first.startswith(("##fileformat=VCF", "#CHROM\tPOS\tID\tREF\tALT\tQUAL"))


def read_vcf(text: Text) -> TypedTable:
    """Takes the calls in GT, or the dosages in DS where there is no call."""
    source = text.source
    lines = [(n, line) for n, line in enumerate(text.lines, 1) if line.strip() and not line.startswith("##")]
    if not lines or not lines[0][1].startswith("#CHROM"):
        raise InputError(f"{source} is a VCF file without its #CHROM line, so it is cut off; fetch it again")
    samples = lines.pop(0)[1].rstrip().split("\t")[_FIXED:]
    if not samples or not lines:
        raise InputError(f"{source} is a VCF file without genotypes; give one with samples and variants")
    check_cells(source, len(samples), sum(_width(line) for _, line in lines))
    if text.ends_within_a_line:
        _refuse_cut_record(source, *lines[-1], len(samples))
    variants: list[Variant] = []
    columns: list[NDArray[np.float64]] = []
    failed = with_dosages = 0
    for number, line in lines:
        cells = _cells(source, number, line, len(samples))
        chromosome, position, name, reference, alternate, _, status, _, layout = cells[:_FIXED]
        alternates = alternate.split(",")
        try:
            counts, filled = _counts(layout.split(":"), cells[_FIXED:], len(alternates))
        except ValueError:
            raise InputError(
                f"{source}, line {number} has neither calls (GT) of one or two of its alleles nor a dosage "
                "(DS) for each; correct it, or remove that variant"
            ) from None
        columns.extend(counts)
        with_dosages += filled
        for allele in alternates:
            found = variant(name, chromosome, position, allele, reference)
            variants.append(found._replace(has_more_alleles=len(alternates) > 1))
        failed += status not in ("PASS", ".")
    table = genotype_table(source, "a VCF file", samples, [], variants, np.array(columns).T)
    if failed:
        table.notes.append(
            f"kept {counted(failed, 'variant')} that failed a filter; `bcftools view -f PASS` removes such"
        )
    if with_dosages:
        table.notes.append(f"took the dosage (DS) where {counted(with_dosages, 'variant')} had no call")
    return table


def _width(line: str) -> int:
    return found[1].count(",") + 1 if (found := _ALTERNATES.match(line)) else 1


def _cells(source: str, number: int, line: str, samples: int) -> list[str]:
    if len(cells := line.rstrip().split("\t")) != _FIXED + samples:
        raise InputError(
            f"{source}, line {number} has {counted(len(cells), 'cell')}, but the header has "
            f"{_FIXED + samples:,}; look for a lost tab, or a cut-off file"
        )
    return cells


def _refuse_cut_record(source: str, number: int, line: str, samples: int) -> None:
    """What is left of 0/1 would pass for a haploid call, and of 0.95 for another dosage."""
    if not _WHOLE_CALL.fullmatch(_cells(source, number, line, samples)[-1]):
        raise InputError(
            f"{source}, line {number} has no line break at its end, so the file may be cut off; "
            "fetch it again, or add the line break if it is whole"
        )


def _counts(keys: Sequence[str], cells: list[str], alternates: int) -> tuple[NDArray[np.float64], bool]:
    """Alternate alleles × samples, and whether a dosage stands in for any missing call."""
    if "GT" not in keys:
        return _field(keys, "DS", _dosages, cells, alternates), False
    counts = _field(keys, "GT", _call, cells, alternates)
    if "DS" not in keys or not (gaps := np.flatnonzero(np.isnan(counts[0]))).size:
        return counts, False
    with contextlib.suppress(ValueError):  # without a dosage for each allele, a gap stays one
        counts[:, gaps] = _field(keys, "DS", _dosages, [cells[gap] for gap in gaps], alternates)
    return counts, not np.isnan(counts[:, gaps]).all()


def _field(
    keys: Sequence[str], key: str, parse: Callable[[str, int], list[float]], cells: list[str], alternates: int
) -> NDArray[np.float64]:
    place = keys.index(key)
    if len(keys) > 1:  # a sample may leave out its last fields
        cells = [(cell.split(":", place + 1)[place:] or ["."])[0] for cell in cells]
    codes = {cell: code for code, cell in enumerate(set(cells))}
    distinct = np.array([parse(cell, alternates) for cell in codes], np.float64)
    return distinct[np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells))].T


def _call(cell: str, alternates: int) -> list[float]:
    """A haploid call counts twice, as in PLINK."""
    if (call := _CALL.fullmatch(cell)) is None:
        raise ValueError
    if "." in cell:
        return [np.nan] * alternates
    held = [int(allele) for allele in call.groups() if allele is not None]
    if max(held) > alternates:
        raise ValueError
    return [held.count(allele) * COPIES / len(held) for allele in range(1, alternates + 1)]


def _dosages(cell: str, alternates: int) -> list[float]:
    parts = ["."] * alternates if cell == "." else cell.split(",")
    if len(parts) != alternates:
        raise ValueError
    return [np.nan if part == "." else float(part) for part in parts]
