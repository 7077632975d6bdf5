"""A file laid out as samples and variables, beside its file of labels. Training and scoring start here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from aby3async._data import cautions
from aby3async._data.declarations import Declarations, declarations
from aby3async._data.formats.opening import open_file
from aby3async._data.formats.plink import is_no_phenotype
from aby3async._data.formats.source import FilePath
from aby3async._data.formats.text_formats import read_table
from aby3async._data.lazy import Matrix
from aby3async._data.names import counted, listed, locate, loose
from aby3async._data.options import ALL_FEATURES, DataOptions
from aby3async._data.outcomes.join import Join, join
from aby3async._data.outcomes.label_file import Labels, joined_labels, label_heading, read_label_file
from aby3async._data.outcomes.labels import own_labels
from aby3async._data.schema.fields import Schema
from aby3async._data.schema.reader import read_schema
from aby3async._data.site import FEW_FEATURES, Site
from aby3async._data.tables import matrix, orientation
from aby3async._data.tables.grid import Grid, parse_grid
from aby3async._data.tables.layout import Layout, lay_out
from aby3async._data.tables.orientation import Expected
from aby3async._data.tables.table import Table
from aby3async._data.variables import Variable, Variables
from aby3async._errors import InputError


@dataclass(repr=False)
class Arrangement:
    """At most one of `joined` and `in_order` is set, by the kind of `--labels` file."""

    layout: Layout
    joined: Join | None = None
    in_order: Labels | None = None
    declared: Declarations = field(default_factory=Declarations)

    @property
    def variables(self) -> Variables:
        return Variables(self.layout, self.joined, self.declared)

    def labels(self, name: str) -> tuple[Labels, Variable]:
        """One for each sample that the layout had at first, so ask before any more are left out."""
        labels = self._labels(name)
        variable = self.variables.of_labels(labels)
        return replace(labels, cells=list(variable.cells.values())), variable

    def _labels(self, name: str) -> Labels:
        if self.in_order is not None:
            return self.in_order
        if self.joined is None:
            return own_labels(self.layout, name)
        labels = joined_labels(self.joined, self.layout.samples, name)
        labels.cells = ["" if is_no_phenotype(self.joined.table, cell) else cell for cell in labels.cells]
        return labels

    def has_labels(self, name: str, covariates: Sequence[str]) -> bool:
        """Whether `labels` would find any, in a column that is no covariate."""
        if self.in_order is not None:
            return True
        if self.joined is not None:
            heading = label_heading(self.joined, name)
        else:
            heading = name if Variables(self.layout).has(name) else None
        return heading is not None and heading not in covariates


def arrange(path: FilePath, options: DataOptions, variables: Sequence[str]) -> Arrangement:
    """`variables` are the names that the caller will look for, which help to tell rows from columns."""
    schema, options = with_schema(options)
    second = None if options.labels is None else read_label_file(options.labels, options)
    grid = read_grid(path, options)
    if schema and len(key := schema.primary_key) == 1 and options.id_column is None:
        [place] = locate(key, grid.table.header)
        # A join finds its own ids, and a format that declares its ids knows best.
        if place is not None and second is None and grid.table.id_column is None:
            options = replace(options, id_column=grid.table.header[place])
    arranged = _laid_out(grid, second, options, variables)
    if schema or options.na:
        arranged.declared = declarations(schema, options.na, arranged.variables.headings)
    return arranged


def with_schema(options: DataOptions) -> tuple[Schema | None, DataOptions]:
    """The schema, and the options with its decimal mark."""
    if options.schema is None:
        return None, options
    schema = read_schema(options.schema)
    return schema, replace(options, decimal=schema.decimal) if options.decimal == "auto" else options


def _laid_out(
    grid: Grid, second: Labels | Table | None, options: DataOptions, variables: Sequence[str]
) -> Arrangement:
    if isinstance(second, Labels):
        layout, labels = _in_order(grid, second, options)
        return Arrangement(layout, in_order=labels)
    if second is None:
        joined, expected = None, Expected(variables)
        # If nothing tells, the variables will not be found either, which is the clearer message.
        genes_in_rows = bool(orientation.has_genes_in_rows(grid, options, expected))
    else:
        joined = join(grid, second, options)
        expected, genes_in_rows = replace(joined.expected, variables=variables), joined.genes_in_rows
    layout = lay_out(grid, genes_in_rows, options, expected)
    layout.notes += joined.notes if joined else []
    drop_samples(layout, options)
    return Arrangement(layout, joined)


def name_variants_as_asked(layout: Layout, asked: Sequence[str]) -> None:
    """A variant also answers to its heading in a .raw file, such as `rs1_A`, as older lists and models do."""
    if alleles := layout.grid.table.alleles:
        headings = set(asked) - set(layout.variables.values())
        for position, name in layout.variables.items():
            if name in alleles and (heading := f"{name}_{alleles[name].counted}") in headings:
                layout.variables[position] = heading
                layout.names.append(heading)


def finished(
    site: Site,
    layout: Layout,
    options: DataOptions,
    training: bool,
    everyone: Callable[[], Matrix] | None = None,
) -> Site:
    """With its gaps filled, and its notes complete. `everyone` is as in `fill_missing`."""
    site.of_genes = layout.genes_in_rows or len(layout.grid.table.header) > FEW_FEATURES
    site.notes += cautions.about_site(site, layout.genes_in_rows, training)
    matrix.fill_missing(site, options.missing, training, everyone)
    if options.sharing and not options.missing_given and site.features_filled and site.may_be_clinical:
        site.notes[-1] = (
            f"warning: {site.notes[-1]}, where R would leave those patients out; to keep the gaps, name the "
            "columns in --covariates, or else give --missing"
        )
    if training and options.features in (None, ALL_FEATURES) and site.features and not site.alleles:
        matrix.note_odd_features(site)
    if site.unmatched_drops:
        site.notes.append(f"there is no {listed(site.unmatched_drops)} to drop")
    parts = [counted(len(site.features), "feature")] if site.features else []
    parts += [counted(len(site.covariates), "covariate")] if site.covariates else []
    shape = f"{counted(len(site.samples), 'sample')} × {' and '.join(parts)}"
    shape += f", with {'genes' if layout.genes_in_rows else 'samples'} in rows"
    site.notes.insert(0, "; ".join([shape, *layout.about_shape]))
    return site


def read_grid(path: FilePath, options: DataOptions) -> Grid:
    table = read_table(open_file(path, options, options.sheet))
    return parse_grid(table, options.decimal)


def positions_named(axis: dict[int, str], wanted: Sequence[str]) -> list[int]:
    names = list(dict.fromkeys(axis.values()))
    found = {names[place] for place in locate(wanted, names) if place is not None}
    return [position for position, name in axis.items() if name in found]


def drop_samples(layout: Layout, options: DataOptions) -> None:
    # A name that a feature has is not also taken for a sample's, as Entrez ids and row numbers could be.
    if not options.drop:
        return
    places = locate(options.drop, list(layout.variables.values()))
    names = [name for name, place in zip(options.drop, places, strict=True) if place is None]
    layout.leave_out(layout.samples, positions := positions_named(layout.samples, names), "--drop")
    if layout.genes_in_rows:  # such a column is more often about the genes than a patient
        layout.size -= len(positions)


def unmatched_drops(layout: Layout, options: DataOptions) -> list[str]:
    table = layout.grid.table
    known = {loose(name) for name in (*layout.names, *table.header, *table.characteristics) if options.drop}
    return [name for name in options.drop if loose(name) not in known]


def _in_order(grid: Grid, labels: Labels, options: DataOptions) -> tuple[Layout, Labels]:
    """CLS labels belong to the samples by position, so they are paired before any is dropped."""
    size = len(labels.cells)
    genes_in_rows = orientation.has_genes_in_rows(grid, options, Expected())
    if genes_in_rows is None and (genes_in_rows := orientation.by_sample_count(grid, size)) is None:
        raise orientation.undecided(grid.table.source)
    layout = lay_out(grid, genes_in_rows, options, Expected())
    if len(layout.samples) != size:
        drop_samples(layout, options)
    if len(layout.samples) != size:
        raise InputError(
            f"{labels.origin} has {counted(size, 'label')}, but {layout.source} has "
            f"{counted(len(layout.samples), 'sample')}; give the CLS file that belongs to it"
        )
    cells = dict(zip(layout.samples, labels.cells, strict=True))
    drop_samples(layout, options)
    labels.cells = [cells[sample] for sample in layout.samples]
    return layout, labels
