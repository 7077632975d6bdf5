"""What the formats of genotypes have in common: a table of allele counts, a sample a row."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aby3async._data.alleles import COPIES, Alleles
from aby3async._data.formats.frames import Column, samples_table
from aby3async._data.lazy import LazyMatrix, Matrix
from aby3async._data.names import quoted, repeated
from aby3async._data.tables.table import Table
from aby3async._data.tables.typed import TypedTable
from aby3async._errors import InputError

_NOT_GIVEN = ("", ".", "0")
_CHROMOSOMES = {
    **{spelling: str(number) for number in range(1, 23) for spelling in (str(number), f"{number:02}")},
    **dict.fromkeys(("X", "23"), "X"),
    **dict.fromkeys(("Y", "24"), "Y"),
    **dict.fromkeys(("XY", "25", "PAR1", "PAR2"), "XY"),
    **dict.fromkeys(("MT", "26", "M"), "MT"),
}
_LONGEST_POSITION = 18


class Variant(NamedTuple):
    id: str
    place: str
    """CHROMOSOME:POSITION, or "" where the format has none."""
    written_place: str
    """The same, with the chromosome as this file spells it."""
    alleles: Alleles
    has_more_alleles: bool = False

    @property
    def counts(self) -> Alleles:
        """With a third allele, 2 − x is no count of the second, so it must not be flipped."""
        return replace(self.alleles, other="others") if self.has_more_alleles else self.alleles

    @property
    def full_name(self) -> str:
        """The alleles are sorted, so that the name is the same whichever one a site counts.

        But A to AT is an insertion and AT to A a deletion, so there the reference comes first.
        """
        pair = [allele for allele in (self.alleles.other, self.alleles.counted) if allele]
        is_indel = len(pair) == 2 and max(pair).startswith(min(pair))
        return ":".join([self.id or self.place, *(pair if is_indel else sorted(pair))])

    @property
    def former_name(self) -> str:
        """The `full_name` of release 0.2.0."""
        pair = filter(None, (self.alleles.other, self.alleles.counted))
        return ":".join([self.id or self.written_place, *sorted(pair)])


def variant(name: str, chromosome: str, position: str, counted: str, other: str) -> Variant:
    written = chromosome.removeprefix("chr")
    chromosome = _CHROMOSOMES.get(chromosome.upper().removeprefix("CHR"), written)
    alleles = Alleles(
        "" if counted in _NOT_GIVEN else counted.upper(),
        "" if other in _NOT_GIVEN else other.upper(),
        chromosome="" if chromosome in _NOT_GIVEN else chromosome,
        position=int(position) if position.isdecimal() and len(position) <= _LONGEST_POSITION else 0,
    )
    # PLINK's XY is the part of X that Y shares. Its positions are on X, where a VCF has them.
    place = f"{'X' if chromosome == 'XY' else chromosome}:{position}" if position else ""
    return Variant("" if name == "." else name, place, f"{written}:{position}" if position else "", alleles)


def variant_names(source: str, variants: Sequence[Variant]) -> list[str]:
    """The id, where that is enough."""
    shared = set(repeated([each.id for each in variants])) | {""}
    names = [each.full_name if each.id in shared else each.id for each in variants]
    if twice := repeated(names):
        raise InputError(
            f"{source} has the variant {quoted(twice[0])} more than once; keep one, as `plink2 --rm-dup` does"
        )
    return names


def restore_former_names(table: Table, variables: dict[int, str], model: Mapping[str, Alleles]) -> None:
    """Renames the `variables` that a model of release 0.2.0 knows by another name."""
    present = set(variables.values())
    for position, name in variables.items():
        former = table.former_names.get(name, "")
        if former in model and former not in present and name not in model and name in table.alleles:
            own = table.alleles[name]
            # The former name of a deletion is the present name of an insertion.
            if own == model[former] or len(own.counted) == len(own.other):
                variables[position], table.alleles[former] = former, own


def genotype_table(
    source: str,
    kind: str,
    samples: Sequence[str],
    facts: Sequence[tuple[str, Column]],
    variants: Sequence[Variant],
    counts: Matrix,
) -> TypedTable:
    """`counts` is samples × variants, with NaN where there is no call. A .bed file's cannot be wrong."""
    names = variant_names(source, variants)
    if not isinstance(counts, LazyMatrix) and (wrong := (counts < 0) | (counts > COPIES)).any():
        sample, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{source}: the count of {quoted(names[column])} for sample {quoted(samples[sample])} is not "
            f"between 0 and {COPIES}; write NA where there is no call"
        )
    table = samples_table(source, kind, samples, facts, names, counts)
    table.allele_counts = True
    table.alleles = {
        name: each.counts for name, each in zip(names, variants, strict=True) if each.alleles != Alleles("")
    }
    table.former_names = {
        name: former
        for name, each in zip(names, variants, strict=True)
        if name != each.id and (former := each.former_name) != name
    }
    return table
