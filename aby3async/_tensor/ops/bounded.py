"""The exponential, the reciprocal, the logarithm and the inverse root, for values whose range is known.

The public functions serve any float, and round to 2^-20. These keep more bits, and send from a tenth to
half as much.
"""

import math
from typing import NamedTuple

import numpy as np

from aby3async._protocols.powers_of_two import EXPONENT_BITS, EXPONENTS, POWER_BITS, power_of_two
from aby3async._ring.words import Array, encode, from_integers
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.compare import by_band, roughly_at_least
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.exponent import MANTISSA_BITS, shift_factors, shifted
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import column_products, combinations, multiply_to
from aby3async._tensor.ops.separable import separated
from aby3async._tensor.ops.shape import stack
from aby3async._tensor.ops.shortening import short_product

RISK_BITS = 30
HIGHEST_SCORE = 16
VARIANCE_BITS = 40
INVERSE_BITS = 19

_LN2 = 0.6931471805599453
_HIGHEST_RISK = 8886110.520507872  # e^16
_LOWEST_SCORE = -21  # its risk is less than a unit
_EDGE_BITS = 8
_POWER_BITS = 27  # leaves a mantissa of up to 16 below 2^31

_MANTISSAS = 0.24, 1.02  # a quarter to 1, and what `by_band` may add
_INVERSION_STEPS = 4
_INVERSE_BITS = 27  # of a mantissa's inverse, which is up to 4.2

# A mantissa is scale·(1 + 2qx + q²) for an x from −1 to 1, where q is this ratio.
_LOG_RATIO, _LOG_SCALE, _LN_LOG_SCALE = 0.35, 0.5625, -0.5753641449035618
_LOG_CENTRE = _LOG_SCALE * (1 + _LOG_RATIO * _LOG_RATIO)

_FIRST_BAND, _BANDS = 20, 13  # variances from 2^-20 to 2^6; a smaller one counts as constant
_GUESS_BITS = 22
_COEFFICIENT_BITS = 10
_GUESS = 3591, -9, 14924, -12035, 3759  # within 0.3% of 1/√u from 0.24 to 1.02; the second is whole


def bounded_exp(scores: Tensor, marks: Tensor) -> tuple[Tensor, Tensor]:
    """marks·e^scores within 3e-7 of itself, and the marks of the scores cut off at `HIGHEST_SCORE`. 8 rounds.

    Outside its range the power is noise, which is multiplied by zero.
    """
    edges = np.array([_LOWEST_SCORE, HIGHEST_SCORE + 2.0**-_EDGE_BITS])
    reached = roughly_at_least(scores, edges, _EDGE_BITS) * marks
    tables = from_integers(shift_factors(EXPONENTS + RISK_BITS - _POWER_BITS))
    parts = separated(
        "power_of_two", multiply_to(scores, 1 / _LN2, EXPONENT_BITS), power_of_two(tables), tables
    )
    mantissa = rescale(reinterpret(parts[0], fixed(POWER_BITS)), _POWER_BITS)
    whole, fraction = parts[1:] * (reached[0] - reached[1])
    highest = reinterpret(reached[1] * round(_HIGHEST_RISK * 2**RISK_BITS), fixed(RISK_BITS))
    return shifted(mantissa, whole, fraction, RISK_BITS) + highest, reached[1]


class Divisor(NamedTuple):
    """x · unit = mantissa, which is from a quarter to 1. All are zero where x was too small to be `found`."""

    found: Tensor
    mantissa: Tensor
    unit: Tensor
    log_unit: Tensor
    whole: Tensor
    fraction: Tensor
    """With `whole`, the unit as `shift_factors`."""

    def inverse(self, marks: Tensor) -> Tensor:
        """marks / mantissa within 2e-7 of itself. 8 rounds.

        Goldschmidt's iteration multiplies the mantissa by factors that narrow its range to a point.
        """
        steps, end = _inversion_plan()
        y, inverse = self.mantissa, reinterpret(marks * round(2**MANTISSA_BITS / end), fixed(MANTISSA_BITS))
        for done, (total, lift, largest) in enumerate(steps, 1):
            factor = reinterpret(total - y, fixed(MANTISSA_BITS - lift))
            inverse = short_product(factor, inverse, MANTISSA_BITS - math.frexp(largest / end)[1])
            if done < len(steps):
                y = short_product(y, factor, MANTISSA_BITS)
        return rescale(inverse, _INVERSE_BITS)

    def reciprocal(self, inverse: Tensor) -> Tensor:
        """An `inverse`, or a part of one, times the unit. 2 rounds."""
        return shifted(inverse, as_words(self.whole), self.fraction, scale_of(inverse) + scale_of(self.whole))

    def logarithm(self) -> Tensor:
        """Of x, within 2e-8. 13 rounds. Its polynomial is a sum of cubics, each times a power of u⁴."""
        u = 2 * (self.mantissa - _LOG_CENTRE)
        powers = {1: u}
        for left, right in ((1, 1), (1, 2), (2, 2), (4, 4), (4, 8)):
            powers[left + right] = short_product(powers[left], powers[right], MANTISSA_BITS)
        low, high = (stack([powers[stride * k] for k in (1, 2, 3)]) for stride in (1, 4))
        table = encode(_logarithm_series(), MANTISSA_BITS).view(np.int64).reshape(4, 4)
        words = combinations(table[:, 1:], as_words(low)).T + (table[:, 0] << MANTISSA_BITS)
        cubics = reinterpret(words.T, fixed(2 * MANTISSA_BITS))
        exact = cubics[0] + column_products(rescale(cubics[1:], MANTISSA_BITS), high)
        return rescale(exact, MANTISSA_BITS) - self.log_unit


