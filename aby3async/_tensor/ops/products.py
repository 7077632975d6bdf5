"""Products. A product of floats is truncated in the same two rounds that reshare it."""

import math
from collections.abc import Sequence

import numpy as np

from aby3async._errors import InputError
from aby3async._protocols import conversion
from aby3async._protocols.products import Bilinear, product_term
from aby3async._protocols.shares import Shares, each
from aby3async._protocols.sharing import reshare
from aby3async._protocols.truncation import TRUNCATE_COST, truncate
from aby3async._ring import kernels
from aby3async._ring.ratio import Ratio
from aby3async._ring.words import Array, Shape
from aby3async._runtime.rounds import Context, Steps
from aby3async._tensor.core.encoding import BIT, FLOAT, INTEGER, Encoding, encoding_of, fixed, numbers
from aby3async._tensor.core.graph import (
    broadcast_shape,
    effort_of,
    elementwise,
    interactive,
    local,
    operation,
)
from aby3async._tensor.core.value import Operand, Tensor
from aby3async._tensor.ops import limbs
from aby3async._tensor.ops.convert import rescale, to_arithmetic
from aby3async._tensor.ops.linear import counted
from aby3async._tensor.ops.operands import common_encoding
from aby3async._tensor.ops.shape import broadcast_to

_BOOLEAN_BIT = BIT._replace(boolean=True)


@operation
def multiply(x: Operand, y: Operand, *, wide: bool = False) -> Tensor:
    """The product x · y, element by element.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret, and they broadcast. The product of two secret floats must be below 2^22
        (4.19e6) unless `wide` is set. Any other product need only be in range.
    wide : bool, default False
        Makes the result right anywhere in the range of floats (2^40), in 4 rounds.

    Returns
    -------
    Tensor
        For two secret floats it is within 2^-20, in 2 rounds. With a public float it is within 2^-19 plus
        2^-32 of the result, in 2 rounds. With an integer or a bit it is exact, in 1 round, or in none if
        one operand is public.

    Examples
    --------
    >>> x = await session.input([3000.0, 0.5], owner=0)
    >>> y = await session.input([2000.0, 3.0], owner=1)
    >>> await aby.multiply(x, y, wide=True).reveal()
    array([6.0e+06, 1.5e+00])
    """
    if wide and isinstance(x, Tensor) and isinstance(y, Tensor) and x.dtype == y.dtype == FLOAT.dtype:
        broadcast_shape(x.shape, y.shape)
        return limbs.wide_multiply(x, y)
    return multiply_to(x, y, None)


@operation
def matmul(x: Operand, y: Operand, *, wide: bool = False) -> Tensor:
    """The matrix product x @ y.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret. Stacks of matrices broadcast. For floats, each finished sum must be
        below 2^22 (4.19e6) unless `wide` is set.
    wide : bool, default False
        Makes the result right anywhere in the range of floats (2^40), in 4 rounds.

    Returns
    -------
    Tensor
        For floats it is within 2^-20, in 2 rounds. With integers or bits it is exact, in 1 round, or in
        none if one operand is public.

    Notes
    -----
    Public floats keep their precision. Unless they are all multiples of 2^-20, the product takes 4 rounds
    and sends 32 bytes for each secret value. It is then within 3·2^-20 for sums of up to 1,023 terms, and
    within 6·2^-20 for up to a million.

    Examples
    --------
    >>> x = await session.input([[1e6, 2e6]], owner=0)
    >>> (await aby.matmul(x, [3e-7, 4e-7]).reveal()).round(4)
    array([1.1])
    """
    left, right = (z if isinstance(z, Tensor) else numbers(z) for z in (x, y))
    _matmul_shape(left.shape, right.shape)
    wide = wide and left.dtype == right.dtype == FLOAT.dtype
    if isinstance(left, Tensor) and isinstance(right, Tensor):
        return limbs.wide_matmul(left, right) if wide else matmul_to(left, right, None)
    secret, public = (left, right) if isinstance(left, Tensor) else (right, left)
    assert isinstance(secret, Tensor) and not isinstance(public, Tensor)
    if public.dtype != FLOAT.dtype or (
        np.array_equal(FLOAT.to_values(FLOAT.to_words(public)), public) and not wide
    ):
        return matmul_to(left, right, None)

    def product(limb: Tensor, digits: Array) -> Tensor:
        return matmul_to(limb, digits, None) if secret is left else matmul_to(digits, limb, None)

    return limbs.public_matmul(product, secret, public, left.shape[-1], common_encoding(left, right))


