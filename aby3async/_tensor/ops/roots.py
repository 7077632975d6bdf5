"""Reciprocals and square roots: Goldschmidt's iterations on a mantissa (Catrina and Saxena, FC 2010;
Aly and Smart, ACNS 2019)."""

from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import operation
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.ops.exponent import MANTISSA_BITS, normalise, times_power_of_two
from aby3async._tensor.ops.products import multiply_to

_ITERATIONS = 3


@operation
def reciprocal(x: Tensor) -> Tensor:
    """The reciprocal 1/x.

    Parameters
    ----------
    x : Tensor
        Any values in range. Zero gives zero.

    Returns
    -------
    Tensor
        Floats within 2^-20 plus 1e-8 of the result. It takes at most 30 rounds.

    Examples
    --------
    >>> x = await session.input([4.0, -0.5], owner=0)
    >>> (await aby.reciprocal(x).reveal()).round(4)
    array([ 0.25, -2.  ])
    """
    return reciprocal_to(x, FRACTION_BITS)


@operation
def rsqrt(x: Tensor) -> Tensor:
    """The reciprocal square root 1/√x.

    Parameters
    ----------
    x : Tensor
        Any values in range from 0. Zero gives zero.

    Returns
    -------
    Tensor
        Floats within 2^-20 plus 2e-7 of the result. It takes at most 36 rounds.

    Examples
    --------
    >>> x = await session.input([4.0, 2.0], owner=0)
    >>> (await aby.rsqrt(x).reveal()).round(4)
    array([0.5   , 0.7071])
    """
    return roots(x)[1]


@operation
def sqrt(x: Tensor) -> Tensor:
    """The square root.

    Parameters
    ----------
    x : Tensor
        Any values in range from 0.

    Returns
    -------
    Tensor
        Floats within 2^-20 plus 2e-7 of the result. It takes at most 36 rounds.

    Examples
    --------
    >>> x = await session.input([9.0, 2.0], owner=0)
    >>> (await aby.sqrt(x).reveal()).round(4)
    array([3.    , 1.4142])
    """
    return roots(x)[0]


def reciprocal_to(x: Tensor, fraction_bits: int) -> Tensor:
    mantissa, exponent, negative = normalise(x)
    return times_power_of_two(invert_mantissa(mantissa, negative), exponent, -exponent.values, fraction_bits)


def roots(x: Tensor) -> tuple[Tensor, Tensor]:
    """√x and 1/√x, which come from the same iteration."""
    mantissa, exponent, _ = normalise(x, even=True)
    guess = 2.132 - 1.218 * mantissa  # within 9% from 1/4 to 1
    root, inverse = mantissa * guess, guess
    for _ in range(_ITERATIONS):
        shortfall = reinterpret(1 - root * inverse, fixed(MANTISSA_BITS + 1))  # halved for free
        root = root + multiply_to(root, shortfall, MANTISSA_BITS)
        inverse = inverse + multiply_to(inverse, shortfall, MANTISSA_BITS)
    half = exponent.values // 2
    return (
        times_power_of_two(root, exponent, half, FRACTION_BITS),
        times_power_of_two(inverse, exponent, -half, FRACTION_BITS),
    )


def invert_mantissa(mantissa: Tensor, negative: Tensor) -> Tensor:
    """1/mantissa, within 5e-9. 10 rounds."""
    line = multiply_to(1 - 2 * negative, 48 / 17, MANTISSA_BITS)
    inverse = line - 32 / 17 * mantissa  # within 1/17
    shortfall = 1 - mantissa * inverse
    for _ in range(_ITERATIONS - 1):
        inverse, shortfall = inverse + inverse * shortfall, shortfall * shortfall
    return inverse + inverse * shortfall
