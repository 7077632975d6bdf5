"""Picking values by secret position, and by rank."""

import math

import numpy as np
from numpy.typing import ArrayLike

from aby3async._errors import InputError, UnsupportedError
from aby3async._protocols.shares import Cost
from aby3async._protocols.shuffle import SHUFFLE_COST
from aby3async._protocols.thresholds import at_least_cost
from aby3async._ring.words import from_integers
from aby3async._tensor.core.encoding import FLOAT, numbers
from aby3async._tensor.core.graph import burden, constant, engine_of, operation, word_encoding
from aby3async._tensor.core.value import Axis, Operand, Tensor
from aby3async._tensor.ops.compare import at_least
from aby3async._tensor.ops.convert import reinterpret, to_arithmetic
from aby3async._tensor.ops.operands import as_float, as_words
from aby3async._tensor.ops.ranking import ordering_cost, sorting_order
from aby3async._tensor.ops.shape import concatenate, one_axis, ravel, rows_to_reduce, transpose
from aby3async._tensor.ops.sorting import sort


@operation
def quantile(x: Tensor, q: ArrayLike, axis: Axis = None, *, keepdims: bool = False) -> Tensor:
    """Quantiles along axes, with linear interpolation, which is numpy's and R's default.

    Parameters
    ----------
    x : Tensor
        Any values in range.
    q : float or array_like
        Public levels from 0 to 1. Their axes come first in the result.
    axis : int or tuple of int, optional
        The axes to reduce. By default, all.
    keepdims : bool, default False
        Whether those axes stay, with length 1.

    Returns
    -------
    Tensor
        Floats within 2^-19 plus 2^-32 of the gap between the two nearest values. It takes the rounds of
        `sort`, and 2 more.

    Examples
    --------
    >>> x = await session.input([5, 1, 2, 4, 9], owner=0)
    >>> (await aby.quantile(x, [0.25, 0.9]).reveal()).round(4)
    array([2. , 7.4])
    """
    if isinstance(q, Tensor):
        raise UnsupportedError("the levels of a quantile must be public")
    levels = numbers(q).astype(np.float64)
    if not ((levels >= 0) & (levels <= 1)).all():
        raise InputError("the levels of a quantile must be from 0 to 1")
    rows, shape = rows_to_reduce(as_float(x), axis, keepdims)
    if not len(rows):
        raise InputError("an empty axis has no median or other quantile")
    ordered, places = sort(rows, 0), levels.ravel() * (len(rows) - 1)
    below, above = (ordered[rounded(places).astype(np.intp)] for rounded in (np.floor, np.ceil))
    return (below + (above - below) * (places % 1)[:, None]).reshape(levels.shape + shape)


@operation
def median(x: Tensor, axis: Axis = None, *, keepdims: bool = False) -> Tensor:
    """The median along axes.

    Parameters
    ----------
    x : Tensor
        Any values in range.
    axis : int or tuple of int, optional
        The axes to reduce. By default, all.
    keepdims : bool, default False
        Whether those axes stay, with length 1.

    Returns
    -------
    Tensor
        Floats within 2^-20. It takes the rounds of `sort`, and 2 more.

    Examples
    --------
    >>> x = await session.input([5, 1, 2, 4], owner=0)
    >>> await aby.median(x).reveal()
    array(3.)
    """
    return quantile(x, 0.5, axis, keepdims=keepdims)


@operation
def take(x: Operand, indices: Operand, axis: int | None = None) -> Tensor:
    """The elements at indices, which may be secret.

    Parameters
    ----------
    x : Tensor or array_like
        Any values.
    indices : Tensor or array_like
        Integers. Negative ones count from the end. A secret one outside the axis gives zeros, since no
        party can see it to raise an error.
    axis : int, optional
        The axis to index. By default, the values are flattened first.

    Returns
    -------
    Tensor
        Exact. Public indices take no round. Secret ones take 8 rounds while the indices times the rows
        are few, and 55 for 100,000 of each. No party learns which elements were taken.

    Examples
    --------
    >>> x = await session.input([10, 20, 30], owner=0)
    >>> y = await session.input([2, 0, 2], owner=1)
    >>> await aby.take(x, y).reveal()
    array([30, 10, 30])
    """
    table = x if isinstance(x, Tensor) else constant(engine_of(indices), x)
    table = ravel(table) if axis is None else table
    place = one_axis(table.shape, axis or 0)
    wanted = indices if isinstance(indices, Tensor) else numbers(indices)
    if wanted.dtype == FLOAT.dtype and wanted.size:
        raise InputError("indices must be integers")
    if not isinstance(wanted, Tensor):
        return table[(slice(None),) * place + (wanted.astype(np.intp),)]
    before, count, after = table.shape[:place], table.shape[place], table.shape[place + 1 :]
    if not count:
        raise InputError("nothing can be taken from an empty axis")
    table = to_arithmetic(table)
    rows = rows_to_reduce(as_words(table), place, False)[0]
    taken = _rows_at(rows, _from_start(as_words(wanted).ravel(), count))
    grouped = taken.reshape(wanted.size, math.prod(before), math.prod(after))
    result = transpose(grouped, (1, 0, 2)).reshape(before + wanted.shape + after)
    return reinterpret(result, word_encoding(table))


def _from_start(indices: Tensor, count: int) -> Tensor:
    """Negative indices count from the end, and those outside the rows become −1. 4 rounds."""
    not_below, not_negative, above = at_least(indices, from_integers([-count, 0, count]))
    return (not_below - above) * (indices + count * (1 - not_negative) + 1) - 1


def _rows_at(rows: Tensor, indices: Tensor) -> Tensor:
    """Row i is the sum of the steps from row to row up to i. So index −1 gives zeros."""
    (count, width), wanted = rows.shape, len(indices)
    steps = concatenate([rows[:1], rows[1:] - rows[:-1]])
    bits = count.bit_length() + 1
    sorting = ordering_cost((count + wanted,), bits)
    moving = 2 * SHUFFLE_COST.bytes * (count + wanted) * width
    by_sorting = Cost(sorting.rounds + 10, sorting.bytes + moving)
    if burden(Cost(4, wanted * at_least_cost(count).bytes)) <= burden(by_sorting):
        return at_least(indices, from_integers(np.arange(count))).T @ steps
    # A stable sort puts each index after the step of its row, and before the next step.
    order = sorting_order(concatenate([np.arange(count), indices]), bits)
    merged = order.apply(concatenate([steps, np.zeros((wanted, width), np.int64)]))
    return order.undo(merged.cumsum(0))[count:]