def divisor(x: Tensor, least: int, top: int, reciprocal_bits: int) -> Divisor:
    """For words from 2^least to below 2^top. 17 rounds, or 5 for a few."""
    ends = np.arange(least + 2, top + 2, 2)
    powers, shift = scale_of(x) - ends, reciprocal_bits - _INVERSE_BITS
    logarithms = encode(powers * _LN2, MANTISSA_BITS).view(np.int64)
    table = np.stack([np.ones_like(ends), 1 << ends[-1] - ends, logarithms, *shift_factors(powers + shift)])
    found, unit, log_unit, whole, fraction = by_band(x, least, table)
    unit = reinterpret(unit, fixed(int(ends[-1]) - scale_of(x)))
    return Divisor(
        found,
        multiply_to(x, unit, MANTISSA_BITS),
        unit,
        reinterpret(log_unit, fixed(MANTISSA_BITS)),
        reinterpret(whole, fixed(shift)),
        fraction,
    )


def _inversion_plan() -> tuple[list[tuple[float, int, float]], float]:
    """Steps y ← y·(total − y)·2^lift, with the largest product of the factors so far, and where y ends."""
    (low, high), steps = _MANTISSAS, []
    for _ in range(_INVERSION_STEPS):
        total = low + high
        lift = -math.frexp(total * total / 4)[1]
        low, high = math.ldexp(low * high, lift), math.ldexp(total * total / 4, lift)
        steps.append((total, lift, low / _MANTISSAS[0]))
    return steps, (low + high) / 2


def _logarithm_series() -> Array:
    """In powers of u, from Chebyshev's series log(1 + 2qx + q²) = −2·Σ (−q)^k·T_k(x) / k."""
    chebyshev = -2 * np.cumprod([-_LOG_RATIO] * 15) / np.arange(1, 16)
    in_x = np.polynomial.chebyshev.cheb2poly([_LN_LOG_SCALE, *chebyshev])
    return np.asarray(in_x / np.cumprod([1, *[4 * _LOG_SCALE * _LOG_RATIO] * 15]))


def inverse_root(variance: Tensor, headroom: int = 0) -> Tensor:
    """1/√variance, within 3e-6 plus 2e-6 of the result. Below 2^-20 that result is 0. 28 rounds."""
    steps_below_top = np.arange(_BANDS + headroom)[::-1]
    factor, root_factor = by_band(variance, _FIRST_BAND, np.stack([4**steps_below_top, 2**steps_below_top]))
    top = _FIRST_BAND + 2 * len(steps_below_top)
    u = short_product(reinterpret(variance, fixed(top)), factor, _GUESS_BITS)

    constant, linear, *higher = _GUESS
    unit, square = 2**_COEFFICIENT_BITS, short_product(u, u, _GUESS_BITS)
    rest = reinterpret(higher[1] * u + higher[2] * square, fixed(_GUESS_BITS + _COEFFICIENT_BITS))
    guess = short_product(square, rest + higher[0] / unit, _GUESS_BITS) + linear * u + constant / unit

    # One step of third order: 1/√u = guess·(1 + e/2 + 3e²/8 + …), where e = 1 − u·guess².
    e = 1 - short_product(u, short_product(guess, guess, _GUESS_BITS), _GUESS_BITS)
    correction = short_product(e, reinterpret(4 + 3 * e, fixed(_GUESS_BITS + 3)), _GUESS_BITS + 1 - headroom)
    scaled = reinterpret(guess * root_factor, fixed(_GUESS_BITS + (top - VARIANCE_BITS) // 2))
    return short_product(scaled, 1 + correction, INVERSE_BITS)
