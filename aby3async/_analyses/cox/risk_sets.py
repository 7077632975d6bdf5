"""Who is at risk at each event, with no time, order or tie opened.

The rows are sorted in secret: by stratum, then from the longest time to the shortest, with the censored
before the events of the same time. A risk set is then the run of rows from the start of a stratum to the
end of a group of ties.
"""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.validation.folds import Masks
from aby3async._tensor.core.graph import constant, engine_of, scale_of
from aby3async._tensor.ops.blocks import by_rows
from aby3async._tensor.ops.bounded import reciprocal_between
from aby3async._tensor.ops.exponent import MANTISSA_BITS
from aby3async._tensor.ops.limbs import split
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.permutation import Permutation
from aby3async._tensor.ops.products import multiply_to, product_of_sums
from aby3async._tensor.ops.ranking import sorting_order
from aby3async._tensor.ops.segments import Segments
from aby3async._tensor.tensor import Tensor

_COUNT_BITS = 24
_FRACTION_BITS = 42
_MEAN_BITS = 32  # times a sum of standardised values, these still fit a word


class Strata(NamedTuple):
    codes: Tensor
    """Equal for the samples of one stratum."""
    most: int | None = None
    """The codes are integers from 0 and below this, which makes sorting cheaper. Others count as 0."""


class Members(NamedTuple):
    """The samples that count in some fits. Each tensor is sorted samples × fits."""

    marks: Tensor
    events: Tensor
    fractions: Tensor | None
    """Efron's k/d for the kth of d tied events: how much of them all is at risk. None for Breslow's 1."""


class RiskSets:
    strata: Segments | None = None

    def __init__(self, times: Tensor, events: Tensor, strata: Strata | None, *, efron: bool) -> None:
        """The events are the integers 0 and 1."""
        keys, self._efron, self.most_strata = events - 2 * as_words(times), efron, 1
        self.order = sorting_order(keys)
        if strata is not None:
            codes, self.most_strata = as_words(strata.codes), strata.most or len(times)
            bits = None
            if strata.most:  # a stray code would otherwise cut a stratum in two, at a time of its choosing
                codes, bits = codes * ((codes >= 0) & (codes < strata.most)), strata.most.bit_length() + 1
            by_stratum = sorting_order(self.order.apply(codes), bits)
            self.order = Permutation(by_stratum.apply(self.order.sources), inverted=True)
            self.strata = Segments(_changes(self.order.apply(codes)))
        self.events, breaks = self.order.apply(events), _changes(self.order.apply(keys))
        self.ties = Segments(breaks if self.strata is None else breaks | self.strata.breaks)

    async def members(self, masks: Masks) -> Members:
        """The masks are samples × fits, in the order from before the sort."""
        marks = constant(engine_of(self.events), masks.astype(np.int64))
        marks = marks if masks.all() else self.order.apply(marks)
        events = marks * self.events[:, None]
        if not self._efron:
            return Members(marks, events, None)
        tied = self.ties.sums(events)
        shares = await _reciprocals(tied.own, _FRACTION_BITS)
        return Members(marks, events, multiply_to(events.cumsum(0) - tied.before, shares, MANTISSA_BITS))

    def at_risk(self, x: Tensor, fractions: Tensor | None) -> Tensor:
        """At each event, the sum of x over its risk set. 7 rounds, or 11 with fractions."""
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
        ones = constant(engine_of(x), np.ones((len(x), 1), np.int64))
        shares = await _reciprocals(self.strata.sums(ones).own, _MEAN_BITS)
        return x - multiply_to(self.strata.sums(x).own, shares, scale_of(x))


def _changes(x: Tensor) -> Tensor:
    """True bits for any words, which `!=` does not promise. Permutations are made from them."""
    return (x[1:] > x[:-1]) | (x[1:] < x[:-1])


async def _reciprocals(counts: Tensor, fraction_bits: int) -> Tensor:
    """0 for a count of 0."""
    return (await by_rows(lambda x: [reciprocal_between(x, 0, _COUNT_BITS).scaled(fraction_bits)], counts))[0]
