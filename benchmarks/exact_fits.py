"""Accuracy of `run-glm`, from files to results. Linux only.

    python benchmarks/exact_fits.py DATA_FOLDER [PART ...]

The folder is that of the tests' real data. Without a part, all of them run, in about 6 minutes.
"""

import itertools
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from commands import ABY3ASYNC, json_of, print_header, print_row
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

BIRTHWT = ["--label", "low", "--covariates", "age,lwt,race,smoke,ptl,ht,ui"]
SETS = {
    "vdxs": ("vdxs_150_rotterdam76_esr1.csv.gz", "relapse", ["series", "er", "205225_at"]),
    "vdxs, 966 probes": ("vdxs_150x966.csv.gz", "relapse", ["series", "er"]),
    "GSE7390": ("gse7390_198x76.csv.gz", "metastasis", ["er"]),
    "WDBC": ("wdbc_569x30.csv.gz", "label", []),
    "Singh": ("singh_102x12600.csv.gz", "label", []),
}


class Bench:
    def __init__(self, data, folder):
        self.data, self.folder = data, folder

    def three_sites(self, table):
        files = [self.folder / f"site{number}.csv" for number in range(3)]
        for number, file in enumerate(files):
            table.iloc[number::3].to_csv(file, index=False)
        return files

    def birthwt(self):
        return [*self.three_sites(pd.read_csv(self.data / "clinical/birthwt.csv.gz")), *BIRTHWT]

    def expression(self, name):
        """The command's arguments, and the values and labels."""
        file, label, others = SETS[name]
        table = pd.read_csv(self.data / file).drop(columns=others)
        positive = max(table[label])
        arguments = [*self.three_sites(table), "--label", label, "--positive", positive]
        return arguments, table.drop(columns=["sample", label]).to_numpy(float), table[label] == positive


def run_glm(*arguments):
    return json_of(*ABY3ASYNC, "run-glm", *arguments, "--json")


def scores(result, x):
    intercept, *coef = (term["coef"] for term in result["terms"])
    return x @ coef + intercept


def tables(bench):
    """Seeded cohorts in units from 0.001 to 1e6, against statsmodels."""
    print_header("samples × terms", "cases", "correlation", "coefficients, in SE", "standard errors")
    shapes = [(200, 5, 80), (500, 20, 100), (2000, 100, 900), (20_000, 10, 40), (20_000, 3, 10_000)]
    for seed, ((samples, terms, cases), correlation) in enumerate(itertools.product(shapes, (0, 0.99))):
        rng = np.random.default_rng(seed)
        z = np.sqrt(1 - correlation) * rng.normal(size=(samples, terms))
        z += np.sqrt(correlation) * rng.normal(size=(samples, 1))
        y = (np.argsort(np.argsort(-z[:, 0] - rng.logistic(size=samples))) < cases).astype(int)
        z, units = z + rng.uniform(-10, 10, terms), rng.permutation(np.geomspace(1e-3, 1e6, terms))
        table = pd.DataFrame(z * units).add_prefix("x").assign(label=y)
        got = pd.DataFrame(run_glm(*bench.three_sites(table))["terms"])
        wanted, units = sm.Logit(y, sm.add_constant(z)).fit(disp=False, tol=1e-9), np.r_[1, units]
        errors = (got.coef * units - wanted.params) / wanted.bse, got.se * units / wanted.bse - 1
        print_row(
            f"{samples:,} × {terms}", cases, correlation, *(f"{abs(each).max():.0e}" for each in errors)
        )


def ridge(bench):
    print_header("set", "l2", "largest difference in probability from scikit-learn")
    for name, l2 in (("vdxs", 1), ("vdxs", 0.01), ("WDBC", 0.001), ("Singh", 0.1)):
        arguments, x, y = bench.expression(name)
        wanted = LogisticRegression(C=1 / (l2 * len(y)), tol=1e-10, max_iter=10_000).fit(scale(x), y)
        got = expit(scores(run_glm(*arguments, "--l2", l2), x))
        print_row(name, l2, f"{np.abs(got - wanted.predict_proba(scale(x))[:, 1]).max():.1e}")


def lasso(bench):
    print_header(
        "l1", "l2", "relative error of the scores", "features kept", "kept by scikit-learn", "by both"
    )
    arguments, x, y = bench.expression("vdxs, 966 probes")
    for l1, l2 in ((0.05, 0), (0.02, 0), (0.03, 0.1)):
        settings = {
            "C": 1 / ((l1 + l2) * len(y)),
            "l1_ratio": l1 / (l1 + l2),
            "tol": 1e-7,
            "max_iter": 100_000,
        }
        wanted = LogisticRegression(penalty="elasticnet", solver="saga", **settings).fit(scale(x), y)
        result, truth = run_glm(*arguments, "--l1", l1, "--l2", l2), wanted.decision_function(scale(x))
        ours, theirs = np.array([term["coef"] != 0 for term in result["terms"][1:]]), wanted.coef_[0] != 0
        error = np.linalg.norm(scores(result, x) - truth) / np.linalg.norm(truth)
        print_row(l1, l2, f"{error:.1e}", ours.sum(), theirs.sum(), (ours & theirs).sum())


def brier(bench):
    print_header("set", "mean Brier score", "range", "mean AUC", "chosen l2")
    for name in ("vdxs", "GSE7390", "WDBC"):
        arguments = bench.expression(name)[0]
        results = [run_glm(*arguments, "--l2", "auto", "--cv", 10) for _ in range(5)]
        briers, aucs, choices = ([result[field] for result in results] for field in ("brier", "auc", "l2"))
        spread = f"{min(briers)} to {max(briers)}"
        print_row(name, f"{statistics.mean(briers):.4f}", spread, f"{statistics.mean(aucs):.3f}", choices)


def run_parts(usage, *parts):
    named = {part.__name__: part for part in parts}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= named.keys():
        sys.exit(f"{usage}\nThe parts are {', '.join(named)}.")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[2:] or named:
            named[name](Bench(Path(sys.argv[1]), Path(folder)))
            print()


if __name__ == "__main__":
    run_parts(__doc__, tables, ridge, lasso, brier)
