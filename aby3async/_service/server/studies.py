"""A party's register of studies: what was proposed, what owners answered, and each use of their data."""

import contextlib
import hashlib
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from aby3async._analyses.contract import Plan
from aby3async._data.names import counted, quoted
from aby3async._data.terms import SITE
from aby3async._errors import InputError
from aby3async._service.errors import RefusedError, StoreError
from aby3async._service.server import versions
from aby3async._service.server.consent import Consent, standing
from aby3async._service.server.datasets import SLOT_KINDS, DatasetView, common_members
from aby3async._service.server.job import Job, off_loop
from aby3async._service.store.records import AnswerRecord, readable, timestamp
from aby3async._service.store.store import Store, key_for
from aby3async._service.wire import disclosure
from aby3async._service.wire.codec import to_json
from aby3async._service.wire.messages import Approve, Decline, Options
from aby3async._service.wire.studies import Proposal, Standing, StudyCount, StudyEntry, Use, UseEvent, worst
from aby3async._service.wire.terms import today

_HEAD = "head"
_FEW_SAMPLES = 50
_MAX_BYTES, _MAX_ABRIDGED_BYTES = 8 * 10**6, 500_000

_noting = threading.Lock()


def draft(
    analyst: str, dataset: str, parts: Mapping[str, str], options: Options, plan: Plan, most_features: int = 0
) -> Proposal:
    """`most_features` are those of the widest part. How the parts were chosen is no part of a study."""
    chosen, options = options.owners is not None, replace(options, owners=None)
    outputs = [*disclosure.outputs(options, plan), disclosure.opened_to_parties(options, plan)]
    identity = to_json([analyst, dataset, sorted(parts.items()), options, outputs])
    return Proposal(
        digest=hashlib.sha256(identity).hexdigest(),
        analyst=analyst,
        dataset=dataset,
        parts=dict(parts),
        owners=plan.owners,
        options=options,
        samples=plan.samples,
        features=len(plan.features),
        terms=len(plan.design.terms),
        covariates=tuple(covariate.name for covariate in (*plan.design.covariates, *plan.groupings)),
        outcome=" until ".join(plan.survival) if plan.survival else plan.outcome,
        computed=" ".join([options.analysis.describe(plan), *_rows_in_words(options, plan)]),
        revealed=disclosure.revealed(options, plan, dataset),
        concerns=(*options.analysis.concerns(plan), *_concerns(analyst, plan)),
        time=timestamp(),
        feature_names=plan.features if len(plan.features) < most_features else (),
        chosen=chosen,
    )


def check_size(study: Proposal) -> None:
    """Owners have to fetch it, and cannot remove it."""
    if len(to_json(study)) > _MAX_BYTES or len(to_json(study.abridged())) > _MAX_ABRIDGED_BYTES:
        raise InputError("the study names more than its owners could be shown; give fewer or shorter names")


def _rows_in_words(options: Options, plan: Plan) -> list[str]:
    """In words, because a client of release 0.2.0 is not shown the options that choose an outcome."""
    said = []
    if options.chooses_outcome:
        name = " until ".join(map(quoted, plan.survival or [plan.outcome]))
        roles = ("the event", "censored") if plan.survival else ("the positive class", "the negative class")
        typed = zip((options.positive, options.negative), roles, strict=True)
        classes = "".join(f", with {quoted(value)} as {role}" for value, role in typed if value is not None)
        said.append(f"The analyst chose the outcome {name}{classes}.")
    if plan.leaves_out:
        said.append(
            "Patients who lack the outcome or a covariate are left out in secret, so it may use far fewer "
            "than are listed, down to the operators' floor (20 by default)."
        )
    return said


def _concerns(analyst: str, plan: Plan) -> list[str]:
    """The analyst knows its own rows, so they hide nobody else's."""
    own, columns, found = plan.owners.get(analyst, 0), len(plan.columns), []
    foreign = plan.samples - own
    beside = " beside the analyst's own" if own else ""
    if columns > foreign:
        found.append(
            f"It has more features ({columns:,}) than samples{beside} ({foreign:,}). Such a result can show "
            "whether a known patient took part, and in which class."
        )
    if foreign < _FEW_SAMPLES or 2 * foreign < own:
        found.append(
            f"It has few samples{beside}: {foreign:,}{f' against {own:,}' if own else ''}. Each of these "
            "patients leaves a large mark on the result."
        )
    return found


def register(store: Store, study: Proposal) -> bool:
    """Stores it, or what is new in it, and says whether there was any. It blocks."""
    if known := find(store, study.analyst, study.id):
        if known.digest != study.digest:
            raise RefusedError(f"another study has the id {study.id}; change an option, such as --seed")
        asked = tuple(sorted({*known.asked, *study.asked}))
        newcomers = tuple(owner for owner in known.newcomers if owner in study.newcomers)
        study = replace(known, asked=asked, chosen=known.chosen or study.chosen, newcomers=newcomers)
    elif _keys_of(store, study.id, but=study.analyst):
        raise RefusedError(f"another study has the id {study.id}; change an option, such as --seed")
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


def uses_of(store: Store, study: Proposal) -> dict[str, Use]:
    """By session. It blocks."""
    days = readable(store, key_for("use", study.analyst, study.id), dict[str, Use])
    return {session: use for _, uses in days for session, use in uses.items()}


async def answer(job: Job, request: Approve | Decline) -> None:
    """The answer is always the connected client's own."""
    owner, approved = job.client, isinstance(request, Approve)
    study = await _study_to_answer(job, request.study)
    slot = key_for("answer", study.dataset, owner, study.id)
    async with versions.new_version(job, slot, f"your answer to study {study.id}") as (key, _):
        record = AnswerRecord(study.digest, study.dataset, owner, approved)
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
        raise InputError(f"there is no study {id} that uses data of {job.client}; `studies` lists them")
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
        standings = {owner: _shown_standing(job, views[study.dataset], study, owner) for owner in study.parts}
        entries.append(_as_seen_by(job.client, StudyEntry(study, standings, uses_of(job.store, study))))
    return entries


def _shown_standing(job: Job, view: DatasetView, study: Proposal, owner: str) -> Standing:
    try:
        return standing(view, study, owner, strict=job.policy.require_review)
    except StoreError:
        return "waiting"


def _as_seen_by(client: str, entry: StudyEntry) -> StudyEntry:
    """Any client can add a part, so only an analyst that names the owners shows them to each other."""
    study = entry.proposal
    if study.chosen or client == study.analyst:
        return entry
    named = [owner for owner in study.parts if owner in (client, study.analyst)]
    references = {name: level for name, level in study.options.references.items() if name.casefold() != SITE}
    shown = replace(
        study,
        parts={owner: study.parts[owner] for owner in named},
        owners={owner: study.owners[owner] for owner in named},
        options=replace(study.options, references=references),
        asked=(client,) if client in study.asked else (),
        newcomers=(),
    )
    others = [standing for owner, standing in entry.standings.items() if owner not in named]
    standings = {owner: entry.standings[owner] for owner in named}
    return StudyEntry(shown, standings, entry.uses, len(others), worst(["allowed", *others]))
