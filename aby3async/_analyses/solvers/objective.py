"""A likelihood as Newton's method takes it: divided by a bound on its Hessian, and with a prior in folds."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.row_weights import Masks
from aby3async._analyses.solvers.newton import GRADIENT_BITS, Derivatives
from aby3async._ring.words import FRACTION_BITS, encode
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.compare import at_least
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.products import column_products, multiply_to
from aby3async._tensor.ops.whitening import MATRIX_BITS
from aby3async._tensor.tensor import Tensor

_SHRINKINGS = 7
_NORM_BITS = 12


class Totals(NamedTuple):
    """Over the samples, with a row for each point."""

    loss: Tensor
    gradient: Tensor
    hessian: Tensor
    outside: Tensor | None = None
    """For a likelihood whose scores have a range: whether some left it."""
    error: float = 0
    """As for `Derivatives`."""


class Objective:
    """For a row of masks for each problem.

    Newton's method needs a public bound on the Hessian. Where `scale` is no such bound, a large Hessian and
    its gradient are also divided by a secret power of four, which leaves the step as it is.
    """

    def __init__(
        self,
        totals: Callable[[Tensor, Masks, bool], Awaitable[Totals]],
        masks: Masks,
        scale: float,
        *,
        bounded: bool,
        rough_steps: int,
    ) -> None:
        self._rough_steps = rough_steps
        self._totals, self._masks, self.scale, self._bounded = totals, masks, scale, bounded
        self._shrinkage: Tensor | None = None
        self.escapes: Tensor | None = None
        """For each problem, how many points had scores out of range."""

    async def __call__(self, points: Tensor) -> Derivatives:
        loss, gradient, hessian, outside, error = await self._totals(
            points, self._masks, self._rough_steps > 0
        )
        self._rough_steps -= 1
        if outside is not None:
            self.escapes = 1 * outside if self.escapes is None else self.escapes + outside
        found = Derivatives(
            loss,
            multiply_to(gradient, 1 / self.scale, GRADIENT_BITS),
            multiply_to(hessian, 1 / self.scale, MATRIX_BITS),
        )
        if not self._masks.all():
            found = self._with_weak_prior(found, points)
        return (found if self._bounded else self._shrunk(found, hessian))._replace(error=error)

    def true_root(self, root: Tensor) -> Tensor:
        """A `Minimum`'s root, less the shrinking of its Hessian."""
        shrinkage = self._shrinkage
        return root if shrinkage is None else multiply_to(root, shrinkage[:, None, None], scale_of(root))

    def _with_weak_prior(self, found: Derivatives, points: Tensor) -> Derivatives:
        prior, rough = weak_prior(self._masks.shape[1]), rescale(points, FRACTION_BITS).T
        return Derivatives(
            found.loss + multiply_to(column_products(rough, rough), prior / 2, FRACTION_BITS),
            found.gradient + multiply_to(points, prior / self.scale, GRADIENT_BITS),
            found.hessian + prior / self.scale * np.eye(points.shape[1]),
        )

    def _shrunk(self, found: Derivatives, hessian: Tensor) -> Derivatives:
        rough = multiply_to(hessian, 1 / self.scale, _NORM_BITS).reshape(len(hessian), -1).T
        # No eigenvalue exceeds the root of the sum of the squares.
        levels = np.arange(_SHRINKINGS)
        reached = at_least(column_products(rough, rough), encode(0.9 * 16.0**levels, 2 * _NORM_BITS))

        def power(bits: int) -> Tensor:
            words = 1 << bits * (_SHRINKINGS - np.arange(_SHRINKINGS + 1))
            return reinterpret(np.diff(words) @ reached + int(words[0]), fixed(bits * _SHRINKINGS))

        factor, self._shrinkage = power(2), power(1)
        return Derivatives(
            found.loss,
            multiply_to(found.gradient, factor[:, None], GRADIENT_BITS),
            multiply_to(found.hessian, factor[:, None, None], MATRIX_BITS),
        )


def weak_prior(samples: int) -> float:
    """The ridge on the summed loss that a fold's unpenalised weights get, in an orthonormal basis.

    A fold may lack a rare level, or be separated by it, where all samples together are not. This is a
    prior with a spread of 10 that keeps such a fit finite, and hardly moves any other.
    """
    return max(0.01, samples * 2.0**-19)
