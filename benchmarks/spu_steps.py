"""The workload of `aby3async bench` on SecretFlow SPU: ABY3 mod 2^64, three processes, plain TCP.

    python spu_steps.py BATCH FEATURES

It runs in an environment that has SPU, which step_speed.py makes. It prints one JSON object.
The loop is one compiled program with a public count of passes, and the speed is the difference
between a long run and an empty one, so SPU's start-up costs do not count against it.
"""

import json
import multiprocessing
import os
import socket
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

import numpy as np
import spu
from spu import libspu

BATCHES, RATE, SECONDS = 4, 0.125, 1.5
NAMES = ["passes", "w", *(f"{kind}{batch}" for kind in "xy" for batch in range(BATCHES))]

party = {}


def configuration():
    config = libspu.RuntimeConfig(protocol=libspu.ProtocolKind.ABY3, field=libspu.FieldType.FM64)
    config.max_concurrency = 1  # with three parties on few cores, more threads are slower
    return config


def join(rank, addresses, code):
    quiet = libspu.logging.LogOptions()
    quiet.system_log_path, quiet.log_level = os.devnull, libspu.logging.LogLevel.ERROR
    libspu.logging.setup_logging(quiet)
    network = libspu.link.Desc()
    network.connect_retry_interval_ms, network.connect_retry_times = 50, 600
    for number, address in enumerate(addresses):
        network.add_party(str(number), address)
    party["link"] = libspu.link.create_brpc(network, rank)
    party["runtime"] = spu.Runtime(party["link"], configuration())
    party["program"] = libspu.Executable()
    party["program"].ParseFromString(code)


def assign(name, share):
    party["runtime"].set_var(name, share)


def execute():
    party["link"].barrier()
    start = time.perf_counter()
    party["runtime"].run(party["program"])
    return time.perf_counter() - start, party["runtime"].get_var("weights")


def leave():
    party["link"].stop_link()


def compile_program(inputs):
    import jax
    from spu.utils import frontend

    def train(passes, w, *data):
        def one_pass(_, w):
            for batch in range(BATCHES):
                x, y = data[batch], data[BATCHES + batch]
                # As the difference of two ramps in one array, both comparisons share their rounds.
                ramps = (x @ w)[None] + np.array([[0.5], [-0.5]], np.float32)
                ramps *= ramps > 0
                w -= x.T @ (RATE * (ramps[0] - ramps[1] - y))
            return w

        return jax.lax.fori_loop(0, passes, one_pass, w)

    visibility = [visibility_of(name) for name in NAMES]
    program, _ = frontend.compile(
        frontend.Kind.JAX, train, inputs, {}, NAMES, visibility, lambda _: ["weights"]
    )
    return program.SerializeToString()


def visibility_of(name):
    return libspu.Visibility.VIS_PUBLIC if name == "passes" else libspu.Visibility.VIS_SECRET


def free_addresses():
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(3)]
        return [f"127.0.0.1:{bound.getsockname()[1]}" for bound in sockets]


def main(batch_size, features):
    generator = np.random.default_rng(1)
    x = (generator.standard_normal((BATCHES, batch_size, features)) / features**0.5).astype(np.float32)
    y = (x @ generator.standard_normal(features) > 0).astype(np.float32)
    inputs = [np.int32(0), np.zeros(features, np.float32), *x, *y]
    io = spu.Io(3, configuration())

    with ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        workers = [stack.enter_context(ProcessPoolExecutor(1, spawn)) for _ in range(3)]

        def everywhere(function, arguments=((),) * 3):
            calls = [worker.submit(function, *own) for worker, own in zip(workers, arguments, strict=True)]
            return [call.result() for call in calls]

        def share(name, value):
            everywhere(
                assign, [(name, part) for part in io.make_shares(np.array(value), visibility_of(name))]
            )

        def run(passes):
            share("passes", np.int32(passes))
            seconds, weights = zip(*everywhere(execute), strict=True)
            return max(seconds), io.reconstruct(list(weights))

        addresses, code = free_addresses(), compile_program(inputs)
        everywhere(join, [(rank, addresses, code) for rank in range(3)])
        for name, value in zip(NAMES, inputs, strict=True):
            share(name, value)
        run(1)
        passes = max(2, round(SECONDS / max(run(1)[0] - run(0)[0], 0.01)))
        speeds = []
        for _ in range(3):
            seconds, weights = run(passes)
            speeds.append(passes * BATCHES / (seconds - run(0)[0]))
        everywhere(leave)

    expected = np.zeros(features)
    for step in range(passes * BATCHES):
        rows, labels = x[step % BATCHES], y[step % BATCHES]
        expected -= RATE * (np.clip(rows @ expected + 0.5, 0, 1) - labels) @ rows
    error = np.linalg.norm(weights - expected) / np.linalg.norm(expected)
    print(json.dumps({"iterations_per_second": statistics.median(speeds), "relative_error": error}))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
