"""The public facts of a job's pooled data, on which the three parties agree before any share moves."""

from dataclasses import dataclass, field

import numpy as np

from aby3async._analyses.columns.matrix import Rows
from aby3async._data.alleles import Alleles
from aby3async._data.terms import Covariate, Design

NEWER = {"revision": 1}
"""Marks a field that release 0.2.0 lacks, and that its clients are not told."""

_POSITION_DIGITS = 12


def pack_alleles(pair: Alleles | None) -> str:
    """Short, since a table may name those of a million variants."""
    return f"{pair.counted} {pair.other}" if pair else ""


def unpack_alleles(text: str) -> Alleles | None:
    return Alleles(*text.split(" ", 1)) if text else None


def pack_locus(pair: Alleles | None) -> str:
    return f"{pair.chromosome} {pair.position}" if pair and (pair.chromosome or pair.position) else ""


def unpack_locus(text: str) -> tuple[str | None, int | None]:
    """The chromosome and the position, as far as they are known."""
    chromosome, _, position = text.rpartition(" ")
    is_known = position.isdecimal() and len(position) <= _POSITION_DIGITS and int(position) > 0
    return chromosome or None, int(position) if is_known else None


@dataclass(frozen=True)
class Coding:
    """Which numbers are the two classes. One that is None is whichever other number the column holds."""

    positive: float | None
    negative: float | None
    leaves_out: bool = False
    """A row with a third number is left out, and is no error. Both classes are then named."""


@dataclass(frozen=True)
class Tally:
    """The rows and columns of `Inputs.filling`. Owners that are not listed shared with an earlier release."""

    owners: tuple[str, ...]
    columns: tuple[str, ...]
    """The named columns that the study uses. One more stands for the features."""
    of_files: bool


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All that is public about the pooled data."""

    owners: dict[str, int]
    """The samples of each owner or site, in the order of the rows."""
    features: tuple[str, ...]
    classes: tuple[str, str]
    log2: bool = False
    design: Design = field(default_factory=Design)
    groupings: tuple[Covariate, ...] = ()
    """Those of `Needs`, in its order, with the levels of all sites."""
    outcome: str = ""
    """The name of the labels' column, if it had one."""
    survival: tuple[str, str] | None = None
    """The names of the time and the event, if the analysis needs them."""
    alleles: tuple[str, ...] = ()
    """Empty, or what `pack_alleles` makes of each feature's."""
    notes: tuple[str, ...] = ()
    own_outcome: bool = field(default=True, metadata=NEWER)
    """Whether the outcome is the one that the owners named."""
    coding: Coding | None = field(default=None, metadata=NEWER)
    """None if the outcome must be 0 or 1."""
    gaps: bool = field(default=False, metadata=NEWER)
    """Whether rows may have gaps in the columns that are used."""
    tally: Tally | None = field(default=None, metadata=NEWER)
    own_part: str = field(default="", metadata=NEWER)
    """The analyst, if its part stands beside other owners'. It knows those rows, so they hide nobody."""
    diagnostics: bool = field(default=False, metadata=NEWER)
    """Whether the analysis may open bits that say when its figures mislead. Studies of 0.2.0 have none."""
    compares_sites: bool = field(default=False, metadata=NEWER)
    untyped: tuple[str, ...] = field(default=(), metadata=NEWER)
    """Categories that an owner shared as a number, which is right only if it has nothing but gaps there."""
    loci: tuple[str, ...] = field(default=(), metadata=NEWER)
    """Empty, or what `pack_locus` makes of each feature's."""
    allele_counts: bool = field(default=False, metadata=NEWER)
    """Whether every owner says that its features lie between 0 and 2. Nobody has checked that."""

    @property
    def samples(self) -> int:
        """All rows, whether they are used or not."""
        return sum(self.owners.values())

    @property
    def guarded_samples(self) -> int:
        """Those that floors and warnings count, as far as is public: all but the analyst's own part."""
        return self.samples - self.owners.get(self.own_part, 0)

    def guarded_rows(self) -> Rows:
        guarded = [owner != self.own_part for owner in self.owners]
        return np.flatnonzero(np.repeat(guarded, list(self.owners.values())))

    @property
    def leaves_out(self) -> bool:
        """Whether it is secret which rows are used."""
        return self.gaps or (self.coding is not None and self.coding.leaves_out)

    @property
    def columns(self) -> tuple[str, ...]:
        """The terms and then the features."""
        return (*self.design.terms, *self.features)

    @property
    def named(self) -> tuple[str, ...]:
        """The time if there is one, the outcome, the covariates that owners shared, and the groupings."""
        shared = self.design.covariates[: -1 if self.design.site_effects else None]
        return (*(self.survival or [self.outcome]), *(each.name for each in (*shared, *self.groupings)))

    def alleles_by_feature(self) -> dict[str, Alleles]:
        pairs = zip(self.features, map(unpack_alleles, self.alleles), strict=False)
        return {name: pair for name, pair in pairs if pair}
