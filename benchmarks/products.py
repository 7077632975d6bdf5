"""The two products of a training step, X·w and Xᵀ·r, against reading the batch twice. Linux only.

All run on one core, in turns, on four batches that take turns as in `aby3async bench`.
"""

import argparse
import itertools
import json
import operator
import os
import statistics
import sys
import time

import numpy as np
from commands import json_of, print_header, print_row

from aby3async._cores import usable_cores
from aby3async._ring import panels
from aby3async._ring.compiled import loading

BATCH_SIZE, FEATURES, BATCHES, TURNS = 256, 16_384, 4, 40


def time_on_one_core(batch_size, features):
    loading.load_kernels()
    os.sched_setaffinity(0, usable_cores()[:1])
    generator = np.random.default_rng(0)
    data = panels.zeros(1, BATCHES * batch_size, features)
    data[...] = generator.integers(0, 2**64, data.shape, np.uint64)
    weights, errors = (generator.integers(0, 2**64, (1, size), np.uint64) for size in (features, batch_size))
    work = {
        "products": lambda batch: (panels.row_dots(batch, weights), panels.row_sums(errors, batch)),
        "reading": lambda batch: (batch.max(), batch.max()),
    }
    seconds = {name: [] for name in work}
    batches = itertools.cycle(np.split(data, BATCHES, axis=2))
    for _ in range(TURNS):
        for name, function in work.items():
            start = time.process_time()
            function(next(batches))
            seconds[name].append(time.process_time() - start)
    ratios = map(operator.truediv, seconds["products"], seconds["reading"])
    figures = {f"{name}_ms": 1000 * statistics.median(each) for name, each in seconds.items()}
    return {loading.kernel_kind(): figures | {"ratio": statistics.median(ratios)}}


def measure(batch_size=BATCH_SIZE, features=FEATURES):
    """For each kind of kernel that is installed: the medians `products_ms`, `reading_ms` and `ratio`."""
    command = sys.executable, __file__, "--batch-size", batch_size, "--features", features, "--this-process"
    found = {}
    for setting in ("auto", "numpy"):  # a process cannot unload the compiled kernels
        found |= json_of("env", f"{loading.VARIABLE}={setting}", *command)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batch-size", type=int, default=BATCH_SIZE)
    parser.add_argument("--features", type=int, default=FEATURES)
    parser.add_argument("--this-process", action="store_true", help="only its own kernels, as JSON")
    options = parser.parse_args()
    if options.this_process:
        print(json.dumps(time_on_one_core(options.batch_size, options.features)))
        return
    print_header("kernels", "both products, ms", "reading twice, ms", "ratio")
    for kind, figures in measure(options.batch_size, options.features).items():
        print_row(kind, *(f"{figure:.2f}" for figure in figures.values()))


if __name__ == "__main__":
    main()
