"""The cost of a large `run-scan`, and its marks on rare variants. Linux only.

    python benchmarks/scans.py [--samples N] [--variants M] [PART ...]

Without a part, both run. The part `large` takes 16 bytes a value of temporary disk space, which is
6.4 GB at the default size, and frees it at the end.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from commands import ABY3ASYNC, megabytes, output_of, print_header, print_row, running_parties

from aby3async._data.formats.plink import BED_START, BedFile
from aby3async._data.simulate import simulated_sites

COVARIATES = ["sex", "age", "weight"]
ADJUSTED = ["--covariates", ",".join(COVARIATES)]
SHARED = ["--features", "all", "--missing", "mean"]  # performance.py has the cost of keeping gaps
CHECKED_VARIANTS = 200
CODES = np.uint8([3, 2, 0])  # of no, one and two copies


def people(rng, samples):
    table = pd.DataFrame(rng.normal((0, 60, 75), (1, 10, 12), (samples, 3)).round(1), columns=COVARIATES)
    table["sex"] = (table.sex > 0).astype(int)
    return table.assign(label=(rng.logistic(size=samples) < (table.age - 65) / 10).astype(int))


def write_expression(path, samples, features):
    [site] = simulated_sites(sizes=[samples], features=features)
    genes = pd.DataFrame(site.values, columns=site.features)
    people(np.random.default_rng(0), samples).join(genes).to_csv(path, index=False, float_format="%.6g")
    return [path, *ADJUSTED]


def write_bed(path, samples, variants, calls):
    """`calls(variants, width)` gives a block of PLINK's codes. Returns the samples' ids."""
    ids = [f"p{number}" for number in range(samples)]
    with path.open("wb") as file:
        file.write(BED_START)
        for start in range(0, variants, step := max(2**22 // samples, 1)):
            codes = calls(min(step, variants - start), samples + -samples % 4)
            file.write(
                (codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6).tobytes()
            )
    path.with_suffix(".fam").write_text("".join(f"{name} {name} 0 0 0 -9\n" for name in ids))
    path.with_suffix(".bim").write_text("".join(f"1 rs{n} 0 {n + 1} A G\n" for n in range(variants)))
    return pd.Index(ids, name="IID")


def write_genotypes(path, samples, variants):
    """A .bed file in which 1% of the calls are missing, and its labels. Returns the command's arguments."""
    rng = np.random.default_rng(0)

    def calls(count, width):
        frequencies = rng.integers(13, 128, (count, 1), np.uint8)
        one, other, call = rng.integers(0, 256, (3, count, width), np.uint8)
        codes = CODES[(one < frequencies).view(np.uint8) + (other < frequencies)]
        codes[call < 3] = 1
        return codes

    ids = write_bed(path, samples, variants, calls)
    people(rng, samples).set_axis(ids).to_csv(path.with_suffix(".csv"))
    return [path, "--labels", path.with_suffix(".csv"), *ADJUSTED]


def penncath(data):
    stem = data / "genotypes/penncath_lite"
    return [
        f"{stem}.bed",
        "--labels",
        f"{stem}.pheno",
        "--label",
        "CAD",
        "--positive",
        2,
        "--covariates",
        "sex,age",
    ]


