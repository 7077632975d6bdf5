"""Patients who are in two of the files that one client holds, and would count twice.

Sites number their patients independently, and a few clinical columns agree by chance. So neither the same
id nor the same values alone make one patient.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from aby3async._data.lazy import Cells, LazyMatrix
from aby3async._data.names import counted, loose, quoted
from aby3async._data.site import Site
from aby3async._errors import InputError

_TELLING_VALUES = 4  # rows with fewer distinct values, such as bits, can be equal by chance
_TELLING_WHOLE_NUMBERS = 12
_TELLING_VARIANTS = 20  # fewer may all be inherited together
_COMPARED_FEATURES = 256
_MOST_IDS = 0.8
_BY_CHANCE, _SELDOM = 1e-3, 0.05

Places = NDArray[np.intp]


def refuse_shared_samples(sites: Sequence[Site]) -> None:
    """Where that is less sure, it warns. The sites have the same features, in the same order."""
    if len(sites) < 2:
        return
    numbers, categories = _columns(sites)
    table = np.hstack([numbers, categories]) + 0.0  # which turns −0 into 0
    seen: dict[bytes, int] = {}
    kinds = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in table])
    rows = np.split(np.arange(len(table)), np.cumsum([len(site.samples) for site in sites])[:-1])
    few_variants = bool(sites[0].alleles) and len(sites[0].features) < _TELLING_VARIANTS
    for (one, ours), (other, theirs) in itertools.combinations(zip(sites, rows, strict=True), 2):
        by_id = dict(zip(other.samples, theirs.tolist(), strict=True))
        pairs = [(row, by_id[name]) for name, row in zip(one.samples, ours, strict=True) if name in by_id]
        same = np.array([row for row, twin in pairs if kinds[row] == kinds[twin]], np.intp)
        most = len(same) > _MOST_IDS * len(pairs)
        comparable = most and not few_variants
        chance = _chance(table[[*ours, *theirs]], table[same], kinds[same]) if comparable else 1
        if chance < _BY_CHANCE or any(_is_telling(numbers[row], most) for row in same):
            more = f", like {counted(len(same) - 1, 'other')}" if len(same) > 1 else ""
            raise InputError(
                f"sample {quoted(one.samples[same[0] - ours[0]])} is in both {one.source} and "
                f"{other.source}, with the same values{more}; remove that from one of them"
            )
        if twins := len(same) if chance < _SELDOM else _twins(kinds[ours], kinds[theirs]):
            other.notes.append(
                f"warning: this file has the very values of {counted(twins, 'patient')} of {one.title}; "
                "if they are the same patients, they count twice"
            )


def _columns(sites: Sequence[Site]) -> tuple[Cells, Cells]:
    """Of all sites' rows: the numbers, and a code for each level and class."""
    in_files = any(isinstance(site.values, LazyMatrix) for site in sites)  # where neighbours are quickest
    step = 1 if in_files else len(sites[0].features) // _COMPARED_FEATURES + 1
    numbers = [np.vstack([site.values[:, : step * _COMPARED_FEATURES : step] for site in sites])]
    categories, levels = [np.empty((len(numbers[0]), 0))], dict[str, int]()
    held = [{loose(each.name): (each, values) for each, values in site.covariates.items()} for site in sites]
    for name in [name for name in held[0] if all(name in own for own in held)]:
        pieces = []
        for covariate, values in (own[name] for own in held):
            codes = [levels.setdefault(level, len(levels)) for level in covariate.levels or ()]
            pieces.append(np.array([*codes, -1])[values.astype(np.intp)] if codes else values)
        (categories if held[0][name][0].levels else numbers).append(np.concatenate(pieces))
    if all(site.survival for site in sites):
        numbers.append(np.concatenate([site.survival.times for site in sites if site.survival]))
    if all(site.labels is not None for site in sites):
        categories.append(np.concatenate([site.labels for site in sites if site.labels is not None]))
    return np.column_stack(numbers), np.column_stack(categories)


def _is_telling(numbers: Cells, most_ids_agree: bool) -> bool:
    """A few whole numbers, such as an age and some codes, recur in any cohort."""
    distinct = np.unique(numbers)
    if len(distinct) >= (_TELLING_VALUES if most_ids_agree else _TELLING_WHOLE_NUMBERS):
        return True
    return bool((np.floor(distinct) < distinct).sum() >= _TELLING_VALUES)


def _chance(everyone: Cells, rows: Cells, kinds: Places) -> float:
    """About how likely two sites are to give the same ids these same rows, if the patients differ."""
    # Files are often sorted, so a run of equal rows counts once, and a few long runs tell nothing.
    starts = np.diff(kinds, prepend=-1) != 0
    if 2 * starts.sum() <= len(kinds) and starts.sum() <= 2 * len(set(kinds)):
        return 1
    log_chance = 0.0
    for column, own in zip(everyone.T, rows[starts].T, strict=True):
        values, times = np.unique(column, return_counts=True)
        log_chance += np.log((times[np.searchsorted(values, own)] - 1) / (len(everyone) - 1)).sum()
    return math.exp(log_chance)


def _twins(ours: Places, theirs: Places) -> int:
    """The rows that have one equal, at the other site, if there are too many for chance. Else 0.

    By chance, two equal rows would as readily be at one site.
    """
    size = max(ours.max(), theirs.max()) + 1
    here, there = np.bincount(ours, minlength=size), np.bincount(theirs, minlength=size)
    pairs, across = int((here + there == 2).sum()), int(((here == 1) & (there == 1)).sum())
    total = len(ours) + len(theirs)
    share = 2 * len(ours) * len(theirs) / (total * (total - 1))
    if across <= share * pairs:
        return 0
    # Chernoff's bound on the binomial tail.
    sides = ((across, share), (pairs - across, 1 - share))
    log_chance = sum(count * math.log(chance * pairs / count) for count, chance in sides if count)
    return across if log_chance < math.log(_BY_CHANCE / 10) else 0
