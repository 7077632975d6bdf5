"""Which rows a study uses, and how many. Both are secret, unless it is known that all are used.

A row that is left out is zero in every tensor. The public number of rows stays the bound for all scales:
columns are standardised to a mean square of 1 over all rows, and the solvers see no difference.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from aby3async._analyses.columns.matrix import Rows
from aby3async._ring.words import Array, encode, from_integers
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import scale_of
from aby3async._tensor.ops.compare import at_least
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.exponent import Exponent
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.tensor import Tensor

Masks = NDArray[np.bool_]

_MOST_FACTOR_BITS = 44
_DIGIT_BITS = 20  # of the long division that finds a mean


class Count:
    """A number of rows from 0 to `most`, or an array of them. It may be secret."""

    def __init__(self, value: Tensor | Array | int, most: int) -> None:
        self.value = value if isinstance(value, Tensor) else np.asarray(value)
        self._most = most

    def look_up(self, function: Callable[[Array], Array], fraction_bits: int | None = None) -> Tensor | Array:
        """Any function of the count, in which 0 is taken for 1. Its own axes come first. No round.

        Without `fraction_bits` it gives integers. Every platform must round its operations alike.
        """
        if not isinstance(self.value, Tensor):
            return function(np.maximum(self.value, 1))
        table = function(self._one_hot.values)
        if fraction_bits is None:
            return self._one_hot.look_up(table)
        words = encode(table, fraction_bits).view(np.int64)
        return reinterpret(self._one_hot.look_up(words), fixed(fraction_bits))

    def mean(self, total: Tensor, fraction_bits: int, below: float, times: float = 1) -> Tensor:
        """`times` · total / count, which must be `below` this. 2 rounds."""
        room = 62 - scale_of(total) - math.ceil(math.log2(below))
        factor = self.look_up(lambda count: times / count, min(room, _MOST_FACTOR_BITS))
        return multiply_to(total, factor, fraction_bits)

    def reached(self) -> Tensor:
        """For each number from 1 to `most`, along a new first axis, whether a secret count reaches it."""
        assert isinstance(self.value, Tensor)
        width = (self._most.bit_length() + 3) // 2 * 2
        thresholds = from_integers(np.arange(1, self._most + 1) << 64 - width)
        return as_words(at_least(self.value << 64 - width, thresholds, width))

    @cached_property
    def _one_hot(self) -> Exponent:
        reached = self.reached()
        steps = concatenate([0 * reached[:1] + 1, reached[1:], 0 * reached[:1]])
        return Exponent(steps[:-1] - steps[1:], np.arange(1, self._most + 1))


class RowWeights:
    """`used` has the integer 1 or 0 for each row. None means that all are used, which costs nothing."""

    def __init__(self, samples: int, used: Tensor | None = None, count: Count | None = None) -> None:
        self.samples, self.used = samples, used
        self.count = count or Count(samples if used is None else used.sum(), samples)

    def only(self, x: Tensor, rows: slice = slice(None)) -> Tensor:
        """x, which holds these rows, with zeros in those that are not used. 1 round."""
        return x if self.used is None else x * self._along(self.used[rows], 0, x.ndim)

    def marks(self, masks: Masks, axis: int) -> Tensor | Array:
        """As integers, the rows that are used among those of public masks. No round."""
        marks = masks.astype(np.int64)
        return marks if self.used is None else self._along(self.used, axis, masks.ndim) * marks

    def counts(self, masks: Masks, axis: int, *, keepdims: bool = False) -> Count:
        return Count(self.marks(masks, axis).sum(axis, keepdims=keepdims), self.samples)

    def of_rows(self, rows: Rows) -> "RowWeights":
        return RowWeights(len(rows), None if self.used is None else self.used[rows])

    def moved(self, move: Callable[[Tensor], Tensor]) -> "RowWeights":
        """For the same rows in another order."""
        return self if self.used is None else RowWeights(self.samples, move(self.used), self.count)

    def centred(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Each column's mean over the rows that are used, within two units, and `only` x less it. 13 rounds.

        The sum of x may wrap, so the mean is found by long division, from its leading digit down.
        """
        assert self.used is not None
        bits, count = scale_of(x), self.count
        coarse = self.used @ rescale(x, bits - _DIGIT_BITS)
        centre = None
        for total in (rescale(coarse, bits - 2 * _DIGIT_BITS), coarse, self.used @ x):
            rest = total if centre is None else total - centre * count.value
            digit = count.mean(rest, scale_of(total), below=2.0 ** (_DIGIT_BITS + 2 - scale_of(total)))
            centre = digit if centre is None else centre + digit
        assert centre is not None
        return centre, self.only(x - centre)

    @staticmethod
    def _along(used: Tensor, axis: int, ndim: int) -> Tensor:
        return used.reshape(-1, *(1,) * (ndim - 1 - axis % ndim))
