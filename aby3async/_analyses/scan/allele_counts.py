"""The sums of features that lie between 0 and 2. They are taken in alleles, and scaled afterwards."""

from collections.abc import Callable

import numpy as np

from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.columns.precision import DATA_BITS
from aby3async._analyses.scan.sums import SUM_BITS, Pass, Sizes, Spreads, Sums
from aby3async._data.alleles import COPIES
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant
from aby3async._tensor.ops.compare import by_band
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.count_sums import PORTION_BITS, CountSums, Patients, count_sums
from aby3async._tensor.ops.exponent import Exponent
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.ops.shape import broadcast_to
from aby3async._tensor.tensor import Tensor

_LEAST_POWER = -1  # below a norm of ½, rounding could pass for a third patient
_FINE_POWER = 3  # from a norm of 8, the squares are as fine as those of any other feature
_ABOVE_NOISE = 2.0**-7  # rounding may leave the Σd² of a constant column below zero
_SLACK = 2.0**-10  # by which rounding may leave a mean out of range
_FOURTH_BITS = 25  # with four times the largest power, Σx⁴ still fits


async def sums_of_counts(matrix: SecretMatrix, columns: Rows, over: Pass) -> Callable[[], Sums]:
    """A round for each turn of columns and 8 more, at the next flush. What it returns takes about 20."""
    weights = over.weights
    portion = weights.count.look_up(lambda count: 1 / count, PORTION_BITS)
    if not isinstance(portion, Tensor):
        portion = constant(matrix.engine, portion, fixed(PORTION_BITS))
    portions = weights.only(broadcast_to(portion, (weights.samples,)))
    sums = count_sums(
        matrix.reader(columns),
        len(columns),
        Patients(over.rows, over.sites, weights.used, portions),
        vectors=over.vectors,
        weights=over.limbs,
        weight_bits=over.limb_bits,
        fraction_bits=SUM_BITS,
    )
    return lambda: _scaled(sums, weights.samples)


def _scaled(sums: CountSums, samples: int) -> Sums:
    """Values between 0 and 2 have a variance of at most 1, so Σd² hardly passes the number of samples."""
    top = (samples + samples // 64 + 1).bit_length() - 1 >> 1
    powers = np.arange(_LEAST_POWER, top + 1)
    bands = np.eye(len(powers), dtype=np.int64)
    norm = Exponent(by_band(sums.squares + _ABOVE_NOISE, SUM_BITS + 2 * _LEAST_POWER, bands), powers)

    def scaled(total: Tensor, degree: int, halvings: int = 0) -> Tensor:
        factor = reinterpret(norm.look_up(1 << degree * (top - powers)), fixed(degree * top + halvings))
        return multiply_to(total, factor, SUM_BITS)

    sizes = Sizes(
        norm._replace(values=powers + DATA_BITS),
        coarseness=norm.look_up(4 ** np.maximum(_FINE_POWER - powers, 0)),
        margins=[as_words(sums.mean + _SLACK), as_words(COPIES + _SLACK - sums.mean)],
    )
    fourth_powers = scaled(rescale(sums.fourth_powers, _FOURTH_BITS), 4)
    spreads = Spreads(scaled(sums.squares, 2, halvings=2), scaled(sums.cubes, 3), fourth_powers)
    return Sums(sizes, scaled(sums.products, 1), scaled(sums.weighted_squares.sum(0), 2), spreads)
