"""A secret linear model in the data's own units."""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.columns.precision import COEFFICIENT_BITS, WEIGHT_BITS
from aby3async._analyses.scaling.standardiser import Units
from aby3async._ring.words import FRACTION_BITS, from_integers
from aby3async._tensor.core.graph import scale_of, word_encoding
from aby3async._tensor.ops.compare import at_least, is_negative
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.limbs import Limbs, split
from aby3async._tensor.ops.low_bits import scaled_without_trace
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import matmul_to, multiply_to
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.tensor import Tensor

_COARSEST_BITS = 18  # less of the high limb, so that a million products can be summed
_SATURATED_BITS = 59
_WORD_LIMIT_BITS = 60
_WEIGHT_LIMIT_BITS = 30  # an inverse spread is about 2 at most, and `times_power_of_two` takes 32


CLASS_PREDICTIONS = (
    "the predicted class of any patient that it sends, and from enough of those the coefficients up to a "
    "common factor"
)
RARE_COLUMNS = "The weight of a column that sets one or two patients apart describes those patients."


class LinearModel(NamedTuple):
    """score = x·coef + intercept. Each word stays below 2^61."""

    coef: Tensor
    intercept: Tensor

    def scores(self, x: Tensor) -> Tensor:
        """For rows of any values in range, to the intercept's resolution for each feature. 11 rounds.

        A score too large for a word comes out as a word of ±2^59, so it never changes its sign.
        """
        bits = scale_of(self.intercept)
        values, coef = split(x), split(self.coef)
        high, low = _wide_product(values, coef, bits)
        rest = low + self.intercept
        coarse = high + rescale(rest, scale_of(high))
        coarsest = as_words(values.high) @ as_words(rescale(coef.high, scale_of(coef.high) - _COARSEST_BITS))
        # Each of the three is right wherever the next coarser one is within its limit.
        score = _unless_beyond(high + rest, coarse, _SATURATED_BITS - (bits - scale_of(high)))
        return _unless_beyond(score, coarsest, _WORD_LIMIT_BITS + 1 - _COARSEST_BITS)


def in_data_units(weights: Tensor, intercept: Tensor, units: Units | None, faults: Faults) -> LinearModel:
    """Folds the standardisation into the model, so that no mean or spread need be opened.

    Several models may stand along the first axes.
    """
    weight_bits = scale_of(weights)
    coefficient_bits = weight_bits + COEFFICIENT_BITS - WEIGHT_BITS
    score_bits = weight_bits + FRACTION_BITS - WEIGHT_BITS
    room = _WORD_LIMIT_BITS - (COEFFICIENT_BITS - WEIGHT_BITS)
    if units is None:
        _check_magnitude(weights, 1 << room, faults)
        return LinearModel(rescale(weights, coefficient_bits), rescale(intercept, score_bits))

    exponent = units.exponent
    ample = 1 << _WEIGHT_LIMIT_BITS  # also the limit of a constant column, which has no exponent
    limits = 1 << np.clip(room + exponent.values, 0, _WEIGHT_LIMIT_BITS)
    _check_magnitude(weights, exponent.look_up(limits - ample) + ample, faults)
    per_unit = multiply_to(weights, units.inverse_spread, weight_bits)
    coef = scaled_without_trace(per_unit, exponent, -exponent.values, coefficient_bits)
    # The intercept must cancel the very coefficients that are released, however large the means are.
    high, low = _wide_product(split(coef), split(units.centre), score_bits)
    _check_magnitude(high, 1 << _WORD_LIMIT_BITS - (score_bits - scale_of(high)), faults)
    offset = matmul_to(per_unit, units.mean, score_bits)
    return LinearModel(coef, rescale(intercept, score_bits) - offset - high - low)


def _unless_beyond(score: Tensor, estimate: Tensor, limit_bits: int) -> Tensor:
    above_low, above_high = at_least(estimate, from_integers([-(1 << limit_bits), 1 << limit_bits]))
    saturated = (above_low + above_high - 1) * (1 << _SATURATED_BITS)
    return reinterpret((above_low - above_high) * as_words(score) + saturated, word_encoding(score))


def _wide_product(rows: Limbs, vector: Limbs, fraction_bits: int) -> tuple[Tensor, Tensor]:
    """rows @ vector as a coarse part and a rest."""
    pairs = ((rows.high, vector.low), (rows.low, vector.high), (rows.low, vector.low))
    rest = stack([multiply_to(left, right, fraction_bits).sum(-1) for left, right in pairs]).sum(0)
    return matmul_to(rows.high, vector.high, scale_of(rows.high) + scale_of(vector.high)), rest


def _check_magnitude(x: Tensor, limit: Tensor | int, faults: Faults) -> None:
    words = as_words(x)
    faults.note(Fault.OVERFLOW, is_negative(limit - stack([words, -words])))
