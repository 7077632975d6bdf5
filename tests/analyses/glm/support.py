"""Runs a study in one process, at the command line's resolution, and the same in floating point."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from aby3async._analyses.contract import Floors
from aby3async._analyses.glm.binomial import Binomial
from aby3async._analyses.glm.options import GlmOptions
from aby3async._analyses.regression.driver import Regression
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.validation.order import sample_order
from aby3async._tensor.core.graph import engine_of
from tests.analyses.support import opened, shared_frame
from tests.tensor.support import run


def cohort(samples=90, features=4, seed=0, correlation=0.3, shift=-0.5, effect=1.0):
    rng = np.random.default_rng(seed)
    x = np.sqrt(correlation) * rng.normal(size=(samples, 1))
    x = x + np.sqrt(1 - correlation) * rng.normal(size=(samples, features))
    scores = shift + effect * (x[:, 0] - x[:, -1] / 2)
    return x, (rng.random(samples) < expit(scores)).astype(np.int64)


def study(x, y, free=None, *, sites=None, categories=(), floor=0, used=None, resume=None, **settings):
    """With a penalty, the first `free` columns are spared it. `resume` picks a checkpoint to go on from."""
    options, floors = GlmOptions(**settings), Floors(count=floor)

    async def program(session):
        engine, checkpoints, stages = engine_of(session), [], set()

        async def fit(monitor):
            spared = (free or 0) if options.penalty else None
            frame = await shared_frame(
                session, x, y, spared, used, sites=sites, categories=categories, floors=floors
            )
            return await Regression(frame, Binomial, options, monitor).run()

        async def report(step, state, stage):
            stages.add(stage)
            checkpoints.append((step, dict(state)))

        monitor = Monitor(engine, report=report)
        results = await fit(monitor)
        if resume is not None:
            monitor = Monitor(engine, report=report, resume=checkpoints[resume])
            stages.clear()
            results = await fit(monitor)
        return await opened(results, stages=stages, steps=monitor.steps, rounds=session.stats.rounds)

    return run(program)[0]


def penalised_fit(x, y, free=0, l1=0.0, l2=0.0, class_weight="none"):
    """The coefficients and the intercept, by L-BFGS on the positive and negative parts of the weights."""
    mean, spread = x.mean(0), x.std(0)
    z = np.c_[np.ones(len(x)), (x - mean) / spread]
    marks = np.arange(z.shape[1]) > free
    weights = np.where(y, 0.5 / y.mean(), 0.5 / (1 - y.mean())) if class_weight == "balanced" else 1

    def objective(parts):
        up, down = np.split(parts, 2)
        w, scores = up - down, z @ (up - down)
        loss = np.mean(weights * (np.logaddexp(0, scores) - y * scores))
        gradient = z.T @ (weights * (expit(scores) - y)) / len(y) + l2 * marks * w
        value = loss + marks @ (l1 * (up + down) + l2 / 2 * w * w)
        return value, np.r_[gradient + l1 * marks, l1 * marks - gradient]

    count, options = 2 * z.shape[1], {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 50_000, "maxfun": 50_000}
    parts = minimize(objective, np.zeros(count), jac=True, bounds=[(0, None)] * count, options=options).x
    w = np.subtract(*np.split(parts, 2))
    return w[1:] / spread, w[0] - w[1:] / spread @ mean


def stratified_folds(y, folds, seed=0):
    """Each sample's fold, as the parties draw them."""
    shuffled = sample_order(len(y), seed)
    fold = np.empty(len(y), int)
    fold[shuffled[np.argsort(y[shuffled], kind="stable")]] = np.arange(len(y)) % folds
    return fold


def held_out_scores(x, y, fold, **settings):
    scores = np.empty(len(y))
    for each in np.unique(fold):
        coef, intercept = penalised_fit(x[fold != each], y[fold != each], **settings)
        scores[fold == each] = x[fold == each] @ coef + intercept
    return scores
