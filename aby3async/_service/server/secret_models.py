"""Models that stay as shares. One serves only the client that trained it, while its owners allow that."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from aby3async._analyses.contract import DATA_BITS, Analysis, Plan
from aby3async._cuts import cuts
from aby3async._errors import InputError
from aby3async._service.errors import RefusedError
from aby3async._service.server import proposals, studies, versions
from aby3async._service.server.consent import ChangedError, Consent
from aby3async._service.server.datasets import DatasetView
from aby3async._service.server.job import Job, off_loop
from aby3async._service.store.records import CONFIRMED, JobRecord, ModelRecord, readable
from aby3async._service.store.store import Store, key_for
from aby3async._service.wire import framing
from aby3async._service.wire.messages import Describe, ModelCard, Options, Predict
from aby3async._service.wire.splitting import Upload
from aby3async._service.wire.studies import Proposal
from aby3async._service.wire.tensors import layouts, load_shares, save_shares
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.io import adopt
from aby3async._tensor.ops.blocks import in_turns
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.tensor import Tensor

_BLOCK_VALUES = 1 << 19  # scored at once: this bounds the temporary memory


class _UsableModel(NamedTuple):
    key: str
    record: ModelRecord
    plan: Plan
    analysis: Analysis
    consent: Consent | None


async def keep(
    job: Job, name: str, origin: JobRecord, plan: Plan, study: Proposal | None, model: Mapping[str, Tensor]
) -> None:
    body = await save_shares(model)
    dataset, analysis = origin.request.dataset, origin.request.options.analysis
    record = ModelRecord(name, job.client, plan, dataset, origin.job, layouts(model), analysis, study)
    async with versions.new_version(job, key_for("model", job.client, name), f"model {name}") as (key, _):
        await off_loop(job.store.put, key, record, body)


async def withdraw(job: Job, name: str) -> None:
    slot = key_for("model", job.client, name)
    async with versions.new_version(job, slot, f"model {name}") as (key, exists):
        if not (exists and any(await job.exchange(await off_loop(_may_hold_model, job.store, slot)))):
            raise _no_such_model(job, name)
        await off_loop(job.store.put, key, ModelRecord(name, job.client, None))


def _may_hold_model(store: Store, slot: str) -> bool:
    """Not if all that we have is its withdrawal. Otherwise that could be written again without end."""
    withdrawals = [key for key, record in readable(store, slot, ModelRecord) if record.plan is None]
    return not withdrawals or store.keys(slot) != [withdrawals[0], withdrawals[0] + CONFIRMED]


async def describe(job: Job, request: Describe) -> None:
    key, _, plan, analysis, _ = await _usable_model(job, request.model)
    job.tell(ModelCard(**vars(plan), version=versions.split_key(key)[1], analysis=analysis.name))


async def predict(job: Job, request: Predict) -> None:
    key, record, plan, analysis, consent = await _usable_model(job, request.model)
    if versions.split_key(key)[1] != request.version:
        raise RefusedError(f"model {request.model} was replaced just now; try again")
    if not request.samples:
        raise InputError("there is no sample to score")
    model = load_shares(job.engine, record.tensors, await off_loop(job.store.body, key), key)
    width = len(plan.columns)
    size = job.accept_upload(request.samples * width)
    upload = Upload(job.party, await framing.receive_bytes(job.next_frame, size))
    blocks = []
    async for rows in in_turns(job.engine, cuts(request.samples, _BLOCK_VALUES, width)):
        shares = await off_loop(upload.read, rows.start * width, (rows.stop - rows.start, width))
        blocks.append(analysis.predict(plan, model, adopt(job.engine, shares, fixed(DATA_BITS))))
    await job.engine.flush()  # the last look at consent must come after all the work
    if consent:
        await consent.renew()
        await off_loop(studies.register, job.store, consent.study)
        await studies.note_use(job, consent, "prediction", job.id, request.samples)
    details = {"model": request.model, "version": request.version, "samples": request.samples}
    await job.release({"predictions": concatenate(blocks)}, **details)


async def _usable_model(job: Job, name: str) -> _UsableModel:
    slot = key_for("model", job.client, name)
    holdings = (await versions.compare(job, slot)).get(slot)
    version = holdings and await versions.current(job, slot, holdings, f"model {name}", "train it again")
    if not version:
        raise _no_such_model(job, name)
    record = await off_loop(job.store.head, f"{slot}{version}", ModelRecord)
    if record.plan is None or record.analysis is None:
        raise _no_such_model(job, name)
    consent = None
    if record.dataset:
        study = record.study or _unrecorded_study(record, record.dataset, record.plan, record.analysis)
        consent = Consent(job, await DatasetView.take(job, record.dataset), study, of_model=True)
        await consent.decide()
        try:
            consent.require()
        except RefusedError as error:
            reason = (
                "train it again, so that they can approve it" if isinstance(error, ChangedError) else error
            )
            raise RefusedError(
                f"model {name} was trained on {record.dataset}, and not every owner of it still "
                f"allows {job.client} to use it: {reason}"
            ) from None
    return _UsableModel(f"{slot}{version}", record, record.plan, record.analysis, consent)


def _unrecorded_study(record: ModelRecord, dataset: str, plan: Plan, analysis: Analysis) -> Proposal:
    """For a model of store format 1, so that its owners see its predictions too."""
    options, parts = Options(analysis=analysis, keep_secret=record.name), dict.fromkeys(plan.owners, "")
    computed = (
        "A secret model that version 0.1.0 trained. It did not record the options, so ignore those shown."
    )
    return replace(
        proposals.draft(record.client, dataset, parts, options, plan), computed=computed, concerns=()
    )


def _no_such_model(job: Job, name: str) -> InputError:
    return InputError(
        f"{job.client} has no secret model {name}; `status` lists those that --keep-secret made. "
        "A model goes when an owner withdraws data that it was trained on"
    )
