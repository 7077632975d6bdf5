"""What a scan keeps of each block's rows: all of them, or the strongest so far."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from aby3async._analyses.columns.matrix import Rows
from aby3async._analyses.contract import Checkpoint, Increment
from aby3async._tensor.ops.compare import is_negative
from aby3async._tensor.ops.ranking import sorting_order
from aby3async._tensor.ops.shape import concatenate, hstack
from aby3async._tensor.tensor import Tensor


class Collector(ABC):
    """Rows are integers: the words of z and of the standard error, and any others. An empty row is 0."""

    @abstractmethod
    def add(self, columns: Rows, rows: Tensor) -> None: ...

    @abstractmethod
    def checkpoint(self, step: int, others: Mapping[str, Tensor]) -> Checkpoint:
        """Each one that is asked for is stored."""

    @abstractmethod
    def rows(self) -> Tensor: ...


class AllRows(Collector):
    """A checkpoint holds only the blocks since the last one."""

    _PREFIX = "rows "

    def __init__(self, saved: Mapping[str, Tensor]) -> None:
        self._blocks = {name: saved[name] for name in sorted(saved) if name.startswith(self._PREFIX)}
        self._stored = len(self._blocks)

    def add(self, columns: Rows, rows: Tensor) -> None:
        self._blocks[f"{self._PREFIX}{columns[0]:010}"] = rows

    def checkpoint(self, step: int, others: Mapping[str, Tensor]) -> Checkpoint:
        fresh = dict(list(self._blocks.items())[self._stored :])
        self._stored = len(self._blocks)
        return Increment(step, {**fresh, **others})

    def rows(self) -> Tensor:
        return concatenate(list(self._blocks.values()))


class StrongestRows(Collector):
    """By falling |z|. One more column has the feature's number from 1, or 0 in an empty row."""

    _NAME = "strongest"

    def __init__(self, saved: Mapping[str, Tensor], count: int, z_word_bits: int) -> None:
        self._count, self._bits = count, z_word_bits
        self._kept = saved.get(self._NAME)
        """With the key of the sort as a last column."""

    def add(self, columns: Rows, rows: Tensor) -> None:
        """An oblivious sort, which opens no comparison."""
        z, se = rows.T[:2]
        tested, z_is_negative = is_negative(concatenate([-se, z])).reshape(2, -1)
        keys = (1 << self._bits - 1) - 1 - tested - z * (1 - 2 * z_is_negative)
        numbers = tested * (columns + 1)
        rivals = hstack([rows, numbers[:, None], keys[:, None]])
        if self._kept is not None:
            rivals = concatenate([self._kept, rivals])
        self._kept = sorting_order(rivals[:, -1], self._bits).apply(rivals)[: self._count]

    def checkpoint(self, step: int, others: Mapping[str, Tensor]) -> Checkpoint:
        assert self._kept is not None
        return Checkpoint(step, {self._NAME: self._kept, **others})

    def rows(self) -> Tensor:
        assert self._kept is not None
        return self._kept[:, :-1]
