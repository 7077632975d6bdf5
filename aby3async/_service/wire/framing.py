"""Messages and runs of bytes as frames on a channel.

[class name, request id]    a request, with JSON as its body
[class name]                any other message, likewise
["More"]                    the next piece of a party's long message, whose own frame brings the last
["Bytes"]                   a piece of shares or of output
"""

import typing
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import TypeVar

from aby3async._data.names import quoted
from aby3async._errors import InputError
from aby3async._net.channel import Channel
from aby3async._net.link import Header
from aby3async._service.wire.codec import MalformedError, UnknownError, from_json, to_json
from aby3async._service.wire.messages import Request
from aby3async._version import package_version

T = TypeVar("T")

Frame = tuple[Header, memoryview]
NextFrame = Callable[[], Awaitable[Frame]]

PIECE_BYTES = 1 << 20
_BYTES, _MORE = ["Bytes"], ["More"]
_REQUESTS = {kind.__name__: kind for kind in typing.get_args(Request)}


def send(channel: Channel, message: object, *request_id: bytes) -> None:
    """A request must fit one frame. An answer need not, since other clients decide how much it lists.

    An answer is cut down to what the client can read. A request never is, so no option is ever ignored.
    """
    content = memoryview(to_json(message) if request_id else to_json(message, revision=channel.revision))
    if request_id and len(content) > channel.max_body:
        raise InputError(
            f"a message of {len(content):,} bytes is over the limit of {channel.max_body:,}; if it names "
            "many features, split them over several datasets or runs, such as one for each chromosome"
        )
    while len(content) > channel.max_body:
        channel.send(_MORE, [content[: channel.max_body]])
        content = content[channel.max_body :]
    channel.send([type(message).__name__, *request_id], [content])


async def receive_answer(channel: Channel) -> Frame:
    """A party's next frame, or all those of a long message as one."""
    earlier = []
    while (frame := await channel.receive())[0] == _MORE:
        earlier.append(frame[1])
    return (frame[0], memoryview(b"".join([*earlier, frame[1]]))) if earlier else frame


def send_bytes(channel: Channel, content: memoryview) -> None:
    content = content.cast("B")
    for start in range(0, len(content), PIECE_BYTES):
        channel.send(_BYTES, [content[start : start + PIECE_BYTES]])


def holds(frame: Frame, kind: type) -> bool:
    return frame[0] == [kind.__name__]


def parse(frame: Frame, kind: type[T]) -> T:
    if not holds(frame, kind):
        raise MalformedError(f"another message came where {kind.__name__} was due")
    return from_json(kind, frame[1])


def parse_request(frame: Frame) -> tuple[str, Request]:
    """The id under which the three parties find each other's copy, and the request."""
    try:
        match frame[0]:
            case [str(name), bytes(request_id)] if len(request_id) == 16:
                if name not in _REQUESTS:
                    raise UnknownError(f"the request {quoted(name)}")
                return request_id.hex(), from_json(_REQUESTS[name], frame[1])
    except UnknownError as error:
        raise MalformedError(
            f"the party runs aby3async {package_version()}, which lacks {error.what}; "
            "do without that, or ask its operator to upgrade"
        ) from None
    raise MalformedError("the request has no kind or no id")


async def pieces(next_frame: NextFrame, size: int) -> AsyncIterator[memoryview]:
    """Exactly `size` bytes, as they arrive."""
    while size:
        header, body = await next_frame()
        if header != _BYTES or not 0 < len(body) <= size:
            raise MalformedError("the shares are not of the size that was announced")
        size -= len(body)
        yield body


async def receive_bytes(next_frame: NextFrame, size: int) -> memoryview:
    content = bytearray()
    async for piece in pieces(next_frame, size):
        content += piece
    return memoryview(content)
