"""The event loop of our own processes. The library runs on whatever loop its host has."""

import asyncio
import contextlib
import os
from collections.abc import Coroutine
from typing import Any, TypeVar

from aby3async._service.allocator import reuse_freed_memory

T = TypeVar("T")


def run(coroutine: Coroutine[Any, Any, T]) -> T:
    """Runs on uvloop where it exists. Ctrl-C cancels the coroutine, so that it can clean up."""
    reuse_freed_memory()
    # Closed, so that a signal which comes before it starts causes no warning.
    with contextlib.closing(coroutine), asyncio.Runner(loop_factory=_new_loop) as runner:
        return runner.run(coroutine)


def _new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop()
    # libuv aborts when it closes a file numbered below 3, which it gets if a standard stream is closed.
    while (spare := os.open(os.devnull, os.O_RDWR)) < 3:
        pass
    os.close(spare)
    return uvloop.new_event_loop()
