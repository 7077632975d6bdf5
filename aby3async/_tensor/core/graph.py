"""Registers tensor operations with their session. Nothing here waits."""

import functools
import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np

from aby3async._errors import InputError, SessionError, UnsupportedError
from aby3async._protocols.shares import Cost as Cost
from aby3async._protocols.shares import Shares, each, of_public
from aby3async._ring.words import Array, Shape
from aby3async._runtime.engine import Engine
from aby3async._runtime.rounds import Context, Steps
from aby3async._runtime.scheduler import Node
from aby3async._tensor.core.encoding import Encoding, encoding_of, numbers, refuse_awaitable
from aby3async._tensor.core.value import InSession, Tensor

P = ParamSpec("P")
T = TypeVar("T")

_LOCAL_EFFORT = 4  # for each element
_EFFORT_PER_BYTE = 2
_ROUND_BYTES = 250_000  # what a link carries during one delay, at about 100 Mbit/s and 20 ms


def operation(function: Callable[P, T]) -> Callable[P, T]:
    """Books all that a function registers under its own name, and shows the call to the checking mode."""
    name, signature = function.__name__.rstrip("_"), inspect.signature(function)

    @functools.wraps(function)
    def named(*arguments: P.args, **keywords: P.kwargs) -> T:
        program = engine_of(*arguments, *keywords.values()).program
        try:
            with program.operation(name) as outermost:
                result = function(*arguments, **keywords)
        except TypeError:
            check_arguments(name, signature, arguments, keywords)
            raise
        if outermost and program.observer:
            program.observer(name, signature.bind(*arguments, **keywords), result)
        return result

    return named


def check_arguments(
    name: str, signature: inspect.Signature, arguments: Sequence[object], keywords: Mapping[str, object]
) -> None:
    """Refuses what only numpy's function of that name takes, such as `out`."""
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        taken = ", ".join(signature.parameters)
        raise UnsupportedError(f"on secrets, {name} takes only ({taken}): {error}") from None


def engine_of(*operands: object) -> Engine:
    """The one engine of the sessions and tensors among the operands, or of tensors in lists among them."""
    engines = {x._engine for x in _among(operands, InSession)}
    if not engines:
        for operand in operands:
            refuse_awaitable(operand)
        raise UnsupportedError("this function needs a secret tensor; use numpy for clear values")
    if len(engines) > 1:
        raise SessionError("these secret values belong to different sessions")
    return engines.pop()


def node_of(x: Tensor) -> Node:
    return x._node


def word_encoding(x: Tensor) -> Encoding:
    return x._encoding


def scale_of(x: Tensor) -> int:
    """The fractional bits of x's words."""
    return x._encoding.fraction_bits


def constant(engine: Engine, value: object, encoding: Encoding | None = None) -> Tensor:
    """A public value in the form of a secret one."""
    values = numbers(value)
    encoding = encoding or encoding_of(values)
    words = encoding.to_words(values)
    node = engine.program.register(
        "constant", lambda: of_public(engine.id, words), (), public=(words, encoding[1:]), interactive=False
    )
    return Tensor(engine, node, values.shape, encoding)


def local(
    name: str,
    function: Callable[..., Array],
    operands: Sequence[Tensor],
    shape: Shape,
    encoding: Encoding,
    *,
    public: object = (),
    effort: int | None = None,
) -> Tensor:
    """Applies to each share a function that distributes over the sharing.

    `public` must hold every public value that the function depends on.
    """
    engine = engine_of(*operands)
    if effort is None:
        effort = _LOCAL_EFFORT * max(math.prod(shape), *(operand.size for operand in operands))
    node = engine.program.register(
        name,
        functools.partial(each, function),
        [operand._node for operand in operands],
        public=(shape, public),
        effort=effort,
        interactive=False,
    )
    return Tensor(engine, node, shape, encoding)


def interactive(
    name: str,
    protocol: Callable[..., Steps[Shares]],
    operands: Sequence[Tensor],
    shape: Shape,
    encoding: Encoding,
    *,
    effort: int,
    public: object = (),
) -> Tensor:
    """Runs `protocol(context, *shares)`, and gives its result this shape."""

    def run(context: Context, *shares: Shares) -> Steps[Shares]:
        steps = protocol(context, *shares)
        del shares  # so that the protocol can free large inputs
        return each(lambda share: share.reshape(shape), (yield from steps))

    engine = engine_of(*operands)
    nodes = [operand._node for operand in operands]
    node = engine.program.register(name, run, nodes, public=(shape, public), effort=effort, interactive=True)
    return Tensor(engine, node, shape, encoding)


def elementwise(
    name: str,
    protocol: Callable[..., Steps[Shares]],
    operands: Sequence[Tensor],
    encoding: Encoding,
    cost: Cost,
    *,
    public: object = (),
    rows: Shape = (),
) -> Tensor:
    """As `interactive`, for a protocol on vectors. It returns one for each index of `rows`."""
    shape = broadcast_shape(*(operand.shape for operand in operands))

    def on_vectors(context: Context, *shares: Shares) -> Steps[Shares]:
        return protocol(context, *(each(lambda share: vector(share, shape), x) for x in shares))

    return interactive(
        name, on_vectors, operands, rows + shape, encoding, public=public, effort=effort_of(cost, shape)
    )


def effort_of(cost: Cost, shape: Shape) -> int:
    return int(_EFFORT_PER_BYTE * cost.bytes * math.prod(shape))


def burden(cost: Cost, count: int = 1) -> float:
    """Rounds and bytes on one scale, for choosing between two ways. The cost is that of each of `count`."""
    return cost.rounds * _ROUND_BYTES + cost.bytes * count


def vector(array: Array, shape: Shape) -> Array:
    """Broadcast and flattened. Protocols avoid 0-d arrays, whose results numpy makes scalars."""
    return (array if array.shape == shape else np.broadcast_to(array, shape)).ravel()


def broadcast_shape(*shapes: Shape) -> Shape:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"the shapes {' and '.join(map(str, shapes))} cannot be broadcast") from None


def tensors_among(operands: Iterable[Any]) -> Iterable[Tensor]:
    return _among(operands, Tensor)


def _among(operands: Iterable[Any], kind: type[T]) -> Iterable[T]:
    for operand in operands:
        if isinstance(operand, kind):
            yield operand
        elif isinstance(operand, list | tuple):
            yield from (item for item in operand if isinstance(item, kind))
