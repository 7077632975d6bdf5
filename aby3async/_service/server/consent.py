"""Whether the owners let a study run. The rules:

1. Each party decides from its own records, its own clock and its own policy. The strictest decides.
2. An approval is of one digest, and holds while the terms under which it was given admit the analyst
   without a break, and at most until the day on which they were then to end.
3. Terms and answers are versioned like parts, so a party that lacks the newest stops the job.
4. The decision is made again whenever any party has seen a change, and last just before output leaves.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from aby3async._service.errors import RefusedError
from aby3async._service.server.datasets import DatasetView
from aby3async._service.server.job import Job, off_loop
from aby3async._service.wire import terms
from aby3async._service.wire.studies import CONSENTING, Proposal, Standing, worst


class ChangedError(RefusedError):
    """A part that a job was started on is gone."""


@dataclass(frozen=True)
class _Verdict:
    digest: str
    standings: dict[str, Standing]


def standing(
    view: DatasetView, study: Proposal, owner: str, *, strict: bool, of_model: bool = False
) -> Standing:
    """`strict` takes --allow as --review. Only a model that was made under --allow outlasts a new upload."""
    if owner not in view.members:
        return "ended"
    part = view.part(owner)
    replaced = view.part_version(owner) != study.parts[owner]
    if replaced and not (of_model and part):
        return "replaced"
    if owner == study.analyst:
        return "allowed"
    answer = view.answer(owner, study.id)
    if answer and answer.study == study.digest and not answer.approved:
        return "declined"
    if part is None or not part.terms.admits(study.analyst):
        return "ended"
    if study.analyst in part.terms.allow and not strict and not (replaced and owner in study.asked):
        return "allowed"
    if replaced:
        return "replaced"
    given = answer and (answer.study, answer.since) == (study.digest, part.since[study.analyst])
    return "approved" if answer and given and not terms.has_come(answer.expires) else "waiting"


def reasons(view: DatasetView, study: Proposal, standings: Mapping[str, Standing]) -> dict[str, str]:
    """Those that owners gave for declining. It blocks."""
    answers = {owner: view.answer(owner, study.id) for owner in standings if standings[owner] == "declined"}
    return {owner: answer.reason for owner, answer in answers.items() if answer and answer.reason}


class Consent:
    """What the owners say to one study, for as long as a job needs to know."""

    standings: dict[str, Standing]

    def __init__(self, job: Job, view: DatasetView, study: Proposal, *, of_model: bool = False) -> None:
        self.study = study
        self._job, self._view, self._of_model = job, view, of_model
        self._day = ""

    @property
    def lacking(self) -> list[str]:
        return [owner for owner, standing in self.standings.items() if standing not in CONSENTING]

    @property
    def reviewed(self) -> bool:
        """Such a study is computed once."""
        return "approved" in self.standings.values()

    def reasons(self) -> dict[str, str]:
        return reasons(self._view, self.study, self.standings)

    async def decide(self) -> None:
        job, view, study = self._job, self._view, self.study
        self._day = terms.today()
        for owner in study.parts:
            if owner in view.members:
                await view.settle(owner, study.id)
        verdicts = await job.exchange(_Verdict(study.digest, await off_loop(self._own_standings)))
        if any(verdict.digest != study.digest for verdict in verdicts):
            raise RefusedError("the parties see different studies; install the same version at all three")
        self.standings = {owner: worst(each.standings[owner] for each in verdicts) for owner in study.parts}

    async def renew(self) -> None:
        """Raises if an owner has changed its mind. 1 round, unless something has changed."""
        job, study, was_reviewed = self._job, self.study, self.reviewed
        changed = self._day != terms.today() or await off_loop(
            self._view.has_changed, list(study.parts), study.id
        )
        if any(await job.exchange(changed)):
            self._view = await DatasetView.take(job, study.dataset)
            await self.decide()
            self.require()
            if self.reviewed and not was_reviewed and not self._of_model:
                raise RefusedError(f"study {study.id} has come under review meanwhile; run it again")

    def require(self) -> None:
        if not self.lacking:
            return
        study, cause = self.study, worst(self.standings.values())
        owner = next(owner for owner in self.lacking if self.standings[owner] == cause)
        if cause == "replaced":
            raise ChangedError(
                f"{owner} has replaced or withdrawn its part of {study.dataset}; start a new job"
            )
        reasons = {
            "waiting": f"{owner} has not approved study {study.id}",
            "declined": f"{owner} has declined study {study.id}",
            "ended": f"{owner} no longer lets {study.analyst} use its part of {study.dataset}",
        }
        raise RefusedError(reasons[cause])

    def _own_standings(self) -> dict[str, Standing]:
        strict = self._job.policy.require_review
        return {
            owner: standing(self._view, self.study, owner, strict=strict, of_model=self._of_model)
            for owner in self.study.parts
        }
