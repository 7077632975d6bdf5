"""A table of terms in the report: the forest plot, and the figures behind it.

Only the intervals are SVG, so that names wrap on a narrow screen.
"""

import math
from collections.abc import Sequence

from aby3async._analyses.presentation.terms_table import (
    Term,
    TermsTable,
    gene_symbols,
    interval_text,
    ratio_text,
)
from aby3async._data.terms import INTERCEPT, Design
from aby3async._display.axes import Strip
from aby3async._display.markup import Markup, aside, name_tag, tag

FOREST_STYLE = """
.forest tr > :first-child { width: 27%; }
.forest tr > :last-child { width: 29%; white-space: normal; }
.forest thead th, .figures thead th { white-space: normal; }
.forest .interval { stroke: var(--side); stroke-width: 2; }
.forest .cut { stroke-dasharray: 4 3; }
.forest circle { fill: var(--side); }
.forest td span, .symbol { color: var(--quiet); }
.forest td span { white-space: nowrap; }
.scrolling { overflow-x: auto; }
.figures { width: 100%; border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums; }
.figures th, .figures td { padding: .15rem .4rem; font-weight: normal; text-align: right; }
.figures th { overflow-wrap: normal; }
.figures td { white-space: nowrap; }
.figures tr > :first-child { text-align: left; }
.figures tbody tr:nth-child(odd) { background: var(--card); }
"""

_MOST_FEATURES = 25
_AXIS_ENDS = (
    *(1 + step * 10.0**power for power in range(-9, 0) for step in (1, 2, 5)),
    2,
    5,
    10,
    20,
    50,
    100,
)
_REACH = 46  # leaves room for a circle at the end of the axis


def term_sections(table: TermsTable, design: Design) -> dict[str, list[Markup]]:
    terms = table.leading(_MOST_FEATURES)
    plotted = [term for term in terms if term.name != INTERCEPT]
    references = [f"{each.name}={each.reference}" for each in design.covariates if each.levels]
    notes = [
        f"Each {table.ratio.lower()} is for one unit of its term, with the other terms held fixed.",
        f"A level is compared with its reference: {', '.join(references)}." if references else "",
        "Lines are 95% Wald intervals, dashed if they leave the axis." if table.inferential else "",
        table.selection(_MOST_FEATURES),
    ]
    explanation = aside(" ".join(filter(None, notes)))
    plot = [forest_plot(plotted, table.ratio)] if plotted else []
    return {f"{table.ratio}s": [explanation, *plot], "Coefficients": [_figures(table, terms)]}


def forest_plot(terms: Sequence[Term], ratio: str) -> Markup:
    widest = max(abs(bound) for term in terms for bound in term.bounds)
    extent = math.log(next((end for end in _AXIS_ENDS if math.log(end) >= widest), _AXIS_ENDS[-1]))
    strip, rows = Strip(extent, _REACH), []
    for term, name in zip(terms, _names(terms), strict=True):
        interval = (" ", tag("span", f"({interval_text(term)})")) if term.se else ()
        rows.append(tag("tr", name, _mark(term, strip), tag("td", ratio_text(term), *interval)))
    last = f"{ratio} (95% interval)" if terms[0].se else ratio
    heading = tag("tr", tag("th", "Term"), tag("th"), tag("th", last))
    axis = tag("tr", tag("td"), _ruler(strip), tag("td"))
    parts = tag("thead", heading), tag("tbody", *rows), tag("tfoot", axis)
    return tag("figure", tag("table", *parts, class_="plot forest"))


def _figures(table: TermsTable, terms: Sequence[Term]) -> Markup:
    header, *cells = table.cells(terms)
    rows = [
        tag("tr", name, *(tag("td", cell) for cell in row))
        for name, row in zip(_names(terms), cells, strict=True)
    ]
    heading = tag("tr", *(tag("th", text) for text in ("Term", *header)))
    return tag(
        "div", tag("table", tag("thead", heading), tag("tbody", *rows), class_="figures"), class_="scrolling"
    )


def _names(terms: Sequence[Term]) -> list[Markup]:
    names = [term.name for term in terms]
    return [
        tag("th", name_tag(name), *((" ", tag("i", symbol, class_="symbol")) if symbol else ()), scope="row")
        for name, symbol in zip(names, gene_symbols(names), strict=True)
    ]


def _mark(term: Term, strip: Strip) -> Markup:
    low, high = term.bounds
    cut = " cut" if max(-low, high) > strip.extent else ""
    return strip.cell(
        tag("line", x1=strip.place(low), x2=strip.place(high), y1="50%", y2="50%", class_=f"interval{cut}"),
        tag("circle", cx=strip.place(term.coef), cy="50%", r="4"),
        class_="negative" if term.coef < 0 else "positive",
    )


def _ruler(strip: Strip) -> Markup:
    digits = max(2, 1 - math.floor(math.log10(strip.extent)))
    return strip.ruler(lambda coef: f"{math.exp(coef):.{digits}f}".rstrip("0").rstrip("."))
