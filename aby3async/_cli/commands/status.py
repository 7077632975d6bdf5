"""The command `status`."""

import shlex
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

import typer

from aby3async._cli.output import terminal
from aby3async._cli.remote import AsJson, ClientName, KeyFile, PeersFile, client_for
from aby3async._display.text import columns
from aby3async._errors import InputError

if TYPE_CHECKING:
    from aby3async._service.client.status import JobState, PartyState, Survey
    from aby3async._service.server.status import PartEntry

_RENEWAL = timedelta(days=30)


def status(peers: PeersFile, name: ClientName, key: KeyFile = None, as_json: AsJson = False) -> None:
    """Check each party, and list the datasets, models and jobs that you may see.

    Exits with 1 if a party has a problem.
    """
    from aby3async._net.names import PARTY_NAMES
    from aby3async._service.client.status import survey
    from aby3async._service.loop import run

    if name in PARTY_NAMES:
        line = shlex.join(["aby3async", "health", "--id", name[-1], "--peers", str(peers)])
        raise InputError(f"{name} is a party; check it with `{line}`")
    found = run(survey(client_for(peers, name, key)))
    if as_json:
        terminal.say_json(found)
    else:
        terminal.say(*_lines(found))
    if not found.ok:
        raise typer.Exit(1)


def _lines(found: "Survey") -> list[str]:
    lines = ["Parties:", *columns([_party(party) for party in found.parties])]
    lines += [f"  party {party.id} {problem}" for party in found.parties for problem in party.problems]
    lines += [f"  Warning: party {party.id} {text}" for party in found.parties for text in party.warnings]
    lines.append(f"You are {found.client}; your {_expiry(found.certificate_expires)}.")
    if all(party.store is None for party in found.parties):
        return lines
    sections: dict[str, list[tuple[str, ...]]] = {
        "Datasets": [_part(part) for part in found.parts],
        "Secret models": [
            (model.name, f"{model.samples:,} × {model.features:,}", model.time, model.dataset or "")
            for model in found.models
        ],
        "Jobs": [(job.job, job.state, _progress(job), job.dataset or "") for job in found.jobs],
    }
    for title, rows in sections.items():
        lines += ["", f"{title}:" if rows else f"{title}: none", *columns(rows)]
    return lines


def _party(party: "PartyState") -> tuple[str, ...]:
    return (
        f"party {party.id}",
        party.address,
        party.state,
        f"version {party.version or 'unknown'}",
        _expiry(party.certificate_expires),
        "no store: it forgets all when it stops" if party.store == "memory" else "",
    )


def _progress(job: "JobState") -> str:
    return f"at step {job.step:,}" + (f" of {job.iterations:,}" if job.iterations else "")


def _part(part: "PartEntry") -> tuple[str, ...]:
    remarks = [f"covariates {', '.join(part.covariates)}"] if part.covariates else []
    remarks += [f"allows {', '.join(part.allow)}"] if part.allow else []
    remarks += [f"reviews {', '.join(part.review)}"] if part.review else []
    remarks += ["allows nobody else"] if part.allow == part.review == () else []
    remarks += ["approves each study"] if part.needs_approval else []
    remarks += [f"until {part.expires}"] if part.expires else []
    remarks += [f"studies: {part.studies:,}"] if part.studies else []
    shape = f"{part.samples:,} × {len(part.covariates) + part.features:,}"
    return part.dataset, part.owner, shape, part.time, "; ".join(remarks)


def _expiry(timestamp: str) -> str:
    moment = datetime.fromisoformat(timestamp)
    left = moment - datetime.now(UTC)
    if left < timedelta():
        return f"certificate expired on {moment:%Y-%m-%d}"
    return f"certificate expires on {moment:%Y-%m-%d}" + (" (renew it soon)" if left < _RENEWAL else "")
