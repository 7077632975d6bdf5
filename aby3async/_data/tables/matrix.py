"""From a layout to a site's matrix: which variables are features, and their checked values."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from aby3async._data.lazy import (
    Cells,
    LazyMatrix,
    Matrix,
    Places,
    by_column,
    edited,
    in_blocks,
    is_large,
    whole,
    with_columns,
    with_rows,
)
from aby3async._data.names import counted, listed, quoted, repeated
from aby3async._data.options import DataOptions
from aby3async._data.site import Filling, Site
from aby3async._data.tables import vocabulary
from aby3async._data.tables.layout import Layout
from aby3async._errors import InputError, RangeError

MAX_MAGNITUDE = 1e10

_FEW_COLUMNS = 50
_FEW_SAMPLES = 8
_CELLS_AT_ONCE = 1 << 18


class NobodyLeftError(InputError):
    """Every sample of a file has a gap. Other sites may still have complete cases."""

    def __init__(self, layout: Layout, reason: str, remedy: str) -> None:
        super().__init__(f"{layout.source}: {reason}; {remedy}")
        self.reason, self.samples = reason, layout.size


def leave_out_annotations(layout: Layout) -> None:
    """Remove the variables that are no measurements: those that are all text, and ids."""
    samples, variables = list(layout.samples), layout.variables
    with_text = np.flatnonzero(by_column(layout.is_text, lambda block: block.any(axis=0)))
    with_text = with_text[layout.is_text[:, with_text][samples].any(axis=0)]
    only_text = with_text[np.isnan(layout.values[:, with_text][samples]).all(axis=0)].tolist()
    table = layout.grid.table
    facts = range(table.annotation_rows) if layout.genes_in_rows else range(1, 1 + table.annotation_columns)
    declared = [variable for variable in facts if variable in variables]
    layout.leave_out(variables, declared, "about samples, and not a gene")
    prose = [
        variable
        for variable in only_text
        if variable in variables
        for sample in [samples[layout.is_text[samples, variable].argmax()]]
        if layout.grid.notation.complaint(layout.cell(sample, variable)) is None
    ]
    layout.leave_out(variables, prose, "text, not numbers")
    layout.leave_out(variables, [variable for variable, name in variables.items() if not name], "no name")
    ids = [
        variable
        for variable, name in variables.items()
        if vocabulary.names_an_id(name) and _whole_columns(layout.values[samples, variable])
    ]
    layout.leave_out(variables, ids, "ids, not measurements")


def extract(layout: Layout, features: Sequence[str], options: DataOptions, needed: bool = True) -> Site:
    """These features of every sample, with NaN where a value is missing."""
    if layout.samples and not features and not needed:
        samples = list(layout.samples.values())
        return Site(layout.source, samples, [], np.empty((len(samples), 0)), notes=layout.notes)
    if not layout.samples or not features:
        lacking = "feature" if layout.samples else "sample"
        raise InputError(f"{layout.source} has no {lacking} with numbers; check --orientation and --drop")
    positions: dict[str, list[int]] = {name: [] for name in features}
    for variable, name in layout.variables.items():
        if name in positions and not (options.duplicates == "first" and positions[name]):
            positions[name].append(variable)
    values = _feature_values(layout, list(positions.values()), options)
    if twice := repeated([name for name in layout.variables.values() if name in positions]):
        if options.duplicates == "error":
            raise InputError(
                f"{layout.source} has more than one {listed(twice)}; give --duplicates mean or first"
            )
        rule = "the mean" if options.duplicates == "mean" else "the first"
        layout.notes.append(f"took {rule} of each repeated feature: {listed(twice)}")
    if dates := [name for name in features if vocabulary.is_date(name)]:
        layout.notes.append(f"these may be gene names that a spreadsheet turned into dates: {listed(dates)}")
    if options.log2:
        layout.notes.append("took log2(x + 1) of every value")
    if options.missing == "drop":
        values = _complete_rows(layout, values, features)
    known = layout.grid.table.alleles
    alleles = {name: known[name] for name in features if name in known}
    if alleles and options.log2:
        raise InputError(f"{layout.source} holds genotypes, and --log2 is for counts of reads; leave it out")
    samples = list(layout.samples.values())
    site = Site(layout.source, samples, list(features), values, notes=layout.notes, alleles=alleles)
    site.allele_counts = layout.grid.table.allele_counts and not options.log2
    return site


def fill_missing(site: Site, rule: str, training: bool, everyone: Callable[[], Matrix] | None = None) -> None:
    """The mean is over both classes, since a mean for each class would write the label into the data.

    `everyone` gives the values with the samples that lack a covariate, which count as they would in a part.
    """
    gaps, has_values = np.zeros(len(site.features), np.intp), np.zeros(len(site.samples), np.bool_)
    fills = np.zeros(len(site.features))
    for cut, block in in_blocks(site.values):
        missing = np.isnan(block)
        gaps[cut] = np.count_nonzero(missing, axis=0)
        has_values |= ~missing.all(axis=1)
        if rule != "zero" and gaps[cut].any():
            fills[cut] = _means(block)
    if not gaps.any():
        return
    if everyone and rule != "zero":
        fills = by_column(everyone(), _means)
    site.values = edited(site.values, lambda block, at: np.copyto(block, fills[at], where=np.isnan(block)))
    if rule == "zero":
        site.features_filled = Filling.ZERO
        site.notes.append(f"filled {counted(int(gaps.sum()), 'missing cell')} with 0")
        return
    if len(site.features) > 1 and (blank := [site.samples[i] for i in np.flatnonzero(~has_values)]):
        raise InputError(f"{site.source}: sample {listed(blank)} has no values; leave it out with --drop")
    unknown = gaps == len(site.samples)
    if names := [site.features[column] for column in np.flatnonzero(unknown)]:
        if not training or unknown.all():
            raise InputError(
                f"{site.source}: no sample has a value of {listed(names)}, so there is no mean to fill in; "
                "supply the values, or give --missing zero"
            )
        site.notes.append(f"left out {listed(names)}: no values")
        site.features = [name for name, empty in zip(site.features, unknown, strict=True) if not empty]
        site.values = with_columns(site.values, np.flatnonzero(~unknown))
    if filled := int(gaps[~unknown].sum()):
        site.features_filled = Filling.MEAN
        whose = "this site's mean" if training else "the mean of the other patients in this file"
        site.notes.append(f"filled {counted(filled, 'missing cell')} with {whose}")


def _means(block: Cells) -> Cells:
    # From a value that is present, so that a constant feature stays exactly constant.
    origin = np.fmax.reduce(block, axis=0)
    total = np.fmin(block - origin, 0).sum(axis=0)  # fmin also makes each gap 0
    return np.asarray(origin + total / np.maximum(np.count_nonzero(~np.isnan(block), axis=0), 1))


def note_odd_features(site: Site) -> None:
    """A few columns of whole numbers among measurements are often ids, codes or other outcomes."""
    is_whole, varies, rises = by_column(site.values, _traits_of_codes)
    odd = is_whole & varies
    if is_whole.sum() > _FEW_COLUMNS or is_whole.all():
        # These are counts, among which only a running number stands out.
        odd &= rises & (len(site.samples) > _FEW_SAMPLES)
    if names := [site.features[i] for i in np.flatnonzero(odd)]:
        site.notes.append(
            f"kept as features, though they hold only whole numbers, as ids and codes do: {listed(names)}; "
            "--drop leaves one out"
        )


def _traits_of_codes(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each column holds whole numbers and, if so, whether they vary, and whether they rise."""
    traits = np.zeros((3, values.shape[1]), np.bool_)
    likely = np.flatnonzero(_whole_columns(values[:_FEW_SAMPLES]))
    some = values[:, likely]
    traits[:, likely] = _whole_columns(some), np.ptp(some, axis=0) > 0, (some[1:] > some[:-1]).all(axis=0)
    return traits


