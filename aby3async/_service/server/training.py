"""A party's side of a job that runs an analysis, new or resumed."""

import time
from collections.abc import Mapping
from dataclasses import astuple, fields, replace

from aby3async._analyses.account import DROPPED, FILLED
from aby3async._analyses.across_sites import UNLIKE, unlike_columns
from aby3async._analyses.contract import FAULT, SAMPLES, Checkpoint, Floors, Plan
from aby3async._errors import InputError
from aby3async._service.review.size import promised_patients
from aby3async._service.server import proposals, secret_models, studies
from aby3async._service.server.checkpoints import KEPT_DAYS, Checkpoints
from aby3async._service.server.columns import PooledColumns, StoredTable
from aby3async._service.server.consent import ChangedError, Consent
from aby3async._service.server.datasets import DatasetView
from aby3async._service.server.inputs import JobInputs, MakeCheckpoint, UndeclaredError
from aby3async._service.server.job import Job, off_loop
from aby3async._service.server.pooling import Pooling, plan_pooling
from aby3async._service.server.results import StoredResult
from aby3async._service.store.records import REQUEST, JobRecord
from aby3async._service.store.store import key_for
from aby3async._service.wire import disclosure, framing
from aby3async._service.wire.messages import Keep, Progress, Resume, Started, Train, Waiting
from aby3async._service.wire.splitting import Upload
from aby3async._service.wire.table import TableHeader
from aby3async._tensor.tensor import Tensor

_PROGRESS_SECONDS = 0.1
_UNDIAGNOSED = (
    "this study was proposed with aby3async 0.2.0, so it does not compare the sites or say which rows of a "
    "scan are reliable; with --purpose it is a new study that does"
)


async def train(job: Job, request: Train) -> None:
    await _Training(job, JobRecord(job.id, job.client, request, {})).run(resumed=False)


async def resume(job: Job, request: Resume) -> None:
    prefix = key_for("job", job.client, request.job)
    if not await off_loop(job.store.keys, prefix + REQUEST):
        raise _no_such_job(job, request.job)
    await _Training(job, await off_loop(job.store.head, prefix + REQUEST, JobRecord)).run(resumed=True)


async def withdraw(job: Job, name: str) -> None:
    prefix = key_for("job", job.client, name)
    async with job.claim(prefix, f"job {name}"):
        if not any(await job.exchange(bool(await off_loop(job.store.keys, prefix)))):
            raise _no_such_job(job, name)
        await job.audit("withdrew", job=name)
        await off_loop(job.store.remove, prefix)


def _no_such_job(job: Job, name: str) -> InputError:
    return InputError(
        f"{job.client} has no unfinished job {name}; `status` lists them. A job is forgotten when it "
        f"finishes, when its data is replaced or withdrawn, and after {KEPT_DAYS} days"
    )


def _for_an_old_client(plan: Plan) -> Plan:
    if plan.leaves_out:
        raise InputError(
            "this study leaves out the patients that have gaps, and a client of aby3async 0.2.0 cannot "
            "report that; upgrade the client, or have the owners share with --missing drop"
        )
    warning = (
        "warning: a client of aby3async 0.2.0 cannot say what became of the gaps in newer parts, and fails "
        "with an unknown fault if one cannot be filled; upgrade it"
    )
    return replace(plan, notes=(*plan.notes, warning)) if plan.tally else plan


