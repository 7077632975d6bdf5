"""What a running analysis may ask of its party."""

from collections.abc import Awaitable, Callable, Container

import numpy as np

from aby3async._analyses.contract import Checkpoint, Floors, Inputs
from aby3async._data.terms import Covariate
from aby3async._errors import Aby3Error
from aby3async._ring.words import Array
from aby3async._service.server.columns import PooledColumns, StoredMatrix
from aby3async._service.server.pooling import Pooling
from aby3async._service.wire.messages import Progress
from aby3async._service.wire.table import EVENT, LABEL, TIME
from aby3async._tensor.tensor import Tensor

MakeCheckpoint = Callable[[], Checkpoint]


class UndeclaredError(Aby3Error):
    """An analysis and its disclosure differ, which is a bug in the analysis."""


class JobInputs(Inputs):
    def __init__(
        self,
        pooling: Pooling,
        pooled: PooledColumns,
        floors: Floors,
        resume: Checkpoint | None,
        may_open: Container[str],
        on_progress: Callable[[Progress, MakeCheckpoint | None], Awaitable[None]],
    ) -> None:
        self.floors, self.resume = floors, resume
        plan = self.plan = pooling.plan
        self._outcome = pooling.outcome
        terms = len(plan.design.terms)
        end = terms + len(plan.features)
        self.terms = StoredMatrix(pooled, plan.samples, range(terms))
        self.features = StoredMatrix(pooled, plan.samples, range(terms, end))
        self.columns = StoredMatrix(pooled, plan.samples, range(end))
        self._pooled, self._may_open, self._on_progress = pooled, may_open, on_progress

    def labels(self) -> Tensor:
        return self._classes(LABEL)

    def survival(self) -> tuple[Tensor, Tensor]:
        assert self.plan.survival, "its `needs` must ask for them"
        time = self._outcome.time
        return self._pooled.named(time)[:, 0] if time else self._pooled.outcome(TIME), self._classes(EVENT)

    def gaps(self) -> Tensor:
        return self._pooled.gaps()

    def filling(self) -> Tensor:
        return self._pooled.tally()[1]

    def levels(self, covariate: Covariate) -> Tensor:
        return self._pooled.named(covariate)

    async def progress(
        self, step: int, checkpoint: MakeCheckpoint | None = None, stage: str = "training"
    ) -> None:
        await self._on_progress(Progress(step, stage), checkpoint)

    async def open(self, name: str, x: Tensor) -> Array:
        if name not in self._may_open:
            raise UndeclaredError(f"the analysis did not declare that it opens {name!r} to the parties")
        return np.asarray(await x.reveal())

    def _classes(self, place: int) -> Tensor:
        if (column := self._outcome.column) is None:
            return self._pooled.outcome(place)
        values = self._pooled.named(column)
        return values[:, 0] if column.levels is None else values @ np.array(self._outcome.level_codes)
