"""Bytes as lines of text: encodings, and the limits on lines."""

import codecs
import functools
import io
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from aby3async._errors import InputError

MAX_LINES = 5_000_000
MAX_LINE_LENGTH = 50_000_000

BLANK = ' \t\xa0",;'  # a line of these alone is an empty row

_MANY_LINES = 100_000
_OFTEN = 10
_MOST_REPEATED_LINES = 1_000_000
_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(repr=False)
class Text:
    """The lines of a file, without their ends.

    A workbook's rows come as tab-separated lines. `numbers[line, column]` then holds each cell that is
    typed as a number, and NaN elsewhere. The text of such a cell serves only as a name or a label.
    """

    source: str
    lines: list[str]
    notes: list[str] = field(default_factory=list)
    from_workbook: bool = False
    numbers: NDArray[np.float64] | None = None
    ends_within_a_line: bool = False  # as a file that was cut off nearly always does

    def between(self, start: int, end: int) -> "Text":
        """Blanks what is above `start`, so that line numbers stay true."""
        return replace(self, lines=[""] * start + self.lines[start:end])


def decode(source: str, content: bytes, asked: str | None) -> Text:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    known = marked or asked or _unmarked_utf16(content)
    encodings = [known] if known else ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = _text(source, content, encoding)
        except UnicodeError:
            continue
        if encoding != encodings[0]:
            text.notes.append("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
        return text
    raise InputError(
        f"{source} is not {' or '.join(encodings)} text; save it as UTF-8, or give its --encoding"
    )


def _unmarked_utf16(content: bytes) -> str | None:
    """Tables are mostly ASCII, where every other byte of UTF-16 is zero."""
    even, odd = content[0:1024:2], content[1:1024:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _text(source: str, content: bytes, encoding: str) -> Text:
    lines: list[str] = []
    repeats, line = 0, "\n"
    stream = io.TextIOWrapper(io.BytesIO(content), encoding)
    for line in iter(functools.partial(stream.readline, MAX_LINE_LENGTH + 1), ""):
        if "\0" in line:
            raise InputError(f"{source} is not text (line {len(lines) + 1}); save it as CSV, TSV or xlsx")
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"{source}, line {len(lines) + 1} is over the limit of {MAX_LINE_LENGTH:,} characters; "
                "keep fewer columns"
            )
        if len(lines) == MAX_LINES:
            raise InputError(
                f"{source} is over the limit of {MAX_LINES:,} lines; split it into several files"
            )
        lines.append(line.rstrip("\n\x1a").lstrip("\ufeff"))  # DOS end-of-file; marks of joined files
        if len(lines) % _MANY_LINES == 0:
            repeats += _mere_repeats(lines[-_MANY_LINES:])
            if repeats >= _MOST_REPEATED_LINES:
                raise InputError(
                    f"{source} has over {_MOST_REPEATED_LINES:,} lines that nearly all repeat one another; "
                    "remove the repeats, or give each row an id of its own"
                )
    return Text(source, lines, ends_within_a_line=not line.endswith("\n") and bool(lines[-1].strip()))


def _mere_repeats(lines: list[str]) -> int:
    """Such rows compress to almost nothing, and millions would take gigabytes to lay out."""
    return sum(times for line, times in Counter(lines).items() if times > _OFTEN and line.strip(BLANK))
