"""The masked form, in which party 0 helps parties 1 and 2 (Chaudhari et al., "ASTRA", CCSW 2019).

Party 0, the *helper*, knows a mask r. Parties 1 and 2, the *evaluators*, both know z + r. The
helper can *deal* anything that it computes from r as two *halves* that sum to it, one for each
evaluator. The evaluators combine halves with what they both know, and then turn the resulting
halves back into shares.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aby3async._protocols.shares import Shares
from aby3async._ring.words import BYTE, WORD, Array, Shape, Words
from aby3async._runtime.rounds import IDLE, Context, Expect, Round, Send, Steps

HELPER = 0

Secret = Shares | Words
"""Shares, or this party's term. Terms cost `OPENING_BYTES` more an element, and no more rounds."""

OPENING_BYTES = 16


def shape_of_secret(z: Secret) -> Shape:
    return z.first.shape if isinstance(z, Shares) else z.shape


def mask_of(context: Context, z: Secret) -> Words:
    """The helper's side of `open_masked`."""
    if isinstance(z, Shares):
        mask: Words = -(z.first + z.second)
    else:
        mask = context.streams[1].words(z.shape) + context.streams[2].words(z.shape)
        mask -= z
    return mask


def open_masked(context: Context, z: Secret) -> Steps[Words]:
    """Gives both evaluators z + r. With shares, that is x2, which they hold already."""
    if isinstance(z, Shares):
        yield IDLE
        return z.second if context.id == 1 else z.first
    masked, _ = yield from swap_hidden(context, z)
    return masked


def open_with_dealt(
    context: Context, z: Secret, shapes: Sequence[Shape], residues: tuple[Shape, int] | None = None
) -> Steps[Sequence[Array]]:
    """`open_masked` together with `dealt` for each shape, in a third of the calls.

    Last comes our half of any dealt `residues`, which have this shape and modulus.
    """
    other, stream = 3 - context.id, context.streams[HELPER]
    send: list[Send] = []
    expect: list[Expect] = []
    if isinstance(z, Shares):
        masked = z.second if context.id == 1 else z.first
    else:
        masked = z + stream.words(z.shape)
        send, expect = [(other, masked)], [(other, z.shape, WORD)]
    halves: list[Array] = []
    if context.id == 1:
        halves += map(stream.words, shapes)
        if residues:
            halves.append(stream.residues(*residues))
    else:
        for shape in shapes:
            expect.append((HELPER, shape, WORD))
        if residues:
            expect.append((HELPER, residues[0], BYTE))
    received = yield Round(send, expect)
    if send:
        return masked + received[0], *halves, *received[1:]
    return masked, *halves, *received


def swap_hidden(context: Context, mine: Words, along_with: Sequence[Send] = ()) -> Steps[tuple[Words, Words]]:
    """Each evaluator sends the other its words plus a pad from its stream with the helper.

    Returns the sum of both messages, and our pad.
    """
    other = 3 - context.id
    pad = context.streams[HELPER].like(mine)
    hidden = mine + pad
    [theirs] = yield Round([*along_with, (other, hidden)], [(other, mine.shape, mine.dtype)])
    return hidden + theirs, pad


def deal(context: Context, words: Words) -> Send:
    """Party 1's half comes from its stream with the helper. Party 2 is sent the rest."""
    half = context.streams[1].like(words)
    return 2, np.subtract(words, half, out=half)


def dealt(context: Context, shape: Shape, dtype: np.dtype[Any] = WORD) -> Steps[Words]:
    """An evaluator's side of `deal`."""
    if context.id == 1:
        half = context.streams[HELPER].words(shape, dtype)
        yield IDLE
    else:
        [half] = yield Round(expect=[(HELPER, shape, dtype)])
    return half


def join_halves(context: Context, half: Words) -> Steps[Shares]:
    """An evaluator's shares of the sum of both halves. x0 and x1 cancel the pads."""
    masked, pad = yield from swap_hidden(context, half)
    return evaluator_shares(context, masked, pad)


def join_pads(context: Context, shape: Shape, dtype: np.dtype[Any] = WORD) -> Steps[Shares]:
    """The helper's side of `join_halves`."""
    shares = helper_shares(context.streams[1].words(shape, dtype), context.streams[2].words(shape, dtype))
    yield IDLE
    return shares


def evaluator_shares(context: Context, masked: Words, pad: Words) -> Shares:
    return Shares(-pad, masked) if context.id == 1 else Shares(masked, -pad)


def helper_shares(pad_of_1: Words, pad_of_2: Words) -> Shares:
    return Shares(-pad_of_2, -pad_of_1)
