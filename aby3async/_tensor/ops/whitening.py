"""The inverse square root of a positive definite matrix, by the Newton–Schulz iteration.

Each step replaces A by SᵀAS, for an S near a·I − b·A. That lifts small eigenvalues sixfold and keeps
all of them below 1. The product T of the steps ends with TᵀAT = I, so that A⁻¹ = TTᵀ. There is no
division and no pivot, and the rounds do not grow with the size. Rounding S does no harm, because A
and T meet the same S.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from aby3async._protocols.products import product_term
from aby3async._protocols.shares import Shares, each
from aby3async._protocols.truncation import TRUNCATE_COST, truncate
from aby3async._ring import kernels
from aby3async._ring.ratio import Ratio
from aby3async._ring.words import Array
from aby3async._runtime.rounds import Context, Steps
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import effort_of, interactive, scale_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.products import matmul_to, multiply_to
from aby3async._tensor.ops.shape import transpose

MATRIX_BITS = 38

_STEP_BITS = 22
_MOST_ROOT_BITS = 30
_BOLDEST = 0.05  # a step made for a smaller root would send the largest eigenvalue too near to zero


class Whitening(NamedTuple):
    root: Tensor
    """T"""
    shortfall: Tensor
    """The trace of I − TᵀAT. It grows towards 1 for each eigenvalue that was too small."""


def whiten(a: Tensor, smallest: float, root_bits: int, *, tolerance: float = 1e-6) -> Whitening:
    """For a stack of matrices whose eigenvalues are at most 1. 4 rounds for each of `plan`'s steps.

    Eigenvalues from `smallest` up come within the tolerance of 1. Smaller ones stay below 1.
    """
    steps, identity = plan(smallest, tolerance), np.eye(a.shape[-1])
    bits = min(61 - _STEP_BITS - math.ceil(math.log2(largest_root(smallest, tolerance))), _MOST_ROOT_BITS)
    a = rescale(a, MATRIX_BITS)
    root, scaled = None, multiply_to(a, steps[0][1], _STEP_BITS)
    for done, (constant, _) in enumerate(steps, 1):
        last = done == len(steps)
        step = -scaled + constant * identity
        wanted = root_bits if last else bits
        root = rescale(step, wanted) if root is None else matmul_to(root, step, wanted)
        a, scaled = _product_twice(
            mirrored(step), matmul_to(a, step, MATRIX_BITS), 1 if last else steps[done][1]
        )
    assert root is not None
    return Whitening(root, len(identity) - diagonal(a).sum(-1))


def plan(smallest: float, tolerance: float) -> list[tuple[float, float]]:
    """Each step's a and b. It treats both ends of the range that is left alike."""
    low, steps = math.sqrt(smallest), list[tuple[float, float]]()
    while not steps or 1 - low * low > tolerance:
        aim = max(low, _BOLDEST)
        stretch = math.sqrt(3 / (1 + aim + aim * aim))
        constant, slope = 1.5 * stretch, 0.5 * stretch * stretch * stretch
        steps.append((constant, slope))
        low *= constant - slope * low * low
    return steps


def largest_root(smallest: float, tolerance: float = 1e-6) -> float:
    """What T becomes along an eigenvalue of zero."""
    return math.prod(constant for constant, _ in plan(smallest, tolerance))


def mirrored(a: Tensor) -> Tensor:
    """Each matrix of a stack, transposed."""
    return transpose(a, [*range(a.ndim - 2), a.ndim - 1, a.ndim - 2])


def diagonal(a: Tensor) -> Tensor:
    places = np.arange(a.shape[-1])
    return a[..., places, places]


def _product_twice(x: Tensor, y: Tensor, factor: float) -> tuple[Tensor, Tensor]:
    """A symmetric x @ y at the matrix's scale, and `factor` times it at a step's, in the same two rounds."""
    exact, side = scale_of(x) + scale_of(y), x.shape[-1]
    ratio = Ratio.of([[2.0 ** (MATRIX_BITS - exact)], [factor * 2.0 ** (_STEP_BITS - exact)]])

    def run(context: Context, left: Shares, right: Shares) -> Steps[Shares]:
        upper, places = _triangle(side)
        term = product_term(left, right, kernels.matmul).reshape(-1, side * side).take(upper, 1).ravel()
        halves = yield from truncate(context, np.stack([term, term]), ratio)
        return each(lambda share: share.reshape(-1, len(upper)).take(places, 1), halves)

    shape = (2, *x.shape)
    effort = 2 * x.size * side + effort_of(TRUNCATE_COST, shape)
    both = interactive("whiten", run, [x, y], shape, fixed(MATRIX_BITS), public=factor, effort=effort)
    return both[0], reinterpret(both[1], fixed(_STEP_BITS))


@functools.lru_cache(maxsize=2)
def _triangle(side: int) -> tuple[Array, Array]:
    """The cells on and above the diagonal, and each cell's place among them, or that of its mirror image."""
    rows, columns = np.triu_indices(side)
    places = np.empty((side, side), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows * side + columns, places.ravel()
