"""The sums of `power_sums` for values between 0 and 2, which need no scaling and send under 17 bytes each.

A deviation d from the column's mean is rounded by each share alone, and d² by `reshare_high`. Both leave a
smaller ring, which holds the sums of higher degree for only a short *run* of rows. So `shorten` takes the
sums of each run back to the whole ring.

Whether a run's sum wraps must say nothing of a few patients. So no run has rows of two owners, and the
caller must discard a column whose mean is out of range. Other values then wrap only their owner's runs.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aby3async._cuts import cuts
from aby3async._protocols.power_sums import inner_products
from aby3async._protocols.products import DOUBLING_BITS, product_term, to_point
from aby3async._protocols.shares import Shares, each
from aby3async._protocols.shortening import reshare_high, shorten
from aby3async._protocols.truncation import truncate
from aby3async._ring import kernels
from aby3async._ring.ratio import Ratio
from aby3async._ring.run_sums import rounded_runs, weighted_runs
from aby3async._ring.words import WORD, Words
from aby3async._runtime.rounds import Context, Steps, together
from aby3async._runtime.scheduler import Node
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import engine_of, node_of, scale_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.blocks import ColumnReader
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.ops.power_sums import TURN_EFFORT, staggered

VALUE_BITS = 26
PORTION_BITS = 33

_DEVIATION_BITS, _SQUARE_BITS = 16, 18
_COARSE_BITS = 11  # of both factors of d³ and d⁴

# A word that is shifted left by the bits that its ring has lost counts mod 2^64 again.
_LOST_BY_DEVIATIONS = VALUE_BITS - _DEVIATION_BITS
_LOST_BY_SQUARES = _LOST_BY_DEVIATIONS + 2 * _DEVIATION_BITS - _SQUARE_BITS
_LOST_BY_COARSE = _LOST_BY_SQUARES + _SQUARE_BITS - _COARSE_BITS

_RUN_ROWS = 60
_HALF_OF_MOST = 8 * _RUN_ROWS << 2 * _COARSE_BITS + _LOST_BY_COARSE  # a run's Σd⁴ fits only less this
_RUN_DROPPED, _RUN_SPARE = 24, 8


class Patients(NamedTuple):
    rows: NDArray[np.intp] | None
    """Among those that are read. None is all of them."""
    sites: Sequence[int]
    """How many of these rows each owner has, in order."""
    used: Tensor | None
    """1 or 0 for each."""
    portions: Tensor
    """Each one's weight in a mean, with `PORTION_BITS`."""


class CountSums(NamedTuple):
    """Of each column's deviations d."""

    products: Tensor
    """Σv·d for each vector."""
    weighted_squares: Tensor
    """Σw·d² for each row of weights."""
    cubes: Tensor
    fourth_powers: Tensor
    squares: Tensor
    mean: Tensor


def count_sums(
    reader: Node,
    columns: int,
    patients: Patients,
    *,
    vectors: Tensor,
    weights: Tensor,
    weight_bits: Sequence[int],
    fraction_bits: int,
) -> CountSums:
    """`reader` gives a `ColumnReader` of values with `VALUE_BITS`, in at most 250,000 rows.

    A vector has a norm of at most 1 and at most 24 fractional bits, and is 0 in a row that is not used. The
    weights are words within ±2^12, each row with its own `weight_bits`. A round for each turn, and 7 more.
    """
    lengthened = _RUN_SPARE - _RUN_DROPPED
    scales = [
        *[VALUE_BITS + scale_of(vectors) + DOUBLING_BITS] * len(vectors),
        *(_SQUARE_BITS + _LOST_BY_SQUARES + bits + lengthened for bits in weight_bits),
        *[2 * _COARSE_BITS + _LOST_BY_COARSE + lengthened] * 2,
        _SQUARE_BITS + _LOST_BY_SQUARES,
    ]
    ratio = Ratio.of(2.0 ** (fraction_bits - np.array(scales))[:, None])

    def run(context: Context, read: ColumnReader, *shares: Shares) -> Steps[Shares]:
        pipeline = _CountPipeline(context, read, patients, *shares)
        turns = yield from staggered(pipeline.turn, columns, len(patients.portions))
        terms, means = zip(*turns, strict=True)
        sums = yield from truncate(context, np.concatenate(terms).T.copy(), ratio)
        return each(lambda rows, *parts: np.vstack([rows, np.concatenate(parts)]), sums, *means)

    operands = [patients.portions, vectors, weights, *([] if patients.used is None else [patients.used])]
    engine, shape = engine_of(*operands), (len(scales) + 1, columns)
    node = engine.program.register(
        "count_sums",
        run,
        [reader, *map(node_of, operands)],
        public=(shape, scales, fraction_bits, patients.rows, list(patients.sites)),
        effort=TURN_EFFORT,
        interactive=True,
    )
    sums = Tensor(engine, node, shape, fixed(fraction_bits))
    cubes, fourth_powers, squares, mean = sums[-4:]
    products, weighted = sums[: len(vectors)], sums[len(vectors) : -4]
    return CountSums(products, weighted, cubes, fourth_powers, squares, reinterpret(mean, fixed(VALUE_BITS)))


