"""Users' files as sites to train on. docs/owner/data.md and docs/owner/columns.md state the rules.

A file passes through `formats` (a table), `tables` (numbers, then samples and variables), `arrange` (its
file of labels), `named_outcome`, `covariates` and `tables.matrix` (features). Each step may
leave samples out, so values are kept by a sample's position until the last is done.
"""

import os
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from aby3async._data import conformity, covariates
from aby3async._data.arrange import (
    arrange,
    drop_samples,
    finished,
    name_variants_as_asked,
    positions_named,
    read_grid,
    unmatched_drops,
    with_schema,
)
from aby3async._data.declarations import declarations, read_features_as_declared
from aby3async._data.every_column import every_column
from aby3async._data.formats.source import FilePath
from aby3async._data.lazy import Matrix, whole
from aby3async._data.named_outcome import NamedOutcome, leave_out_label, outcome_names
from aby3async._data.names import listed, locate, quoted, rejoined, repeated
from aby3async._data.options import ALL_COVARIATES, DataOptions
from aby3async._data.overlap import refuse_shared_samples
from aby3async._data.pool import aligned
from aby3async._data.repeated_patients import check_one_row_each
from aby3async._data.signatures.features import align_features, select_features
from aby3async._data.site import Site
from aby3async._data.tables import matrix, orientation
from aby3async._data.tables.layout import Layout, lay_out
from aby3async._data.tables.orientation import Expected
from aby3async._data.terms import SITE, split_references
from aby3async._data.variables import Variables
from aby3async._data.wanted import wanted_features
from aby3async._errors import InputError

_MANY_FEATURES = 1000
_UNUSED_TO_MENTION = 50  # fewer are the clinical columns that the user did not name


def read_site(path: FilePath, options: DataOptions) -> Site:
    """One site's samples. Outcomes and covariates come from the same file, or from `options.labels`."""
    wanted = wanted_features(options)
    label = options.label if options.event is None or options.label_given else options.event
    named = list(dict.fromkeys(filter(None, [label, options.time, options.event, *options.covariates])))
    arranged = arrange(path, replace(options, label=label), named)
    layout, variables = arranged.layout, arranged.variables
    conformity.check_against_schema(variables, options.drop)
    at_first = replace(layout, samples=dict(layout.samples))
    names, keeping = _covariate_names(variables, options, wanted)
    as_categories = rejoined(options.categorical, variables.headings)
    references = split_references(options.reference, names)
    _check_names(options, names, as_categories, references)
    held = [variables.take(name, "correct --covariates") for name in names]
    outcome = NamedOutcome(arranged, variables, options, taken=[each.name for each in held], keeping=keeping)
    with_outcome = replace(layout, samples=dict(layout.samples), notes=[])
    columns = [(variable, covariates.is_categorical(layout, variable, options)) for variable in held]
    as_read = [covariates.summary_of(layout, *column) for column in columns if options.sharing]
    for variable in [variable for variable, categorical in columns if categorical]:
        covariates.note_doubtful_gaps(layout, variable)
    covariates.settle_gaps(layout, columns, options.covariate_gaps)
    check_one_row_each(variables, options, [*named, *names])
    site = _training_site(variables, at_first, wanted, options)
    site.as_read = as_read
    outcome.add_to(site)
    covariates.add_covariates(site, layout, columns, references, options.covariate_gaps)
    times = (site.survival.time_name, site.survival.event_name) if site.survival else ()
    conformity.note_undescribed(variables, [site.outcome, *times, *(each.name for each in held)])
    _note_kept_gaps(site)

    def everyone() -> Matrix:
        return matrix.extract(with_outcome, site.features, options).values

    return finished(site, layout, options, True, everyone if with_outcome.samples != layout.samples else None)


def read_class_files(positive_path: FilePath, negative_path: FilePath, options: DataOptions) -> Site:
    """One site's samples as one file a class. `--positive` and `--negative` can name the classes."""
    if options.labels is not None:
        raise InputError("--positive-file and --negative-file are the labels; leave out --labels")
    if options.covariates or options.time:
        raise InputError(
            "--positive-file and --negative-file hold features alone; for --covariates, --time and --event, "
            "put both classes in one file"
        )
    if os.path.realpath(positive_path) == os.path.realpath(negative_path):
        raise InputError(f"{positive_path} is given for both classes; give one file for each")
    wanted, (schema, options) = wanted_features(options), with_schema(options)
    grids = [read_grid(path, options) for path in (positive_path, negative_path)]
    parts = []
    for grid in grids:
        genes_in_rows = orientation.has_genes_in_rows(grid, options, Expected())
        if genes_in_rows is None and (genes_in_rows := orientation.by_common_names(*grids)) is None:
            raise orientation.undecided(grid.table.source)
        layout = lay_out(grid, genes_in_rows, options, Expected())
        drop_samples(layout, options)
        leave_out_label(layout, options.label)
        variables = Variables(layout)
        variables.declared = declarations(schema, options.na, variables.headings)
        conformity.check_against_schema(variables, options.drop)
        parts.append(_training_site(variables, layout, wanted, options))
    return finished(_joined_classes(parts[0], parts[1], options), layout, options, training=True)


