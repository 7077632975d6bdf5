"""What an analysis command does while its study lacks approvals: it says so, and exits or waits."""

from collections.abc import Callable
from typing import TypeVar

import typer

from aby3async._cli.output import terminal
from aby3async._cli.output.study_text import note_outage, waiting_lines
from aby3async._service.client.client import Client, WaitingError
from aby3async._service.client.watching import answers
from aby3async._service.loop import run
from aby3async._service.wire.messages import Waiting

T = TypeVar("T")

_WAITING_STATUS = 3


def once_approved(attempt: Callable[[], T], client: Client, *, wait: bool, as_json: bool) -> T:
    while True:
        try:
            return attempt()
        except WaitingError as error:
            waiting = error.waiting
        for line in waiting.notes:
            terminal.note(line)
        if waiting.declined_by or not wait:
            _say(waiting, client, as_json)
            raise typer.Exit(_WAITING_STATUS)
        for line in (
            *waiting_lines(waiting, client),
            "Waiting. Ctrl-C stops this, and leaves the study proposed.",
        ):
            terminal.note(line)
        run(answers(client, waiting.study, note_outage))


def _say(waiting: Waiting, client: Client, as_json: bool) -> None:
    if as_json:
        refusals = {"declined_by": waiting.declined_by, "reasons": waiting.reasons}
        given = {name: value for name, value in refusals.items() if value}
        terminal.say_json({"study": waiting.study, "waiting_for": waiting.waiting_for, **given})
    else:
        hint = "" if waiting.declined_by else " With --wait, it waits for that."
        terminal.say(
            *waiting_lines(waiting, client), f"Once all have approved, run this same command again.{hint}"
        )
