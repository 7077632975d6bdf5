"""The size of each column, found without opening it.

Columns may differ by 50 binary orders, so no one scale can square them all. Each is therefore
squared at three scales. The coarsest cannot overflow, and says whether the next did not.

An owner's n rows count as their mean, n times over, and their norm about that mean, once. That leaves
every sum and sum of squares as it is, so where there are summaries the rows are not read at all.
"""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._ring.words import Array
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.compare import by_band, is_negative
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.exponent import Exponent, ExponentSum
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import column_products, multiply_to
from aby3async._tensor.ops.shape import concatenate, stack
from aby3async._tensor.tensor import Tensor

_LEVEL_BITS = 20
_RESOLVED = 2**20  # a sum of squares from which rounding noise is minor, and below which the next fits
_ROOT_BITS = 32


class _Sketch(NamedTuple):
    values: Tensor
    counts: Array
    """How many samples each row of `values` stands for."""
    norms: list[Tensor]
    """Of the samples about the row that stands for them."""


async def centres_and_sizes(
    matrix: SecretMatrix, columns: Rows, *, centred: bool, weights: RowWeights | None = None
) -> tuple[Tensor, ExponentSum]:
    """Each column's mean, to one unit, or else zero; and the size of the column less that centre.

    The size is the e for which the words have a Euclidean norm of about 2^e to 2^(e+1).
    Secret `weights` imply `centred`, and confine both to the rows that are used.
    """
    subset = weights if weights and weights.used is not None else None
    summarised = not subset and all(group.summary is not None for group in matrix.groups(columns[:1]))
    centres: list[Tensor] = []
    squares: list[Tensor] = []
    turns = blocks.turns(len(columns), 1 if summarised else matrix.shape[0])
    async for turn in blocks.in_turns(matrix.engine, turns):
        if subset:  # of which the owners' summaries say nothing
            centre, rest = subset.centred(matrix.columns(columns[turn]))
            _, sums = _sums_of_squares(_Sketch(rest, np.ones(len(rest), np.int64), []), centred=False)
        else:
            centre, sums = _sums_of_squares(_sketch(matrix, columns[turn]), centred)
        centres.append(centre)
        squares.append(sums)
    return concatenate(centres), _size(concatenate(squares, axis=1))


def _sketch(matrix: SecretMatrix, columns: Rows) -> _Sketch:
    groups = matrix.groups(columns)
    x = matrix.columns(columns) if any(group.summary is None for group in groups) else None
    values, counts, norms, start = [], [], [], 0
    for samples, summary in groups:
        if summary is not None:
            values.append(summary[:1])
            norms.append(summary[1:])
            counts.append([samples])
        elif x is not None:
            values.append(x[start : start + samples])
            counts.append([1] * samples)
        start += samples
    return _Sketch(concatenate(values), np.concatenate(counts), norms)


def _sums_of_squares(sketch: _Sketch, centred: bool) -> tuple[Tensor, Tensor]:
    x, counts, norms = sketch
    bits, samples = scale_of(x), int(counts.sum())
    coarse, *coarse_norms = (rescale(rows, bits - _LEVEL_BITS) for rows in (x, *norms))
    centre = x[0] * 0
    if centred:
        # The sum of x may wrap, but the sum of what a rough mean leaves does not.
        rough = (counts @ coarse) * (1 / samples)
        centre = rough + multiply_to(counts @ x - rough * samples, 1 / samples, bits)
        x, coarse = x - centre, coarse - rescale(centre, bits - _LEVEL_BITS)
    fine, coarse = concatenate([x, *norms]), concatenate([coarse, *coarse_norms])
    levels = map(as_words, (fine, coarse, rescale(coarse, bits - 2 * _LEVEL_BITS)))
    weights = np.append(counts, np.ones(len(norms), counts.dtype))[:, None]
    return centre, stack([column_products(words * weights, words) for words in levels])


def _size(squares: Tensor) -> ExponentSum:
    middle_is_noise, coarsest_is_noise = is_negative(squares[1:] - _RESOLVED)
    finest = middle_is_noise * coarsest_is_noise
    level = stack([finest, coarsest_is_noise - finest, 1 - coarsest_is_noise])
    root = by_band(column_products(level, squares), 0, np.eye(_ROOT_BITS, dtype=np.int64))
    return ExponentSum(Exponent(level, _LEVEL_BITS * np.arange(3)), Exponent(root, np.arange(_ROOT_BITS)))
