"""Text for people. Names from files and from other machines are only ever text here."""

import contextlib
import json
import sys
from collections.abc import Iterable, Iterator
from typing import TextIO

from aby3async._data.site import Site
from aby3async._display.text import WARNING, plain
from aby3async._errors import InputError


@contextlib.contextmanager
def results() -> Iterator[TextIO]:
    """Standard output, which may be a file on a full disk."""
    try:
        yield sys.stdout
        sys.stdout.flush()
    except BrokenPipeError:  # a reader such as `head` has had enough, and typer exits quietly
        raise
    except OSError as error:
        with contextlib.suppress(OSError):
            sys.stdout.close()  # or Python tries the same write again at exit
        raise InputError(f"cannot write to standard output: {error.strerror}; send it elsewhere") from None


def say(*lines: str) -> None:
    with results() as stream:
        for line in lines:
            print(plain(line), file=stream)


def say_json(document: object) -> None:
    with results() as stream:
        print(json.dumps(document, default=vars), file=stream)


def note(line: str) -> None:
    print(plain(line), file=sys.stderr, flush=True)


def note_sites(sites: Iterable[Site]) -> None:
    """Warnings come last, where they are seen."""
    notes = [(site.source, line) for site in sites for line in site.notes]
    for source, line in sorted(notes, key=lambda pair: pair[1].startswith(WARNING)):
        note(f"{source}: {line}")
