"""What an owner shares: a table of named, typed columns. Its names and shape are public.

The words lie by columns, so that a block of columns can be sent, checked and read by itself:

    the label                       if the owner named one: integers, 0 or 1
    the time and the event          if the owner named them: a number, then like the label
    each covariate                  a number, or integers 0 or 1 for each level of a category
    each feature                    numbers
    each column of `gaps`           integers: 1 where that column has a gap, and otherwise 0
    two words for each column of the covariates and features: see `summarise`
    the tally                       how many samples the owner left out, then the `Filling` of the
                                    features, and of each of `named`

The label, time and event are only the default outcome. A study may use any named column in any role.
Numbers have `DATA_BITS` fractional bits. Stores hold these very words, so the layout never changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from aby3async._analyses.contract import DATA_BITS, NEWER, SUMMARY_ROWS
from aby3async._data.names import locate, quoted, repeated
from aby3async._data.terms import Covariate
from aby3async._errors import InputError

LABEL, TIME, EVENT = range(3)
TALLY_LEFT_OUT, TALLY_FEATURES, TALLY_NAMED = range(3)


@dataclass(frozen=True)
class TableHeader:
    """All that is public of a table."""

    samples: int
    features: tuple[str, ...]
    classes: tuple[str, str] | None
    """Both names, whichever classes the rows hold. None if there is no label."""
    log2: bool
    covariates: tuple[Covariate, ...] = ()
    outcome: str = ""
    """The name of the labels' column, if it had one."""
    survival: tuple[str, str] | None = None
    """The names of the time and the event."""
    alleles: tuple[str, ...] = ()
    """Empty, or what `pack_alleles` makes of each feature's."""
    dtype: Literal["float64"] = "float64"
    fraction_bits: int = DATA_BITS
    by_rows: bool = False
    """As store format 1 lies: each row has its features and then its label, and there are no summaries."""
    gaps: tuple[str, ...] = ()
    """The named columns that may have gaps. Whether they do is secret."""
    tallied: bool = False
    """False for the tables of releases before 0.3.0, which end with the summaries."""
    event_value: str = ""
    """What the owner's options called the event."""
    censored_value: str = field(default="", metadata=NEWER)
    """The number that was taken for censoring, where the owner named none."""
    schema: str = field(default="", metadata=NEWER)
    """The digest of the schema that the owner read its file by."""
    orders: dict[str, tuple[str, ...]] = field(default_factory=dict, hash=False, metadata=NEWER)
    """By named column: the levels that were declared, in order, whether the rows have them or not."""
    loci: tuple[str, ...] = ()
    """Empty, or what `pack_locus` makes of each feature's alleles."""
    allele_counts: bool = field(default=False, metadata=NEWER)
    """The owner's word that every feature lies between 0 and 2. It follows from the files' formats."""

    def __post_init__(self) -> None:
        if not self.samples or not (self.features or self.covariates):
            raise InputError("a table needs at least one sample, and a feature or a covariate")
        if self.fraction_bits != DATA_BITS:
            raise InputError(f"a table's numbers must have {DATA_BITS} fractional bits")
        if len(self.alleles) not in (0, len(self.features)) or len(self.loci) not in (0, len(self.alleles)):
            raise InputError("a table must name the alleles and the places of all its features, or of none")
        if self.by_rows and (self.covariates or self.survival or self.tallied or not self.classes):
            raise InputError("a table that lies by rows has features and a label only")
        if not self.classes and (self.outcome or self.survival):
            raise InputError("a table that names an outcome must name its classes")
        if self.gaps and (not self.tallied or repeated(self.gaps) or not set(self.gaps) <= set(self.named)):
            raise InputError(
                "a table can keep the gaps of its named columns only, each once, and with a tally"
            )
        if not set(self.orders) <= set(self.named) or any(map(repeated, self.orders.values())):
            raise InputError("a table can order the levels of its named columns only, each level once")
        for covariate in self.covariates:
            empty = covariate.levels == () and covariate.name not in self.gaps
            if empty or repeated(covariate.levels or ()):
                raise InputError(f"{quoted(covariate.name)} needs at least one level, and each level once")

    @property
    def outcome_columns(self) -> int:
        return 3 if self.survival else 1 if self.classes else 0

    @property
    def outcomes(self) -> dict[str, int]:
        """The places of those that have a name. An event that also serves as the label counts once."""
        places = {self.outcome: LABEL} | dict(zip(self.survival or (), (TIME, EVENT), strict=False))
        return {name: place for name, place in places.items() if name}

    @property
    def named(self) -> list[str]:
        return [*self.outcomes, *(covariate.name for covariate in self.covariates)]

    @property
    def covariate_columns(self) -> int:
        return sum(len(covariate.columns) for covariate in self.covariates)

    @property
    def value_columns(self) -> int:
        """Those of the covariates and the features."""
        return self.covariate_columns + len(self.features)

    @property
    def summaries_start(self) -> int:
        return self.samples * (self.outcome_columns + self.value_columns + len(self.gaps))

    @property
    def tally_start(self) -> int:
        return self.summaries_start + (0 if self.by_rows else SUMMARY_ROWS * self.value_columns)

    @property
    def words(self) -> int:
        return self.tally_start + (TALLY_NAMED + len(self.named) if self.tallied else 0)

    def spelt(self, names: Sequence[str]) -> list[str]:
        """Its own names for those of these that it has among the named columns."""
        named = self.named
        return [named[place] for place in locate(names, named) if place is not None]

    def gap_column(self, name: str) -> int:
        return self.outcome_columns + self.value_columns + self.gaps.index(name)

    def level_columns(self) -> list[int]:
        """Which of the value columns mark a level, and so hold integers."""
        marks = [covariate.levels is not None for covariate in self.covariates for _ in covariate.columns]
        return [place for place, marked in enumerate(marks) if marked]
