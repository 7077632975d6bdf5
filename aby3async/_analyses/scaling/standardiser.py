"""Standardising columns on shares, for several training sets at once. No statistic is opened.

Each value is multiplied once by a secret power of two, which brings its column's spread near 1, and
once more for each training set that uses it. All other work is on a few numbers for each column.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.columns.precision import FEATURE_BITS
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.scaling.moments import headroom, moments
from aby3async._analyses.scaling.sizes import centres_and_sizes
from aby3async._analyses.validation.order import Split, membership
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import engine_of, scale_of
from aby3async._tensor.ops import blocks, limbs
from aby3async._tensor.ops.bounded import INVERSE_BITS, inverse_root
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.exponent import Exponent, ExponentSum
from aby3async._tensor.ops.points import ScaledPoints, store_points
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.ops.shortening import short_product
from aby3async._tensor.tensor import Tensor

_TOP = 60  # a column's norm is raised to this exponent before its bits are dropped
_CONSTANT_BITS = 2  # a spread of fewer bits is rounding noise
_RESOLVED_BITS = 8  # a spread of fewer bits than this would be distorted by the rounding
_LOW_LIMB_BITS = 24  # of a weight over its spread: the rest leaves a score 24 whole bits


class Units(NamedTuple):
    """How columns were standardised on the first training set.

    x = centre + z·2^exponent, and the standardised value is (z − mean)·inverse_spread. A constant
    column has no exponent, and an inverse spread of zero.
    """

    centre: Tensor
    exponent: ExponentSum
    mean: Tensor
    variance: Tensor
    inverse_spread: Tensor

    @property
    def spread(self) -> Tensor:
        """Of z. 2 rounds."""
        return multiply_to(self.variance, self.inverse_spread, FRACTION_BITS)

    @classmethod
    def join(cls, sections: Sequence["Units"], columns: Rows | slice = slice(None)) -> "Units":
        def joined(tensors: Sequence[Tensor]) -> Tensor:
            return (concatenate(tensors, axis=-1) if len(tensors) > 1 else tensors[0])[..., columns]

        centres, exponents, *moments = zip(*sections, strict=True)
        sides = [
            Exponent(joined([part.bits for part in side]), side[0].values)
            for side in zip(*exponents, strict=True)
        ]
        return cls(joined(centres), ExponentSum(*sides), *map(joined, moments))

    def of(self, columns: Rows) -> "Units":
        """`columns` increase."""
        return self if len(columns) == len(self.centre) else Units.join([self], columns)


class Scaler(ABC):
    """The values that a model is trained on. `columns` increase, and are all of them if None."""

    units: Units | None

    @abstractmethod
    def transform(
        self, split: int, rows: Rows, columns: Rows | None = None, *, spare_bits: int = 0
    ) -> Tensor:
        """These rows, as scaled for a split. Large matrices are best asked for in `blocks.strips`.

        The values have `FEATURE_BITS`, and then `spare_bits` zeros: see `shorten`.
        """

    @abstractmethod
    def scores(self, split: int, rows: Rows, columns: Rows | None, weights: Tensor) -> Tensor:
        """`transform(…) @ weights`, with `FEATURE_BITS` more fractional bits than the weights."""


class Standardiser(Scaler):
    """`fit` makes one. It keeps 8 bytes a value. A column that is constant in a split gives zeros there."""

    units: Units

    def __init__(
        self,
        matrix: SecretMatrix,
        columns: Rows,
        splits: Sequence[Split],
        faults: Faults,
        weights: RowWeights,
    ) -> None:
        self._matrix, self._columns, self._faults, self._weights = matrix, columns, faults, weights
        self._members = membership(splits, matrix.shape[0])
        self._counts = weights.counts(self._members > 0, 1, keepdims=True)
        self._points = ScaledPoints(matrix.shape[0], len(columns), len(splits))
        self._inverses: list[Tensor] = []

    @classmethod
    async def fit(
        cls,
        matrix: SecretMatrix,
        splits: Sequence[Split],
        faults: Faults,
        columns: Rows | None = None,
        weights: RowWeights | None = None,
    ) -> Self:
        """On each split's training rows. About 75 rounds, and 2 more for each million values."""
        columns = np.arange(matrix.shape[1]) if columns is None else columns
        self = cls(matrix, columns, splits, faults, weights or RowWeights(matrix.shape[0]))
        # The statistics of a column take as much room as a few values for each split.
        sections = blocks.turns(len(self._columns), 24 + 4 * len(splits))
        self.units = Units.join([await self._fit_section(section) for section in sections])
        self._inverses = [concatenate(self._inverses, axis=1)]
        await engine_of(self.units.centre).flush()
        return self

    def transform(
        self,
        split: int,
        rows: Rows,
        columns: Rows | None = None,
        *,
        fraction_bits: int = FEATURE_BITS,
        spare_bits: int = 0,
    ) -> Tensor:
        """2 rounds."""
        chosen = self._unless_all(columns)
        return self._points.scaled(self._inverses[0], split, rows, chosen, fraction_bits, spare_bits)

    def scores(self, split: int, rows: Rows, columns: Rows | None, weights: Tensor) -> Tensor:
        """The scaling acts on the weights, so the rows send nothing. 6 rounds."""
        chosen = self._unless_all(columns)
        bits = scale_of(weights) + INVERSE_BITS
        per_unit = multiply_to(weights, self._inverses[0][split][chosen], bits)
        coarse, fine = self._points.times(split, rows, chosen, limbs.split(per_unit, _LOW_LIMB_BITS))
        return coarse + rescale(fine, scale_of(coarse))

    async def _fit_section(self, section: slice) -> Units:
        samples, faults, points = self._matrix.shape[0], self._faults, self._points
        centre, norm = await centres_and_sizes(
            self._matrix, self._columns[section], centred=True, weights=self._weights
        )
        root_bits = math.ceil(math.log2(samples) / 2)
        spread_bits = norm.values - root_bits
        varies, fits = spread_bits >= _CONSTANT_BITS, norm.values <= _TOP
        faults.note(Fault.TOO_LARGE, norm.look_up(~fits))
        faults.note(Fault.TOO_FINE, norm.look_up(varies & (spread_bits < _RESOLVED_BITS)))
        factors = norm.look_up((varies & fits) * (1 << np.maximum(_TOP - norm.values, 0)))
        # Only the finest level can be constant.
        levels = norm.left.bits - np.array([[1], [0], [0]]) * norm.look_up(~varies)
        first_bit = 1 - root_bits - scale_of(centre)
        exponent = ExponentSum(Exponent(levels, norm.left.values + first_bit), norm.right)

        engine = engine_of(centre)
        await engine.flush()
        await blocks.run_in_turns(engine, self._near_one(section, centre, factors, _TOP + 1 - root_bits))
        mean, variance = moments(*points.sums(centre, self._members, section), self._members, self._counts)
        inverse = inverse_root(variance, headroom(self._members))
        store_points(mean, points.means[:, section])
        store_points(inverse, points.factors[:, section])
        self._inverses.append(inverse)
        # Copies, so that the other splits' statistics can go.
        first_mean, first_variance = (rows[[0]][0] for rows in (mean, variance))
        return Units(centre, exponent, first_mean, first_variance, inverse[0] * norm.look_up(varies))

    def _near_one(self, section: slice, centre: Tensor, factors: Tensor, scale: int) -> Iterator[int]:
        samples, columns = self._matrix.shape[0], self._columns[section]
        for turn in blocks.turns(len(columns), samples):
            x, target = self._matrix.columns(columns[turn]), self._points.z[:, section][:, turn]
            turn_centre, turn_factors = centre[turn], factors[turn]
            for rows in blocks.strips(*x.shape):
                centred = reinterpret(x[rows] - turn_centre, fixed(scale))
                z = short_product(centred, turn_factors, FRACTION_BITS)
                store_points(self._weights.only(z, rows), target[rows])
            del x, centred
            yield blocks.TURN_VALUES

    def _unless_all(self, columns: Rows | None) -> Rows | slice:
        return slice(None) if columns is None or len(columns) == len(self._columns) else columns
