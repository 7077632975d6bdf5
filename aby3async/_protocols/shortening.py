"""Dropping low bits for little more than the price of a resharing.

`truncate` sends whole words. Here the evaluators open only the k bits that stay, which gives the
result mod 2^k. The correction for a wrap is a multiple of 2^k, so it is dealt and joined in the
other 64 − k bits alone. This is the truncate-and-reduce and the extension of Rathee et al.
("SiRnn", IEEE S&P 2021), with the wrap found as in `truncation`.

`reshare_high` corrects no wrap, so its result stays in the smaller ring.
"""

import math

import numpy as np

from aby3async._protocols.masked import HELPER, mask_of
from aby3async._protocols.shares import Cost, Shares
from aby3async._protocols.sharing import hide_term
from aby3async._ring.shortening import add_planes, corrected, less_pad, planes_of, second_halves, words_of
from aby3async._ring.words import BYTE, WORD, Words
from aby3async._runtime.rounds import IDLE, Context, Round, Steps


def shorten_cost(dropped: int, spare: int = 0) -> Cost:
    opened, whole, wrap = _sizes(dropped, spare)
    return Cost(rounds=2, bytes=2 * opened + whole + 3 * wrap)


def shorten(context: Context, term: Words, dropped: int, spare: int = 0) -> Steps[Shares]:
    """Shares of z / 2^dropped from a vector of terms, within 1.5 and with no bias.

    Needs |z| < 2^62 − 2^(dropped + 1). With `spare` bits, fewer than `dropped`, the result is shifted
    left by that many. Its top bits are then never sent, which suits a ring smaller than 2^64.
    """
    if context.id == HELPER:
        return _help(context, term, dropped, spare)
    return _evaluate(context, term, dropped, spare)


def reshare_high_cost(dropped: int) -> Cost:
    return Cost(rounds=1, bytes=3 * _sizes(dropped, 0)[0])


def reshare_high(context: Context, term: Words, dropped: int) -> Steps[Shares]:
    """Shares mod 2^(64 − dropped) of z / 2^dropped from a vector of terms, within 1.5 and with no bias.

    It is `reshare`, in which each party rounds its hidden term and sends only the bytes that stay.
    """
    size, count = _sizes(dropped, 0)[0], len(term)
    first, unsent = hide_term(context, term), 64 - 8 * size
    del term
    first += 1 << dropped - 1
    send = [(context.previous, planes_of(first, size, unsent))]
    first >>= dropped
    [theirs] = yield Round(send, [(context.next, (size, count), BYTE)])
    second = words_of(theirs)
    second >>= dropped - unsent
    return Shares(first, second)


def _sizes(dropped: int, spare: int) -> tuple[int, int, int]:
    """The bytes of an opened value, of a share, and of a share of the wrap."""
    return math.ceil((64 - dropped) / 8), math.ceil((64 - spare) / 8), math.ceil((dropped - spare) / 8)


def _help(context: Context, term: Words, dropped: int, spare: int) -> Steps[Shares]:
    _, whole, wrap = _sizes(dropped, spare)
    mask = mask_of(context, term)
    x1, top_of_1 = (context.streams[1].words(mask.shape) for _ in range(2))
    halves = np.empty((2, len(mask)), WORD)
    second_halves(mask, x1, top_of_1, dropped, halves)
    del term, mask, top_of_1  # large tensors: do not hold these while waiting
    yield Round([(2, planes_of(halves[0], whole)), (2, planes_of(halves[1], wrap))])

    shares = np.empty_like(halves)
    less_pad(x1, context.streams[1].words(x1.shape), dropped, spare, shares[1])
    less_pad(halves[0], context.streams[2].words(x1.shape), dropped, spare, shares[0])
    del x1, halves
    yield IDLE
    return Shares(*shares)


def _evaluate(context: Context, term: Words, dropped: int, spare: int) -> Steps[Shares]:
    opened, whole, wrap = _sizes(dropped, spare)
    other, stream, count, unsent = 3 - context.id, context.streams[HELPER], len(term), 64 - 8 * opened
    hidden = term + stream.words(term.shape)
    del term
    if context.id == 1:
        hidden += (1 << unsent) // 2  # on average, makes up for the bits that are not sent
    send, expect = [(other, planes_of(hidden, opened, unsent))], [(other, (opened, count), BYTE)]
    if context.id == 1:
        dealt, top_bit = (stream.words((count,)) for _ in range(2))
        [theirs] = yield Round(send, expect)
    else:
        expect += [(HELPER, (size, count), BYTE) for size in (whole, wrap)]
        theirs, dealt, top_bit = yield Round(send, expect)
        dealt, top_bit = words_of(dealt), words_of(top_bit)

    add_planes(theirs, unsent, hidden)
    pad, results = stream.words((count,)), np.empty((2, count), WORD)
    corrected(hidden, top_bit, pad, unsent, dropped, spare, results)
    send, (own, x2) = [(other, planes_of(results[0], wrap))], results
    less_pad(dealt, pad, dropped, spare, own)
    del hidden, theirs, dealt, top_bit, pad
    [theirs] = yield Round(send, [(other, (wrap, count), BYTE)])

    add_planes(theirs, 64 - dropped + spare, x2)
    return Shares(own, x2) if context.id == 1 else Shares(x2, own)
