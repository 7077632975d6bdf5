"""Three ways to take a step on the penalised weights: ridge, ridge on the kernel, and the lasso.

Each step minimises a quadratic that lies above the loss, so none needs a line search. Tensors have
a first axis of training sets, and weights a last axis of fits that share a training set. Losses are
divided by `divisor`, a power of two, and the penalties that a form is given are on that scale.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.row_weights import Masks, RowWeights
from aby3async._analyses.solvers.newton import POINT_BITS
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.order import relu
from aby3async._tensor.ops.products import column_products, matmul_to, multiply_to
from aby3async._tensor.ops.roots import reciprocal_to, sqrt
from aby3async._tensor.ops.whitening import MATRIX_BITS, mirrored, whiten
from aby3async._tensor.tensor import Tensor

PENALTY_BITS = 32
FORCE_BITS = 30

_INVERSE_BITS = 24
_ROUGH = 0.2  # an inverse that only steers the steps may fall short by this share
_WIDE_POINT_BITS = 20  # leaves room for the scores of a held-out sample that lies far out


class Penalties(NamedTuple):
    """A secret for each training set, with `PENALTY_BITS`, and the public range of l2."""

    l1: Tensor
    l2: Tensor
    least_l2: float
    most_l2: float


class Geometry(NamedTuple):
    training: Masks
    divisor: int
    curvature: float
    """A bound on the second derivative of the loss in the scores."""
    weights: RowWeights


class Form(ABC):
    columns: Tensor
    """Training sets × samples × weights."""

    def __init__(self, features: Tensor, geometry: Geometry) -> None:
        """The features are standardised on each training set."""
        self.columns = self._features = features
        self._geometry = geometry
        self._marks = geometry.training[..., None].astype(np.int64)

    @abstractmethod
    def penalise(self, penalties: Penalties) -> None:
        """Prepares the steps that follow."""

    @abstractmethod
    def step(self, point: Tensor, residuals: Tensor) -> tuple[Tensor, Tensor]:
        """The next point, and the gradient of the penalised loss at this one."""

    def weights(self, point: Tensor) -> Tensor:
        """Of the standardised features."""
        return point

    def scores(self, point: Tensor) -> Tensor:
        return matmul_to(self.columns, point, scale_of(self.columns) + scale_of(point))

    def wide_scores(self, point: Tensor) -> Tensor:
        return self.scores(rescale(point, _WIDE_POINT_BITS))

    def _gradient(self, residuals: Tensor) -> Tensor:
        return matmul_to(mirrored(self.columns), divided(residuals, self._geometry.divisor), FORCE_BITS)


class Ridge(Form):
    """Steps by the inverse of the bound on the Hessian (Böhning and Lindsay's lower-bound method)."""

    _FLOOR = 2.0**-12  # smaller eigenvalues are inverted only in part

    def __init__(self, features: Tensor, geometry: Geometry) -> None:
        super().__init__(features, geometry)
        trained = features * self._marks
        self._gram = divided(_exact(mirrored(trained), trained), geometry.divisor)
        self._trace = features.shape[2] * features.shape[1] / geometry.divisor

    def penalise(self, penalties: Penalties) -> None:
        self._l2 = penalties.l2[:, None, None]
        self._inverse = _rough_inverse(self._gram, self._trace, self._geometry, penalties, self._FLOOR)

    def step(self, point: Tensor, residuals: Tensor) -> tuple[Tensor, Tensor]:
        force = self._gradient(residuals) + multiply_to(point, self._l2, FORCE_BITS)
        return point - matmul_to(self._inverse, force, POINT_BITS), force


class KernelRidge(Form):
    """The same steps with a weight a for each sample: the features' weights are Zᵀa / width."""

    _FLOOR = 2.0**-7

    def __init__(self, features: Tensor, geometry: Geometry) -> None:
        super().__init__(features, geometry)
        self._width = power_of_two(features.shape[2])
        products = divided(_exact(features, mirrored(features)), self._width)
        self.columns = rescale(products, FRACTION_BITS) * self._marks.mT
        # Centred features cannot move the mean score. The ones keep the steps out of that direction.
        used = geometry.weights.marks(geometry.training, 1)
        self._gram = self.columns * self._marks + used[:, :, None] * used[:, None, :]
        self._trace = 2 * features.shape[1]

    def penalise(self, penalties: Penalties) -> None:
        ratio = self._geometry.divisor / self._width
        l2 = reinterpret(penalties.l2, fixed(PENALTY_BITS - round(math.log2(ratio))))
        l2 = rescale(l2, PENALTY_BITS)
        ours = Penalties(penalties.l1, l2, penalties.least_l2 * ratio, penalties.most_l2 * ratio)
        self._l2 = l2[:, None, None]
        self._inverse = _rough_inverse(self._gram, self._trace, self._geometry, ours, self._FLOOR)

    def step(self, point: Tensor, residuals: Tensor) -> tuple[Tensor, Tensor]:
        excess = residuals + multiply_to(point, self._l2, FORCE_BITS)
        move = matmul_to(self._inverse, excess, POINT_BITS) * self._marks
        return point - move, self._gradient(excess)

    def weights(self, point: Tensor) -> Tensor:
        return matmul_to(mirrored(self._features), divided(point, self._width), POINT_BITS)


class Lasso(Form):
    """Gradient steps of one length, and then soft thresholds, which leave exact zeros."""

    _BOUND_BITS = 16

    def __init__(self, features: Tensor, geometry: Geometry) -> None:
        super().__init__(features, geometry)
        trained = features * self._marks
        tall = trained if features.shape[1] >= features.shape[2] else mirrored(trained)
        width = power_of_two(features.shape[2])
        gram = rescale(divided(_exact(mirrored(tall), tall), geometry.divisor * width), FORCE_BITS)
        # The fourth root of the sum of the eigenvalues' fourth powers is just above the largest.
        square = matmul_to(gram, gram, FORCE_BITS).reshape(len(features), -1).T
        lifted = reinterpret(column_products(square, square), fixed(2 * FORCE_BITS - 36))
        largest = multiply_to(sqrt(sqrt(lifted + 1)), width * geometry.curvature / 2**9, self._BOUND_BITS)
        self._loss_bound = largest[:, None, None]

    def penalise(self, penalties: Penalties) -> None:
        self._l2 = penalties.l2[:, None, None] if penalties.most_l2 else None
        self._bound = self._loss_bound + rescale(penalties.l2[:, None, None], self._BOUND_BITS)
        self._length = reciprocal_to(self._bound, POINT_BITS - 2)
        self._threshold = multiply_to(self._length, penalties.l1[:, None, None], POINT_BITS)

    def step(self, point: Tensor, residuals: Tensor) -> tuple[Tensor, Tensor]:
        gradient = self._gradient(residuals)
        if self._l2 is not None:
            gradient += multiply_to(point, self._l2, FORCE_BITS)
        moved = point - multiply_to(gradient, self._length, POINT_BITS)
        shrunk = relu(moved - self._threshold) - relu(-moved - self._threshold)
        return shrunk, multiply_to(point - shrunk, self._bound, FORCE_BITS)


def power_of_two(count: int) -> int:
    """The least that is no smaller."""
    return 1 << (count - 1).bit_length()


def divided(x: Tensor, power: int) -> Tensor:
    """By a power of two, for nothing."""
    return reinterpret(x, fixed(scale_of(x) + power.bit_length() - 1))


def _exact(x: Tensor, y: Tensor) -> Tensor:
    return matmul_to(x, y, scale_of(x) + scale_of(y))


def _rough_inverse(
    gram: Tensor, trace: float, geometry: Geometry, penalties: Penalties, floor: float
) -> Tensor:
    """A little less than the inverse of curvature·gram + l2."""
    top = 1.01 * (geometry.curvature * trace + penalties.most_l2)
    ridge = multiply_to(penalties.l2, 1 / top, MATRIX_BITS)[:, None, None] * np.eye(gram.shape[1], dtype=int)
    bound = multiply_to(gram, geometry.curvature / top, MATRIX_BITS) + ridge
    root = whiten(bound, min(max(penalties.least_l2, floor) / top, 1), FRACTION_BITS, tolerance=_ROUGH).root
    root = multiply_to(root, 1 / math.sqrt(top), _INVERSE_BITS - 2)
    return matmul_to(root, mirrored(root), _INVERSE_BITS)
