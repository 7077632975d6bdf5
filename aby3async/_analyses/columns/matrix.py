"""The pooled values that an analysis reads, a block of columns at a time."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aby3async._runtime.engine import Engine
from aby3async._runtime.scheduler import Node
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.ops.blocks import column_reader
from aby3async._tensor.tensor import Tensor

Rows = NDArray[np.intp]


class RowGroup(NamedTuple):
    """The next rows of the matrix, which one owner shared."""

    samples: int
    summary: Tensor | None
    """What `summaries.summarise` made of them, unless they came without."""


class SecretMatrix(ABC):
    """A row for each sample. It need not fit in memory, so let go of a block before asking for the next."""

    engine: Engine
    shape: tuple[int, int]

    @abstractmethod
    def columns(self, which: Rows) -> Tensor:
        """All rows of these columns, as floats. No round."""

    @abstractmethod
    def groups(self, which: Rows) -> list[RowGroup]:
        """Each owner's summary of these columns, in the order of the rows. No round."""

    def reader(self, which: Rows) -> Node:
        """Its value is a `ColumnReader`, for a protocol that takes these columns a few at a time."""
        return column_reader(self.columns(which))


class TensorMatrix(SecretMatrix):
    """Values that are in the session already."""

    def __init__(self, x: Tensor) -> None:
        self._x, self.engine = x, engine_of(x)
        self.shape = x.shape[0], x.shape[1]

    def columns(self, which: Rows) -> Tensor:
        return self._x[:, which]

    def groups(self, which: Rows) -> list[RowGroup]:
        return [RowGroup(self.shape[0], None)]
