"""A few sums over each column of a matrix that may not fit in memory.

A turn of columns takes four rounds, and a new one starts in every round. So each round carries all four
kinds of message, and only four turns are in memory at once.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from aby3async._cuts import cuts
from aby3async._protocols.power_sums import TERM_BITS, Multipliers, power_sum_terms, sum_scales
from aby3async._protocols.products import product_term
from aby3async._protocols.shares import Shares, each
from aby3async._protocols.truncation import truncate
from aby3async._ring.ratio import Ratio
from aby3async._ring.words import Words
from aby3async._runtime.rounds import IDLE, Context, Steps, T, together
from aby3async._runtime.scheduler import Node
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import engine_of, node_of, scale_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.blocks import ColumnReader

SCALED_BITS = TERM_BITS
TURN_VALUES = 1 << 18

TURN_EFFORT = 100 * TURN_VALUES


def power_sums(
    reader: Node,
    centre: Tensor,
    factors: Tensor,
    *,
    vectors: Tensor,
    weights: Tensor,
    weight_bits: Sequence[int],
    fraction_bits: int,
) -> Tensor:
    """For each column, Σv·x for each row of `vectors`, Σw·x² for each row of `weights`, Σx³ and Σx⁴.

    `reader` gives a `ColumnReader`. In words, x = (value − centre)·factor / 2^`SCALED_BITS`, and its norm
    must be at most 2. The weights are words too, each row with its own `weight_bits`. At the scale that
    `sum_scales` gives it, a sum must be below 2^62. A round for each turn, and 5 more.
    """
    scales = np.array(sum_scales([scale_of(vectors)] * len(vectors), weight_bits))
    ratio = Ratio.of(2.0 ** (fraction_bits - scales)[:, None])

    def run(context: Context, read: ColumnReader, *shares: Shares) -> Steps[Shares]:
        pipeline = _Pipeline(context, read, *shares)
        terms = yield from staggered(pipeline.turn, len(centre), vectors.shape[1])
        return (yield from truncate(context, np.concatenate(terms).T.copy(), ratio))

    operands = (centre, factors, vectors, weights)
    engine, shape = engine_of(*operands), (len(scales), len(centre))
    node = engine.program.register(
        "power_sums",
        run,
        [reader, *map(node_of, operands)],
        public=(shape, scales, fraction_bits),
        effort=TURN_EFFORT,
        interactive=True,
    )
    return Tensor(engine, node, shape, fixed(fraction_bits))


def staggered(turn: Callable[[slice], Steps[T]], columns: int, samples: int) -> Steps[list[T]]:
    """Starts the next turn of columns in each round."""

    def after(wait: int, some: slice) -> Steps[T]:
        for _ in range(wait):
            yield IDLE
        return (yield from turn(some))

    return together(*itertools.starmap(after, enumerate(cuts(columns, TURN_VALUES, samples))))


class _Pipeline:
    """One party's side of `power_sums`."""

    def __init__(
        self,
        context: Context,
        read: ColumnReader,
        centre: Shares,
        factors: Shares,
        vectors: Shares,
        weights: Shares,
    ) -> None:
        self._context, self._read, self._factors = context, read, factors
        self._offsets = product_term(centre, factors)
        self._multipliers = Multipliers.of(context.id, vectors, weights)

    def turn(self, columns: slice) -> Steps[Words]:
        """A row of terms for each column."""
        values = self._read(columns)
        steps = [
            power_sum_terms(self._context, self._scaled_terms(values, columns, piece), self._multipliers)
            for piece in blocks.pieces(*values.first.shape)
        ]
        del values
        return np.concatenate((yield from together(*steps)))

    def _scaled_terms(self, values: Shares, columns: slice, piece: slice) -> Words:
        factors = each(lambda share: share[columns][piece, None], self._factors)
        terms = product_term(each(lambda share: share[piece], values), factors)
        terms -= self._offsets[columns][piece, None]
        return terms
