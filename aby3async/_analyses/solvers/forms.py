"""Two forms of one step on a ridge problem: by the columns, or by the products of the rows.

A step minimises  rᵀΔs + ½·ΔsᵀWΔs + ridge/2·‖w − centre‖²,  where Δs is the change of the scores, r holds the
residuals, and W has a curvature for each sample. One inverse serves until W or the ridge is renewed.

Tensors have a first axis of training sets, and a last axis of fits that share a training set. A point
begins with the weights of the free columns. Losses are divided by `divisor`, a power of two.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.row_weights import Masks
from aby3async._analyses.solvers.curvature import LEAST_CURVATURE, Curvatures
from aby3async._analyses.solvers.newton import POINT_BITS
from aby3async._analyses.solvers.objective import weak_prior
from aby3async._analyses.solvers.strengths import Strengths
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import Cost, engine_of, scale_of
from aby3async._tensor.ops.blocks import in_turns, turns
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.products import matmul_to, multiply_to
from aby3async._tensor.ops.shape import broadcast_to, concatenate
from aby3async._tensor.ops.shortening import short_product
from aby3async._tensor.ops.whitening import MATRIX_BITS, largest_root, mirrored, whiten
from aby3async._tensor.tensor import Tensor

RESIDUAL_BITS = 24
"""A sum over all samples of these times a basis column fits a word."""

_FORCE_BITS = 30
_DIAGONAL_BITS = 50
_INVERSION = Cost(rounds=40, bytes=900)  # about, and for each entry


class Centres(NamedTuple):
    """What the features' weights were drawn to in the last step, and are in this one."""

    last: Tensor
    next: Tensor


class Form(ABC):
    rows: int
    """Of a point."""
    renewal: Cost
    """About what `renew` takes for one training set."""

    def __init__(self, free: Tensor, features: Tensor, training: Masks) -> None:
        """The free columns are those of a `Basis`. The features are standardised on each training set."""
        self.free, self.features, self.terms = free, features, free.shape[1]
        self.divisor, self._marks = power_of_two(len(free)), training[..., None].astype(np.int64)
        self._prior = weak_prior(len(free)) / self.divisor

    @abstractmethod
    async def renew(self, strengths: Strengths, curvatures: Curvatures, partial: Masks) -> None:
        """Prepares the steps that follow. The free weights of a `partial` training set get the weak prior."""

    @abstractmethod
    def step(self, point: Tensor, residuals: Tensor, centres: Centres | None) -> Tensor:
        """The next point."""

    @abstractmethod
    def weights(self, point: Tensor, centre: Tensor | None) -> Tensor:
        """Of the standardised features, after a step with this centre."""

    @abstractmethod
    def scores(self, point: Tensor) -> Tensor:
        """After a step without a centre."""

    def scores_by(self, point: Tensor, weights: Tensor) -> Tensor:
        return _exact(self.free, point[:, : self.terms]) + _exact(self.features, weights)


class ByColumns(Form):
    """A point holds the features' weights. Any inverse that falls short will do, so it is a rough one."""

    _FLOOR = 2.0**-14  # smaller eigenvalues are inverted only in part
    _SHORTFALL = 0.2
    _WEIGHTED_BITS, _INVERSE_BITS = 19, 24

    def __init__(self, free: Tensor, features: Tensor, training: Masks) -> None:
        super().__init__(free, features, training)
        self.rows = self.terms + features.shape[2]
        self.renewal = _INVERSION._replace(bytes=self.rows * (_INVERSION.bytes * self.rows + 28 * len(free)))

    async def renew(self, strengths: Strengths, curvatures: Curvatures, partial: Masks) -> None:
        (sets, samples, _), (least, most) = self.features.shape, strengths.ridge_range
        free, hessians = broadcast_to(self.free, (sets, *self.free.shape)), list[Tensor]()
        async for rows in in_turns(engine_of(free), turns(samples, sets * self.rows)):
            x = concatenate([free[:, rows], self.features[:, rows]], axis=2)
            weighted = short_product(x, (curvatures.values * self._marks)[:, rows], self._WEIGHTED_BITS)
            hessians = [sum(hessians, _exact(mirrored(weighted), x))]
        top = 1.01 * (curvatures.most * self.rows * samples / self.divisor + most)
        self._ridge, self._priors = strengths.weighted(strengths.ridge), partial[:, None, None] * self._prior
        penalised = (np.arange(self.rows) >= self.terms)[:, None]
        diagonal = multiply_to(self._ridge, 1 / top, MATRIX_BITS) * penalised + ~penalised * self._prior / top
        smallest = min(max(least, self._FLOOR), curvatures.most / 16)  # the free columns have no ridge
        self._inverse = _inverse(
            divided(hessians[0], self.divisor), diagonal, smallest, top, self._SHORTFALL, self._INVERSE_BITS
        )

    def step(self, point: Tensor, residuals: Tensor, centres: Centres | None) -> Tensor:
        free, weights = point[:, : self.terms], point[:, self.terms :]
        residuals = divided(residuals, self.divisor)
        forces = [
            matmul_to(self.free.T, residuals, _FORCE_BITS) + multiply_to(free, self._priors, _FORCE_BITS),
            matmul_to(mirrored(self.features), residuals, _FORCE_BITS)
            + multiply_to(weights - centres.next if centres else weights, self._ridge, _FORCE_BITS),
        ]
        return point - matmul_to(self._inverse, concatenate(forces, axis=1), POINT_BITS)

    def weights(self, point: Tensor, centre: Tensor | None) -> Tensor:
        return point[:, self.terms :]

    def scores(self, point: Tensor) -> Tensor:
        return self.scores_by(point, point[:, self.terms :])


