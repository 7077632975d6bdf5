"""How three stores change as one, with no coordinator. The rules:

1. A *slot* is an owner's part of a dataset, its terms or its answer to a study, or a client's secret
   model or stored result. Each write to it, a withdrawal too, is a new version, with a number above
   all earlier ones and its job's id.
2. The current version is the newest that all three hold. So a write takes effect at the moment
   when the third party has it on disk, and a crash before that changes nothing.
3. A party that learns that all three hold a version *confirms* it, and removes the older ones.
   A client is told of success only after all three have confirmed.
4. A version that one party has confirmed and another lacks was lost. That is an error, and never
   a reason to fall back on an older one.
"""

import contextlib
import functools
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass

from aby3async._service.errors import StoreError
from aby3async._service.server.job import Host, Job, off_loop
from aby3async._service.store.records import (
    CONFIRMED,
    REQUEST,
    AnswerRecord,
    JobRecord,
    ModelRecord,
    PartRecord,
    ResultRecord,
    TermsRecord,
    readable,
)
from aby3async._service.store.store import Store, key_for

_NEVER_REMOVED = (key_for("part"), key_for("terms"), key_for("answer"))
VERSIONED = (*_NEVER_REMOVED, key_for("model"), key_for("result"))
"""The starts of the keys of all slots."""


@dataclass(frozen=True)
class Holding:
    """One party's versions of one slot."""

    held: tuple[str, ...] = ()
    confirmed: str = ""


def holdings(store: Store, *prefixes: str) -> dict[str, Holding]:
    found: dict[str, Holding] = {}
    for key in (key for prefix in prefixes for key in store.keys(prefix)):
        slot, version = split_key(key.removesuffix(CONFIRMED))
        so_far = found.get(slot, Holding())
        if key.endswith(CONFIRMED):
            found[slot] = Holding(so_far.held, version)
        else:
            found[slot] = Holding((*so_far.held, version), so_far.confirmed)
    return found


def all_holdings(store: Store) -> dict[str, Holding]:
    return holdings(store, *VERSIONED)


def unconfirmed(store: Store) -> dict[str, Holding]:
    """The slots with a write that is under way, or that failed."""
    slots = all_holdings(store).items()
    return {slot: holding for slot, holding in slots if max(holding.held, default="") > holding.confirmed}


def split_key(key: str) -> tuple[str, str]:
    slot, dot, version = key.rpartition(".")
    return slot + dot, version


def number_of(version: str) -> int:
    return int(version.partition("-")[0] or 0)


def newest_common(parties: Sequence[Holding]) -> str:
    """Empty if there is none."""
    return max(set.intersection(*(set(party.held) for party in parties)), default="")


def effective(parties: Sequence[Holding]) -> str:
    """The version that is current, or would be if no party had lost it."""
    return max(newest_common(parties), *(party.confirmed for party in parties))


def losers(parties: Sequence[Holding]) -> list[int]:
    version = effective(parties)
    return [place for place, party in enumerate(parties) if version and version not in party.held]


def is_behind(slot: str, ours: Holding, theirs: Sequence[Holding]) -> bool:
    """Whether we lack what another party has confirmed. To lack a model proves nothing: it may be deleted."""
    confirmed = max((party.confirmed for party in theirs), default="")
    return confirmed > max(ours.held, default="") and (bool(ours.held) or slot.startswith(_NEVER_REMOVED))


async def compare(job: Job, *prefixes: str) -> dict[str, list[Holding]]:
    """Every party's holding of each slot. All three get the same answer."""
    for _ in range(2):  # a write between two parties' looks would pass for a loss
        parties = await job.exchange(await off_loop(holdings, job.store, *prefixes), dict[str, Holding])
        slots = {
            slot: [party.get(slot, Holding()) for party in parties] for slot in sorted(set().union(*parties))
        }
        if not any(map(losers, slots.values())):
            break
    return slots


