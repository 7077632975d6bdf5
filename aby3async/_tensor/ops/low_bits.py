"""Scaling by a secret power of two, so that the result can be opened without showing the power."""

import numpy as np

from aby3async._protocols.randomness import random_shares
from aby3async._ring.words import Words, from_integers
from aby3async._tensor.core.encoding import INTEGER
from aby3async._tensor.core.graph import interactive, local, scale_of, word_encoding
from aby3async._tensor.core.value import Tensor
from aby3async._tensor.ops.convert import reinterpret, to_arithmetic
from aby3async._tensor.ops.exponent import Exponent, ExponentSum, Integers, times_power_of_two

_MOST_ZEROS = 60


def scaled_without_trace(
    x: Tensor, exponent: Exponent | ExponentSum, powers: Integers, fraction_bits: int
) -> Tensor:
    """`times_power_of_two`, for a value to be opened: zeros in its lowest bits would spell out the power."""
    scaled = times_power_of_two(x, exponent, powers, fraction_bits)
    zeros = np.clip(fraction_bits - scale_of(x) + powers, 0, _MOST_ZEROS)
    noise = _random_bits(scaled, _boolean_look_up(exponent, (1 << zeros) - 1))
    return scaled + reinterpret(to_arithmetic(noise), word_encoding(scaled))


def _boolean_look_up(exponent: Exponent | ExponentSum, table: Integers) -> Tensor:
    """`exponent.look_up` in Boolean shares, which spares converting the result."""
    if isinstance(exponent, Exponent):
        return _chosen(exponent.bits, from_integers(table))
    choices = _chosen(exponent.right.bits, from_integers(table))
    masks = _chosen(exponent.left.bits, from_integers(-np.eye(len(table))))
    return local("xor", np.bitwise_xor.reduce, [choices & masks], choices.shape[1:], word_encoding(choices))


def _chosen(bits: Tensor, table: Words) -> Tensor:
    """`table[..., k]` where bit k is set. The lowest bits of a bit's shares are Boolean shares of it."""

    def pick(share: Words) -> Words:
        result = np.zeros(table.shape[:-1] + share.shape[1:], np.uint64)
        for place, row in enumerate(share):
            result ^= np.multiply.outer(table[..., place], row & 1)
        return result

    shape = table.shape[:-1] + bits.shape[1:]
    return local("chosen", pick, [bits], shape, INTEGER._replace(boolean=True), public=table)


def _random_bits(like: Tensor, mask: Tensor) -> Tensor:
    """Secret random bits wherever the mask has ones."""
    shape, encoding = like.shape, INTEGER._replace(boolean=True)
    words = interactive(
        "random",
        lambda context, _: random_shares(context, shape),
        [mask],
        shape,
        encoding,
        effort=8 * like.size,
    )
    return words & mask
