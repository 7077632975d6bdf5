"""One study in full, in words that a data-protection officer can follow: for the terminal, and as a page."""

from collections.abc import Sequence
from pathlib import Path

from aby3async._cli.output.page import write_page
from aby3async._cli.output.study_text import awaited, reason_blocks
from aby3async._cli.remote import command_for
from aby3async._data.names import counted, joined, quoted
from aby3async._display.markup import tag
from aby3async._display.outline import (
    Block,
    Command,
    Items,
    Outline,
    Quotation,
    Rows,
    outline_lines,
    outline_markup,
)
from aby3async._service.client.client import Client
from aby3async._service.review.dangers import warnings
from aby3async._service.review.differences import compare, in_words, settings_by_flag
from aby3async._service.review.states import StudyState
from aby3async._service.wire.messages import Options
from aby3async._service.wire.studies import UNTIL, Proposal, Use

_NEAREST = 5
_NAMES_IN_PLACE = 30
_ANSWERS = {
    "allowed": "need not approve (--allow)",
    "approved": "has approved",
    "waiting": "has not approved",
    "declined": "has declined",
    "ended": "no longer admits the analyst",
    "replaced": "has since replaced or withdrawn this part",
}
_STYLE = """
h2 { margin-top: 1.6rem; }
.items, .alarms { padding-left: 1.3rem; list-style: disc; }
.alarms { padding: .4rem 1rem .4rem 2rem; border: 2px solid var(--positive); background: var(--notice); }
.alarms, pre { border-radius: .4rem; }
.alarms li { margin: .4rem 0; }
.rows { border-collapse: collapse; }
.rows td { min-width: 5em; padding: .15rem .8rem .15rem 0; vertical-align: top; }
blockquote { margin: .7rem 0; padding: .1rem 1rem; border-left: .3rem solid var(--quiet); }
blockquote { font-style: italic; overflow: hidden; }
pre { padding: .6rem .8rem; border: 1px solid var(--rule); background: var(--card); white-space: pre-wrap; }
li, tr, pre { break-inside: avoid; }
p:has(+ ul, + pre, + table, + blockquote) { margin-bottom: .3rem; break-after: avoid; }
@media print { body { max-width: none; padding: 0; font-size: 10.5pt; } }
"""


def full_lines(study: StudyState, everything: Sequence[StudyState], client: Client) -> list[str]:
    outline = _outline(study, everything, client, warnings(study, everything, client.name))
    return [f"Study {study.proposal.id}: {_state(study)}", *outline_lines(outline)]


def write_study_page(path: Path, study: StudyState, everything: Sequence[StudyState], client: Client) -> None:
    proposal, found = study.proposal, warnings(study, everything, client.name)
    title = f"Study {proposal.id}"
    top = [
        tag("h1", title),
        tag(
            "p",
            f"This page was made for {client.name}. The state of the study is: {_state(study)}. "
            "Three computing parties run it on secret shares, so none of them sees a patient's values, "
            "unless two work together.",
        ),
    ]
    if found:
        top.append(
            tag(
                "p",
                tag("strong", f"It has {counted(len(found), 'warning')}."),
                " See below.",
                class_="notice",
            )
        )
    sections = outline_markup(_outline(study, everything, client, found))
    write_page(path, title, top, sections, f"Fingerprint of the study (SHA-256): {proposal.digest}", _STYLE)


def _outline(
    study: StudyState, everything: Sequence[StudyState], client: Client, found: Sequence[str]
) -> Outline:
    proposal, names = study.proposal, study.proposal.feature_names
    sections: Outline = {
        "Purpose": _purpose(proposal),
        "Who asks": [f"The client {quoted(proposal.analyst)} proposed it on {_moment(proposal.time)}."],
        "Whose patients": _patients(study),
        "Which columns": _columns(proposal),
        "What is computed": _computed(proposal),
        "What leaves": _opened(proposal),
        "Warnings": [Items(found, alarming=True) if found else "None follows from the public facts."],
        "How it differs from earlier studies": _differences(study, everything),
        "Uses of the data": [
            Rows([(_moment(use.time), _use(use)) for use in study.uses]) if study.uses else "None so far."
        ],
        "How to answer": _answering(study, client),
        "The features": [", ".join(names)] if len(names) > _NAMES_IN_PLACE else [],
    }
    return {title: blocks for title, blocks in sections.items() if blocks}


