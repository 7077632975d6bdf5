"""One owner's table as the columns that a study can name, and how each is read from the stored words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aby3async._analyses.contract import DATA_BITS
from aby3async._data.alleles import COPIES
from aby3async._data.levels import in_order
from aby3async._data.names import locate, quoted
from aby3async._data.survival import CLASSES
from aby3async._data.terms import Constant, Covariate, Design
from aby3async._errors import InputError
from aby3async._service.wire.table import EVENT, TIME, TableHeader

Places = NDArray[np.intp]
Readings = NDArray[np.int64]
"""A row for each pooled column: a stored column's place, a factor and an offset. The pooled word is the
stored word times the factor, plus the offset. A constant has the place −1 and the factor 0."""

ONE = 1 << DATA_BITS


class HeldColumn(NamedTuple):
    covariate: Covariate
    stored_as: Literal["covariate", "feature", "label", "time", "event", "untyped"]
    readings: list[tuple[int, int, int]]
    """For each of the covariate's columns."""


@dataclass(frozen=True)
class Source:
    table: TableHeader
    held: Sequence[HeldColumn]
    feature_places: Places
    """Of the pooled features, among its own."""
    flipped: Places
    """The pooled features of which it counts the other allele."""
    used: Sequence[str]
    """Its names for the outcome's columns, the covariates and the groupings of the study."""

    def terms(self, owner: str, design: Design) -> Readings:
        readings = [reading for column in self.held for reading in column.readings]
        found = design.sources(owner, [column.covariate for column in self.held])
        rows = [(-1, 0, each.value * ONE) if isinstance(each, Constant) else readings[each] for each in found]
        return np.array(rows, np.int64).reshape(-1, 3)

    def features(self) -> Readings:
        readings = np.tile(np.array([_first_feature(self.table), 1, 0]), (len(self.feature_places), 1))
        readings[:, 0] += self.feature_places
        readings[self.flipped, 1:] = -1, COPIES * ONE
        return readings

    def gaps(self) -> Readings:
        """For each column that is `used`. One that keeps no gaps reads as 0."""
        table = self.table
        rows = [(table.gap_column(name), 1, 0) if name in table.gaps else (-1, 0, 0) for name in self.used]
        return np.array(rows, np.int64)


def held_columns(owner: str, table: TableHeader, wanted: Sequence[str]) -> list[HeldColumn]:
    """Its covariates, and then those of its outcomes and features that are `wanted` by name."""
    held, start = [], table.outcome_columns
    for covariate in table.covariates:
        factor, places = 1 if covariate.levels is None else ONE, range(start, start + len(covariate.columns))
        held.append(HeldColumn(covariate, "covariate", [(place, factor, 0) for place in places]))
        start = places.stop
    covariates, outcomes = [covariate.name for covariate in table.covariates], list(table.outcomes)
    # The time `t` is not the stage `T`, so a name that is spelt exactly is never matched loosely.
    own = [name for name in wanted if name in outcomes]
    others = _lacking([name for name in wanted if name not in outcomes], covariates)
    own += [outcomes[place] for place in _found(_lacking(others, table.features), outcomes)]
    held += [_outcome_column(table, name) for name in dict.fromkeys(own)]
    return held + [_feature_column(owner, table, place) for place in _found(others, table.features)]


def own_name(held: Sequence[HeldColumn], name: str) -> str:
    return column.covariate.name if (column := find_column(held, name)) else name


def find_column(held: Sequence[HeldColumn], name: str) -> HeldColumn | None:
    [place] = locate([name], [column.covariate.name for column in held])
    return None if place is None else held[place]


def borrowed_features(table: TableHeader, held: Sequence[HeldColumn]) -> list[int]:
    return [column.readings[0][0] - _first_feature(table) for column in held if column.stored_as == "feature"]


def _first_feature(table: TableHeader) -> int:
    return table.outcome_columns + table.covariate_columns


def _lacking(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    return [name for name in wanted if locate([name], names) == [None]]


def _found(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    places = locate(wanted, names) if wanted else []
    return list(dict.fromkeys(place for place in places if place is not None))


def _outcome_column(table: TableHeader, name: str) -> HeldColumn:
    """A label of 0 and 1 is a number. Any other, and an event, is a category, as its floors need."""
    place = table.outcomes[name]
    if place == TIME:
        return HeldColumn(Covariate(name), "time", [(place, 1, 0)])
    classes = CLASSES if place == EVENT else table.classes or ()
    by_class = dict(zip(classes, [(place, -ONE, ONE), (place, ONE, 0)], strict=True))
    if set(classes) == {"0", "1"}:
        return HeldColumn(Covariate(name), "label", [by_class["1"]])
    levels = in_order(classes, [table.orders.get(name, ())])
    readings = [by_class[level] for level in levels]
    return HeldColumn(Covariate(name, levels), "event" if place == EVENT else "label", readings)


def _feature_column(owner: str, table: TableHeader, place: int) -> HeldColumn:
    if table.log2 or (table.alleles and table.alleles[place]):
        raise InputError(
            f"{owner} shared {quoted(table.features[place])} as a feature, "
            f"{'after --log2' if table.log2 else 'with alleles'}; have it shared with --covariates"
        )
    return HeldColumn(Covariate(table.features[place]), "feature", [(_first_feature(table) + place, 1, 0)])