class _Training:
    _pooling: Pooling
    _plan: Plan
    _floors: Floors

    def __init__(self, job: Job, record: JobRecord) -> None:
        self._job, self._record = job, record
        self._options, self._dataset = record.request.options, record.request.dataset
        self._prefix = key_for("job", job.client, record.job)
        self._checkpoints = Checkpoints(job, self._prefix)
        self._part_keys: dict[str, str] = {}
        self._consent: Consent | None = None
        self._resumable = False
        self._last_report = 0.0
        self._stage = ""

    async def run(self, *, resumed: bool) -> None:
        job, data, self._resumable = self._job, self._record.request.data, resumed
        async with job.claim(self._prefix, f"job {self._record.job}"):
            try:
                if isinstance(data, str):
                    await self._run_study(await self._propose(data, resumed), resumed)
                else:
                    await self._plan_for(data)
                    await self._deliver(await self._compute(resumed))
            except ChangedError:
                self._resumable = False
                raise
            finally:
                job.host.running.pop(self._prefix, None)
                if not self._resumable:
                    await off_loop(job.store.remove, self._prefix)

    async def _propose(self, dataset: str, resumed: bool) -> Consent:
        """Finds the parts, and the owners' word on this study as it is now."""
        job, options, sources = self._job, self._options, self._record.sources
        view = await DatasetView.take(job, dataset)
        # Parts that came later would not fit a resumed job's checkpoints.
        parts, notes = await view.choose(list(sources) if resumed else options.owners)
        versions = {owner: part.version for owner, part in parts.items()}
        if resumed and versions != sources:
            raise ChangedError(f"an owner has replaced its part of {dataset}; start a new job")
        self._record = replace(self._record, sources=versions)
        self._part_keys = {owner: part.key for owner, part in parts.items()}
        tables = {owner: part.table for owner, part in parts.items()}
        await self._plan_for(tables)
        spelt = await proposals.spelling_of(job, dataset, versions, options, self._pooling)
        if spelt.diagnostics != options.diagnostics:
            self._options = replace(options, diagnostics=spelt.diagnostics)
            await self._plan_for(tables)
            notes += [_UNDIAGNOSED] if options.diagnostics else []
        study = await off_loop(proposals.study_of, job.client, dataset, versions, spelt, self._pooling)
        # No newer rule takes away a result that the analyst has had.
        if not await off_loop(studies.has_given_its_result, job.store, study):
            self._admit()
        if not await off_loop(studies.find, job.store, job.client, study.id):
            await off_loop(job.host.admission.check_room, job.client)
        consent = self._consent = Consent(job, view, study)
        await consent.decide()
        if any(standing in ("ended", "replaced") for standing in consent.standings.values()):
            consent.require()
        asked = tuple(owner for owner, standing in consent.standings.items() if standing != "allowed")
        consent.study, warnings = await studies.notice_changes(job, replace(study, asked=asked))
        if await off_loop(studies.register, job.store, consent.study) and asked:
            said = {"purpose": study.options.purpose} if study.options.purpose else {}
            await job.audit("proposed", study=study.digest, asked=asked, **said, **self._details())
        self._plan = replace(self._plan, notes=(*self._plan.notes, *notes, *warnings))
        return consent

    async def _run_study(self, consent: Consent, resumed: bool) -> None:
        job, study = self._job, consent.study
        if lacking := consent.lacking:
            declined = tuple(owner for owner in lacking if consent.standings[owner] == "declined")
            reasons = await off_loop(consent.reasons)
            job.tell(Waiting(study.id, tuple(lacking), declined, self._plan.notes, reasons))
        elif consent.reviewed:
            await self._compute_once(StoredResult(job, study), resumed)
        else:
            await self._deliver(await self._compute(resumed))

    async def _compute_once(self, result: StoredResult, resumed: bool) -> None:
        async with result.claim():
            tensors = await result.load()
            repeated = tensors is not None
            if tensors is None:
                tensors = await self._compute(resumed)
                await result.save(tensors)
            else:
                self._tell_started(0, repeated=True)
        try:
            await self._deliver(tensors, repeated)
        except ChangedError:  # it may have been saved just after all else of that part was removed
            await result.discard()
            raise

    async def _plan_for(self, tables: Mapping[str, TableHeader]) -> None:
        job = self._job
        try:
            self._pooling = await off_loop(plan_pooling, tables, self._options, self._dataset and job.client)
        except InputError as error:
            if not self._dataset or len(tables) == 1 or self._options.owners:
                raise
            raise InputError(f"{error}. To leave a part out, name the others with --owners") from None
        self._plan = plan = self._pooling.plan
        if not job.channel.revision:
            self._plan = _for_an_old_client(plan)
        self._record = replace(self._record, steps=self._options.analysis.steps(plan) or 0)

    def _admit(self) -> None:
        """Applies the operator's rules as they are now."""
        job, analysis, plan = self._job, self._options.analysis, self._plan
        self._floors = job.policy.floors(on_own_data=not self._dataset or list(plan.owners) == [job.client])
        job.policy.check_samples(plan)
        job.policy.check_memory(analysis.memory(plan))
        analysis.check(plan, self._floors)
        if self._options.keep_secret and not disclosure.outputs(self._options, plan)[1]:
            raise InputError(f"run-{analysis.name} makes no model to keep; leave out --keep-secret")
        if self._consent and self._consent.reviewed and (promised := promised_patients(self._options, plan)):
            floors = self._floors
            self._floors = replace(floors, samples=max(floors.samples, promised), unwarned=floors.count)

    async def _store_request(self) -> None:
        key, data = self._prefix + REQUEST, self._record.request.data
        if isinstance(data, str):
            await off_loop(self._job.store.put, key, self._record)
        else:
            await self._job.store_upload(key, self._record, sum(table.words for table in data.values()))

    async def _agree_on_floors(self) -> None:
        strictest = map(max, *map(astuple, await self._job.exchange(self._floors)))
        self._floors = Floors(
            **{field.name: floor for field, floor in zip(fields(Floors), strictest, strict=True)}
        )

    def _details(self) -> dict[str, object]:
        """For the audit log."""
        options, plan = self._options, self._plan
        shown = disclosure.revealed(options, plan, self._dataset)
        return {
            "dataset": self._dataset,
            "parts": self._record.sources,
            "samples": plan.samples,
            "features": len(plan.features),
            "analysis": options.analysis.name,
            "options": options.settings(),
            "opens": {"parties": shown.parties, "client": shown.client},
        }

    def _tell_started(self, step: int, *, repeated: bool = False) -> None:
        job, study = self._job, self._consent.study.id if self._consent else None
        resumable = job.durable and not repeated
        job.tell(
            Started(
                self._record.job, self._dataset, self._options, self._plan, step, resumable, study, repeated
            )
        )

    async def _compute(self, resumed: bool) -> Mapping[str, Tensor]:
        job, study = self._job, self._consent.study if self._consent else None
        self._admit()
        await off_loop(job.host.admission.check_room, job.client)
        if not resumed:
            await self._store_request()
        await self._agree_on_floors()  # so all three have accepted it and stored it
        self._resumable = job.durable or resumed
        checkpoint = await self._checkpoints.restore() if resumed else None
        step = checkpoint.step if checkpoint else 0
        await job.audit(
            "trained", job=self._record.job, study=study and study.digest, step=step, **self._details()
        )
        if self._consent:
            await studies.note_use(job, self._consent, "unfinished", self._record.job)
        job.host.running[self._prefix] = step
        self._tell_started(step)
        return await self._analyse(checkpoint)

    async def _analyse(self, resume: Checkpoint | None) -> Mapping[str, Tensor]:
        options, plan = self._options, self._plan
        origin = list(self._part_keys.values()) or self._prefix
        pooled = PooledColumns(self._job.engine, self._pooling, await off_loop(self._open_tables), origin)
        may_open = disclosure.opened_to_parties(options, plan)
        inputs = JobInputs(self._pooling, pooled, self._floors, resume, may_open, self._progressed)
        # Begun first, the comparison shares the analysis's rounds.
        added = {UNLIKE: unlike_columns(inputs)} if plan.compares_sites else {}
        tensors = dict(await options.analysis.run(inputs))
        if plan.tally:
            added[DROPPED], added[FILLED] = pooled.tally()
        if added and FAULT in tensors:
            sound = tensors[FAULT] <= 0
            tensors |= {name: sound * tensor for name, tensor in added.items()}
        opened, kept = disclosure.outputs(options, plan)
        if plan.leaves_out and SAMPLES not in opened:
            raise UndeclaredError(
                "the analysis does not say how many patients it used, so it may ignore gaps"
            )
        if differing := set(tensors) ^ {*opened, *kept}:
            raise UndeclaredError(f"the analysis's outputs and its declaration differ in {sorted(differing)}")
        await self._job.engine.flush()  # the last look at consent must come after all the work
        return tensors

    def _open_tables(self) -> dict[str, StoredTable]:
        """Each owner's part is a record of its own. Tables that came with the request follow one another."""
        job, stored, start = self._job, {}, 0
        for owner, source in self._pooling.sources.items():
            body = job.store.reader(self._part_keys.get(owner, self._prefix + REQUEST))
            stored[owner] = StoredTable(source.table, Upload(job.party, body), start)
            start += 0 if self._dataset else source.table.words
        return stored

    async def _progressed(self, progress: Progress, checkpoint: MakeCheckpoint | None) -> None:
        job, last = self._job, progress.step == self._record.steps
        job.host.running[self._prefix] = progress.step
        news = (
            last or progress.stage != self._stage or time.monotonic() - self._last_report > _PROGRESS_SECONDS
        )
        if job.party == 0 and news:
            self._last_report, self._stage = time.monotonic(), progress.stage
            job.tell(progress)
        always = bool(checkpoint) and self._options.analysis.saves_every_step
        if (job.durable or self._consent) and not last and (always or self._checkpoints.due()):
            if job.durable and checkpoint:
                await self._checkpoints.save(checkpoint)
            await self._renew_consent()

    async def _renew_consent(self) -> None:
        if self._consent:
            await self._consent.renew()

    async def _deliver(self, tensors: Mapping[str, Tensor], repeated: bool = False) -> None:
        job, record, secret_name = self._job, self._record, self._options.keep_secret
        study = self._consent.study if self._consent else None
        opened, kept = disclosure.outputs(self._options, self._plan)
        await self._renew_consent()
        if self._consent:
            await studies.note_use(job, self._consent, "repeat" if repeated else "job", record.job)
        await job.release(
            {name: tensors[name] for name in opened}, job=record.job, study=study and study.digest
        )
        if secret_name and framing.parse(await job.next_frame(), Keep).wanted:
            await self._renew_consent()
            model = {name: tensors[name] for name in kept}
            await secret_models.keep(job, secret_name, record, self._plan, study, model)
        job.obsolete_when_done = self._prefix
