"""The C allocator of our own processes. The library leaves its host's alone."""

import ctypes
import os

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # glibc's numbers for these settings
_SETTINGS = {_TRIM_THRESHOLD: 128 << 20, _MMAP_THRESHOLD: 32 << 20, _ARENA_MAX: 1}


def reuse_freed_memory() -> None:
    """Left alone, glibc gives each round's arrays back to the system, which clears them again for the next.

    With one arena, what a worker thread frees also serves the loop.
    """
    if "CS_GNU_LIBC_VERSION" in getattr(os, "confstr_names", ()):
        for setting, value in _SETTINGS.items():
            ctypes.CDLL(None).mallopt(setting, value)
