"""What a data owner or an analyst can ask of three running parties. It prints nothing."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from aby3async._analyses.account import account_of
from aby3async._analyses.across_sites import site_warnings
from aby3async._analyses.contract import FAULT
from aby3async._data.site import Site
from aby3async._display.text import warnings_among
from aby3async._errors import Aby3Error, InputError, MismatchError
from aby3async._net.channel import Channel
from aby3async._net.dial import dial_party
from aby3async._net.failures import Cause, LinkError
from aby3async._net.identity import Identity
from aby3async._net.limits import DEFAULT_LIMITS, Limits
from aby3async._net.link import PARTY_IDS
from aby3async._net.peers import Peers
from aby3async._ring.words import Array, Words
from aby3async._service.client import rows
from aby3async._service.client.conversation import Conversation
from aby3async._service.client.result import Result, Usage
from aby3async._service.review.states import StudyState, join
from aby3async._service.wire import messages as m
from aby3async._service.wire.studies import StudyCount, StudyEntry, no_such_study
from aby3async._service.wire.table import TableHeader
from aby3async._service.wire.terms import Terms

T = TypeVar("T")

_REDIAL_SECONDS = 0.1


class WaitingError(Aby3Error):
    """The study has been proposed, and lacks approvals."""

    def __init__(self, waiting: m.Waiting) -> None:
        super().__init__(f"study {waiting.study} is waiting for {', '.join(waiting.waiting_for)}")
        self.waiting = waiting


class Observer:
    """Is told how a job goes. An error from `started` ends the job."""

    def uploading(self, done: int, total: int) -> None:
        """In words. It may be called from another thread."""

    def started(self, job: m.Started) -> None:
        """The parties have the data, and are preparing it."""

    def stepped(self, step: int, stage: str) -> None:
        pass


@dataclass(frozen=True)
class Receipt:
    bytes_uploaded: int
    parties_without_store: list[int]


@dataclass(frozen=True)
class Client:
    """Each method makes its own connections, so any number may run at once."""

    peers: Peers
    name: str
    key: Path | None = None
    wait_seconds: float = 10
    """For a party that is just starting."""
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        Identity.load(self.peers, self.peers.client(self.name), self.key)  # fails before any long work

    async def share(
        self,
        site: Site,
        dataset: str,
        allow: Sequence[str] = (),
        log2: bool = False,
        *,
        review: Sequence[str] = (),
        expires: str | None = None,
        observer: Observer | None = None,
    ) -> Receipt:
        """Adds or replaces our part. Once this returns, all three parties hold it."""
        terms = Terms(tuple(allow), tuple(review), expires)
        table = await asyncio.to_thread(rows.table_of, [site], log2)
        words = _words([(table, [site])], observer or Observer())
        _, call = await self._call(m.Share(dataset, table, terms), lambda call: call.upload(words))
        return Receipt(
            call.bytes_uploaded, [party for party in PARTY_IDS if not call.finished[party].durable]
        )

    async def withdraw(self, request: m.Withdraw) -> None:
        await self._tell(request)

    async def set_terms(self, dataset: str, terms: Terms) -> None:
        await self._tell(m.SetTerms(dataset, terms))

    async def approve(self, id: str) -> None:
        """Approves the digest that the parties describe alike. One may have lost it: two make one honest."""
        study, _ = await self.study(id)
        if study.parties < 2:
            raise MismatchError(f"only one party holds study {id}; have the analyst run its command again")
        await self._tell(m.Approve(id, study.proposal.digest))

    async def decline(self, id: str, reason: str | None = None) -> None:
        await self._tell(m.Decline(id, reason))

    async def study(self, id: str) -> tuple[StudyState, list[StudyState]]:
        """One study in full and verified, and all `studies`."""
        m.check_name(id, "study")
        everything = await self.studies(id)
        if (study := next((each for each in everything if each.proposal.id == id), None)) is None:
            raise no_such_study(id, self.name)
        study.verify()
        return study, everything

    async def studies(self, in_full: str | None = None) -> list[StudyState]:
        """Those that we proposed, or that use our data. All but the one `in_full` are abridged."""

        async def entries_of(call: Conversation, party: int) -> list[StudyEntry]:
            count = (await call.answer_of(party, StudyCount)).count
            return [await call.answer_of(party, StudyEntry) for _ in range(count)]

        async def script(call: Conversation) -> list[list[StudyEntry]]:
            return [await entries_of(call, party) for party in PARTY_IDS]

        return join((await self._call(m.Studies(in_full), script))[0], self.name)

    async def train(
        self,
        data: Sequence[Site] | str,
        options: m.Options,
        *,
        log2: bool = False,
        observer: Observer | None = None,
    ) -> Result:
        """Trains on a dataset, or on sites that `pool` has aligned. `log2` says how those were read.

        Where owners have yet to approve, it proposes the study and raises `WaitingError`.
        """
        observer = observer or Observer()
        if isinstance(data, str):
            return await self._train(m.Train(data, options), None, observer)
        # Sites are mixed where they can be, since one file may hold the cases and another the controls.
        apart = options.site_effects or options.analysis.needs().sites
        groups = {site.name: [site] for site in data} if apart else {self.name: list(data)}
        if apart and len(groups) < len(data):
            raise InputError("two sites have one name; give their files different names")
        tables = {name: await asyncio.to_thread(rows.table_of, sites, log2) for name, sites in groups.items()}
        words = _words([(tables[name], sites) for name, sites in groups.items()], observer)
        return await self._train(m.Train(tables, options), words, observer)

    async def resume(self, job: str, observer: Observer | None = None) -> Result:
        return await self._train(m.Resume(job), None, observer or Observer())

    async def describe(self, model: str) -> m.ModelCard:
        return (await self._call(m.Describe(model), lambda call: call.answer(m.ModelCard)))[0]

    async def predict(self, model: str, card: m.ModelCard, patients: Site) -> list[str]:
        """The class of each patient, whose values are the card's terms and then its features."""
        return [card.classes[int(bit)] for bit in await self.evaluate(model, card, patients)]

    async def evaluate(self, model: str, card: m.ModelCard, patients: Site) -> Array:
        """What the model's analysis gives for each patient: a bit for its class, or a score."""

        async def script(call: Conversation) -> Array:
            await call.upload(rows.patient_rows(patients))
            return (await call.output())["predictions"]

        await asyncio.to_thread(rows.check_range, patients)
        return (await self._call(m.Predict(model, card.version, len(patients.values)), script))[0]

    async def dial(self, party: int) -> Channel:
        """Tries once."""
        return await dial_party(self.peers, party, self.name, self.key, limits=self.limits)

    async def _train(
        self, request: m.Train | m.Resume, words: Iterable[Words] | None, observer: Observer
    ) -> Result:
        async def script(call: Conversation) -> tuple[m.Started, dict[str, Array]] | m.Waiting:
            if words is not None:
                await call.upload(words)
            if await call.is_next(m.Waiting):
                return await call.answer(m.Waiting)
            started = await call.answer(m.Started)
            observer.started(started)
            call.follow(lambda progress: observer.stepped(progress.step, progress.stage))
            opened = await call.output()
            if started.options.keep_secret:
                call.tell(m.Keep(not opened[FAULT]))
            return started, opened

        start = time.perf_counter()
        answer, call = await self._call(request, script)
        if isinstance(answer, m.Waiting):
            raise WaitingError(answer)
        started, opened = answer
        options, plan, finished = started.options, started.plan, call.finished
        if fault := int(opened[FAULT]):  # only now, so that the parties see the same ending either way
            raise options.analysis.failure(fault, plan)
        sent = sum(each.bytes_sent for each in finished)
        kernels = "compiled" if any(each.kernels == "compiled" for each in finished) else "numpy"
        cost = Usage(time.perf_counter() - start, finished[0].rounds, sent, call.bytes_uploaded, kernels)
        findings = options.analysis.findings(plan, opened)
        return Result(
            started.job,
            started.dataset,
            options,
            plan,
            started.step,
            findings,
            account_of(plan, opened),
            cost,
            started.study,
            started.repeated,
            (*warnings_among(plan.notes), *site_warnings(plan, opened)),
        )

    async def _tell(self, request: m.Request) -> None:
        """Once this returns, all three parties have done it."""
        await self._call(request, lambda call: asyncio.sleep(0))

    async def _call(
        self,
        request: m.Request,
        script: Callable[[Conversation], Awaitable[T]],
    ) -> tuple[T, Conversation]:
        async with contextlib.AsyncExitStack() as stack:
            deadline = time.monotonic() + self.wait_seconds

            async def connect(party: int) -> Channel:
                return await stack.enter_async_context(await self._dial_until(party, deadline))

            try:
                async with asyncio.TaskGroup() as group:
                    dials = [group.create_task(connect(party)) for party in PARTY_IDS]
            except ExceptionGroup as errors:
                raise errors.exceptions[0] from None
            call = Conversation([dial.result() for dial in dials])
            return await call.run(request, script), call

    async def _dial_until(self, party: int, deadline: float) -> Channel:
        while True:
            try:
                return await self.dial(party)
            except LinkError as error:
                if error.cause is not Cause.UNREACHABLE or time.monotonic() > deadline:
                    raise
            await asyncio.sleep(_REDIAL_SECONDS)


def _words(tables: Sequence[tuple[TableHeader, Sequence[Site]]], observer: Observer) -> Iterator[Words]:
    done, total = 0, sum(table.words for table, _ in tables)
    for table, sites in tables:
        for block in rows.table_words(table, sites):
            observer.uploading(done, total)
            done += block.size
            yield block
