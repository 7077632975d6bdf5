"""Division. Mantissas are divided and exponents subtracted, so the error is relative to the quotient."""

import numpy as np

from aby3async._errors import RangeError
from aby3async._ring.words import FRACTION_BITS, Array
from aby3async._runtime.engine import Engine
from aby3async._tensor.core.encoding import fixed, numbers
from aby3async._tensor.core.graph import broadcast_shape, constant, operation
from aby3async._tensor.core.value import Operand, Tensor
from aby3async._tensor.ops.exponent import MANTISSA_BITS, Exponent, ExponentSum, normalise, times_power_of_two
from aby3async._tensor.ops.products import multiply
from aby3async._tensor.ops.roots import invert_mantissa

_SMALLEST_DIVISOR = 2.0**-60
_LARGEST_DIVIDEND = 2.0**80  # any more overflows, whatever the divisor


@operation
def divide(x: Operand, y: Operand) -> Tensor:
    """The quotient x / y.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret, and they broadcast. Any values whose quotient is in range. A public
        divisor must not be zero.

    Returns
    -------
    Tensor
        By a secret it is within 2^-20 plus 2e-8 of the quotient, in at most 32 rounds, and 0 where y is 0.
        By a public number it is within 2^-19 plus 2^-32 of the quotient, in 2 rounds.

    Examples
    --------
    >>> x = await session.input([1.0, 5.0], owner=0)
    >>> y = await session.input(3.0, owner=1)
    >>> (await aby.divide(x, y).reveal()).round(4)
    array([0.3333, 1.6667])
    """
    if not isinstance(y, Tensor):
        divisors = numbers(y).astype(np.float64)
        if not (np.abs(divisors) >= _SMALLEST_DIVISOR).all():
            raise RangeError("a public divisor is zero, too small, or not a number")
        return multiply(x, 1 / divisors)
    dividend, exponent = normalise(x)[:2] if isinstance(x, Tensor) else _public_parts(y._engine, numbers(x))
    broadcast_shape(dividend.shape, y.shape)
    divisor, (bits, values), negative = normalise(y)
    difference = ExponentSum(exponent, Exponent(bits, -values))
    quotient = dividend * invert_mantissa(divisor, negative)
    return times_power_of_two(quotient, difference, difference.values, FRACTION_BITS)


def _public_parts(engine: Engine, values: Array) -> tuple[Tensor, Exponent]:
    """As `normalise`, and without first rounding a small dividend to 2^-20."""
    reals = values.astype(np.float64)
    if not (np.abs(reals) < _LARGEST_DIVIDEND).all():
        raise RangeError("a public dividend is not finite, or is too large for the fixed-point range")
    mantissas, exponents = np.frexp(reals)
    distinct = np.unique(exponents).astype(np.int64)
    bits = constant(engine, np.equal.outer(distinct, exponents))
    return constant(engine, mantissas, fixed(MANTISSA_BITS)), Exponent(bits, distinct)
