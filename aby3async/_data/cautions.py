"""Warnings about data that reads well and would still give a wrong model.

They are worked out on the owner's machine, and go into reports, so they name columns but no patient and
no measured value. Each is one line, and none is given where chance alone would often bring it about.
"""

import math
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from aby3async._data import odd_numbers, unlike_sites
from aby3async._data.lazy import Matrix, by_column, in_blocks, whole
from aby3async._data.names import counted, joined, listed, quoted
from aby3async._data.schema.fields import spelt_number
from aby3async._data.site import FEW_FEATURES, Site
from aby3async._data.tables.vocabulary import names_a_date

_Values = NDArray[np.float64]
_Flags = NDArray[np.bool_]
_Kind = TypeVar("_Kind", bound=np.generic)

_DROP, _UNLIST = "leave it out with --drop", "take it out of --covariates"
_SHOWN = 3
_CELLS_AT_ONCE = 1 << 20
_SCREENED_SAMPLES = 24  # of each class
_COMPARED_SAMPLES = 200  # of each site
_COMPARED_FEATURES = 500
_FEWEST_SAMPLES = 10
_BEYOND_A_MARKER = 60  # a good marker gene readily separates fewer samples

_BY_CHANCE = 0.05
_MOST_CODES = 20
_NEAR_COPY = 0.85  # of the label's variance
_NEARLY_ALL = 0.9  # of a feature's variance
_FAR, _FAR_AMONG_GENES = 8, 200  # times the range of the other values; skewed real data comes close to these

_FOLLOW_UP = re.compile(
    r"(os|dfs|dss|pfs|rfs|efs|dmfs|pfi|dfi|surv|(overall.)?survival|fu|follow.?up).?(time|days|months|years)"
    r"|(time|days|months|years).to.(death|event|relapse|recurrence|progression|metastasis|last.+)"
    r"|t[._](os|rfs|dmfs|tdm)",
    re.IGNORECASE,
)


def about_site(site: Site, genes_in_rows: bool, training: bool) -> list[str]:
    """Before missing values are filled in, since the gaps themselves can give a label away.

    Where a warning is about some samples, a plain note that follows it names them.
    """
    found = [*_odd_samples(site)] if genes_in_rows and site.features else []
    codes = _gap_codes(site)
    found += _about_codes(codes)
    if training:
        numbers = [each.name for each in site.covariates if each.levels is None]
        found += [*_dates(site), *_giveaways(site, _DROP), *_lone_values(site, codes)]
        found += _giveaways(_as_features(site, [each.name for each in site.covariates]), _UNLIST)
        found += _lone_values(_as_features(site, numbers), codes)
    return found


def about_sites(sites: Sequence[Site]) -> Iterator[tuple[Site, str]]:
    """For sites with the same features in the same order. Each is compared with the largest."""
    largest = max(sites, key=lambda site: len(site.samples))
    for site in sites:
        if site is not largest and len(site.samples) > 2:
            shared = [
                each.name for each in site.covariates if each.levels is None and each in largest.covariates
            ]
            found = [*_other_scale(site, largest)]
            found += _other_scale(_as_features(site, shared), _as_features(largest, shared))
            found += [
                *unlike_sites.other_unit_of_time(site, largest),
                *unlike_sites.other_codes(site, largest),
                *unlike_sites.zeros_for_gaps(site, largest),
            ]
            yield from ((site, text) for text in found)
    yield from ((sites[0], text) for text in unlike_sites.other_levels(sites))


def _gap_codes(site: Site) -> dict[str, list[float]]:
    columns = site.numbers() | ({site.survival.time_name: site.survival.times} if site.survival else {})
    found = {
        name: odd_numbers.gap_codes(values) for name, values in columns.items() if name not in site.bounded
    }
    return {name: codes for name, codes in found.items() if codes}


def _about_codes(codes: Mapping[str, list[float]]) -> Iterator[str]:
    if codes:
        spelt = list(map(spelt_number, sorted({code for own in codes.values() for code in own})))
        yield (
            f"warning: {joined(spelt)} in {listed(list(codes))} looks like a code for a gap, but is read "
            f"as a number; if it is one, give --na NA,{','.join(spelt)} or list it in a --schema"
        )


