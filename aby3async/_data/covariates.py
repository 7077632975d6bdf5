"""Named columns as numbers or as categories."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from aby3async._data.names import counted, listed, locate, quoted, repeated, without_point_zero
from aby3async._data.options import DataOptions
from aby3async._data.site import Filling, Site
from aby3async._data.tables.layout import Layout
from aby3async._data.tables.matrix import MAX_MAGNITUDE
from aby3async._data.terms import Covariate, find_level, likeness, sorted_levels
from aby3async._data.variables import Variable
from aby3async._errors import InputError, RangeError

MAX_LEVELS = 100
_FEW_LEVELS = 10
_TRUTH_VALUES = ("TRUE", "FALSE")

Floats = NDArray[np.float64]


def is_categorical(layout: Layout, variable: Variable, options: DataOptions) -> bool:
    """Text is. Text among numbers could be a slip or a category, so the user must say."""
    if locate([variable.name], options.categorical) != [None]:
        return True
    present = [sample for sample in layout.samples if not variable.is_gap(sample)]
    if not present and options.covariate_gaps == "keep":
        return False
    if layout.samples and not present:
        raise InputError(f"{variable.source}: {quoted(variable.name)} has no values; correct --covariates")
    texts = [sample for sample in present if variable.numbers[sample] is None]
    if not any(map(variable.has_number, present)):
        if not texts or not all(variable.notation.complaint(variable.cells[sample]) for sample in texts):
            return True
    elif not texts:
        return False
    raise _not_a_number(layout, variable, texts[0], f", or give --categorical {variable.name}")


def settle_gaps(layout: Layout, variable: Variable, categorical: bool, rule: str) -> None:
    """Leaves out the samples that lack it, or refuses them, unless the gap is kept or can be filled."""
    for sample in () if categorical else layout.samples:
        if variable.numbers[sample] is None and not variable.is_gap(sample):
            raise _not_a_number(layout, variable, sample)
    gaps = variable.gaps(layout, categorical)
    if rule == "drop":
        layout.leave_out(
            layout.samples, gaps, f"{counted(len(gaps), 'sample')} with no {quoted(variable.name)}"
        )
    elif gaps and rule != "keep" and (categorical or rule == "error"):
        raise InputError(f"{variable.place(layout, gaps[0])} is missing; fill it in, or give --missing drop")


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


def settled(
    layout: Layout, variable: Variable, categorical: bool, options: DataOptions
) -> tuple[Covariate, Floats]:
    """Once no more samples will be left out."""
    if categorical:
        return _categories_of(layout, variable, options)
    if locate([variable.name], list(options.references)) != [None]:
        raise InputError(
            f"{variable.source}: {quoted(variable.name)} is a number, so it has no --reference; "
            f"add --categorical {variable.name}"
        )
    return Covariate(variable.name), numbers_of(layout, variable, options.covariate_gaps)


def record_gaps(site: Site, layout: Layout, variable: Variable, categorical: bool, rule: str) -> None:
    """What became of the gaps of the samples that are left."""
    lacking = np.isin(list(layout.samples), variable.gaps(layout, categorical))
    if rule == "keep":
        site.gaps[variable.name] = lacking
    if lacking.any():
        site.filled[variable.name] = (
            Filling.NOTHING if categorical or (lacking.all() and rule == "keep") else Filling.by_rule(rule)
        )


def _categories_of(layout: Layout, variable: Variable, options: DataOptions) -> tuple[Covariate, Floats]:
    """With the levels that its samples have. They become public, so ids and measurements are refused."""
    gaps = set(variable.gaps(layout, categorical=True))
    names = {
        sample: name
        for sample, name in zip(layout.samples, _level_names(layout, variable), strict=True)
        if sample not in gaps
    }
    levels = sorted_levels(names.values())
    if len(levels) > min(MAX_LEVELS, max(_FEW_LEVELS, len(names) // 2)):
        raise InputError(
            f"{variable.source}: {quoted(variable.name)} has {len(levels):,} levels among "
            f"{counted(len(names), 'sample')}, too many for a category, whose levels are public; "
            "group them, or leave it out of --covariates (after `all`, with --drop)"
        )
    references = options.references
    (asked,) = locate([variable.name], list(references))
    reference = None if asked is None else list(references.values())[asked]
    covariate = Covariate(variable.name, levels, reference and (find_level(reference, levels) or reference))
    layout.notes.append(f"{quoted(variable.name)} is categorical: {listed(levels)}")
    if alike := repeated(list(map(likeness, levels))):
        spellings = [level for level in levels if likeness(level) == alike[0]]
        layout.notes.append(f"warning: {listed(spellings)} look alike, but are taken as separate levels")
    index = {level: position for position, level in enumerate(levels)}
    return covariate, np.array(
        [-1 if each in gaps else index[names[each]] for each in layout.samples], np.float64
    )


def known_categories(layout: Layout, variable: Variable, levels: Sequence[str]) -> Floats:
    """For each sample, its index in a model's levels."""
    names = _level_names(layout, variable)
    found = {name: find_level(name, levels) for name in dict.fromkeys(names)}
    index = {name: levels.index(level) for name, level in found.items() if level is not None}
    if unknown := [name for name in found if name not in index]:
        sample = list(layout.samples)[names.index(unknown[0])]
        raise InputError(
            f"{variable.place(layout, sample)} has the level {quoted(unknown[0])}, which the model does not "
            f"know; write one of {listed(levels, 12)}, or leave the sample out with --drop"
        )
    return np.array([index[name] for name in names], np.float64)


def _level_names(layout: Layout, variable: Variable) -> list[str]:
    """One spelling, whichever program wrote the file: 2 for 2.0, and TRUE for True."""

    def spelt(sample: int) -> str:
        cell = variable.cells[sample]
        if variable.has_number(sample):
            return repr(variable.numbers[sample]).removesuffix(".0")
        return cell.upper() if cell.upper() in _TRUTH_VALUES else without_point_zero(cell)

    return [spelt(sample) for sample in layout.samples]


def _not_a_number(layout: Layout, variable: Variable, sample: int, more: str = "") -> InputError:
    cell = variable.cells[sample]
    problem = variable.notation.complaint(cell) or f"{quoted(cell)} is not a number; correct it, or write NA"
    return InputError(f"{variable.place(layout, sample)}: {problem.split(', or leave it out')[0]}{more}")
