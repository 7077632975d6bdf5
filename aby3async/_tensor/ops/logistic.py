"""The true logistic function σ, its slope and its integral.

Steps of σ placed 32 apart make a staircase, which is a line plus a periodic function. Between −16
and 16 it is σ to within e^−16, and its Fourier series falls by 0.54 with each term. Two comparisons
find the values outside, where σ is flat.
"""

import decimal
import functools
import math

import numpy as np

from aby3async._protocols.harmonics import SERIES_BITS, Series, fourier
from aby3async._ring.words import FRACTION_BITS, Floats
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import operation, scale_of
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.compare import roughly_at_least
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.operands import as_float
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.ops.separable import separated
from aby3async._tensor.ops.shortening import short_product

HARMONICS = 32

_PERIOD_BITS = 5
_PERIOD = 1 << _PERIOD_BITS
_EDGE_BITS = 2  # the fractional bits to which a cheap curve holds a score against the edges
_LOSS_ROOM = 3  # integer bits that the loss needs beyond a probability's
_LN2 = 0.6931471805599453


@operation
def expit(x: Tensor) -> Tensor:
    """The logistic function, 1 / (1 + e^−x).

    Parameters
    ----------
    x : Tensor
        Any values in range.

    Returns
    -------
    Tensor
        Floats from 0 to 1, within 2^-19. It takes 5 rounds.

    Examples
    --------
    >>> x = await session.input([-30.0, 0.0, 2.0], owner=0)
    >>> (await aby.expit(x).reveal()).round(4)
    array([0.    , 0.5   , 0.8808])
    """
    # Up to 15 the series errs by less than σ's distance from 0 and 1, so it never passes them.
    return Logistic(as_float(x), harmonics=28, edge=15).probabilities(FRACTION_BITS)


class Logistic:
    """σ and its relatives at the same scores, for little more than the cost of one. Each takes 5 rounds.

    Scores may have up to 56 fractional bits. With 32 harmonics the series errs by 1e-8 at most, with 24 by
    2e-7, and with 16 by 3e-5. A `cheap` one takes the edges less exactly, and rounds as `short_product` does.
    """

    def __init__(
        self,
        scores: Tensor,
        *,
        harmonics: int = HARMONICS,
        edge: float = _PERIOD / 2,
        cheap: bool = False,
        variances: bool = False,
        losses: bool = False,
    ) -> None:
        self._scores, self._product = scores, short_product if cheap else multiply_to
        reached = roughly_at_least(scores, np.array([-edge, edge]), _EDGE_BITS if cheap else scale_of(scores))
        self._inside, self._above = reached[0] - reached[1], reached[1]
        wanted = [0, *[1] * variances, *[2] * losses]
        series = Series(
            _amplitudes(harmonics)[wanted], tuple(row > 0 for row in wanted), scale_of(scores) + _PERIOD_BITS
        )
        waves = reinterpret(separated("fourier", scores, fourier(series), tuple(series)), fixed(SERIES_BITS))
        self._waves = dict(zip(wanted, waves, strict=True))

    def probabilities(self, fraction_bits: int) -> Tensor:
        line = reinterpret(self._scores, fixed(scale_of(self._scores) + _PERIOD_BITS))
        centred = self._product(self._waves[0] + line, self._inside, fraction_bits)
        return centred + self._halves()

    def variances(self, fraction_bits: int) -> Tensor:
        """σ·(1 − σ)"""
        return self._product(self._waves[1] + 1 / _PERIOD, self._inside, fraction_bits)

    def losses(self, labels: Tensor) -> Tensor:
        """The negative log likelihood of labels that are the integers 0 and 1, within 2^-18."""
        scores = rescale(self._scores, FRACTION_BITS)
        squares = multiply_to(scores, scores, 2 * FRACTION_BITS)
        parabola = reinterpret(squares, fixed(2 * FRACTION_BITS + _PERIOD_BITS + 1))
        waves = reinterpret(self._waves[2], fixed(SERIES_BITS - _LOSS_ROOM))
        curve = self._product(parabola + waves + _loss_offset(), self._inside, FRACTION_BITS + 1)
        return curve + multiply_to(scores, self._halves() - labels, FRACTION_BITS + 1)

    def _halves(self) -> Tensor:
        """0 below the edges, 1/2 between them and 1 above."""
        return reinterpret(self._inside + 2 * self._above, fixed(1))


@functools.cache
def _amplitudes(harmonics: int) -> Floats:
    """Of the periodic parts of σ, its slope and its integral. The slope's transform is πω / sinh πω."""
    frequencies = np.arange(1, harmonics + 1) * (2 * math.pi / _PERIOD)
    exact = decimal.Context(prec=30)  # unlike the platform's exp, this is the same at every party
    growth = np.array([float(exact.exp(decimal.Decimal(math.pi * float(each)))) for each in frequencies])
    sines = 4 * math.pi / _PERIOD / (growth - 1 / growth)
    return np.stack([sines, sines * frequencies, -sines / frequencies / 2**_LOSS_ROOM])


def _loss_offset() -> float:
    """What makes the integral ln 2 at zero."""
    return _LN2 - math.ldexp(math.fsum(_amplitudes(HARMONICS)[2]), _LOSS_ROOM)
