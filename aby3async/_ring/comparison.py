"""The arithmetic of PrivateCompare, on residues mod `PRIME`. `_protocols.private_compare` explains it.

Each kernel writes its result into its last argument.
"""

import numpy as np

from aby3async._ring.compiled.loading import twin_of
from aby3async._ring.loops import comparison as loops
from aby3async._ring.words import BYTE, Array, Bytes, Words

PRIME = loops.PRIME

_LEVELS = np.array([[1], [2], [3]], BYTE)
_LOW_BYTE = np.uint32(255)
_DIGITS_OF_BYTE = (np.arange(256)[:, None] >> [6, 4, 2, 0] & 3).astype(BYTE).view(np.uint32).ravel()


@twin_of(loops.subtract_digits)
def subtract_digits(words: Words, residues: Bytes, out: Bytes) -> None:
    """The residues less the bits [digit >= 1], [digit >= 2] and [digit >= 3] of each of a word's digits."""
    reached = _digits(words, out.shape[-1], last_bit=0)[:, None] >= _LEVELS
    np.minimum(residues - reached, PRIME - 1, out=out)  # 0 − 1 wrapped to 255


@twin_of(loops.question)
def question(
    masked: Words,
    levels: Bytes,
    coins: Bytes,
    factors: Bytes,
    pads: Bytes,
    rotations: Bytes,
    party: int,
    out: Bytes,
) -> None:
    """Each position times `factors + 1` and plus its pad, with each comparison's positions rotated."""
    values = _positions(masked, levels, coins, party) * (factors + 1)
    values += pads
    values -= values // PRIME * PRIME  # much faster than %
    out[...] = _rotate(values, rotations)


@twin_of(loops.any_equal)
def any_equal(left: Bytes, right: Bytes, out: Bytes) -> None:
    """Whether the two agree anywhere along their last axis."""
    out[...] = (left == right).any(axis=-1)


def _digits(words: Words, count: int, last_bit: int) -> Bytes:
    """The leading base-4 digits below the top bit, along a new axis. Their very last bit is replaced."""
    last = np.uint64(1 << 64 - 2 * count)
    replaced = words + words | last if last_bit else words + words & ~last
    big_endian = replaced.astype(">u8", order="C").view(BYTE).reshape(*words.shape, 8)
    digits: Bytes = _DIGITS_OF_BYTE.take(big_endian).view(BYTE)[..., :count]
    return digits


def _positions(masked: Words, levels: Bytes, coins: Bytes, party: int) -> Array:
    """Our halves. Party 1's minus party 2's is the number that `private_compare` gives for each position."""
    count, _, digits = levels.shape
    one = np.uint32(party == 1)
    # Byte i of a table holds our half of [r's digit >= i], so m's digit picks two neighbouring bytes.
    tables = np.empty((count, digits, 4), BYTE)
    tables[..., 0], tables[..., 1], tables[..., 2], tables[..., 3] = one, *levels.swapaxes(0, 1)
    picked = tables.view("<u4")[..., 0] >> _digits(masked, digits, last_bit=1) * np.uint8(8)
    not_below, not_above = picked & _LOW_BYTE, one - (picked >> np.uint32(8) & _LOW_BYTE)
    differs = one + one - not_below - not_above
    positions: Array = np.add.accumulate(differs, axis=-1, dtype=np.uint32)
    positions -= differs
    positions += np.where(coins[..., None], not_below, not_above)
    return positions.view(np.int32)


def _rotate(values: Array, offsets: Bytes) -> Bytes:
    """Rotates each row by copying one window out of the row written twice."""
    width = values.shape[-1]
    twice = np.concatenate([values.astype(BYTE)] * 2, axis=-1)
    windows: Array = np.ndarray((max(twice.size - width + 1, 0),), f"V{width}", twice, strides=(1,))
    starts = np.arange(0, twice.size, 2 * width) + offsets.ravel()
    rotated: Bytes = windows[starts].view(BYTE)
    return rotated.reshape(values.shape)
