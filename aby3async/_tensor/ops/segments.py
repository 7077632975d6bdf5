"""Sums over runs of neighbouring rows, where no party knows where a run begins or ends.

A running sum is local. A secret permutation brings the last row of each run to the front, where the
differences of neighbours are the runs' totals, and then takes those totals back.
"""

from functools import cached_property

from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.permutation import Permutation
from aby3async._tensor.ops.ranking import sorting_order
from aby3async._tensor.ops.shape import concatenate


class Segments:
    def __init__(self, breaks: Tensor) -> None:
        """`breaks` has a bit for each row but the last: whether the next row starts a new run."""
        self.breaks = breaks
        ends = concatenate([breaks, [True]])
        self._ends_first = sorting_order(~ends)
        self._is_end = self._ends_first.apply(as_words(ends))

    def sums(self, x: Tensor) -> "SegmentSums":
        """Along the first axis. They are exact, in 5 rounds."""
        running = self._ends_first.apply(x.cumsum(0))
        totals = (running - _moved_down(running)) * self._is_end.reshape(-1, *(1,) * (x.ndim - 1))
        return SegmentSums(totals, self._ends_first)


class SegmentSums:
    """For each row, sums of whole runs. Each of `before` and `after` sends 32 bytes a value."""

    def __init__(self, totals: Tensor, ends_first: Permutation) -> None:
        self._totals, self._ends_first = totals, ends_first

    @cached_property
    def before(self) -> Tensor:
        return _moved_down(self._ends_first.undo(self._totals)).cumsum(0)

    @cached_property
    def after(self) -> Tensor:
        following = concatenate([self._totals[1:], 0 * self._totals[:1]])
        return self._ends_first.undo(following)[::-1].cumsum(0)[::-1]

    @property
    def own_and_before(self) -> Tensor:
        return self._totals.sum(0) - self.after

    @property
    def own_and_after(self) -> Tensor:
        return self._totals.sum(0) - self.before

    @property
    def own(self) -> Tensor:
        return self.own_and_before - self.before


def _moved_down(x: Tensor) -> Tensor:
    return concatenate([0 * x[:1], x[:-1]])