async def current(job: Job, slot: str, parties: Sequence[Holding], what: str, remedy: str) -> str:
    """The current version, confirmed here, or the empty string."""
    if len(lost := losers(parties)) == 1:
        raise StoreError(f"party {lost[0]} has lost {what}; bring back its newest store, or {remedy}")
    if lost:
        raise StoreError(f"parties {' and '.join(map(str, lost))} have deleted or lost {what}; {remedy}")
    version = newest_common(parties)
    if version > parties[job.party].confirmed:
        await off_loop(confirm, job.host, slot, version)
    return version


@contextlib.asynccontextmanager
async def new_version(job: Job, slot: str, what: str) -> AsyncIterator[tuple[str, bool]]:
    """Gives the key to write, and whether the slot was ever written before.

    The three may agree to write nothing, where the current version says the same already.
    """
    async with job.claim(slot, what):
        parties = (await compare(job, slot)).get(slot, [Holding()] * 3)
        with contextlib.suppress(StoreError):  # writing anew is how a loss or damage is repaired
            await current(job, slot, parties, what, "")
        old = effective(parties)
        # All three hold the claim, so nobody is still writing the newer ones: they have failed.
        for version in parties[job.party].held:
            if version > old:
                await off_loop(job.store.remove, slot + version)
        last = max(old, *(max(party.held, default="") for party in parties))
        version = f"{number_of(last) + 1:010}-{job.id}"
        yield slot + version, bool(old)
        written = bool(await off_loop(job.store.keys, slot + version))
        if any(await job.exchange(written)):  # so all three have written it
            await off_loop(confirm, job.host, slot, version)


def confirm(host: Host, slot: str, version: str) -> None:
    """The mark comes last, so whatever a crash interrupts is done again at the next look."""
    store = host.store
    _record_deed(host, slot, version)
    for key in store.keys(slot):
        if key < slot + version:
            store.backend.remove(key)
    store.put(slot + version + CONFIRMED, {})


def _record_deed(host: Host, slot: str, version: str) -> None:
    store, key = host.store, slot + version
    write = functools.partial(host.audit.write, version=version)
    match slot.partition(".")[0]:
        case "part":
            _part_changed(host, store.head(key, PartRecord), version)
        case "terms":
            terms = store.head(key, TermsRecord)
            write("set terms", terms.owner, dataset=terms.dataset, **vars(terms.terms))
        case "answer":
            answer = store.head(key, AnswerRecord)
            event = "approved" if answer.approved else "declined"
            said = {"reason": answer.reason} if answer.reason else {}
            write(
                event,
                answer.owner,
                dataset=answer.dataset,
                study=answer.study,
                expires=answer.expires,
                **said,
            )
        case "result":
            result = store.head(key, ResultRecord)
            write("computed", result.analyst, dataset=result.dataset, study=result.study)
        case _:
            model = store.head(key, ModelRecord)
            write("kept" if model.plan else "withdrew", model.client, model=model.name, job=model.job)


def _part_changed(host: Host, part: PartRecord, version: str) -> None:
    """Checkpoints and results go with their rows. Secret models go only with a withdrawal."""
    write = functools.partial(host.audit.write, client=part.owner, dataset=part.dataset, version=version)
    if part.table:
        write("shared", samples=part.table.samples, features=len(part.table.features), **vars(part.terms))
    else:
        write("withdrew")
    forget_what_came_from(host.store, part.dataset, part.owner, version, models=not part.table)


def forget_what_came_from(
    store: Store, dataset: str, owner: str, but_version: str | None = None, *, models: bool = True
) -> None:
    """Removes what was made from an owner's part, except from `but_version` and later ones."""
    for key, model in readable(store, key_for("model"), ModelRecord) if models else ():
        if model.plan and model.dataset == dataset and owner in model.plan.owners:
            store.remove(key)
    for key, job in readable(store, key_for("job"), JobRecord):
        used = job.sources.get(owner) if job.request.dataset == dataset else None
        if used and (but_version is None or used < but_version):
            store.remove(key.removesuffix(REQUEST))
    for key, result in readable(store, key_for("result"), ResultRecord):
        used = result.sources.get(owner) if result.dataset == dataset else None
        if used and (but_version is None or used < but_version):
            store.remove(key)
