"""Requests that our own client would never send."""

import asyncio
import contextlib
import json
import os
from unittest.mock import ANY

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from aby3async import Aby3Error, InputError
from aby3async._service.client import rows
from aby3async._service.server.pooling import plan_pooling
from aby3async._service.wire import framing
from aby3async._service.wire import messages as m
from aby3async._service.wire.codec import to_json
from aby3async._service.wire.table import TableHeader
from aby3async._service.wire.terms import Terms
from tests.service.consortium import error_of, options, run, site

TABLE = rows.table_of([site(0)], log2=False)
REQUESTS = [
    m.Share("data", TABLE, Terms(("analyst",), ("south",), "2099-01-01")),
    m.SetTerms("data", Terms(review=("analyst",))),
    m.Approve("0123"),
    m.Decline("0123"),
    m.Train({"site": TABLE}, options(folds=3, features=("gene1",))),
    m.Train("data", options(gate=0.5, features="rotterdam76", keep_secret="model")),
    m.Withdraw("model", "absent"),
    m.Resume("0123"),
    m.Describe("model"),
    m.Predict("model", "1", 5),
    m.Status(),
]

ODD = st.sampled_from([-1, 0, 2**31, 2**63 - 1, 2**64, 10**400, "", "../x", "\ud800", "\x1b[2J", "optimal"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | ODD,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    return [place for key in keys for place in [(value, key), *places(value[key])]]


@st.composite
def frames(draw):
    """A sound request with one thing wrong."""
    request = draw(st.sampled_from(REQUESTS))
    header, document = [type(request).__name__, os.urandom(16)], json.loads(to_json(request, in_full=True))
    container, key = draw(st.sampled_from([*places(document), (document, "extra")]))
    harm = draw(st.sampled_from(["replace", "replace", "replace", "remove", "header", "bytes"]))
    container[key] = draw(VALUES)
    if harm == "remove":
        del container[key]
    elif harm == "header":
        header = draw(st.lists(st.sampled_from([*header, None, 7, b"short", "Bytes", []]), max_size=3))
    body = draw(st.binary()) if harm == "bytes" else json.dumps(document).encode()
    return header, memoryview(body)


@pytest.mark.parametrize("request_", REQUESTS)
def test_requests_survive_the_wire(request_):
    frame = [type(request_).__name__, bytes(16)], memoryview(to_json(request_))
    assert framing.parse_request(frame)[1] == request_


@settings(max_examples=400)
@given(frames())
def test_the_parser_refuses_cleanly_or_gives_a_sound_request(frame):
    try:
        _, request = framing.parse_request(frame)
        if isinstance(request, m.Train) and not request.dataset:
            plan_pooling(request.data, request.options)
    except InputError:
        return
    assert framing.parse_request((frame[0], memoryview(to_json(request))))[1] == request


@pytest.mark.parametrize("name", ["../etc", "a/b", "", ".", "a\nb", "a\n", "x" * 65, "a\0"])
def test_names_are_plain(name):
    with pytest.raises(InputError, match="cannot name a dataset"):
        m.Share(name, TABLE)


async def replies(client, requests, *more):
    """Sends each party its frame, and `more` after any Accepted. Gives the frames that end the talk."""

    async def talk(channel, frame):
        channel.send(frame[0], [frame[1]])
        while not (
            framing.holds(reply := await channel.receive(), m.Failed) or framing.holds(reply, m.Finished)
        ):
            if framing.holds(reply, m.Accepted):
                channel.send(*more or (["Bytes"], []))
        return reply

    async with contextlib.AsyncExitStack() as stack:
        channels = [await stack.enter_async_context(await client.dial(party)) for party in range(3)]
        return await asyncio.gather(*map(talk, channels, requests))


def failures(client, requests, *more):
    request_id = os.urandom(16)
    sent = [([type(each).__name__, request_id], memoryview(to_json(each))) for each in requests]
    return " / ".join(framing.parse(reply, m.Failed).message for reply in run(replies(client, sent, *more)))


@pytest.mark.slow
def test_a_party_goes_on_serving_after_malformed_requests(parties):
    @settings(max_examples=80)
    @given(frames())
    def refuse(frame):
        assume(frame != (["Status", ANY], b"{}"))  # the harm missed
        header = [
            os.urandom(16) if isinstance(item, bytes) and len(item) == 16 else item for item in frame[0]
        ]
        for reply in run(replies(parties.stranger, [(header, frame[1])] * 3)):
            assert framing.holds(reply, m.Failed) and framing.parse(reply, m.Failed).kind != "other"

    refuse()
    nested = ["Train", bytes(16)], memoryview(b"[" * 1_000_000)
    assert (
        "nested too deeply"
        in framing.parse(run(replies(parties.stranger, [nested] * 3))[0], m.Failed).message
    )
    assert error_of(run(parties.analyst.train([site(0)], options())).model, [site(0)]) < 0.01


def test_the_parties_must_be_given_the_same_job(parties):
    requests = [m.Train({"site": TABLE}, options(seed)) for seed in (5, 5, 6)]
    assert "were not given the same job" in failures(parties.analyst, requests)


def test_a_huge_upload_is_refused_on_its_announcement(parties):
    huge = TableHeader(2**60, TABLE.features, TABLE.classes, False)
    assert "over the limit of 2,000 MB" in failures(parties.north, [m.Share("huge", huge)] * 3)
    assert "over the limit of 16,000 MB" in failures(parties.north, [m.Train({"site": huge}, options())] * 3)


def test_more_shares_than_announced_are_refused(parties, name):
    too_many = ["Bytes"], [memoryview(bytes(8 * TABLE.words + 24))]
    assert "not of the size" in failures(parties.north, [m.Share(name, TABLE)] * 3, *too_many)
    with pytest.raises(Aby3Error, match="there is no dataset"):
        run(parties.north.train(name, options()))
