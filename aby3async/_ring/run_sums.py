"""A party's terms of sums of products, over runs of the columns of each row.

x0 and x1 are its two shares of x. The runs follow each other from column 0, and stop before their `ends`.
Each kernel writes its result into its last argument.
"""

import numpy as np

from aby3async._ring.compiled.loading import twin_of
from aby3async._ring.loops import run_sums as loops
from aby3async._ring.words import Words


@twin_of(loops.weighted_runs)
def weighted_runs(x0: Words, x1: Words, w0: Words, w1: Words, ends: Words, out: Words) -> None:
    """Σw·x for each row of w."""
    for place, (first, second) in enumerate(zip(w0, w1, strict=True)):
        _add_runs(x0 * (first + second) + x1 * first, ends, out[:, place])


@twin_of(loops.rounded_runs)
def rounded_runs(
    x0: Words, x1: Words, x_dropped: int, y0: Words, y1: Words, y_dropped: int, ends: Words, out: Words
) -> None:
    """Σx·y and Σy², once each share is rounded to so many fewer bits."""
    x0, x1, y0, y1 = (
        share + (1 << (dropped & 63) >> 1) >> (dropped & 63)
        for share, dropped in ((x0, x_dropped), (x1, x_dropped), (y0, y_dropped), (y1, y_dropped))
    )
    both = y0 + y1
    _add_runs(x0 * both + x1 * y0, ends, out[:, 0])
    _add_runs(y0 * (both + y1), ends, out[:, 1])


def _add_runs(terms: Words, ends: Words, out: Words) -> None:
    """`reduceat` would give an empty run its neighbour's first term."""
    bounds = np.append(0, ends.astype(np.intp))
    filled = bounds[:-1] < bounds[1:]
    out[...] = 0
    out[:, filled] = np.add.reduceat(terms[:, : bounds[-1]], bounds[:-1][filled], axis=1)