def _dates(site: Site) -> Iterator[str]:
    if site.survival and odd_numbers.look_like_dates(site.survival.times):
        yield (
            f"warning: {quoted(site.survival.time_name)} looks like dates, and --time is how long each "
            "patient was followed; if they are, subtract the date on which that began"
        )
    if dates := [
        name
        for name, values in site.numbers().items()
        if odd_numbers.are_dates_in_digits(values)
        or odd_numbers.are_serial_dates(values)
        or (names_a_date(name) and odd_numbers.look_like_dates(values))
    ]:
        yield f"warning: {listed(dates)} looks like dates, but is read as numbers; work out an interval"


def _as_features(site: Site, covariates: list[str]) -> Site:
    held = {each.name: values for each, values in site.covariates.items()}
    values = np.column_stack([np.empty((len(site.samples), 0)), *(held[name] for name in covariates)])
    return replace(site, features=covariates, values=values)


def _other_scale(site: Site, other: Site) -> Iterator[str]:
    (mean, spread), (other_mean, other_spread) = _moments(site), _moments(other)
    shift = np.abs(mean - other_mean)
    narrow, wide = np.minimum(spread, other_spread), np.maximum(spread, other_spread)
    varies = narrow > 0
    unlike = varies & ((wide > 3 * narrow) | (shift > 3 * wide))
    stretched = (wide > 8 * narrow) & (shift > np.maximum(8 * narrow, wide / 2))
    # Pounds beside kilograms stretch a column only twofold, but leave little overlap.
    stretched |= (wide > 1.5 * narrow) & (shift > 1.5 * (narrow + wide))
    apart = np.flatnonzero(varies & (stretched | (shift > 4 * wide)))
    # Among thousands of genes, some differ that much between cohorts.
    by_nature = 0 if len(mean) <= FEW_FEATURES else len(mean) / 20
    if unlike.sum() > max(varies.sum() / 2, 2):
        yield (
            f"warning: most features are on another scale than in {other.title}, as raw values are beside "
            "log2; give every site the same units and transformation"
        )
    elif len(apart) > by_nature and len(site.samples) >= _FEWEST_SAMPLES:
        yield (
            f"warning: {_names(site, apart)} {'is' if len(apart) == 1 else 'are'} on another scale than in "
            f"{other.title}; check that the units are the same"
        )


def _moments(site: Site) -> tuple[_Values, _Values]:
    def measure(block: _Values) -> _Values:
        values = _spread_out(block, _COMPARED_SAMPLES)
        return np.stack([values.mean(axis=0), (values - values[0]).std(axis=0)])

    mean, spread = by_column(site.values, measure)
    return mean, spread


