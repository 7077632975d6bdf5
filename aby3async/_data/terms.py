"""From covariates to a model's terms. It is planned from names alone, as the parties must plan it too.

A site shares a column for each numeric covariate, and a column of 0 and 1 for each level that it has.
Each term is then one of those columns or a public constant, so forming terms on shares sends nothing.
"""

import enum
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aby3async._data.levels import BySite, find_level, in_order, refuse_two_spellings, sorted_levels
from aby3async._data.names import for_shell, listed, locate, quoted, repeated, tidy
from aby3async._errors import InputError

INTERCEPT = "(intercept)"
SITE = "site"

Orders = Mapping[str, tuple[str, ...]]
"""By column: the levels that a site declares, in order, whether its patients have them or not."""


@dataclass(frozen=True)
class Covariate:
    """What is public of a covariate. A number has no `levels`. The `reference` level gets no term."""

    name: str
    levels: tuple[str, ...] | None = None
    reference: str | None = None

    @property
    def columns(self) -> list[str]:
        return [self.name] if self.levels is None else [f"{self.name}={level}" for level in self.levels]

    @property
    def terms(self) -> list[str]:
        if self.levels is None:
            return [self.name]
        return [f"{self.name}={level}" for level in self.levels if level != self.reference]


class Constant(enum.Enum):
    """A term that is the same for all of a site's samples."""

    ZERO = 0
    ONE = 1


