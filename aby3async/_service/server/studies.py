"""A party's register of studies: what was proposed, what owners answered, and each use of their data."""

import contextlib
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from aby3async._data.names import counted
from aby3async._errors import InputError
from aby3async._service.errors import RefusedError, StoreError
from aby3async._service.review.dangers import warnings
from aby3async._service.review.states import join
from aby3async._service.server import versions
from aby3async._service.server.consent import Consent, reasons, standing
from aby3async._service.server.datasets import SLOT_KINDS, DatasetView, common_members
from aby3async._service.server.job import Job, off_loop
from aby3async._service.store.records import AnswerRecord, readable, timestamp
from aby3async._service.store.store import Store, key_for
from aby3async._service.wire.messages import Approve, Decline
from aby3async._service.wire.studies import (
    Proposal,
    Standing,
    StudyCount,
    StudyEntry,
    Use,
    UseEvent,
    no_such_study,
)
from aby3async._service.wire.terms import today

_HEAD = "head"

_noting = threading.Lock()


def register(store: Store, study: Proposal) -> bool:
    """Stores it, or what is new in it, and says whether there was any. It blocks."""
    if known := find(store, study.analyst, study.id):
        if known.digest != study.digest:
            raise RefusedError(f"another study has the id {study.id}; change an option, such as --purpose")
        asked = tuple(sorted({*known.asked, *study.asked}))
        newcomers = tuple(owner for owner in known.newcomers if owner in study.newcomers)
        chosen, words = known.chosen or study.chosen, study if study.outputs else known  # today's are better
        study = replace(words, time=known.time, asked=asked, chosen=chosen, newcomers=newcomers)
    elif _keys_of(store, study.id, but=study.analyst):
        raise RefusedError(f"another study has the id {study.id}; change an option, such as --purpose")
    if study != known:
        store.put(key_for("study", study.analyst, study.id) + _HEAD, study)
    return study != known


def find(store: Store, analyst: str, id: str) -> Proposal | None:
    return next((study for _, study in readable(store, key_for("study", analyst, id), Proposal)), None)


def _keys_of(store: Store, id: str, but: str = "") -> list[str]:
    ending, excluded = key_for("", id) + _HEAD, key_for("study", but)
    return [
        key for key in store.keys(key_for("study")) if key.endswith(ending) and not key.startswith(excluded)
    ]


@dataclass(frozen=True)
class _Changes:
    new: tuple[str, ...] = ()
    gone: tuple[str, ...] = ()


async def notice_changes(job: Job, study: Proposal) -> tuple[Proposal, list[str]]:
    """Marks the newcomers, and warns an analyst who named no owners, since any client can add a part."""
    if study.chosen:
        return study, []
    heard = await job.exchange(await off_loop(_changes_of_owners, job.store, study))
    new = sorted({owner for changes in heard for owner in changes.new})
    gone = sorted({owner for changes in heard for owner in changes.gone})
    warnings = [
        f"warning: {owner} ({counted(study.owners[owner], 'sample')}) has joined {study.dataset} since your "
        "first study of it; name the owners that you mean with --owners"
        for owner in new
    ]
    warnings += [f"warning: {owner} was in your last study, and is not in this one" for owner in gone]
    if study.asked and len(study.parts.keys() - {study.analyst}) > 1:
        warnings.append(
            "the owners are not told each other's names; if you mean these, add "
            f"--owners {','.join(study.parts)}, which stays the same study"
        )
    return replace(study, newcomers=tuple(new)), warnings


def _changes_of_owners(store: Store, study: Proposal) -> _Changes:
    own = (other for _, other in readable(store, key_for("study", study.analyst), Proposal))
    if not (earlier := [other for other in own if other.dataset == study.dataset]):
        return _Changes()
    known = {
        study.analyst,
        *(name for other in earlier for name in other.parts if name not in other.newcomers),
    }
    last = max(earlier, key=lambda other: other.time)
    is_repeat = any(other.digest == study.digest for other in earlier)
    return _Changes(
        tuple(owner for owner in study.parts if owner not in known),
        () if is_repeat else tuple(owner for owner in last.parts if owner not in study.parts),
    )


async def note_use(job: Job, consent: Consent, event: UseEvent, name: str, patients: int = 0) -> None:
    """Call it before the deed. `name` is the job's, which a resumed one keeps."""
    use = Use(event, name, timestamp(), patients, consent.reviewed)
    await off_loop(_add_use, job.store, consent.study, job.id, use)


def _add_use(store: Store, study: Proposal, session: str, use: Use) -> None:
    """A day's uses of a study share one record, since the analyst cannot remove them to free its share."""
    key = key_for("use", study.analyst, study.id) + today()
    with _noting:
        earlier = next((uses for _, uses in readable(store, key, dict[str, Use])), {})
        store.put(key, earlier | {session: use})


