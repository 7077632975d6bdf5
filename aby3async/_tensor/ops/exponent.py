"""Taking a secret number apart into mantissa and power of two (Catrina and Saxena, FC 2010).

A secret exponent is a one-hot list of bits, so any public function of it is a local sum.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aby3async._protocols.shares import Cost
from aby3async._protocols.thresholds import at_least_cost
from aby3async._ring.words import Array, from_integers
from aby3async._tensor.core.encoding import BIT, INTEGER, fixed
from aby3async._tensor.core.graph import burden
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.bits import extract_bit, smear
from aby3async._tensor.ops.compare import at_least
from aby3async._tensor.ops.convert import reinterpret, to_arithmetic, to_boolean
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import column_products, combinations, multiply_to

MANTISSA_BITS = 30
"""Two mantissas below 2 multiply within 2^62."""

_TOP = 61
_CIRCUIT_COST = Cost(rounds=16, bytes=2000)
_SMALL_FACTOR_BITS = 30

Integers = NDArray[np.int64]


class Exponent(NamedTuple):
    """`bits[k]` says whether the exponent is `values[k]`. At most one bit is set."""

    bits: Tensor
    values: Integers

    def look_up(self, table: Array) -> Tensor:
        """The secret integer `table[..., k]`, or zero if no bit is set. No round."""
        return combinations(table, self.bits)


class ExponentSum(NamedTuple):
    """The sum of two exponents, with no need for a one-hot list of its own."""

    left: Exponent
    right: Exponent

    @property
    def values(self) -> Integers:
        return np.add.outer(self.left.values, self.right.values)

    def look_up(self, table: Array) -> Tensor:
        """The secret integer `table[j, k]`, or zero if either has no bit set. 1 round."""
        return column_products(self.left.bits, self.right.look_up(table))


class Parts(NamedTuple):
    """x = mantissa · 2^exponent. For zero, the mantissa is zero and no bit is set."""

    mantissa: Tensor
    exponent: Exponent
    negative: Tensor


def bit_length(x: Tensor, limit: int = _TOP) -> tuple[Exponent, Tensor]:
    """The n for which x's word, if below 2^limit, has magnitude from 2^(n−1) to 2^n, and its sign.

    Positive words are below 2^n. 16 rounds, or 3 for so few words that each can be compared with every power.
    """
    if burden(at_least_cost(2 * limit + 4), x.size) < burden(_CIRCUIT_COST, x.size):
        powers = np.array([0, *1 << np.arange(limit + 1)])
        reached = at_least(x, from_integers([*np.maximum(powers, 1), *-powers]))
        above, not_below = reached.reshape(2, len(powers), *x.shape)
        longer = above + 1 - not_below
        return Exponent(reinterpret(longer[:-1] - longer[1:], BIT), np.arange(limit + 1)), ~not_below[0]
    doubled = to_boolean(as_words(x) << 1)
    sign = doubled >> 63
    ones = smear(doubled ^ sign)  # for a negative x, the bits of 2|x| − 1
    marks = ones ^ (ones >> 1) ^ (sign << 63)
    bits = to_arithmetic(extract_bit(marks, [*range(limit + 1), 63]))
    return Exponent(bits[:-1], np.arange(limit + 1)), bits[-1]


def normalise(x: Tensor, *, even: bool = False) -> Parts:
    """The mantissa's magnitude is from 1/2 to 1, or from 1/4 with an `even` exponent. 5 or 18 rounds."""
    length, negative = bit_length(x)
    scale = x._encoding.fraction_bits
    lengths = np.minimum(length.values + (length.values - scale) % 2, _TOP) if even else length.values
    at_top = reinterpret(to_arithmetic(x), fixed(_TOP))
    mantissa = multiply_to(at_top, length.look_up(1 << _TOP - lengths), MANTISSA_BITS)
    return Parts(mantissa, Exponent(length.bits, lengths - scale), negative)


def times_power_of_two(
    x: Tensor, exponent: Exponent | ExponentSum, powers: Integers, fraction_bits: int
) -> Tensor:
    """x · 2^powers[k], where k is the exponent's set bit. x's word must be below 2^32. 2 rounds."""
    whole, fraction = map(exponent.look_up, shift_factors(powers + fraction_bits - x._encoding.fraction_bits))
    return shifted(x, whole, fraction, fraction_bits)


def shift_factors(shifts: Integers) -> Integers:
    """Two tables. The shifts may span more than a word holds, so those left and right are applied apart."""
    return np.stack([_powers(shifts, 63), _powers(shifts + _SMALL_FACTOR_BITS, _SMALL_FACTOR_BITS)])


def shifted(x: Tensor, whole: Tensor, fraction: Tensor, fraction_bits: int) -> Tensor:
    """x's word, below 2^32, shifted by a secret entry of `shift_factors`, at this scale. 2 rounds."""
    word = reinterpret(x, INTEGER)
    rounded = multiply_to(word, reinterpret(fraction, fixed(_SMALL_FACTOR_BITS)), 0)
    return reinterpret(word * whole + reinterpret(rounded, INTEGER), fixed(fraction_bits))


def _powers(exponents: Integers, limit: int) -> Integers:
    """2^e where 0 <= e < limit, and zero elsewhere."""
    fits = (exponents >= 0) & (exponents < limit)
    return np.where(fits, 1 << np.where(fits, exponents, 0), 0)
