"""One owner's data, ready to be shared."""

import enum
import re
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from aby3async._data.alleles import Alleles
from aby3async._data.lazy import Matrix, whole
from aby3async._data.terms import Covariate, order_of

FEW_FEATURES = 200
"""More are measurements of one kind, such as genes. Up to here, they may be clinical columns."""

_ENDINGS = re.compile(r"(\.[a-z][a-z0-9]*)?(\.(gz|bgz|bz2|xz|zip))?$", re.IGNORECASE)


class Filling(enum.IntEnum):
    """What stands in a column's gaps. Parts store these numbers, so they are fixed."""

    NO_GAP = 0
    MEAN = 1
    ZERO = 2
    NOTHING = 3
    """No value could stand in, so a study must leave those rows out."""

    @classmethod
    def by_rule(cls, missing: str) -> "Filling":
        return cls.ZERO if missing == "zero" else cls.MEAN


@dataclass(frozen=True, eq=False, repr=False)
class Survival:
    """How long each sample was followed, and whether that ended with the event (1) or was censored (0)."""

    time_name: str
    event_name: str
    times: NDArray[np.float64]
    events: NDArray[np.int64]
    event_value: str = ""
    """What the file calls the event, as far as the options say."""
    censored_value: str = ""
    """The number that was taken for censoring, where no option named it."""


@dataclass(frozen=True)
class FoundClasses:
    """What a file calls the classes of its outcome."""

    classes: tuple[str | None, str | None]
    """Negative and positive, or censored and the event. None for one that it lacks."""
    absent: dict[str, str]
    """By option, a value that was named, but that the file neither holds nor declares."""
    others: str
    """In words, the values that were left out."""


@dataclass(frozen=True, repr=False)
class ColumnSummary:
    """A named column as it was read, for its owner's eyes alone."""

    name: str
    gaps: int
    levels: dict[str, int] | None = None
    extremes: tuple[float, float] | None = None


@dataclass(eq=False, repr=False)
class Site:
    """`values` is samples × features, with nothing missing. In `labels`, 1 is the positive class.

    `classes` is (negative, positive), with None for a class that this site does not hold. Patients
    to be scored need neither labels nor classes. `notes` tells the owner what was understood.
    A site with covariates may have no features. The values of a large .bed or Parquet file stay in it.
    """

    source: str
    samples: list[str]
    features: list[str]
    values: Matrix
    labels: NDArray[np.int64] | None = None
    classes: tuple[str | None, str | None] | None = None
    notes: list[str] = field(default_factory=list)
    unmatched_drops: list[str] = field(default_factory=list)  # names given to --drop that this site lacks
    name: str = ""
    """What its term is called. By default, the file's name without its endings."""
    outcome: str = ""
    """The name of the labels' column, if they had one."""
    covariates: dict[Covariate, NDArray[np.float64]] = field(default_factory=dict)
    """For each sample a number or, where the covariate has levels, the index of its level. In a gap
    that is kept, a number is the site's mean and an index is −1."""
    survival: Survival | None = None
    """Where no other label was asked for, the events are also the `labels`."""
    alleles: dict[str, Alleles] = field(default_factory=dict)
    """For the features that are allele counts."""
    allele_counts: bool = False
    """Whether its format keeps every feature between 0 and 2. `alleles` may be those of another file."""
    gaps: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    """For each named column whose gaps are kept, even if it has none."""
    filled: dict[str, Filling] = field(default_factory=dict)
    """For the named columns that had a gap."""
    features_filled: Filling = Filling.NO_GAP
    left_out: int = 0
    """The samples that lacked the outcome or another value, or that `--drop` named."""
    orders: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By named column: the levels that the schema or the file declares, in order."""
    schema: str = ""
    """The digest of the schema that it was read by."""
    bounded: set[str] = field(default_factory=set)
    """The columns whose range or values that schema gives."""
    of_genes: bool = False
    """Whether the features are rows, or come from a wide table."""
    found: FoundClasses | None = None
    as_read: list[ColumnSummary] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.name = self.name or site_name(self.source)

    def __repr__(self) -> str:
        return f"<Site {self.source!r}: {len(self.samples)} samples × {len(self.features)} features>"

    @property
    def title(self) -> str:
        """For a warning, which is passed on, and so names no folder."""
        return PurePath(self.source).name if self.name == site_name(self.source) else self.name

    @property
    def may_be_clinical(self) -> bool:
        """Of the features."""
        return len(self.features) <= FEW_FEATURES and not self.alleles and not self.of_genes

    def order_of(self, name: str) -> tuple[str, ...]:
        return order_of(self.orders, name)

    def numbers(self) -> dict[str, NDArray[np.float64]]:
        """The numeric covariates, and the features if they may be clinical. A gap that is kept is NaN."""
        found = {each.name: values for each, values in self.covariates.items() if each.levels is None}
        if self.may_be_clinical:
            found = dict(zip(self.features, whole(self.values).T, strict=True)) | found
        return {name: np.where(self.gaps.get(name, False), np.nan, values) for name, values in found.items()}

    def covariate_columns(self) -> NDArray[np.float64]:
        """Samples × `terms.column_names(covariates)`: a number as it is, and 0 or 1 for each level."""
        blocks = [
            values[:, None] if covariate.levels is None else values[:, None] == range(len(covariate.levels))
            for covariate, values in self.covariates.items()
        ]
        return np.hstack([np.empty((len(self.samples), 0)), *blocks])


def site_name(source: str) -> str:
    """`data/north.csv.gz` is the site `north`, and `study.north.csv` is `study.north`."""
    name = PurePath(source).name
    return _ENDINGS.sub("", name, count=1) or name
