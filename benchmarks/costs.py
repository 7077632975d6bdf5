"""Rounds and bytes, which are the time on a distant link. Linux only. Run it from the project's folder:

    PYTHONPATH=. python benchmarks/costs.py DATA_FOLDER [PART ...]

The folder is that of the tests' real data. Without a part, both run, in about 20 minutes. The number of
steps can differ from run to run, so it is shown too.
"""

import subprocess
import sys
from pathlib import Path

from commands import ABY3ASYNC, json_of, output_of, print_header, print_row, running_parties, write_cohort
from exact_fits import run_parts
from scans import penncath, write_expression, write_genotypes
from survival import FLCHAIN, SIGNATURE, clinical, simulated

from tests.cli.commands.test_run_cox import OUTCOME, R_FITS

RELEASE = "b33de5b"


def documented_cases(bench):
    """Each writes its files just before it is run."""
    file = bench.folder / "cohort.csv"
    yield "run-glm, birthwt", ["run-glm", *bench.birthwt()]
    for samples in (12_500, 50_000, 200_000):
        write_cohort(file, samples, 15)
        yield f"run-glm, {samples:,} × 15", ["run-glm", file]
    yield "run-glm, Singh, --l2 0.1", ["run-glm", *bench.expression("Singh")[0], "--l2", 0.1]
    yield (
        "run-glm, vdxs, --l2 auto --cv 10",
        ["run-glm", *bench.expression("vdxs")[0], "--l2", "auto", "--cv", 10],
    )
    yield (
        "run-glm, vdxs 966, --l1 auto",
        ["run-glm", *bench.expression("vdxs, 966 probes")[0], "--l1", "auto"],
    )
    signature = clinical(bench, "gse7390_survival")
    for case, table, flags in (
        ("lung", clinical(bench, "lung"), R_FITS["lung vignette"]),
        ("flchain", clinical(bench, "flchain"), FLCHAIN),
        *((f"{samples:,} × 5", simulated(samples), OUTCOME) for samples in (500, 5000, 50_000)),
        ("GSE7390, --l2 1", signature, [*SIGNATURE, "--l2", 1]),
        ("GSE7390, --l2 auto", signature, [*SIGNATURE, "--l2", "auto"]),
        ("the same with --cv 10", signature, [*SIGNATURE, "--l2", "auto", "--cv", 10]),
    ):
        yield f"run-cox, {case}", ["run-cox", *bench.three_sites(table), *flags]
    yield "run-scan, 245 × 10,643", ["run-scan", *write_expression(file, 245, 10_643)]
    yield "run-scan, PennCath", ["run-scan", *penncath(bench.data)]
    genotypes = write_genotypes(bench.folder / "calls.bed", 1000, 10_000)
    yield "run-scan, 1,000 × 10,000", ["run-scan", *genotypes]
    yield "run-scan, the same with --top 20", ["run-scan", *genotypes, "--top", 20]
    yield "run-lr, no arguments", ["run-lr"]
    write_cohort(file, 225, 12_634)
    yield "run-lr, 225 × 12,634", ["run-lr", file, "--iterations", 560]
    yield "run-lr, the same with --cv 10", ["run-lr", file, "--iterations", 560, "--cv", 10]
    write_cohort(file, 2250, 12_634)
    yield "run-lr, 2,250 × 12,634", ["run-lr", file, "--iterations", 560]


def print_pair(case, before, after):
    def change(field, unit=1):
        old, new = before[field] / unit, after[field] / unit
        return f"{old:,.{unit > 1:d}f} → {new:,.{unit > 1:d}f} ({new / old - 1:+.1%})"

    steps = f"{before['iterations']:,} → {after['iterations']:,}" if "iterations" in after else ""
    print_row(case, steps, change("rounds"), change("bytes_sent", 1e6))


def against_release(bench):
    print_header(f"{RELEASE} → this checkout", "steps", "rounds", "sent, MB")
    source = bench.folder / "release"
    source.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE, "aby3async"], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    release = ["env", f"PYTHONPATH={source}", sys.executable, "-P", "-m", "aby3async"]
    for case, arguments in documented_cases(bench):
        print_pair(case, *(json_of(*product, *arguments, "--json") for product in (release, ABY3ASYNC)))


def gaps(bench):
    """The same rows, in a part that is known to have no gaps and in one whose gaps are secret."""
    print_header("--missing mean → gaps kept", "steps", "rounds", "sent, MB")
    files = [bench.folder / f"{name}.csv" for name in ("birthwt", "lung", "cohort")]
    clinical(bench, "birthwt").drop(columns="bwt").to_csv(files[0], index=False)
    clinical(bench, "lung").dropna(subset="wt.loss").to_csv(files[1], index=False)
    write_cohort(files[2], 50_000, 15)
    every = "--covariates", "all"
    genotypes = [*write_genotypes(bench.folder / "calls.bed", 1000, 10_000), "--features", "all"]
    with running_parties(bench.folder / "consortium") as client:
        for case, shared, analysis in (
            ("run-glm, birthwt", [files[0], *every], ["run-glm", "--label", "low"]),
            ("run-glm, 50,000 × 15", [files[2], *every], ["run-glm"]),
            ("run-cox, lung", [files[1], *R_FITS["lung vignette"]], ["run-cox"]),
            ("run-scan, 1,000 × 10,000", genotypes, ["run-scan"]),
        ):
            results = []
            for rule in (["--missing", "mean"], []):
                output_of(*ABY3ASYNC, "share", *shared, *rule, "--dataset", "costs", *client)
                results.append(json_of(*ABY3ASYNC, *analysis, "--dataset", "costs", *client, "--json"))
            print_pair(case, *results)


if __name__ == "__main__":
    run_parts(__doc__, against_release, gaps)
