"""Lines for a terminal."""

from collections.abc import Container, Iterable, Sequence

WARNING = "warning: "
"""It begins a note that a result must carry along."""


def plain(text: str) -> str:
    """With control characters escaped, so that nothing can drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def columns(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """Indented lines, with the cells of each column under one another. Those in `right` are flush right."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.rjust if place in right else str.ljust for place in range(len(widths))]
    padded = ([pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)] for row in cells)
    return ["  " + "  ".join(row).rstrip() for row in padded]


def size(count: int) -> str:
    return f"{count / 1e3:,.1f} kB" if count < 1e6 else f"{count / 1e6:,.1f} MB"


def warnings_among(notes: Iterable[str]) -> list[str]:
    return [note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)]
