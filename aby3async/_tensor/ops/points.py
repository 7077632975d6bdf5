"""Large matrices kept as points, at 8 bytes a value. A point can enter one product: see `to_point`."""

import operator
from collections.abc import Callable

import numpy as np

from aby3async._protocols.products import DOUBLING_BITS, point_product_term, to_point
from aby3async._protocols.shares import Shares
from aby3async._protocols.sharing import reshare
from aby3async._ring import kernels
from aby3async._ring.words import FRACTION_BITS, Array, Shape, Words
from aby3async._runtime.rounds import Context, Steps
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import engine_of, interactive, node_of, scale_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops import blocks
from aby3async._tensor.ops.bounded import INVERSE_BITS
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.ops.limbs import Limbs
from aby3async._tensor.ops.shortening import shortened

Index = Array | slice


def store(x: Tensor, write: Callable[[Shares], None]) -> None:
    """Hands x's shares to `write` by the next flush."""
    engine_of(x).program.register("store", write, [node_of(x)], effort=4 * x.size, interactive=False)


def store_points(x: Tensor, target: Words, spare_bits: int = 0) -> None:
    """Fills `target` with x's points by the next flush, less any spare bits that x was shortened with."""
    party = engine_of(x).id

    def write(shares: Shares) -> None:
        np.right_shift(to_point(party, shares), spare_bits, out=target)

    store(x, write)


class ScaledPoints:
    """Values z, and for each of several versions a mean and a factor for each column.

    Fill the arrays with `store_points`: z and the means have 20 fractional bits, and the factors
    `INVERSE_BITS`. An `anchor` is any tensor that was ready once they were filled.
    """

    def __init__(self, rows: int, columns: int, versions: int) -> None:
        self.z = np.empty((rows, columns), np.uint64)
        self.means, self.factors = np.empty((2, versions, columns), np.uint64)

    def sums(self, anchor: Tensor, members: Array, columns: slice) -> tuple[Tensor, Tensor]:
        """Σz and Σz² of these columns, over the rows that each row of `members` marks. Exact, in 1 round."""
        points, weights = self.z[:, columns], members.astype(np.uint64)

        def terms(party: int, _: Shares) -> Words:
            both = np.empty((2, len(weights), points.shape[1]), np.uint64)
            both[0] = kernels.matmul(weights, points) * (party != 0)  # the other two points add up to 2z
            for piece in blocks.pieces(points.shape[1], min(len(points), 256)):
                z = points[:, piece]
                both[1, :, piece] = kernels.matmul(weights, point_product_term(party, z, z, np.multiply))
            return both

        shape, work = (2, len(weights), points.shape[1]), (2 * len(weights) + 2) * points.size
        both = _reshared("moments", terms, [anchor], shape, work, members)
        return _doubled(both[0], FRACTION_BITS), _doubled(both[1], 2 * FRACTION_BITS)

    def scaled(
        self, anchor: Tensor, version: int, rows: Array, columns: Index, fraction_bits: int, spare_bits: int
    ) -> Tensor:
        """(z − mean)·factor, with spare bits as in `shorten`. 2 rounds."""

        def term(party: int, _: Shares) -> Words:
            centred = self._centred(version, rows, columns)
            return point_product_term(party, centred, self.factors[version, columns], operator.imul)

        shape = len(rows), len(self.factors[version, columns])
        scales = FRACTION_BITS + INVERSE_BITS + DOUBLING_BITS, fraction_bits
        return shortened("standardise", term, [anchor], shape, scales, spare_bits=spare_bits)

    def times(self, version: int, rows: Array, columns: Index, vector: Limbs) -> Limbs:
        """(z − mean) @ each limb, for which the rows send nothing. Exact, in 1 round."""

        def terms(party: int, *limbs: Shares) -> Words:
            points = np.stack([to_point(party, limb) for limb in limbs], axis=1)
            return point_product_term(party, self._centred(version, rows, columns), points, kernels.matmul)

        both = _reshared("scores", terms, list(vector), (len(rows), 2), 4 * len(rows) * len(vector.high))
        return Limbs(*(_doubled(both[:, k], FRACTION_BITS + scale_of(limb)) for k, limb in enumerate(vector)))

    def _centred(self, version: int, rows: Array, columns: Index) -> Words:
        z: Words = self.z[rows][:, columns]
        z -= self.means[version, columns]
        return z


def _reshared(
    name: str,
    terms: Callable[..., Words],
    operands: list[Tensor],
    shape: Shape,
    work: int,
    public: object = (),
) -> Tensor:
    def run(context: Context, *shares: Shares) -> Steps[Shares]:
        return reshare(context, terms(context.id, *shares))

    return interactive(name, run, operands, shape, fixed(0), public=public, effort=work)


def _doubled(x: Tensor, fraction_bits: int) -> Tensor:
    return reinterpret(x, fixed(fraction_bits + DOUBLING_BITS))
