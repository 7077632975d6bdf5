"""A survival outcome: how long each sample was followed, and whether that ended with the event."""

import re
from collections.abc import Sequence

import numpy as np

from aby3async._data.covariates import holds_dates, settle_gaps
from aby3async._data.names import counted, listed, quoted
from aby3async._data.odd_numbers import are_dates_in_digits
from aby3async._data.options import DataOptions
from aby3async._data.outcomes.classes import PLAIN_POSITIVE, class_key, class_name
from aby3async._data.outcomes.labels import found_classes
from aby3async._data.site import FoundClasses
from aby3async._data.tables.cells import is_number
from aby3async._data.tables.layout import Layout
from aby3async._data.tables.vocabulary import names_censoring
from aby3async._data.variables import Variable
from aby3async._errors import InputError

CLASSES = ("censored", "event")

_CODED = re.compile(r"([01]):\D.*")  # cBioPortal's 1:DECEASED and 0:LIVING


class OnlyOnesError(InputError):
    """An event column with nothing but 1, whose coding other sites may show."""


def check_times(layout: Layout, time: Variable, gaps: str) -> None:
    kind = time.declared.type if time.declared else "any"
    present = [sample for sample in layout.samples if not time.is_gap(sample)]
    numbers = np.array([time.numbers[sample] for sample in present], np.float64)
    if kind == "date" or holds_dates(time, present) or are_dates_in_digits(numbers):
        raise InputError(
            f"{time.source}: {quoted(time.name)} holds dates, and --time is how long each patient was "
            "followed; subtract the date on which that began"
        )
    if kind not in ("number", "integer", "any"):
        raise InputError(f"{time.source}: {quoted(time.name)} is no number by the schema; correct --time")
    settle_gaps(layout, [(time, False)], gaps)
    for sample in layout.samples:
        if (number := time.numbers[sample]) is not None and number < 0:
            raise InputError(
                f"{time.place(layout, sample)} is negative, and a time cannot be; correct it, or leave the "
                "sample out with --drop"
            )


def read_events(
    layout: Layout, event: Variable, options: DataOptions | None
) -> tuple[dict[int, int], FoundClasses]:
    """1 for the event and 0 for censoring. A sample with neither leaves the layout.

    `options` is None where `--positive` and `--negative` name the classes of another label.
    """
    where = f"{event.source}: {quoted(event.name)}"
    gaps = [sample for sample in layout.samples if event.is_gap(sample)]
    if len(gaps) == len(layout.samples):
        raise InputError(f"{where} is empty; fill in the events, or check --event")
    layout.leave_out(layout.samples, gaps, f"{counted(len(gaps), 'sample')} with no {quoted(event.name)}")
    keys = {sample: event_key(event.cells[sample]) for sample in layout.samples}
    names = {key: class_name(event.cells[sample]) for sample, key in keys.items()}
    named = (options.positive, options.negative) if options else (None, None)
    plain = _is_plain(names) or set(map(event_key, event.levels)) == {"0", PLAIN_POSITIVE}
    if options is None and not plain:
        raise InputError(
            f"{where} has {_shown(names)}; recode it as 0 and 1, or leave out --label, "
            "so that --positive names the event"
        )
    if not any(named):
        refuse_censoring_column(where, event.name, list(names.values()), beside_a_label=options is None)
    happened, censored = (None if name is None else event_key(name) for name in named)
    if happened is not None and censored is not None:
        if happened == censored or not {happened, censored} & set(names):
            raise InputError(f"{where} has {_shown(names)}; check --positive and --negative")
        others = [sample for sample, key in keys.items() if key not in (happened, censored)]
        layout.leave_out(layout.samples, others, f"{counted(len(others), 'sample')} of another status")
    elif len(names) > 2:
        third = next(sample for sample, key in keys.items() if key == list(names)[2])
        raise InputError(
            f"{where} has {_shown(names)}, but an event happened or did not; a third value first appears at "
            f"sample {quoted(layout.samples[third])}. Recode it, or choose two with --positive and --negative"
        )
    else:
        happened = PLAIN_POSITIVE if plain and not any(named) else _happened(where, names, happened, censored)
        censored = censored or next((key for key in names if key != happened), None)
    events = {sample: int(keys[sample] == happened) for sample in layout.samples}
    meanings = {keys[sample]: CLASSES[bit] for sample, bit in events.items()}
    roles = ", ".join(f"{quoted(names[key])} is {role}" for key, role in sorted(meanings.items()))
    layout.notes.append(f"in {quoted(event.name)}, {roles}".replace("is event", "is the event"))
    return events, found_classes(names, (censored, happened), options, set(map(event_key, event.levels)))


def refuse_censoring_column(
    where: str, name: str, values: Sequence[str], beside_a_label: bool = False
) -> None:
    """For a column whose event no option names. Values such as `1:DECEASED` speak for themselves."""
    if names_censoring(name) and all(class_key(value) in ("0", PLAIN_POSITIVE) for value in values):
        raise InputError(
            f"{where} is named as if 1 meant that there was no event; "
            + ("leave out --label, and " if beside_a_label else "")
            + "give --positive 0 if that is so, as in CDISC's CNSR, or else --positive 1"
        )


def event_key(cell: str) -> str:
    return coded[1] if (coded := _CODED.fullmatch(cell)) else class_key(cell)


def _is_plain(names: dict[str, str]) -> bool:
    """Nothing but 1 is all events in one coding, and all censored in R's other one."""
    return set(names) <= {"0", PLAIN_POSITIVE} and list(names.values()) != ["1"]


def _happened(where: str, names: dict[str, str], happened: str | None, censored: str | None) -> str | None:
    """Of at most two values. None if the only one is censoring."""
    given = happened or censored
    if given is None:
        hint = " (in R's coding of 1 and 2, it is 2)" if set(names) <= {"1", "2"} else ""
        error = OnlyOnesError if list(names) == [PLAIN_POSITIVE] else InputError
        raise error(f"{where} has {_shown(names)}; say which is the event with --positive{hint}")
    others = [key for key in names if key != given]
    if len(others) > 1:
        option = "--positive" if happened else "--negative"
        raise InputError(f"{where} has no such value as {option} names; give one of {_shown(names)}")
    return happened or next(iter(others), None)


def _shown(names: dict[str, str]) -> str:
    """Many different numbers are measurements, such as the times, which no message may hold."""
    values = sorted(names.values())
    if len(values) > 4 and any(map(is_number, values)):
        return "many different numbers"
    return f"only {listed(values)}" if len(values) == 1 else listed(values)
