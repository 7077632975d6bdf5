"""A file as bytes: decompression, the size limit, and the errors for one that cannot be read."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, BinaryIO

from aby3async._data.formats import compression
from aby3async._errors import InputError

MAX_BYTES = 1_000_000_000

_CHUNK = 1 << 22
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"

FilePath = str | os.PathLike[str]


class MissingFileError(InputError):
    """So that a caller can add a remedy of its own."""


class _SteadyFile(io.BufferedReader):
    """It is read more than once, so it must not change. It closes when nothing needs it any more."""

    def __init__(self, path: FilePath) -> None:
        super().__init__(io.FileIO(path))
        self._source, self._stamp = str(path), self._current_stamp()

    def __del__(self) -> None:
        with contextlib.suppress(ValueError):  # it never opened
            self.close()

    def read(self, size: int | None = -1, /) -> bytes:
        try:
            content = super().read(size)
            changed = self._current_stamp() != self._stamp
        except OSError as error:
            raise InputError(f"cannot read {self._source}: {error.strerror}; try again") from None
        if changed:
            raise InputError(f"{self._source} changed while it was being read; run the command again")
        return content

    def _current_stamp(self) -> tuple[int, int]:
        status = os.fstat(self.fileno())
        return status.st_size, status.st_mtime_ns


@contextlib.contextmanager
def within_memory(source: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{source} does not fit in memory; save fewer columns of it") from None


@contextlib.contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """Turns whatever a bad file raises into an error that holds no value."""
    try:
        with within_memory(source):
            yield
    except InputError:
        raise
    except EOFError:
        raise InputError(f"{source} is {kind}, but is cut off; fetch it again") from None
    except Exception:  # each library has its own errors, and they may quote the file
        raise InputError(
            f"{source} is {kind}, but is cut off, damaged or of a variety that cannot be read; "
            "fetch it again, or save its table as CSV"
        ) from None


def open_in_place(path: FilePath, starts: tuple[bytes, ...]) -> BinaryIO | None:
    """A regular file with one of these starts, whatever its size. `read_bytes` explains any failure."""
    with contextlib.suppress(OSError):
        if os.path.isfile(path) and (file := _SteadyFile(path)).read(max(map(len, starts))).startswith(
            starts
        ):
            return file
    return None


def read_bytes(path: FilePath) -> bytes:
    """The content after decompression."""
    source = str(path)
    try:
        with open(path, "rb") as file:
            check_size(source, os.fstat(file.fileno()).st_size)
            content = _read_limited(source, file)
    except FileNotFoundError:
        raise MissingFileError(f"{source}: there is no such file; check the path") from None
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}; give a file that you may read") from None
    try:
        return _decompress(source, content)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError(
            f"{source} cannot be decompressed: it is cut off, damaged or encrypted; fetch it again"
        ) from None


def check_size(source: str, size: int, caveat: str = "") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{source} is over the size limit of {MAX_BYTES / 1e6:,g} MB after decompression{caveat}; "
            "keep fewer genes or digits, or split its samples over several files"
        )


def _read_limited(source: str, stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        check_size(source, content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


def _decompress(source: str, content: bytes) -> bytes:
    packed = io.BytesIO(content)
    if content.startswith(_GZIP):
        if compression.lacks_bgzip_end(content):
            raise InputError(
                f"{source} is cut off: it lacks the block with which bgzip ends a file; fetch it again"
            )
        check_size(source, compression.gzip_size(content), ", or else is cut off")
        return _read_limited(source, gzip.GzipFile(fileobj=packed))
    if content.startswith(b"BZh") and content[4:10] == b"1AY&SY":
        compression.check_bzip2_end(content)
        return _read_limited(source, bz2.BZ2File(packed))
    if content.startswith(b"\xfd7zXZ\x00"):
        check_size(source, compression.xz_size(content))
        return _read_limited(source, lzma.LZMAFile(packed))
    if content.startswith(_ZIP):
        with zipfile.ZipFile(packed) as archive:
            files = [f for f in archive.infolist() if not f.is_dir() and "__MACOSX" not in f.filename]
            if len(files) == 1:  # a workbook has many
                check_size(source, files[0].file_size)
                with archive.open(files[0]) as member:
                    return _read_limited(source, member)
    return content
