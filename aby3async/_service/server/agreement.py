"""Whether the owners of a dataset seem to mean the same by their columns. Only public facts decide."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from aby3async._data.levels import level_warnings
from aby3async._data.names import joined, locate, quoted
from aby3async._data.survival import event_key
from aby3async._data.terms import Covariate
from aby3async._display.text import WARNING
from aby3async._errors import InputError
from aby3async._service.server.sources import HeldColumn, find_column
from aby3async._service.wire.table import TableHeader

Tables = Mapping[str, TableHeader]
Held = Mapping[str, Sequence[HeldColumn]]


def without_untyped_columns(tables: Tables, held: Held, outcome: Sequence[str]) -> Held:
    """A column with no values is shared as a number, since its gaps are secret. So where most owners have
    levels, a number that may have gaps counts as nothing but gaps. The frame checks that on shares."""

    def kept(owner: str, column: HeldColumn) -> HeldColumn:
        name = column.covariate.name
        if column.covariate.levels is not None or column.stored_as != "covariate":
            return column
        found = [each.covariate for own in held.values() if (each := find_column(own, name))]
        categorical = 2 * sum(bool(each.levels) for each in found) >= len(found)
        if not categorical or name not in tables[owner].gaps or locate([name], outcome) != [None]:
            return column
        return HeldColumn(Covariate(name, ()), "untyped", [])

    return {owner: [kept(owner, column) for column in own] for owner, own in held.items()}


def column_warnings(tables: Tables, held: Held, names: Sequence[str]) -> Iterator[str]:
    for name in names:
        columns = {owner: column for owner, own in held.items() if (column := find_column(own, name))}
        levels = {owner: column.covariate.levels or () for owner, column in columns.items()}
        orders = {owner: tables[owner].orders.get(each.covariate.name, ()) for owner, each in columns.items()}
        yield from level_warnings(name, levels, orders)
        for owner, column in columns.items():
            lost = f"so all patients of {owner} are left out"
            if column.stored_as == "untyped":
                yield f"{WARNING}{quoted(name)} has levels elsewhere and none at {owner}, {lost}"
            elif column.covariate.levels == ():
                yield f"{WARNING}{quoted(name)} has no values at {owner}, {lost}"


def schema_warnings(tables: Tables) -> Iterator[str]:
    by_schema: dict[str, list[str]] = {}
    for owner, table in tables.items():
        by_schema.setdefault(table.schema, []).append(owner)
    if len(by_schema) > 1:
        each = "; ".join(
            f"{joined(owners)} with {f'the schema {quoted(digest[:8])}' if digest else 'none'}"
            for digest, owners in by_schema.items()
        )
        yield (
            f"{WARNING}the owners did not read their files with one schema ({each}), so their columns may "
            "be coded differently; have all share with the same --schema"
        )


def refuse_two_event_codings(tables: Tables) -> None:
    """For events that the owners named. One `--positive 1` inverts them where a site codes 1 and 2."""
    guessed = [
        (owner, table.survival[1], event_key(table.event_value), table.censored_value)
        for owner, table in tables.items()
        if table.survival and table.censored_value
    ]
    for (one, name, *ours), (other, _, *theirs) in itertools.combinations(guessed, 2):
        if ours != theirs and (ours[0] == theirs[0] or ours == theirs[::-1]):
            codings = [" and ".join(sorted(map(quoted, codes))) for codes in (ours, theirs)]
            events = joined([quoted(event) for event in dict.fromkeys((ours[0], theirs[0]))])
            raise InputError(
                f"{quoted(name)} is coded as {codings[0]} at {one} and as {codings[1]} at {other}, and they "
                f"took {events} for the event; have the one that is wrong share with another --positive or, "
                "if both are right, add --negative"
            )
