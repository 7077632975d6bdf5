"""What a solver tells the world while it runs: one bit a step that says whether to stop."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Protocol

from aby3async._ring.words import Array
from aby3async._runtime.engine import Engine
from aby3async._tensor.tensor import Tensor

STOP = "stop"
"""The name under which an analysis declares that bit."""

Opener = Callable[[str, Tensor], Awaitable[Array]]


class Reporter(Protocol):
    def __call__(self, step: int, state: Mapping[str, Tensor], stage: str, /) -> Awaitable[None]: ...


class Monitor:
    """Counts the steps of all solvers in a job, and keeps each one's latest state for a checkpoint.

    A resumed solver starts from that state. One that had finished then stops at its first check.
    """

    def __init__(
        self,
        engine: Engine,
        open_: Opener = lambda _, x: x.reveal(),
        report: Reporter | None = None,
        resume: tuple[int, Mapping[str, Tensor]] | None = None,
    ) -> None:
        self._engine, self._open, self._report = engine, open_, report
        self.steps, saved = resume or (0, {})
        self._state = dict(saved)

    def saved(self, name: str, otherwise: Tensor) -> Tensor:
        found = self._state.get(name)
        return found if found is not None and found.shape == otherwise.shape else otherwise

    def has(self, name: str) -> bool:
        return name in self._state

    async def advance(self, stage: str, state: Mapping[str, Tensor], steps: int = 1) -> None:
        """Runs what is pending, and opens nothing."""
        await self._engine.flush()
        self._state |= state
        self.steps += steps
        if self._report:
            await self._report(self.steps, self._state, stage)

    async def should_stop(self, bit: Tensor, stage: str, state: Mapping[str, Tensor], steps: int = 1) -> bool:
        stop = bool(await self._open(STOP, bit))
        await self.advance(stage, state, steps)
        return stop
