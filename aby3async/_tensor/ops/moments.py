"""Means and variances whose sums are far larger than a word."""

import functools
import math
from collections.abc import Callable

import numpy as np

from aby3async._cuts import cuts
from aby3async._errors import InputError
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.graph import local, operation, scale_of
from aby3async._tensor.core.value import Axis, Operand, Tensor
from aby3async._tensor.ops.limbs import split
from aby3async._tensor.ops.linear import add
from aby3async._tensor.ops.operands import as_float, unify
from aby3async._tensor.ops.products import column_products, matmul_to, multiply_to
from aby3async._tensor.ops.roots import sqrt
from aby3async._tensor.ops.shape import concatenate, rows_to_reduce

_GROUP = 4  # words below 2^60 whose sum still truncates
_BLOCK_VALUES = 1 << 18  # worked on at once: this bounds the temporary memory
_LEAST_BLOCK_ROWS = 256

_FINE_BITS, _COARSE_BITS = 40, 1
_FINE_LIMIT = 1_000_000  # just under the largest variance that the fine scale holds


@operation
def mean(x: Tensor, axis: Axis = None, *, keepdims: bool = False) -> Tensor:
    """The mean along axes.

    Parameters
    ----------
    x : Tensor
        Up to 2^30 values for each mean, anywhere in range. Their sum need not be.
    axis : int or tuple of int, optional
        The axes to reduce. By default, all.
    keepdims : bool, default False
        Whether those axes stay, with length 1.

    Returns
    -------
    Tensor
        Floats within 2^-19. It takes 4 rounds.

    Examples
    --------
    >>> x = await session.input([[1, 2], [3, 4]], owner=0)
    >>> (await aby.mean(x, axis=0).reveal()).round(4)
    array([2., 3.])
    """
    rows, shape = rows_to_reduce(as_float(x), axis, keepdims)
    count = len(rows)
    if not count:
        raise InputError("an empty axis has no mean")
    groups = local(
        "groups",
        lambda share: np.add.reduceat(share, np.arange(0, count, _GROUP)),
        [rows],
        (math.ceil(count / _GROUP), rows.shape[1]),
        rows._encoding,
    )
    # The sum may wrap, but the sum of what a rough mean leaves does not.
    rough = (groups * (1 / count)).sum(0)
    return (rough + (groups.sum(0) - rough * count) * (1 / count)).reshape(shape)


@operation
def var(x: Tensor, axis: Axis = None, *, ddof: int = 0, keepdims: bool = False) -> Tensor:
    """The variance along axes.

    Parameters
    ----------
    x : Tensor
        Values about any mean. The n squared deviations must sum to less than 2^59 (5.8e17), and n times
        that sum must be below 2^84. The variance must be in range.
    axis : int or tuple of int, optional
        The axes to reduce. By default, all.
    ddof : int, default 0
        The divisor is the number of values less this.
    keepdims : bool, default False
        Whether those axes stay, with length 1.

    Returns
    -------
    Tensor
        Floats within 2^-18 plus 1e-9 of the result. It takes 9 rounds.

    Examples
    --------
    >>> x = await session.input([1.0, 2.0, 6.0], owner=0)
    >>> (await aby.var(x, ddof=1, keepdims=True).reveal()).round(4)
    array([7.])
    """
    rows, shape = rows_to_reduce(as_float(x), axis, keepdims)
    divisor = _divisor(len(rows), ddof)
    return _quotient(_squared_deviations(rows), divisor, FRACTION_BITS).reshape(shape)


