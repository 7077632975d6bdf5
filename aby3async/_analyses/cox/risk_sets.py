"""Who is at risk at each event, with no time, order or tie opened.

The rows are sorted in secret: by stratum, then from the longest time to the shortest, with the censored
before the events of the same time. A risk set is then the run of rows from the start of a stratum to the
end of a group of ties. A row that is not used is sorted like any other, and has no risk and no event.
"""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault
from aby3async._analyses.columns.row_weights import Count, Masks
from aby3async._analyses.frame.frame import Frame
from aby3async._analyses.validation.folds import Folds
from aby3async._tensor.core.graph import constant, engine_of, scale_of
from aby3async._tensor.ops.blocks import by_rows
from aby3async._tensor.ops.bounded import divisor
from aby3async._tensor.ops.compare import between
from aby3async._tensor.ops.exponent import MANTISSA_BITS
from aby3async._tensor.ops.limbs import split
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.permutation import Permutation
from aby3async._tensor.ops.products import multiply_to, product_of_sums
from aby3async._tensor.ops.ranking import sorting_order
from aby3async._tensor.ops.segments import Segments
from aby3async._tensor.ops.shape import broadcast_to
from aby3async._tensor.tensor import Tensor

_TIME_LIMIT = 1 << 61  # of a word: twice it must still be a key for sorting
_KEPT_MEMBERS = 2
_COUNT_BITS = 24
_FRACTION_BITS = 42
_MEAN_BITS = 32  # times a sum of standardised values, these still fit a word


class Members(NamedTuple):
    """The samples that count in some fits. Each tensor is sorted samples × fits."""

    marks: Tensor
    events: Tensor
    fractions: Tensor | None
    """Efron's k/d for the kth of d tied events: how much of them all is at risk. None for Breslow's 1."""
    counts: Count


class RiskSets:
    strata: Segments | None = None

    def __init__(self, frame: Frame, folds: Folds, *, efron: bool) -> None:
        assert frame.times is not None
        times, events, strata = as_words(frame.times), folds.labels, frame.strata
        frame.faults.note(Fault.NEGATIVE_TIME, ~between(times, 0, _TIME_LIMIT - 1))
        keys, self._efron, self.most_strata = events - 2 * folds.arrange(times), efron, 1
        self._weights, self._known = folds.weights, dict[bytes, Members]()
        self.order = sorting_order(keys)
        if strata is not None:
            codes, self.most_strata = as_words(folds.arrange(strata.codes)), strata.most or len(times)
            bits = None
            if strata.most:  # a stray code would otherwise cut a stratum in two, at a time of its choosing
                codes, bits = codes * between(codes, 0, strata.most - 1), strata.most.bit_length() + 1
            by_stratum = sorting_order(self.order.apply(codes), bits)
            self.order = Permutation(by_stratum.apply(self.order.sources), inverted=True)
            self.strata = Segments(_changes(self.order.apply(codes)))
        self.events, breaks = self.order.apply(events), _changes(self.order.apply(keys))
        self.ties = Segments(breaks if self.strata is None else breaks | self.strata.breaks)
        self._in_order = folds.weights.moved(self.order.apply)
        used = self._in_order.used
        self.leaves_out = used is not None
        self.used = constant(engine_of(events), np.ones(len(events), np.int64)) if used is None else used

    def marks(self, masks: Masks) -> Tensor:
        """The masks are samples × fits, in the order from before the sort."""
        if masks.all():
            return broadcast_to(self.used[:, None], masks.shape)
        marks = self._weights.marks(masks, 0)
        return self.order.apply(
            marks if isinstance(marks, Tensor) else constant(engine_of(self.events), marks)
        )

    async def members(self, masks: Masks) -> Members:
        """Solvers ask for the same masks at every step, so the last few are kept."""
        key = np.packbits(masks).tobytes() + str(masks.shape).encode()
        members = self._known.pop(key, None) or await self._members(masks)
        self._known = dict([*self._known.items(), (key, members)][-_KEPT_MEMBERS:])
        return members

    async def _members(self, masks: Masks) -> Members:
        marks, counts = self.marks(masks), self._weights.counts(masks, 0)
        events = marks * self.events[:, None]
        if not self._efron:
            return Members(marks, events, None, counts)
        tied = self.ties.sums(events)
        shares = await _reciprocals(tied.own, _FRACTION_BITS)
        return Members(
            marks, events, multiply_to(events.cumsum(0) - tied.before, shares, MANTISSA_BITS), counts
        )

    def at_risk(self, x: Tensor, fractions: Tensor | None) -> Tensor:
        """At each event, the sum of x over its risk set. 5 rounds, or 9 with fractions."""
        tied = self.ties.sums(x)
        if fractions is None:
            sums = tied.own_and_before
        else:
            sums = tied.before + product_of_sums(split(tied.own), [fractions], scale_of(x))
        return sums if self.strata is None else sums - self.strata.sums(x).before

    def endured(self, x: Tensor, fractional: Tensor | None) -> Tensor:
        """The transpose of `at_risk`: for each sample, the sum of x over the events that it was at risk for.

        `fractional` is x times the fractions, if there are any.
        """
        tied = self.ties.sums(x)
        sums = tied.own_and_after if fractional is None else tied.after + self.ties.sums(fractional).own
        return sums if self.strata is None else sums - self.strata.sums(x).after

    async def centred(self, x: Tensor) -> Tensor:
        """Sorted standardised columns, less their means in each stratum, which the model cannot see."""
        if self.strata is None:
            return x
        shares = await _reciprocals(self.strata.sums(self.used[:, None]).own, _MEAN_BITS)
        return self._in_order.only(x - multiply_to(self.strata.sums(x).own, shares, scale_of(x)))


def _changes(x: Tensor) -> Tensor:
    """Of ascending words. True bits for any words, which `!=` does not promise: permutations come of them."""
    return x[1:] > x[:-1]


async def _reciprocals(counts: Tensor, fraction_bits: int) -> Tensor:
    """0 for a count of 0."""

    def invert(x: Tensor) -> list[Tensor]:
        parts = divisor(x, 0, _COUNT_BITS, fraction_bits)
        return [parts.reciprocal(parts.inverse(parts.found))]

    return (await by_rows(invert, counts))[0]
