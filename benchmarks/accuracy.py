"""The accuracies of Table 2 in Hong et al. 2020, on public data: secure beside floating point.

Both use the same folds and batches, which is why the parties run in this process: the command line
shuffles the rows in secret. The exit status is 1 if the two differ by more than 0.01.
"""

import argparse
import asyncio
import os
import sys
from pathlib import Path

import numpy as np
from commands import print_header, print_row

from aby3async import Aby3Error
from aby3async._analyses.descent.two_model import TwoModel
from aby3async._analyses.validation.order import splits
from aby3async._analyses.validation.rates import RATE_STEPS
from aby3async._data.options import DataOptions
from aby3async._data.read import read_site
from aby3async._data.signatures.features import two_model_columns
from aby3async._sigmoids import SIGMOIDS

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.analyses.descent.support import in_floating_point, study

FOLDS = 10
TOLERANCE = 0.01
SEEDS = range(10)
"""The first is the default, and the one that is compared. The others show how much the folds matter."""

VDXS = "vdxs", "vdxs_150_rotterdam76_esr1.csv.gz", "relapse"
GSE7390 = "GSE7390", "gse7390_198x76.csv.gz", "metastasis"
DEFAULT = {"sigmoid": 5, "batch_size": 32, "iterations": 200}
PUBLISHED = [
    {"sigmoid": sigmoid, "batch_size": batch_size, "iterations": iterations}
    for batch_size in (32, 64)
    for sigmoid in (3, 5)
    for iterations in (100, 200)
]


def runs(folder):
    """The data's name, the variant's name, the samples and the settings of each row."""
    for name, file, label in (VDXS, GSE7390):
        site = read_site(folder / file, DataOptions(label=label, features="rotterdam76"))
        yield from ((name, "", site, recipe) for recipe in PUBLISHED)
        yield name, "no class weights", site, DEFAULT | {"class_weight": "none"}
        if name == VDXS[0]:
            site = read_site(folder / file, DataOptions(label=label, two_model=True))
            gate, whole, er_negative = two_model_columns(site.features)
            two_model = TwoModel(gate, tuple(whole), tuple(er_negative))
            yield name, "two models", site, DEFAULT | {"two_model": two_model}


def secure_accuracy(x, y, **settings):
    return asyncio.run(study(x, y, folds=FOLDS, seed=SEEDS[0], **settings)).rates.mean() / RATE_STEPS


def clear_accuracy(x, y, seed, two_model=None, **recipe):
    def predictions(split, columns):
        coef, intercept = in_floating_point(x[:, columns], y, split.train, **recipe)
        return x[split.test][:, columns] @ coef + intercept > 0

    right = np.zeros(len(y), bool)
    for split in splits(len(y), seed, FOLDS)[1:]:
        predicted = predictions(split, two_model.first_columns if two_model else slice(None))
        if two_model:
            esr1 = x[:, two_model.gate_column]
            low = esr1[split.test] < esr1[split.train].mean() - two_model.gate * esr1[split.train].std()
            predicted = np.where(low, predictions(split, two_model.second_columns), predicted)
        right[split.test] = predicted == y[split.test]
    return (right[y == 1].mean() + right[y == 0].mean()) / 2


def print_table(rows):
    """Returns the largest difference."""
    spread = f"floating point, {len(SEEDS)} seeds"
    print_header("data", "sigmoid", "batch", "iterations", "variant", "secure", "floating point", spread)
    differences = []
    for name, variant, site, settings in rows:
        secure = secure_accuracy(site.values, site.labels, **settings)
        clear = [clear_accuracy(site.values, site.labels, seed, **settings) for seed in SEEDS]
        differences.append(abs(secure - clear[0]))
        figures = f"{secure:.4f}", f"{clear[0]:.4f}", f"{np.mean(clear):.3f} ± {np.std(clear, ddof=1):.3f}"
        print_row(name, *(settings[key] for key in DEFAULT), variant, *figures)
    return max(differences)


def plot_sigmoids(path):
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        sys.exit('--plot needs matplotlib; run: pip install ".[plot]"')

    # Text stays text, and the file is small and the same each time.
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "sigmoids"})
    figure = Figure(figsize=(6.4, 3.2), layout="constrained")
    axes = figure.subplots()
    x = np.linspace(-7, 7, 561)
    axes.plot(x, 1 / (1 + np.exp(-x)), "--", color="0.35", label="logistic function")
    for pieces, sigmoid in SIGMOIDS.items():
        axes.plot(x, sigmoid.in_clear(x), label=f"{pieces} pieces")
    axes.set(xlabel="score", ylabel="probability", xlim=(-7, 7))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, metadata={"Date": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("ABY3ASYNC_TEST_DATA") or None,
        metavar="FOLDER",
        help=f"holds {VDXS[1]} and {GSE7390[1]} (default: $ABY3ASYNC_TEST_DATA)",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE.svg", help="only draw the sigmoids")
    arguments = parser.parse_args()
    if arguments.plot:
        plot_sigmoids(arguments.plot)
        return
    if arguments.data is None:
        parser.error("give --data, or set ABY3ASYNC_TEST_DATA")
    try:
        rows = list(runs(arguments.data))
    except Aby3Error as error:
        parser.error(str(error))
    difference = print_table(rows)
    print(f"\nThe largest difference is {difference:.4f}.")
    if difference > TOLERANCE:
        sys.exit(f"secure and floating-point accuracy differ by more than {TOLERANCE}")


if __name__ == "__main__":
    main()