@operation
def std(x: Tensor, axis: Axis = None, *, ddof: int = 0, keepdims: bool = False) -> Tensor:
    """The standard deviation along axes.

    Parameters
    ----------
    x : Tensor
        Values about any mean. The n squared deviations must sum to less than 2^59 (5.8e17), and n times
        that sum must be below 2^84.
    axis : int or tuple of int, optional
        The axes to reduce. By default, all.
    ddof : int, default 0
        The divisor is the number of values less this.
    keepdims : bool, default False
        Whether those axes stay, with length 1.

    Returns
    -------
    Tensor
        Floats within 2^-18 plus 2e-6 of the result. It takes at most 46 rounds.

    Examples
    --------
    >>> x = await session.input([[1.0, 2.0, 6.0]], owner=0)
    >>> (await aby.std(x, axis=1).reveal()).round(3)
    array([2.16])
    """
    rows, shape = rows_to_reduce(as_float(x), axis, keepdims)
    divisor, parts = _divisor(len(rows), ddof), _squared_deviations(rows)
    # A variance needs twice the bits of its root, so no one scale serves both small and large ones.
    fine, coarse = (_quotient(parts, divisor, bits) for bits in (_FINE_BITS, _COARSE_BITS))
    large = coarse >= _FINE_LIMIT
    return (large * sqrt(coarse) + (~large & (fine > 0)) * sqrt(fine)).reshape(shape)


@operation
def cov(x: Tensor, y: Operand | None = None, *, rowvar: bool = True, ddof: int = 1) -> Tensor:
    """The covariance matrix, about any means.

    Parameters
    ----------
    x : Tensor
        A vector, or a matrix with a variable in each row. Each has the range of `var`.
    y : Tensor or array_like, optional
        More variables, laid out like x.
    rowvar : bool
        If false, each column is a variable.
    ddof : int
        The divisor is the number of observations less this.

    Returns
    -------
    Tensor
        Within 2^-17 plus 1e-9 of the product of the two standard deviations. It takes 9 rounds.

    Examples
    --------
    >>> x = await session.input([[0.0, 1.0, 2.0], [4.0, 2.0, 0.0]], owner=0)
    >>> (await aby.cov(x).reveal()).round(3)
    array([[ 1., -2.],
           [-2.,  4.]])
    """
    tables = unify(x, *([] if y is None else [y]), 0.0)[:-1]
    if any(table.ndim not in (1, 2) for table in tables):
        raise InputError("a covariance needs vectors or matrices")
    rows = concatenate([z[:, None] if z.ndim == 1 else z.T if rowvar else z for z in tables], axis=1)
    divisor = _divisor(len(rows), ddof)
    parts = _squared_deviations(rows, lambda a, b: matmul_to(a.T, b, scale_of(a) + scale_of(b)))
    half = _quotient(parts, 2 * divisor, FRACTION_BITS)
    return (half + half.T).reshape(half.shape if half.size != 1 else ())


def squares_limit(count: int) -> float:
    """Below this, the high halves of `count` deviations can be squared and summed."""
    return 2.0 ** (61 - 2 * (FRACTION_BITS - _low_bits(count)))


def _low_bits(count: int) -> int:
    """As many as let the low halves, whose mean square is at most a quarter of their bound, be summed."""
    return min(19, (63 - count.bit_length()) // 2)


def _squared_deviations(
    rows: Tensor, product: Callable[[Tensor, Tensor], Tensor] = column_products
) -> list[Tensor]:
    """Each column's sum as three exact parts, from cutting every deviation into a high and a low half."""
    centre = mean(rows, 0)
    step = max(_LEAST_BLOCK_ROWS, _BLOCK_VALUES // max(rows.shape[1], 1))
    sums = []
    for block in cuts(len(rows), step):
        high, low = split(rows[block], _low_bits(len(rows)), about=centre)
        sums.append([product(high, high), 2 * product(high, low), product(low, low)])
    return [functools.reduce(add, part) for part in zip(*sums, strict=True)]


def _quotient(parts: list[Tensor], divisor: float, fraction_bits: int) -> Tensor:
    return functools.reduce(add, (multiply_to(part, 1 / divisor, fraction_bits) for part in parts))


def _divisor(count: int, ddof: int) -> int:
    if not isinstance(ddof, int | np.integer) or count <= ddof:
        raise InputError(f"a variance needs a whole `ddof` below the number of values, which is {count}")
    return count - int(ddof)
