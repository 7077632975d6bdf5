"""An owner's samples as the words of a table. Sample ids stay behind."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aby3async._analyses.contract import DATA_BITS, pack_alleles, pack_locus, summarise
from aby3async._cuts import cuts
from aby3async._data.lazy import LazyMatrix, whole
from aby3async._data.names import locate, quoted
from aby3async._data.site import Filling, Site
from aby3async._data.terms import Design, column_names, plan_design
from aby3async._errors import InputError, RangeError
from aby3async._ring.words import VALUE_BITS, WORD, Array, Words, encode, from_integers
from aby3async._service.wire.splitting import UPLOAD_WORDS
from aby3async._service.wire.table import TableHeader

_LIMIT = 2.0 ** (VALUE_BITS - DATA_BITS)


def check_range(site: Site) -> None:
    if not isinstance(site.values, LazyMatrix):  # whose reader checks each block
        for block in cuts(len(site.features), UPLOAD_WORDS, len(site.samples)):
            _check_block(site, site.values[:, block], site.features[block])
    _check_block(site, site.covariate_columns(), column_names(site.covariates))
    if site.survival:
        _check_block(site, site.survival.times[:, None], [site.survival.time_name])


def _check_block(site: Site, values: Array, names: Sequence[str]) -> None:
    if values.size and not (values.min() > -_LIMIT and values.max() < _LIMIT):
        row, column = np.argwhere(~(np.abs(values) < _LIMIT))[0]
        raise RangeError(
            f"{site.source}: the value of {quoted(names[column])} for sample "
            f"{quoted(site.samples[row])} is outside the fixed-point range of ±{_LIMIT:.2g}; "
            "use a larger unit or --log2, or leave the feature out with --drop"
        )


def table_of(sites: Sequence[Site], log2: bool) -> TableHeader:
    """For sites that `pool` has aligned, or for one."""
    for site in sites:
        check_range(site)
    first = sites[0]
    covariates, orders = tuple(first.covariates), first.orders
    if len(sites) > 1:
        held = {site.source: tuple(site.covariates) for site in sites}
        covariates = plan_design(held, orders={site.source: site.orders for site in sites}).covariates
        declared = [each for each in covariates if any(site.order_of(each.name) for site in sites)]
        orders = {each.name: each.levels for each in declared if each.levels}
    loci = tuple(pack_locus(first.alleles.get(name)) for name in first.features) if first.alleles else ()
    return TableHeader(
        sum(len(site.samples) for site in sites),
        tuple(first.features),
        _classes(first),
        log2,
        covariates,
        first.outcome,
        (first.survival.time_name, first.survival.event_name) if first.survival else None,
        tuple(pack_alleles(first.alleles.get(name)) for name in first.features) if first.alleles else (),
        gaps=tuple(first.gaps),
        tallied=True,
        event_value=first.survival.event_value if first.survival else "",
        censored_value=first.survival.censored_value if first.survival else "",
        schema=first.schema,
        orders=dict(orders),
        loci=loci if any(loci) else (),
        allele_counts=all(site.allele_counts for site in sites),
    )


def _classes(site: Site) -> tuple[str, str] | None:
    if site.labels is None:
        return None
    negative, positive = site.classes or (None, None)
    if negative is None or positive is None:
        raise InputError(
            f"{site.source} holds one class only, and the parties must not be able to tell; name both "
            "classes with --positive and --negative, spelt as the other owners spell them"
        )
    return negative, positive


def table_words(table: TableHeader, sites: Sequence[Site]) -> Iterator[Words]:
    """A block of columns at a time. The rows take an order that nobody knows: files come sorted by class."""
    order = np.argsort(np.frombuffer(os.urandom(WORD.itemsize * table.samples), WORD))

    def pooled(pieces: Sequence[Array]) -> Array:
        return np.concatenate(pieces)[order]

    if table.classes:
        yield from_integers(pooled([site.labels for site in sites if site.labels is not None]))
    if table.survival:
        yield encode(pooled([site.survival.times for site in sites if site.survival]), DATA_BITS)
        yield from_integers(pooled([site.survival.events for site in sites if site.survival]))
    every_level = Design(tuple(replace(covariate, reference=None) for covariate in table.covariates))
    covariates = [
        every_level.in_clear(site.name, tuple(site.covariates), site.covariate_columns()) for site in sites
    ]
    words = encode(pooled(covariates), DATA_BITS)
    summaries = [summarise(words)]
    words[:, table.level_columns()] >>= np.uint64(DATA_BITS)
    yield words.T
    for block in cuts(len(table.features), UPLOAD_WORDS, table.samples):
        columns = np.concatenate([site.values[:, block].T for site in sites], axis=1)
        words = encode(columns.take(order, axis=1), DATA_BITS)
        summaries.append(summarise(words.T))
        yield words
    for name in table.gaps:
        yield from_integers(pooled([site.gaps[name] for site in sites]))
    yield np.hstack(summaries).T
    yield from_integers(_tally(table, sites))


def _tally(table: TableHeader, sites: Sequence[Site]) -> list[int]:
    """Files that one command reads have one rule, so they cannot have filled a column in two ways."""
    fillings = []
    for site in sites:
        names = list(dict.fromkeys([*site.gaps, *(covariate.name for covariate in site.covariates)]))
        own = ["" if place is None else names[place] for place in locate(table.named, names)]
        fillings.append([site.features_filled, *(site.filled.get(name, Filling.NO_GAP) for name in own)])
    return [sum(site.left_out for site in sites), *np.max(fillings, axis=0)]


def patient_rows(patients: Site) -> Iterator[Words]:
    values = whole(patients.values)
    for block in cuts(len(values), UPLOAD_WORDS, values.shape[1]):
        yield encode(values[block], DATA_BITS)
