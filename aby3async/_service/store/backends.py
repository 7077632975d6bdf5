"""Where a party's records lie: in a folder, or in memory. A record appears whole or not at all."""

import contextlib
import functools
import json
import mmap
import os
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from aby3async._errors import InputError
from aby3async._files import PRIVATE, FileDraft, make_folder
from aby3async._net.failures import os_reason
from aby3async._service.errors import StoreError
from aby3async._service.store.space import Reserve

STORE_FORMAT = 3
DRAFT = "draft."
_SMALL_BYTES = 16 << 10


class Stamp(NamedTuple):
    """It changes when a record's file does."""

    size: int
    modified: int = 0


class Draft(Protocol):
    def write(self, content: bytes | memoryview) -> None: ...

    def finish(self) -> None:
        """Once this returns, the record survives a power cut."""

    def discard(self) -> None:
        """Does nothing after `finish`."""


class Backend(Protocol):
    """Every method but `draft` may block."""

    durable: bool

    @property
    def reserve(self) -> Reserve | None: ...

    def keys(self) -> list[str]: ...

    def draft(self, key: str) -> Draft: ...

    def read(self, key: str) -> memoryview | None: ...

    def remove(self, key: str) -> None: ...

    def stamp(self, key: str) -> Stamp | None: ...

    def room(self) -> int | None:
        """The bytes that ordinary work may still use, if that is known."""

    def check_writable(self) -> None: ...

    def close(self) -> None: ...


@contextlib.contextmanager
def store_errors(action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"cannot {action} ({os_reason(error)}); the operator must free space or repair the store"
        ) from None


def private(path: str, flags: int) -> int:
    """An `opener` for files that only their user may read."""
    return os.open(path, flags, PRIVATE)


class FolderBackend:
    durable = True

    def __init__(self, directory: Path, party: int) -> None:
        self._records = directory / "records"
        self.reserve = Reserve(directory / "reserve")
        with contextlib.ExitStack() as stack:
            try:
                make_folder(directory, 0o700)
                if not any(directory.iterdir()):
                    directory.chmod(0o700)
                make_folder(self._records, 0o700)
                self._records.chmod(0o700)
                _lock(stack.enter_context(open(directory / "lock", "ab", opener=private)).fileno(), directory)
                for leftover in self._records.glob(f"{DRAFT}*"):
                    leftover.unlink()
                self._check_label(directory / "store.json", party)
            except OSError as error:
                raise InputError(f"cannot use {directory} as the store: {os_reason(error)}") from None
            self._lock = stack.pop_all()
        with contextlib.suppress(StoreError):  # a party must start on a full disk too
            self.room()

    def keys(self) -> list[str]:
        with store_errors("list the store"):
            return os.listdir(self._records)

    def draft(self, key: str) -> Draft:
        return _RecordDraft(self._records, self._records / key, self.reserve)

    def read(self, key: str) -> memoryview | None:
        with (
            store_errors(f"read records/{key}"),
            contextlib.suppress(FileNotFoundError),
            open(self._records / key, "rb") as file,
        ):
            if not os.fstat(file.fileno()).st_size:
                return memoryview(b"")
            return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        return None

    def remove(self, key: str) -> None:
        with store_errors(f"remove records/{key}"):
            (self._records / key).unlink(missing_ok=True)

    def stamp(self, key: str) -> Stamp | None:
        with store_errors("list the store"), contextlib.suppress(FileNotFoundError):
            status = (self._records / key).stat()
            return Stamp(status.st_size, status.st_mtime_ns)
        return None

    def room(self) -> int:
        with store_errors("write to the store"):
            return self.reserve.room()

    def check_writable(self) -> None:
        with store_errors("write to the store"), _file_draft(self._records, self._records / "never") as draft:
            draft.write(bytes(_SMALL_BYTES))
            draft.sync()

    def close(self) -> None:
        self._lock.close()

    def _check_label(self, path: Path, party: int) -> None:
        if not path.exists():
            self._write_label(path, party)
        try:
            label = json.loads(path.read_bytes())
            age, owner = STORE_FORMAT - label["format"], label["party"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged; delete it, and the party will write it anew") from None
        if age < 0:
            raise InputError(f"{path.parent} was written by a newer version; upgrade aby3async")
        if owner != party:
            raise InputError(f"{path.parent} is the store of party {owner}; give each party its own --store")
        if age:  # an older version could not read what is written from now on, so it must not start here
            self._write_label(path, party)

    def _write_label(self, path: Path, party: int) -> None:
        draft = _RecordDraft(self._records, path, self.reserve)
        draft.write(f'{{"format": {STORE_FORMAT}, "party": {party}}}\n'.encode())
        draft.finish()


def _file_draft(records: Path, target: Path) -> FileDraft:
    """It lies among the records, under a name that the next start removes."""
    return FileDraft(target, mode=PRIVATE, temporary=records / f"{DRAFT}{secrets.token_hex(8)}")


class _RecordDraft:
    """A small record waits in memory, so that it can be written again with room from the reserve."""

    def __init__(self, records: Path, target: Path, reserve: Reserve) -> None:
        self._file, self._reserve = _file_draft(records, target), reserve
        self._small: bytearray | None = bytearray()

    def write(self, content: bytes | memoryview) -> None:
        if self._small is not None and len(self._small) + memoryview(content).nbytes <= _SMALL_BYTES:
            self._small += content
            return
        with store_errors("write to the store"):
            waiting, self._small = self._small, None
            self._file.write(bytes(waiting or b""))
            self._file.write(content)

    def finish(self) -> None:
        with store_errors("write to the store"):
            if self._small is None:
                self._file.finish()
            else:
                self._reserve.insist(functools.partial(self._write_whole, bytes(self._small)))

    def discard(self) -> None:
        self._file.discard()

    def _write_whole(self, content: bytes) -> None:
        with _file_draft(self._file.temporary.parent, self._file.target) as file:
            file.write(content)
            file.finish()


def _lock(descriptor: int, directory: Path) -> None:
    """The system lets go of the lock when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"a running party uses {directory}; give each party its own --store") from None


class MemoryBackend:
    durable = False
    reserve = None

    def __init__(self) -> None:
        self._records: dict[str, bytearray] = {}

    def keys(self) -> list[str]:
        return list(self._records)

    def draft(self, key: str) -> Draft:
        return _MemoryDraft(self._records, key)

    def read(self, key: str) -> memoryview | None:
        content = self._records.get(key)
        return None if content is None else memoryview(content).toreadonly()

    def remove(self, key: str) -> None:
        self._records.pop(key, None)

    def stamp(self, key: str) -> Stamp | None:
        content = self._records.get(key)
        return None if content is None else Stamp(len(content))

    def room(self) -> None:
        return None

    def check_writable(self) -> None:
        pass

    def close(self) -> None:
        self._records.clear()


class _MemoryDraft:
    def __init__(self, records: dict[str, bytearray], key: str) -> None:
        self._records, self._key, self._content = records, key, bytearray()

    def write(self, content: bytes | memoryview) -> None:
        self._content += content

    def finish(self) -> None:
        self._records[self._key] = self._content

    def discard(self) -> None:
        self._content = bytearray()
