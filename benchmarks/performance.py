"""Every figure of docs/performance.md. Linux only. Run it alone, from the project's folder:

    PYTHONPATH=. python benchmarks/performance.py DATA_FOLDER [PART ...]

The folder is that of the tests' real data. Without a part, all of them run, in about 45 minutes.
"""

import contextlib
import statistics
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import products as step_products
import responsiveness
import scans
from commands import (
    ABY3ASYNC,
    DISTANT,
    in_turns,
    json_of,
    output_of,
    print_header,
    print_row,
    release,
    running_parties,
    watch,
    write_cohort,
)
from exact_fits import run_parts
from scans import SHARED, penncath, write_expression, write_genotypes
from step_speed import steps
from survival import FLCHAIN, SIGNATURE, clinical, simulated

from tests.cli.commands.test_run_cox import OUTCOME, R_FITS

COLON = "colon_62x2000.csv"
"""If the folder has it: a column `label`, and the genes of `Colon` in R's package plsgenomics."""
TURNS, MOST_SECONDS = 3, 15  # a case that takes the release longer has one turn
RECIPE = "--iterations", 560


def cases(place):
    """Each writes its files just before it is run."""
    file, signature = place.folder / "cohort.csv", clinical(place, "gse7390_survival")
    yield "`run-glm`, birthwt, 189 × 8", ["run-glm", *place.birthwt()]
    write_cohort(file, 50_000, 15)
    yield "`run-glm`, 50,000 × 15", ["run-glm", file]
    yield "`run-glm --l2 0.1`, Singh, 102 × 12,600", ["run-glm", *place.expression("Singh")[0], "--l2", 0.1]
    vdxs = place.expression("vdxs")[0]
    yield "`run-glm --l2 auto --cv 10`, vdxs, 150 × 76", ["run-glm", *vdxs, "--l2", "auto", "--cv", 10]
    lasso = "run-glm", "--l1", "auto"
    yield "`run-glm --l1 auto`, vdxs, 150 × 966", [*lasso, *place.expression("vdxs, 966 probes")[0]]
    if (place.data / COLON).exists():
        yield (
            "`run-glm --l1 auto`, colon, 62 × 2,000",
            [*lasso, *place.three_sites(pd.read_csv(place.data / COLON))],
        )
    for case, table, flags in (
        ("`run-cox`, lung, 214 × 3", clinical(place, "lung"), R_FITS["lung vignette"]),
        ("`run-cox`, flchain, 7,874 × 5", clinical(place, "flchain"), FLCHAIN),
        ("`run-cox`, 50,000 × 5", simulated(50_000), OUTCOME),
        ("`run-cox --l2 auto`, GSE7390, 198 × 76", signature, [*SIGNATURE, "--l2", "auto"]),
        ("The same with `--cv 10`", signature, [*SIGNATURE, "--l2", "auto", "--cv", 10]),
    ):
        yield case, ["run-cox", *place.three_sites(table), *flags]
    yield "`run-scan`, expression, 245 × 10,643", ["run-scan", *write_expression(file, 245, 10_643)]
    yield "`run-scan`, PennCath, 1,401 × 4,367", ["run-scan", *penncath(place.data)]
    genotypes = write_genotypes(place.folder / "calls.bed", 1000, 10_000)
    yield "`run-scan`, genotypes, 1,000 × 10,000", ["run-scan", *genotypes]
    write_cohort(file, 225, 12_634)
    yield "`run-lr`, 225 × 12,634, 560 steps", ["run-lr", file, *RECIPE]


def measure(*command):
    result, seconds, peak, _ = watch(*command, "--json")
    return SimpleNamespace(
        seconds=seconds, rounds=result["rounds"], sent=result["bytes_sent"] / 1e6, peak=peak
    )


def median(runs, figure):
    return statistics.median(getattr(run, figure) for run in runs)


def gain(before, after):
    return (
        f"{statistics.median(old.seconds / new.seconds for old, new in zip(before, after, strict=True)):.2f}"
    )


def products(_):
    print_header("Kernels", "Both products, ms", "Reading twice, ms", "Ratio")
    for kind, figures in step_products.measure().items():
        print_row(kind, *(f"{figure:.2f}" for figure in figures.values()))


def loopback(place):
    both = release("0.2.0", place.folder), ABY3ASYNC
    for product in both:
        output_of(*product, "run-lr", "--iterations", 3000)  # so that both have their kernels compiled
    print_header(
        "Case", "Rounds", "Sent, MB", "Largest party, MB", "Seconds", "Over 0.2.0", "Its rounds and MB"
    )
    for case, arguments in cases(place):

        def run(product, arguments=arguments):
            return measure(*product, *arguments)

        before, after = in_turns(run, both, 1)
        if before[0].seconds < MOST_SECONDS:
            for runs, more in zip((before, after), in_turns(run, both, TURNS - 1), strict=True):
                runs += more
        print_row(
            case,
            *(f"{median(after, figure):,.0f}" for figure in ("rounds", "sent", "peak")),
            f"{median(after, 'seconds'):.1f}",
            gain(before, after),
            f"{median(before, 'rounds'):,.0f}; {median(before, 'sent'):,.0f}",
        )


def distant(place):
    print_header("Case", "Seconds on the distant link")
    with running_parties(place.folder / "distant", **DISTANT) as client:
        for case, arguments in cases(place):
            print_row(case, f"{measure(*ABY3ASYNC, *arguments, *client).seconds:.0f}")


