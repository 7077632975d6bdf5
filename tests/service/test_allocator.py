"""Our own processes reuse the memory that they have freed."""

import platform
import subprocess
import sys
from pathlib import Path

import pytest

import aby3async

ROUNDS = """
import resource
from aby3async._service.loop import run

async def new_pages():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    arrays = [bytearray(1 << 18) for _ in range(100)]
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

first, second = run(new_pages()), run(new_pages())
assert second < first / 10, (first, second)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
def test_a_second_round_needs_hardly_any_new_pages():
    subprocess.run([sys.executable, "-c", ROUNDS], cwd=Path(aby3async.__file__).parents[1], check=True)
