"""A party's examination of itself: its links, its store, and whether the other two are ahead of it.

Each party speaks only of itself, so a party that was restored from a backup cannot put the blame on the
others. A record's key is a hash of names that can be guessed, so only the operator is shown one.
"""

import asyncio
import contextlib
import itertools
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from aby3async._errors import PartyError
from aby3async._net.identity import key_warning
from aby3async._net.mesh import TlsMesh
from aby3async._service.errors import StoreError, VanishedError
from aby3async._service.server import versions
from aby3async._service.server.job import Host, off_loop
from aby3async._service.server.neighbours import ANSWER_SECONDS, Account, Neighbours
from aby3async._service.server.status import Inventory
from aby3async._service.server.versions import Holding
from aby3async._service.store.backends import DRAFT, Stamp
from aby3async._service.store.records import (
    JobRecord,
    ModelRecord,
    PartRecord,
    belongs_to,
    readable,
    timestamp,
)
from aby3async._service.store.store import Store, key_for
from aby3async._service.wire.operator import PartyHealth, StoredClient

_LINK_SECONDS = 1  # for links that are just coming up
_REWOUND_SHOWN = timedelta(days=7)
_RENEWAL = timedelta(days=30)
_READ_BYTES = 1 << 22
_CONSENT = (key_for("terms"), key_for("answer"))
_UNCHECKED = (key_for("job"), DRAFT, ".")  # NFS hides a file that is deleted but open under a dot

_BEHIND = (
    "is behind the other parties: it lacks changes that they have confirmed, as when its store is restored "
    "from an old backup. Its operator must bring back its newest store, or the owners must repeat those "
    "changes. Do not restore the other parties, which would bring withdrawn data back"
)


@dataclass
class Examination:
    problems: list[str] = field(default_factory=list)
    """Those that anybody may know of, like `warnings`."""
    warnings: list[str] = field(default_factory=list)
    behind: list[str] = field(default_factory=list)
    """The slots of which another party has confirmed a version that we lack."""
    damaged: list[str] = field(default_factory=list)
    remains: list[str] = field(default_factory=list)
    """The slots with a write that did not finish."""
    accounts: Mapping[int, Account] = field(default_factory=dict)


