"""The sums of features whose range is secret. Each value is scaled before it is squared."""

from collections.abc import Callable

import numpy as np

from aby3async._analyses.columns.matrix import Rows, SecretMatrix, TensorMatrix
from aby3async._analyses.scaling.sizes import centres_and_sizes
from aby3async._analyses.scan.null_model import LIMB_BITS, root_bits
from aby3async._analyses.scan.sums import SUM_BITS, Pass, Sizes, Spreads, Sums
from aby3async._tensor.core.graph import constant
from aby3async._tensor.ops.power_sums import SCALED_BITS, power_sums
from aby3async._tensor.ops.shape import concatenate

_RESOLVED_BITS = 8  # a spread of fewer bits than this would be distorted by the rounding


async def sums_in_any_units(matrix: SecretMatrix, columns: Rows, over: Pass) -> Callable[[], Sums]:
    """Measures the columns in about 30 rounds. What it returns takes one for each turn, and 5 more.

    The first rounds wait for the next flush, unless an owner's summaries are lacking or do not serve.
    """
    every_row = over.weights.used is None
    if over.rows is not None or not every_row:
        values = matrix.columns(columns) if over.rows is None else matrix.columns(columns)[over.rows]
        matrix = TensorMatrix(values if every_row else over.weights.centred(values)[1])
        columns = np.arange(len(columns))
    samples = matrix.shape[0]
    centre, norm = await centres_and_sizes(matrix, columns, centred=every_row)
    fits = norm.values <= SCALED_BITS
    usable = fits & (norm.values - root_bits(samples) >= _RESOLVED_BITS)
    factors = norm.look_up(usable * (1 << np.maximum(SCALED_BITS - norm.values, 0)))
    sizes = Sizes(norm, too_large=norm.look_up(~fits).sum())

    def summed() -> Sums:
        quarters = constant(matrix.engine, np.full((1, samples), 1 << LIMB_BITS - 2))
        sums = power_sums(
            matrix.reader(columns),
            centre,
            factors,
            vectors=over.vectors,
            weights=concatenate([over.limbs, quarters]),
            weight_bits=(*over.limb_bits, LIMB_BITS),
            fraction_bits=SUM_BITS,
        )
        vectors = len(over.vectors)
        return Sums(sizes, sums[:vectors], sums[vectors:-3].sum(0), Spreads(*sums[-3:]))

    return summed
