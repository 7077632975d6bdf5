"""The files that a command writes. Their paths are checked first, so that a slip costs no training."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from aby3async._data.formats.companions import companions
from aby3async._data.output import rehearse_write, write_whole
from aby3async._data.predictions import as_text
from aby3async._errors import InputError


def check_outputs(outputs: Mapping[str, Path | None], inputs: Sequence[Path | str | None]) -> None:
    """`outputs` are by flag. No output may replace one of the `inputs`, or another output."""
    given = [str(path) for path in inputs if path is not None]
    protected = {
        _identity(path) for path in (*given, *(other for path in given for other in companions(path)))
    }
    taken: dict[object, str] = {}
    for flag, path in outputs.items():
        if path is None:
            continue
        target = _identity(path)
        if target in protected:
            raise InputError(
                f"{flag} {path} would overwrite an input, key or certificate; choose another name"
            )
        if target in taken:
            raise InputError(f"{taken[target]} and {flag} both name {path}; give each a file of its own")
        taken[target] = flag
        if os.path.isdir(os.path.realpath(path)):
            raise InputError(f"{flag} {path} is a folder; give the name of a file")
        try:
            rehearse_write(path)
        except OSError as error:
            raise InputError(f"cannot write {flag} {path}: {error.strerror}; choose another path") from None


def _identity(path: Path | str) -> object:
    """The same under any spelling: links, mounts, and letter case where the file system ignores it."""
    target = os.path.realpath(path)
    try:
        status = os.stat(target)
    except OSError:
        return os.path.normcase(target)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(target)


def write_table(path: Path, rows: Iterable[Sequence[str | float | None]]) -> None:
    content = io.StringIO()
    cells = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(content, lineterminator="\n").writerows(cells)
    write_whole(path, content.getvalue().encode(), "the table")
