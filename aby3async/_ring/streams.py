"""Pseudorandom streams: AES-128 in counter mode."""

import functools
import math
import os
from typing import Any

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes

from aby3async._ring.compiled.loading import twin_of
from aby3async._ring.loops import sampling
from aby3async._ring.words import BYTE, WORD, Array, Bytes, Shape, Words

KEY_BYTES = 16

_AES_BLOCK = 16
_FIRST_REFILL = 1 << 10
_ZEROS = memoryview(bytes(1 << 16))  # the most that is encrypted at once: it stays in cache
_EMPTY: Bytes = np.empty(0, BYTE)
_ONE = np.ones((), BYTE)


def fresh_key() -> bytes:
    return os.urandom(KEY_BYTES)


class Stream:
    """Two holders of a key who ask for the same things in the same order get the same values.

    No position is handed out twice. A key must make one stream only.
    """

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._cipher: CipherContext | None = None
        self._buffer = _EMPTY.data
        self._used = 0
        self._refill = _FIRST_REFILL
        self._residue_pools: dict[int, tuple[Bytes, int]] = {}

    def words(self, shape: Shape, dtype: np.dtype[Any] = WORD) -> Words:
        return self._take(shape, dtype)

    def like(self, array: Array) -> Array:
        return self._take(array.shape, array.dtype)

    def bits(self, shape: Shape) -> Bytes:
        return self._take(shape, BYTE) & _ONE

    def residues(self, shape: Shape, modulus: int) -> Bytes:
        """Uniform below a `modulus` of at most 256. Rejection sampling leaves no bias."""
        count = math.prod(shape)
        pool, used = self._residue_pools.get(modulus, (_EMPTY, 0))
        if used + count > len(pool):
            parts, have = [pool[used:]], len(pool) - used
            while have < count:
                values, kept = self._generate(len(_ZEROS)), np.empty(1, WORD)
                _keep_residues(*_reduction(modulus), values, kept)
                parts.append(values[: kept[0]])
                have += len(parts[-1])
            pool, used = np.concatenate(parts), 0
        self._residue_pools[modulus] = pool, used + count
        return np.ndarray(shape, BYTE, pool, used)

    def fork(self) -> "Stream":
        """An independent stream, for when the holders cannot draw at the same moment."""
        return Stream(self._take((KEY_BYTES,), BYTE).tobytes())

    def _take(self, shape: Shape, dtype: np.dtype[Any]) -> Array:
        """Small draws come from a buffer, which is filled for many of them at once."""
        start, count = self._used, math.prod(shape) * dtype.itemsize
        if start + count > len(self._buffer):
            if count >= len(_ZEROS) // 2:
                return np.ndarray(shape, dtype, self._generate(count))
            self._refill = min(4 * self._refill, len(_ZEROS))
            self._buffer = self._generate(max(count, self._refill)).data
            start = 0
        self._used = start + (count + 7 & -8)  # keeps words aligned
        return np.ndarray(shape, dtype, self._buffer, start)

    def _generate(self, count: int) -> Bytes:
        if self._cipher is None:
            self._cipher = counter_mode(self._key)
        return keystream(self._cipher, count)


def counter_mode(key: bytes, counter: int = 0) -> CipherContext:
    return Cipher(algorithms.AES(key), modes.CTR(counter.to_bytes(_AES_BLOCK, "big"))).encryptor()


def keystream(cipher: CipherContext, count: int) -> Bytes:
    output = np.empty(count + _AES_BLOCK, BYTE)  # update_into wants a block to spare
    for start in range(0, count, len(_ZEROS)):
        cipher.update_into(_ZEROS[: count - start], output.data[start:])
    return output[:count]


@functools.cache
def _reduction(modulus: int) -> tuple[Bytes, int]:
    """Each byte's residue, and the last whole multiple of the modulus."""
    return (np.arange(256) % modulus).astype(BYTE), 256 - 256 % modulus


@twin_of(sampling.keep_residues)
def _keep_residues(residue_of: Bytes, limit: int, values: Bytes, count: Words) -> None:
    """Moves the residues of the values below `limit` to the front, counts them, and clears the rest."""
    kept = values.tobytes().translate(residue_of.tobytes(), bytes(range(limit, 256)))
    values[: len(kept)] = np.frombuffer(kept, BYTE)
    values[len(kept) :] = 0
    count[0] = len(kept)
