"""Functions of a secret that split into functions of its masked form and of its mask.

The evaluators know m = z + r. If f(z) = Σ g(m)·h(r) over a few pairs of functions, the helper deals each
h(r), and the evaluators weight their halves by g(m). Both must find the very same weights, or the halves
would not add up. So g uses only sums and products, which IEEE 754 fixes, and no library's sine or power.
"""

from collections.abc import Callable
from typing import NamedTuple

from aby3async._protocols.masked import HELPER, deal, dealt, join_halves, join_pads, mask_of, open_masked
from aby3async._protocols.shares import Cost, Shares
from aby3async._ring.words import Words
from aby3async._runtime.rounds import Context, Round, Steps, together


class Separation(NamedTuple):
    """So many `functions`, from so many dealt `words` for each element."""

    functions: int
    words: int
    of_mask: Callable[[Words], Words]
    """h(r), with a row for each word."""
    combine: Callable[[Words, Words], Words]
    """From m and an evaluator's halves of those rows, its half of each function."""

    @property
    def cost(self) -> Cost:
        return Cost(rounds=2, bytes=8 * self.words + 16 * self.functions)


def separable(context: Context, z: Shares, separation: Separation) -> Steps[Shares]:
    """Shares of each function at each element of a vector."""
    count = len(z.first)
    if context.id == HELPER:
        yield Round([deal(context, separation.of_mask(mask_of(context, z)))])
        return (yield from join_pads(context, (separation.functions, count)))
    masked, of_mask = yield from together(open_masked(context, z), dealt(context, (separation.words, count)))
    half = separation.combine(masked, of_mask)
    del of_mask  # it is large: do not hold it while waiting
    return (yield from join_halves(context, half))
