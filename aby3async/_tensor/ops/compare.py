"""Comparisons, and choosing by their results."""

from typing import Any

import numpy as np

from aby3async._protocols import bands, conversion, thresholds
from aby3async._ring.words import Array, Words, encode, from_integers
from aby3async._tensor.core.encoding import BIT, FLOAT, INTEGER, numbers
from aby3async._tensor.core.graph import (
    broadcast_shape,
    constant,
    elementwise,
    engine_of,
    operation,
    scale_of,
)
from aby3async._tensor.core.value import Axis, Operand, Tensor
from aby3async._tensor.ops.convert import reinterpret, to_arithmetic
from aby3async._tensor.ops.operands import as_words, common_encoding, unify
from aby3async._tensor.ops.products import combinations

_ZERO = np.array([0], np.uint64)
_ZERO_AND_NEXT = np.array([0, 1], np.uint64)
_FEW = 2048  # words, up to which the rounds of a circuit cost more than the bytes that it saves
_SMALL = 2.0**-15  # below this, rounding to 2^-20 could change a value by more than 1.5%


@operation
def greater_equal(x: Operand, y: Operand) -> Tensor:
    """The bits x >= y.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret, and they broadcast. Any floats in range, or integers below 2^62 in
        magnitude. A public float that meets a secret one is rounded as an input is, unless it is below
        2^-15 (3e-5) in magnitude.

    Returns
    -------
    Tensor
        Exact bits, in 3 rounds.

    Examples
    --------
    >>> x = await session.input([1, 2, 3], owner=0)
    >>> await aby.greater_equal(x, 2).reveal()
    array([False,  True,  True])
    """
    return at_least(_difference(_held(x, y, np.floor), _held(y, x, np.ceil)), _ZERO)[0]


@operation
def less_equal(x: Operand, y: Operand) -> Tensor:
    """The bits x <= y.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret, and they broadcast. Any floats in range, or integers below 2^62 in
        magnitude. A public float that meets a secret one is rounded as an input is, unless it is below
        2^-15 (3e-5) in magnitude.

    Returns
    -------
    Tensor
        Exact bits, in 3 rounds.

    Examples
    --------
    >>> x = await session.input([1, 2, 3], owner=0)
    >>> await aby.less_equal(x, 2).reveal()
    array([ True,  True, False])
    """
    return greater_equal(y, x)


@operation
def less(x: Operand, y: Operand) -> Tensor:
    """The bits x < y.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret, and they broadcast. Any floats in range, or integers below 2^62 in
        magnitude. A public float that meets a secret one is rounded as an input is, unless it is below
        2^-15 (3e-5) in magnitude.

    Returns
    -------
    Tensor
        Exact bits, in 3 rounds.

    Examples
    --------
    >>> x = await session.input([1, 2, 3], owner=0)
    >>> await aby.less(x, 2).reveal()
    array([ True, False, False])
    """
    return ~greater_equal(x, y)


@operation
def greater(x: Operand, y: Operand) -> Tensor:
    """The bits x > y.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret, and they broadcast. Any floats in range, or integers below 2^62 in
        magnitude. A public float that meets a secret one is rounded as an input is, unless it is below
        2^-15 (3e-5) in magnitude.

    Returns
    -------
    Tensor
        Exact bits, in 3 rounds.

    Examples
    --------
    >>> x = await session.input([1, 2, 3], owner=0)
    >>> await aby.greater(x, 2).reveal()
    array([False, False,  True])
    """
    return less(y, x)


@operation
def equal(x: Operand, y: Operand) -> Tensor:
    """The bits x == y.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret, and they broadcast. Any floats in range, or integers below 2^62 in
        magnitude. A public float that meets a secret one is rounded as an input is, unless it is below
        2^-15 (3e-5) in magnitude.

    Returns
    -------
    Tensor
        Exact bits, in 3 rounds.

    Examples
    --------
    >>> x = await session.input([1, 2, 3], owner=0)
    >>> await aby.equal(x, 2).reveal()
    array([False,  True, False])
    """
    bits = at_least(_difference(x, y), _ZERO_AND_NEXT)
    same = bits[0] - bits[1]
    for value, other in ((x, y), (y, x)):
        if not isinstance(value, Tensor):
            can_be_held = np.equal(_held(value, other, np.floor), _held(value, other, np.ceil))
            same = same if can_be_held.all() else same * can_be_held
    return reinterpret(same, BIT)


