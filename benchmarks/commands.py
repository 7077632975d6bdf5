"""Runs the product as a user would."""

import asyncio
import contextlib
import json
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from aby3async._bench.relay import relay
from aby3async._data.simulate import simulated_sites

ABY3ASYNC = [sys.executable, "-m", "aby3async"]
DISTANT = {"delay_ms": 25, "mbps": 100}
RELEASES = {"0.1.0": "e8db1b3", "0.2.0": "b33de5b"}


def release(version, folder):
    """The command of an earlier release, from the repository's history, on this interpreter's libraries."""
    source = folder / version
    if not source.exists():
        source.mkdir()
        export = ["git", "archive", RELEASES[version], "aby3async"]
        archive = subprocess.check_output(export, cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        output_of(sys.executable, "-m", "compileall", "-q", source)
    return ["env", f"PYTHONPATH={source}", sys.executable, "-P", "-m", "aby3async"]


def in_turns(measure, subjects, turns):
    """A list of results for each. Their order changes, so that a drifting machine affects all alike."""
    results = [[] for _ in subjects]
    for turn in range(turns):
        for place in np.roll(range(len(subjects)), turn):
            results[place].append(measure(subjects[place]))
    return results


def output_of(*command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout


def json_of(*command):
    output = output_of(*command)
    return json.loads(output[output.index("{") :])  # SPU logs to standard output first


def megabytes(pid, field):
    return int(re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


def watch(*command):
    """Its JSON and seconds, and in local mode the largest party's peak and sampled megabytes. Linux only."""
    resident, peak = [], 0
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        client = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
        while client.poll() is None:
            with contextlib.suppress(OSError, TypeError):  # a process has just ended
                parties = Path(f"/proc/{client.pid}/task/{client.pid}/children").read_text().split()
                if len(parties) == 3:
                    resident.append(max(megabytes(pid, "VmRSS") for pid in parties))
                    peak = max(peak, *(megabytes(pid, "VmHWM") for pid in parties))
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        output.seek(0), errors.seek(0)
        if client.returncode:
            sys.exit(errors.read().decode())
        return json.load(output), seconds, peak, resident


def bench(batch_size, features, *options, product=ABY3ASYNC):
    """Exits unless the secure weights are within 1% of floating point."""
    result = json_of(
        *product, "bench", "--batch-size", batch_size, "--features", features, *options, "--json"
    )
    if not result["relative_error"] < 0.01:
        sys.exit(f"at {batch_size} x {features}, the weights are off by {result['relative_error']:.1%}")
    return result


def free_ports():
    with contextlib.ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(3)
        ]


@contextlib.contextmanager
def running_parties(folder, product=ABY3ASYNC, *, store=False, options=(), **link):
    """Three `party` processes, behind relays if `link` gives their settings. Yields a client's options."""
    with asyncio.Runner() as runner, contextlib.ExitStack() as stack:
        relays = contextlib.AsyncExitStack()
        stack.callback(lambda: runner.run(relays.aclose()))
        ports = dialled = free_ports()
        if link:
            dialled = [
                runner.run(relays.enter_async_context(relay("127.0.0.1", port, **link))) for port in ports
            ]
        # Each release writes a set-up of its own. `init` cannot be told three separate ports.
        output_of(*product, "init", folder, "--base-port", 1)
        peers = folder / "peers.toml"
        text = peers.read_text()
        for party, port in enumerate(dialled):
            text = text.replace(f':{party + 1}"', f':{port}"')
        peers.write_text(text)
        for party, port in enumerate(ports):
            command = [
                *product,
                "party",
                "--id",
                str(party),
                "--peers",
                peers,
                "--listen",
                f"127.0.0.1:{port}",
                *options,
            ]
            command += ["--store", folder / f"store{party}"] * store
            stack.callback(
                stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)).terminate
            )
        client = ["--peers", peers, "--as", "analyst"]
        deadline = time.monotonic() + 60
        while (
            status := subprocess.run([*product, "status", *client], capture_output=True, text=True)
        ).returncode:
            if time.monotonic() > deadline:
                sys.exit(f"the parties did not start:\n{status.stdout}{status.stderr}")
        yield client


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles):
    print_row(*titles)
    print("|" + "---|" * len(titles))


def write_cohort(path, samples, features):
    """A simulated cohort as one CSV file, with six significant digits as microarray files have."""
    [site] = simulated_sites(sizes=[samples], features=features)
    table = np.column_stack([site.labels, site.values])
    np.savetxt(
        path, table, fmt="%.6g", delimiter=",", header=",".join(["label", *site.features]), comments=""
    )
    return site
