"""A few words are compared with thresholds, and many go through a circuit. Both must give the same."""

import numpy as np
import pytest

from aby3async._tensor.ops.compare import by_band, is_negative
from aby3async._tensor.ops.exponent import bit_length
from tests.tensor.support import run

POWERS = 1 << np.arange(61)
EDGES = np.r_[0, POWERS, POWERS - 1, POWERS + 1]


def both_ways(function, words, copies):
    """The results for the words alone and among many copies, with the rounds of each."""

    async def program(session):
        results = []
        for values in (words, np.tile(words, copies)):
            x, before = await session.input(values, owner=0), session.stats.rounds
            opened = await function(x).reveal()
            results.append((opened[..., : len(words)], session.stats.rounds - before - 1))
        return results

    (few, fewer_rounds), (many, more_rounds) = run(program)[0]
    assert fewer_rounds == 3 < more_rounds
    return few, many


def test_the_sign_of_any_word():
    words = np.r_[EDGES, -EDGES]
    for found in both_ways(lambda x: is_negative(x << 3), words, 60):
        assert np.array_equal(found, (words << 3) < 0)


@pytest.mark.parametrize(("first", "bands"), [(0, 32), (0, 5), (13, 23)])
def test_bands(first, bands):
    words = np.r_[0, 2**first * np.outer(4 ** np.arange(min(bands, 30)), [1.0, 2, 3.5]).ravel()].astype(
        np.int64
    )
    table = np.arange(1, bands + 1)[None] ** 2
    wanted = np.r_[0, table[0]][np.searchsorted(2.0 ** (first + 2 * np.arange(bands)), words, "right")]
    for found in both_ways(lambda x: by_band(x, first, table), words, 20_000 // len(words)):
        assert np.array_equal(found[0], wanted)


@pytest.mark.parametrize("sign", [1, -1])
def test_bit_lengths(sign):
    def signed_length(x):
        length, negative = bit_length(x)
        return length.look_up(length.values + 1) + 100 * negative

    lengths = [
        (word if sign > 0 else word - 1).bit_length() + 1 + 100 * (sign < 0) for word in EDGES.tolist()
    ]
    for found in both_ways(signed_length, sign * EDGES, 3):
        assert np.array_equal(found, np.where(EDGES, lengths, 0))
