import asyncio
import contextlib
import os
import shutil
import subprocess

import pytest

from aby3async._service.client.client import WaitingError
from aby3async._service.errors import RefusedError, StoreError
from aby3async._service.server.admission import Admission
from aby3async._service.server.policy import Policy
from aby3async._service.store.backends import MemoryBackend
from aby3async._service.store.store import Store, key_for
from aby3async._service.store.verification import verify_logs
from aby3async._service.wire.messages import Withdraw
from aby3async._service.wire.terms import Terms
from tests.service.consortium import options, site
from tests.service.server.hosting import endless_job


@pytest.fixture
def small_disk(tmp_path):
    """Party 1's store, on a real file system of 8 MiB."""
    folder = tmp_path / "store1"
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m,nr_inodes=200", "aby3async-test", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a file system needs root on Linux")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


async def ways_to_take_consent_back(hosted):
    north = hosted.north
    await north.share(site(0), "trial", review=["analyst"])
    with pytest.raises(WaitingError):
        await hosted.analyst.train("trial", options())

    async def decline():
        [study] = await north.studies()
        await north.decline(study.proposal.id)

    return (
        decline,
        lambda: north.set_terms("trial", Terms()),
        lambda: north.withdraw(Withdraw("dataset", "trial")),
    )


def fill_with_bytes(folder):
    with contextlib.suppress(OSError), (folder / "filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(1 << 16))


def fill_with_files(folder):
    with contextlib.suppress(OSError):
        while True:
            (folder / f"filler{os.urandom(8).hex()}").touch()


@pytest.mark.parametrize("fill", [fill_with_bytes, fill_with_files])
async def test_owners_can_take_consent_back_on_a_full_disk(small_disk, hosted, fill):
    await hosted.serve()
    steps = await ways_to_take_consent_back(hosted)
    fill(small_disk)
    assert await hosted.states() == ["ok", "degraded", "ok"]
    await hosted.halt(1)
    await hosted.serve(1)
    for step in steps:
        fill(small_disk)  # something else takes whatever is freed
        with pytest.raises(StoreError, match=r"party 1 failed: .* free space"):
            await hosted.south.share(site(0), "trial")
        await step()
    assert not hosted.records(1, "part.*.0000000001-*")
    assert {"declined", "set terms", "withdrew"} <= {entry["event"] for entry in hosted.audit(1)}
    assert verify_logs([small_disk]).ok
    for filler in small_disk.glob("filler*"):
        filler.unlink()
    assert await hosted.states() == ["ok"] * 3
    assert len(list((small_disk / "reserve").iterdir())) == len(list((hosted.store(0) / "reserve").iterdir()))


async def test_one_client_cannot_fill_a_disk(small_disk, hosted):
    await hosted.serve()
    with pytest.raises(RefusedError, match=r"party 1 refused: stranger would hold .* --max-client-mb"):
        for number in range(10):
            await hosted.stranger.share(site(0, samples=200, features=300), f"junk{number}")
    await hosted.north.share(site(0, samples=200, features=300), "trial")
    assert await hosted.states() == ["ok"] * 3


async def test_one_client_cannot_take_every_place_and_taking_consent_back_needs_none(hosted):
    await hosted.serve(max_jobs=2)
    steps = await ways_to_take_consent_back(hosted)
    jobs = [await endless_job(hosted.analyst, [site(0)])]
    with pytest.raises(RefusedError, match="--max-client-jobs"):
        await hosted.analyst.train([site(0)], options())
    jobs.append(await endless_job(hosted.south, [site(0)]))
    with pytest.raises(RefusedError, match="--max-jobs"):
        await hosted.north.share(site(0), "other")
    for step in steps:
        await step()
    assert all(job.cancel() for job in jobs)
    await asyncio.wait(jobs)


def test_a_quota_counts_what_is_stored_and_what_is_arriving_for_its_own_client():
    store = Store(MemoryBackend(), 0)
    admission = Admission(Policy(max_client_mb=1), store)
    store.put(key_for("part", "south", "north") + "1", {}, bytes(400_000))  # a dataset named like a client
    with contextlib.ExitStack() as upload:
        admission.hold_room("north", 400_000, upload)
        with pytest.raises(RefusedError, match=r"north would hold 1\.2 MB"):
            admission.check_room("north", 400_000)
        admission.check_room("south", 900_000)
    admission.check_room("north", 400_000)
