"""The command `draft-schema`."""

import functools
from pathlib import Path
from typing import Annotated

import typer

from aby3async._cli.data_options import with_data_options
from aby3async._cli.output import terminal
from aby3async._data.drafting import as_json, draft
from aby3async._data.options import DataOptions

_OFFERED = ("categorical", "na", "drop", "id_column", "decimal", "encoding", "sheet")


@functools.partial(with_data_options, offered=_OFFERED)
def draft_schema(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="One site's table, with a patient a row.")],
    *,
    data: DataOptions,
) -> None:
    """Print a Table Schema of a file's columns, for the consortium to edit and give to --schema.

    It holds names, types and levels, and no measured value. Add each number's minimum and maximum, and the
    levels that only other sites have.
    """
    schema, notes = draft(file, data)
    for line in notes:
        terminal.note(f"{file}: {line}")
    terminal.say(*as_json(schema))
