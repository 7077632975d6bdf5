"""An owner's values as three shares, two of which are seeds.

x0 and x1 are the AES-128-CTR keystreams of two fresh seeds, from counter 0, and x2 = x − x0 − x1.

    party 0 gets  seed 0, seed 1
    party 1 gets  seed 1, x2
    party 2 gets  seed 0, x2

Party 0 gets nothing that depends on x, and each of the others lacks one stream that hides it.
Stores hold these very bytes, so the layout never changes.
"""

import math
from typing import Protocol

import numpy as np

from aby3async._protocols.shares import Shares
from aby3async._ring.streams import counter_mode, fresh_key, keystream
from aby3async._ring.words import WORD, Shape, Words

_SEED_BYTES = 16
_WORDS_PER_COUNTER = 2

UPLOAD_WORDS = 1 << 17
"""Split or read at once: so few that temporary arrays stay small."""


def upload_bytes(party: int, words: int) -> int:
    return 2 * _SEED_BYTES if party == 0 else _SEED_BYTES + WORD.itemsize * words


class Splitter:
    """The owner's side, for one upload."""

    def __init__(self) -> None:
        seeds = fresh_key(), fresh_key()
        self.seeds_by_party = (seeds[0] + seeds[1], seeds[1], seeds[0])
        self._seeds, self._position = seeds, 0

    def last_share(self, words: Words) -> Words:
        """x2 of the next words."""
        x0, x1 = (_keystream(seed, self._position, words.size).reshape(words.shape) for seed in self._seeds)
        self._position += words.size
        last = np.subtract(words, x0, order="C")
        last -= x1
        return last.ravel()


class Content(Protocol):
    def __getitem__(self, span: slice, /) -> bytes | memoryview: ...


class Upload:
    """A party's side: reads any run of its two shares from what it was sent."""

    def __init__(self, party: int, content: Content) -> None:
        self._party, self._content = party, content
        self._seeds = bytes(content[: upload_bytes(party, 0)])

    def read(self, start: int, shape: Shape) -> Shares:
        """From word `start` on."""
        count = math.prod(shape)
        seeded = _keystream(self._seeds[:_SEED_BYTES], start, count).reshape(shape)
        if self._party == 0:
            return Shares(seeded, _keystream(self._seeds[_SEED_BYTES:], start, count).reshape(shape))
        span = slice(upload_bytes(self._party, start), upload_bytes(self._party, start + count))
        given = np.frombuffer(self._content[span], WORD).reshape(shape)
        return Shares(seeded, given) if self._party == 1 else Shares(given, seeded)


def _keystream(seed: bytes, start: int, count: int) -> Words:
    """Unlike a `Stream`, it gives the same words however they are asked for."""
    counter, skipped = divmod(start, _WORDS_PER_COUNTER)
    return keystream(counter_mode(seed, counter), WORD.itemsize * (skipped + count)).view(WORD)[skipped:]
