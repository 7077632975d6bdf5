"""The options l1 and l2, and choosing them on shares by cross-validated deviance."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np

from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.proximal import MAX_SIDE, Fits, Problem
from aby3async._analyses.solvers.strengths import Strengths
from aby3async._analyses.validation.folds import inner_folds
from aby3async._errors import InputError
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops import order
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.tensor import Tensor

Strength = float | Literal["auto"]

SEARCH = "choosing the penalty"
"""The stage that `choose` reports, from before its first step."""

LEAST_FOR_AUTO = 20
"""Samples in a training set."""

_LEAST, _MOST = 1e-6, 1000.0
_RULED_OUT = 2.0**36  # above any held-out loss

_RIDGES = (1000, 300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001)
_RIDGE_STEPS = (4, 4, 4, 4, 5, 5, 5, 6, 6, 6, 7)  # a weaker penalty converges more slowly
_LASSOS = {0.5: 4, 0.2: 16, 0.14: 20, 0.1: 24, 0.07: 24, 0.05: 25, 0.03: 25, 0.02: 30, 0.01: 30, 0.005: 30}
_WEAK_LASSOS = {0.002: 50, 0.001: 50}  # with more features than samples these would only overfit
_LASSO_RIDGE_STEPS = 30


class Candidate(NamedTuple):
    l1: float
    l2: float
    steps: int
    """That the search spends on it."""
    least_samples: int = 0
    """With fewer it is not tried."""


@dataclass(frozen=True)
class Penalty:
    """mean loss + l1·‖w‖₁ + l2/2·‖w‖², over standardised features. If both are "auto", they are equal."""

    l1: Strength = 0.0
    l2: Strength = 0.0

    def __post_init__(self) -> None:
        for name in ("l1", "l2"):
            if (value := getattr(self, name)) == "auto":
                continue
            number = isinstance(value, Real) and not isinstance(value, bool)
            if not (number and (value == 0 or _LEAST <= float(value) <= _MOST)):
                raise InputError(f"{name} must be 0, 'auto' or from {_LEAST:g} to {_MOST:,g}, not {value!r}")
            object.__setattr__(self, name, float(value))

    def __bool__(self) -> bool:
        return bool(self.l1 or self.l2)

    @property
    def auto(self) -> bool:
        return "auto" in (self.l1, self.l2)

    def check(self, samples: int, least_trained: int, features: int) -> None:
        """`least_trained` is the size of the smallest training set."""
        if not features:
            raise InputError(
                "a penalty acts on features only, and this model has covariates alone; "
                "add --features, or leave out --l1 and --l2"
            )
        if min(samples, features) > MAX_SIDE:
            raise InputError(
                f"a penalised fit takes at most {MAX_SIDE:,} features once there are more than {MAX_SIDE:,} "
                f"samples, not {features:,}; choose fewer with --features"
            )
        if self.auto and least_trained < LEAST_FOR_AUTO:
            raise InputError(
                f"choosing a penalty needs at least {LEAST_FOR_AUTO} samples to train on, not "
                f"{least_trained}; give it as a number"
            )

    def candidates(self, samples: int, features: int) -> list[Candidate]:
        """From the strongest to the weakest. They depend on the shape alone."""
        if self.l1 == "auto":
            grid = _LASSOS if features > samples else _LASSOS | _WEAK_LASSOS
            effort = min(max(math.isqrt(features // 1000), 1), 3)
            return [
                Candidate(
                    l1, l1 if self.l2 == "auto" else self.l2, steps * effort, features * (l1 in _WEAK_LASSOS)
                )
                for l1, steps in grid.items()
            ]
        if self.l2 != "auto":
            return [Candidate(self.l1, self.l2, 0)]
        # The features' variances add up, so many of them need a stronger ridge.
        skipped = 4 - sum(features > limit for limit in (100, 300, 1000, 3000))
        usual, ample = _RIDGES[skipped : skipped + len(_RIDGE_STEPS)], 10 * features + 1
        ridges = _RIDGES[skipped:] if samples >= ample else usual
        steps = (_RIDGE_STEPS[0],) * (len(ridges) - len(_RIDGE_STEPS)) + _RIDGE_STEPS
        least = _LASSO_RIDGE_STEPS if self.l1 else 0
        return [
            Candidate(self.l1, l2, max(count, least), ample * (l2 not in usual))
            for l2, count in zip(ridges, steps, strict=True)
        ]


async def choose(problem: Problem, candidates: list[Candidate], monitor: Monitor, name: str) -> Tensor:
    """For each training set, the secret place of the best candidate. It opens nothing.

    The fits go down the candidates, each from where the last ended, for a fixed number of steps.
    """
    first = constant(engine_of(problem.start), np.zeros(len(problem.training), np.int64))
    if len(candidates) == 1 or monitor.has(name):
        return monitor.saved(name, first)
    fits, losses = Fits(problem, inner_folds(problem.training)), []
    await monitor.advance(SEARCH, {}, 0)
    for candidate in candidates:
        await fits.penalise(strengths_of(problem, [candidate], first))
        await fits.run(candidate.steps, monitor, SEARCH)
        # The list is for all rows, of which too few may be used for its end.
        too_few = problem.loss.weights.count.value < candidate.least_samples
        losses.append(await fits.held_out_loss() + too_few * _RULED_OUT)
    choice = order.argmin(stack(losses), 0)
    await monitor.advance(SEARCH, {name: choice}, 0)
    return choice


def strengths_of(problem: Problem, candidates: list[Candidate], choice: Tensor) -> Strengths:
    shares = problem.training.sum(axis=1) / problem.form.divisor
    l1, l2 = np.array([candidate[:2] for candidate in candidates]).T[..., None] * shares
    return Strengths(l1, l2, choice, problem.loss.mean_weight)
