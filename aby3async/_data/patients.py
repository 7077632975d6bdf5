"""A file of patients, as the columns that a model scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from aby3async._data import covariates
from aby3async._data.alleles import Alleles, align_alleles
from aby3async._data.arrange import arrange, finished, name_variants_as_asked
from aby3async._data.conformity import note_undescribed, record_schema
from aby3async._data.declarations import read_features_as_declared
from aby3async._data.formats.genotypes import restore_former_names
from aby3async._data.formats.source import FilePath
from aby3async._data.lazy import whole
from aby3async._data.levels import find_level
from aby3async._data.names import counted, listed, locate, quoted, repeated
from aby3async._data.options import DataOptions
from aby3async._data.outcomes.classes import class_key, other_than
from aby3async._data.outcomes.label_file import Labels
from aby3async._data.pool import flip_alleles
from aby3async._data.site import Site, site_name
from aby3async._data.tables import matrix
from aby3async._data.tables.layout import Layout
from aby3async._data.terms import SITE, Covariate, Design
from aby3async._data.variables import Variable, Variables
from aby3async._errors import InputError

NO_LABEL = -1


@dataclass(frozen=True)
class ModelInputs:
    """What a model, open or secret, needs besides the names of its columns."""

    design: Design = field(default_factory=Design)
    alleles: Mapping[str, Alleles] = field(default_factory=dict)
    classes: tuple[str, str] | None = None
    """For reading the patients' labels, if the options ask for them."""
    site: str | None = None
    """For site terms: where all the patients are from."""


def read_patients(
    path: FilePath, options: DataOptions, columns: Sequence[str], inputs: ModelInputs | None = None
) -> Site:
    """Exactly these `columns`, in this order: a model's terms and features. All else in the file is ignored.

    `labels` has `NO_LABEL` for a patient who has none.
    """
    inputs = inputs or ModelInputs()
    design, terms = inputs.design, set(inputs.design.terms)
    features = [name for name in columns if name not in terms]
    arranged = arrange(path, options, [*features, *(covariate.name for covariate in design.covariates)])
    layout, variables = arranged.layout, arranged.variables
    truth = None
    # Without --label, a file of labels may be there for its covariates alone.
    asked = options.label_given or (options.labels is not None and not design.covariates)
    if inputs.classes is not None and asked:
        truth = _truth(layout, *arranged.labels(options.label), inputs.classes, options)
    fixed = _fixed_site(variables, inputs)
    held = {c: variables.take(c.name, "the model needs it") for c in design.covariates if c not in fixed}
    note_undescribed(variables, [variable.name for variable in held.values()])
    for covariate, variable in held.items():
        variable.levels = (*variable.levels, *(covariate.levels or ()))  # so that none is taken for a gap
    covariates.settle_gaps(layout, [(held[each], each.levels is not None) for each in held], options.missing)
    site = _with_features(variables, features, inputs.alleles, options)
    record_schema(site, variables)
    for covariate in design.covariates:
        if covariate in fixed:
            site.covariates[covariate] = np.full(len(site.samples), fixed[covariate], np.float64)
        elif covariate.levels is None:
            site.covariates[covariate] = covariates.numbers_of(layout, held[covariate], options.missing)
        else:
            site.covariates[covariate] = covariates.known_categories(
                layout, held[covariate], covariate.levels
            )
    if truth is not None:
        site.labels = np.array([truth[sample] for sample in layout.samples], np.int64)
    site = finished(site, layout, options, training=False)
    return _with_terms(site, design, columns) if terms else site


