"""What `share` and `terms` tell an owner."""

from aby3async._analyses.contract import unpack_alleles
from aby3async._data.names import counted, quoted
from aby3async._data.site import ColumnSummary, Site
from aby3async._display.text import columns, size
from aby3async._service.wire.table import TableHeader
from aby3async._service.wire.terms import Terms, has_come

_SHOWN_LEVELS = 20


def shared_lines(dataset: str, site: Site, uploaded: int, terms: Terms, owner: str) -> list[str]:
    widths = [counted(len(site.covariates), "covariate")] if site.covariates else []
    widths += [counted(len(site.features), "feature")] if site.features else []
    shape = f"{counted(len(site.samples), 'sample')} × {' and '.join(widths)}"
    receipt = f"Shared {shape} as {owner}'s part of {dataset} ({size(uploaded)} uploaded)."
    return [receipt, *terms_lines(terms, owner)]


def terms_lines(terms: Terms, owner: str | None) -> list[str]:
    if terms.clients and has_come(terms.expires):
        return [f"Your consent ended on {terms.expires}, so nobody else may use it."]
    lines = [f"Allowed to train on it: {', '.join([owner or 'you', *terms.allow])}."]
    if terms.allow:
        lines.append(
            f"--allow trusts {', '.join(terms.allow)} with the rows themselves: from a series of ordinary "
            "jobs, every value and label can be worked out. With --review, only what you approve would run."
        )
    if terms.review:
        lines.append(
            f"May propose studies: {', '.join(terms.review)}. Each runs only once you have approved it; "
            "`studies` lists them."
        )
    if terms.expires:
        lines.append(f"Your consent ends as {terms.expires} begins, in UTC.")
    elif terms.clients:
        lines.append("Your consent has no end date; --expires sets one.")
    return lines


def as_read_lines(site: Site) -> list[str]:
    if not site.as_read:
        return []
    rows = [
        [
            each.name or "(labels)",
            "number" if each.levels is None else "category",
            f"{each.gaps:,}",
            _values(each),
        ]
        for each in site.as_read
    ]
    return [
        "For you alone, the named columns as they were read. The counts and ranges stay on this machine:",
        *columns([["Column", "Type", "Gaps", "Range or levels"], *rows], right=[2]),
        "",
    ]


def _values(column: ColumnSummary) -> str:
    if column.extremes:
        return " to ".join(f"{number:.10g}" for number in column.extremes)
    levels = [f"{level} ({count:,})" for level, count in (column.levels or {}).items()]
    more = f" and {len(levels) - _SHOWN_LEVELS:,} more" if len(levels) > _SHOWN_LEVELS else ""
    return ", ".join(levels[:_SHOWN_LEVELS]) + more or "no values"


def dry_run_lines(dataset: str, table: TableHeader, terms: Terms, owner: str | None) -> list[str]:
    """All that a `Share` holds."""
    classes = [
        f"  Classes: {quoted(negative)} is negative and {quoted(positive)} is positive"
        for negative, positive in filter(None, [table.classes])
    ]
    lines = [
        "This is a dry run, and nothing was sent. The three parties would learn the time of the upload, "
        "your terms, and the following, which the clients that you admit can learn too:",
        f"  Dataset: {dataset}",
        f"  Owner: {owner or 'your name in peers.toml'}",
        f"  Samples: {table.samples:,}",
        *([f"  Outcome: {table.outcome}"] if table.outcome else []),
        *classes,
        *([f"  Time and event: {' and '.join(table.survival)}"] if table.survival else []),
        *([f"  The event's value: {quoted(table.event_value)}"] if table.event_value else []),
        *([f"  The value for censoring: {quoted(table.censored_value)}"] if table.censored_value else []),
        *([f"  The schema's digest: {table.schema}"] if table.schema else []),
        *([f"  Columns that may have gaps: {', '.join(table.gaps)}"] if table.gaps else []),
        f"  Transformation: {'log2(x + 1)' if table.log2 else 'none'}",
    ]
    for covariate in table.covariates:
        kind = (
            f"with the levels {', '.join(covariate.levels)}" if covariate.levels is not None else "a number"
        )
        reference = f"; the reference is {covariate.reference}" if covariate.reference else ""
        lines.append(f"  Covariate: {covariate.name}, {kind}{reference}")
    lines += [f"  Declared levels of {name}: {', '.join(order)}" for name, order in table.orders.items()]
    names = list(table.features)
    for place, pair in enumerate(map(unpack_alleles, table.alleles)):
        names[place] += f" ({pair})" if pair else ""
    if names:
        lines.append(f"  {counted(len(names), 'feature')}: {', '.join(names)}")
    if any(covariate.levels for covariate in table.covariates):
        lines.append(
            "A level that is listed for a covariate shows that at least one of your patients has it."
        )
    if table.loci:
        lines.append("They would also learn each variant's chromosome and position.")
    if table.alleles:
        lines.append("The counted allele comes first. PLINK 1 counts the rarer one, which this then shows.")
    return [
        *lines,
        "Values, labels, times, gaps and each column's mean and spread would leave only as shares, with the "
        "rows in a secret order. Sample ids and the file's name would stay here. With each result, the "
        "analyst would learn how many patients were left out, and which of its columns had gaps filled.",
        *terms_lines(terms, owner),
    ]
