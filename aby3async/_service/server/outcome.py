"""Which columns are a study's outcome, and which of their values are its classes. Only names decide."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from aby3async._analyses.contract import Coding
from aby3async._data.names import listed, loose, quoted
from aby3async._data.options import DEFAULT_LABEL
from aby3async._data.outcomes.classes import (
    class_key,
    class_name,
    class_number,
    other_than,
    reconcile_classes,
)
from aby3async._data.outcomes.labels import both_classes
from aby3async._data.survival import CLASSES, event_key, refuse_censoring_column
from aby3async._data.tables.vocabulary import names_a_date, names_censoring
from aby3async._data.terms import Covariate, plan_design
from aby3async._display.text import WARNING
from aby3async._errors import InputError
from aby3async._service.server.agreement import Held, Tables, refuse_two_event_codings
from aby3async._service.server.sources import HeldColumn, find_column, own_name
from aby3async._service.wire.messages import Options
from aby3async._service.wire.table import TableHeader

_NEITHER = 2


class StudyOutcome(NamedTuple):
    name: str
    classes: tuple[str, str]
    survival: tuple[str, str] | None = None
    column: Covariate | None = None
    """That of the labels or the events. None for the bits of the outcome that each owner named."""
    time: Covariate | None = None
    level_codes: tuple[int, ...] = ()
    """If the column is categorical, the number that each level stands for."""
    coding: Coding | None = None

    def names_at(self, table: TableHeader, held: Sequence[HeldColumn]) -> list[str]:
        """One owner's names for the time, if there is one, and then for the labels or the events."""
        if self.column:
            return [own_name(held, column.name) for column in (self.time, self.column) if column]
        return list(table.survival or ()) if self.survival else [table.outcome]


def chosen_names(tables: Tables, options: Options) -> list[str]:
    """As `StudyOutcome.names_at`, or none if the study takes the outcome that the owners named."""
    command = f"run-{options.analysis.name}"
    if options.analysis.needs().survival:
        if options.label is not None:
            raise InputError(f"the outcome of {command} is --time and --event; leave out --label")
        if all(_is_own_survival(table, options) for table in tables.values()):
            return []
        if options.time is not None and options.event is not None:
            return [options.time, options.event]
        return list(_own_survival(tables, [])) if options.chooses_outcome else []
    if options.time is not None:
        raise InputError(f"{command} has no use for a time; name its outcome with --label")
    if all(_is_own_label(table, options) for table in tables.values()):
        return []
    if options.label is not None:
        return [options.label]
    if not (unlabelled := [owner for owner, table in tables.items() if not table.outcome]):
        return [next(iter(tables.values())).outcome]
    if all(table.spelt([DEFAULT_LABEL]) for table in tables.values()):
        return [DEFAULT_LABEL]
    if classes := tables[unlabelled[0]].classes:
        raise InputError(
            f"{unlabelled[0]} shared labels that have no name, with {quoted(classes[1])} as the positive "
            "class; leave out --positive and --negative, or choose a named column with --label"
        )
    raise InputError(
        f"{', '.join(unlabelled)} named no outcome; choose one with --label, from "
        f"{listed(tables[unlabelled[0]].named, 12)}"
    )


def plan_outcome(
    tables: Tables, held: Held, names: Sequence[str], options: Options, notes: list[str]
) -> StudyOutcome:
    """`names` are the `chosen_names`."""
    if not names:
        survival = _own_survival(tables, notes) if options.analysis.needs().survival else None
        classes = reconcile_classes({owner: table.classes or (None, None) for owner, table in tables.items()})
        name = _common_name("outcome", {owner: table.outcome for owner, table in tables.items()}, notes)
        notes += _about_own_events(tables, survival is not None)
        return StudyOutcome(name, classes, survival)
    *time, column = (_pooled_column(tables, held, name) for name in names)
    if time == [column]:
        raise InputError(f"{quoted(column.name)} cannot be both the time and the event")
    if time and time[0].levels is not None:
        raise InputError(
            f"{quoted(time[0].name)} is categorical, and a time must be a number; correct --time"
        )
    first = find_column(next(iter(held.values())), column.name)
    if first and first.stored_as == "event":
        refuse_two_event_codings(tables)
        outcome = _of_events(tables, column, options)
    else:
        if time and options.positive is None and options.negative is None:
            refuse_censoring_column(quoted(column.name), column.name, column.levels or ())
        outcome = _of_numbers(column, options) if column.levels is None else _of_levels(column, options)
        notes += _about_lost_classes(held, outcome)
    if not time:
        return outcome
    if names_a_date(time[0].name):
        notes.append(
            f"{WARNING}{quoted(time[0].name)} is named like a date, and --time is how long each patient was "
            "followed; check that with the owners"
        )
    return outcome._replace(classes=CLASSES, survival=(time[0].name, column.name), time=time[0])


def _about_own_events(tables: Tables, with_times: bool) -> Iterator[str]:
    """For the outcome that the owners named."""
    used = {
        owner: table
        for owner, table in tables.items()
        if table.survival and (with_times or table.outcome == table.survival[1])
    }
    refuse_two_event_codings(used)
    columns = {owner: table.survival for owner, table in used.items() if table.survival}
    for owner, (_, event) in columns.items():
        if names_censoring(event) and not used[owner].tallied:
            yield (
                f"{WARNING}{owner} shared {quoted(event)} with aby3async 0.2.0, which took 1 for the event "
                "unless --positive said otherwise; check that 1 does not mean censored"
            )
    if columns and not with_times:
        time, event = next(iter(columns.values()))
        yield (
            f"{WARNING}this analysis takes {quoted(event)} as a label and ignores {quoted(time)}, as if all "
            "patients had been followed equally long; run-cox uses both"
        )