class ByRows(Form):
    """A point holds an a for each sample. The features' weights are centre + Zᵀa / width.

    With K = ZZᵀ / width, and λ for the ridge on that scale, the least has r + WΔs + λa = 0. The free columns
    C join K as γCCᵀ, which is a ridge of λ/γ on them. Its part λ draws them to where they were, and the rest
    is their prior.
    """

    _FLOOR = 2.0**-7
    _SHORTFALL = 1e-3  # the step must take back nearly all that a new centre adds to the scores
    _LEANING_BITS, _SHORT_BITS, _INVERSE_BITS = 24, 26, 26

    def __init__(self, free: Tensor, features: Tensor, training: Masks) -> None:
        super().__init__(free, features, training)
        self.rows, self._width = self.terms + len(free), power_of_two(features.shape[2])
        self.renewal = _INVERSION._replace(bytes=_INVERSION.bytes * len(free) ** 2)
        products = divided(_exact(features, mirrored(features)), self._width)
        self.kernel = rescale(products, FRACTION_BITS) * self._marks.mT

    async def renew(self, strengths: Strengths, curvatures: Curvatures, partial: Masks) -> None:
        ratio, ridge = self.divisor / self._width, strengths.ridge
        least, most = (ratio * each for each in strengths.ridge_range)
        self._ridge, self._flatness = strengths.weighted(ratio * ridge), curvatures.inverses
        self._gamma = strengths.chosen(ridge / (ridge + partial * self._prior * self._width), POINT_BITS)
        self._leaning = multiply_to(self._gamma, self.free, self._LEANING_BITS) * self._marks
        matrix = (self.kernel + _exact(self._leaning, self.free.T) * self._marks.mT) * self._marks
        top = 1.01 * (len(self.free) * (1 + self.terms) + most / LEAST_CURVATURE)
        diagonal = multiply_to(multiply_to(self._ridge, 1 / top, _DIAGONAL_BITS), self._flatness, MATRIX_BITS)
        smallest = max(least / curvatures.most, self._FLOOR)
        bits = self._INVERSE_BITS + max(int(smallest).bit_length() - 1, 0)
        self._inverse = _inverse(matrix, diagonal, smallest, top, self._SHORTFALL, bits)

    def step(self, point: Tensor, residuals: Tensor, centres: Centres | None) -> Tensor:
        free, a = point[:, : self.terms], point[:, self.terms :]
        drawn_to = multiply_to(free, self._gamma, POINT_BITS)
        drift = drawn_to - free + matmul_to(mirrored(self._leaning), a, POINT_BITS)
        added = _exact(self.free, drift)
        if centres:
            added += _exact(self.features, centres.next - centres.last)
        pull = multiply_to(rescale(a, self._SHORT_BITS), self._ridge, RESIDUAL_BITS)
        excess = self._flatness * (residuals + pull) + rescale(added, RESIDUAL_BITS)
        a = a - matmul_to(self._inverse, excess, POINT_BITS) * self._marks
        return concatenate([drawn_to + matmul_to(mirrored(self._leaning), a, POINT_BITS), a], axis=1)

    def weights(self, point: Tensor, centre: Tensor | None) -> Tensor:
        weights = matmul_to(mirrored(self.features), divided(point[:, self.terms :], self._width), POINT_BITS)
        return weights if centre is None else weights + centre

    def scores(self, point: Tensor) -> Tensor:
        return _exact(self.free, point[:, : self.terms]) + _exact(self.kernel, point[:, self.terms :])


def power_of_two(count: int) -> int:
    """The least that is no smaller."""
    return 1 << (count - 1).bit_length()


def divided(x: Tensor, power: int) -> Tensor:
    """By a power of two, for nothing."""
    return reinterpret(x, fixed(scale_of(x) + power.bit_length() - 1))


def _exact(x: Tensor, y: Tensor) -> Tensor:
    return matmul_to(x, y, scale_of(x) + scale_of(y))


def _inverse(
    matrix: Tensor, diagonal: Tensor, smallest: float, top: float, shortfall: float, fraction_bits: int
) -> Tensor:
    """A little less than that of matrix + top·diagonal, whose eigenvalues are at most `top`."""
    scaled = multiply_to(matrix, 1 / top, MATRIX_BITS) + diagonal * np.eye(matrix.shape[1], dtype=int)
    root = whiten(scaled, smallest / top, FRACTION_BITS, tolerance=shortfall).root
    root_bits = 29 - math.ceil(math.log2(largest_root(smallest / top, shortfall) / math.sqrt(top)))
    root = multiply_to(root, 1 / math.sqrt(top), root_bits)
    return matmul_to(root, mirrored(root), fraction_bits)
