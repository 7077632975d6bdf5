"""One HTML file that needs nothing else, and can load nothing."""

import datetime
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path

from aby3async._data.output import write_whole
from aby3async._display.markup import Markup, tag
from aby3async._version import package_version

_HEAD = """<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">"""


def write_page(
    path: Path,
    title: str,
    top: Sequence[Markup],
    sections: Mapping[str, Sequence[Markup]],
    origin: str,
    style: str = "",
) -> None:
    """`origin` begins the footer."""
    css = Markup(files(__package__).joinpath("report.css").read_text("utf-8") + style)
    main = tag(
        "main", *top, *(tag("section", tag("h2", name), *content) for name, content in sections.items())
    )
    footer = tag("footer", f"{origin}, {datetime.date.today()}, aby3async {package_version()}")
    head = tag("head", Markup(_HEAD), tag("title", title), tag("style", css))
    page = tag("html", head, tag("body", main, footer), lang="en")
    write_whole(path, f"<!DOCTYPE html>\n{page.source}\n".encode(), "the report")