@dataclass(frozen=True)
class Design:
    """The covariates of the pooled data, each with all its levels and a reference.

    With `site_effects`, the last is named `site`, and its levels are the sites.
    """

    covariates: tuple[Covariate, ...] = ()
    site_effects: bool = False

    @property
    def terms(self) -> list[str]:
        return [term for covariate in self.covariates for term in covariate.terms]

    def sources(self, site: str, held: Sequence[Covariate]) -> list[int | Constant]:
        """For each term, its index in `column_names(held)`, or else its value at this site."""
        starts = np.cumsum([0, *(len(covariate.columns) for covariate in held)]).tolist()
        own = self.covariates[:-1] if self.site_effects else self.covariates
        found: list[int | Constant] = []
        places = locate([covariate.name for covariate in own], [covariate.name for covariate in held])
        for covariate, place in zip(own, places, strict=True):
            assert place is not None  # planning refuses a site that lacks it
            if covariate.levels is None:
                found.append(starts[place])
                continue
            columns = {level: starts[place] + i for i, level in enumerate(held[place].levels or ())}
            found += [columns.get(level, Constant.ZERO) for level in _with_terms(covariate)]
        if self.site_effects:
            found += [Constant(int(level == site)) for level in _with_terms(self.covariates[-1])]
        return found

    def in_clear(
        self, site: str, held: Sequence[Covariate], columns: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Samples × terms, from a site's `covariate_columns`."""
        values = np.empty((len(columns), len(self.terms)))
        for term, source in enumerate(self.sources(site, held)):
            values[:, term] = source.value if isinstance(source, Constant) else columns[:, source]
        return values


def column_names(covariates: Iterable[Covariate]) -> list[str]:
    """The columns that a site shares for these covariates."""
    return [name for covariate in covariates for name in covariate.columns]


def plan_design(
    held_by_site: Mapping[str, Sequence[Covariate]],
    wanted: Sequence[str] | None = None,
    references: Mapping[str, str] | None = None,
    site_effects: bool = False,
    orders: Mapping[str, Orders] | None = None,
) -> Design:
    """The terms of the `wanted` covariates, or of all that the sites hold.

    A reference level is the one in `references`, or else the one that the sites chose, or else the
    first in the `orders` that the sites declare, or else in sorted order.
    """
    names = _all_names(held_by_site) if wanted is None else list(dict.fromkeys(wanted))
    found = {site: _find(names, site, held) for site, held in held_by_site.items()}
    groups = [{site: held[index] for site, held in found.items()} for index in range(len(names))]
    if site_effects:
        if locate([SITE], names) != [None]:
            raise InputError(f"a covariate is named {SITE!r}, so leave out either it or --site-effects")
        if len(held_by_site) < 2:
            raise InputError(
                "--site-effects needs two sites or more; where one file has a column of sites, "
                "name that in --covariates"
            )
        names.append(SITE)
        groups.append({site: Covariate(SITE, (site,)) for site in held_by_site})
    references, chosen = split_references(map("=".join, (references or {}).items()), names), {}
    for (name, level), place in zip(references.items(), locate(list(references), names), strict=True):
        if place is None:
            raise InputError(f"--reference names {quoted(name)}, which is not among the covariates")
        chosen[place] = level
    pooled = []
    for place, group in enumerate(groups):
        declared = {site: own.get(group[site].name, ()) for site, own in (orders or {}).items()}
        pooled.append(_pooled(group, chosen.get(place), declared))
    design = Design(tuple(pooled), site_effects)
    if twice := repeated([INTERCEPT, *design.terms]):
        raise InputError(f"two terms would be named {listed(twice)}; rename a column")
    return design


def split_references(texts: Iterable[str], names: Sequence[str]) -> dict[str, str]:
    """Each NAME=LEVEL of `--reference`. Both may hold `=`, as `History (choice=Stroke)` and `>=65` do."""
    found: dict[str, str] = {}
    for text in texts:
        cuts = [(tidy(text[:at]), tidy(text[at + 1 :])) for at, mark in enumerate(text) if mark == "="]
        if not (cuts := [cut for cut in cuts if all(cut)]):
            raise InputError(f"--reference takes NAME=LEVEL, such as race=white, and not {quoted(text)}")
        known = [cut for cut in cuts if locate([cut[0]], names) != [None]]
        closed = [cut for cut in cuts if cut[0].count("(") == cut[0].count(")")]
        name, level = (known[-1:] or closed or cuts)[0]
        if found.setdefault(name, level) != level:
            raise InputError("--reference names two levels of one covariate; give one")
    return found


def order_of(orders: Orders, name: str) -> tuple[str, ...]:
    [place] = locate([name], list(orders))
    return () if place is None else list(orders.values())[place]


def _with_terms(covariate: Covariate) -> list[str]:
    return [level for level in covariate.levels or () if level != covariate.reference]


def _all_names(held_by_site: Mapping[str, Sequence[Covariate]]) -> list[str]:
    names: list[str] = []
    for held in held_by_site.values():
        own = [covariate.name for covariate in held]
        names += [name for name, place in zip(own, locate(own, names), strict=True) if place is None]
    return names


def _find(names: Sequence[str], site: str, held: Sequence[Covariate]) -> list[Covariate]:
    own = [covariate.name for covariate in held]
    places = locate(names, own)
    if absent := [name for name, place in zip(names, places, strict=True) if place is None]:
        others = f"only {listed(own, 12)}" if own else "nor any other"
        raise InputError(
            f"{site} has no covariate {listed(absent)}, {others}; "
            "name with --covariates those that every site has"
        )
    return [held[place] for place in places if place is not None]


def _pooled(by_site: Mapping[str, Covariate], reference: str | None, orders: BySite) -> Covariate:
    name = next(iter(by_site.values())).name
    held = {site: covariate.levels for site, covariate in by_site.items() if covariate.levels is not None}
    if not held:
        if reference is not None:
            raise InputError(
                f"{quoted(name)} is a number, so it has no --reference; add --categorical {for_shell(name)}"
            )
        return Covariate(name)
    if numeric := [site for site in by_site if site not in held]:
        raise InputError(
            f"{quoted(name)} is a number at {numeric[0]} but categorical at {next(iter(held))}; "
            f"code it alike at every site, or read every file with --categorical {for_shell(name)}"
        )
    levels = in_order((level for own in held.values() for level in own), orders.values())
    refuse_two_spellings(name, held, orders)
    if len(levels) < 2:
        raise InputError(f"{quoted(name)} has one level only, {listed(levels)}; leave it out of --covariates")
    if reference is None:
        asked = sorted_levels(c.reference for c in by_site.values() if c.reference is not None)
        if len(asked) > 1:
            raise InputError(
                f"the sites chose different reference levels of {quoted(name)} ({listed(asked)}); "
                f"choose one with --reference {for_shell(name)}=LEVEL"
            )
        reference = (asked or levels)[0]
    if (level := find_level(reference, levels)) is None:
        raise InputError(
            f"{quoted(name)} has no level {quoted(reference)}; give --reference one of {listed(levels, 12)}"
        )
    return Covariate(name, levels, level)
