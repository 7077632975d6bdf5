"""Training on values as they are."""

from typing import Self

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.columns.precision import FEATURE_BITS
from aby3async._analyses.descent.recipe import Recipe
from aby3async._analyses.scaling.sizes import centres_and_sizes
from aby3async._analyses.scaling.standardiser import Scaler
from aby3async._protocols.shares import Shares
from aby3async._sigmoids import SIGMOIDS
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import engine_of, scale_of
from aby3async._tensor.core.io import adopt
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.points import store
from aby3async._tensor.ops.products import matmul_to
from aby3async._tensor.tensor import Tensor

_GRADIENT_BITS = 24
_MAX_OVERSHOOT = 4  # descent on a quadratic diverges from 2 on
_AMPLE_BITS = 39  # above any sum of squared class weights


class Unscaled(Scaler):
    units = None

    def __init__(self, x: Tensor) -> None:
        self._x = x

    @classmethod
    async def fit(
        cls, matrix: SecretMatrix, squared_class_weights: Tensor, recipe: Recipe, faults: Faults
    ) -> Self:
        """Checks that descent can cope with the values."""
        engine, (samples, features) = engine_of(squared_class_weights), matrix.shape
        async for section in blocks.in_turns(engine, blocks.turns(features, 32)):
            await _check(matrix, np.arange(features)[section], squared_class_weights, recipe, faults)
        rounded = Shares(*np.empty((2, samples, features), np.uint64))

        def round_off(columns: slice) -> int:
            def write(shares: Shares) -> None:
                rounded.first[:, columns], rounded.second[:, columns] = shares

            store(rescale(matrix.columns(np.arange(features)[columns]), FEATURE_BITS), write)
            return blocks.TURN_VALUES

        await blocks.run_in_turns(engine, map(round_off, blocks.turns(features, samples)))
        return cls(adopt(engine, rounded, fixed(FEATURE_BITS)))

    def transform(
        self, split: int, rows: Rows, columns: Rows | None = None, *, spare_bits: int = 0
    ) -> Tensor:
        x = rescale(self._x[rows], FEATURE_BITS + spare_bits)
        return x if columns is None or len(columns) == x.shape[1] else x[:, columns]

    def scores(self, split: int, rows: Rows, columns: Rows | None, weights: Tensor) -> Tensor:
        return matmul_to(self.transform(split, rows, columns), weights, FEATURE_BITS + scale_of(weights))


async def _check(
    matrix: SecretMatrix, columns: Rows, squared_class_weights: Tensor, recipe: Recipe, faults: Faults
) -> None:
    zero, norm = await centres_and_sizes(matrix, columns, centred=False)
    norm_bits = norm.values - scale_of(zero)
    # By Cauchy and Schwarz, a gradient is at most the norm of its column times that of the weights.
    room = 2 * (_GRADIENT_BITS - norm_bits - 1)
    limit = np.where(room >= 0, 1 << np.clip(room, 0, _AMPLE_BITS), 0)
    # Where even the last step overshoots, the result is decided by rounding errors.
    slope = max(slope for _, slope in SIGMOIDS[recipe.sigmoid].lines)
    curvature = slope * 4.0**norm_bits / matrix.shape[0]
    limit[curvature * recipe.rate(recipe.iterations - 1) > _MAX_OVERSHOOT] = 0
    ample = 1 << _AMPLE_BITS  # also the limit of a column of zeros, which sets no bit
    faults.note(Fault.UNSCALED, squared_class_weights > norm.look_up(limit - ample) + ample)
