"""exp and log, and the functions made of them.

Both take a power of two out of the number and put the rest through a short Taylor series. The
coefficients are quotients of integers, so parties on different platforms agree on every bit.
"""

import math
from collections.abc import Sequence

import numpy as np

from aby3async._ring.words import FRACTION_BITS, encode
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, operation
from aby3async._tensor.core.value import Axis, Tensor
from aby3async._tensor.ops import order
from aby3async._tensor.ops.compare import at_least
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.exponent import (
    MANTISSA_BITS,
    Exponent,
    ExponentSum,
    Integers,
    normalise,
    times_power_of_two,
)
from aby3async._tensor.ops.operands import as_float
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.ops.roots import invert_mantissa, reciprocal_to
from aby3async._tensor.ops.shape import concatenate, reduced_shape

_LN2 = 0.6931471805599453
_LN_THREE_QUARTERS = -0.2876820724517809

_EXP_SERIES = [math.sqrt(2) / math.factorial(k) for k in range(8)]  # about ln(2)/2
_LOG_SERIES = [_LN_THREE_QUARTERS] + [-((-4) ** k) / (3**k * k) for k in range(1, 14)]  # about 3/4

_STRIDE = 8  # an exponent is found in two searches of 8, which sends a quarter of one search of 64
_TOP_EXPONENT = 40
_SOFTMAX_BITS = 38


@operation
def exp(x: Tensor) -> Tensor:
    """The exponential e^x.

    Parameters
    ----------
    x : Tensor
        Any values in range up to 27.7.

    Returns
    -------
    Tensor
        Floats within 2^-20 plus 3e-8 of the result. It takes 14 rounds.

    Examples
    --------
    >>> x = await session.input([0.0, 1.0], owner=0)
    >>> (await aby.exp(x).reveal()).round(4)
    array([1.    , 2.7183])
    """
    return _exp(as_float(x), FRACTION_BITS, _TOP_EXPONENT)


@operation
def log(x: Tensor) -> Tensor:
    """The natural logarithm.

    Parameters
    ----------
    x : Tensor
        Any values in range above 0.

    Returns
    -------
    Tensor
        Floats within 2^-19. It takes at most 28 rounds.

    Examples
    --------
    >>> x = await session.input([0.5, 10.0], owner=0)
    >>> (await aby.log(x).reveal()).round(3)
    array([-0.693,  2.303])
    """
    return rescale(fine_log(x), FRACTION_BITS)


@operation
def log1p(x: Tensor) -> Tensor:
    """log(1 + x).

    Parameters
    ----------
    x : Tensor
        Any values in range above −1.

    Returns
    -------
    Tensor
        Within 2^-19, in at most 28 rounds. Fixed point is no finer near zero, so this is `log(1 + x)`.

    Examples
    --------
    >>> x = await session.input([1.0, 9.0], owner=0)
    >>> (await aby.log1p(x).reveal()).round(3)
    array([0.693, 2.303])
    """
    return log(1 + x)


@operation
def log2(x: Tensor) -> Tensor:
    """The logarithm to base 2.

    Parameters
    ----------
    x : Tensor
        Any values in range above 0.

    Returns
    -------
    Tensor
        Within 2^-19, in at most 28 rounds.

    Examples
    --------
    >>> x = await session.input([0.5, 1024.0], owner=0)
    >>> (await aby.log2(x).reveal()).round(3)
    array([-1., 10.])
    """
    return multiply_to(fine_log(x), 1 / _LN2, FRACTION_BITS)


@operation
def tanh(x: Tensor) -> Tensor:
    """The hyperbolic tangent.

    Parameters
    ----------
    x : Tensor
        Any values in range.

    Returns
    -------
    Tensor
        Floats within 2^-19. It takes 29 rounds.

    Examples
    --------
    >>> x = await session.input([-1.0, 20.0], owner=0)
    >>> (await aby.tanh(x).reveal()).round(4)
    array([-0.7616,  1.    ])
    """
    x = as_float(x)
    # tanh|x| = 1/m − 1, where m = (1 + e^(−2|x|))/2 is a mantissa already.
    mantissa = reinterpret(1 + _exp(-2 * order.abs(x), MANTISSA_BITS - 1, 0), fixed(MANTISSA_BITS))
    magnitude = invert_mantissa(mantissa, constant(x._engine, False)) - 1
    return multiply_to(magnitude, 1 - 2 * (x < 0), FRACTION_BITS)


@operation
def softmax(x: Tensor, axis: Axis = -1) -> Tensor:
    """e^x over its sum along axes.

    Parameters
    ----------
    x : Tensor
        Any values in range, and up to 2^22 of them in a sum.
    axis : int or tuple of int or None, default -1
        The axes to sum over.

    Returns
    -------
    Tensor
        For n values, floats within 2^-19 + n·2^-37. It takes 46 + 3⌈log2 n⌉ rounds.

    Examples
    --------
    >>> x = await session.input([0.0, 1.0], owner=0)
    >>> (await aby.softmax(x).reveal()).round(3)
    array([0.269, 0.731])
    """
    x = as_float(x)
    axes, _ = reduced_shape(x.shape, axis, False)
    if not x.size:
        return x
    terms = _exp(x - order.max(x, axes, keepdims=True), _SOFTMAX_BITS, 0)
    inverse = reciprocal_to(terms.sum(axes, keepdims=True), MANTISSA_BITS)
    return multiply_to(rescale(terms, MANTISSA_BITS), inverse, FRACTION_BITS)


def fine_log(x: Tensor) -> Tensor:
    """The natural logarithm, with a mantissa's fractional bits. At most 26 rounds."""
    mantissa, exponent, _ = normalise(x)
    return _series(mantissa - 0.75, _LOG_SERIES) + _logarithm(exponent)


def _exp(x: Tensor, fraction_bits: int, top: int) -> Tensor:
    """For results up to 2^top. One too small to hold sets no bit, and so is exactly zero."""
    coarse = _search(x, np.arange(top - _STRIDE, -fraction_bits - _STRIDE, -_STRIDE)[::-1], open_below=False)
    rest = x - _logarithm(coarse)
    fine = _search(rest, np.arange(_STRIDE), open_below=True)
    mantissa = _series(rest - _logarithm(fine) - _LN2 / 2, _EXP_SERIES)
    exponent = ExponentSum(coarse, fine)
    return times_power_of_two(mantissa, exponent, exponent.values, fraction_bits)


def _search(x: Tensor, exponents: Integers, *, open_below: bool) -> Exponent:
    """The last of the rising exponents whose power of two e^x reaches. 3 rounds.

    Below them all it is none or, with `open_below`, the first.
    """
    reached = at_least(x, encode(exponents[int(open_below) :] * _LN2, x._encoding.fraction_bits))
    if open_below:
        reached = concatenate([np.ones((1, *x.shape), bool), reached])
    return Exponent(concatenate([reached[:-1] - reached[1:], reached[-1:]]), exponents)


def _logarithm(exponent: Exponent) -> Tensor:
    table = encode(exponent.values * _LN2, MANTISSA_BITS).view(np.int64)
    return reinterpret(exponent.look_up(table), fixed(MANTISSA_BITS))


def _series(x: Tensor, coefficients: Sequence[float]) -> Tensor:
    """Estrin's scheme, for an even number n of coefficients. 2⌈log2 n⌉ rounds."""
    terms = [low + high * x for low, high in zip(coefficients[::2], coefficients[1::2], strict=True)]
    while len(terms) > 1:
        x = x * x
        odd_one = terms[len(terms) // 2 * 2 :]
        terms = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)] + odd_one
    return terms[0]