def stored(place):
    write_cohort(place.folder / "cohort.csv", 225, 12_634)
    genotypes = write_genotypes(place.folder / "calls.bed", 2000, 40_000)
    print_header("On a stored dataset", "Seconds", "Release", "Over that release")
    for case, version, shared, analysis, turns in (
        ("`run-lr`, 225 × 12,634, 560 steps", "0.1.0", [place.folder / "cohort.csv"], ["run-lr", *RECIPE], 5),
        ("`run-scan`, 2,000 × 40,000 genotypes", "0.2.0", [*genotypes, *SHARED], ["run-scan"], 3),
    ):
        with contextlib.ExitStack() as stack:
            commands = []
            for product in (release(version, place.folder), ABY3ASYNC):
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=place.folder)))
                dataset = [
                    "--dataset",
                    "stored",
                    *stack.enter_context(running_parties(folder, product, store=True)),
                ]
                output_of(*product, "share", *shared, "--allow", "analyst", *dataset)
                commands.append([*product, *analysis, *dataset])
            before, after = in_turns(lambda command: measure(*command), commands, turns)
        print_row(case, f"{median(after, 'seconds'):.1f}", version, gain(before, after))


def growth(place):
    file = place.folder / "cohort.csv"

    def cohort(samples, features):
        write_cohort(file, samples, features)
        return [file]

    print_header("With ten times the samples", "Time", "Bytes", "Largest party")
    for case, samples, arguments in (
        ("`run-glm`, from {:,} × 15", 20_000, lambda n: ["run-glm", *cohort(n, 15)]),
        ("`run-glm --l1 0.01`, from {:,} × 50", 2000, lambda n: ["run-glm", *cohort(n, 50), "--l1", 0.01]),
        ("`run-cox`, from {:,} × 5", 5000, lambda n: ["run-cox", *place.three_sites(simulated(n)), *OUTCOME]),
        (
            "`run-scan`, from {:,} × 10,000",
            1000,
            lambda n: ["run-scan", *write_genotypes(place.folder / "calls.bed", n, 10_000)],
        ),
        ("`run-lr`, from {:,} × 12,634", 225, lambda n: ["run-lr", *cohort(n, 12_634), *RECIPE]),
    ):
        few, many = (vars(measure(*ABY3ASYNC, *arguments(n))) for n in (samples, 10 * samples))
        print_row(
            case.format(samples), *(f"{many[name] / few[name]:.1f}" for name in ("seconds", "sent", "peak"))
        )


def gaps(place):
    """The same rows, in a part that is known to have no gaps and in one whose gaps are secret."""
    print_header(
        "Case", "Rounds with `--missing mean`", "With gaps kept", "MB with `--missing mean`", "With gaps kept"
    )
    birthwt, lung, signature, lasso, cohort, survival = (
        place.folder / f"{number}.csv" for number in range(6)
    )
    clinical(place, "birthwt").drop(columns="bwt").to_csv(birthwt, index=False)
    clinical(place, "lung").dropna(subset="wt.loss").to_csv(lung, index=False)
    clinical(place, "gse7390_survival").to_csv(signature, index=False)
    pd.read_csv(place.data / "vdxs_150x966.csv.gz").drop(columns="series").to_csv(lasso, index=False)
    write_cohort(cohort, 50_000, 15)
    simulated(50_000).to_csv(survival, index=False)
    every, genes = ("--covariates", "all"), ("--features", "all")
    genotypes = write_genotypes(place.folder / "calls.bed", 1000, 10_000)
    with running_parties(place.folder / "gaps") as client:
        for case, shared, analysis in (
            ("`run-glm`, birthwt", [birthwt, *every], ["run-glm", "--label", "low"]),
            ("`run-glm`, 50,000 × 15", [cohort, *every], ["run-glm"]),
            (
                "`run-glm --l1 auto`, vdxs",
                [lasso, "--label", "relapse", "--covariates", "er", *genes],
                ["run-glm", "--l1", "auto"],
            ),
            ("`run-cox`, lung", [lung, *R_FITS["lung vignette"]], ["run-cox"]),
            ("`run-cox`, 50,000 × 5", [survival, *OUTCOME, *every], ["run-cox"]),
            (
                "`run-cox --l2 auto`, GSE7390",
                [signature, *SIGNATURE, "--covariates", "age"],
                ["run-cox", "--l2", "auto"],
            ),
            ("`run-scan`, 1,000 × 10,000", [*genotypes, *genes], ["run-scan"]),
        ):
            results = []
            for rule in (["--missing", "mean"], []):
                output_of(*ABY3ASYNC, "share", *shared, *rule, "--dataset", "gaps", *client)
                results.append(json_of(*ABY3ASYNC, *analysis, "--dataset", "gaps", *client, "--json"))
            rounds, sent = ([result[field] for result in results] for field in ("rounds", "bytes_sent"))
            print_row(case, *(f"{each:,}" for each in rounds), *(f"{each / 1e6:,.0f}" for each in sent))


def large_scan(place):
    scans.large(place.folder, SimpleNamespace(samples=2000, variants=40_000))


def host_loop(_):
    responsiveness.report(["asyncio"])


if __name__ == "__main__":
    run_parts(__doc__, steps, products, loopback, stored, growth, gaps, large_scan, host_loop, distant)