def _spread_out(rows: NDArray[_Kind], most: int) -> NDArray[_Kind]:
    return rows[:: -(-len(rows) // most)]


def _in_parts(columns: NDArray[np.intp], samples: int) -> list[NDArray[np.intp]]:
    return np.array_split(columns, len(columns) * samples // _CELLS_AT_ONCE + 1) if len(columns) else []


def _names(site: Site, columns: Sequence[int] | NDArray[np.intp]) -> str:
    return listed([site.features[column] for column in columns], _SHOWN)


def _giveaways(site: Site, remedy: str) -> Iterator[str]:
    if not site.features or site.labels is None or not 0 < site.labels.sum() < len(site.labels):
        return
    if times := [column for column, name in enumerate(site.features) if _FOLLOW_UP.fullmatch(name)]:
        yield (
            f"warning: {_names(site, times)} seems to be a time of follow-up, which gives the label away and "
            f"is not known when a prediction is wanted; {remedy}"
        )
    if columns := [
        column for column in _telling_columns(site.values, site.labels == 1) if column not in times
    ]:
        yield (
            f"warning: the label can be read from {_names(site, columns)} alone; if that only restates the "
            f"outcome, {remedy}"
        )


def _telling_columns(values: Matrix, positive: _Flags) -> list[int]:
    log_chance, coded = by_column(values, lambda block: _screened(block, positive))
    trials = np.where(coded, coded.sum(), len(coded))
    telling: list[int] = np.flatnonzero(log_chance + np.log(trials) < math.log(_BY_CHANCE)).tolist()
    if len(coded) > FEW_FEATURES and len(positive) < _BEYOND_A_MARKER:
        return [each for each in telling if 3 * len(np.unique(values[:, each : each + 1])) <= len(positive)]
    return telling


def _screened(values: _Values, positive: _Flags) -> _Values:
    """Each column's `_log_chance`, and whether it holds whole numbers.

    A few samples of each class rule out nearly every column, and only the rest are read whole.
    """
    one, other = (
        values[_spread_out(np.flatnonzero(rows), _SCREENED_SAMPLES)] for rows in (positive, ~positive)
    )
    few = np.vstack([one, other])
    is_one = np.arange(len(few)) < len(one)
    coded = np.asarray(~(np.floor(few) < few).any(axis=0))
    suspect = _separated(few, is_one) | _gaps_tell(few, is_one) | (_explained(few, is_one) > _NEAR_COPY / 2)
    codes = one[:, coded]
    suspect[coded] |= ~np.any([(codes == row).any(axis=0) for row in other[:, coded]], axis=0)
    log_chance = np.zeros(len(coded))
    for part in _in_parts(np.flatnonzero(suspect), len(values)):
        log_chance[part] = _log_chance(values[:, part], positive)
    return np.stack([log_chance, coded])


def _log_chance(values: _Values, positive: _Flags) -> _Values:
    """For each column that tells the label, about how likely that is with shuffled labels. Else 0."""
    present = ~np.isnan(values)
    sizes, cases = present.sum(axis=0), present[positive].sum(axis=0)
    log_factorial = np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, len(values) + 1)))])

    def log_ways(size: NDArray[np.intp], chosen: NDArray[np.intp]) -> _Values:
        return np.asarray(log_factorial[size] - log_factorial[chosen] - log_factorial[size - chosen])

    one_way = -log_ways(sizes, cases)
    ordered = np.sort(values, axis=0)
    distinct = 1 + (ordered[1:] > ordered[:-1]).sum(axis=0)
    recodes = (distinct <= np.minimum(_MOST_CODES, sizes / 3)) & (distinct > 1)
    for column in np.flatnonzero(recodes):
        recodes[column] = not np.isin(values[positive, column], values[~positive, column]).any()
    explained = np.minimum(_explained(values, positive), 1 - 1e-12)
    by_correlation = np.maximum((sizes - 2) / 2 * np.log1p(-explained), one_way + math.log(2))
    by_gaps = math.log(2) - log_ways(np.array([len(values)]), np.array([positive.sum()]))
    chances = [
        np.where(_separated(values, positive), one_way + math.log(2), 0),
        np.where(recodes, one_way + distinct * math.log(2), 0),
        np.where(explained > _NEAR_COPY, by_correlation, 0),
        np.where(_gaps_tell(values, positive), by_gaps, 0),
    ]
    return np.asarray(np.min(chances, axis=0))


def _separated(values: _Values, positive: _Flags) -> _Flags:
    one, other = values[positive], values[~positive]
    return np.asarray(
        (np.fmax.reduce(one) < np.fmin.reduce(other)) | (np.fmax.reduce(other) < np.fmin.reduce(one))
    )


def _gaps_tell(values: _Values, positive: _Flags) -> _Flags:
    """As when only the dead have a date of death."""
    gaps = np.isnan(values)
    return np.asarray(np.abs(gaps[positive].mean(axis=0) - gaps[~positive].mean(axis=0)) > _NEARLY_ALL)


def _explained(values: _Values, positive: _Flags) -> _Values:
    """The square of each column's correlation with the label."""
    offsets, label = _centred(values), positive - positive.mean()
    squares = np.einsum("sf,sf->f", offsets, offsets) * (label * label).sum()
    return np.asarray(np.einsum("s,sf->f", label, offsets) ** 2 / np.where(squares > 0, squares, 1))


