"""The commands by which an owner gives, limits and takes back its data: `share`, `terms` and `withdraw`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aby3async._cli.data_options import NegativeFile, PositiveFile, read_sites, with_data_options
from aby3async._cli.output import terminal
from aby3async._cli.remote import ClientName, KeyFile, PeersFile, client_for
from aby3async._data.options import DataOptions
from aby3async._errors import InputError

if TYPE_CHECKING:
    from aby3async._service.wire.terms import Terms


def _term(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Terms")


_Review = Annotated[list[str] | None, _term("NAME", "A client that may run what you approve. Repeatable.")]
_Allow = Annotated[
    list[str] | None,
    _term("NAME", "A client that may run anything, and so can work out your rows. Repeatable."),
]
_Expires = Annotated[str | None, _term("YYYY-MM-DD", "Your consent ends as that day begins, in UTC.")]


@with_data_options
def share(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="This owner's samples.")] = None,
    *,
    dataset: Annotated[str, typer.Option(metavar="NAME", help="The dataset that they become a part of.")],
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run", help="Send nothing. Show the columns as read, and all that would be public."
        ),
    ] = False,
    review: _Review = None,
    allow: _Allow = None,
    expires: _Expires = None,
    peers: PeersFile = None,
    name: ClientName = None,
    key: KeyFile = None,
    positive_file: PositiveFile = None,
    negative_file: NegativeFile = None,
    data: DataOptions,
) -> None:
    """Split a file into shares here, and add or replace your part of a dataset.

    With --covariates it needs no outcome, and keeps the gaps of those columns, in secret. The analyst then
    chooses the outcome for each study, which uses the patients that have its columns.
    """
    from aby3async._cli.output import sharing
    from aby3async._cli.output.progress import showing_progress
    from aby3async._service.client.rows import table_of
    from aby3async._service.loop import run
    from aby3async._service.wire.messages import check_name
    from aby3async._service.wire.terms import has_come

    if (file is None) == (positive_file is None and negative_file is None):
        raise InputError("give one FILE, or else --positive-file and --negative-file")
    check_name(dataset, "dataset")
    wanted = _terms(name, allow, review, expires)
    if has_come(expires):
        raise InputError(
            f"--expires {expires} has already come, so nobody could use the part; give a later day"
        )
    client = None if dry_run else client_for(peers, name, key)
    if data.site_effects:
        terminal.note("--site-effects changes nothing here: the analyst asks for site terms in each job")
    with showing_progress() as display:
        display.reading()
        [site] = read_sites([file] if file else [], positive_file, negative_file, replace(data, sharing=True))
        terminal.note_sites([site])
        negative, positive = site.classes or (None, None)
        site = replace(site, classes=(negative or data.negative, positive or data.positive))
        if client is None:
            public = sharing.dry_run_lines(dataset, table_of([site], data.log2), wanted, name)
            lines = [*sharing.as_read_lines(site), *public]
        else:
            upload = client.share(
                site,
                dataset,
                wanted.allow,
                data.log2,
                review=wanted.review,
                expires=expires,
                observer=display,
            )
            receipt = run(upload)
            for party in receipt.parties_without_store:
                terminal.note(f"warning: party {party} has no --store, so this part is lost when it stops")
            lines = sharing.shared_lines(dataset, site, receipt.bytes_uploaded, wanted, client.name)
    terminal.say(*lines)


def terms(
    dataset: Annotated[str, typer.Option(metavar="NAME", help="The dataset that holds your part.")],
    peers: PeersFile,
    name: ClientName,
    key: KeyFile = None,
    review: _Review = None,
    allow: _Allow = None,
    expires: _Expires = None,
) -> None:
    """Replace the terms on which others may use your part, without a new upload.

    A client that you do not name again loses its right, and its approvals. Without --expires, the new
    terms have no end, even if the old ones had one.
    """
    from aby3async._cli.output.sharing import terms_lines
    from aby3async._service.loop import run

    wanted = _terms(name, allow, review, expires)
    run(client_for(peers, name, key).set_terms(dataset, wanted))
    terminal.say(f"Replaced the terms of {name}'s part of {dataset}.", *terms_lines(wanted, name))


def _terms(
    owner: str | None, allow: list[str] | None, review: list[str] | None, expires: str | None
) -> "Terms":
    from aby3async._service.wire.terms import Terms

    def others(names: list[str] | None) -> tuple[str, ...]:
        return tuple(name for name in dict.fromkeys(names or ()) if name != owner)

    return Terms(others(allow), others(review), expires)


def withdraw(
    peers: PeersFile,
    name: ClientName,
    key: KeyFile = None,
    dataset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Your part of it, with all that the parties keep of its jobs."),
    ] = None,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="A secret model of yours.")] = None,
    job: Annotated[
        str | None, typer.Option("--job", metavar="JOB", help="An interrupted job of yours.")
    ] = None,
) -> None:
    """Have the parties delete something of yours."""
    from aby3async._service.loop import run
    from aby3async._service.wire.messages import Withdraw

    requests = [
        *([] if dataset is None else [Withdraw("dataset", dataset)]),
        *([] if model is None else [Withdraw("model", model)]),
        *([] if job is None else [Withdraw("job", job)]),
    ]
    if len(requests) != 1:
        raise InputError("give one of --dataset, --model and --job")
    [request] = requests
    run(client_for(peers, name, key).withdraw(request))
    terminal.say(f"Withdrew {'your part of' if dataset else request.kind} {request.name}.")
