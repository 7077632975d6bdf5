"""Statistics for the view test. Arrays have a row for each run, and the two secrets take turns.

Every bit of a row is counted over the runs. The limits are tail bounds that a sound protocol
passes but for a chance of e^-25 each, so they are not tuned to the seeds.
"""

import math

import numpy as np

_SURPRISE = 25


def combinations(left, right, modulus):
    if modulus >= 256:
        yield "the XOR", left ^ right
        yield "the sum", left + right
        yield "the difference", left - right
    else:
        yield "the difference", (left.astype(np.int16) - right) % modulus
        if modulus > 2:
            yield "the sum", (left.astype(np.int16) + right) % modulus


def uniform_bytes(values, modulus, rng):
    """Bytes that are exactly uniform if the values are uniform below the modulus."""
    rows = values.reshape(len(values), -1)
    if modulus >= 256:
        return rows
    assert rows.max() < modulus
    if modulus == 2:
        return np.packbits(rows[:, : rows.shape[1] // 8 * 8], axis=1)
    noise = np.frombuffer(rng.bytes(rows.size), np.uint8).reshape(rows.shape)
    return ((rows.astype(np.uint16) << 8 | noise) // modulus).astype(np.uint8)


def are_alike(rows):
    """Whether each bit is set about as often for one secret as for the other."""
    first, second = _counts(rows)
    return _none_is_far(_squared_scores(first - second, len(rows)))


def are_alike_and_uniform(rows):
    """Also pools all bits, which finds a bias too slight to show in any one of them."""
    first, second = _counts(rows)
    for deviations in (first - second, first + second - len(rows) // 2):
        scores = _squared_scores(deviations, len(rows))
        pooled_limit = scores.size + 2 * math.sqrt(scores.size * _SURPRISE) + 2 * _SURPRISE
        if scores.sum() > pooled_limit or not _none_is_far(scores):
            return False
    return True


def _counts(rows):
    """Sums eight unpacked bits at once, which holds for fewer than 256 runs of each secret."""
    bits = np.unpackbits(np.ascontiguousarray(rows).view(np.uint8)).view(np.uint64)
    return bits.reshape(len(rows) // 2, 2, -1).sum(axis=0).view(np.uint8).astype(np.float32)


def _squared_scores(deviations, runs):
    return deviations * deviations * (4 / runs)


def _none_is_far(scores):
    """Hoeffding's bound, for all bits together."""
    return scores.max() <= 2 * (_SURPRISE + math.log(2 * scores.size))
