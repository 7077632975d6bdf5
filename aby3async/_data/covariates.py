"""Named columns as numbers or as categories."""

import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from aby3async._data.levels import find_level, in_order, likeness
from aby3async._data.names import counted, for_shell, listed, locate, quoted, repeated, without_point_zero
from aby3async._data.options import DataOptions
from aby3async._data.schema.fields import TRUTH_LEVELS, spelt_number
from aby3async._data.site import ColumnSummary, Filling, Site
from aby3async._data.tables.cells import is_band, may_be_an_answer
from aby3async._data.tables.layout import Layout
from aby3async._data.tables.matrix import MAX_MAGNITUDE, NobodyLeftError
from aby3async._data.tables.vocabulary import is_calendar_date
from aby3async._data.terms import Covariate
from aby3async._data.variables import Variable
from aby3async._errors import InputError, RangeError

MAX_LEVELS = 100
_FEW_LEVELS, _FEW_BANDS = 10, 6
_DIGITS = re.compile(r"[+-]?\d+([.,]\d+)?", re.ASCII)

Floats = NDArray[np.float64]


def is_categorical(layout: Layout, variable: Variable, options: DataOptions) -> bool:
    """Text is. Text among numbers could be a slip or a category, so the user must say."""
    kind, where = (
        variable.declared.type if variable.declared else "any",
        f"{variable.source}: {quoted(variable.name)}",
    )
    as_category = f"--categorical {for_shell(variable.name)}"
    if variable.levels or options.takes_as_category(variable.name):
        return True
    present = [sample for sample in layout.samples if not variable.is_gap(sample)]
    if kind == "date" or (kind == "any" and holds_dates(variable, present)):
        raise InputError(
            f"{where} holds dates; work out an age or an interval from them or, to make each date a level, "
            f"give {as_category}"
        )
    if kind == "other":
        raise InputError(f"{where} is neither a number nor a category by the schema; correct --covariates")
    if kind != "any":
        return kind == "string"
    if not present and options.covariate_gaps in ("keep", "drop"):
        return False
    if layout.samples and not present:
        raise InputError(f"{where} has no values; correct --covariates")
    texts = [sample for sample in present if variable.numbers[sample] is None]
    if not any(map(variable.has_number, present)):
        if not texts or not all(is_unread_number(variable, sample) for sample in texts):
            return True
    elif not texts:
        return False
    elif holds_bands(variable, present):
        return True
    raise _not_a_number(layout, variable, texts[0], f", or give {as_category}")


def is_unread_number(variable: Variable, sample: int) -> bool:
    """Such as `12%`, or one with the other decimal mark. A band such as `<65` is a level."""
    cell = variable.cells[sample]
    return bool(variable.notation.complaint(cell)) and not is_band(cell)


def holds_bands(variable: Variable, present: Sequence[int]) -> bool:
    """As 0, `1-3` and `4+` are. Numbers beside nothing but `<0.1` are measurements with a limit."""
    texts = {variable.cells[sample] for sample in present if variable.numbers[sample] is None}
    few = len({variable.cells[sample] for sample in present}) <= _FEW_BANDS
    return few and all(map(is_band, texts)) and any(text[0].isdigit() for text in texts)


def holds_dates(variable: Variable, present: Sequence[int]) -> bool:
    texts = Counter(variable.cells[sample] for sample in present if variable.numbers[sample] is None)
    return 2 * sum(times for text, times in texts.items() if is_calendar_date(text)) > len(present)