def _covariate_names(
    variables: Variables, options: DataOptions, wanted: str | list[str] | None
) -> tuple[list[str], list[str]]:
    """What `--covariates` names but the outcome, and the headings of the outcome's columns that it names."""
    every = options.covariates == ALL_COVARIATES and not variables.has(*ALL_COVARIATES)
    names = (
        every_column(variables, options, wanted)
        if every
        else rejoined(options.covariates, variables.headings)
    )
    outcomes = set(map(variables.heading, outcome_names(options)))
    both = [name for name in names if variables.heading(name) in outcomes]
    if both and not (every or options.sharing):
        raise InputError(f"{listed(both)} is the outcome, so it cannot be among --covariates")
    return [name for name in names if name not in both], list(map(variables.heading, both))


def _check_names(
    options: DataOptions, names: list[str], categorical: list[str], references: Iterable[str]
) -> None:
    if options.time is not None and outcome_names(options).count(options.time) > 1:
        raise InputError(f"{quoted(options.time)} cannot be both the time and the event or the label")
    references = [name for name in references if not (options.site_effects and name == SITE)]
    for option, given in (("--categorical", categorical), ("--reference", references)):
        if stray := [name for name in given if locate([name], names) == [None]]:
            raise InputError(f"{option} names {listed(stray)}; add that to --covariates too")


def _note_kept_gaps(site: Site) -> None:
    if site.gaps and len(site.features) > _MANY_FEATURES and not any(map(np.any, site.gaps.values())):
        site.notes.append(
            "the covariates have no gaps. Keeping that secret makes a scan send 2 to 4 times as much; "
            "with --missing mean it is public, and nothing else changes"
        )
    if empty := [name for name, gaps in site.gaps.items() if gaps.all()]:
        site.notes.append(
            f"warning: no sample has a value of {listed(empty)}, so a study that uses that leaves out all "
            "of these patients"
        )
    if counts := [f"{quoted(name)} ({gaps.sum():,})" for name, gaps in site.gaps.items() if gaps.any()]:
        site.notes.append(
            f"kept the gaps in {', '.join(counts)}, in secret; "
            "each study uses the patients that have its columns"
        )


def _training_site(
    variables: Variables, at_first: Layout, wanted: str | list[str] | None, options: DataOptions
) -> Site:
    """`at_first` still has the samples that were left out for a gap, whose features count for a mean."""
    layout = variables.layout
    if twice := repeated(list(layout.samples.values())):
        remedy = "" if layout.genes_in_rows else ", or give --id-column NAME or --id-column none"
        raise InputError(
            f"{layout.source} has more than one sample {listed(twice)}, and each would count as a patient; "
            f"remove or rename duplicates{remedy}"
        )
    name_variants_as_asked(layout, [*options.drop, *(wanted if isinstance(wanted, list) else ())])
    dropped = positions_named(layout.variables, options.drop)
    checked = variables.declared.described if options.covariates_alone else layout.variables.values()
    no_numbers = read_features_as_declared(
        at_first, variables.declared, set(checked) - {layout.variables[each] for each in dropped}
    )
    if options.covariates_alone:
        if len(layout.variables) > _UNUSED_TO_MENTION:
            layout.about_shape.append("took the covariates alone, and --features all adds the other numbers")
        layout.variables.clear()
    else:
        layout.leave_out(layout.variables, dropped, "--drop")
        layout.leave_out(layout.variables, no_numbers, "not numbers, by the schema")
    if layout.samples:
        matrix.leave_out_annotations(layout)
    names = list(dict.fromkeys(layout.variables.values()))
    if wanted is not None:
        try:
            selection = select_features(names, wanted, options.two_model)
        except InputError as error:
            raise InputError(f"{layout.source}: {error}") from None
        names = [names[column] for column in selection.columns]
        layout.notes.append(selection.note)
    site = matrix.extract(layout, names, options, needed=not options.covariates)
    site.unmatched_drops, site.left_out = unmatched_drops(layout, options), layout.size - len(layout.samples)
    conformity.record_schema(site, variables)
    return site


def _joined_classes(positive: Site, negative: Site, options: DataOptions) -> Site:
    parts = [positive, negative]
    try:
        features, columns = align_features({part.source: part.features for part in parts})
    except InputError:
        odd = sorted(set(positive.features) ^ set(negative.features))
        raise InputError(
            f"{positive.source} and {negative.source} have different features: only one has {listed(odd)}; "
            "give both the same genes, or choose some with --features or --drop"
        ) from None
    positive, negative = parts = aligned(parts, features, columns)
    refuse_shared_samples(parts)
    notes = [note for note in positive.notes if note in negative.notes]
    notes += [f"{part.source}: {note}" for part in parts for note in part.notes if note not in notes]
    notes.append(f"samples in {positive.source} are positive, and those in {negative.source} negative")
    if both := repeated(positive.samples + negative.samples):
        notes.append(f"the same id in both files, with other values, is taken as two samples: {listed(both)}")
    return Site(
        f"{positive.source} + {negative.source}",
        positive.samples + negative.samples,
        features,
        np.concatenate([whole(positive.values), whole(negative.values)]),
        np.repeat(np.array([1, 0], dtype=np.int64), [len(part.samples) for part in parts]),
        (options.negative or "negative", options.positive or "positive"),
        notes,
        [name for name in positive.unmatched_drops if name in negative.unmatched_drops],
        name=positive.name,
        alleles=positive.alleles,
        allele_counts=positive.allele_counts and negative.allele_counts,
        left_out=positive.left_out + negative.left_out,
        schema=positive.schema,
        bounded=positive.bounded,
    )
