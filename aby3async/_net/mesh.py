"""One party's TLS links to the other two, and its door for clients.

Each pair of parties has one connection, which the higher id dials and redials.
"""

import asyncio
import contextlib
import functools
import logging
import socket
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from aby3async._errors import Aby3Error
from aby3async._net.channel import Channel
from aby3async._net.connection import Connection, Endpoint
from aby3async._net.dial import dial
from aby3async._net.failures import Cause, Failure, LinkError
from aby3async._net.identity import Identity, KeyFile
from aby3async._net.limits import DEFAULT_LIMITS, Limits
from aby3async._net.link import Header, Receiver
from aby3async._net.listener import Listener
from aby3async._net.names import Address
from aby3async._net.peers import ClientEntry, PartyEntry, Peers

logger = logging.getLogger(__name__)

ClientHandler = Callable[[Channel], Awaitable[None]]

_FIRST_REDIAL_SECONDS = 0.005
_REFUSED_REDIAL_FACTOR = 4  # a refusal lasts until somebody edits a file


class TlsMesh:
    """A `Mesh` over mutual TLS. Call `attach`, then `start`, and in the end `close`.

    `listen` replaces the party's own address; a bound socket becomes the mesh's to close.
    `on_client` runs as a task for each authenticated client, whose channel closes when it returns.
    `on_operator` does likewise for whoever connects with this party's own key.
    """

    def __init__(
        self,
        id: int,
        peers: Peers,
        *,
        key: KeyFile | None = None,
        listen: str | tuple[str, int] | socket.socket | None = None,
        on_client: ClientHandler | None = None,
        on_operator: ClientHandler | None = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        self.id = id
        self.peers = peers
        party = peers.party(id)
        self._identity = Identity.load(peers, party, key)
        self._identity.check_dates()
        if isinstance(listen, str):
            listen = Address.parse(listen)
        self._listen = listen if isinstance(listen, socket.socket) else Address(*(listen or party.address))
        self._on_client, self._on_operator = on_client, on_operator
        self._limits = limits
        self._listener = Listener(self._endpoint_for(peers), self._accepted, self._refused)
        self._receiver: Receiver | None = None
        self._links: dict[int, Connection] = {}
        self._why_down = {peer.id: self._never_connected(peer) for peer in peers.parties if peer.id != id}
        self._stranger = ""  # the last refusal of a connection that may have been a party's
        self._changed = asyncio.Event()
        self._diallers: list[asyncio.Task[None]] = []
        self._clients: dict[asyncio.Task[None], tuple[Connection, Channel]] = {}
        self._closing = False

    def attach(self, receiver: Receiver) -> None:
        self._receiver = receiver

    async def start(self) -> None:
        """Listens, and starts dialling. It does not wait for the other parties: `ready` does."""
        endpoints = [
            (Endpoint(self._identity, [party], self._limits, server=False), party)
            for party in self.peers.parties[: self.id]
        ]
        await self._listener.start(self._listen)
        self._diallers = [asyncio.create_task(self._keep_dialling(*pair)) for pair in endpoints]

    async def ready(self, timeout: float) -> None:
        if len(self._links) == 2:
            return
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while len(self._links) < 2 and not self._closing:
                    self._changed.clear()
                    await self._changed.wait()
        missing = [error for peer in self._why_down if (error := self.link_error(peer))]
        if missing:
            problem = ". Also, ".join([missing[0].problem, *map(str, missing[1:])])
            raise LinkError(missing[0].party, problem, missing[0].cause)

    def link_error(self, peer: int) -> LinkError | None:
        """The last known reason why the link to `peer` is down, or None if it is up."""
        return None if peer in self._links else self._down(peer)

    def send(self, peer: int, header: Header, body: Sequence[memoryview] = ()) -> int:
        link = self._links.get(peer)
        if link is None:
            raise self._down(peer)
        return link.send(header, body)

    def fetch(self, peer: int) -> None:
        if link := self._links.get(peer):
            link.fetch()

    def all_sent(self) -> bool:
        return all(link.all_sent for link in self._links.values())

    @property
    def key(self) -> Path:
        return self._identity.key

    def admit(self, clients: Mapping[str, ClientEntry]) -> None:
        """Replaces the list of clients, and ends the connections made with any other certificate.

        If it raises `InputError`, nothing has changed.
        """
        peers = replace(self.peers, clients=clients)
        self._listener.endpoint = self._endpoint_for(peers)
        self.peers = peers
        for task, (connection, channel) in self._clients.items():
            if not self._pinned(connection) and channel.dismissal is None:
                channel.dismissal = f"its operator has removed or replaced the certificate of {channel.name}"
                task.cancel()

    async def close(self) -> None:
        """Cancels the clients' handlers, sends what is queued and says goodbye. Calls no `link_lost`."""
        self._closing = True
        self._changed.set()
        links = list(self._links.values())
        connections = [*links, *(connection for connection, _ in self._clients.values())]
        tasks = [*self._diallers, *self._clients]
        try:
            for task in tasks:
                task.cancel()
            await self._listener.close()
            if tasks:  # first, so that a handler can still send its last words
                await asyncio.wait(tasks)
            for connection in connections:
                connection.close()
            for connection in connections:
                await connection.closed.wait()
        finally:
            for connection in connections:
                connection.abort()
            if isinstance(self._listen, socket.socket):
                self._listen.close()

    def _endpoint_for(self, peers: Peers) -> Endpoint:
        # The parties come last, so that no client's entry can take the place of a party's pin.
        return Endpoint(self._identity, [*peers.clients.values(), *peers.parties], self._limits, server=True)

    def _pinned(self, connection: Connection) -> bool:
        current = self._listener.endpoint.pins.get(connection.peer.certificate.der)
        return current is not None and current.name == connection.peer.name

    def _down(self, peer: int) -> LinkError:
        failure = self._why_down[peer]
        return LinkError(peer, failure.problem + (self._stranger if peer > self.id else ""), failure.cause)

    def _never_connected(self, peer: PartyEntry) -> Failure:
        if peer.id < self.id:
            return Failure(Cause.UNREACHABLE, f"at {peer.address} has not answered; check that it is running")
        ours = self.peers.parties[self.id].address
        problem = f"has not connected; check that it is running and can reach us at {ours}"
        return Failure(Cause.UNREACHABLE, problem)

    async def _keep_dialling(self, endpoint: Endpoint, party: PartyEntry) -> None:
        clock, longest = asyncio.get_running_loop().time, self._limits.redial_seconds
        pause = _FIRST_REDIAL_SECONDS
        while True:
            try:
                adopt = functools.partial(self._link_opened, party.id)
                link = await dial(endpoint, party, adopt, self._limits.handshake_seconds)
            except LinkError as error:
                refused = error.cause is not Cause.UNREACHABLE
                if self._why_down[party.id].problem != error.problem:
                    logger.log(logging.WARNING if refused else logging.INFO, "%s", error)
                self._why_down[party.id] = Failure(error.cause, error.problem)
                if refused:
                    pause = longest * _REFUSED_REDIAL_FACTOR
            else:
                opened = clock()
                await link.closed.wait()
                if clock() - opened > longest:  # a link that keeps breaking at once still backs off
                    pause = _FIRST_REDIAL_SECONDS
            await asyncio.sleep(pause)
            pause = min(pause * 1.25, longest)

    def _link_opened(self, peer: int, connection: Connection) -> Connection:
        if self._closing or self._receiver is None:
            raise Failure(Cause.REFUSED, "came while this party was not running")
        if stale := self._links.get(peer):
            stale.abort(Failure(Cause.LOST, "restarted, or lost its connection and made a new one"))
        connection.deliver_to(
            functools.partial(self._receiver.frame_received, peer), functools.partial(self._link_ended, peer)
        )
        self._links[peer] = connection
        self._changed.set()
        logger.info("connected to party %d", peer)
        return connection

    def _link_ended(self, peer: int, failure: Failure) -> None:
        del self._links[peer]
        self._stranger = ""
        self._why_down[peer] = failure
        if not self._closing and self._receiver is not None:
            level = logging.INFO if failure.cause is Cause.CLOSED else logging.WARNING
            logger.log(level, "party %d %s", peer, failure)
            self._receiver.link_lost(self._down(peer))

    def _accepted(self, connection: Connection) -> None:
        if not isinstance(connection.peer, PartyEntry):
            self._client_opened(connection, self._on_client)
        elif connection.peer.id == self.id:
            self._client_opened(connection, self._on_operator)
        elif connection.peer.id > self.id:
            self._link_opened(connection.peer.id, connection)
        else:
            raise Failure(Cause.REFUSED, "dialled a party with a higher id")

    def _refused(self, connection: Connection, failure: Failure) -> None:
        if not connection.authenticated:
            if failure.cause in (Cause.UNKNOWN_CERTIFICATE, Cause.EXPIRED_CERTIFICATE):
                self._stranger = f". A connection from {connection.address.host}, perhaps its own, {failure}"
        elif isinstance(connection.peer, PartyEntry) and connection.peer.id != self.id:
            self._why_down[connection.peer.id] = failure

    def _client_opened(self, connection: Connection, handler: ClientHandler | None) -> None:
        if handler is None:
            raise Failure(
                Cause.REFUSED, "came to a party that serves no clients; run `aby3async party` there"
            )
        if not self._pinned(connection):  # its handshake began before the list of clients changed
            raise Failure(Cause.REFUSED, "is no longer in peers.toml with this certificate")
        own = sum(channel.name == connection.peer.name for _, channel in self._clients.values())
        # However busy the others are, a member can connect, and so withdraw its data.
        if len(self._clients) >= self._limits.clients and own >= self._limits.assured_connections:
            raise Failure(Cause.REFUSED, f"is over the limit of {self._limits.clients} clients; try later")
        limit = self._limits.connections_per_client
        if own >= limit:
            raise Failure(Cause.REFUSED, f"is over its limit of {limit} connections; try later")
        channel = Channel(connection)
        task = asyncio.create_task(self._serve(handler, channel))
        self._clients[task] = connection, channel
        task.add_done_callback(self._client_served)

    def _client_served(self, task: asyncio.Task[None]) -> None:
        connection, _ = self._clients.pop(task)
        connection.close()  # a task that is cancelled before it starts closes nothing

    async def _serve(self, handler: ClientHandler, channel: Channel) -> None:
        async with channel:
            try:
                await handler(channel)
            except Aby3Error as error:
                logger.info("stopped serving client %s: %s", channel.name, error)
            except Exception:
                logger.exception("failed while serving client %s", channel.name)
