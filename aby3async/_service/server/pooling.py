"""How several owners' tables make one. It is planned from names and shapes alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aby3async._analyses.contract import Plan, Tally, pack_alleles, unpack_alleles
from aby3async._data.alleles import align_alleles
from aby3async._data.names import counted, for_shell, listed, locate, quoted, rejoined, repeated
from aby3async._data.options import ALL_COVARIATES, ALL_FEATURES
from aby3async._data.outcomes.classes import reconcile_classes
from aby3async._data.signatures.features import align_features
from aby3async._data.terms import Covariate, Design, plan_design
from aby3async._errors import InputError
from aby3async._service.server import agreement
from aby3async._service.server.agreement import Held
from aby3async._service.server.outcome import StudyOutcome, chosen_names, plan_outcome
from aby3async._service.server.sources import (
    HeldColumn,
    Places,
    Source,
    borrowed_features,
    find_column,
    held_columns,
    own_name,
)
from aby3async._service.wire.messages import Options
from aby3async._service.wire.table import TableHeader

# Other clients' `status` and `studies` show these, so no owner may make them huge.
_MAX_COVARIATE_COLUMNS = 2000
_MAX_NAME = 200


class Pooling(NamedTuple):
    plan: Plan
    sources: Mapping[str, Source]
    outcome: StudyOutcome

    def reads_as(self, other: "Pooling") -> bool:
        """For two of the same tables: whether they give an analysis the very same inputs."""
        if (replace(self.plan, notes=()), self.outcome) != (replace(other.plan, notes=()), other.outcome):
            return False
        design = self.plan.design
        return all(
            ours.used == theirs.used
            and np.array_equal(ours.terms(owner, design), theirs.terms(owner, design))
            and np.array_equal(ours.features(), theirs.features())
            for owner, ours in self.sources.items()
            for theirs in [other.sources[owner]]
        )


def check_table(owner: str, table: TableHeader) -> None:
    """Refuses at once what no job could use."""
    levels = (level for covariate in table.covariates for level in covariate.levels or ())
    names = [table.outcome, table.event_value, *(table.classes or ()), *(table.survival or ()), *levels]
    names += [name for covariate in table.covariates for name in (covariate.name, covariate.reference or "")]
    declared = [level for order in table.orders.values() for level in order]
    names += [table.censored_value, table.schema, *declared]
    if max(table.covariate_columns, len(declared)) > _MAX_COVARIATE_COLUMNS:
        raise InputError(f"a part may have at most {_MAX_COVARIATE_COLUMNS:,} covariates and levels in all")
    if len(longest := max(names, key=len)) > _MAX_NAME:
        raise InputError(f"the name {quoted(longest)} is over {_MAX_NAME} characters long; shorten it")
    if table.classes:
        reconcile_classes({owner: table.classes})
    if twice := repeated([*(covariate.name for covariate in table.covariates), *table.features]):
        raise InputError(f"{owner} names a column more than once: {listed(twice)}")


def plan_pooling(tables: Mapping[str, TableHeader], options: Options, analyst: str | None = None) -> Pooling:
    """`analyst` is None if the tables are all its own files."""
    needs, notes = options.analysis.needs(), list[str]()
    chosen = chosen_names(tables, options)
    wanted = _wanted_covariates(tables, options, chosen)
    held: Held = {
        owner: held_columns(owner, table, [*chosen, *(wanted or ()), *needs.groupings])
        for owner, table in tables.items()
    }
    _refuse_two_codings(held, [*chosen, *(wanted or ())])
    if not needs.every_row:
        held = agreement.without_untyped_columns(tables, held, chosen)
    outcome = plan_outcome(tables, held, chosen, options, notes)
    design, groupings = _design(tables, held, wanted, outcome, options)
    borrowed = {owner: borrowed_features(table, held[owner]) for owner, table in tables.items()}
    features, columns = _features(tables, borrowed, options, notes)
    alleles, flipped = _alleles(tables, features, columns)
    named = [each.name for each in (*design.covariates[: -1 if design.site_effects else None], *groupings)]
    if analyst is not None:  # files were compared as they were read
        notes += [*agreement.schema_warnings(tables), *agreement.column_warnings(tables, held, named)]
    sources = {}
    for owner, table in tables.items():
        used = [*outcome.names_at(table, held[owner]), *(own_name(held[owner], name) for name in named)]
        sources[owner] = Source(table, held[owner], columns[owner], flipped[owner], used)
    tallied = tuple(owner for owner, table in tables.items() if table.tallied)
    plan = Plan(
        owners={owner: table.samples for owner, table in tables.items()},
        features=tuple(features),
        classes=outcome.classes,
        log2=bool(features) and _in_log2(tables),
        design=design,
        groupings=groupings,
        outcome=outcome.name,
        survival=outcome.survival,
        alleles=alleles,
        loci=_loci(tables, columns),
        allele_counts=bool(features) and all(table.allele_counts for table in tables.values()),
        untyped=tuple(name for name in named if any(_is_untyped(own, name) for own in held.values())),
        notes=tuple(notes),
        own_outcome=outcome.column is None,
        coding=outcome.coding,
        gaps=not needs.every_row and any(set(each.used) & set(each.table.gaps) for each in sources.values()),
        tally=Tally(tallied, (*(outcome.survival or [outcome.name]), *named), analyst is None)
        if tallied
        else None,
        own_part=analyst if analyst and analyst in tables and len(tables) > 1 else "",
        diagnostics=options.diagnostics,
        compares_sites=options.diagnostics and analyst is not None and len(tables) > 1,
    )
    if twice := repeated(plan.columns) if design.terms else ():
        raise InputError(f"{listed(twice)} would be both a term and a feature; rename a column")
    return Pooling(plan, sources, outcome)


def _wanted_covariates(
    tables: Mapping[str, TableHeader], options: Options, chosen: Sequence[str]
) -> Sequence[str] | None:
    """None, for every covariate that was shared, with neither --covariates nor --features."""
    if options.covariates is None:
        return None if options.features is None else ()
    if options.covariates != ALL_COVARIATES or any(
        locate(ALL_COVARIATES, names) != [None]
        for table in tables.values()
        for names in (table.named, table.features)
    ):
        headings = [name for table in tables.values() for name in (*table.named, *table.features)]
        return rejoined(options.covariates, headings)
    needs, names = options.analysis.needs(), list[str]()
    for table in tables.values():
        outcome = chosen or (table.survival or () if needs.survival else [table.outcome])
        taken = table.spelt([*outcome, *needs.groupings, *names])
        names += [name for name in table.named if name not in taken]
    return names


def _refuse_two_codings(held: Held, names: Sequence[str]) -> None:
    """An event is stored as such, whatever its file called it."""
    for name in names:
        kinds = {owner: column.stored_as for owner, own in held.items() if (column := find_column(own, name))}
        events = [owner for owner, kind in kinds.items() if kind == "event"]
        if events and (others := [owner for owner in kinds if owner not in events]):
            raise InputError(
                f"{events[0]} shared {quoted(name)} with --event and {others[0]} did not, so it may not be "
                "coded alike; have all owners share it in the same way"
            )


def _design(
    tables: Mapping[str, TableHeader],
    held: Held,
    wanted: Sequence[str] | None,
    outcome: StudyOutcome,
    options: Options,
) -> tuple[Design, tuple[Covariate, ...]]:
    covariates = {owner: [column.covariate for column in own] for owner, own in held.items()}
    orders = {owner: table.orders for owner, table in tables.items()}
    groupings = plan_design(covariates, options.analysis.needs().groupings, orders=orders).covariates
    if numeric := [grouping.name for grouping in groupings if grouping.levels is None]:
        raise InputError(
            f"{quoted(numeric[0])} is a number; have it shared with --categorical {for_shell(numeric[0])}"
        )
    for owner, table in tables.items():
        outcomes = set(outcome.names_at(table, held[owner]))
        dividers = {own_name(held[owner], grouping.name) for grouping in groupings}
        if both := sorted(outcomes & dividers):
            raise InputError(f"{quoted(both[0])} is the outcome, so it cannot divide the samples")
        for name in wanted or ():
            if (own := own_name(held[owner], name)) in outcomes | dividers:
                role = "is the outcome" if own in outcomes else "divides the samples"
                raise InputError(f"{quoted(name)} {role}, so leave it out of --covariates")
        covariates[owner] = [each for each in covariates[owner] if each.name not in outcomes | dividers]
    return plan_design(covariates, wanted, options.references, options.site_effects, orders), groupings


def _features(
    tables: Mapping[str, TableHeader], borrowed: Mapping[str, list[int]], options: Options, notes: list[str]
) -> tuple[Sequence[str], dict[str, Places]]:
    """The pooled features, and each owner's places for them."""
    wanted = options.features
    if wanted is None and (options.covariates is None or options.analysis.needs().all_features):
        wanted = ALL_FEATURES
    chosen: dict[str, Places] = {}
    for owner, table in tables.items():
        places = np.arange(len(table.features) if wanted else 0)
        if wanted and wanted != ALL_FEATURES:
            try:
                selection = options.analysis.select_features(table.features, wanted)
            except InputError as error:
                raise InputError(f"{owner}: {error}") from None
            places = np.array(selection.columns, np.intp)
            notes.append(f"{owner}: {selection.note}")
        chosen[owner] = places[~np.isin(places, borrowed[owner])]
    names = {owner: [tables[owner].features[place] for place in chosen[owner].tolist()] for owner in tables}
    first = next(iter(names.values()))
    if all(own == first for own in names.values()) and len(set(first)) == len(first):
        return first, chosen
    features, found = align_features(names, options.intersect)
    notes += [
        f"{owner}: left out {counted(spare, 'feature')} that another owner lacks"
        for owner in tables
        if (spare := len(names[owner]) - len(features))
    ]
    return features, {owner: chosen[owner][found[owner]] for owner in tables}


