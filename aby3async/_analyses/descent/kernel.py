"""The products of all pairs of standardised rows, on which wide data is trained."""

import numpy as np

from aby3async._analyses.columns.precision import FEATURE_BITS
from aby3async._protocols.products import DOUBLING_BITS, point_product_term
from aby3async._protocols.shares import Shares
from aby3async._ring import kernels
from aby3async._ring.words import Words
from aby3async._tensor.ops.shortening import shortened
from aby3async._tensor.tensor import Tensor

MAX_VALUES = 2**27
"""One row's sum of squares may be as large as the number of values, and must not overflow."""

_SPARE_BITS = 8


def spare_bits(samples: int, features: int) -> int:
    """The top bits of the standardised values that the products can do without."""
    room = 2 ** (62 - _SPARE_BITS - 2 * FEATURE_BITS - DOUBLING_BITS)
    return _SPARE_BITS if samples * features / 2 < 0.95 * room else 0


def row_products(
    anchor: Tensor, points: Words, spare_bits: int = 0, fraction_bits: int = FEATURE_BITS
) -> Tensor:
    """X·Xᵀ, from X's points, which have `FEATURE_BITS`. `anchor` names the session. 2 rounds.

    X is standardised on these very rows, so the diagonal sums to at most its number of values. Every
    entry is then within half of that number, once the diagonal is lowered by as much.
    """
    rows, columns = np.triu_indices(len(points))
    lowering = (rows == columns) * (points.size // 2)
    scale = 2 * FEATURE_BITS + DOUBLING_BITS + spare_bits

    def term(party: int, _: Shares) -> Words:
        products = point_product_term(party, points, points, lambda x, _: kernels.gram(x))
        upper: Words = products[rows, columns] << spare_bits
        return upper - (lowering.astype(np.uint64) << scale) if party == 0 else upper

    work = len(rows) * points.shape[1]
    upper = shortened("row_products", term, [anchor], rows.shape, (scale, fraction_bits), work=work)
    places = np.empty((len(points), len(points)), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    square: Tensor = (upper + lowering)[places]
    return square
