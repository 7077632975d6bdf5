import asyncio
import dataclasses
import itertools
import os
import socket
import time

import numpy as np
import pytest

from aby3async._errors import InputError, MismatchError, PartyError
from aby3async._net.dial import dial_party
from aby3async._net.failures import Cause
from tests.net.support import PATIENCE, Network, on_both_loops, until

PAIRS = list(itertools.permutations(range(3), 2))


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
@on_both_loops
async def test_parties_start_in_any_order(tmp_path, order):
    async with Network(tmp_path) as network:
        for id in order:
            await network.start(id)
            await asyncio.sleep(0.01)
        await network.ready()
        for sender, receiver in PAIRS:
            size = network.meshes[sender].send(receiver, ["to", receiver], [memoryview(b"ab")] * 2)
            assert size == 16 + 8 + 4
        await until(lambda: all(len(inbox.frames) == 2 for inbox in network.inboxes.values()))
        for sender, receiver in PAIRS:
            assert (sender, ["to", receiver], b"abab") in network.inboxes[receiver].frames


@on_both_loops
async def test_everyone_sends_large_and_small_frames_at_once_and_order_is_kept(tmp_path):
    data = memoryview(np.random.default_rng(0).bytes(7 << 20))
    sizes = [3, len(data), 0, 16_384, 65_536, 65_537, 1, 300_001, 8]
    async with Network(tmp_path) as network:
        await network.start_all()
        for (sender, receiver), size in itertools.product(PAIRS, sizes):
            network.meshes[sender].send(receiver, [size], [data[: size // 3], data[size // 3 : size]])
        await until(lambda: all(len(inbox.frames) == 2 * len(sizes) for inbox in network.inboxes.values()))
    for sender, receiver in PAIRS:
        frames = [frame[1:] for frame in network.inboxes[receiver].frames if frame[0] == sender]
        assert [header for header, _ in frames] == [[size] for size in sizes]
        for [size], body in frames:
            assert bytes(body) == bytes(data[:size])
            assert not size or np.frombuffer(body, np.uint8).ctypes.data % 8 == 0


@on_both_loops
async def test_fetching_delivers_frames_in_order_with_no_turn_of_the_loop(tmp_path):
    async with Network(tmp_path) as network:
        await network.start_all()
        frames, deadline = network.inboxes[2].frames, time.monotonic() + PATIENCE
        for number in range(3):
            network.meshes[1].send(2, [number], [memoryview(bytes(9000))])
        while len(frames) < 3 and time.monotonic() < deadline:
            network.meshes[2].fetch(1)
        network.meshes[1].send(2, [3])
        assert len(frames) == 3
        await until(lambda: len(frames) == 4)
        assert [header for _, header, _ in frames] == [[0], [1], [2], [3]]


@on_both_loops
async def test_fetching_leaves_queued_frames_and_a_broken_link_to_the_loop(tmp_path):
    async with Network(tmp_path) as network:
        await network.start_all()
        mesh = network.meshes[2]
        mesh.send(0, [], [memoryview(bytes(8 << 20))])
        assert not mesh.all_sent()
        await until(mesh.all_sent)
        network.meshes[1]._links[2].abort()
        await until(lambda: mesh.fetch(1) or network.inboxes[2].losses)
        assert "without a goodbye" in str(network.inboxes[2].losses[0])


@on_both_loops
async def test_closing_delivers_what_is_queued_and_then_a_goodbye(tmp_path):
    async with Network(tmp_path) as network:
        await network.start_all()
        network.meshes[1].send(2, [], [memoryview(bytes(8 << 20))])
        network.meshes[2].send(1, [], [memoryview(bytes(8 << 20))])
        await network.meshes[2].close()
        assert [len(body) for *_, body in network.inboxes[1].frames] == [8 << 20]
        assert [str(error) for error in network.inboxes[1].losses] == ["party 2 closed the connection"]
        assert network.inboxes[2].losses == []
        with pytest.raises(PartyError, match="party 2 closed"):
            network.meshes[1].send(2, [])


@pytest.mark.parametrize("restarted", [0, 2])
@on_both_loops
async def test_a_restarted_party_is_connected_again(tmp_path, restarted):
    async with Network(tmp_path) as network:
        await network.start_all()
        await network.meshes[restarted].close()
        await network.start(restarted)
        await network.ready()
        network.meshes[1].send(restarted, ["again"])
        await until(lambda: network.inboxes[restarted].frames)
        assert [error.party for error in network.inboxes[1].losses] == [restarted]


@on_both_loops
async def test_a_new_connection_replaces_a_stale_one(tmp_path):
    async with Network(tmp_path) as network:
        await network.start_all()
        await network.stop_dialling(2)
        successor = await network.start(2, listen=("127.0.0.1", 0))
        await network.ready()
        successor.send(0, ["new"])
        await until(lambda: network.inboxes[0].frames)
        [loss] = network.inboxes[0].losses
        assert str(loss).startswith("party 2 restarted")


@on_both_loops
async def test_ready_names_who_is_missing_and_why(tmp_path):
    async with Network(tmp_path) as network:
        mesh = await network.start(1)
        await until(lambda: "connection refused" in str(mesh.link_error(0)))
        with pytest.raises(PartyError, match=r"party 0 at .* unreachable.* party 2 has not conn") as caught:
            await mesh.ready(0.01)
        assert (caught.value.party, caught.value.cause) == (0, Cause.UNREACHABLE)


@pytest.mark.parametrize("error", [MismatchError("out of step"), KeyError("private")])
@on_both_loops
async def test_an_error_in_the_receiver_drops_the_link(tmp_path, error):
    def refuse(peer, header, body):
        seen.append(header)
        raise error

    seen = []
    async with Network(tmp_path) as network:
        await network.start(0)
        network.inboxes[0].frame_received = refuse
        await network.start_all(order=(1, 2))
        network.meshes[1].send(0, [1])
        network.meshes[1].send(0, [2])
        await until(lambda: network.inboxes[0].losses and network.inboxes[1].losses)
        [loss] = network.inboxes[0].losses
        assert (loss.party, loss.cause, seen) == (1, Cause.BAD_FRAME, [[1]])
        assert "private" not in str(loss)


@on_both_loops
async def test_a_taken_port_is_named(tmp_path):
    async with Network(tmp_path) as network:
        await network.start(0)
        address = f"127.0.0.1:{network.ports[0]}"
        with pytest.raises(InputError, match=f"cannot listen on {address}: the port is taken"):
            await network.start(1, listen=address)


@pytest.mark.parametrize(("host", "bound"), [("localhost", "127.0.0.1"), ("::1", "::1")])
@on_both_loops
async def test_host_names_and_ipv6(tmp_path, host, bound):
    try:
        listening = socket.create_server(
            (bound, 0), family=socket.AF_INET6 if ":" in bound else socket.AF_INET
        )
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    async with Network(tmp_path) as network:
        first, *others = network.peers.parties
        moved = dataclasses.replace(first, host=host, port=listening.getsockname()[1])
        await network.start(0, listen=listening)
        peers = dataclasses.replace(network.peers, parties=(moved, *others))
        async with await dial_party(peers, 0, "analyst") as channel:
            assert channel.address.host == bound


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs /proc")
@on_both_loops
async def test_closing_at_any_moment_leaves_no_socket(tmp_path):
    open_files = []
    for turns in range(12):
        async with Network(tmp_path / str(turns)) as network:
            for id in range(3):
                await network.start(id)
            for _ in range(turns):
                await asyncio.sleep(0)
            await asyncio.gather(*(mesh.close() for mesh in network.meshes.values()))
        open_files.append(len(os.listdir("/proc/self/fd")))
    assert max(open_files) == open_files[0]
