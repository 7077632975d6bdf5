"""Moving rows to secret places, by a shuffle and then in public. `_protocols.places` explains it."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from aby3async._errors import InputError
from aby3async._protocols import sharing, shuffle
from aby3async._protocols.places import OPEN_PLACES_COST, open_places
from aby3async._protocols.shares import Cost, Shares, each
from aby3async._ring.words import Array
from aby3async._runtime.rounds import Context, Steps
from aby3async._runtime.scheduler import Node
from aby3async._tensor.core.graph import constant, effort_of, engine_of, node_of, word_encoding
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.shape import broadcast_to

MOVE_COST = Cost(
    OPEN_PLACES_COST.rounds + shuffle.SHUFFLE_COST.rounds, OPEN_PLACES_COST.bytes + shuffle.SHUFFLE_COST.bytes
)
"""Of opening a permutation, and then applying it once."""

_DRAW_EFFORT = 100  # for each place


class Permutation:
    """A secret order of rows, or one for each column. No party learns anything about it.

    `apply` and `undo` take any tensor whose shape starts with `shape`, in 2 rounds and 32 bytes a
    value. Their first use waits 3 rounds for the opening, which `apply` may overlap.

    The indices are integers in either kind of shares. Along their first axis they must hold each number
    from 0 once, *whatever the data*. Otherwise the opening would show which numbers they hold. Row i goes
    to place `indices[i]` or, if `inverted`, place i takes row `indices[i]`.
    """

    def __init__(self, indices: Tensor, *, inverted: bool = False) -> None:
        self.shape = indices.shape
        self.indices = indices
        self._inverted = inverted

    def apply(self, x: Tensor) -> Tensor:
        """The rows of x in their new places."""
        return self._gather(x) if self._inverted else self._scatter(x)

    def undo(self, x: Tensor) -> Tensor:
        """The rows of x back where `apply` took them from."""
        return self._scatter(x) if self._inverted else self._gather(x)

    @functools.cached_property
    def ranks(self) -> Tensor:
        """The new place of each row, from 0."""
        return self.undo(row_numbers(self.indices)) if self._inverted else self.indices

    @functools.cached_property
    def sources(self) -> Tensor:
        """The row that each place takes, as `numpy.argsort` gives it."""
        return self.indices if self._inverted else self.apply(row_numbers(self.indices))

    def _scatter(self, x: Tensor) -> Tensor:
        def place(shares: Shares, opened: Array) -> Shares:
            return _take(shares, shuffle.inverse(opened))

        return self._move("scatter", place, self._reorder(self._cells(x), back=False)).reshape(x.shape)

    def _gather(self, x: Tensor) -> Tensor:
        return self._reorder(self._move("gather", _take, self._cells(x)), back=True).reshape(x.shape)

    @functools.cached_property
    def _hidden_order(self) -> Node:
        rows, columns = self.shape[0], math.prod(self.shape[1:])

        def draw(context: Context, _: Shares) -> Steps[shuffle.HiddenOrder]:
            yield from ()
            return shuffle.draw_order(context, rows, columns)

        # It waits for the indices, so that it holds no memory while they are found.
        return self._register("hidden_order", draw, [node_of(self.indices)], _DRAW_EFFORT * rows * columns)

    @functools.cached_property
    def _opened(self) -> Node:
        """Where each shuffled cell goes, counted row by row."""
        boolean = word_encoding(self.indices).boolean
        run = functools.partial(open_places, columns=math.prod(self.shape[1:]), boolean=boolean)
        inputs = [node_of(self._cells(self.indices)), self._hidden_order]
        effort = effort_of(OPEN_PLACES_COST, self.shape)
        return self._register("open_places", run, inputs, effort, public=boolean)

    def _reorder(self, cells: Tensor, *, back: bool) -> Tensor:
        encoding = word_encoding(cells)
        node = self._register(
            "reorder",
            functools.partial(shuffle.reorder, back=back, boolean=encoding.boolean),
            [node_of(cells), self._hidden_order],
            effort_of(shuffle.SHUFFLE_COST, cells.shape),
            public=(back, encoding.boolean),
        )
        return Tensor(engine_of(cells), node, cells.shape, encoding)

    def _move(self, name: str, move: Callable[[Shares, Array], Shares], cells: Tensor) -> Tensor:
        effort = effort_of(sharing.REVEAL_COST, cells.shape)
        node = self._register(name, move, [node_of(cells), self._opened], effort, interactive=False)
        return Tensor(engine_of(cells), node, cells.shape, word_encoding(cells))

    def _cells(self, x: Tensor) -> Tensor:
        """x with a row for each index."""
        engine_of(x, self.indices)
        if x.shape[: len(self.shape)] != self.shape:
            raise InputError(f"an order of shape {self.shape} cannot move a tensor of shape {x.shape}")
        return x.reshape(math.prod(self.shape), math.prod(x.shape[len(self.shape) :]))

    def _register(
        self,
        name: str,
        run: Callable[..., Any],
        inputs: Sequence[Node],
        effort: int,
        *,
        public: object = (),
        interactive: bool = True,
    ) -> Node:
        return engine_of(self.indices).program.register(
            name, run, inputs, public=(self.shape, public), effort=effort, interactive=interactive
        )


def row_numbers(like: Tensor) -> Tensor:
    """0, 1, 2, … down each column of a tensor of that shape."""
    numbers = np.arange(len(like)).reshape(len(like), *(1,) * (like.ndim - 1))
    return broadcast_to(constant(engine_of(like), numbers), like.shape)


def _take(shares: Shares, rows: Array) -> Shares:
    return each(lambda share: share.take(rows, axis=0), shares)
