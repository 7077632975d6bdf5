"""Runs the commands of the release that PYTHONPATH names, in the folder that becomes its archive."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

ABY3ASYNC = [sys.executable, "-P", "-m", "aby3async"]


def command(line, status=0):
    done = subprocess.run([*ABY3ASYNC, *line.split()], stdout=subprocess.PIPE, text=True)
    assert done.returncode == status, line
    return done.stdout


def as_client(name, line, status=0):
    return command(f"{line} --peers peers.toml --as {name}", status)


@contextlib.contextmanager
def running_parties():
    with contextlib.ExitStack() as stack:
        for id in range(3):
            line = f"party --id {id} --peers peers.toml --store store{id} --checkpoint-seconds 0"
            stack.callback(stack.enter_context(subprocess.Popen([*ABY3ASYNC, *line.split()])).terminate)
        yield


def interrupt(line, record="checkpoint", holding=b""):
    """Kills the analyst's command once each party has such a record of it, and gives the job's status."""

    def records(id):
        return set(Path(f"store{id}/records").glob(f"job.*.{record}*"))

    def is_stored(id):
        with contextlib.suppress(FileNotFoundError):  # a newer checkpoint has replaced it
            return any(holding in path.read_bytes() for path in records(id) - earlier[id])

    def jobs():
        return json.loads(as_client("analyst", "status --json"))["jobs"]

    earlier, known = [records(id) for id in range(3)], [job["job"] for job in jobs()]
    with subprocess.Popen([*ABY3ASYNC, *f"{line} --peers peers.toml --as analyst".split()]) as client:
        while not all(map(is_stored, range(3))):
            assert client.poll() is None, line
            time.sleep(0.002)
        if record == "request":
            time.sleep(0.1)  # a job is kept only once the parties have agreed that all hold it
        client.kill()
    [job] = [job for job in jobs() if job["job"] not in known]
    assert job["state"] == "interrupted" and (job["step"] > 0 or record == "request")
    return job
