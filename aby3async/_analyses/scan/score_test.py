"""From a feature's sums to its row of the table: Rao's z = U/√V, and the standard error 1/√V.

Both are zero for a feature that is not tested, whatever the reason.
"""

import functools
import operator

import numpy as np

from aby3async._analyses.columns.precision import DATA_BITS
from aby3async._analyses.columns.row_weights import Count
from aby3async._analyses.scan.null_model import NullModel, root_bits
from aby3async._analyses.scan.sums import SUM_BITS, Sums
from aby3async._analyses.scan.tails import Tails
from aby3async._ring.words import Array
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.ops.bounded import inverse_root
from aby3async._tensor.ops.compare import is_negative
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.low_bits import scaled_without_trace
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import column_products, multiply_to
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.tensor import Tensor

Z_BITS = 15
SE_BITS = 44
FEWEST_PATIENTS = 3
"""Who must differ from a feature's commonest value, unless an operator asks for more."""

_VARIANCE_BITS = 40  # as `inverse_root` takes it
_LIFT_BITS = 2  # 4^2·V makes better use of the range of `inverse_root`
_SMALLEST_VARIANCE = -22  # as a power of two
_UNEXPLAINED_BITS = 11
_LARGEST_SE = 62 - SE_BITS
_MARGIN = 0.97
_SHARE_BITS = 22
_NOISE = 1 << 10  # far above rounding, and far below the (Σx² / 4)² of a column that varies


class ScoreTest:
    def __init__(
        self, model: NullModel, patients: Count, fewest_patients: int, tails: Tails | None = None
    ) -> None:
        samples, self._tails = model.samples, tails
        self._root_bits = root_bits(samples)
        self._mean_weight = patients.mean(model.weights.sum(), SUM_BITS, below=1)
        # The rounding noise in a sum grows as √samples.
        self._unexplained_bits = _UNEXPLAINED_BITS - max(self._root_bits - 6, 0)

        self._breadth = Breadth(patients, fewest_patients)
        self.z_word_bits = Z_BITS + self._root_bits + 7
        """|z| stays below 2^7·√samples, since V has a floor."""

    def rows(self, sums: Sums, *margins: Tensor) -> Tensor:
        """The words of z and of the standard error, as features × 2 integers. About 40 rounds.

        With `tails`, a third says whether the row is doubtful. A negative margin empties the row.
        """
        sizes, projections = sums.sizes, sums.products[1:]
        explained = column_products(projections, projections)
        variance = rescale(sums.weighted_squares - explained, _VARIANCE_BITS)
        inverse = inverse_root(variance * 4**_LIFT_BITS)
        score = reinterpret(sums.products[0], fixed(SUM_BITS - self._root_bits - _LIFT_BITS))
        z = multiply_to(score, inverse, Z_BITS)
        powers = DATA_BITS + _LIFT_BITS - sizes.exponent.values
        se = scaled_without_trace(inverse, sizes.exponent, powers, SE_BITS)

        margins += (self._clearance(variance, sums), *self._breadth.margins(sums))
        tested = functools.reduce(operator.mul, 1 - is_negative(stack(margins)))
        doubts = [self._tails.doubtful(z, sums.spreads)] if self._tails else []
        return stack([as_words(z), as_words(se), *doubts], axis=1) * tested[:, None]

    def _clearance(self, variance: Tensor, sums: Sums) -> Tensor:
        """Negative if the covariates leave too little of the feature, or its standard error would not fit."""
        bits, sizes = _VARIANCE_BITS, sums.sizes
        total = sums.weighted_squares + self._mean_weight * sizes.coarseness
        share = reinterpret(total, fixed(SUM_BITS + self._unexplained_bits))
        least = 2 * (DATA_BITS - sizes.exponent.values - _LARGEST_SE)
        floors = np.where(least > _SMALLEST_VARIANCE, 1 << bits + np.clip(least, _SMALLEST_VARIANCE, 8), 0)
        return as_words(variance - share) - sizes.exponent.look_up(floors) - (1 << bits + _SMALLEST_VARIANCE)


class Breadth:
    """The rule on rare values, for so many patients."""

    def __init__(self, patients: Count, fewest_patients: int) -> None:
        def limit(count: Array) -> Array:
            concentration = _MARGIN * least_concentration(count, fewest_patients - 1)
            return np.asarray(np.rint(16 * concentration * 2**_SHARE_BITS), np.int64)

        self._limit = patients.look_up(limit)

    def margins(self, sums: Sums) -> list[Tensor]:
        """One is negative if a few patients hold most of the variance, or there is none, or no true sums."""
        spreads = sums.spreads
        squared = multiply_to(spreads.squares, spreads.squares, SUM_BITS)
        most = (as_words(squared) - _NOISE) * self._limit
        return [most - (as_words(spreads.fourth_powers) << _SHARE_BITS), *sums.sizes.margins]


def least_concentration(samples: Array | int, differing: int) -> Array:
    """The least Σx⁴ / (Σx²)² of a centred column in which all but so many values are equal.

    If the equal values hold the share t of Σx², the ratio is at least t²/equal + (1 − t)²/differing. The
    column sums to zero, so t is at most differing/samples. Both steps are the Cauchy–Schwarz inequality.
    """
    share = differing / samples
    bound = share * share / np.maximum(samples - differing, 1) + (1 - share) * (1 - share) / differing
    return np.where(2 * differing >= samples, 1 / samples, bound)
