"""Newton's method on shares, for several convex problems in the same rounds.

The Hessian is inverted by whitening, so it is never opened. Curvature falls only gradually as the steps go
on, so early steps whiten a narrow range of eigenvalues, in fewer rounds. A step that makes the loss worse is
halved, in secret. All that is opened is one bit a step: whether every problem has converged or any
has failed.
"""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

import numpy as np

from aby3async._analyses.solvers.basis import ROOT_BITS, near_zero, singular
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.compare import where
from aby3async._tensor.ops.products import column_products, matmul_to
from aby3async._tensor.ops.whitening import mirrored, whiten
from aby3async._tensor.tensor import Tensor

POINT_BITS = 28
GRADIENT_BITS = 34
SMALLEST_CURVATURE = 2.0**-18
"""Of the Hessian over its scale. Below about half of this, a weight is running to infinity."""

MAX_STEPS = 30

_TOLERANCE = 1e-8  # the squared length of the last step, in standard errors
_FIRST_CURVATURE, _FIRST_INFORMATION = 2.0**-5, 2  # the first range, with and without the scale
_WHITE = 4e-6  # the shortfall of an eigenvalue within the range
_SLACK = 2.0**-6  # a rise of the loss that may be rounding


class Derivatives(NamedTuple):
    """A row for each problem, at its point."""

    loss: Tensor
    """The negative log likelihood."""
    gradient: Tensor
    """Divided by the scale, with `GRADIENT_BITS`."""
    hessian: Tensor
    """Divided by the scale, which must leave no eigenvalue above 1."""
    error: float = 0
    """If they are rough, a bound on that of the loss. They then steer a step, and settle nothing."""


class Minimum(NamedTuple):
    point: Tensor
    loss: Tensor
    root: Tensor
    """root @ root.T / scale is the inverse of the Hessian."""
    unbounded: Tensor
    """A bit for each problem: the loss is flat in some direction."""
    unsettled: Tensor
    """A bit for each problem: it did not converge, for this reason or another."""


async def minimise(
    objective: Callable[[Tensor], Awaitable[Derivatives]],
    start: Tensor,
    scale: float,
    monitor: Monitor,
    stage: str,
    abandon: Tensor,
) -> Minimum:
    """Points have `POINT_BITS`, and a row for each problem. A step takes 30 to 51 rounds and the objective's.

    If the bit `abandon` is set, it stops after one step, so that refused data do not show in the count.
    """
    point = monitor.saved(stage, start)
    step, lowest = 0 * point, None
    for done in range(MAX_STEPS):
        trial = point + step
        loss, gradient, hessian, error = await objective(trial)
        smallest = max(min(_FIRST_CURVATURE, _FIRST_INFORMATION / scale) / 4**done, SMALLEST_CURVATURE)
        root, shortfall = whiten(hessian, smallest, ROOT_BITS)
        reduced = matmul_to(mirrored(root), gradient[..., None], POINT_BITS)
        proposed = -matmul_to(root, reduced, POINT_BITS)[..., 0]
        decrement = column_products(reduced[..., 0].T, reduced[..., 0].T)
        if lowest is None:
            better, lowest = constant(engine_of(loss), np.ones(len(loss), bool)), loss + error
        else:
            better = loss <= lowest + _SLACK + error
        point, lowest = where(better[:, None], trial, point), where(better, loss + error, lowest)
        step = where(better[:, None], proposed, step * 0.5)
        if error:
            flat = trusted = better & False
        elif smallest > SMALLEST_CURVATURE:  # an eigenvalue below the range makes a step too short
            flat, trusted = better & False, better & near_zero(shortfall, _WHITE * start.shape[1])
        else:
            flat, trusted = better & singular(shortfall), better
        short = trusted & near_zero(decrement, _TOLERANCE / scale)
        if len(short) == 1:  # in one round, not three
            stop = short[0] | (flat[0] | abandon)
        else:
            stop = short.sum() + len(short) * (flat.sum() + abandon) >= len(short)
        if await monitor.should_stop(stop, stage, {stage: point}):
            break
    return Minimum(point + step, loss, root, flat, ~short)
