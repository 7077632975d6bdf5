"""What `--covariates all` stands for: every column that is not an id or a date."""

from collections import Counter
from collections.abc import Sequence

from aby3async._data.names import listed, locate, loose
from aby3async._data.options import ALL_FEATURES, DataOptions
from aby3async._data.signatures.features import select_features
from aby3async._data.tables import vocabulary
from aby3async._data.tables.id_columns import MOSTLY
from aby3async._data.variables import Variable, Variables
from aby3async._errors import InputError

_FEW_PATIENTS = 3
_MOST_WORDS = 3  # of a rare level


def every_column(
    variables: Variables, options: DataOptions, features: str | Sequence[str] | None
) -> list[str]:
    """The outcome's columns are among them. `features` are those that `--features` names."""
    layout, kept, reasons = variables.layout, list[str](), dict[str, list[str]]()
    candidates = list(dict.fromkeys(_headings(variables, options, features)))
    dropped = locate(options.drop, candidates)
    for place, name in enumerate(candidates):
        if place in dropped or (variable := variables.look_at(name)) is None:
            continue
        asked_for = locate([name], options.categorical) != [None]
        if reason := None if asked_for else _no_covariate(variable, list(layout.samples)):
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


def _no_covariate(variable: Variable, samples: Sequence[int]) -> str | None:
    present = [sample for sample in samples if not variable.is_gap(sample)]
    texts = [variable.cells[sample] for sample in present if variable.numbers[sample] is None]
    if vocabulary.names_an_id(variable.name) or loose(variable.name) in ("fid", "iid"):
        return "ids, not covariates"
    if vocabulary.names_a_date(variable.name) or 2 * sum(map(vocabulary.is_calendar_date, texts)) > len(
        present
    ):
        return "dates, not covariates"
    unreadable = any(map(variable.notation.complaint, texts[:1]))  # which reading it will explain
    if (
        texts
        and not unreadable
        and (vocabulary.names_free_text(variable.name) or _is_free_text(texts, len(present)))
    ):
        return "names or free text, whose levels would be public (--categorical takes such a column)"
    return None


def _is_free_text(texts: Sequence[str], cells: int) -> bool:
    counts = Counter(texts)
    rare = [text for text, count in counts.items() if count < _FEW_PATIENTS]
    scattered = len(counts) > max(MOSTLY * cells, 2) or 2 * len(rare) > max(len(counts), 4)
    return scattered or any(len(text.split()) > _MOST_WORDS for text in rare)