def _state(study: StudyState) -> str:
    return f"waiting for {awaited(study)}" if study.state == "waiting" else study.state


def _moment(timestamp: str) -> str:
    return f"{timestamp[:10]} at {timestamp[11:16]} UTC"


def _purpose(study: Proposal) -> list[Block]:
    if (purpose := study.options.purpose) is None:
        return ["The analyst has stated none."]
    return ["These are the analyst's own words, which nobody has checked:", Quotation(purpose)]


def _patients(study: StudyState) -> list[Block]:
    proposal = study.proposal
    rows = [
        (
            owner,
            counted(samples, "patient"),
            "is the analyst" if owner == proposal.analyst else _ANSWERS[study.standings[owner]],
        )
        for owner, samples in proposal.owners.items()
    ]
    blocks: list[Block] = [
        f"It pools {counted(proposal.samples, 'patient')} of the dataset {proposal.dataset}.",
        Rows(rows),
    ]
    if study.unnamed_owners:
        others = counted(proposal.samples - sum(proposal.owners.values()), "patient")
        rows.append((counted(study.unnamed_owners, "other owner"), others, ""))
        blocks.append("You see the other owners' names once the analyst asks again with --owners.")
    return [*blocks, *reason_blocks(study.reasons)]


def _columns(study: Proposal) -> list[Block]:
    outcome = UNTIL.join(map(quoted, study.outcome.split(UNTIL))) if study.outcome else "the class"
    used = [f"The outcome is {outcome}."]
    used += [f"The covariates are {joined(study.covariates)}."] if study.covariates else []
    if len(study.feature_names) > _NAMES_IN_PLACE:
        used.append(f"The features are only the {study.features:,} that are listed at the end.")
    elif study.feature_names:
        used.append(f"The features are only these: {', '.join(study.feature_names)}.")
    elif study.features:
        used.append(f"The features are all that were shared ({study.features:,}).")
    return [Items(used), *(["A feature is a measured value, such as a gene's."] if study.features else [])]


def _computed(study: Proposal) -> list[Block]:
    usual = settings_by_flag(Options(analysis=type(study.options.analysis)()))
    settings = settings_by_flag(study.options).items()
    rows = [(flag, in_words(value, most=10**9)) for flag, value in settings if value != usual[flag]]
    chosen: list[Block] = ["The analyst has chosen these settings, and left the rest as usual:", Rows(rows)]
    return [study.computed, *(chosen if rows else [])]


def _opened(study: Proposal) -> list[Block]:
    shown = study.revealed
    blocks: list[Block] = [
        f"To {study.analyst}:",
        Items(shown.client),
        f"To the three computing parties: {'; '.join(shown.parties)}.",
        *([f"Not opened: {'; '.join(shown.not_opened)}."] if shown.not_opened else []),
        " ".join(shown.caveats),
    ]
    if study.asked:
        blocks.append("The study is computed once. If the analyst asks again, it gets the identical result.")
    return blocks


def _differences(study: StudyState, everything: Sequence[StudyState]) -> list[Block]:
    if not (comparisons := compare(study, everything)):
        return [f"You know of no earlier study of {study.proposal.dataset}."]
    lines = [
        f"From {each.other.proposal.id} ({each.other.state}): {'; '.join(each.differences)}."
        for each in comparisons[:_NEAREST]
    ]
    more = [f"{len(comparisons) - _NEAREST:,} more are less alike."] if comparisons[_NEAREST:] else []
    return [Items(lines), *more]


def _use(use: Use) -> str:
    return {
        "unfinished": f"job {use.job} ran, and gave no output",
        "job": f"job {use.job} gave the result",
        "repeat": "the stored result was given again",
        "prediction": f"the secret model scored {counted(use.patients, 'patient')}",
    }[use.event]


def _answering(study: StudyState, client: Client) -> list[Block]:
    id, standing = study.proposal.id, study.standings.get(client.name)
    if client.name == study.proposal.analyst or study.standing == "replaced" or standing == "ended":
        return []
    approving: list[Block] = [
        f"To approve, whoever holds {client.name}'s key runs:",
        Command(command_for(client, "approve", id)),
    ]
    declining: list[Block] = [
        "To decline, it runs the following, and may add --reason and a text for the analyst:",
        Command(command_for(client, "decline", id)),
    ]
    return [
        *(approving if standing in ("waiting", "declined") else []),
        *(declining if standing != "declined" else []),
    ]
