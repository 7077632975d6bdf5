"""What the layers above need from the network, whether it is TLS or memory."""

from collections.abc import Sequence
from typing import Any, Protocol

from aby3async._errors import PartyError

PARTY_IDS = (0, 1, 2)

Header = list[Any]
"""The msgpack part of a frame."""


class Receiver(Protocol):
    """Called on the event loop, in the order in which each peer sent."""

    def frame_received(self, peer: int, header: Header, body: memoryview) -> None:
        """`body` is 8-byte aligned and the receiver's to keep. An `Aby3Error` drops the link."""

    def link_lost(self, error: PartyError) -> None:
        """Frames in flight to or from `error.party` may be gone."""


class Mesh(Protocol):
    """One party's links to the other two."""

    id: int

    def attach(self, receiver: Receiver) -> None:
        """Names who gets the frames. Called once, before any link is up."""

    async def ready(self, timeout: float) -> None:
        """Returns once both links are up, or raises `PartyError` with the cause."""

    def send(self, peer: int, header: Header, body: Sequence[memoryview] = ()) -> int:
        """Queues one frame and returns its size before encryption. Never blocks.

        The contiguous buffers of `body` arrive joined, and must not change afterwards.
        Raises `PartyError` if the link is down.
        """

    def fetch(self, peer: int) -> None:
        """Delivers what has come from `peer`, ahead of the loop."""

    def all_sent(self) -> bool:
        """False while a frame needs turns of the loop to go out."""
