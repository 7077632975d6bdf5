"""Products for bulk work. They send about 27 bytes in place of 48, and err by up to 1.5 units, not 1."""

from collections.abc import Callable, Sequence

from aby3async._protocols.products import product_term
from aby3async._protocols.shares import Shares
from aby3async._protocols.shortening import shorten, shorten_cost
from aby3async._ring import kernels
from aby3async._ring.words import Shape, Words
from aby3async._runtime.rounds import Context, Steps
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import broadcast_shape, effort_of, interactive, scale_of
from aby3async._tensor.core.value import Tensor


def short_product(x: Tensor, y: Tensor, fraction_bits: int) -> Tensor:
    """x · y, for arithmetic tensors with axes. Before bits are dropped it must be below 2^61. 2 rounds."""
    return shortened(
        "multiply",
        lambda _, left, right: product_term(left, right),
        [x, y],
        broadcast_shape(x.shape, y.shape),
        (scale_of(x) + scale_of(y), fraction_bits),
    )


def short_matmul(x: Tensor, y: Tensor, fraction_bits: int) -> Tensor:
    """Likewise x @ y, for two matrices."""
    return shortened(
        "matmul",
        lambda _, left, right: product_term(left, right, kernels.matmul),
        [x, y],
        (len(x), y.shape[1]),
        (scale_of(x) + scale_of(y), fraction_bits),
        work=2 * x.size * y.shape[1],
    )


def shortened(
    name: str,
    term: Callable[..., Words],
    operands: Sequence[Tensor],
    shape: Shape,
    scales: tuple[int, int],
    *,
    spare_bits: int = 0,
    work: int = 0,
) -> Tensor:
    """The value of which `term(party, *shares)` is a term, taken from one scale to a coarser one.

    `spare_bits` are zeros below the coarser scale: see `shorten`. `work` counts the term's multiplications.
    """
    dropped = scales[0] - scales[1]

    def run(context: Context, *shares: Shares) -> Steps[Shares]:
        return shorten(context, term(context.id, *shares).ravel(), dropped, spare_bits)

    effort = work + effort_of(shorten_cost(dropped, spare_bits), shape)
    encoding = fixed(scales[1] + spare_bits)
    return interactive(name, run, operands, shape, encoding, public=(scales, spare_bits), effort=effort)
