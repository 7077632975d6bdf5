"""A table that its reader can sort. A report runs no script, so radio buttons choose among CSS orders."""

import math
from collections.abc import Sequence
from typing import Any

from aby3async._analyses.presentation.terms_table import gene_symbols
from aby3async._analyses.scan.associations import Association
from aby3async._display.markup import Markup, name_tag, tag

_COLUMNS = len(Association._fields)
_FIRST_ORDER = Association._fields.index("p")

SORTABLE_STYLE = """
.sortable { overflow-x: auto; font-size: .875rem; font-variant-numeric: tabular-nums; }
.sortable table, .sortable thead { display: block; min-width: 36rem; }
.sortable tbody { display: flex; flex-direction: column; }
.sortable tr { display: grid; grid-template-columns: 2.4fr .8fr repeat(4, 1.1fr); }
.sortable tr > * { position: relative; padding: .15rem .4rem; border-bottom: 1px solid var(--rule); }
.sortable th, .sortable td { font-weight: normal; text-align: right; }
.sortable tr > :first-child { text-align: left; }
.sortable label { cursor: pointer; }
.sortable th input { position: absolute; opacity: 0; }
.sortable th label:has(:checked) { color: var(--ink); font-weight: 600; }
.sortable th label:has(:checked)::after { content: " ▲"; }
.sortable th label:has(:focus-visible) { outline: 2px solid var(--negative); }
.sortable:has(#reversed:checked) tbody { flex-direction: column-reverse; }
.sortable:has(#reversed:checked) th label:has(:checked)::after { content: " ▼"; }
.sortable .symbol { color: var(--quiet); }
""" + "".join(
    f".sortable:has(#by{column}:checked) tbody tr {{ order: var(--by{column}); }}\n"
    for column in range(_COLUMNS)
)


def sortable_table(
    headings: Sequence[str],
    rows: Sequence[Association],
    cells: Sequence[Sequence[str]],
    alleles: Sequence[str],
) -> Markup:
    """`rows` come by rising p. `headings` and `cells` are those of the columns after the name."""
    keys: list[tuple[Any, ...]] = [row._replace(q=math.inf) if row.q is None else row for row in rows]
    orders = [sorted(range(len(rows)), key=lambda row: keys[row][column]) for column in range(_COLUMNS)]
    ranks = [{row: rank for rank, row in enumerate(order)} for order in orders]
    body = []
    for place, (row, symbol) in enumerate(
        zip(rows, gene_symbols([row.feature for row in rows]), strict=True)
    ):
        known_as = (" ", tag("i", symbol, class_="symbol")) if symbol else ()
        name = tag("th", name_tag(row.feature), *known_as, f" {alleles[place]}".rstrip(), scope="row")
        style = ";".join(f"--by{column}:{rank[place]}" for column, rank in enumerate(ranks))
        body.append(tag("tr", name, *(tag("td", cell) for cell in cells[place]), style=style))
    header = [
        tag("th", tag("label", _button(column), heading), scope="col")
        for column, heading in enumerate(["Feature", *headings])
    ]
    reverse = tag("label", Markup('<input type="checkbox" id="reversed">'), " Largest first")
    table = tag("table", tag("thead", tag("tr", *header)), tag("tbody", *body))
    return tag("div", tag("p", reverse), table, class_="sortable")


def _button(column: int) -> Markup:
    return Markup(f'<input type="radio" name="order" id="by{column}"{" checked" * (column == _FIRST_ORDER)}>')
