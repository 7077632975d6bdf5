"""What `--covariates all` stands for: every column that is not an id or a date."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from aby3async._data.covariates import holds_dates, is_unread_number
from aby3async._data.names import listed, locate
from aby3async._data.odd_numbers import are_dates_in_digits
from aby3async._data.options import ALL_FEATURES, DataOptions
from aby3async._data.signatures.features import select_features
from aby3async._data.tables import vocabulary
from aby3async._data.tables.id_columns import MOSTLY
from aby3async._data.variables import Variable, Variables
from aby3async._errors import InputError

IDS, DATES = "ids, not covariates", "dates, not covariates"
FREE_TEXT = "names or free text, whose levels would be public (--categorical takes such a column)"

_FEW_PATIENTS = 3
_MOST_WORDS = 3  # of a rare level


def every_column(
    variables: Variables, options: DataOptions, features: str | Sequence[str] | None
) -> list[str]:
    """The outcome's columns are among them. `features` are those that `--features` names."""
    layout, kept, reasons = variables.layout, list[str](), dict[str, list[str]]()
    candidates = list(dict.fromkeys(_headings(variables, options, features)))
    dropped = locate(options.drop, candidates)
    key = variables.declared.schema.primary_key if variables.declared.schema else ()
    for place, name in enumerate(candidates):
        if place in dropped or (variable := variables.look_at(name)) is None:
            continue
        asked_for = options.takes_as_category(name)
        if reason := None if asked_for else why_no_covariate(variable, list(layout.samples), key):
            reasons.setdefault(reason, []).append(name)
        else:
            kept.append(name)
    layout.notes += [f"left out {listed(names)}: {reason}" for reason, names in reasons.items()]
    if not kept:
        raise InputError(
            f"{layout.source} has no column for --covariates all; name a file of them with --labels"
        )
    return kept


def _headings(variables: Variables, options: DataOptions, features: str | Sequence[str] | None) -> list[str]:
    """Genes in rows and genotypes are never covariates."""
    layout, joined, table = variables.layout, variables.joined, variables.layout.grid.table
    own = [] if layout.genes_in_rows or table.alleles else list(layout.variables.values())
    if features is not None:
        chosen = set(select_features(own, features).columns) if own else set()
        own = [name for place, name in enumerate(own) if place not in chosen]
    elif options.features == ALL_FEATURES and own:
        if joined is None:
            raise InputError(
                "--covariates all leaves no column for the features; name one of the two, or give the "
                "covariates in a second file with --labels"
            )
        own = []
    beside = []
    if joined is not None and joined.has_header:
        beside = [
            joined.table.header[each] for each in joined.grid.used_columns() if each != joined.id_column
        ]
    return [name for name in (*own, *table.characteristics, *beside) if name]


def why_no_covariate(variable: Variable, samples: Sequence[int], key: Sequence[str] = ()) -> str | None:
    """`key` is the schema's primary key."""
    declared = variable.declared
    if declared and declared.levels:
        return None
    if vocabulary.names_an_id(variable.name) or (declared and [declared.name] == list(key)):
        return IDS
    if declared and declared.type not in ("any", "string"):
        return {"date": DATES, "other": "neither numbers nor categories"}.get(declared.type)
    present = [sample for sample in samples if not variable.is_gap(sample)]
    numbers = np.array([variable.numbers[sample] for sample in present], np.float64)
    if (
        vocabulary.names_a_date(variable.name)
        or holds_dates(variable, present)
        or are_dates_in_digits(numbers)
    ):
        return DATES
    with_text = [sample for sample in present if variable.numbers[sample] is None]
    if not with_text or is_unread_number(variable, with_text[0]):  # which reading it will explain
        return None
    texts = [variable.cells[sample] for sample in with_text]
    return (
        FREE_TEXT if vocabulary.names_free_text(variable.name) or _is_free_text(texts, len(present)) else None
    )


def _is_free_text(texts: Sequence[str], cells: int) -> bool:
    counts = Counter(texts)
    rare = [text for text, count in counts.items() if count < _FEW_PATIENTS]
    scattered = len(counts) > max(MOSTLY * cells, 2) or 2 * len(rare) > max(len(counts), 4)
    return scattered or any(len(text.split()) > _MOST_WORDS for text in rare)
