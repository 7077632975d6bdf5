"""The exponential, the reciprocal and the inverse root, for values whose range is known.

The public functions serve any float, and round to 2^-20. These keep more bits, and send from a fifth to
half as much.
"""

import math
from typing import NamedTuple

import numpy as np

from aby3async._ring.words import encode, from_integers
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.compare import at_least, by_band
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.exponent import MANTISSA_BITS, Exponent, times_power_of_two
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.ops.shape import concatenate, stack
from aby3async._tensor.ops.shortening import short_product

SCORE_BITS = 25
RISK_BITS = 30
HIGHEST_SCORE = 16
VARIANCE_BITS = 40
INVERSE_BITS = 19

_HIGHEST_RISK = 8886110.520507872  # e^16
_LOWEST_SCORE = -21  # its risk is less than a unit
_SQUARE_BITS = (29, 28, 25)  # each leaves a word below 2^31, for up to e, e² and e⁴
_ROOT_BITS = 19  # likewise for e⁸

_STRIDE = 8
_INVERSION_STEPS = 7  # each quarters the ratio of the range's ends, until they meet

_FIRST_BAND, _BANDS = 20, 13  # variances from 2^-20 to 2^6; a smaller one counts as constant
_GUESS_BITS = 22
_COEFFICIENT_BITS = 10
_GUESS = 3591, -9, 14924, -12035, 3759  # within 0.3% of 1/√u from 0.24 to 1.02; the second is whole


def bounded_exp(scores: Tensor, marks: Tensor) -> tuple[Tensor, Tensor]:
    """marks·e^scores, and the marks of the scores that were cut off at `HIGHEST_SCORE`. 21 rounds.

    It squares a Taylor series of e^(score/32) five times. Outside its range that gives noise, which is
    multiplied by zero.
    """
    reached = at_least(scores, encode(np.array([_LOWEST_SCORE, HIGHEST_SCORE]), SCORE_BITS)) * marks
    x = reinterpret(scores, fixed(MANTISSA_BITS))
    square = x * x
    powers = [as_words(power) for power in (x, square, square * x)]

    def four_terms(first: int) -> Tensor:
        constant, *factors = (round(2**MANTISSA_BITS / math.factorial(first + k)) for k in range(4))
        exact = stack([power * factor for power, factor in zip(powers, factors, strict=True)]).sum(0)
        return rescale(reinterpret(exact + (constant << MANTISSA_BITS), fixed(60)), MANTISSA_BITS)

    y = four_terms(0) + square * square * four_terms(4)
    for bits in _SQUARE_BITS:
        y = multiply_to(y, y, bits)
    root = multiply_to(y, y, _ROOT_BITS)
    rest = multiply_to(y, y, RISK_BITS) - root
    risks = multiply_to(root, root, RISK_BITS) + multiply_to(2 * root, rest, RISK_BITS)
    highest = reinterpret(reached[1] * round(_HIGHEST_RISK * 2**RISK_BITS), fixed(RISK_BITS))
    return risks * (reached[0] - reached[1]) + highest, reached[1]


class Reciprocal(NamedTuple):
    """mantissa · 2^exponent. It is zero where the number was too small, and then no bit is set."""

    mantissa: Tensor
    exponent: Exponent

    @property
    def found(self) -> Tensor:
        return self.exponent.bits.sum(0)

    def times(self, x: Tensor) -> "Reciprocal":
        """For x from 0 to 1, with 30 fractional bits at most."""
        return self._replace(mantissa=multiply_to(self.mantissa, x, scale_of(self.mantissa)))

    def scaled(self, fraction_bits: int) -> Tensor:
        return times_power_of_two(self.mantissa, self.exponent, self.exponent.values, fraction_bits)


def reciprocal_between(x: Tensor, least: int, top: int) -> Reciprocal:
    """1/x within 1e-6 of itself, for words from 2^least to below 2^top. 19 rounds.

    After a coarse search, Goldschmidt's iteration multiplies x by factors that narrow its range to a point.
    """
    tops = np.arange(top, least, -_STRIDE)[::-1]
    reached = at_least(x, from_integers(1 << np.maximum(tops - _STRIDE, least)))
    exponent = Exponent(concatenate([reached[:-1] - reached[1:], reached[-1:]]), scale_of(x) - tops)
    y = multiply_to(reinterpret(x, fixed(top)), exponent.look_up(1 << top - tops), MANTISSA_BITS)
    steps, end = _inversion_plan()
    mantissa: Tensor | float = 1 / end
    for done, (total, lift, largest) in enumerate(steps, 1):
        factor = reinterpret(total - y, fixed(MANTISSA_BITS - lift))
        mantissa = multiply_to(factor, mantissa, MANTISSA_BITS - math.frexp(largest / end)[1])
        if done < len(steps):
            y = multiply_to(y, factor, MANTISSA_BITS)
    assert isinstance(mantissa, Tensor)
    return Reciprocal(mantissa, exponent)


def _inversion_plan() -> tuple[list[tuple[float, int, float]], float]:
    """Steps y ← y·(total − y)·2^lift, with the largest product of the factors so far, and where y ends."""
    low, high, steps = 2.0**-_STRIDE, 1.0, []
    for _ in range(_INVERSION_STEPS):
        total = low + high
        lift = -math.frexp(total * total / 4)[1]
        low, high = math.ldexp(low * high, lift), math.ldexp(total * total / 4, lift)
        steps.append((total, lift, math.ldexp(low, _STRIDE)))
    return steps, (low + high) / 2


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
