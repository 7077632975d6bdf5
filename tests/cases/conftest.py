from tests.service.conftest import _shared_parties, command, name, parties

__all__ = ["_shared_parties", "command", "name", "parties"]
