"""Links between three parties in one event loop. Frames are copied, as a socket would."""

import asyncio
from collections.abc import Sequence

import msgpack

from aby3async._net.frames import frame_head
from aby3async._net.link import PARTY_IDS, Header, Receiver


class MemoryMesh:
    def __init__(self, id: int, receivers: dict[int, Receiver]) -> None:
        self.id = id
        self._receivers = receivers

    def attach(self, receiver: Receiver) -> None:
        self._receivers[self.id] = receiver

    async def ready(self, timeout: float) -> None:
        """Memory links are always up."""

    def send(self, peer: int, header: Header, body: Sequence[memoryview] = ()) -> int:
        packed = msgpack.packb(header)
        joined = memoryview(b"".join(body))
        deliver = self._receivers[peer].frame_received
        asyncio.get_running_loop().call_soon(deliver, self.id, msgpack.unpackb(packed), joined)
        return len(frame_head(packed, len(joined))) + len(joined)

    def fetch(self, peer: int) -> None:
        """The loop delivers every frame."""

    def all_sent(self) -> bool:
        return False


def memory_meshes() -> list[MemoryMesh]:
    receivers: dict[int, Receiver] = {}
    return [MemoryMesh(party, receivers) for party in PARTY_IDS]
