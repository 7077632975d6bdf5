"""From Boolean shares of a digit to arithmetic shares of a mark for each of its values.

The digit is t XOR u, where the helper knows t and the evaluators u. The helper deals the marks of t, and
the evaluators put their halves into the order that u gives. This is the one-time truth table of Ishai et
al. ("On the Power of Correlated Randomness in Secure Computation", TCC 2013), with party 0 as the dealer.
"""

import numpy as np

from aby3async._protocols.masked import HELPER, deal, dealt, join_halves, join_pads
from aby3async._protocols.places import PLACE
from aby3async._protocols.shares import Cost, Shares, each, of_public
from aby3async._ring.words import BYTE, Array
from aby3async._runtime.rounds import Context, Round, Steps


def one_hot_cost(bits: int) -> Cost:
    return Cost(rounds=2, bytes=3 * PLACE.itemsize * (2**bits - 1))


def one_hot(context: Context, x: Shares, bits: int) -> Steps[Shares]:
    """Row k marks the elements of a vector whose lowest `bits`, at most 8, are k. The shares are mod 2^32."""
    values = np.arange(1, 1 << bits, dtype=BYTE)[:, None]  # the marks sum to 1, so row 0 is never sent
    x, shape = each(lambda share: share.astype(BYTE) & values[-1], x), (len(values), len(x.first))
    if context.id == HELPER:
        yield Round([deal(context, (values == x.first ^ x.second).astype(PLACE))])
        marks = yield from join_pads(context, shape, PLACE)
    else:
        of_t = _with_first_row((yield from dealt(context, shape, PLACE)), int(context.id == 1))
        u = x.second if context.id == 1 else x.first
        marks = yield from join_halves(context, np.take_along_axis(of_t, values ^ u, 0))
    return each(_with_first_row, marks, of_public(context.id, np.ones((), PLACE)))


def _with_first_row(rows: Array, total: Array | int) -> Array:
    return np.concatenate([total - rows.sum(0, PLACE, keepdims=True), rows])
