"""The commands by which owners oversee the use of their data: `studies`, `approve` and `decline`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aby3async._cli.output import terminal
from aby3async._cli.remote import AsJson, ClientName, KeyFile, PeersFile, client_for
from aby3async._errors import InputError

if TYPE_CHECKING:
    from aby3async._service.client.client import Client

_StudyId = Annotated[str, typer.Argument(metavar="ID", help="As `studies` lists it.")]


def studies(
    study: Annotated[str | None, typer.Argument(metavar="ID", help="Show this one in full.")] = None,
    *,
    follow: Annotated[
        bool, typer.Option("--follow", help="Print a line for each study that comes to wait for you.")
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html", help="With ID: write a page to forward or print.", rich_help_panel="Results"
        ),
    ] = None,
    peers: PeersFile,
    name: ClientName,
    key: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """List the studies that you proposed or that use your data, or show one in full."""
    from aby3async._cli.output import study_text
    from aby3async._service.loop import run

    if follow and study is not None:
        raise InputError("--follow watches for new studies; leave out the id")
    if report and study is None:
        raise InputError("--report writes the page of one study; give its id")
    client = client_for(peers, name, key)
    if follow:
        run(_follow(client, as_json))
    elif study is not None:
        _show(client, study, report, as_json)
    elif as_json:
        terminal.say_json({"studies": list(map(study_text.as_document, run(client.studies())))})
    else:
        terminal.say(*study_text.list_lines(run(client.studies()), client))


def approve(study: _StudyId, peers: PeersFile, name: ClientName, key: KeyFile = None) -> None:
    """Let exactly this study use your data. Read it first, with `studies ID`."""
    from aby3async._service.loop import run

    run(client_for(peers, name, key).approve(study))
    terminal.say(f"Approved study {study}. The analyst can run it once every owner in it has.")


def decline(
    study: _StudyId,
    peers: PeersFile,
    name: ClientName,
    key: KeyFile = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Shown to the analyst.")] = None,
) -> None:
    """Refuse a study, or take your approval back."""
    from aby3async._service.loop import run

    run(client_for(peers, name, key).decline(study, reason))
    terminal.say(f"Declined study {study}. It gives nothing more, but the analyst keeps what it already has.")


def _show(client: "Client", id: str, report: Path | None, as_json: bool) -> None:
    from aby3async._cli.output import study_page, study_text
    from aby3async._cli.output.files import check_outputs
    from aby3async._service.loop import run

    check_outputs({"--report": report}, [client.key, *client.peers.files])
    study, everything = run(client.study(id))
    if report:
        study_page.write_study_page(report, study, everything, client)
    if as_json:
        terminal.say_json({"studies": [study_text.full_document(study, everything, client.name)]})
    else:
        terminal.say(*study_page.full_lines(study, everything, client))


async def _follow(client: "Client", as_json: bool) -> None:
    from aby3async._cli.output import study_text
    from aby3async._service.client.watching import coming_to_wait

    terminal.note(f"Watching for studies that wait for {client.name}. Ctrl-C stops.")
    async for study in coming_to_wait(client, study_text.note_outage):
        if as_json:
            terminal.say_json(study_text.as_document(study))
        else:
            terminal.say(study_text.arrival_line(study, client))