def _complete_rows(layout: Layout, values: Matrix, features: Sequence[str]) -> Matrix:
    gaps, counts = np.zeros(len(values), np.bool_), np.zeros(len(features), np.intp)
    for cut, block in in_blocks(values):
        missing = np.isnan(block)
        gaps |= missing.any(axis=1)
        counts[cut] = missing.sum(axis=0)
    worst = quoted(features[int(counts.argmax())])
    if gaps.all():
        raise NobodyLeftError(
            layout,
            f"every sample has a gap, most often in {worst}",
            "leave out that feature with --drop, or give --missing mean",
        )
    incomplete = [sample for sample, gap in zip(layout.samples, gaps, strict=True) if gap]
    reason = f"{counted(len(incomplete), 'sample')} with a gap, most often in {worst}"
    layout.leave_out(layout.samples, incomplete, reason)
    return with_rows(values, ~gaps) if incomplete else values


def _feature_values(layout: Layout, groups: Sequence[list[int]], options: DataOptions) -> Matrix:
    """The mean of each group of variables. Values that stay in their file are checked as they are read."""
    samples = np.array(list(layout.samples))

    def read(places: Places) -> NDArray[np.float64]:
        chosen = [groups[place] for place in places.tolist()]
        variables = [variable for group in chosen for variable in group]
        if not variables:
            return np.empty((len(samples), 0))
        values = _checked_values(layout, samples, variables, options)
        return values if len(variables) == len(chosen) else _group_means(values, list(map(len, chosen)))

    values = LazyMatrix(layout.source, (len(samples), len(groups)), read)
    return values if isinstance(layout.values, LazyMatrix) and is_large(*values.shape) else whole(values)


