"""How late a host's event loop runs while its embedded party trains at 256 × 16,384.

Three processes each embed a party over TLS on loopback, beside a task that is due every
millisecond. A stall counts once for every tick that it delays, as it would for a stream of requests.
"""

import argparse
import asyncio
import importlib
import multiprocessing
import socket
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import aby3async as aby
from aby3async._net.identity import create_trial_setup

SAMPLES, FEATURES = 256, 16_384
TICK = 0.001

RECIPES = {
    "standardised (Gram form)": aby.Recipe(batch_size=SAMPLES),
    "unscaled (primal form)": aby.Recipe(batch_size=SAMPLES, scale="none", learning_rate=0.01),
}


async def record_lags(lags):
    due = time.perf_counter()
    while True:
        await asyncio.sleep(TICK)
        now = time.perf_counter()
        while due + TICK <= now:
            due += TICK
            lags.append(now - due)


async def host(id, peers, recipe):
    features = np.random.default_rng(0).normal(size=(SAMPLES, FEATURES))
    labels = features[:, :10].sum(1) > 0
    lags = []
    async with aby.connect(id, peers) as party, party.session("training") as session:
        ticker = asyncio.create_task(record_lags(lags))
        await asyncio.sleep(0)
        x, y = await session.input(features, owner=0), await session.input(labels, owner=1)
        model = await aby.train_logistic(x, y, recipe)
        await model.reveal()
        ticker.cancel()
    return lags


def run_host(loop_name, *arguments):
    with asyncio.Runner(loop_factory=importlib.import_module(loop_name).new_event_loop) as runner:
        return runner.run(host(*arguments))


def measure(loop_name, recipe):
    """Each party's lags, in seconds."""
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(3)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as directory, ProcessPoolExecutor(3, spawn) as pool:
        peers = create_trial_setup(directory, ports)
        hosts = [pool.submit(run_host, loop_name, id, peers, recipe) for id in range(3)]
        return [each.result() for each in hosts]


def report(loop_names):
    print("Lag in ms, at the party where it is worst\n")
    print("| Loop | Training | Seconds | Median | 99th percentile | Longest |\n|---|---|---|---|---|---|")
    for loop_name in loop_names:
        for name, recipe in RECIPES.items():
            lags = measure(loop_name, recipe)
            worst = 1000 * np.max([np.percentile(each, [50, 99, 100]) for each in lags], axis=0)
            cells = [loop_name, name, *(f"{figure:.1f}" for figure in (len(lags[0]) * TICK, *worst))]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loop", nargs="+", choices=["asyncio", "uvloop"], default=["asyncio", "uvloop"])
    report(parser.parse_args().loop)
