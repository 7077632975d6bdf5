"""Working through a large matrix in pieces that stay in cache, and in turns that bound the memory."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence

from aby3async._cuts import cuts, even_cuts
from aby3async._protocols.shares import Shares, each
from aby3async._runtime.engine import Engine
from aby3async._runtime.scheduler import Node
from aby3async._tensor.core.graph import engine_of, node_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.shape import concatenate

PIECE_VALUES = 1 << 15
TURN_VALUES = 1 << 20
"""The values that share rounds. Each needs some 50 bytes while it is under way."""
COSTLY_VALUES = 1 << 16
"""The same for a function that sends a thousand bytes for each."""

ColumnReader = Callable[[slice], Shares]
"""Gives some of its columns, each as a row. It may wait for a disk."""


def pieces(count: int, width: int) -> list[slice]:
    """Cuts `count` lines of `width` values into pieces of a few lines."""
    return cuts(count, PIECE_VALUES, width)


def strips(count: int, width: int) -> list[slice]:
    """Larger `pieces`, for when each one registers operations, which take a while to set up."""
    return cuts(count, 2 * PIECE_VALUES, width)


def turns(count: int, width: int) -> list[slice]:
    """Cuts `count` lines of `width` values into as many as share rounds."""
    return cuts(count, TURN_VALUES, width)


async def in_turns(engine: Engine, runs: Iterable[slice]) -> AsyncIterator[slice]:
    """Runs what was registered for each but the last, which shares its rounds with what follows."""
    for place, run in enumerate(runs):
        if place:
            await engine.flush()
        yield run


async def run_in_turns(engine: Engine, work: Iterable[int]) -> None:
    """For uneven work, which registers operations as it is read, and yields how many values they are on."""
    pending = 0
    for values in work:
        pending += values
        if pending >= TURN_VALUES:
            await engine.flush()
            pending = 0
    await engine.flush()


async def in_blocks(
    function: Callable[[slice], Awaitable[Sequence[Tensor]]], like: Tensor, axis: int, values: int
) -> list[Tensor]:
    """Joins the results for slices of an axis, each with about so many of the values of `like`."""
    length = like.shape[axis]
    runs = even_cuts(length, values, like.size // length)
    parts = [await function(run) async for run in in_turns(engine_of(like), runs)]
    return [concatenate(part, axis) if len(part) > 1 else part[0] for part in zip(*parts, strict=True)]


async def by_rows(
    function: Callable[..., Sequence[Tensor]], *tensors: Tensor, values: int | None = None
) -> list[Tensor]:
    """Applies a function of rows to `COSTLY_VALUES` of the first tensor at a time, or to so many `values`."""

    async def block(rows: slice) -> Sequence[Tensor]:
        return function(*(tensor[rows] for tensor in tensors))

    return await in_blocks(block, tensors[0], 0, values or COSTLY_VALUES)


def column_reader(x: Tensor) -> Node:
    """Its value is a `ColumnReader` of x."""

    def reader_of(shares: Shares) -> ColumnReader:
        return lambda some: each(lambda share: share.T[some], shares)

    return engine_of(x).program.register("reader", reader_of, [node_of(x)], interactive=False)