@operation
def not_equal(x: Operand, y: Operand) -> Tensor:
    """The bits x != y.

    Parameters
    ----------
    x, y : Tensor or array_like
        At least one is a secret, and they broadcast. Any floats in range, or integers below 2^62 in
        magnitude. A public float that meets a secret one is rounded as an input is, unless it is below
        2^-15 (3e-5) in magnitude.

    Returns
    -------
    Tensor
        Exact bits, in 3 rounds.

    Examples
    --------
    >>> x = await session.input([1, 2, 3], owner=0)
    >>> await aby.not_equal(x, 2).reveal()
    array([ True, False,  True])
    """
    return ~equal(x, y)


@operation
def sign_bit(x: Tensor) -> Tensor:
    """The bits x < 0, by a Boolean circuit.

    It sends a third of the bytes of `x < 0`, so `sign_bit(x - y)` suits large tensors on slow links.

    Parameters
    ----------
    x : Tensor
        Any values, including every 64-bit integer.

    Returns
    -------
    Tensor
        Exact bits as Boolean shares, in 8 rounds.

    Examples
    --------
    >>> x = await session.input([-1.5, 0.0], owner=0)
    >>> await aby.sign_bit(x).reveal()
    array([ True, False])
    """
    encoding = BIT._replace(boolean=True)
    return elementwise(
        "sign_bit", conversion.sign_bit, [to_arithmetic(x)], encoding, conversion.SIGN_BIT_COST
    )


@operation
def where(condition: Operand, x: Operand, y: Operand) -> Tensor:
    """x where the condition holds, and y elsewhere.

    Parameters
    ----------
    condition : Tensor or array_like
        Bits, or numbers that count as true unless they are zero.
    x, y : Tensor or array_like
        Any values in range. The three broadcast, and at least one is a secret.

    Returns
    -------
    Tensor
        Exact. It takes 1 round, or none if the condition or both choices are public. A secret condition
        that is not bits adds 3.

    Examples
    --------
    >>> x = await session.input([-1, 2], owner=0)
    >>> await aby.where(x > 0, x, 0).reveal()
    array([0, 2])
    """
    condition = truth(condition) if isinstance(condition, Tensor) else numbers(condition).astype(bool)
    if isinstance(x, Tensor) or isinstance(y, Tensor):
        chosen, other = unify(x, y)
        return reinterpret(other + condition * (chosen - other), chosen._encoding)
    assert isinstance(condition, Tensor)
    encoding = common_encoding(x, y)
    words = [encoding.to_words(numbers(value)) for value in (x, y)]
    broadcast_shape(condition.shape, *(choice.shape for choice in words))
    jump = np.subtract(*words)
    steps = reinterpret(condition * np.asarray(jump).view(np.int64), encoding)
    return reinterpret(steps + constant(engine_of(condition), y, encoding), encoding)


@operation
def any(x: Tensor, axis: Axis = None, *, keepdims: bool = False) -> Tensor:
    """Whether any element along axes is non-zero.

    Parameters
    ----------
    x : Tensor
        Bits, floats in range, or integers below 2^62 in magnitude.
    axis : int or tuple of int, optional
        The axes to reduce. By default, all.
    keepdims : bool, default False
        Whether those axes stay, with length 1.

    Returns
    -------
    Tensor
        Exact bits. It takes 3 rounds for bits, and 6 for numbers.

    Examples
    --------
    >>> x = await session.input([[0, 1], [0, 0]], owner=0)
    >>> await aby.any(x, axis=1).reveal()
    array([ True, False])
    """
    return truth(x).sum(axis, keepdims=keepdims) > 0


