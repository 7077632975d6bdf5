"""The only work that grows with both the samples and the features: a few sums over each column.

Each value is centred and multiplied by a secret power of two, which brings its column's norm between 1
and 2. That x is then squared. Both products are shortened into a ring of 48 bits, and send 21 and
20 bytes. All the sums are inner products of x or x², which send nothing for each value.

A turn of columns takes four rounds, and a new one starts in every round. So each round carries all four
kinds of message, and only four turns are in memory at once.
"""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.scaling.sizes import centres_and_sizes
from aby3async._analyses.scan.null_model import LIMB_BITS, VECTOR_BITS, WEIGHT_BITS, NullModel, root_bits
from aby3async._cuts import cuts
from aby3async._protocols.products import DOUBLING_BITS, point_product_term, product_term, to_point
from aby3async._protocols.shares import Shares, each
from aby3async._protocols.shortening import shorten
from aby3async._protocols.truncation import truncate
from aby3async._ring import kernels
from aby3async._ring.ratio import Ratio
from aby3async._ring.words import Words
from aby3async._runtime.rounds import IDLE, Context, Steps, together
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import engine_of, node_of
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.blocks import ColumnReader
from aby3async._tensor.ops.exponent import ExponentSum
from aby3async._tensor.tensor import Tensor

SUM_BITS = 29
TURN_VALUES = 1 << 18

_TOP = 60  # a column's norm is raised to this exponent before its bits are dropped
_RESOLVED_BITS = 8  # a spread of fewer bits than this would be distorted by the rounding
_SPARE = 16
_VALUE_BITS, _SQUARE_BITS = 20, 24
_COARSE_BITS = 16  # of a square that is squared again
_COARSE_SPARE = _SPARE + _SQUARE_BITS - _COARSE_BITS
_EFFORT = 100 * TURN_VALUES


class Sizes(NamedTuple):
    """x = (value − centre)·2^−exponent, with values as words. x is 0 where the spread is too fine."""

    columns: Rows
    centre: Tensor
    exponent: ExponentSum
    factors: Tensor
    too_large: Tensor
    """How many of the columns are."""


class Sums(NamedTuple):
    """Of each column's x, with `SUM_BITS`."""

    score: Tensor
    """U / 2^`root_bits(samples)`"""
    projections: Tensor
    """Aᵀx"""
    weighted_squares: Tensor
    squares: Tensor
    """Σx² / 4"""
    fourth_powers: Tensor


async def measure(matrix: SecretMatrix, columns: Rows, *, centred: bool = True) -> Sizes:
    """About 30 rounds. They wait for the next flush, unless an owner's part has no summaries."""
    centre, norm = await centres_and_sizes(matrix, columns, centred=centred)
    fits = norm.values <= _TOP
    usable = fits & (norm.values - root_bits(matrix.shape[0]) >= _RESOLVED_BITS)
    factors = norm.look_up(usable * (1 << np.maximum(_TOP - norm.values, 0)))
    return Sizes(columns, centre, norm, factors, norm.look_up(~fits).sum())


def column_sums(matrix: SecretMatrix, sizes: Sizes, model: NullModel) -> Sums:
    """A round for each turn, and 5 more."""
    count, samples, vectors = len(sizes.columns), model.samples, len(model.vectors)
    linear = [_VALUE_BITS + _SPARE + VECTOR_BITS + DOUBLING_BITS] * vectors
    weighted = [_SQUARE_BITS + _SPARE + bits + DOUBLING_BITS for bits in (LIMB_BITS, WEIGHT_BITS, LIMB_BITS)]
    scales = np.array([*linear, *weighted, 2 * _COARSE_BITS + _COARSE_SPARE])
    ratio = Ratio.of(2.0 ** (SUM_BITS - scales)[:, None])
    turns = cuts(count, TURN_VALUES, samples)

    def run(context: Context, read: ColumnReader, *shares: Shares) -> Steps[Shares]:
        block = _Block(context, read, *shares)
        terms = yield from together(*(block.turn(columns, wait) for wait, columns in enumerate(turns)))
        return (yield from truncate(context, np.concatenate(terms).T.copy(), ratio))

    engine, shape = engine_of(model.weights), (len(scales), count)
    operands = [
        matrix.reader(sizes.columns),
        *map(node_of, (sizes.centre, sizes.factors, model.vectors, model.limbs)),
    ]
    node = engine.program.register("scan", run, operands, public=shape, effort=_EFFORT, interactive=True)
    sums = Tensor(engine, node, shape, fixed(SUM_BITS))
    high, low, squares, fourth_powers = sums[vectors:]
    return Sums(sums[0], sums[1:vectors], high + low, squares, fourth_powers)


class _Block:
    """One party's side of `column_sums`. Its methods return a row of terms for each column."""

    def __init__(
        self,
        context: Context,
        read: ColumnReader,
        centre: Shares,
        factors: Shares,
        vectors: Shares,
        limbs: Shares,
    ) -> None:
        self._context, self._read, self._factors = context, read, factors
        self._offsets = product_term(centre, factors)
        self._vectors, self._limbs = (
            np.ascontiguousarray(to_point(context.id, x)).T for x in (vectors, limbs)
        )

    def turn(self, columns: slice, wait: int) -> Steps[Words]:
        for _ in range(wait):
            yield IDLE
        values = self._read(columns)
        steps = [
            self._piece(self._scaled_terms(values, columns, piece))
            for piece in blocks.pieces(*values.first.shape)
        ]
        del values
        return np.concatenate((yield from together(*steps)))

    def _scaled_terms(self, values: Shares, columns: slice, piece: slice) -> Words:
        factors = each(lambda share: share[columns][piece, None], self._factors)
        terms = product_term(each(lambda share: share[piece], values), factors)
        terms -= self._offsets[columns][piece, None]
        return terms

    def _piece(self, terms: Words) -> Steps[Words]:
        context, party, shape = self._context, self._context.id, terms.shape
        steps = shorten(context, terms.ravel(), _TOP - _VALUE_BITS, _SPARE)
        del terms
        x = yield from steps
        linear = point_product_term(party, to_point(party, x).reshape(shape), self._vectors, kernels.matmul)

        # Only one factor keeps its spare bits, which leaves the product in the smaller ring.
        dropped = 2 * _VALUE_BITS + _SPARE - _SQUARE_BITS
        steps = shorten(context, (x.first >> _SPARE) * (x.first + 2 * x.second), dropped, _SPARE)
        del x
        squares = yield from steps
        points = to_point(party, squares).reshape(shape)
        weighted = point_product_term(party, points, self._limbs, kernels.matmul)

        # Each share drops its own low bits, and the ring loses as many. Their sum is off by 2 at most.
        first, second = (share.reshape(shape) >> _COARSE_SPARE for share in squares)
        fourth_powers = np.einsum("ij,ij->i", first, first + 2 * second) << _COARSE_SPARE
        return np.column_stack([linear, weighted, fourth_powers])