class _CountPipeline:
    """One party's side of `count_sums`."""

    def __init__(
        self,
        context: Context,
        read: ColumnReader,
        patients: Patients,
        portions: Shares,
        vectors: Shares,
        weights: Shares,
        used: Shares | None = None,
    ) -> None:
        self._context, self._read, self._rows = context, read, patients.rows
        self._portions, self._weights, self._used = portions, weights, used
        self._points = np.ascontiguousarray(to_point(context.id, vectors)).T
        sites = itertools.pairwise([0, *itertools.accumulate(patients.sites)])
        ends = [start + run.stop for start, stop in sites for run in cuts(stop - start, _RUN_ROWS)]
        self._ends = np.array(ends, WORD)

    def turn(self, columns: slice) -> Steps[tuple[Words, Shares]]:
        """A row of terms for each column, and the means."""
        context, values = self._context, self._read(columns)
        if (rows := self._rows) is not None:
            values = each(lambda share: share.take(rows, axis=1), values)
        totals = product_term(values, self._portions, kernels.matmul)
        means = yield from truncate(context, totals, Ratio.of(2.0**-PORTION_BITS))
        steps = [
            self._terms(*(Shares(x.first[piece], x.second[piece]) for x in (values, means)))
            for piece in blocks.pieces(*values.first.shape)
        ]
        del values
        linear, of_runs, squares = map(np.concatenate, zip(*(yield from together(*steps)), strict=True))

        offsets = np.zeros(of_runs.shape[1], WORD)
        offsets[-1] = _HALF_OF_MOST * (context.id == 0)
        long = yield from shorten(context, (of_runs - offsets[:, None]).ravel(), _RUN_DROPPED, _RUN_SPARE)
        higher = (long.first.reshape(of_runs.shape) + (offsets[:, None] >> _RUN_DROPPED - _RUN_SPARE)).sum(2)
        return np.column_stack([linear, higher, squares]), means

    def _terms(self, values: Shares, means: Shares) -> Steps[tuple[Words, Words, Words]]:
        """For each column: of Σv·d; of each run's Σw·d², Σd³ and Σd⁴; and of Σd²."""
        context, ends = self._context, self._ends
        d = each(lambda share, mean: share - mean[:, None], values, means)
        del values
        linear = inner_products(context.id, d, self._points)
        if self._used is None:
            for share in d:  # each drops its own low bits, so their sum is off by 1.5 at most
                share += 1 << _LOST_BY_DEVIATIONS - 1
                share >>= _LOST_BY_DEVIATIONS
        else:
            d = yield from _high(context, product_term(d, self._used), _LOST_BY_DEVIATIONS)
        squares = yield from _high(context, _square_term(d), _LOST_BY_SQUARES)

        of_runs = np.empty((len(linear), len(self._weights.first) + 2, len(ends)), WORD)
        weighted, powers = of_runs[:, :-2], of_runs[:, -2:]
        weighted_runs(*squares, *self._weights, ends, weighted)
        rounded_runs(*d, _DEVIATION_BITS - _COARSE_BITS, *squares, _SQUARE_BITS - _COARSE_BITS, ends, powers)
        weighted <<= _LOST_BY_SQUARES
        powers <<= _LOST_BY_COARSE
        return linear, of_runs, squares.first.sum(1) << _LOST_BY_SQUARES


def _square_term(d: Shares) -> Words:
    term: Words = d.second + d.second
    term += d.first
    term *= d.first
    term <<= _LOST_BY_DEVIATIONS
    return term


def _high(context: Context, terms: Words, dropped: int) -> Steps[Shares]:
    shape, steps = terms.shape, reshare_high(context, terms.ravel(), dropped)
    del terms  # large tensors: do not hold these while waiting
    return each(lambda share: share.reshape(shape), (yield from steps))