@operation
def all(x: Tensor, axis: Axis = None, *, keepdims: bool = False) -> Tensor:
    """Whether every element along axes is non-zero.

    Parameters
    ----------
    x : Tensor
        Bits, floats in range, or integers below 2^62 in magnitude.
    axis : int or tuple of int, optional
        The axes to reduce. By default, all.
    keepdims : bool, default False
        Whether those axes stay, with length 1.

    Returns
    -------
    Tensor
        Exact bits. It takes 3 rounds for bits, and 6 for numbers.

    Examples
    --------
    >>> x = await session.input([[0, 1], [2, 3]], owner=0)
    >>> await aby.all(x, axis=1).reveal()
    array([False,  True])
    """
    return ~any(~truth(x), axis, keepdims=keepdims)


def truth(x: Tensor) -> Tensor:
    return x if x.dtype == BIT.dtype else not_equal(x, 0)


def at_least(x: Tensor, words: Words, width: int = 64) -> Tensor:
    """The bits x >= t for each encoded threshold t, along a new first axis. 3 rounds.

    Only the leading `width` bits take part, which is exact if the others are zero.
    """
    column = words[:, None]
    return elementwise(
        "at_least",
        lambda context, z: thresholds.at_least(context, z, column, width),
        [to_arithmetic(x)],
        BIT,
        thresholds.at_least_cost(len(words), width),
        public=(words, width),
        rows=words.shape,
    )


def roughly_at_least(x: Tensor, limits: Array, resolution_bits: int) -> Tensor:
    """`at_least` for reals, and for less: a value within 2^-resolution_bits below a limit may pass too."""
    unused = max(scale_of(x) - resolution_bits, 0)
    return at_least(x, encode(limits, scale_of(x) - unused) << unused, 64 - unused)


def between(x: Tensor, low: Operand, high: Operand) -> Tensor:
    """A true bit for any word, unlike `==`, which gives −1 at the far side of the ring. 4 rounds."""
    return (x >= low) & (x <= high)


def by_band(x: Tensor, first: int, table: Array) -> Tensor:
    """The integers `table[:, k]` where x's word is from 2^(first + 2k) to four times that, and 0 below.

    The words must lie from 0 to the end of the last band. A circuit takes about 15 rounds, so a few
    words are compared with every edge instead, in 3.
    """
    functions, edges = bands.Bands(first, from_integers(table)), first + 2 * np.arange(table.shape[1])
    if x.size <= _FEW:
        spare = max(63 - functions.positions.stop, 0)
        width = 64 - spare - functions.positions.start
        reached = at_least(as_words(x) << spare, from_integers(1 << edges + spare), width)
        return combinations(np.diff(table, prepend=0), reached)
    return elementwise(
        "by_band",
        lambda context, words: bands.look_up(context, words, functions),
        [x],
        INTEGER,
        bands.look_up_cost(functions),
        public=(first, functions.table),
        rows=(len(table),),
    )


def is_negative(x: Tensor) -> Tensor:
    """1 or 0, for any word. Many words go through a circuit, which takes 10 rounds and half the bytes."""
    return 1 - as_words(at_least(x, _ZERO)[0]) if x.size <= _FEW else as_words(sign_bit(x))


def _held(value: Operand, other: Operand, rounding: np.ufunc) -> Any:
    """A public float as a value that `other` can hold, rounded in the direction that keeps the answer.

    Against a secret float that is done only for small values. The rest are rounded as inputs are,
    so that an input of 0.1 still equals 0.1.
    """
    if isinstance(value, Tensor) or not isinstance(other, Tensor):
        return value
    values = numbers(value)
    if values.dtype != FLOAT.dtype:
        return values
    if other.dtype != FLOAT.dtype:
        return rounding(values)
    small, bits = np.abs(values) < _SMALL, scale_of(other)
    return np.where(small, np.ldexp(rounding(np.ldexp(np.where(small, values, 0), bits)), -bits), values)


def _difference(x: Operand, y: Operand) -> Tensor:
    left, right = unify(x, y)
    return left - right
