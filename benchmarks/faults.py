"""Kills a party or the client at seeded moments, and checks that no upload is lost and no model wrong.

python -m benchmarks.faults [--kills 100] [--seed 0]
"""

import argparse
import random
import re
import signal
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

from aby3async import PartyError
from aby3async._data.model_file import Model
from aby3async._service.store.store import key_for
from tests import reference
from tests.service.consortium import (
    ABY3ASYNC,
    ENDLESS,
    Consortium,
    Interrupter,
    error_of,
    options,
    run,
    site,
    until,
    write_csv,
)

MOMENTS = ("upload", "commit", "training", "checkpoint")
CLIENT = 3
HANG_SECONDS = 30
ITERATIONS = 600
BATCH_SIZE = 16


class Trials:
    def __init__(self, parties, seed):
        self.parties, self.random = parties, random.Random(seed)
        self.uploads = 0
        self.fixed, first = site(0, samples=50), self.next_site()
        start = time.monotonic()
        run(parties.north.share(first, "changing"))
        self.upload_seconds = time.monotonic() - start
        self.possible = [first]
        """What the part may be, oldest first. An upload that was not acknowledged may or may not count."""
        run(parties.north.share(self.fixed, "fixed"))
        self.whole = run(parties.north.train("fixed", options(ITERATIONS, BATCH_SIZE)))

    def next_site(self):
        self.uploads += 1
        return site(self.uploads, samples=100, features=1500)

    def upload(self, moment, victim):
        data, slot = self.next_site(), key_for("part", "changing") + "*"
        watched = self.random.randrange(3)
        before = set(self.parties.records(watched, slot))
        with self.client(
            "share", write_csv(self.parties.directory / "data.csv", data), "--dataset", "changing"
        ) as client:
            client.stderr.readline()  # it has read the file
            if moment == "upload":
                time.sleep(self.random.uniform(0, self.upload_seconds))
            else:
                self.watch(client, lambda: set(self.parties.records(watched, slot)) - before)
            acknowledged = self.kill(victim, client)
        self.possible = [data] if acknowledged else [*self.possible, data]
        model = run(self.parties.north.train("changing", options())).model
        found = [place for place, each in enumerate(self.possible) if error_of(model, [each]) < 0.01]
        assert found, "an acknowledged upload was lost, or uploads were mixed"
        self.possible = self.possible[found[0] :]
        if acknowledged:
            self.upload_seconds *= 0.7  # the kill came too late, so aim earlier
            return "acknowledged, and kept"
        return "unacknowledged, new part" if self.possible[0] is data else "unacknowledged, old part"

    def training(self, moment, victim):
        out = self.parties.directory / "model.json"
        settings = "--iterations", ITERATIONS, "--batch-size", BATCH_SIZE, "--out", out
        with self.client("run-lr", "--dataset", "fixed", *settings) as client:
            job = next(found[1] for line in client.stderr if (found := re.match(r"Job (\w+)", line)))
            step = self.random.randrange(0, ITERATIONS - 150, 50)
            self.watch(client, lambda: self.checkpointed(job) >= step)
            time.sleep(self.random.uniform(0, 0.03))
            if moment == "checkpoint":
                self.watch(client, lambda: self.parties.records(victim % 3, "draft.*"))
            finished = self.kill(victim, client)
        if finished:
            model, outcome = Model.load(out), "finished first"
        elif not self.parties.records(0, key_for("job", "north", job) + "*"):
            assert victim == CLIENT, "an unfinished job was forgotten"
            return "finished first"
        else:
            resumed = run(self.parties.north.resume(job))
            model, outcome = (
                resumed.model,
                f"resumed from {'a checkpoint' if resumed.first_step else 'the start'}",
            )
        scores = (each.scores(self.fixed.values) for each in (model, self.whole.model))
        assert reference.relative_error(*scores) < 0.01, "the model differs from an uninterrupted run's"
        return outcome

    def checkpointed(self, job):
        paths = self.parties.records(0, key_for("job", "north", job) + "checkpoint-*")
        return int(paths[-1].name.split("-")[1]) if paths else 0

    def client(self, *arguments):
        command = map(str, [*ABY3ASYNC, *arguments, *self.parties.flags("north")])
        return subprocess.Popen(list(command), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def watch(self, client, condition):
        until(lambda: condition() or client.poll() is not None, pause=0.0002)

    def kill(self, victim, client):
        """Returns whether the client reported success all the same."""
        try:
            if victim == CLIENT:
                client.kill()
            else:
                self.parties.stop(victim)
                self.parties.start(victim)
            errors = client.communicate(timeout=HANG_SECONDS)[1]
        finally:
            client.kill()
        if victim != CLIENT and client.returncode:
            assert client.returncode == 1 and f"error: party {victim} " in errors, errors
        self.parties.ready()
        return client.returncode == 0


def kill_at_random(parties, kills, seed):
    """Counts the outcomes at each kind of moment."""
    trials, outcomes = Trials(parties, seed), Counter()
    for kill in range(kills):
        moment = MOMENTS[kill % len(MOMENTS)]
        trial = trials.upload if moment in ("upload", "commit") else trials.training
        outcomes[moment, trial(moment, trials.random.randrange(CLIENT + 1))] += 1
    assert not any("Traceback" in parties.log(party) for party in range(3))
    return outcomes


def freeze(parties):
    """With the default limits, how long a frozen party takes to be named."""
    frozen, moments = parties.processes[2], []

    def stop():
        frozen.send_signal(signal.SIGSTOP)
        moments.append(time.monotonic())

    try:
        run(parties.north.train("fixed", options(ENDLESS), observer=Interrupter(stop)))
    except PartyError as error:
        print(f"{time.monotonic() - moments[0]:.1f} s after a freeze: {error}")
    finally:
        frozen.send_signal(signal.SIGCONT)


def main(description, kill, verdict, afterwards=lambda parties: None):
    """The command of this benchmark and of `approvals`. `kill` counts outcomes, as `kill_at_random` does."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Consortium(Path(folder), "--checkpoint-seconds", 0) as parties,
    ):
        outcomes = kill(parties.ready(), arguments.kills, arguments.seed)
        afterwards(parties)
    for (moment, outcome), count in sorted(outcomes.items()):
        print(f"{moment:12}{outcome:28}{count:4}")
    print(f"{arguments.kills} kills: {verdict}.")


if __name__ == "__main__":
    main(__doc__, kill_at_random, "no hang, no lost upload, no wrong model", afterwards=freeze)