def _checked_values(
    layout: Layout, samples: Places, variables: list[int], options: DataOptions
) -> NDArray[np.float64]:
    def first(wrong: NDArray[np.bool_]) -> tuple[int, int]:
        sample, variable = divmod(int(wrong.argmax()), len(variables))
        return int(samples[sample]), variables[variable]

    if (wrong := _block(layout.is_text, samples, variables)).any():
        cell = layout.cell(*first(wrong))
        as_gap = "add it to --na" if options.na else "write NA"
        problem = layout.grid.notation.complaint(cell) or (
            f"{quoted(cell)} is not a number; correct it, {as_gap} if it is missing, "
            "or leave out the feature with --drop"
        )
        raise InputError(f"{layout.place(*first(wrong))}: {problem}")
    values = _block(layout.values, samples, variables)
    if options.missing == "error" and (wrong := np.isnan(values)).any():
        raise InputError(
            f"{layout.place(*first(wrong))}: the value is missing; fill it in, or "
            "give --missing mean, zero or drop"
        )
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if np.isinf([least, most]).any():
        raise RangeError(
            f"{layout.place(*first(np.isinf(values)))}: the value is infinite, as the logarithm of 0 is; "
            "write NA if it is missing, give the counts with --log2, or --drop the feature"
        )
    if options.log2:
        if (wrong := values <= -1).any():
            raise InputError(
                f"{layout.place(*first(wrong))}: log2(x + 1) of this negative value does not exist; "
                "--log2 is for counts"
            )
        values += 1
        np.log2(values, out=values)
    elif max(-least, most) > MAX_MAGNITUDE:
        raise RangeError(
            f"{layout.place(*first(np.abs(values) > MAX_MAGNITUDE))}: the value is outside the "
            f"fixed-point range of ±{MAX_MAGNITUDE:g}; correct it, use a larger unit or --log2, or --drop "
            "the feature"
        )
    return values


def _block(cells: Matrix, rows: Places, columns: list[int]) -> Cells:
    """A copy. That of an array is in row order, and made a few rows at a time to stay in the cache."""
    if isinstance(cells, LazyMatrix):
        read = cells.read(np.array(columns))
        return read if len(rows) == len(read) else read.T.take(rows, axis=1).T
    block = np.empty((len(rows), len(columns)), cells.dtype)
    is_run = columns == list(range(columns[0], columns[0] + len(columns)))
    chosen = slice(columns[0], columns[-1] + 1) if is_run else np.array(columns)
    step = max(_CELLS_AT_ONCE // cells.shape[1], _FEW_SAMPLES)
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        is_run = bool((np.diff(some) == 1).all())
        block[start : start + step] = (cells[some[0] : some[-1] + 1] if is_run else cells[some])[:, chosen]
    return block


def _group_means(values: NDArray[np.float64], sizes: list[int]) -> NDArray[np.float64]:
    """The mean of each run of columns, over the values that are present."""
    starts = np.cumsum([0, *sizes[:-1]])
    present = np.add.reduceat(~np.isnan(values), starts, axis=1, dtype=np.int32)
    totals: NDArray[np.float64] = np.add.reduceat(np.nan_to_num(values, copy=False), starts, axis=1)
    with np.errstate(invalid="ignore"):
        totals /= present
    return totals


def _whole_columns(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(~(np.floor(values) < values).any(axis=0))