def _with_features(
    variables: Variables, features: list[str], alleles: Mapping[str, Alleles], options: DataOptions
) -> Site:
    layout = variables.layout
    restore_former_names(layout.grid.table, layout.variables, alleles)
    name_variants_as_asked(layout, features)
    names = list(dict.fromkeys(layout.variables.values()))
    places = locate(features, names)
    if absent := [name for name, place in zip(features, places, strict=True) if place is None]:
        raise InputError(
            f"{layout.source} lacks {len(absent):,} of the model's {counted(len(features), 'feature')}: "
            f"{listed(absent)}; add them, named as in training"
        )
    if ignored := len(names) - len(features):
        kind = "row" if layout.genes_in_rows else "column"
        layout.about_shape.append(f"ignored {counted(ignored, kind)} that the model does not use")
    if twice := repeated(list(layout.samples.values())):
        layout.notes.append(f"scored each repeat of a sample id on its own: {listed(twice)}")
    used = [names[place] for place in places if place is not None]
    if no_numbers := read_features_as_declared(layout, variables.declared, set(used)):
        raise InputError(
            f"{layout.source}: the model takes {listed([layout.variables[each] for each in no_numbers])} as "
            "a number, and the schema does not; give the schema that it was trained with"
        )
    site = matrix.extract(layout, used, options, needed=False)
    site.values = whole(site.values)
    own = [site.alleles.get(name) for name in site.features]
    site.features = features
    if bool(alleles) != any(own):
        site.notes.append(
            f"warning: {'this file' if alleles else 'the model'} names no alleles; "
            "check that both count the same"
        )
    pairs, flips = align_alleles(
        features, {"the model": [alleles.get(name) for name in features], site.source: own}
    )
    site.alleles = {name: pair for name, pair in zip(features, pairs, strict=True) if pair}
    flip_alleles(site, flips[site.source], "the model")
    return site


def _fixed_site(variables: Variables, inputs: ModelInputs) -> dict[Covariate, int]:
    """The level of all patients for the site terms, unless a column gives each patient's."""
    if not inputs.design.site_effects:
        if inputs.site is not None:
            raise InputError("the model has no site terms; leave out --site")
        return {}
    if inputs.site is None and variables.has(SITE):
        return {}
    layout, covariate = variables.layout, inputs.design.covariates[-1]
    name, levels = inputs.site or site_name(layout.source), covariate.levels or ()
    if (level := find_level(name, levels)) is None:
        raise InputError(
            f"{layout.source}: the model has site terms, and does not know the site {quoted(name)}; "
            f"give --site one of {listed(levels, 12)}, or add a column {SITE!r}"
        )
    layout.notes.append(f"scored as patients of the site {quoted(level)}")
    return {covariate: levels.index(level)}


def _with_terms(site: Site, design: Design, columns: Sequence[str]) -> Site:
    """Each patient has a site of their own here, so that is a covariate like any other."""
    terms = Design(design.covariates).in_clear(site.name, design.covariates, site.covariate_columns())
    places = {name: place for place, name in enumerate([*design.terms, *site.features])}
    values: NDArray[np.float64] = np.hstack([terms, whole(site.values)])[
        :, [places[name] for name in columns]
    ]
    return replace(site, features=list(columns), values=values, covariates={})


def _truth(
    layout: Layout, labels: Labels, column: Variable, classes: tuple[str, str], options: DataOptions
) -> dict[int, int]:
    """The model names the classes, unless `--positive` or `--negative` says what this file calls them."""
    layout.notes += labels.notes
    keys = {
        sample: class_key(cell)
        for sample, cell in zip(layout.samples, labels.cells, strict=True)
        if not column.is_gap(sample) or cell in classes
    }
    negative, positive = (
        name and class_key(labels.codes.get(name, name)) for name in (options.negative, options.positive)
    )
    if positive is None and negative is None:
        negative, positive = (
            None if name == other_than(other) else class_key(name) for name, other in (classes, classes[::-1])
        )
    if positive is None or negative is None:
        other = next((key for key in keys.values() if key not in (positive, negative)), None)
        negative, positive = negative or other, positive or other
    bits = {negative: 0, positive: 1}
    where = f"{layout.source}: {labels.origin}"
    strays = [sample for sample, key in keys.items() if key not in bits]
    if strays and not (options.positive and options.negative):
        raise InputError(
            f"{where} has a label of neither class, first at sample {quoted(layout.samples[strays[0]])}; "
            f"the model's are {listed(classes)}. Say what this file calls them with --positive and --negative"
        )
    if len(strays) == len(keys):
        raise InputError(f"{where} has no sample of either class; check --label")
    return {
        sample: bits.get(keys[sample], NO_LABEL) if sample in keys else NO_LABEL for sample in layout.samples
    }
