"""Has a release write all that its users keep, for test_upgrade.py and test_studies.py.

    python -m tests.upgrade.make_fixture PATH_OF_THE_RELEASE'S_CHECKOUT VERSION

Run it once for each release. It uses only the commands and the public API. The keys are for tests alone.
"""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from tests.upgrade import make_studies
from tests.upgrade.making import as_client, command, interrupt, running_parties

ITERATIONS = 600
SAVE_SHARES = """
import asyncio
import aby3async as aby

async def program(session):
    await (await session.input([1.5, -2.25], owner=1)).save(f"party{session.id}.shares")

asyncio.run(aby.run_local(program))
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def write_inputs():
    names = [f"party{id} --address 127.0.0.1:{free_port()}" for id in range(3)]
    names += ["north", "south", "west", "analyst"]
    Path("peers.toml").write_text("".join(command(f"keygen {name} --days 36500") for name in names))
    random = np.random.default_rng(0)
    for owner in ("north", "south", "west"):
        labels = np.arange(30) % 2
        values = random.normal(size=(30, 4)) + np.outer(labels, [1, -1, 0, 0])
        rows = np.column_stack([labels, values])
        np.savetxt(f"{owner}.csv", rows, "%.5g", ",", header="label,g1,g2,g3,g4", comments="")


def use_the_parties():
    for owner in ("north", "south", "west"):
        as_client(owner, f"share {owner}.csv --dataset study --allow analyst")
    as_client("west", "withdraw --dataset study")
    train = "run-lr --dataset study --batch-size 60"
    as_client("analyst", f"{train} --iterations 20 --out model.json")
    as_client("analyst", f"{train} --iterations 20 --keep-secret secret")
    Path("scores.csv").write_text(command("predict model.json west.csv"))
    Path("classes.csv").write_text(as_client("analyst", "predict secret west.csv"))
    Path("job.json").write_text(json.dumps(interrupt(f"{train} --iterations {ITERATIONS}")))


def main(release, version):
    target = Path(__file__).resolve().with_name("fixtures") / f"{version}.zip"
    os.environ["PYTHONPATH"] = os.path.abspath(release)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        subprocess.run([sys.executable, "-P", "-c", SAVE_SHARES], check=True)
        with running_parties():
            use_the_parties()
            studies = make_studies.begin()
        with zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path().rglob("*")):
                if "reserve" not in path.parts:  # 12 MB of filler, which a backup may leave out too
                    archive.write(path)
            with running_parties():
                archive.writestr("clinic/studies.json", json.dumps(make_studies.finish(studies), indent=1))


if __name__ == "__main__":
    main(*sys.argv[1:])