@operation
def dot(x: Operand, y: Operand, *, wide: bool = False) -> Tensor:
    """The dot product, by numpy's rules.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret.
    wide : bool, default False
        Makes the result right anywhere in the range of floats (2^40), in 4 rounds.

    Returns
    -------
    Tensor
        It has the range, error and rounds of `matmul`, or of `multiply` if an operand is a scalar.

    Examples
    --------
    >>> x = await session.input([1, 2, 3], owner=0)
    >>> await aby.dot(x, x).reveal()
    array(14)
    """
    left, right = (z if isinstance(z, Tensor) else numbers(z) for z in (x, y))
    if not (left.ndim and right.ndim):
        return multiply(left, right, wide=wide)
    if right.ndim <= 2:
        return matmul(left, right, wide=wide)
    # Each row on the left meets each matrix on the right.
    rows = left.reshape(*left.shape[:-1], *(1,) * (right.ndim - 1), left.shape[-1])
    return matmul(rows, right, wide=wide)[..., 0, :]


@operation
def outer(x: Operand, y: Operand) -> Tensor:
    """The product of each element of x with each element of y.

    Parameters
    ----------
    x, y : Tensor or array_like
        Each is flattened first.

    Returns
    -------
    Tensor
        A row for each element of x, with the range, error and rounds of `multiply`.

    Examples
    --------
    >>> x = await session.input([1, 2], owner=0)
    >>> await aby.outer(x, x).reveal()
    array([[1, 2],
           [2, 4]])
    """
    left, right = (z if isinstance(z, Tensor) else numbers(z) for z in (x, y))
    return multiply(left.ravel()[:, None], right.ravel())


def column_products(x: Tensor, y: Tensor) -> Tensor:
    """The sums of x·y over the first axis, with every bit kept. 1 round."""
    shape = broadcast_shape(x.shape[1:], y.shape[1:])
    return secret_product(
        "column_products",
        lambda left, right: np.asarray(np.einsum("i...,i...->...", left, right)),
        x,
        y,
        shape,
        _exact_encoding(x._encoding, y._encoding),
        len(x) * math.prod(shape),
    )


def combinations(table: Array, rows: Tensor) -> Tensor:
    """The sums of `table[..., k]` times `rows[k]`, for public integers. No round."""
    flat = rows.reshape(len(rows), math.prod(rows.shape[1:]))
    return matmul_to(table, flat, None).reshape(table.shape[:-1] + rows.shape[1:])


def product_of_sums(left: Sequence[Tensor], right: Sequence[Tensor], fraction_bits: int) -> Tensor:
    """For words below 2^31, such as `Limbs`. Only the result need fit a word. 2 rounds."""
    first, *others = (multiply_to(x, y, fraction_bits) for x in left for y in right)
    return sum(others, first)


def multiply_to(x: Operand, y: Operand, fraction_bits: int | None) -> Tensor:
    """`multiply`, with the result's scale. Before truncation the product must be below 2^62."""
    encoding = common_encoding(x, y) if fraction_bits is None else fixed(fraction_bits)
    if not isinstance(x, Tensor):
        x, y = y, x
    assert isinstance(x, Tensor)
    if not isinstance(y, Tensor):
        return _times_public(to_arithmetic(x), numbers(y), encoding)
    for bit, value in ((x, y), (y, x)):
        if bit._encoding == _BOOLEAN_BIT and bit._twin is None and value._encoding == encoding:
            cost = conversion.BIT_TIMES_VALUE_COST
            return elementwise("bit_times_value", conversion.bit_times_value, [bit, value], encoding, cost)
    shape = broadcast_shape(x.shape, y.shape)
    return secret_product("multiply", np.multiply, x, y, shape, encoding, math.prod(shape))