class Examiner:
    def __init__(self, host: Host, mesh: TlsMesh, neighbours: Neighbours) -> None:
        self._host, self._mesh, self._neighbours = host, mesh, neighbours
        self._checked: dict[str, tuple[Stamp, bool]] = {}
        """Whether each record was sound when it last had that size and time."""

    async def examine(self, *, deep: bool = False) -> Examination:
        with contextlib.suppress(PartyError):
            await self._mesh.ready(_LINK_SECONDS)
        found = Examination(accounts=await self._neighbours.ask(with_slots=True))
        for party in self._neighbours.ids:
            if error := self._mesh.link_error(party):
                found.problems.append(f"has no link to party {party}, which {error.problem}")
            elif party not in found.accounts:
                found.problems.append(f"got no account of its store from party {party} in {ANSWER_SECONDS} s")
        await off_loop(self._examine_store, found, self._host.claimed())
        await self._find_damage(found, deep)
        rewound = self._host.audit.rewound
        if rewound and rewound > timestamp(datetime.now(UTC) - _REWOUND_SHOWN):
            found.warnings.append(
                f"was restored from an old backup, or its audit log was cut or edited (noticed at {rewound})"
            )
        return found

    async def for_operator(self, *, deep: bool) -> PartyHealth:
        host, found = self._host, await self.examine(deep=deep)
        problems = [*found.problems, *(f"has a damaged file, records/{key}" for key in found.damaged)]
        problems += await off_loop(lambda: [f"is behind on {self._name(slot)}" for slot in found.behind])
        warnings = [
            *found.warnings,
            *(f"holds an unfinished write, records/{slot}*" for slot in found.remains),
        ]
        warnings += [
            f"admits other clients than party {party} does; compare what `aby3async fingerprints` prints"
            for party, account in found.accounts.items()
            if account.peers_digest != host.peers.digest
        ]
        warnings += [
            f"pins a certificate for {member.name} with the end date {member.certificate.expires:%Y-%m-%d}"
            for member in host.peers.members
            if member.certificate.expires < datetime.now(UTC) + _RENEWAL
        ]
        if warning := key_warning(self._mesh.key):
            warnings.append(f"is exposed: {warning}")
        room, clients = await off_loop(lambda: (self._room(), self._clients()))
        return PartyHealth(
            tuple(problems), tuple(warnings), host.peers.digest, room, host.audit.head.line, clients
        )

    def _examine_store(self, found: Examination, claimed: Sequence[str]) -> None:
        host = self._host
        try:
            if host.store.backend.room() == 0:
                found.problems.append(
                    "has a full store, and takes only withdrawals, refusals and changes of terms; "
                    "the operator must free space"
                )
            else:
                host.store.backend.check_writable()
                host.audit.check_writable()
        except StoreError as error:
            found.problems.append(str(error))
        # We look after the others did, so a write that they have confirmed is here too, unless it was lost.
        ours = versions.all_holdings(host.store)
        theirs = [account.slots for account in found.accounts.values()]
        found.behind = [
            slot
            for slot in sorted(set().union(*theirs))
            if versions.is_behind(
                slot, ours.get(slot, Holding()), [each.get(slot, Holding()) for each in theirs]
            )
            and self._matters(slot)
        ]
        if found.behind:
            found.problems.append(_BEHIND)
        found.remains = [slot for slot in versions.unconfirmed(host.store) if slot not in claimed]

    def _matters(self, slot: str) -> bool:
        """Not if its client was revoked, or if it is consent to a part that has been withdrawn."""
        if not any(belongs_to(slot, client) for client in self._host.peers.clients):
            return False
        parts = readable(self._host.store, _part_of(slot), PartRecord) if slot.startswith(_CONSENT) else ()
        return all(part.table for _, part in parts)

    async def _find_damage(self, found: Examination, deep: bool) -> None:
        stop = threading.Event()
        try:
            found.damaged = await asyncio.to_thread(self._damaged_keys, deep, stop)
        finally:
            stop.set()  # whoever asked may have gone, and a store can take hours to read
        if found.damaged:
            found.problems.append("holds damaged records, which `health` names to its operator")

    def _damaged_keys(self, deep: bool, stop: threading.Event) -> list[str]:
        """Leaves out jobs, which go on from an earlier checkpoint or can be started again."""
        store, checked = self._host.store, {}
        for key in store.keys(""):
            if not key.startswith(_UNCHECKED) and (stamp := store.backend.stamp(key)):
                known = self._checked.get(key)
                if deep or not known or known[0] != stamp:
                    known = stamp, _is_sound(store, key, deep, stop)
                checked[key] = known
            if stop.is_set():
                return []
        self._checked = checked
        return [key for key, (_, sound) in checked.items() if not sound]

    def _name(self, slot: str) -> str:
        kind = slot.partition(".")[0]
        for _, part in readable(self._host.store, _part_of(slot), PartRecord):
            return f"{part.owner}'s {kind} in the dataset {part.dataset}"
        owner = next((client for client in self._host.peers.clients if belongs_to(slot, client)), "a client")
        return f"{owner}'s {kind}, records/{slot}*"

    def _room(self) -> int | None:
        try:
            return self._host.store.backend.room()
        except StoreError:
            return 0

    def _clients(self) -> tuple[StoredClient, ...]:
        host, store = self._host, self._host.store
        names = {
            *host.peers.clients,
            *(part.owner for _, part in readable(store, key_for("part"), PartRecord)),
            *(model.client for _, model in readable(store, key_for("model"), ModelRecord)),
            *(job.client for _, job in readable(store, key_for("job"), JobRecord)),
        }
        admission = host.admission
        return tuple(
            StoredClient(name, name in host.peers.clients, admission.stored_bytes(name), admission.jobs[name])
            for name in sorted(names)
        )


def with_health(inventory: Inventory, found: Examination, client: str) -> Inventory:
    """Names only what the inventory shows this client anyway, and takes out what is no longer true."""
    problems, warnings = list(found.problems), list(found.warnings)
    old_terms = tuple(_part_of(slot) for slot in found.behind if slot.startswith(key_for("terms")))
    old_answers = tuple(_part_of(slot) for slot in found.behind if slot.startswith(key_for("answer")))
    for key, part in inventory.parts.items():
        what = f"{part.owner}'s part of {part.dataset}"
        if versions.split_key(key)[0] in found.behind:
            problems.append(
                f"still holds an old version of {what}; its owner must share or withdraw it again"
            )
        elif key in found.damaged:
            problems.append(f"has a damaged copy of {what}; its owner can share it again")
        if part.owner == client and key.startswith(old_terms):
            problems.append(f"lacks your newest terms for {part.dataset}; set them again with `terms`")
        if part.owner == client and key.startswith(old_answers):
            problems.append(f"lacks an answer of yours about {part.dataset}; approve or decline it again")
    if any(belongs_to(slot, client) for slot in found.remains):
        warnings.append(
            "holds the remains of a write of yours that did not finish, until all three parties are linked"
        )
    return replace(
        inventory,
        problems=tuple(problems),
        warnings=tuple(warnings),
        behind=bool(found.behind),
        parts={key: part for key, part in inventory.parts.items() if not key.startswith(old_terms)},
        slots={slot: holding for slot, holding in inventory.slots.items() if slot not in found.behind},
    )


def _part_of(slot: str) -> str:
    """The slot of the part that some terms or an answer are about."""
    _, dataset, owner, *_ = slot.split(".")
    return f"{key_for('part')}{dataset}.{owner}."


def _is_sound(store: Store, key: str, deep: bool, stop: threading.Event) -> bool:
    try:
        body = store.reader(key)
        body[-1:]  # checks the last chunk, which in format 1 is the whole
        if deep:
            for start in itertools.count(0, _READ_BYTES):
                if stop.is_set() or not body[start : start + _READ_BYTES]:
                    break
    except VanishedError:
        pass
    except StoreError:
        return False
    return True
