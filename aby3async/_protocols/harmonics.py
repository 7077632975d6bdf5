"""Fourier series of a secret (Boura et al., "High-Precision Privacy-Preserving Real-Valued Function
Evaluation", FC 2018), by `separable`.

The evaluators know m = z + r, and the helper deals the cosine and sine of each multiple of r. Then

    sin kz = sin km·cos kr − cos km·sin kr        cos kz = cos km·cos kr + sin km·sin kr

are linear in what was dealt. The period is a power of two, so neither the size of z nor a wrap of m
matters. The same dealt words serve any number of series.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aby3async._protocols.separable import Separation
from aby3async._ring.words import Floats, Words

_DEALT_BITS, _FACTOR_BITS = 28, 33
SERIES_BITS = _DEALT_BITS + _FACTOR_BITS

_BLOCK = 512  # elements whose harmonics stay in cache
_TAYLOR = np.array([[(-1) ** k / math.factorial(2 * k + odd) for odd in (0, 1)] for k in range(13)])


class Series(NamedTuple):
    """Row i is the sum of `amplitudes[i, k − 1]` times cos kθ if `even[i]`, and else sin kθ.

    The angle θ goes round once as the secret's word grows by 2^period_bits.
    """

    amplitudes: Floats
    even: tuple[bool, ...]
    period_bits: int


def fourier(series: Series) -> Separation:
    """Each series, with `SERIES_BITS` fractional bits."""
    rows, harmonics = series.amplitudes.shape
    return Separation(
        rows,
        2 * harmonics,
        functools.partial(_of_mask, series=series),
        functools.partial(_combine, series=series),
    )


def _of_mask(mask: Words, series: Series) -> Words:
    words = np.empty((series.amplitudes.shape[1], 2, len(mask)), np.int64)
    for block, waves in _waves(mask, series):
        words[..., block] = waves * 2.0**_DEALT_BITS
    return words.view(np.uint64).reshape(2 * len(words), len(mask))


def _combine(masked: Words, of_mask: Words, series: Series) -> Words:
    of_mask = of_mask.reshape(len(of_mask) // 2, 2, len(masked))
    half = np.empty((len(series.even), len(masked)), np.uint64)
    scaled = series.amplitudes[..., None, None] * 2.0**_FACTOR_BITS
    for block, waves in _waves(masked, series):
        for row, amplitudes, even in zip(half, scaled, series.even, strict=True):
            factors = waves * amplitudes if even else waves[:, ::-1] * (amplitudes * [[1], [-1]])
            row[block] = np.einsum(
                "kjn,kjn->n", factors.astype(np.int64).view(np.uint64), of_mask[..., block]
            )
    return half


def _waves(words: Words, series: Series) -> Iterator[tuple[slice, Floats]]:
    """cos kθ and sin kθ for k from 1, a block of elements at a time."""
    harmonics = series.amplitudes.shape[1]
    angles = (words << 64 - series.period_bits).view(np.int64) * (math.pi * 2.0**-63)
    squares, first = angles * angles, np.zeros((2, len(words)))
    for coefficients in _TAYLOR[::-1]:
        first *= squares
        first += coefficients[:, None]
    first[1] *= angles
    for start in range(0, len(words), _BLOCK):
        block = slice(start, start + _BLOCK)
        waves = np.empty((harmonics + 1, *first[:, block].shape))
        waves[0], waves[1] = [[1], [0]], first[:, block]
        known = 1
        while known < harmonics:  # wave(k + j) = 2·cos jθ·wave(k) − wave(k − j)
            more = min(known, harmonics - known)
            new = waves[known + 1 : known + more + 1]
            np.multiply(waves[1 : more + 1, :1], 2 * waves[known], out=new)
            new -= waves[known - more : known][::-1]
            known += more
        yield block, waves[1:]
