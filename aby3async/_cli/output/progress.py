"""What a command shows on standard error while it works. On a terminal, a bar names the phase."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from aby3async._cli.output.terminal import note
from aby3async._display.text import plain
from aby3async._errors import PartyError
from aby3async._service.client.client import Observer
from aby3async._service.errors import StoreError
from aby3async._service.wire.messages import Started

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID


class Display(Observer):
    def __init__(self, stack: contextlib.ExitStack, check: Callable[[Started], None] | None) -> None:
        self.job: Started | None = None
        self._stack, self._check = stack, check
        self._bar: Progress | None = None
        self._tasks: dict[str, TaskID] = {}
        self._steps: int | None = None
        self._stage_start = 0

    def reading(self) -> None:
        self._show("reading")

    def uploading(self, done: int, total: int) -> None:
        self._show("uploading", done, total)

    def started(self, job: Started) -> None:
        if self._check:
            self._check(job)
        self.job, self._steps = job, job.options.analysis.steps(job.plan)
        for line in job.plan.notes:
            note(line)
        if job.resumable:
            since = f", from step {job.step:,}" if job.step else ""
            note(f"Job {job.job} is running{since}.")
        self._show("preparing")

    def stepped(self, step: int, stage: str) -> None:
        if stage not in self._tasks:
            self._stage_start = step
        total = self._steps
        if self.job and (own := self.job.options.analysis.stage_steps(self.job.plan, stage)):
            step, total = step - self._stage_start, own
        self._show(stage, step, total, f"step {step:,}" + (f" of {total:,}" if total else ""))

    def _show(self, phase: str, done: int = 0, total: int | None = None, count: str = "") -> None:
        if not sys.stderr.isatty():
            return
        bar = self._bar = self._bar or self._stack.enter_context(_new_bar())
        if phase not in self._tasks:
            for task in self._tasks.values():
                bar.remove_task(task)
            title = plain(phase).capitalize()
            self._tasks = {phase: bar.add_task(title, total=total, completed=done, count=count)}
        bar.update(self._tasks[phase], completed=done, count=count)


def _new_bar() -> "Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
    )


@contextlib.contextmanager
def showing_progress(check: Callable[[Started], None] | None = None) -> Iterator[Display]:
    """`check` may object to the job that the parties describe."""
    stack = contextlib.ExitStack()
    display = Display(stack, check)
    try:
        with stack:
            yield display
    except (PartyError, StoreError, KeyboardInterrupt, SystemExit):
        if display.job and display.job.resumable:
            note(f"The job was interrupted. To go on with it, add --resume {display.job.job}")
        raise