def most_levels(samples: int) -> int:
    """Levels are public, so ids and measurements must not pass for them."""
    return min(MAX_LEVELS, max(_FEW_LEVELS, samples // 2))


def summary_of(layout: Layout, variable: Variable, categorical: bool) -> ColumnSummary:
    gaps = len(variable.gaps(layout, categorical))
    if categorical:
        counts = Counter(level_names(layout, variable).values())
        levels = in_order(counts, [variable.levels])
        return ColumnSummary(variable.name, gaps, levels={level: counts[level] for level in levels})
    numbers = [variable.numbers[sample] or 0.0 for sample in layout.samples if variable.has_number(sample)]
    return ColumnSummary(variable.name, gaps, extremes=(min(numbers), max(numbers)) if numbers else None)


def note_doubtful_gaps(layout: Layout, variable: Variable, classes: Sequence[str | None] = ()) -> None:
    """For a category. A word that is one of the named `classes` is no gap."""
    named = {name.casefold() for name in classes if name}
    words = Counter(variable.cells[sample] for sample in variable.gaps(layout, categorical=True))
    if answers := [word for word in words if may_be_an_answer(word) and word.casefold() not in named]:
        others = ",".join(word for word in words if word and word not in answers) or "NA"
        layout.notes.append(
            f"warning: took {listed(answers)} in {quoted(variable.name)} for a gap, in "
            f"{counted(sum(words[word] for word in answers), 'sample')}; if it is a level, name the gaps "
            f"yourself, as with --na {for_shell(others)}"
        )


def settle_gaps(layout: Layout, columns: Sequence[tuple[Variable, bool]], rule: str) -> None:
    """Leaves out the samples that lack one, or refuses them, unless the gap is kept or can be filled.

    Each column comes with whether it is categorical.
    """
    lacking: dict[str, list[int]] = {}
    for variable, categorical in columns:
        for sample in () if categorical else layout.samples:
            if variable.numbers[sample] is None and not variable.is_gap(sample):
                raise _not_a_number(layout, variable, sample)
        if not (gaps := variable.gaps(layout, categorical)):
            continue
        if rule == "drop":
            lacking[variable.name] = gaps
        elif rule != "keep" and (categorical or rule == "error"):
            raise InputError(
                f"{variable.place(layout, gaps[0])} is missing; fill it in, or give --missing drop"
            )
    if samples := sorted({sample for gaps in lacking.values() for sample in gaps}):
        empty = [name for name, gaps in lacking.items() if len(gaps) == len(layout.samples)]
        names = " or ".join(map(quoted, empty or lacking))
        if len(samples) == len(layout.samples):
            raise NobodyLeftError(
                layout, f"every sample lacks {names}", "fill that in, or name fewer covariates"
            )
        layout.leave_out(layout.samples, samples, f"{counted(len(samples), 'sample')} with no {names}")


def numbers_of(layout: Layout, variable: Variable, rule: str) -> Floats:
    values = np.array([variable.numbers[sample] for sample in layout.samples], np.float64)
    if (wrong := np.abs(values) > MAX_MAGNITUDE).any():
        place = variable.place(layout, list(layout.samples)[wrong.argmax()])
        if math.isinf(values[wrong.argmax()]):
            raise RangeError(f"{place} is infinite; correct it, or write NA if it is missing")
        raise RangeError(f"{place} is outside the fixed-point range of ±{MAX_MAGNITUDE:g}; use a larger unit")
    if (gaps := np.isnan(values)).any() and rule == "keep":  # run-lr takes what stands in the gap
        values[gaps] = 0 if gaps.all() else values[~gaps].mean()
    elif gaps.any():
        if rule == "mean" and gaps.all():
            raise InputError(
                f"{variable.source}: no sample has a value of {quoted(variable.name)}, so there is no mean "
                "to fill in; supply the values"
            )
        values[gaps] = values[~gaps].mean() if rule == "mean" else 0
        layout.notes.append(
            f"filled {counted(int(gaps.sum()), 'gap')} in {quoted(variable.name)} with "
            f"{'the mean of the others' if rule == 'mean' else 0}; --missing drop leaves those samples out"
        )
    return values


def add_covariates(
    site: Site,
    layout: Layout,
    columns: Sequence[tuple[Variable, bool]],
    references: dict[str, str],
    rule: str,
) -> None:
    """Once no more samples will be left out."""
    for variable, categorical in columns:
        [asked] = locate([variable.name], list(references))
        reference = None if asked is None else list(references.values())[asked]
        if categorical:
            covariate, values = _categories_of(layout, variable, reference)
            record_order(site, variable, covariate.levels or ())
        elif reference is None:
            covariate, values = Covariate(variable.name), numbers_of(layout, variable, rule)
        else:
            raise InputError(
                f"{variable.source}: {quoted(variable.name)} is a number, so it has no --reference; "
                f"add --categorical {for_shell(variable.name)}"
            )
        site.covariates[covariate] = values
        record_gaps(site, layout, variable, categorical, rule)
    if categories := [each for each in site.covariates if each.levels]:
        site.notes.append(
            "; ".join(
                f"{quoted(each.name)} is categorical: {listed(each.levels or ())}" for each in categories
            )
        )


def record_order(site: Site, variable: Variable, held: Sequence[str]) -> None:
    """It becomes public. A file's long list of levels may be the ids of a larger table, so it is cut down."""
    agreed = variable.declared and variable.declared.levels
    whole = len(variable.levels) <= (MAX_LEVELS if agreed else max(_FEW_LEVELS, len(held)))
    if order := tuple(level for level in variable.levels if whole or level in held):
        site.orders[variable.name] = order


def record_gaps(site: Site, layout: Layout, variable: Variable, categorical: bool, rule: str) -> None:
    """What became of the gaps of the samples that are left."""
    lacking = np.isin(list(layout.samples), variable.gaps(layout, categorical))
    if rule == "keep":
        site.gaps[variable.name] = lacking
    if lacking.any():
        site.filled[variable.name] = (
            Filling.NOTHING if categorical or (lacking.all() and rule == "keep") else Filling.by_rule(rule)
        )


def _categories_of(layout: Layout, variable: Variable, reference: str | None) -> tuple[Covariate, Floats]:
    """With the levels that its samples have. They become public, so ids and measurements are refused."""
    names = level_names(layout, variable)
    levels = in_order(names.values(), [variable.levels])
    if len(levels) > (
        MAX_LEVELS if variable.declared and variable.declared.levels else most_levels(len(names))
    ):
        raise InputError(
            f"{variable.source}: {quoted(variable.name)} has {len(levels):,} levels among "
            f"{counted(len(names), 'sample')}, too many for a category, whose levels are public; "
            "group them, or leave it out of --covariates (after `all`, with --drop)"
        )
    covariate = Covariate(variable.name, levels, reference and (find_level(reference, levels) or reference))
    if not variable.levels and (alike := repeated(list(map(likeness, levels)))):
        spellings = [level for level in levels if likeness(level) == alike[0]]
        layout.notes.append(
            f"warning: {listed(spellings)} in {quoted(variable.name)} look alike, but are separate levels"
        )
    index = {level: position for position, level in enumerate(levels)}
    return covariate, np.array(
        [index[names[each]] if each in names else -1 for each in layout.samples], np.float64
    )


def known_categories(layout: Layout, variable: Variable, levels: Sequence[str]) -> Floats:
    """For each sample, its index in a model's levels."""
    names = list(level_names(layout, variable).values())
    found = {name: find_level(name, levels) for name in dict.fromkeys(names)}
    index = {name: levels.index(level) for name, level in found.items() if level is not None}
    if unknown := [name for name in found if name not in index]:
        sample = list(layout.samples)[names.index(unknown[0])]
        raise InputError(
            f"{variable.place(layout, sample)} has the level {quoted(unknown[0])}, which the model does not "
            f"know; write one of {listed(levels, 12)}, or leave the sample out with --drop"
        )
    return np.array([index[name] for name in names], np.float64)


def level_names(layout: Layout, variable: Variable) -> dict[int, str]:
    """For the samples without a gap. 2.0 is 2 and True is TRUE, whichever program wrote the file. But codes
    such as 250.1 and 250.10, or 1 and 01, stay as they are written."""
    present = [sample for sample in layout.samples if not variable.is_gap(sample)]
    numbers = {variable.cells[sample]: variable.numbers[sample] for sample in present}
    spelt = {cell: _digits(cell, number) for cell, number in numbers.items()}
    texts = set(spelt.values())
    has_fractions = any(_DIGITS.fullmatch(text) and not float(text).is_integer() for text in texts)

    def name(text: str) -> str:
        if text.upper() in TRUTH_LEVELS:
            return text.upper()
        short = without_point_zero(text)
        return text if has_fractions and (short in texts or not text.endswith(".0")) else short

    names = {cell: cell if cell in variable.levels else name(text) for cell, text in spelt.items()}
    return {sample: names[variable.cells[sample]] for sample in present}


def _digits(cell: str, number: float | None) -> str:
    """With a decimal point, and without thousands separators."""
    plain = cell.replace(",", ".") if _DIGITS.fullmatch(cell) else None
    if number is None or math.isnan(number):
        return plain or cell
    return plain if plain and float(plain) == number else spelt_number(number)


def _not_a_number(layout: Layout, variable: Variable, sample: int, more: str = "") -> InputError:
    cell = variable.cells[sample]
    as_gap = "add it to the gaps of --na or --schema" if variable.declared else "write NA"
    problem = variable.notation.complaint(cell) or f"{quoted(cell)} is not a number; correct it, or {as_gap}"
    return InputError(f"{variable.place(layout, sample)}: {problem.split(', or leave it out')[0]}{more}")
