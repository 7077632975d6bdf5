"""An owner's summary of its columns. It is shared like the rows, and never opened.

The owner has its rows in the clear, so it can measure them for nothing. On shares that would cost
two truncations of every value.
"""

import numpy as np

from aby3async._ring.words import Words

SUMMARY_ROWS = 2

_MAX_NORM = 1.5 * 2.0**61  # too large to standardise, and still small enough to truncate


def summarise(words: Words) -> Words:
    """For each column of encoded values: its mean, then the Euclidean norm of the column less its mean."""
    values = words.view(np.int64)
    offsets = (values - values[0]).astype(np.float64)  # a large mean would swamp a small spread
    mean_offset = np.rint(offsets.mean(axis=0))
    offsets -= mean_offset
    norm = np.minimum(np.sqrt(np.einsum("ij,ij->j", offsets, offsets)), _MAX_NORM)
    return np.stack([values[0] + mean_offset.astype(np.int64), np.rint(norm).astype(np.int64)]).view(
        np.uint64
    )
