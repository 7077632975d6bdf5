"""The levels of a category: their order, and whether sites spell them alike. Only names decide."""

import graphlib
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

from aby3async._data.names import listed, loose, quoted, repeated, without_point_zero
from aby3async._errors import InputError

BySite = Mapping[str, Sequence[str]]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_PLACE = re.compile(r"(site|cent(er|re)|hospital|clinic|inst(itution)?|ward|region|country|batch|plate)(id)?")


def sorted_levels(levels: Iterable[str]) -> tuple[str, ...]:
    """As R orders a factor: numbers by value, and text without regard to letter case."""
    distinct = set(levels)
    if all(_NUMBER.fullmatch(level) for level in distinct):
        return tuple(sorted(distinct, key=lambda level: (float(level), level)))
    return tuple(sorted(distinct, key=lambda level: (level.casefold(), level.swapcase())))


def in_order(levels: Iterable[str], orders: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """As the sites declared them, and then the others. Orders that contradict each other count for none."""
    present = sorted_levels(levels)
    ranks = {level: rank for rank, level in enumerate(_merged(orders) or ())}
    return tuple(sorted(present, key=lambda level: ranks.get(level, len(ranks))))


def _merged(orders: Iterable[Sequence[str]]) -> list[str] | None:
    sorter, merged = graphlib.TopologicalSorter[str](), list[str]()
    for order in orders:
        for place, level in enumerate(order):
            sorter.add(level, *order[max(place - 1, 0) : place])
    try:
        sorter.prepare()
    except graphlib.CycleError:
        return None
    while ready := sorted_levels(sorter.get_ready()):
        merged += ready
        sorter.done(*ready)
    return merged


def find_level(typed: str, levels: Sequence[str]) -> str | None:
    """The level that a user means: spelt so, or else alike if that leaves no doubt."""
    for spelt in (typed, without_point_zero(typed)):
        if spelt in levels:
            return spelt
    alike = [level for level in levels if likeness(level) == likeness(typed)]
    return alike[0] if len(alike) == 1 else None


def likeness(level: str) -> str:
    """Equal for levels that are probably one, typed in two ways."""
    if _NUMBER.fullmatch(level):
        return repr(float(level))
    return unicodedata.normalize("NFKC", level).casefold().rstrip(".")


def refuse_two_spellings(name: str, held: BySite, orders: BySite) -> None:
    """`Male` at one site and `male` at another would be fitted as two levels. `AA` and `Aa` are two."""
    first: dict[str, tuple[str, str]] = {}
    lists = (*held.values(), *orders.values())
    told_apart = {key for own in lists for key in repeated(list(map(likeness, own)))}
    for site, own in held.items():
        for level in own:
            other_site, other = first.setdefault(likeness(level), (site, level))
            if other != level and likeness(level) not in told_apart:
                raise InputError(
                    f"{quoted(name)} has the level {quoted(other)} at {other_site} but {quoted(level)} at "
                    f"{site}; spell it the same way at every site or, if they differ, list both in a --schema"
                )


def names_a_place(heading: str) -> bool:
    """A column whose values differ between sites by its nature."""
    return any(map(_PLACE.fullmatch, loose(heading).split("_")))


def level_warnings(name: str, held: BySite, orders: BySite) -> Iterator[str]:
    """`held` has the levels that each site's patients have, and `orders` those that it declares."""
    if _merged(orders.values()) is None:
        yield (
            f"warning: the sites declare the levels of {quoted(name)} in different orders, so they are "
            "sorted; choose the reference with --reference, or agree on a --schema"
        )
    known = {site: [*orders.get(site, ()), *own] for site, own in held.items() if own}
    for one, other in () if names_a_place(name) else itertools.combinations(known, 2):
        ours, theirs = (
            [level for level in held[site] if level not in known[beside]]
            for site, beside in ((one, other), (other, one))
        )
        shared = len(set(held[one]) & set(held[other]))
        if min(len(ours), len(theirs)) > shared and len(held[one]) + len(held[other]) > 2:
            yield unshared_levels_warning(name, {one: ours, other: theirs})
            return


def unshared_levels_warning(name: str, only_at: BySite) -> str:
    sides = " but ".join(f"{listed(levels)} at {site}" for site, levels in only_at.items())
    return (
        f"warning: {quoted(name)} has the levels {sides}, and they are fitted as different levels; "
        "if they mean the same, code them alike at every site, as a --schema ensures"
    )
