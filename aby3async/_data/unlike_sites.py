"""Warnings that a site codes or measures a column in another way, where one client holds the files."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from aby3async._data.levels import level_warnings, names_a_place, unshared_levels_warning
from aby3async._data.names import listed, locate, quoted
from aby3async._data.odd_numbers import MOST_CODES, stays_clear_of_zero
from aby3async._data.site import Site

_Floats = NDArray[np.float64]
_Code = TypeVar("_Code", str, float)

_FEWEST_SAMPLES = 10
_OTHER_UNIT = 3.5  # the closest units of time are weeks and months
_BY_CHANCE = 1e-3


def other_unit_of_time(site: Site, other: Site) -> Iterator[str]:
    if not site.survival or not other.survival or len(site.samples) < _FEWEST_SAMPLES:
        return
    ours, theirs = (np.quantile(each.times, [0.5, 0.9]) for each in (site.survival, other.survival))
    if (shorter := (_OTHER_UNIT * ours < theirs).all()) or (ours > _OTHER_UNIT * theirs).all():
        yield (
            f"warning: the times in {quoted(site.survival.time_name)} are several times "
            f"{'shorter' if shorter else 'longer'} than in {other.title}, as "
            f"{'months are beside days' if shorter else 'days are beside months'}; check that the unit is "
            "the same"
        )


def other_codes(site: Site, other: Site) -> Iterator[str]:
    """As 1 and 2 beside 0 and 1. Both sites must have the same features."""
    theirs = other.numbers()
    for name, values in site.numbers().items():
        if name in theirs and not names_a_place(name):
            counts = [_code_counts(each) for each in (values, theirs[name])]
            if min(map(len, counts)) > 0 and max(map(len, counts)) > 1 and all(_each_ones_own(*counts)):
                yield (
                    f"warning: {quoted(name)} has other codes than in {other.title}, as 1 and 2 are beside "
                    "0 and 1; code it alike at every site, as a --schema ensures"
                )


def zeros_for_gaps(site: Site, other: Site) -> Iterator[str]:
    """As a cholesterol of 0 where it was not measured."""
    theirs = other.numbers()
    if names := [
        name
        for name, values in site.numbers().items()
        if (values == 0).sum() >= max(_FEWEST_SAMPLES, len(values) / 10)
        and name in theirs
        and stays_clear_of_zero(theirs[name])
    ]:
        yield (
            f"warning: {listed(names)} is often 0 here, and never near 0 in {other.title}; if 0 stands for a "
            "gap, list it among that column's missingValues in a --schema"
        )


def other_levels(sites: Sequence[Site]) -> Iterator[str]:
    for name in [each.name for each in sites[0].covariates if each.levels is not None]:
        counts = {site.title: found for site in sites if (found := _level_counts(site, name))}
        orders = {site.title: order for site in sites if (order := site.order_of(name))}
        held = {title: list(found) for title, found in counts.items()}
        yield from list(level_warnings(name, held, orders)) or _common_and_absent(name, counts, orders)


def _common_and_absent(
    name: str, counts: Mapping[str, Mapping[str, int]], orders: Mapping[str, Sequence[str]]
) -> Iterator[str]:
    """Names alone cannot tell `former` beside `ex` from two rare levels, but their numbers can."""
    largest = max(counts, key=lambda site: sum(counts[site].values()), default="")
    for site in () if names_a_place(name) else counts:
        ours, theirs = _each_ones_own(counts[largest], counts[site])
        known = set(ours) <= set(orders.get(site, ())) and set(theirs) <= set(orders.get(largest, ()))
        if ours and theirs and not known and len(counts[largest]) + len(counts[site]) > 2:
            yield unshared_levels_warning(name, {largest: ours, site: theirs})
            return


def _each_ones_own(one: Mapping[_Code, int], other: Mapping[_Code, int]) -> list[list[_Code]]:
    """Of each site, the values that are so common there that the other should have them too."""
    found = []
    for has, lacks in ((one, other), (other, one)):
        share = sum(has.values()) / (sum(has.values()) + sum(lacks.values()))
        least = math.log(_BY_CHANCE) / math.log(share)
        found.append([value for value, times in has.items() if value not in lacks and times > least])
    return found


def _code_counts(values: _Floats) -> dict[float, int]:
    """Empty unless it has a few whole numbers. One more may be the mean that fills its gaps."""
    distinct, times = np.unique(values, return_counts=True)
    whole = np.floor(distinct) == distinct
    if whole.sum() > MOST_CODES or (~whole).sum() > 1:
        return {}
    return dict(zip(distinct[whole].tolist(), times[whole].tolist(), strict=True))


def _level_counts(site: Site, name: str) -> dict[str, int]:
    [place] = locate([name], [each.name for each in site.covariates])
    if place is None:
        return {}
    covariate, values = list(site.covariates.items())[place]
    return {level: int((values == index).sum()) for index, level in enumerate(covariate.levels or ())}
