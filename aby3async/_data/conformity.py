"""Whether a file to train on is what its schema describes, in the columns that no option names too."""

from collections.abc import Sequence

from aby3async._data.names import joined, listed, locate, quoted
from aby3async._data.schema.fields import Schema
from aby3async._data.site import Site
from aby3async._data.tables.vocabulary import names_a_saved_index
from aby3async._data.variables import Variable, Variables
from aby3async._errors import InputError


def check_against_schema(variables: Variables, dropped: Sequence[str]) -> None:
    """A table's own numbers are left to `read_features_as_declared`, which is quicker."""
    if (schema := variables.declared.schema) is None:
        return
    described, layout = variables.declared.described, variables.layout
    _check_headings(schema, variables, dropped)
    own, keyed = set(layout.variables.values()), {name for key in schema.unique for name in key}
    unwanted = _among(dropped, list(described))
    read = {
        field.name: variables.look_at(heading) or variables.ids(heading)
        for heading, field in described.items()
        if heading not in unwanted and (field.name in keyed or not (field.is_numeric and heading in own))
    }
    for key in schema.unique:
        if len(columns := [variable for name in key if (variable := read.get(name))]) == len(key):
            _check_unique(columns, list(layout.samples))


def record_schema(site: Site, variables: Variables) -> None:
    if schema := variables.declared.schema:
        site.schema = schema.digest
        site.bounded = {name for name, field in variables.declared.described.items() if field.is_bounded}


def note_undescribed(variables: Variables, headings: Sequence[str]) -> None:
    declared = variables.declared
    guessed = [name for name in dict.fromkeys(headings) if name and name not in declared.described]
    if declared.schema and guessed:
        variables.layout.notes.append(
            f"warning: the schema does not describe {listed(guessed)}, so that was read by guessing and "
            "not checked; add it to the schema"
        )


def _check_headings(schema: Schema, variables: Variables, dropped: Sequence[str]) -> None:
    described, source = variables.declared.described, variables.layout.source
    found = {field.name for field in described.values()}
    absent = [name for name in schema.fields if name not in found]
    if not found or (absent and schema.needs_every_field):
        raise InputError(
            f"{source} lacks {listed(absent)} of {schema.source}; name its columns as the schema does"
        )
    if not schema.admits_other_columns:
        others = [name for name in variables.headings if not (name in described or names_a_saved_index(name))]
        if others := [name for name in others if name not in _among(dropped, others)]:
            raise InputError(
                f"{source} has {listed(others)}, which the 'fieldsMatch' of {schema.source} does not "
                "admit; add that to the schema, or leave it out with --drop"
            )


def _check_unique(columns: Sequence[Variable], samples: Sequence[int]) -> None:
    first: dict[tuple[float | str | None, ...], int] = {}
    for sample in samples:
        if any(column.is_gap(sample) for column in columns):
            continue
        values = tuple(
            each.numbers[sample] if each.has_number(sample) else each.cells[sample] for each in columns
        )
        if (earlier := first.setdefault(values, sample)) != sample:
            raise InputError(
                f"{columns[0].cell_place(sample)}: {joined([quoted(each.name) for each in columns])} must be "
                f"unique by the schema, but is the same as in {columns[0].cell_place(earlier)}; keep one row"
            )


def _among(wanted: Sequence[str], names: Sequence[str]) -> set[str]:
    return {names[place] for place in locate(wanted, names) if place is not None}
