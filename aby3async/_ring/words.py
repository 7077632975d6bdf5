"""Elements of the ring of integers mod 2^64, and fixed-point numbers stored in them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aby3async._errors import RangeError

# numpy's stubs take uint64 with a Python int for signed, so these two name their dtype in words.
Array = NDArray[Any]
Words = Array
"""uint64"""
Bytes = Array
"""uint8"""
Floats = NDArray[np.float64]
Shape = tuple[int, ...]

WORD = np.dtype("<u8")
BYTE = np.dtype("u1")
_TOP = np.array(63, WORD)  # numpy takes longer over a Python integer than over a short vector

FRACTION_BITS = 20
"""The scale of a float tensor. A product has 40 such bits, which leaves it 22 integer bits."""

VALUE_BITS = 60
"""An encoded value is below 2^60, so that sums and differences still truncate and compare."""


def encode(values: Array, fraction_bits: int) -> Words:
    """Rounds reals to the nearest multiple of 2^-fraction_bits."""
    limit = 2.0 ** (VALUE_BITS - fraction_bits)
    reals = np.asarray(values, np.float64)
    if reals.size and not (-limit < reals.min() and reals.max() < limit):
        raise RangeError(f"a value is not finite, or is outside the fixed-point range of ±{limit:.3g}")
    scaled = np.multiply(reals, 2.0**fraction_bits, out=np.empty(reals.shape))
    return np.rint(scaled, out=scaled).astype(np.int64).view(np.uint64)


def decode(words: Words, fraction_bits: int) -> Floats:
    return np.asarray(words.view(np.int64) * 2.0**-fraction_bits)


def from_integers(values: Any) -> Words:
    """Two's complement."""
    return np.asarray(values, np.int64).view(np.uint64)


def top_bits(words: Words) -> Words:
    return words >> _TOP