def has_given_its_result(store: Store, study: Proposal) -> bool:
    """For one that is computed once. The uses outlast the result itself. It blocks."""
    return any(use.reviewed and use.event in ("job", "repeat") for use in uses_of(store, study).values())


def uses_of(store: Store, study: Proposal) -> dict[str, Use]:
    """By session. It blocks."""
    days = readable(store, key_for("use", study.analyst, study.id), dict[str, Use])
    return {session: use for _, uses in days for session, use in uses.items()}


async def answer(job: Job, request: Approve | Decline) -> None:
    """The answer is always the connected client's own."""
    owner, approved = job.client, isinstance(request, Approve)
    study = await _study_to_answer(job, request.study)
    if isinstance(request, Approve) and request.digest not in (None, study.digest):
        raise RefusedError(f"study {study.id} is no longer the one that was described; read it again")
    slot = key_for("answer", study.dataset, owner, study.id)
    async with versions.new_version(job, slot, f"your answer to study {study.id}") as (key, _):
        reason = request.reason if isinstance(request, Decline) else None
        record = AnswerRecord(study.digest, study.dataset, owner, approved, reason=reason)
        view = await DatasetView.take(job, study.dataset)
        if approved:
            await view.settle(owner)
            if replaced := [name for name in study.parts if view.part_version(name) != study.parts[name]]:
                whose = "your part" if owner in replaced else "another owner's part"
                raise InputError(f"study {study.id} can no longer run: {whose} was replaced or withdrawn")
            part = await off_loop(view.part, owner)
            if part is None or not part.terms.admits(study.analyst):
                raise InputError(
                    f"your terms for {study.dataset} no longer admit {study.analyst}; see `terms`"
                )
            record = replace(record, since=part.since[study.analyst], expires=part.terms.expires)
        old = await off_loop(_answer_if_sound, view, owner, study.id)
        if not all(await job.exchange(old is not None and replace(old, time=record.time) == record)):
            await off_loop(job.store.put, key, record)


def _answer_if_sound(view: DatasetView, owner: str, id: str) -> AnswerRecord | None:
    with contextlib.suppress(StoreError):
        return view.answer(owner, id)
    return None


async def _study_to_answer(job: Job, id: str) -> Proposal:
    """A party that has lost it hears of it from the others."""

    def own_copy() -> Proposal | None:
        copies = (study for key in _keys_of(job.store, id) for _, study in readable(job.store, key, Proposal))
        return next((study.abridged() for study in copies), None)

    copies = [copy for copy in await job.exchange(await off_loop(own_copy), Proposal | None) if copy]
    if not copies or job.client not in (copies[0].analyst, *copies[0].parts):
        raise no_such_study(id, job.client)
    if job.client == copies[0].analyst:
        raise InputError(f"study {id} is {job.client}'s own; only the other owners in it can answer")
    if any(copy.digest != copies[0].digest for copy in copies):
        raise RefusedError(f"the parties hold different studies under the id {id}, so it cannot be answered")
    return copies[0]


async def tell_studies(job: Job, in_full: str | None) -> None:
    members = await common_members(job)
    slots = await versions.compare(job, *map(key_for, SLOT_KINDS))
    entries = await off_loop(_entries, job, slots, members, in_full)
    job.tell(StudyCount(len(entries)))
    for entry in entries:
        job.tell(entry)
        await job.channel.drain()


def _entries(
    job: Job, slots: Mapping[str, Sequence[versions.Holding]], members: Sequence[str], in_full: str | None
) -> list[StudyEntry]:
    studies = [
        study if study.id == in_full else study.abridged()
        for _, study in readable(job.store, key_for("study"), Proposal)
        if job.client in (study.analyst, *study.parts)
    ]
    views = {study.dataset: DatasetView(job, study.dataset, slots, members) for study in studies}
    entries = []
    for study in studies:
        view = views[study.dataset]
        standings = {owner: _shown_standing(job, view, study, owner) for owner in study.parts}
        entry = StudyEntry(
            study, standings, uses_of(job.store, study), reasons=reasons(view, study, standings)
        )
        entries.append(entry.seen_by(job.client))
    return entries if job.channel.revision else _with_all_warnings(entries, in_full, job.client)


def _with_all_warnings(entries: list[StudyEntry], in_full: str | None, client: str) -> list[StudyEntry]:
    """A client of release 0.2.0 cannot work them out."""
    states = join([entries], client)
    found = {
        each.proposal.digest: warnings(each, states, client) for each in states if each.proposal.id == in_full
    }
    return [
        replace(entry, proposal=replace(study, concerns=tuple(found.get(study.digest, study.concerns))))
        for entry in entries
        for study in [entry.proposal]
    ]


def _shown_standing(job: Job, view: DatasetView, study: Proposal, owner: str) -> Standing:
    try:
        return standing(view, study, owner, strict=job.policy.require_review)
    except StoreError:
        return "waiting"
