"""Follows the pages on deployment and membership, with a network namespace and a folder for each machine."""

import contextlib
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from aby3async._data.model_file import Model
from tests import reference
from tests.service.consortium import PATIENCE, error_of, site, stacked, until, write_csv

DOCS = Path(__file__).parents[2] / "docs/operator"
PAGE = (DOCS / "deployment.md").read_text()
MACHINES = {
    name: {"NAME": name, "ID": id.strip(), "HOST": host}
    for name, id, host in re.findall(r"^\| `(\w+)` \|([ \d]+)\| ([\d.]+) \|", PAGE, re.MULTILINE)
}
[UNIT] = re.findall(r"```ini\n([^`]+)```", PAGE)
PROGRAMS = Path(sys.executable).parent
PARTIES = ["party0", "party1", "party2"]
AS_ANALYST = "--peers peers.toml --as analyst"
READING = re.compile(r"aby3async (fingerprints|health|studies --)")


def steps(page):
    blocks = re.findall(r"```sh\n# on (.+)\n([^`]+)```", (DOCS / page).read_text())
    # A step that changes nothing is run on its last machine only, to save time.
    return [(names.split(", ")[-1 if READING.match(script) else 0 :], script) for names, script in blocks]


class Network:
    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        self.variables = {name: dict(machine) for name, machine in MACHINES.items()}
        self.files_sent = 0
        self._prefix = f"aby3-{secrets.token_hex(4)}-"
        switch = self._add("switch")
        ip(f"-n {switch} link add name wires up type bridge")
        for place, (name, machine) in enumerate(MACHINES.items()):
            space = self._add(name)
            ip(f"-n {switch} link add name port{place} master wires up type veth peer eth0 netns {space}")
            ip(f"-n {space} address add {machine['HOST']}/24 dev eth0")
            for device in ("eth0", "lo"):
                ip(f"-n {space} link set {device} up")
            (folder / name).mkdir()

    def _add(self, name):
        ip(f"netns add {self._prefix}{name}")
        self._stack.callback(ip, f"netns delete {self._prefix}{name}")
        return self._prefix + name

    def start(self, name, script, output=subprocess.PIPE):
        process = subprocess.Popen(
            ["ip", "netns", "exec", self._prefix + name, "sh", "-ec", script],
            cwd=self.folder / name,
            env={**os.environ, **self.variables[name], "PATH": f"{PROGRAMS}:{os.environ['PATH']}"},
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def run(self, names, script):
        outputs = []
        for process in [self.start(name, script) for name in names]:
            outputs.append(process.communicate(timeout=PATIENCE)[0])
            assert process.returncode == 0, outputs[-1]
        return outputs

    def start_parties(self, script):
        logs = [self.folder / name / "log" for name in PARTIES]
        for name, path in zip(PARTIES, logs, strict=True):
            with path.open("w") as log:
                self.variables[name]["PID"] = str(self.start(name, f"exec {script}", log).pid)
        until(lambda: all(log.read_text().count("connected to party") == 2 for log in logs))

    def send(self, sender, file, receivers):
        for receiver in set(receivers) - {sender}:
            shutil.copy(self.folder / sender / file, self.folder / receiver)
            self.files_sent += 1

    def events(self, party):
        lines = (self.folder / party / "store/audit.jsonl").read_text().splitlines()
        return [(entry["event"], entry["client"]) for entry in map(json.loads, lines)]


def ip(arguments):
    subprocess.run(["ip", *arguments.split()], check=True)


def can_make_namespaces():
    tools = os.geteuid() == 0 and shutil.which("ip") and shutil.which("unshare")
    return tools and subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode == 0


def deploy(network):
    for names, script in steps("deployment.md"):
        if script.startswith("aby3async party"):
            assert f"/{script}".replace('"$ID"', "%i") in UNIT
            network.start_parties(script)
            continue
        if "*.entry" in script:
            for name in MACHINES:
                network.send(name, f"{name}.entry", names)
        outputs = network.run(names, script)
        if "*.entry" in script:
            network.send(names[0], "peers.toml", MACHINES)
        elif "fingerprints" in script:
            assert all(name in outputs[0] for name in MACHINES) and network.files_sent == 12
        elif "test $? = 3" in script:
            assert not (network.folder / "analyst/model.json").exists()
        elif script.startswith("aby3async studies --"):
            for variables in network.variables.values():
                variables["STUDY"] = re.search(r"\b[0-9a-f]{8,}\b", outputs[0])[0]


def start_a_long_study(network, iterations):
    """On the parts of the owner that is to renew, and of one that stays as it is."""
    command = f"aby3async run-lr --dataset relapse --owners north,south --batch-size 150 {AS_ANALYST} "
    command += f"--iterations {iterations} --out long.json"
    [proposal] = network.run(["analyst"], f"{command} --json 2> /dev/null || test $? = 3")
    approval = f'aby3async approve {json.loads(proposal)["study"]} --peers peers.toml --as "$NAME"'
    network.run(["north", "south"], approval)
    job = network.start("analyst", command)
    until(lambda: all(network.events(party).count(("trained", "analyst")) == 2 for party in PARTIES))
    return job


def renew_north_and_revoke_west(network, iterations):
    for names, script in steps("membership.md"):
        if "*.entry" in script:
            network.send("north", "north.entry", names)
        elif "kill -HUP" in script:
            job = start_a_long_study(network, iterations)
        network.run(names, script)
        if "*.entry" in script:
            network.send(names[0], "peers.toml", PARTIES)
        elif "kill -HUP" in script:
            output = job.communicate(timeout=PATIENCE)[0]
            assert job.returncode == 0, output
            network.send("party0", "peers.toml", ["north"])


@pytest.mark.slow
@pytest.mark.skipif(not can_make_namespaces(), reason="network namespaces need root and iproute2")
def test_seven_machines_run_an_approved_study_and_change_their_members(tmp_path):
    sites = {
        owner: site(seed, samples=50, features=8) for seed, owner in enumerate(["north", "south", "west"])
    }
    iterations = 1500
    with contextlib.ExitStack() as stack:
        network = Network(tmp_path, stack)
        for owner, data in sites.items():
            path = write_csv(tmp_path / owner / "samples.csv", data)
            path.write_text(path.read_text().replace("label", "relapse", 1))
        write_csv(tmp_path / "analyst/patients.csv", sites["north"])
        deploy(network)
        renew_north_and_revoke_west(network, iterations)
        [refusal] = network.run(["west"], "! aby3async status --peers peers.toml --as west")
        assert refusal.count("does not know our certificate") == 3
        for party in PARTIES:
            events = [event for event, _ in network.events(party) if event != "witnessed"]
            meanwhile = events[len(events) - events[::-1].index("trained") :]
            assert meanwhile == ["renewed", "revoked", "computed", "received", "deleted"]

    keys = sorted(str(key.relative_to(tmp_path)) for key in tmp_path.rglob("*.key"))
    assert len(MACHINES) == 7 and keys == sorted(f"{name}/keys/{name}.key" for name in MACHINES)
    scores = np.loadtxt(tmp_path / "analyst/predictions.csv", delimiter=",", skiprows=1, usecols=1)
    assert reference.relative_error(scores, reference.scores(*stacked(sites.values()))[:50]) < 0.01
    assert (
        error_of(Model.load(tmp_path / "analyst/long.json"), [sites["north"], sites["south"]], iterations)
        < 0.01
    )


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "aby3async@0.service"
    unit.write_text(UNIT.replace("/opt/aby3async/bin", str(PROGRAMS)))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0 and unit.name not in done.stderr
