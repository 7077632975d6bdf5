"""The two-model method: one gene's value decides which of two models scores a patient."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from aby3async._analyses.checks.faults import Faults
from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.scaling.standardiser import Scaler, Standardiser
from aby3async._analyses.validation.order import Split
from aby3async._errors import InputError
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.low_bits import scaled_without_trace
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.tensor import Tensor

_MAX_GATE = 100


@dataclass(frozen=True)
class TwoModel:
    """A sample whose `gate_column` is over `gate` spreads below its mean goes to the second model.

    Both lists of columns are increasing.
    """

    gate_column: int
    first_columns: tuple[int, ...]
    second_columns: tuple[int, ...]
    gate: float = 0.5

    def __post_init__(self) -> None:
        if not (math.isfinite(self.gate) and abs(self.gate) <= _MAX_GATE):
            raise InputError(f"the gate must be from -{_MAX_GATE} to {_MAX_GATE} standard deviations")
        for columns in (self.first_columns, self.second_columns):
            if not columns or (np.diff(columns) <= 0).any():
                raise InputError("each of the two models needs at least one feature, in increasing order")


class Gate(NamedTuple):
    """The deciding gene, standardised even where the models' features are not."""

    spreads: float
    standardiser: Standardiser
    column: Rows
    """Among the standardiser's."""

    @classmethod
    async def fit(
        cls,
        two_model: TwoModel,
        matrix: SecretMatrix,
        splits: Sequence[Split],
        scaler: Scaler,
        faults: Faults,
    ) -> Self:
        column = np.array([two_model.gate_column])
        if isinstance(scaler, Standardiser):
            return cls(two_model.gate, scaler, column)
        return cls(two_model.gate, await Standardiser.fit(matrix, splits, faults, column), np.array([0]))

    def threshold(self) -> Tensor:
        """In the data's own units."""
        units = self.standardiser.units.of(self.column)
        low, exponent = units.mean - self.spreads * units.spread, units.exponent
        return (units.centre + scaled_without_trace(low, exponent, exponent.values, scale_of(units.centre)))[
            0
        ]

    def is_low(self, splits: Sequence[Split]) -> Tensor:
        """For each split's held-out rows in turn."""
        held_out = [
            self.standardiser.transform(split, rows.test, self.column)
            for split, rows in enumerate(splits)
            if len(rows.test)
        ]
        return concatenate(held_out)[:, 0] < -self.spreads