def largest_error(path, table):
    """Of z in the last variants, against floating point."""
    cohort, z = pd.read_csv(path.with_suffix(".csv")), pd.read_csv(table).z.to_numpy()[-CHECKED_VARIANTS:]
    with path.open("rb") as stream:
        file = BedFile(str(path), stream)
        g = file.read(len(file.variants) - len(z), len(file.variants))
    g = np.where(np.isnan(g), np.nanmean(g, axis=0), g)
    x, y, coef = np.c_[np.ones(len(g)), cohort[COVARIATES]], cohort.label.to_numpy(), np.zeros(4)
    for _ in range(20):
        p = 1 / (1 + np.exp(-x @ coef))
        weighted = x.T * p * (1 - p)
        coef += np.linalg.solve(weighted @ x, x.T @ (y - p))
    g -= x @ np.linalg.solve(weighted @ x, weighted @ g)
    return np.abs(z - (y - p) @ g / np.sqrt(p * (1 - p) @ g**2)).max()


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def timed(*command):
    """Its output, seconds, processor seconds and peak megabytes."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start, peak = time.perf_counter(), 0
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
        before = sum(os.times()[2:4])
        while child.poll() is None:
            try:
                peak = megabytes(child.pid, "VmHWM")
            except TypeError:  # it has just ended
                break
            time.sleep(0.05)
        output.seek(0), errors.seek(0)
        if child.wait():
            sys.exit(errors.read().decode())
        return output.read(), time.perf_counter() - start, sum(os.times()[2:4]) - before, peak


def large(folder, options):
    """Shares a .bed file and scans it, so that the two phases are timed apart."""
    path, table, values = folder / "large.bed", folder / "scan.csv", options.samples * options.variants
    arguments = write_genotypes(path, options.samples, options.variants)
    limit = "--max-upload-mb", str(9 * values // 10**6 + 100)
    with running_parties(folder / "large", store=True, options=limit) as client:
        parties = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
        print_header(
            f"{options.samples:,} × {options.variants:,}",
            "seconds",
            "processor ns a value: client, parties 0, 1, 2",
            "peak MB: the same",
        )
        for phase in (["share", *arguments, *SHARED], ["run-scan", "--table", table, "--json"]):
            before = list(map(processor_seconds, parties))
            output, seconds, own, peak = timed(*ABY3ASYNC, *phase, "--dataset", "large", *client)
            used = [own, *np.subtract(list(map(processor_seconds, parties)), before)]
            peaks = [peak, *(megabytes(pid, "VmHWM") for pid in parties)]
            rates = ", ".join(f"{1e9 * each / values:.0f}" for each in used)
            print_row(phase[0], f"{seconds:.1f}", rates, ", ".join(f"{each:,.0f}" for each in peaks))
        output_of(*ABY3ASYNC, "withdraw", "--dataset", "large", *client)
    sent, error = json.loads(output)["bytes_sent"] / values, largest_error(path, table)
    print(f"{sent:.1f} bytes a value between the parties; z is within {error:.0e} of floating point")


def rare(folder, options):
    """How often null variants of frequencies from 0.1% to 5% reach p < 1e-4, where 1% are cases."""
    rng, path, table = np.random.default_rng(0), folder / "rare.bed", folder / "scan.csv"

    def calls(count, width):
        return CODES[rng.binomial(2, np.exp(rng.uniform(*np.log([0.001, 0.05]), (count, 1))), (count, width))]

    ids = write_bed(path, options.samples, options.variants, calls)
    labels = pd.DataFrame({"label": 1 * (np.arange(options.samples) < options.samples // 100)}, ids)
    labels.to_csv(path.with_suffix(".csv"))
    limit = "--max-upload-mb", str(9 * options.samples * options.variants // 10**6 + 100)
    with running_parties(folder / "rare", store=True, options=limit) as client:
        output_of(
            *ABY3ASYNC, "run-scan", path, "--labels", path.with_suffix(".csv"), "--table", table, *client
        )
    rows = pd.read_csv(table).dropna(subset="p")
    print_header(f"{options.samples:,} samples", "rows", "below 1e-4", "expected")
    for name, some in (("tested", rows), ("reliable", rows[rows.reliable])):
        print_row(name, f"{len(some):,}", (some.p < 1e-4).sum(), f"{len(some) * 1e-4:.1f}")


PARTS = {part.__name__: part for part in (large, rare)}


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--variants", type=int, default=200_000)
    options = parser.parse_args()
    if not set(options.parts) <= PARTS.keys():
        parser.error(f"the parts are {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.parts or PARTS:
            PARTS[name](Path(folder), options)
            print()


if __name__ == "__main__":
    main()
