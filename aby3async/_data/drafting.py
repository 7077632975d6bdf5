"""A first schema for a file. It is passed around, so it holds no measured value, id or free text."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from aby3async._data import every_column
from aby3async._data.arrange import arrange, positions_named, unmatched_drops
from aby3async._data.covariates import holds_bands, is_unread_number, level_names, most_levels
from aby3async._data.formats.source import FilePath
from aby3async._data.levels import in_order
from aby3async._data.names import joined, listed, locate, quoted, rejoined, repeated
from aby3async._data.odd_numbers import gap_codes
from aby3async._data.options import DataOptions
from aby3async._data.schema.fields import TRUTH_LEVELS, spelt_number
from aby3async._data.site import FEW_FEATURES
from aby3async._data.tables import vocabulary
from aby3async._data.tables.cells import may_be_an_answer
from aby3async._data.tables.layout import Layout
from aby3async._data.variables import Variable, Variables
from aby3async._errors import InputError

Document = dict[str, Any]

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def draft(path: FilePath, options: DataOptions) -> tuple[Document, list[str]]:
    """The schema, and notes for whoever edits it."""
    variables = arrange(path, options, ()).variables
    layout, table = variables.layout, variables.layout.grid.table
    if strays := unmatched_drops(layout, options):
        raise InputError(f"{layout.source} has no column {listed(strays)}; correct --drop")
    asked = rejoined(options.categorical, variables.headings)
    if strays := [name for name in asked if locate([name], variables.headings) == [None]]:
        raise InputError(f"{layout.source} has no column {listed(strays)}; correct --categorical")
    dropped = set(positions_named(layout.variables, options.drop))
    own = {} if layout.genes_in_rows else layout.variables
    own = {
        place: name
        for place, name in own.items()
        if name and place not in dropped and name not in table.alleles
    }
    names = [
        *own.values(),
        *(name for name in table.characteristics if locate([name], options.drop) == [None]),
    ]
    if not names:
        raise InputError(
            f"{layout.source} has genes in rows or genotypes, which need no schema; give the file of labels"
        )
    if twice := repeated(names):
        raise InputError(f"{layout.source} has more than one {listed(twice)}; rename one")
    words = set(options.na)
    genes = _measurements(layout, own, asked, words) if len(own) > FEW_FEATURES else set()
    fields = [
        {"name": name, "type": "number"} if name in genes else _field(variables, name, options, words)
        for name in names
    ]
    schema: Document = {"fields": fields, "missingValues": sorted(words | {""})}
    if layout.id_column is not None and (heading := table.header[layout.id_column]):
        fields.insert(0, {"name": heading, "type": "string"})
        ids = table.column(layout.id_column)
        if not repeated(ids) and not {"", *words} & set(ids):
            schema["primaryKey"] = [heading]
    return schema, layout.notes


def as_json(schema: Document) -> list[str]:
    """With a line for each field, which is the easiest to edit."""
    fields = ",\n".join(f"    {json.dumps(field)}" for field in schema["fields"])
    others = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in schema.items() if key != "fields"]
    return ("{\n" + ",\n".join([f'  "fields": [\n{fields}\n  ]', *others]) + "\n}").split("\n")


def _measurements(layout: Layout, own: dict[int, str], asked: list[str], words: set[str]) -> set[str]:
    """The plain numbers of a wide table, which would take too long a column at a time. Adds their gaps."""
    named, has_text = set(positions_named(own, asked)), layout.grid.text_columns
    plain = [
        place
        for place, name in own.items()
        if not (
            has_text[place] or place in named or vocabulary.names_an_id(name) or vocabulary.names_a_date(name)
        )
    ]
    words.update(cell for _, _, cell in layout.cells_at(np.isnan(layout.values[:, plain]), plain))
    return {own[place] for place in plain}


def _field(variables: Variables, name: str, options: DataOptions, words: set[str]) -> Document:
    """Adds the spellings of its gaps to `words`."""
    layout, variable = variables.layout, variables.look_at(name)
    assert variable is not None
    samples, asked = list(layout.samples), options.takes_as_category(name)
    reason = None if asked else every_column.why_no_covariate(variable, samples)
    present = [sample for sample in samples if not variable.is_gap(sample)]
    texts = [sample for sample in present if variable.numbers[sample] is None]
    numbers = sum(map(variable.has_number, present)) + sum(is_unread_number(variable, each) for each in texts)
    asked = asked or holds_bands(variable, present)
    is_number = not asked and not variable.levels and 2 * numbers >= len(present) > 0
    has_levels = not is_number and reason is None and bool(present or variable.levels)
    gaps = {variable.cells[each] for each in set(variable.gaps(layout, not is_number)) - set(texts)}
    answers = tuple(word for word in gaps if may_be_an_answer(word))
    # What may be a level of another column is a gap of this one alone.
    own_gaps = {word for word in gaps if word in answers or word.casefold() in ("none", "-")}
    words.update(gaps - own_gaps)
    if has_levels and (found := _category(layout, variable, answers, numbers if not asked else 0)):
        return {"name": name, **found}
    more = {"missingValues": sorted({"", *gaps, *options.na})} if own_gaps else {}
    if reason == every_column.DATES:
        iso = all(_ISO_DATE.fullmatch(variable.cells[sample]) for sample in present)
        return {"name": name, "type": "date", **({} if iso else {"format": "any"}), **more}
    if is_number and reason != every_column.IDS:
        return {"name": name, "type": _number_type(layout, variable, bool(texts)), **more}
    if not present:
        layout.notes.append(f"{quoted(name)} has no values here, so give it a type")
    return {"name": name, "type": "string" if present else "any", **more}


def _category(layout: Layout, variable: Variable, answers: tuple[str, ...], numbers: int) -> Document | None:
    """None if its values may be measurements or ids. The `answers` are levels, until somebody says not."""
    held = level_names(layout, replace(variable, levels=(*variable.levels, *answers)))
    declared = variable.levels if len(variable.levels) <= most_levels(len(held)) else ()
    levels = in_order([*held.values(), *declared], [variable.levels])
    if len(levels) > most_levels(len(held)) or (numbers and not variable.levels):
        layout.notes.append(
            f"listed no levels of {quoted(variable.name)}, which has too many, or numbers among them"
        )
        return None
    if answers:
        layout.notes.append(
            f"listed {listed(sorted(answers))} as a level of {quoted(variable.name)}; if it is a gap, "
            "move it to missingValues"
        )
    cells = {
        level: sorted({variable.cells[each] for each in held if held[each] == level}) for level in levels
    }
    if set(levels) <= set(TRUTH_LEVELS):
        usual = {spell(level) for level in TRUTH_LEVELS for spell in (str.upper, str.lower, str.title)}
        if all(cell in usual for own in cells.values() for cell in own):
            return {"type": "boolean"}
    if all(re.fullmatch(r"0|-?[1-9]\d{0,14}", level) for level in levels):
        return {"type": "integer", "constraints": {"enum": list(map(int, levels))}}
    return {
        "type": "string",
        "constraints": {"enum": [cell for level in levels for cell in cells[level] or [level]]},
    }


def _number_type(layout: Layout, variable: Variable, has_text: bool) -> str:
    values = np.array([variable.numbers[sample] for sample in layout.samples], np.float64)
    if has_text:
        layout.notes.append(
            f"warning: {quoted(variable.name)} has text among its numbers, which this schema refuses; "
            "correct it, or give --na or --categorical"
        )
    if codes := gap_codes(values):
        layout.notes.append(
            f"warning: {joined(list(map(spelt_number, codes)))} in {quoted(variable.name)} looks like a code "
            "for a gap; if it is one, add it to that field's missingValues"
        )
    return "number" if has_text or (np.floor(values) < values).any() else "integer"
