"""Runs a study in one process, at the command line's resolution, and the same in floating point."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from statsmodels.duration.hazard_regression import PHReg

from aby3async._analyses.contract import Floors
from aby3async._analyses.cox.options import CoxOptions
from aby3async._analyses.cox.partial_likelihood import PartialLikelihood
from aby3async._analyses.frame.frame import Strata
from aby3async._analyses.regression.driver import Regression
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._tensor.core.graph import engine_of
from tests.analyses.support import numbers, opened, shared_frame
from tests.tensor.support import run


def cohort(samples=60, features=2, seed=0, censored=0.3, distinct=None, effect=0.7):
    """Values, times and events. The first column is 0 or 1, and `distinct` bounds the number of times."""
    rng = np.random.default_rng(seed)
    x = 0.5 * rng.normal(size=(samples, 1)) + rng.normal(size=(samples, features))
    x[:, 0] = x[:, 0] > 0
    times = rng.exponential(np.exp(-effect * (x[:, 0] - x[:, -1] / 2)))
    ranks = times.argsort().argsort()
    times = ranks / 8 if distinct is None else (ranks * distinct // samples).astype(float)
    return x, times, (rng.permutation(samples) >= censored * samples).astype(np.int64)


def study(x, times, events, strata=None, *, free=0, sites=None, floor=0, used=None, **settings):
    """With a penalty, the first `free` columns are spared it."""
    options = CoxOptions(**settings)

    async def program(session):
        frame = await shared_frame(session, x, events, free if options.penalty else None, used, sites=sites)
        frame = replace(
            frame, times=frame.weights.only(await numbers(session, times)), floors=Floors(count=floor)
        )
        if strata is not None:
            frame = replace(frame, strata=Strata(await session.input(strata, owner=2), int(strata.max()) + 1))
        monitor = Monitor(engine_of(session))
        results = await Regression(frame, PartialLikelihood, options, monitor).run()
        return await opened(results, steps=monitor.steps, stats=session.stats)

    return run(program)[0]


def model(x, times, events, strata=None, ties="efron"):
    """statsmodels leaves out those who are censored at a time of 0, so the times are moved up."""
    return PHReg(times + 1, x, events, strata=strata, ties=ties)


def penalised_fit(x, times, events, strata=None, *, free=0, l1=0.0, l2=0.0, ties="efron"):
    """By L-BFGS on statsmodels' likelihood, and on the positive and negative parts of the weights."""
    spread, marks = x.std(0), np.arange(x.shape[1]) >= free
    likelihood = model((x - x.mean(0)) / spread, times, events, strata, ties)

    def objective(parts):
        up, down = np.split(parts, 2)
        w = up - down
        gradient = l2 * marks * w - likelihood.score(w) / len(x)
        value = marks @ (l1 * (up + down) + l2 / 2 * w * w) - likelihood.loglike(w) / len(x)
        return value, np.r_[gradient + l1 * marks, l1 * marks - gradient]

    count, options = 2 * x.shape[1], {"ftol": 1e-13, "gtol": 1e-8}
    parts = minimize(objective, np.zeros(count), jac=True, bounds=[(0, None)] * count, options=options).x
    return np.subtract(*np.split(parts, 2)) / spread


def harrell(scores, times, events, strata=None):
    """Pair by pair, by the rules of R's `concordance`."""
    outlived = (times > times[:, None]) | ((times == times[:, None]) & (events == 0))
    pairs = outlived & (events[:, None] == 1) & (True if strata is None else strata == strata[:, None])
    return (1 + np.sign(np.round(scores[:, None] - scores, 10))[pairs].mean()) / 2


def random_case(seed):
    """The data and the kind of ties. Every second case has 95% censoring, and most have heavy ties."""
    rng = np.random.default_rng(seed)
    samples, censored = (300, 0.95) if seed % 2 else (int(rng.integers(40, 90)), rng.uniform(0, 0.5))
    distinct = (4, 3, 10, 6, None)[seed % 5]
    x, times, events = cohort(samples, int(rng.integers(1, 4)), seed, censored, distinct)
    x = x * 10.0 ** rng.integers(-2, 4, x.shape[1]) + rng.integers(-50, 50, x.shape[1])
    strata = rng.integers(0, 3, samples) if seed % 3 == 0 else None
    return (x, times, events, strata), ("efron", "breslow")[seed // 2 % 2]


def errors(data, ties):
    """Of the coefficients in standard errors, the standard errors, the concordance and the likelihood."""
    (x, *outcome), got = data, study(*data, ties=ties)
    assert got.fault == 0
    spread = x.std(0)
    wanted = model((x - x.mean(0)) / spread, *outcome, ties).fit(method="bfgs", gtol=1e-9, disp=False)
    coef, se = wanted.params / spread, wanted.bse / spread
    return (
        np.abs((got.coef - coef) / se).max(),
        np.abs(got.se / se - 1).max(),
        abs(got.concordance / 1000 - harrell(x @ coef, *outcome)),
        abs(got.log_likelihood / 1000 - wanted.llf),
    )


def agrees(data, ties):
    return (np.array(errors(data, ties)) < [0.01, 0.002, 0.001, 0.002]).all()
