"""Each sample's curvature, as the steps of a penalised fit take it, and the test that it was large enough.

It is the loss's own second derivative plus a secret damping, after Levenberg (1944). The damping starts at
the loss's bound, and falls eightfold with each renewal. If some step meets far more curvature than was
allowed for, the steps since the last check are taken back, and the damping rises by the bound again.
"""

import math
from typing import NamedTuple

import numpy as np

from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.compare import roughly_at_least
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.products import combinations, multiply_to, secret_product
from aby3async._tensor.tensor import Tensor

_LEVEL_BITS = 11
LEAST_CURVATURE = 2.0**-_LEVEL_BITS

_RELAXATION = 1 / 8
_MARGIN = 1.2
_RANGE_BITS, _RESOLUTION_BITS = 12, 14
_CHANGE_BITS = 14
_NOISE = 1e-9  # for each sample: what rounding may add to an `excess`


class Curvatures(NamedTuple):
    """Powers of two from `LEAST_CURVATURE` to `most`, as training sets × samples × 1."""

    values: Tensor
    inverses: Tensor
    most: float


class Visit(NamedTuple):
    """The loss at some point, and the curvatures of the step from there."""

    scores: Tensor
    residuals: Tensor
    curvatures: Tensor


def curvatures_above(total: Tensor, count: int, most: float) -> Curvatures:
    """Those that leave a margin above total / count. 3 rounds."""
    powers = np.arange(-_LEVEL_BITS, round(math.log2(most)) + 1)
    limits = np.ldexp(count / _MARGIN, powers[:-1])
    passed = roughly_at_least(rescale(total, 62 - _RANGE_BITS), limits, _RESOLUTION_BITS)

    def look_up(exponents: np.ndarray) -> Tensor:
        bits = max(-int(exponents.min()), 0)
        words = 1 << exponents + bits
        return reinterpret(combinations(np.diff(words), passed) + int(words[0]), fixed(bits))

    return Curvatures(look_up(powers), look_up(-powers), most)


def next_damping(damping: Tensor, failed: Tensor, bound: float) -> Tensor:
    relaxed = multiply_to(damping, _RELAXATION, FRACTION_BITS)
    return relaxed + failed * (damping + bound - relaxed)


def too_curved(before: Visit, after: Visit, marks: np.ndarray) -> Tensor:
    """A bit for each fit: between the two, the loss curves over 1.5 times as much as the step took it to."""
    change = rescale(after.scores - before.scores, _CHANGE_BITS) * marks
    allowed = multiply_to(change, before.curvatures, _CHANGE_BITS + scale_of(before.curvatures))
    excess = inner_products(change, 2 * (after.residuals - before.residuals) - 3 * allowed)
    return excess > 2 * _NOISE * change.shape[1]


def inner_products(x: Tensor, y: Tensor) -> Tensor:
    """Along the middle axis, with every bit kept."""
    shape, encoding = (x.shape[0], x.shape[2]), fixed(scale_of(x) + scale_of(y))
    return secret_product("inner", lambda a, b: np.einsum("ijk,ijk->ik", a, b), x, y, shape, encoding, x.size)