def matmul_to(x: Operand, y: Operand, fraction_bits: int | None) -> Tensor:
    """`matmul`, with the result's scale. A public float is first rounded to a multiple of 2^-20."""
    encoding = counted(common_encoding(x, y)) if fraction_bits is None else fixed(fraction_bits)
    left, right = (to_arithmetic(z) if isinstance(z, Tensor) else numbers(z) for z in (x, y))
    shape = _matmul_shape(left.shape, right.shape)
    work = math.prod(shape) * left.shape[-1]
    if isinstance(left, Tensor) and isinstance(right, Tensor):
        return secret_product("matmul", kernels.matmul, left, right, shape, encoding, work)
    secret, public = (left, right) if isinstance(left, Tensor) else (right, left)
    assert isinstance(secret, Tensor) and not isinstance(public, Tensor)
    words = encoding_of(public).to_words(public)
    secret_first = secret is left
    product = local(
        "matmul",
        lambda share: kernels.matmul(share, words) if secret_first else kernels.matmul(words, share),
        [secret],
        shape,
        _exact_encoding(secret._encoding, encoding_of(public)),
        public=(secret_first, words),
        effort=2 * work,
    )
    return _finish(product, encoding)


def secret_product(
    name: str, product: Bilinear, x: Tensor, y: Tensor, shape: Shape, encoding: Encoding, work: int
) -> Tensor:
    """Any bilinear function of two secrets. It sends only as much as its result is large."""
    exact = _exact_encoding(x._encoding, y._encoding)
    dropped = exact.fraction_bits - encoding.fraction_bits
    ratio = Ratio.of(2.0**-dropped) if dropped > 0 else None

    def run(context: Context, *operands: Shares) -> Steps[Shares]:
        left, right = (each(np.atleast_1d, operand) for operand in operands)
        term = product_term(left, right, product).ravel()
        return truncate(context, term, ratio) if ratio else reshare(context, term)

    result = interactive(
        name,
        run,
        [to_arithmetic(x), to_arithmetic(y)],
        shape,
        encoding if dropped >= 0 else exact,
        public=dropped,
        effort=2 * work + effort_of(TRUNCATE_COST, shape),
    )
    return _finish(result, encoding)


def _times_public(x: Tensor, values: Array, encoding: Encoding) -> Tensor:
    shape = broadcast_shape(x.shape, values.shape)
    if encoding.dtype != FLOAT.dtype:
        words = INTEGER.to_words(values)
    else:
        factors = values * 2.0 ** (encoding.fraction_bits - x._encoding.fraction_bits)
        if not ((np.abs(factors) < 2**62) & (factors == np.rint(factors))).all():
            return _times_reals(broadcast_to(x, shape), np.asarray(factors, np.float64), encoding)
        words = INTEGER.to_words(np.asarray(factors))
    return local("times", lambda share: np.multiply(share, words), [x], shape, encoding, public=words)


def _times_reals(x: Tensor, factors: Array, encoding: Encoding) -> Tensor:
    ratio = Ratio.of(factors)

    def run(context: Context, shares: Shares) -> Steps[Shares]:
        return truncate(context, each(np.atleast_1d, shares), ratio)

    effort = effort_of(TRUNCATE_COST, x.shape)
    return interactive("times", run, [x], x.shape, encoding, public=factors, effort=effort)


def _exact_encoding(left: Encoding, right: Encoding) -> Encoding:
    if FLOAT.dtype in (left.dtype, right.dtype):
        return fixed(left.fraction_bits + right.fraction_bits)
    return INTEGER


def _finish(product: Tensor, encoding: Encoding) -> Tensor:
    return product if product._encoding == encoding else rescale(product, encoding.fraction_bits)


def _matmul_shape(left: Shape, right: Shape) -> Shape:
    if not left or not right or left[-1] != right[-2 if len(right) > 1 else 0]:
        raise InputError(f"the shapes {left} and {right} do not fit a matrix product")
    columns = right[-1:] if len(right) > 1 else ()
    return broadcast_shape(left[:-2], right[:-2]) + left[-2:-1] + columns
