"""A document that reads the same in a terminal and on a page. All its content is text."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from aby3async._display.markup import Markup, tag
from aby3async._display.text import columns, plain

_WIDTH = 100


class Items(NamedTuple):
    texts: Sequence[str]
    alarming: bool = False


class Rows(NamedTuple):
    cells: Sequence[Sequence[str]]


class Quotation(NamedTuple):
    """Somebody's own words. Every line is marked, so they cannot pass for ours."""

    text: str


class Command(NamedTuple):
    line: str


Block = str | Items | Rows | Quotation | Command
Outline = Mapping[str, Sequence[Block]]
"""By heading."""


def outline_lines(outline: Outline) -> list[str]:
    return [line for title, blocks in outline.items() for line in ("", f"{title}:", *block_lines(*blocks))]


def block_lines(*blocks: Block) -> list[str]:
    return [line for block in blocks for line in _lines(block)]


def outline_markup(outline: Outline) -> dict[str, list[Markup]]:
    return {title: list(map(_markup, blocks)) for title, blocks in outline.items()}


def _lines(block: Block) -> list[str]:
    match block:
        case Items():
            return [line for text in block.texts for line in _wrapped(text, "  - ", "    ")]
        case Rows():
            return columns(block.cells)
        case Quotation():
            return [line for text in block.text.splitlines() for line in _wrapped(text, "  > ", "  > ")]
        case Command():
            return [f"    {block.line}"]
        case _:
            return _wrapped(block, "  ", "  ")


def _wrapped(text: str, first: str, rest: str) -> list[str]:
    return textwrap.wrap(
        plain(text), _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _markup(block: Block) -> Markup:
    match block:
        case Items():
            return tag(
                "ul",
                *(tag("li", text) for text in block.texts),
                class_="alarms" if block.alarming else "items",
            )
        case Rows():
            return tag(
                "table",
                *(tag("tr", *(tag("td", tag("bdi", cell)) for cell in row)) for row in block.cells),
                class_="rows",
            )
        case Quotation():
            return tag(
                "blockquote",
                *(tag("p", text, dir="auto") for text in block.text.splitlines() if text.strip()),
            )
        case Command():
            return tag("pre", tag("code", block.line))
        case _:
            return tag("p", block)
