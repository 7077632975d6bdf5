"""Newton's method on shares, for several convex problems in the same rounds.

The Hessian is inverted by whitening, so it is never opened. A step that makes the loss worse is
halved, in secret. All that is opened is one bit a step: whether every problem has converged or any
has failed.
"""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from aby3async._analyses.solvers.basis import ROOT_BITS, near_zero, singular
from aby3async._analyses.solvers.monitor import Monitor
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
_SLACK = 2.0**-6  # a rise of the loss that may be rounding


class Derivatives(NamedTuple):
    """A row for each problem, at its point."""

    loss: Tensor
    """The negative log likelihood."""
    gradient: Tensor
    """Divided by the scale, with `GRADIENT_BITS`."""
    hessian: Tensor
    """Divided by the scale, which must leave no eigenvalue above 1."""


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
    """Points have `POINT_BITS`, and a row for each problem. A step takes 51 rounds and the objective's.

    If the bit `abandon` is set, it stops after one step, so that refused data do not show in the count.
    """
    point = monitor.saved(stage, start)
    step, lowest = 0 * point, None
    for _ in range(MAX_STEPS):
        trial = point + step
        loss, gradient, hessian = await objective(trial)
        root, shortfall = whiten(hessian, SMALLEST_CURVATURE, ROOT_BITS)
        reduced = matmul_to(mirrored(root), gradient[..., None], POINT_BITS)
        proposed = -matmul_to(root, reduced, POINT_BITS)[..., 0]
        decrement = column_products(reduced[..., 0].T, reduced[..., 0].T)
        flat, short = singular(shortfall), near_zero(decrement, _TOLERANCE / scale)
        if lowest is None:
            point, step, lowest = trial, proposed, loss
        else:
            better = loss <= lowest + _SLACK
            point, lowest = where(better[:, None], trial, point), where(better, loss, lowest)
            step = where(better[:, None], proposed, step * 0.5)
            flat, short = better & flat, better & short
        stop = short.sum() + len(point) * (flat.sum() + abandon) >= len(point)
        if await monitor.should_stop(stop, stage, {stage: point}):
            break
    return Minimum(point + step, loss, root, flat, ~short)
