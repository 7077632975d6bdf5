"""2^z as a mantissa and a secret digit, by `separable`.

Cut m = z + r and r alike, into the part below 4 and the hexadecimal digit above it. Then

    2^z = 2^(low m) · 2^(−low r) · 16^d        d = digit m − digit r, mod 16

The helper deals 2^(−low r), and a one-hot list of its digit. Turned by m's digit, that list picks from any
table of d, as in the one-time truth tables of Ishai et al. (TCC 2013).
"""

import math

import numpy as np

from aby3async._protocols.separable import Separation
from aby3async._ring.words import WORD, Floats, Words

EXPONENT_BITS = 28
"""The fractional bits of z, which must lie from −32 to 28."""
POWER_BITS = 57
"""Of the mantissa, which lies from 1/16 to 16, within 1e-8 of itself."""
EXPONENTS = 4 * ((np.arange(16) + 8) % 16 - 8)
"""What each d adds to the mantissa's exponent."""

_LOW_BITS = EXPONENT_BITS + 2
_DEALT_BITS = 31
_TAYLOR = np.cumprod([1, *(0.6931471805599453 / np.arange(1, 12))])


def power_of_two(tables: Words) -> Separation:
    """The mantissa, and then each row of `tables` at d."""
    digits = np.arange(len(EXPONENTS), dtype=WORD)[:, None]

    def of_mask(mask: Words) -> Words:
        return np.concatenate([_power(-_low(mask), _DEALT_BITS)[None], _digit(mask) == digits])

    def combine(masked: Words, halves: Words) -> Words:
        turned = np.take_along_axis(halves[1:], _digit(masked - (digits << _LOW_BITS)).view(np.int64), 0)
        mantissa = _power(_low(masked), POWER_BITS - _DEALT_BITS) * halves[0]
        return np.concatenate([mantissa[None], tables @ turned])

    return Separation(1 + len(tables), 1 + len(digits), of_mask, combine)


def _low(words: Words) -> Floats:
    return (words & (1 << _LOW_BITS) - 1) * math.ldexp(1, -EXPONENT_BITS)


def _digit(words: Words) -> Words:
    return words >> _LOW_BITS & len(EXPONENTS) - 1


def _power(exponents: Floats, fraction_bits: int) -> Words:
    whole = np.floor(exponents)
    series = np.polynomial.polynomial.polyval(exponents - whole, _TAYLOR)
    words: Words = np.rint(np.ldexp(series, whole.astype(np.intc) + fraction_bits)).astype(WORD)
    return words
