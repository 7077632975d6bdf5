"""Finding a table's labels, and turning them into two classes."""

import difflib
from collections.abc import Container, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from aby3async._data.names import counted, listed, quoted
from aby3async._data.options import DataOptions
from aby3async._data.outcomes.characteristics import find_characteristic
from aby3async._data.outcomes.classes import PLAIN_NEGATIVES, PLAIN_POSITIVE, Classes, class_key, class_name
from aby3async._data.outcomes.label_file import Labels
from aby3async._data.site import FoundClasses
from aby3async._data.tables.cells import MISSING, is_number
from aby3async._data.tables.layout import Layout
from aby3async._errors import InputError

# "none" and "-" mean a missing number, but they make good names for a class.
_NO_LABEL = MISSING - {"none", "-"}


def is_no_label(cell: str) -> bool:
    return class_name(cell).casefold() in _NO_LABEL


def own_labels(layout: Layout, label: str) -> Labels:
    """The labels in the table's own column or row, or in a GEO characteristic."""
    characteristics = layout.grid.table.characteristics
    if (key := find_characteristic(layout.source, characteristics, label)) is not None:
        cells = [characteristics[key][sample] for sample in layout.samples]
        return Labels(cells, f"the characteristic {quoted(key)}", key)
    kind = "row" if layout.genes_in_rows else "column"
    found = layout.named(label)
    found = [position for position in found if layout.variables[position] == label] or found
    if len(found) > 1:
        raise InputError(f"{layout.source} has more than one {kind} {quoted(label)}; keep one")
    if not found:
        raise InputError(_no_such_label(layout, label, kind))
    name = layout.variables.pop(found[0])
    return Labels(list(layout.cells(found[0]).values()), f"{kind} {quoted(name)}", name)


def classify(
    layout: Layout, labels: Labels, options: DataOptions, gaps: Container[int], declared: Sequence[str]
) -> tuple[NDArray[np.int64], FoundClasses]:
    """0 or 1 for each sample. Those without a label leave the layout. `declared` are the column's levels."""
    layout.notes += labels.notes
    where = f"{layout.source}: {labels.origin}"
    keys: dict[int, str] = {}
    names: dict[str, str] = {}
    for sample, cell in zip(layout.samples, labels.cells, strict=True):
        if sample not in gaps:
            keys[sample] = class_key(cell)
            names.setdefault(keys[sample], class_name(cell))
    if not keys:
        raise InputError(f"{where} is empty; fill in the labels, or check --label")
    layout.leave_out(layout.samples, [sample for sample in layout.samples if sample not in keys], "no label")

    def key_of(value: str | None) -> str | None:
        if value is None:
            return None
        if labels.codes.get(value, value) != value and value in labels.codes.values():
            raise InputError(
                f"{labels.origin} has {quoted(value)} both as one class's name and as the other's number; "
                "give the classes names that are no numbers"
            )
        return class_key(labels.codes.get(value, value))

    positive, negative = key_of(options.positive), key_of(options.negative)
    if positive is not None and negative is not None:
        if positive == negative:
            raise InputError("--positive and --negative name the same class; name two")
        if positive not in names and negative not in names:
            raise InputError(
                f"{where} has neither class, only {_shown(names)}; check --positive and --negative"
            )
        others = [sample for sample in layout.samples if keys[sample] not in (positive, negative)]
        layout.leave_out(layout.samples, others, f"{counted(len(others), 'sample')} of another class")
    elif len(names) > 2:
        third = list(names)[2]
        sample = next(sample for sample, key in keys.items() if key == third)
        raise InputError(
            f"{where} has {len(names):,} classes ({_shown(names)}), and a model has two; a third class first "
            f"appears at sample {quoted(layout.samples[sample])}. Correct the labels or --label, or choose "
            "two classes with --positive and --negative"
        )
    else:
        positive, negative = both_classes(where, names, positive, negative, labels.codes)
    classes = (names.get(negative or ""), names.get(positive or ""))
    roles = (
        f"{role} is {quoted(name)}"
        for role, name in zip(("negative", "positive"), classes, strict=True)
        if name
    )
    layout.notes.append(f"labels are from {labels.origin}: {', '.join(roles)}")
    bits = np.array([keys[sample] == positive for sample in layout.samples], dtype=np.int64)
    return bits, found_classes(names, (negative, positive), options, set(map(class_key, declared)))


def found_classes(
    names: dict[str, str], keys: Classes, options: DataOptions | None, declared: Container[str]
) -> FoundClasses:
    """`names` are all values of the column, by key. `keys` are those of the negative and the positive one."""
    typed = {"--negative": options.negative, "--positive": options.positive} if options else {}
    absent = {
        option: value
        for (option, value), key in zip(typed.items(), keys, strict=False)
        if value is not None and key not in names and key not in declared
    }
    others = {key: name for key, name in names.items() if key not in keys}
    negative, positive = (names.get(key or "") for key in keys)
    return FoundClasses((negative, positive), absent, _shown(others))


def _plain_positive(where: str, names: dict[str, str], codes: Mapping[str, str]) -> str:
    others = set(names) - {PLAIN_POSITIVE}
    if len(others) <= 1 and others <= set(PLAIN_NEGATIVES):
        return PLAIN_POSITIVE
    if set(codes) == {"0", "1"}:
        return class_key(codes["1"])
    held = _shown(names) if len(names) == 2 else f"one class only, {_shown(names)}"
    raise InputError(f"{where} has {held}; say which class is positive with --positive")


def both_classes(
    where: str, names: dict[str, str], positive: str | None, negative: str | None, codes: Mapping[str, str]
) -> tuple[str | None, str | None]:
    """The positive and the negative key of at most two `names`. Given one, the other is whichever is left."""
    if positive is None and negative is None:
        positive = _plain_positive(where, names, codes)
    option, given = ("--positive", positive) if positive is not None else ("--negative", negative)
    others = [key for key in names if key != given]
    if len(others) > 1:
        raise InputError(f"{where} has no such class as {option} names; give one of {_shown(names)}")
    other = next(iter(others), None)
    return (positive, other) if positive is not None else (other, negative)


def _shown(names: dict[str, str]) -> str:
    """Many different numbers are measurements, which no message may hold."""
    values = list(names.values())
    return "different numbers" if len(values) > 3 and any(map(is_number, values)) else listed(values)


def _no_such_label(layout: Layout, label: str, kind: str) -> str:
    table = layout.grid.table
    if table.characteristics:
        keys = [key for key, cells in table.characteristics.items() if len(set(cells[1:])) > 1]
        return (
            f"{layout.source} has no characteristic {quoted(label)}; give --label one of {listed(keys, 12)}"
        )
    names = list(layout.variables.values())
    likely = difflib.get_close_matches(label, names[:1000], 1, 0.8) or _two_valued(layout)
    hint = f"perhaps {listed(likely)}" if likely else f"it has {listed(names, 4) or f'no {kind} of values'}"
    return (
        f"{layout.source} has no {kind} {quoted(label)} to take labels from; name another with --label "
        f"({hint}), or give --labels FILE, or --positive-file and --negative-file"
    )


def _two_valued(layout: Layout) -> Sequence[str]:
    positions = list(layout.variables)
    outer = dict.fromkeys(positions[:8] + positions[-2:])
    return [layout.variables[p] for p in outer if len(set(layout.cells(p).values()) - {"", "NA"}) == 2]
