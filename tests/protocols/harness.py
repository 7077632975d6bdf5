"""Drives the three parties' generators with chosen keys, and records the wire. It does no I/O."""

import hashlib
from typing import NamedTuple

import numpy as np

from aby3async._ring.streams import KEY_BYTES, Stream
from aby3async._runtime.rounds import Context, shape_of

PARTIES = (0, 1, 2)

HOLDERS = ((0, 1), (0, 2), (1, 2), (0,), (1,), (2,))
"""Each key is named by the parties that hold it."""


class Message(NamedTuple):
    round: int
    sender: int
    receiver: int
    array: np.ndarray


class Run(NamedTuple):
    results: list
    wire: list[Message]
    rounds: int


class Draw(NamedTuple):
    kind: tuple
    """Draws of one kind come from one set, so either could stand in for the other."""
    values: np.ndarray


def seeded_keys(seed):
    return {holders: hashlib.sha256(f"{seed}{holders}".encode()).digest()[:KEY_BYTES] for holders in HOLDERS}


def plain_stream(party, holders, key):
    return Stream(key)


def run(protocol, *inputs, seed=0, keys=None, stream=plain_stream):
    """Runs `protocol(context, *its inputs)` as each party. Each input is a list by party."""
    keys = keys or seeded_keys(seed)
    steps = []
    for party in PARTIES:
        names = [tuple(sorted({party, other})) for other in PARTIES]
        context = Context(party, [stream(party, holders, keys[holders]) for holders in names])
        steps.append(protocol(context, *(by_party[party] for by_party in inputs)))

    wire, received, rounds = [], [None] * 3, 0
    while True:
        requests, results = [], []
        for party in PARTIES:
            try:
                requests.append(steps[party].send(received[party]))
            except StopIteration as finished:
                results.append(finished.value)
        if results:
            assert len(results) == 3, "the parties did not yield equally often"
            return Run(results, wire, rounds)
        received = _exchange(requests, rounds, wire)
        rounds += 1


def _exchange(requests, round, wire):
    links = {}
    for sender, request in enumerate(requests):
        for receiver, array in request.send:
            array.flags.writeable = False  # neither side may change what has been sent
            links.setdefault((sender, receiver), []).append(array)
    received = [[], [], []]
    for receiver, request in enumerate(requests):
        for sender, shape, dtype in request.expect:
            link = links[sender, receiver]
            if shape is None:
                assert np.array_equal(link.pop(0), shape_of(link[0]))
                shape = link[0].shape
            array = link.pop(0)
            assert (array.shape, array.dtype) == (shape, dtype)
            received[receiver].append(array)
            wire.append(Message(round, sender, receiver, array))
    assert not any(links.values()), "something was sent that nobody expected"
    return received


class WatchedStream:
    """Lists its draws and those of its forks. `alter(earlier draws, draw)` may replace their values."""

    def __init__(self, stream, draws, alter=None):
        self._stream, self._draws, self._alter = stream, draws, alter

    def fork(self):
        return WatchedStream(self._stream.fork(), self._draws, self._alter)

    def __getattr__(self, method):
        def draw(shape, *modulus):
            values = getattr(self._stream, method)(shape, *modulus)
            kind = (values.dtype.name,) if method in ("words", "like") else (method, *modulus)
            if self._alter:
                values = self._alter(self._draws, Draw(kind, values))
            self._draws.append(Draw(kind, values.copy()))
            return values

        return draw


def draws_of(protocol, *inputs):
    """What each party draws from each stream, by (party, holders)."""
    draws = {}

    def stream(party, holders, key):
        return WatchedStream(Stream(key), draws.setdefault((party, holders), []))

    run(protocol, *inputs, stream=stream)
    return draws
