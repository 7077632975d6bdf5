"""Opening secret places after a shuffle (Chida et al., "An Efficient Secure Three-Party Sorting Protocol
with an Honest Majority", IACR ePrint 2019/695).

Shuffled, every permutation is a uniform one, so the opening says nothing. Rows that go through the same
hidden order can then be moved in public.
"""

import numpy as np

from aby3async._net.link import PARTY_IDS
from aby3async._protocols import sharing
from aby3async._protocols.shares import Cost, Shares, each
from aby3async._protocols.shuffle import SHUFFLE_COST, HiddenOrder, reorder
from aby3async._ring.words import WORD, Array
from aby3async._runtime.rounds import Context, Steps

PLACE = np.dtype("<u4")
"""Places and counts of rows are shared mod 2^32. The low halves of shares are such shares, of either kind."""

OPEN_PLACES_COST = Cost(
    SHUFFLE_COST.rounds + sharing.REVEAL_COST.rounds,
    (SHUFFLE_COST.bytes + len(PARTY_IDS) * sharing.REVEAL_COST.bytes) * PLACE.itemsize / WORD.itemsize,
)


def open_places(
    context: Context, places: Shares, order: HiddenOrder, columns: int = 1, *, boolean: bool = False
) -> Steps[Array]:
    """Where each cell of a table goes once it is in the hidden order. Cells are counted row by row.

    In each column the `places` must hold every row's number once, whatever the data. An order may serve
    only one opening.
    """
    steps = reorder(context, each(lambda share: share.astype(PLACE), places), order, boolean=boolean)
    del places  # large tensors: do not hold these while waiting
    opened = yield from sharing.reveal(context, (yield from steps), PARTY_IDS, boolean=boolean)
    assert opened is not None
    rows = len(opened) // max(columns, 1)
    return (opened.astype(np.intp).reshape(rows, columns) * columns + np.arange(columns)).ravel()
