"""Studies in brief, for people, and as JSON."""

from collections.abc import Mapping, Sequence

from aby3async._cli.output import terminal
from aby3async._cli.remote import command_for
from aby3async._data.names import counted
from aby3async._display.outline import Block, Command, Quotation, block_lines
from aby3async._display.text import columns
from aby3async._errors import PartyError
from aby3async._service.client.client import Client
from aby3async._service.review.dangers import warnings
from aby3async._service.review.differences import compare
from aby3async._service.review.states import StudyState
from aby3async._service.wire.messages import Waiting


def waiting_lines(waiting: Waiting, client: Client) -> list[str]:
    lines = [f"Study {waiting.study} is waiting for the approval of {', '.join(waiting.waiting_for)}."]
    if waiting.declined_by:
        lines += [
            f"It was declined by {', '.join(waiting.declined_by)}.",
            *block_lines(*reason_blocks(waiting.reasons)),
        ]
    readings = (
        Command(command_for(client, "studies", waiting.study, name=owner)) for owner in waiting.waiting_for
    )
    return [*lines, "Each owner reads it, and is shown how to answer:", *block_lines(*readings)]


def as_document(study: StudyState) -> dict[str, object]:
    """Scripts depend on these fields: add to them, and never change one."""
    proposal = study.proposal
    return {
        "id": proposal.id,
        "state": study.state,
        "analyst": proposal.analyst,
        "dataset": proposal.dataset,
        "analysis": f"run-{proposal.options.analysis.name}",
        "options": proposal.options.settings(),
        "waiting_for": study.waiting_for,
        "proposed": proposal.time,
        "owners": {
            owner: {"samples": proposal.owners[owner], "version": version, "standing": study.standings[owner]}
            for owner, version in proposal.parts.items()
        },
        "unnamed_owners": study.unnamed_owners,
        "samples": proposal.samples,
        "features": proposal.features,
        "feature_names": proposal.feature_names or None,
        "covariates": proposal.covariates,
        "outcome": proposal.outcome,
        "computed": proposal.computed,
        "opens": proposal.revealed,
        "uses": study.uses,
        "digest": proposal.digest,
        "purpose": proposal.options.purpose,
        "reasons": study.reasons,
    }


def full_document(study: StudyState, everything: Sequence[StudyState], reader: str) -> dict[str, object]:
    return as_document(study) | {
        "warnings": warnings(study, everything, reader),
        "differences": {each.other.proposal.id: each.differences for each in compare(study, everything)},
    }


def list_lines(studies: Sequence[StudyState], client: Client) -> list[str]:
    if not studies:
        return [f"No study was proposed by {client.name}, or uses its data."]
    rows = [("study", "state", "analyst", "dataset", "analysis", "proposed", "")]
    for study in studies:
        proposal, uses = study.proposal, study.uses
        predictions = sum(use.event == "prediction" for use in uses)
        remarks = [f"waiting for {awaited(study)}"] if study.state == "waiting" else []
        remarks += [counted(len(uses) - predictions, "job")] if len(uses) > predictions else []
        remarks += [counted(predictions, "prediction request")] if predictions else []
        remarks += ["the parties describe it differently"] if study.disputed else []
        analysis = f"run-{proposal.options.analysis.name}"
        rows.append(
            (
                proposal.id,
                study.state,
                proposal.analyst,
                proposal.dataset,
                analysis,
                proposal.time,
                ", ".join(remarks),
            )
        )
    newest = ([each for each in studies if each.awaits(client.name)] or studies)[-1].proposal.id
    return [*columns(rows), "", f"To read one in full, name it: `{command_for(client, 'studies', newest)}`."]


def arrival_line(study: StudyState, client: Client) -> str:
    proposal = study.proposal
    return (
        f"{proposal.id}  {proposal.analyst} proposes run-{proposal.options.analysis.name} on "
        f"{proposal.dataset}. Read it with `{command_for(client, 'studies', proposal.id)}`."
    )


def awaited(study: StudyState) -> str:
    return ", ".join(study.waiting_for) or "another owner"


def reason_blocks(reasons: Mapping[str, str]) -> list[Block]:
    return [
        block for owner, text in reasons.items() for block in (f"{owner} gave this reason:", Quotation(text))
    ]


def note_outage(error: PartyError) -> None:
    terminal.note(f"warning: {error}. This command keeps trying.")