def _about_lost_classes(held: Held, outcome: StudyOutcome) -> Iterator[str]:
    """An owner that calls a class otherwise loses all its patients of that class."""
    assert outcome.column
    name, codes = (
        outcome.column.name,
        dict(zip(outcome.column.levels or (), outcome.level_codes, strict=True)),
    )
    for owner, own in held.items():
        levels = (column.covariate.levels if (column := find_column(own, name)) else None) or ()
        absent = [each for code, each in enumerate(outcome.classes) if code not in map(codes.get, levels)]
        if absent and (others := [level for level in levels if codes[level] == _NEITHER]):
            yield (
                f"{WARNING}{owner} has no {listed(absent)} in {quoted(name)}, and its patients with "
                f"{listed(others)} are left out; check that all owners code it alike"
            )


def _is_own_label(table: TableHeader, options: Options) -> bool:
    if not table.classes or (options.label is not None and table.spelt([options.label]) != [table.outcome]):
        return False
    if table.survival and table.outcome == table.survival[1] and _is_own_survival(table, options):
        return True
    typed = zip((options.negative, options.positive), table.classes, strict=True)
    return all(name is None or class_key(name) == class_key(own) for name, own in typed)


def _is_own_survival(table: TableHeader, options: Options) -> bool:
    if not table.survival or options.negative is not None:
        return False
    typed = [name for name in (options.time, options.event) if name is not None]
    same_columns = not typed or tuple(table.spelt(typed)) == table.survival
    return same_columns and (options.positive is None or _repeats_event(table, options.positive))


def _repeats_event(table: TableHeader, typed: str) -> bool:
    return bool(table.event_value) and event_key(typed) == event_key(table.event_value)


def _pooled_column(tables: Tables, held: Held, name: str) -> Covariate:
    for owner, table in tables.items():
        if find_column(held[owner], name) is None:
            others = f"only {listed(table.named, 12)}" if table.named else "nor any other by name"
            raise InputError(f"{owner} has no column {quoted(name)} for the outcome, {others}")
    covariates = {
        owner: [replace(column.covariate, reference=None) for column in own] for owner, own in held.items()
    }
    return plan_design(covariates, [name]).covariates[0]


def _of_events(tables: Tables, column: Covariate, options: Options) -> StudyOutcome:
    """Their owners have recoded them, so the analyst can only repeat which value was the event."""
    positive, negative = options.positive, options.negative
    for owner, table in tables.items():
        value = table.event_value
        if negative is not None or (positive is not None and not _repeats_event(table, positive)):
            which = f"that {quoted(value)} is" if value else "which value is"
            raise InputError(
                f"{owner} has already said {which} the event in {quoted(column.name)}; "
                "leave out --positive and --negative"
            )
    return StudyOutcome(column.name, CLASSES, column=column, level_codes=(0, 1))


def _of_numbers(column: Covariate, options: Options) -> StudyOutcome:
    def number(typed: str | None) -> float | None:
        found = None if typed is None else class_number(class_key(typed))
        if typed is not None and found is None:
            raise InputError(f"{quoted(column.name)} holds numbers, and {quoted(typed)} is none of them")
        return found

    if options.positive is None and options.negative is None:
        return StudyOutcome(column.name, ("0", "1"), column=column)
    coding = Coding(number(options.positive), number(options.negative), _leaves_out(options))
    if coding.positive == coding.negative:
        raise InputError("--positive and --negative name the same class; name two")
    negative, positive = (class_name(name or "") for name in (options.negative, options.positive))
    classes = negative or other_than(positive), positive or other_than(negative)
    return StudyOutcome(column.name, classes, column=column, coding=coding)


def _of_levels(column: Covariate, options: Options) -> StudyOutcome:
    levels, where = column.levels or (), quoted(column.name)
    key = event_key if options.analysis.needs().survival else class_key
    names = {key(level): level for level in reversed(levels)}
    positive, negative = (
        None if typed is None else key(typed) for typed in (options.positive, options.negative)
    )
    if positive is None or negative is None:
        if len(names) > 2:
            raise InputError(
                f"{where} has the levels {listed(levels, 12)}, and an outcome has two; choose them with "
                "--positive and --negative"
            )
        positive, negative = both_classes(where, names, positive, negative, {})
    if positive not in names or negative not in names or positive == negative:
        raise InputError(
            f"{where} has the levels {listed(levels, 12)}; --positive and --negative must name two"
        )
    codes = tuple({negative: 0, positive: 1}.get(key(level), _NEITHER) for level in levels)
    coding = Coding(1.0, 0.0, _leaves_out(options)) if _NEITHER in codes else None
    return StudyOutcome(column.name, (names[negative], names[positive]), None, column, None, codes, coding)


def _leaves_out(options: Options) -> bool:
    both_named = options.positive is not None and options.negative is not None
    return both_named and not options.analysis.needs().every_row


def _own_survival(tables: Tables, notes: list[str]) -> tuple[str, str]:
    names = {owner: table.survival for owner, table in tables.items() if table.survival}
    if lacking := [owner for owner in tables if owner not in names]:
        raise InputError(
            f"{', '.join(lacking)} shared no survival times; choose columns with --time and --event"
        )
    return (
        _common_name("time", {owner: pair[0] for owner, pair in names.items()}, notes),
        _common_name("event", {owner: pair[1] for owner, pair in names.items()}, notes),
    )


def _common_name(role: str, by_owner: Mapping[str, str], notes: list[str]) -> str:
    names = {owner: name for owner, name in by_owner.items() if name}
    if len({loose(name) for name in names.values()}) > 1:
        each = ", ".join(f"{quoted(name)} at {owner}" for owner, name in names.items())
        notes.append(f"{WARNING}the {role} is {each}; check that they mean the same")
    return next(iter(names.values()), "")
