"""The strengths of a penalty: a public list, and each training set's secret place in it."""

from typing import NamedTuple

import numpy as np

from aby3async._ring.words import Floats, encode
from aby3async._tensor.core.encoding import INTEGER, fixed
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.ops.limbs import split
from aby3async._tensor.ops.products import product_of_sums
from aby3async._tensor.tensor import Tensor

PENALTY_BITS = 32

_LIGHT_WEIGHT = 2.0**-6  # a smaller mean weight only slows the steps
_COUPLING, _LEAST_COUPLING = 5, 2.0**-11  # near the best on real and simulated cohorts


class Strengths(NamedTuple):
    """`l1` and `l2` are candidates × training sets, on the scale of the losses."""

    l1: Floats
    l2: Floats
    choice: Tensor
    mean_weight: Tensor | None
    """Of the samples, if they have weights. The loss is lighter by this much, and so is the penalty."""

    @property
    def coupling(self) -> Floats:
        """The ρ of a lasso's splitting, and zero without one."""
        return np.where(self.l1 > 0, np.maximum(_COUPLING * self.l1 + self.l2, _LEAST_COUPLING), 0)

    @property
    def ridge(self) -> Floats:
        """Of the smooth problem that the steps solve."""
        return self.l2 + self.coupling

    @property
    def ridge_range(self) -> tuple[float, float]:
        lightest = 1 if self.mean_weight is None else _LIGHT_WEIGHT
        return float(self.ridge.min()) * lightest, float(self.ridge.max())

    def chosen(self, table: Floats, fraction_bits: int) -> Tensor:
        """From a table like `l1`, as training sets × 1 × 1."""
        words = encode(table, fraction_bits).view(np.int64)
        if len(table) == 1:
            picked = constant(engine_of(self.choice), words[0], INTEGER)
        else:
            picked = ((self.choice == np.arange(len(table))[:, None]) * words).sum(0)
        return reinterpret(picked, fixed(fraction_bits))[:, None, None]

    def weighted(self, table: Floats) -> Tensor:
        """A `chosen` strength, as light as the loss, with `PENALTY_BITS`."""
        strength = self.chosen(table, PENALTY_BITS)
        if self.mean_weight is None:
            return strength
        return product_of_sums(split(strength), [self.mean_weight], PENALTY_BITS)