def _centred(values: _Values) -> _Values:
    """With 0 in the gaps."""
    if not np.isnan(mean := values.mean(axis=0)).any():
        return np.asarray(values - mean)
    present = ~np.isnan(values)
    mean = values.sum(axis=0, where=present) / np.maximum(present.sum(axis=0), 1)
    return np.where(present, values - mean, 0)


def _lone_values(site: Site, explained: Container[str]) -> Iterator[str]:
    """A slip such as 9999 leaves the other samples all alike once the feature is scaled."""
    size, width = site.values.shape
    if size < _FEWEST_SAMPLES or not width:
        return
    # Among thousands of genes, some always have one sample far out.
    share, far = (
        (_NEARLY_ALL, _FAR) if width <= FEW_FEATURES else (1 - (1 - _NEARLY_ALL) / 20, _FAR_AMONG_GENES)
    )
    found = [
        (held, cut.start + column, row)
        for cut, block in in_blocks(site.values)
        for held, column, row in _dominated(block, share, far)
        if site.features[cut.start + column] not in explained
    ]
    if found:
        worst = sorted(found, reverse=True)[:_SHOWN]
        more = f" and {counted(len(found) - len(worst), 'other feature')}" if len(found) > len(worst) else ""
        yield (
            f"warning: one value holds nearly all the variance of {_names(site, [c for _, c, _ in worst])}"
            f"{more}; check for a slip or a code for a gap, or give --log2 for counts"
        )
        places = (f"{quoted(site.features[c])} (sample {quoted(site.samples[r])})" for _, c, r in worst)
        yield f"one value lies far out in {', '.join(places)}"


def _dominated(block: _Values, share: float, far: float) -> Iterator[tuple[float, int, int]]:
    """For each column in which one value holds that share of the variance: its share, column and row."""
    size = len(block)
    for part in _in_parts(_far_reaching(block, share), size):
        values = block[:, part]
        offsets = _centred(values)
        rows = np.abs(offsets).argmax(axis=0)
        squares = np.einsum("sf,sf->f", offsets, offsets)
        largest = offsets[rows, np.arange(len(part))] ** 2 * size / (size - 1)
        for column in np.flatnonzero(largest > share * squares):
            rest = np.delete(values[:, column], rows[column])
            rest = rest[~np.isnan(rest)]
            # A rare allele, or a gene that is seldom expressed, is 0 elsewhere by its nature.
            if len(rest) < _FEWEST_SAMPLES - 1 or (rest == 0).mean() >= _NEARLY_ALL:
                continue
            if 0 < far * np.ptp(rest) < np.abs(rest - values[rows[column], column]).min():
                yield largest[column] / squares[column], part[column], rows[column]


def _far_reaching(values: _Values, share: float) -> NDArray[np.intp]:
    """The columns in which one value may hold that share, found without a copy. Those with gaps are too."""
    size, mean = len(values), values.mean(axis=0)
    reach = np.maximum(values.max(axis=0) - mean, mean - values.min(axis=0))
    squares = np.einsum("sf,sf->f", values, values) - size * mean**2
    return np.flatnonzero(~(reach**2 * size / (size - 1) <= 0.9 * share * squares))


def _odd_samples(site: Site) -> Iterator[str]:
    """Beside the samples, a table of genes may have a column about the genes under any heading."""
    values = _spread_out(whole(site.values).T, _COMPARED_FEATURES)
    values = np.sort(values[~np.isnan(values).any(axis=1)], axis=0)
    if len(values) < 4 or len(site.samples) < 3:
        return
    low, high = values[len(values) // 10], values[-1 - len(values) // 10]
    usual_low, usual_high = np.sort(low)[len(low) // 2], np.sort(high)[len(high) // 2]
    margin = (usual_high - usual_low) * (1 if len(values) < 20 else 0.1)
    odd = np.flatnonzero((high < usual_low - margin) | (low > usual_high + margin))
    if margin > 0 and 0 < len(odd) < len(site.samples) / 2:
        yield (
            f"warning: the values of {counted(len(odd), 'sample')} are on another scale than the others'; "
            "if that is no sample, leave it out with --drop"
        )
        yield f"the values of {listed([site.samples[row] for row in odd], _SHOWN)} are on another scale"
