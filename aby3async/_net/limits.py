"""Every size and wait of the network layer."""

from dataclasses import dataclass

MAX_HEADER = 4 << 20
MAX_HELLO = 1024
MAX_NESTING = 64


@dataclass(frozen=True)
class Limits:
    party_body: int = 16 << 30
    """The largest body, in bytes, that we take from another party."""
    client_body: int = 32 << 20
    """The largest body that we take on a connection between a client and a party."""
    handshakes: int = 128
    """Connections that have not yet proved who they are."""
    clients: int = 256
    connections_per_client: int = 64
    assured_connections: int = 2
    """Each client may have this many, even beyond `clients`."""
    handshake_seconds: float = 10
    heartbeat_seconds: float = 1
    silence_seconds: float = 15
    """A peer that sends nothing for this long, not even a heartbeat, is lost."""
    close_seconds: float = 5
    """How long a close waits for the peer to take what is queued."""
    redial_seconds: float = 0.5
    """The longest pause between two attempts to reach a party."""


DEFAULT_LIMITS = Limits()
