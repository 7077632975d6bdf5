"""One owner's table as the columns that a study can name, and how each is read from the stored words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aby3async._analyses.contract import DATA_BITS
from aby3async._data.alleles import COPIES
from aby3async._data.names import locate, quoted
from aby3async._data.outcomes.classes import class_number
from aby3async._data.terms import Constant, Covariate, Design, sorted_levels
from aby3async._errors import InputError
from aby3async._service.wire.table import EVENT, TIME, TableHeader

Places = NDArray[np.intp]
Readings = NDArray[np.int64]
"""A row for each pooled column: a stored column's place, a factor and an offset. The pooled word is the
stored word times the factor, plus the offset. A constant has the place −1 and the factor 0."""

ONE = 1 << DATA_BITS


class HeldColumn(NamedTuple):
    covariate: Covariate
    stored_as: Literal["covariate", "feature", "label", "time", "event"]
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


def held_columns(owner: str, table: TableHeader, wanted: Sequence[str]) -> list[HeldColumn]:
    """Its covariates, and then those of its outcomes and features that are `wanted` by name."""
    held, start = [], table.outcome_columns
    for covariate in table.covariates:
        factor, places = 1 if covariate.levels is None else ONE, range(start, start + len(covariate.columns))
        held.append(HeldColumn(covariate, "covariate", [(place, factor, 0) for place in places]))
        start = places.stop
    outcomes = list(table.outcomes)
    wanted = _lacking(wanted, [covariate.name for covariate in table.covariates])
    held += [_outcome_column(table, outcomes[place]) for place in _found(wanted, outcomes)]
    return held + [
        _feature_column(owner, table, place) for place in _found(_lacking(wanted, outcomes), table.features)
    ]


def find_column(held: Sequence[HeldColumn], name: str) -> HeldColumn | None:
    [place] = locate([name], [column.covariate.name for column in held])
    return None if place is None else held[place]


def borrowed_features(table: TableHeader, held: Sequence[HeldColumn]) -> list[int]:
    return [column.readings[0][0] - _first_feature(table) for column in held if column.stored_as == "feature"]


def _first_feature(table: TableHeader) -> int:
    return table.outcome_columns + table.covariate_columns


def _lacking(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    return [name for name, place in zip(wanted, locate(wanted, names), strict=True) if place is None]


def _found(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    places = locate(wanted, names) if wanted else []
    return list(dict.fromkeys(place for place in places if place is not None))


def _outcome_column(table: TableHeader, name: str) -> HeldColumn:
    """A label reads as it did in the file. An event reads as 0 or 1."""
    place = table.outcomes[name]
    if place in (TIME, EVENT):
        reading = (place, 1 if place == TIME else ONE, 0)
        return HeldColumn(Covariate(name), "time" if place == TIME else "event", [reading])
    assert table.classes
    negative, positive = map(class_number, table.classes)
    if negative is not None and positive is not None:
        low, high = round(negative * ONE), round(positive * ONE)
        return HeldColumn(Covariate(name), "label", [(place, high - low, low)])
    by_level = dict(zip(table.classes, [(place, -ONE, ONE), (place, ONE, 0)], strict=True))
    levels = sorted_levels(table.classes)
    return HeldColumn(Covariate(name, levels), "label", [by_level[level] for level in levels])


def _feature_column(owner: str, table: TableHeader, place: int) -> HeldColumn:
    if table.log2 or (table.alleles and table.alleles[place]):
        raise InputError(
            f"{owner} shared {quoted(table.features[place])} as a feature, "
            f"{'after --log2' if table.log2 else 'with alleles'}; have it shared with --covariates"
        )
    return HeldColumn(Covariate(table.features[place]), "feature", [(_first_feature(table) + place, 1, 0)])
