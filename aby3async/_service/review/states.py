"""The studies that a client may see: the three parties' accounts, checked against each other and joined."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from aby3async._errors import MismatchError
from aby3async._service.wire.studies import Proposal, Standing, StudyEntry, Use, worst


@dataclass(frozen=True)
class StudyState:
    proposal: Proposal
    standings: dict[str, Standing]
    uses: tuple[Use, ...]
    unnamed_owners: int
    unnamed_standing: Standing
    reasons: dict[str, str]
    parties: int
    """How many hold it."""
    disputed: bool
    """Whether they describe it differently, or hold another study under its id."""

    @property
    def standing(self) -> Standing:
        return worst([*self.standings.values(), self.unnamed_standing])

    @property
    def state(self) -> Literal["waiting", "approved", "declined", "run", "ended"]:
        """One that has `ended` never ran, and cannot as things stand."""
        standing = self.standing
        if standing == "declined":
            return "declined"
        if standing == "waiting" and (self.proposal.asked or not self.has_run):
            return "waiting"
        if self.has_run:
            return "run"
        return "ended" if standing in ("ended", "replaced") else "approved"

    @property
    def has_run(self) -> bool:
        return any(use.event != "unfinished" for use in self.uses)

    @property
    def waiting_for(self) -> list[str]:
        if self.state not in ("waiting", "declined"):
            return []
        return [owner for owner, standing in self.standings.items() if standing in ("waiting", "declined")]

    def awaits(self, owner: str) -> bool:
        return self.standings.get(owner) == "waiting" and owner in self.waiting_for

    def verify(self) -> None:
        """For a study that was fetched in full. So no single party decides what an owner reads."""
        study = self.proposal
        checkable = study.outputs and not self.unnamed_owners
        if self.disputed or (checkable and not study.fits_digest()):
            raise MismatchError(
                f"the parties describe study {study.id} differently, or not as its digest says, so do not "
                "approve it; have the analyst run its command again, and tell the operators if this stays"
            )


def join(by_party: Sequence[Sequence[StudyEntry]], client: str) -> list[StudyState]:
    """Oldest first. The strictest party decides a standing, and a use counts if any party knows of it."""
    by_digest: dict[str, list[StudyEntry]] = {}
    for entries in by_party:
        for digest, entry in {entry.proposal.digest: entry for entry in entries}.items():
            by_digest.setdefault(digest, []).append(entry)
    ids = Counter(accounts[0].proposal.id for accounts in by_digest.values())
    studies = (_joined(each, client, ids[each[0].proposal.id] > 1) for each in by_digest.values())
    return sorted(studies, key=lambda study: (study.proposal.time, study.proposal.id))


def _joined(accounts: Sequence[StudyEntry], client: str, shares_its_id: bool) -> StudyState:
    if client != accounts[0].proposal.analyst and len({each.proposal.chosen for each in accounts}) > 1:
        accounts = [each.without_other_owners(client) for each in accounts]  # one has missed --owners
    told = [
        (replace(each.proposal, time="", asked=(), chosen=False, newcomers=()), each.unnamed_owners)
        for each in accounts
    ]
    _, usual = max(zip(told, accounts, strict=True), key=lambda pair: told.count(pair[0]))
    standings = {
        owner: worst(account.standings[owner] for account in accounts if owner in account.standings)
        for owner in usual.standings
    }
    copies = [pair for account in accounts for pair in account.uses.items()]
    uses = dict(sorted(copies, key=lambda pair: pair[1].event != "unfinished"))
    proposal = replace(
        usual.proposal,
        time=min(account.proposal.time for account in accounts),
        asked=max((account.proposal.asked for account in accounts), key=len),
    )
    return StudyState(
        proposal,
        standings,
        tuple(sorted(uses.values(), key=lambda use: use.time)),
        usual.unnamed_owners,
        worst(account.unnamed_standing for account in accounts),
        {owner: reason for account in accounts for owner, reason in account.reasons.items()},
        len(accounts),
        shares_its_id or told.count(told[0]) < len(told),
    )
