"""Kills a party or the client at seeded moments of proposing, approving, declining and running.

It checks that no output is unapproved, no request hangs, no acknowledged answer is lost, and a study only
ever gives one result.

python -m benchmarks.approvals [--kills 100] [--seed 0]
"""

import asyncio
import random
import time
from collections import Counter

from aby3async import PartyError
from aby3async._service.client.client import WaitingError
from benchmarks.faults import CLIENT, HANG_SECONDS, main
from tests.service.consortium import error_of, options, run, site

MOMENTS = ("proposing", "approving", "running", "declining")
OWNERS = {"north": site(1), "south": site(2)}
FIRST_ITERATIONS = 20
WRITTEN = {"proposing": "study.*", "approving": "answer.*", "declining": "answer.*", "running": "result.*"}


class Trials:
    """Takes one new study after another through the four moments."""

    def __init__(self, parties, seed):
        self.parties, self.random = parties, random.Random(seed)
        self.iterations = FIRST_ITERATIONS
        self.seconds = dict.fromkeys(MOMENTS, 0.05) | {"running": 0.15}
        """About how long each request takes, which the kills' aim follows."""
        for owner, data in OWNERS.items():
            run(getattr(parties, owner).share(data, "cohort", review=["analyst"]))

    def proposing(self):
        self.iterations += 1
        self.study = self.model = None
        self.possible = {owner: {"waiting"} for owner in OWNERS}
        """What each owner's answer may be. One that was not acknowledged may or may not count."""
        if acknowledged := self.interrupt("proposing", self.ask()):
            assert self.study in [each.proposal.id for each in run(self.parties.north.studies())]
        run(self.ask())
        return acknowledged

    def approving(self):
        first, last = self.random.sample(list(OWNERS), 2)
        if self.random.random() < 0.5:
            run(self.answer(first, "approved"))
        acknowledged = self.interrupt("approving", self.answer(last, "approved"))
        self.check_answers()
        if self.possible[first] == {"waiting"}:
            run(self.ask())
        return acknowledged

    def running(self):
        for owner in (owner for owner in OWNERS if self.possible[owner] != {"approved"}):
            run(self.answer(owner, "approved"))
        acknowledged = self.interrupt("running", self.ask())
        run(self.ask())
        return acknowledged

    def declining(self):
        acknowledged = self.interrupt("declining", self.answer(self.random.choice(list(OWNERS)), "declined"))
        self.check_answers()
        run(self.ask())
        return acknowledged

    async def answer(self, owner, answer):
        client = getattr(self.parties, owner)
        self.possible[owner].add(answer)
        await (client.approve if answer == "approved" else client.decline)(self.study)
        self.possible[owner] = {answer}

    async def ask(self):
        try:
            result = await self.parties.analyst.train("cohort", options(self.iterations))
        except WaitingError as error:
            self.study, lacking, declined = (
                error.waiting.study,
                error.waiting.waiting_for,
                error.waiting.declined_by,
            )
            for owner, possible in self.possible.items():
                seen = "declined" if owner in declined else "waiting" if owner in lacking else "approved"
                assert seen in possible, "an acknowledged answer was lost"
            return
        assert all("approved" in possible for possible in self.possible.values()), (
            "an output was not approved"
        )
        assert self.model in (None, result.model), "a study gave a second result"
        assert error_of(result.model, list(OWNERS.values()), self.iterations) < 0.01, "the model is wrong"
        self.model = result.model

    def check_answers(self):
        [study] = [each for each in run(self.parties.analyst.studies()) if each.proposal.id == self.study]
        for owner, standing in study.standings.items():
            assert standing in self.possible[owner], "an acknowledged answer was lost"

    def interrupt(self, moment, request):
        """Returns whether the request succeeded all the same."""
        victim = self.random.randrange(CLIENT + 1)
        acknowledged = run(self.kill_during(moment, request, victim))
        self.parties.ready()
        return acknowledged

    async def kill_during(self, moment, request, victim):
        """Half of the kills come at a random time, and half just as a party has written its record."""
        watched, at_write = self.random.randrange(3), self.random.random() < 0.5
        before = set(self.parties.records(watched, WRITTEN[moment]))
        start, task = time.monotonic(), asyncio.create_task(request)
        await asyncio.wait([task], timeout=0 if at_write else self.random.uniform(0, self.seconds[moment]))
        while (
            at_write and not task.done() and not set(self.parties.records(watched, WRITTEN[moment])) - before
        ):
            await asyncio.sleep(0.0005)
        if at_write:
            self.seconds[moment] = 1.2 * (time.monotonic() - start)
        if victim == CLIENT:
            task.cancel()
        else:
            self.parties.stop(victim)
            self.parties.start(victim)
        await asyncio.wait([task], timeout=HANG_SECONDS)
        assert task.done(), "a request hung"
        if task.cancelled() or isinstance(task.exception(), PartyError):
            return False
        task.result()
        return True


def check_audit(entries):
    """Output leaves a party only after it has recorded both approvals, and the one result."""
    answers, results = {}, {}
    for entry in entries:
        study = entry.get("study")
        if entry["event"] in ("approved", "declined"):
            answers[study, entry["client"]] = entry["event"]
        elif entry["event"] == "computed":
            assert results.setdefault(study, entry["version"]) == entry["version"], "two results were kept"
        elif entry["event"] == "received":
            assert study in results and all(answers.get((study, owner)) == "approved" for owner in OWNERS)


def kill_at_random(parties, kills, seed):
    """Counts the outcomes at each kind of moment."""
    trials, outcomes = Trials(parties, seed), Counter()
    for kill in range(kills):
        moment = MOMENTS[kill % len(MOMENTS)]
        outcomes[moment, "acknowledged" if getattr(trials, moment)() else "interrupted"] += 1
    for party in range(3):
        check_audit(parties.audit(party))
        assert "Traceback" not in parties.log(party)
    return outcomes


if __name__ == "__main__":
    main(__doc__, kill_at_random, "no unapproved output, no hang, no lost answer, no second result")
