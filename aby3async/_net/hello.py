"""The first frame each way, which shows whether two authenticated ends can work together.

Its first three fields stay the same in every version, so that any two can name their difference.
A later version may add fields at the end, which an earlier one skips.
"""

from typing import NamedTuple

from aby3async._net.failures import Cause, Failure, printable
from aby3async._net.identity import Identity
from aby3async._net.link import Header
from aby3async._version import package_version

WIRE_VERSION = 2
"""Raised whenever a release cannot work with the one before it."""
REVISION = 1
"""Raised whenever answers gain a field that the clients of the release before cannot read."""
_MAGIC = "aby3async"


class Hello(NamedTuple):
    magic: str
    wire_version: int
    version: str
    parties_digest: str
    name: str
    """Who the sender means to be. It is only ever compared with who its certificate says it is."""
    max_body: int
    refusal: str = ""
    """The listener's reason for turning the dialler away."""
    revision: int = 0

    @classmethod
    def of(cls, identity: Identity, max_body: int) -> "Hello":
        digest, name = identity.peers.parties_digest, identity.member.name
        return cls(_MAGIC, WIRE_VERSION, package_version(), digest, name, max_body, revision=REVISION)

    def check(self, header: Header, pinned_name: str) -> "Hello":
        """The other end's hello, if it fits ours. Raises `Failure` if not."""
        if len(header) < 3 or header[0] != _MAGIC:
            raise Failure(Cause.BAD_FRAME, "did not start with a hello")
        if header[1] != self.wire_version:
            raise Failure(Cause.INCOMPATIBLE_VERSION, self._incompatibility(header[1], printable(header[2])))
        known: Header = [*header, 0][: len(self)]  # release 0.2.0 sends no revision
        if [type(field) for field in known] != [type(field) for field in self]:
            raise Failure(Cause.BAD_FRAME, "sent a malformed hello")
        theirs = Hello(*known)
        if theirs.name != pinned_name:
            raise Failure(
                Cause.DIFFERENT_PEERS,
                f"calls itself {printable(theirs.name)}, but our peers.toml pins its certificate for "
                f"{pinned_name}; give everyone the same peers.toml and certificates",
            )
        if theirs.parties_digest != self.parties_digest:
            raise Failure(
                Cause.DIFFERENT_PEERS,
                "has a different peers.toml (its parties' certificates are not ours); compare what "
                "`aby3async fingerprints` prints, and restart a party whose file has changed",
            )
        if theirs.refusal:
            raise Failure(Cause.REFUSED, f"refused the connection: {printable(theirs.refusal)}")
        return theirs._replace(version=printable(theirs.version))

    def refusing(self, header: Header, reason: str) -> "Hello":
        """Our answer to a hello that we turn away."""
        if header[1:2] == [1]:  # release 0.1.0 shows nothing of it but the version
            return self._replace(version=f"{self.version}, to which this machine must upgrade")
        return self._replace(refusal=reason)

    def _incompatibility(self, wire_version: object, version: str) -> str:
        if isinstance(wire_version, int) and wire_version < self.wire_version:
            remedy = f"it must upgrade to {self.version}"
        else:
            remedy = f"this machine must upgrade to {version}"
        return (
            f"runs aby3async {version} (wire version {printable(wire_version)}), which cannot work with "
            f"our {self.version} (wire version {self.wire_version}); {remedy}"
        )
