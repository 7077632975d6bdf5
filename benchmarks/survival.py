"""Accuracy and privacy of `run-cox`. Linux only. Run it from the project's folder:

    PYTHONPATH=. python benchmarks/survival.py DATA_FOLDER [PART ...]

The folder is that of the tests' real data. Without a part, all of them run, in about 6 minutes.
"""

import numpy as np
import pandas as pd
from commands import ABY3ASYNC, json_of, print_header, print_row
from exact_fits import run_parts

from aby3async._analyses.glm.analysis import GlmAnalysis
from tests.analyses.cox import support, views
from tests.cli.commands.test_run_cox import GSE7390, R_FITS
from tests.protocols.distributions import are_alike

FLCHAIN = "--time", "futime", "--event", "death", "--covariates", "age,sex,kappa,lambda,mgus"
SIGNATURE = *GSE7390, "--features", "rotterdam76"
VIEW_RUNS = 120  # are_alike needs about 90 to notice a bit that is fixed by the secret


def run_cox(bench, table, *arguments):
    return json_of(*ABY3ASYNC, "run-cox", *bench.three_sites(table), *arguments, "--json")


def clinical(bench, name):
    return pd.read_csv(bench.data / f"clinical/{name}.csv.gz")


def simulated(samples):
    x, times, events = support.cohort(samples, 5, distinct=1000)
    return pd.DataFrame(x).add_prefix("x").assign(time=times, status=events)


def print_errors(case, errors):
    print_row(*case, *(f"{error:.0e}" for error in errors))


def against_r(bench):
    print_header("model", "ties", "coefficients, in SE", "standard errors", "concordance", "log likelihood")
    for case, flags in R_FITS.items():
        name, fit = case.split()
        fits = pd.read_csv(bench.data / f"clinical/{name}.ref_coxph.csv")
        for ties, wanted in fits[fits.model == fit].groupby("ties"):
            result = run_cox(bench, clinical(bench, name), *flags, "--ties", ties)
            got = pd.DataFrame(result["terms"])
            errors = (
                (got.coef - wanted.estimate.values) / wanted.se.values,
                got.se / wanted.se.values - 1,
                result["concordance"] - wanted.concordance,
                result["log_likelihood"] - wanted.loglik,
            )
            print_errors((case, ties), [abs(each).max() for each in errors])


def against_statsmodels(bench):
    print_header("data", "coefficients, in SE", "standard errors", "concordance", "log likelihood")
    print_errors(
        ["30 seeded cohorts"], np.max([support.errors(*support.random_case(seed)) for seed in range(30)], 0)
    )
    table = clinical(bench, "flchain").eval("sex = sex == 'M'")
    x = table[FLCHAIN[-1].split(",")].to_numpy(float)
    print_errors(
        ["flchain"], support.errors((x, table.futime.to_numpy(float), table.death.to_numpy(), None), "efron")
    )


def ridge(bench):
    print_header("--l2", "used", "error of the scores")
    table = clinical(bench, "gse7390_survival")
    for l2 in (10, 1, 0.1, 0.01, "auto"):
        result = run_cox(bench, table, *SIGNATURE, "--l2", l2)
        got = pd.DataFrame(result["terms"])
        x, times, events = (table[columns].to_numpy() for columns in (got.name, "t.tdm", "e.tdm"))
        wanted = x @ support.penalised_fit(x, times, events, l2=result["l2"])
        print_row(l2, result["l2"], f"{np.std(x @ got.coef - wanted) / np.std(wanted):.0e}")


def alike(_):
    """Every bit that a party receives or opens, over runs that take turns between two secrets."""
    print_header("secrets", "party", "bytes in a view", "alike")
    gaps = [np.arange(views.SAMPLES) * 0, np.arange(views.SAMPLES) // 6]
    for secrets, run in {
        "distinct or tied times": lambda turn: views.views((views.DISTINCT, views.TIED)[turn]),
        "no gaps or many, Cox": lambda turn: views.views(views.TIED, gaps=gaps[turn]),
        "no gaps or many, logistic": lambda turn: views.views(
            views.TIED, gaps=gaps[turn], analysis=GlmAnalysis(cv=2)
        ),
    }.items():
        rows = [[], [], []]
        for turn in range(VIEW_RUNS):
            for own, view in zip(rows, run(turn % 2), strict=True):
                arrays = [*(array for arrays in view.rounds for array in arrays), *view.opened]
                own.append(np.frombuffer(b"".join(array.tobytes() for array in arrays), np.uint8))
        for party, own in enumerate(rows):
            padded = np.pad(own, [(0, 0), (0, -len(own[0]) % 8)])
            print_row(secrets, party, f"{len(own[0]):,}", are_alike(padded))


if __name__ == "__main__":
    run_parts(__doc__, against_r, against_statsmodels, ridge, alike)
