"""The result of a reviewed study, which stays with the parties as shares.

Rounding is random, so each computation would tell the analyst a little more. No output leaves until all
three parties have confirmed the result. A crash before that has shown nothing, and a party that lacks it
afterwards has lost it, which is never a reason to compute it again.
"""

import contextlib
from collections.abc import Mapping

from aby3async._service.errors import RefusedError, StoreError
from aby3async._service.server import versions
from aby3async._service.server.job import Job, off_loop
from aby3async._service.server.studies import has_given_its_result
from aby3async._service.store.records import ResultRecord
from aby3async._service.store.store import key_for
from aby3async._service.wire.studies import Proposal
from aby3async._service.wire.tensors import layouts, load_shares, save_shares
from aby3async._tensor.tensor import Tensor


class StoredResult:
    def __init__(self, job: Job, study: Proposal) -> None:
        self._job, self._study = job, study
        self._slot = key_for("result", study.analyst, study.id)
        self._what = f"the result of study {study.id}"

    def claim(self) -> contextlib.AbstractAsyncContextManager[None]:
        """Hold it from looking for the result until saving it, so that two jobs cannot both compute it."""
        return self._job.claim(f"{self._slot}computing", f"study {self._study.id}")

    async def load(self) -> Mapping[str, Tensor] | None:
        job, slot = self._job, self._slot
        holdings = (await versions.compare(job, slot)).get(slot)
        version = holdings and await versions.current(
            job, slot, holdings, self._what, "propose another study"
        )
        if not version:
            if any(await job.exchange(await off_loop(has_given_its_result, job.store, self._study))):
                raise StoreError(f"the parties have deleted {self._what}; propose another study")
            return None
        key = f"{slot}{version}"
        record, body = await off_loop(lambda: (job.store.head(key, ResultRecord), job.store.body(key)))
        if record.study != self._study.digest:
            raise RefusedError(
                f"another study has the id {self._study.id}; change an option, such as --purpose"
            )
        return load_shares(job.engine, record.tensors, body, key)

    async def save(self, tensors: Mapping[str, Tensor]) -> None:
        job, study, body = self._job, self._study, await save_shares(tensors)
        record = ResultRecord(study.digest, study.analyst, study.dataset, study.parts, layouts(tensors))
        async with versions.new_version(job, self._slot, self._what) as (key, _):
            await off_loop(job.store.put, key, record, body)

    async def discard(self) -> None:
        """Only for a study that can never run again."""
        await off_loop(self._job.store.remove, self._slot)