def _alleles(
    tables: Mapping[str, TableHeader], features: Sequence[str], columns: Mapping[str, Places]
) -> tuple[tuple[str, ...], dict[str, Places]]:
    named = {
        owner: [table.alleles[place] for place in columns[owner].tolist()]
        for owner, table in tables.items()
        if table.alleles
    }
    pooled: list[str] = next(iter(named.values()), [])
    flips: Mapping[str, list[int]] = {}
    if any(own != pooled for own in named.values()):
        pairs = {owner: list(map(unpack_alleles, own)) for owner, own in named.items()}
        agreed, flips = align_alleles(features, pairs)
        pooled = list(map(pack_alleles, agreed))
    return tuple(pooled), {owner: np.array(flips.get(owner, ()), np.intp) for owner in tables}


def _loci(tables: Mapping[str, TableHeader], columns: Mapping[str, Places]) -> tuple[str, ...]:
    """The first owner that has any decides."""
    owner = next((owner for owner, table in tables.items() if table.loci), None)
    return () if owner is None else tuple(tables[owner].loci[place] for place in columns[owner].tolist())


def _is_untyped(held: Sequence[HeldColumn], name: str) -> bool:
    return (column := find_column(held, name)) is not None and column.stored_as == "untyped"


def _in_log2(tables: Mapping[str, TableHeader]) -> bool:
    logged = [owner for owner, table in tables.items() if table.log2]
    if logged and (plain := [owner for owner in tables if owner not in logged]):
        raise InputError(
            f"{', '.join(logged)} shared with --log2 and {', '.join(plain)} without, so their values "
            "are not in the same units; have all owners share in the same way"
        )
    return bool(logged)
