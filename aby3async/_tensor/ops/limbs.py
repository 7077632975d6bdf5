"""Products that one word cannot hold, from operands cut into a high and a low limb.

The products of high limbs are whole numbers, so they may wrap on the way to a result that is in
range. Only products of short limbs are truncated.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from aby3async._ring.words import Floats
from aby3async._tensor.core.encoding import Encoding, fixed
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.operands import as_words

Product = Callable[[Any, Any], Tensor]

LIMB_BITS = 30


class Limbs(NamedTuple):
    """Two floats of short words, which add up to one of long words."""

    high: Tensor
    low: Tensor


def split(x: Tensor, bits: int = LIMB_BITS, *, about: Tensor | None = None) -> Limbs:
    """x, less `about`, as its rounding to so many fewer `bits` and the rest. 2 rounds."""
    x = rescale(x, scale_of(x))  # a float, or an integer would gain fractional bits below
    high = rescale(x if about is None else x - about, scale_of(x) - bits)
    # In this order, x − about does not wait in memory for the rounding.
    return Limbs(high, x - (high if about is None else about + high))


def wide_multiply(x: Tensor, y: Tensor) -> Tensor:
    """x · y of two secret floats, for any result in range. Within one unit. 4 rounds."""
    return _wide(operator.mul, operator.mul, x, y)


def wide_matmul(x: Tensor, y: Tensor) -> Tensor:
    """x @ y of two secret floats, for any result in range. Within a unit for each 2^22 terms. 4 rounds."""

    def in_parts(left: Tensor, right: Tensor) -> Tensor:
        step = 1 << 62 - 2 * scale_of(left)  # so many products of low limbs still truncate
        parts = [slice(start, start + step) for start in range(0, max(left.shape[-1], 1), step)]
        products = (left[..., part] @ (right[..., part, :] if y.ndim > 1 else right[part]) for part in parts)
        return functools.reduce(operator.add, products)

    return _wide(operator.matmul, in_parts, x, y)


def public_matmul(product: Product, x: Tensor, values: Floats, terms: int, encoding: Encoding) -> Tensor:
    """`product(x, values)`, with sums of so many terms, and with every bit of the values that matters.

    The values are cut into a whole part and digits so short that a digit's sum with both limbs can
    be truncated. The error is a unit for each digit, and one for what they leave. 4 rounds.
    """
    limbs = _whole_limbs(x, LIMB_BITS)
    factors = np.ldexp(values, encoding.fraction_bits - scale_of(x))
    rests = [np.ldexp(factors, LIMB_BITS), factors]

    def sum_down_to(place: int) -> Tensor:
        digits = [np.rint(np.ldexp(rest, place)) for rest in rests]
        rests[:] = [rest - np.ldexp(digit, -place) for rest, digit in zip(rests, digits, strict=True)]
        high, low = (product(limb, _wrapped(digit)) for limb, digit in zip(limbs, digits, strict=True))
        return as_words(rescale(reinterpret(high + low, fixed(place)), 0))

    digit_bits, last = max(31 - terms.bit_length(), 1), 31 + terms.bit_length()
    places = [*range(0, last, digit_bits), last]
    return reinterpret(functools.reduce(operator.add, map(sum_down_to, places)), encoding)


def _wide(product: Product, rounded_product: Product, x: Tensor, y: Tensor) -> Tensor:
    """With s bits to drop, X·Y / 2^s = high(X)·Y + low(X)·high(Y) + low(X)·low(Y) / 2^s."""
    dropped, kept = sorted([scale_of(x), scale_of(y)])
    assert dropped <= LIMB_BITS
    x_high, x_low = _whole_limbs(x, dropped)
    y_high, y_low = (x_high, x_low) if y is x else _whole_limbs(y, dropped)
    lows = rounded_product(reinterpret(x_low, fixed(dropped)), reinterpret(y_low, fixed(dropped)))
    return reinterpret(product(x_high, as_words(y)) + product(x_low, y_high) + as_words(lows), fixed(kept))


def _whole_limbs(x: Tensor, bits: int) -> tuple[Tensor, Tensor]:
    """As integers, for which x's word is high·2^bits + low."""
    high, low = split(x, bits)
    return as_words(high), as_words(low)


def _wrapped(whole: Floats) -> Any:
    """Whole floats of any size, mod 2^64."""
    near_zero = whole - np.ldexp(np.rint(np.ldexp(whole, -64)), 64)
    return np.where(near_zero == 2.0**63, -near_zero, near_zero).astype(np.int64)
