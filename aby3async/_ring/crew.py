"""The threads among which a large product is split."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from aby3async._cores import usable_cores
from aby3async._ring.words import Words

Job = tuple[Words, Words, Words]


class Crew(contextlib.AbstractContextManager["Crew"]):
    """Starts its threads when they are first needed. Keep one through a run of like products."""

    def __init__(self) -> None:
        self._pool: ThreadPoolExecutor | None = None

    def __exit__(self, *exception: object) -> None:
        if self._pool:
            self._pool.shutdown()

    def run(self, kernel: Callable[[Words, Words, Words], None], jobs: Sequence[Job], threads: int) -> None:
        """Whichever thread is free takes the next job, so one on a busy core does less."""
        if self._pool is None:
            cores = usable_cores()
            places = iter(cores if threads == len(cores) and hasattr(os, "sched_setaffinity") else ())
            self._pool = ThreadPoolExecutor(threads, "aby3async-kernel", _settle, (places,))
        waiting = iter(jobs)

        def work() -> None:
            for job in waiting:
                kernel(*job)

        for worker in [self._pool.submit(work) for _ in range(threads)]:
            worker.result()


def _settle(cores: Iterator[int]) -> None:
    """Where no core is idle, as beside parties that poll, Linux would leave all threads on one."""
    with contextlib.suppress(StopIteration, OSError):
        os.sched_setaffinity(0, [next(cores)])
