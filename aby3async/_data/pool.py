"""Checks and alignment for sites whose files one client holds together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aby3async._data import cautions
from aby3async._data.alleles import COPIES, align_alleles
from aby3async._data.codings import check_event_codings
from aby3async._data.lazy import Cells, Places, column_cuts, edited, with_columns
from aby3async._data.names import counted, listed, repeated
from aby3async._data.outcomes.classes import Classes, reconcile_classes
from aby3async._data.overlap import refuse_shared_samples
from aby3async._data.signatures.features import align_features
from aby3async._data.site import Site
from aby3async._errors import InputError, RangeError

MIN_SPREAD = 1e-5
_FLOAT_NOISE = 1e-13  # relative; many programs write 15 digits


def pool(sites: Sequence[Site], intersect: bool = False) -> list[Site]:
    """The sites with the same features in the same order, and with both class names."""
    if twice := repeated([site.source for site in sites]):
        raise InputError(f"{twice[0]} is given more than once; give each site's file once")
    names = {site.source: site.features for site in sites}
    if any(names.values()) or not sites:
        features, columns = align_features(names, intersect)
    else:
        features, columns = [], {source: [] for source in names}
    classes = reconcile_classes({site.source: _classes(site) for site in sites})
    pooled = [
        replace(site, classes=classes, name=name)
        for site, name in zip(aligned(sites, features, columns), _distinct_names(sites), strict=True)
    ]
    check_event_codings(pooled)
    _refuse_one_outcome(pooled)
    refuse_shared_samples(pooled)
    _settle_spreads(pooled)
    _refuse_fine_covariates(pooled)
    for site, warning in cautions.about_sites(pooled):
        site.notes.append(warning)
    return pooled


def aligned(sites: Sequence[Site], features: list[str], columns: Mapping[str, list[int]]) -> list[Site]:
    """Each site's `columns` as these features, all counting the same alleles."""
    chosen = [_chosen(site, features, columns[site.source]) for site in sites]
    if not any(site.alleles for site in sites):
        return chosen
    named = {s.source: [s.alleles.get(s.features[column]) for column in columns[s.source]] for s in sites}
    pairs, flips = align_alleles(features, named)
    for site in chosen:
        site.alleles = {name: pair for name, pair in zip(features, pairs, strict=True) if pair}
        if not any(named[site.source]):
            site.notes.append(
                "warning: this file names no alleles; check that it counts the same as the others"
            )
        flip_alleles(site, flips[site.source], "the other files")
    return chosen


def flip_alleles(site: Site, columns: list[int], whose: str) -> None:
    """Counts the other allele in these columns, which `site.alleles` already names."""
    if not columns:
        return
    flipped = np.zeros(len(site.features), np.bool_)
    flipped[columns] = True

    def flip(block: Cells, places: Places) -> None:
        block[:, flipped[places]] = COPIES - block[:, flipped[places]]

    site.values = edited(site.values, flip)
    names = [site.features[column] for column in columns]
    site.notes.append(
        f"counted the other allele of {counted(len(names), 'variant')}, to match {whose}: {listed(names)}"
    )
    if doubtful := [name for name in names if site.alleles[name].reads_alike_on_both_strands]:
        site.notes.append(
            f"warning: {listed(doubtful)} have the alleles A and T, or C and G, so that is right only if "
            f"this file is on the same strand as {whose}"
        )


def _numeric_covariates(site: Site) -> dict[str, NDArray[np.float64]]:
    return {
        covariate.name: values for covariate, values in site.covariates.items() if covariate.levels is None
    }


def _distinct_names(sites: Sequence[Site]) -> list[str]:
    """Files of one name are told apart by their folders, or else by their endings."""
    choices = (
        [site.name for site in sites],
        [Path(site.source).absolute().parent.name for site in sites],
        [Path(site.source).name for site in sites],
    )
    return next((names for names in choices if all(names) and not repeated(names)), [s.source for s in sites])


def _refuse_one_outcome(sites: Sequence[Site]) -> None:
    """The names of the classes do not tell, once samples with gaps have been left out."""
    sources = ", ".join(site.source for site in sites)
    if survivals := [site.survival for site in sites if site.survival]:
        if not any(survival.events.any() for survival in survivals):
            raise InputError(f"{sources}: no sample has the event; check --event and --positive")
    elif len({bit for site in sites if site.labels is not None for bit in site.labels.tolist()}) < 2:
        raise InputError(f"{sources}: the samples that are left have one class only, and training needs two")


def _classes(site: Site) -> Classes:
    if site.labels is None or site.classes is None:
        raise InputError(f"{site.source} has no labels, so it cannot be trained on")
    return site.classes


def _chosen(site: Site, features: list[str], columns: list[int]) -> Site:
    if columns == list(range(len(site.features))):
        return replace(site, features=features, notes=list(site.notes))
    kept = set(columns)
    notes = list(site.notes)
    if lost := [name for column, name in enumerate(site.features) if column not in kept]:
        notes.append(f"left out {counted(len(lost), 'feature')} that another site lacks: {listed(lost)}")
    return replace(site, features=features, values=with_columns(site.values, columns), notes=notes)


def _settle_spreads(sites: Sequence[Site]) -> None:
    """Refuse what is too fine for fixed point, and make constant what only rounding has moved."""
    matrices = [site.values for site in sites]
    parts = [_spreads([matrix[:, cut] for matrix in matrices]) for cut in column_cuts(matrices)]
    origin, spread = np.concatenate(parts, axis=1)
    noise = _FLOAT_NOISE * np.maximum(np.abs(origin), 1)
    if fine := [sites[0].features[i] for i in np.flatnonzero((spread > noise) & (spread < MIN_SPREAD))]:
        raise _too_fine(sites, fine, "with --drop")
    if (noisy := (spread > 0) & (spread < MIN_SPREAD)).any():
        names = listed([sites[0].features[i] for i in np.flatnonzero(noisy)])
        for site in sites:
            site.values = edited(site.values, lambda block, at: np.copyto(block, origin[at], where=noisy[at]))
        sites[0].notes.append(f"took as constant what varies only by rounding error: {names}")


def _spreads(blocks: Sequence[Cells]) -> Cells:
    """The first sample, and the pooled spreads. Measured from it, a large mean adds no rounding error."""
    origin, count = blocks[0][0], sum(map(len, blocks))
    total, squares = np.zeros_like(origin), np.zeros_like(origin)
    for block in blocks:
        offsets = block - origin
        total += offsets.sum(axis=0)
        squares += np.einsum("sf,sf->f", offsets, offsets)
    return np.stack([origin, np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0))])


def _refuse_fine_covariates(sites: Sequence[Site]) -> None:
    held = [_numeric_covariates(site) for site in sites]
    for name in held[0]:
        values = np.concatenate([numbers[name] for numbers in held if name in numbers])
        if _FLOAT_NOISE * max(abs(values[0]), 1) < np.std(values - values[0]) < MIN_SPREAD:
            raise _too_fine(sites, [name], "of --covariates")


def _too_fine(sites: Sequence[Site], names: Sequence[str], how: str) -> RangeError:
    return RangeError(
        f"{', '.join(site.source for site in sites)}: the standard deviation of {listed(names)} is below "
        f"{MIN_SPREAD:g}, too fine for fixed point; use a smaller unit, or leave it out {how}"
    )
