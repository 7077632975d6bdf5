"""An oblivious shuffle in two rounds (Araki et al., "Secure Graph Analysis at Scale", CCS 2021).

Each pair of parties in turn holds the rows as two halves, and permutes them by a permutation from the stream
that they share. Every party misses one of the three turns, so the whole is uniform to it.

Between turns, one of the pair hands its half to the outsider, under a pad that the other takes off its own
half. Neither handover waits for the other. The last pair then joins its halves. So each message is under a
pad that its receiver lacks, whatever the permutations are: one hidden order may move many arrays, and move
them back.
"""

import numpy as np

from aby3async._protocols.shares import Cost, Shares
from aby3async._ring.streams import Stream
from aby3async._ring.words import Array
from aby3async._runtime.rounds import IDLE, Context, Round, Steps

SHUFFLE_COST = Cost(rounds=2, bytes=32)

HiddenOrder = list[Array | None]
"""For each party, the permutation of the other two. Our own entry is None."""


def shuffle(context: Context, x: Shares) -> Steps[Shares]:
    """Fresh arithmetic shares of x, with its first axis in an order that no party knows."""
    return reorder(context, x, draw_order(context, len(x.first)))


def draw_order(context: Context, rows: int, columns: int = 1) -> HiddenOrder:
    """An order for the cells of a table, row by row, that shuffles each column by itself."""
    return [
        None
        if outsider == context.id
        else _permutation(context.streams[3 - context.id - outsider], rows, columns)
        for outsider in range(3)
    ]


def reorder(
    context: Context, x: Shares, order: HiddenOrder, *, back: bool = False, boolean: bool = False
) -> Steps[Shares]:
    """Fresh shares of x, with its first axis put into the hidden order, or `back` out of it."""
    join, remove = (np.bitwise_xor, np.bitwise_xor) if boolean else (np.add, np.subtract)
    early, middle, late = (0, 1, 2) if back else (2, 1, 0)  # each party is named for the turn that it misses
    streams, shape, dtype = context.streams, x.first.shape, x.first.dtype

    def turn(outsider: int, half: Array) -> Array:
        sources = order[outsider]
        assert sources is not None
        return half.take(inverse(sources) if back else sources, axis=0)

    if context.id == late:
        half = turn(early, x.first if early == context.previous else x.second)
        half = turn(middle, remove(half, streams[middle].like(half)))
        yield Round([(middle, join(half, streams[early].like(half)))])
        pads = Shares(streams[context.previous].like(half), streams[context.next].like(half))
        yield IDLE
        return pads
    if context.id == middle:
        half = turn(early, join(x.first, x.second))
        [half] = yield Round([(early, join(half, streams[late].like(half)))], [(late, shape, dtype)])
    else:
        pad = streams[late].like(x.first)
        [half] = yield Round(expect=[(middle, shape, dtype)])
        half = remove(turn(middle, half), pad)
    partner, pad = 3 - context.id - late, streams[late].like(half)
    hidden = remove(turn(late, half), pad)
    [theirs] = yield Round([(partner, hidden)], [(partner, shape, dtype)])
    return (
        Shares(pad, join(hidden, theirs)) if late == context.previous else Shares(join(hidden, theirs), pad)
    )


def inverse(permutation: Array) -> Array:
    result = np.zeros_like(permutation)
    result[permutation] = np.arange(len(permutation))
    return result


def _permutation(stream: Stream, rows: int, columns: int) -> Array:
    """The order of random keys, which is exactly uniform once no two in a column are equal."""
    while True:
        keys = stream.words((columns * rows,)).reshape(columns, rows)
        order = np.argsort(keys)
        if np.diff(np.take_along_axis(keys, order, 1)).all():
            return (order.T * columns + np.arange(columns)).ravel()
