"""What the ends of a compressed file tell at once. Decompressing it all can take a minute."""

from collections.abc import Iterator

_TAIL = 1024
_BEST_GZIP_RATIO = 1032
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_BZIP2_END = f"{0x177245385090:048b}"
_XZ_FOOTER = 12


def gzip_size(content: bytes) -> int:
    """The last four bytes declare it. They can understate it, and in a cut-off file are anything."""
    declared = int.from_bytes(content[-4:], "little")
    return declared if declared <= _BEST_GZIP_RATIO * len(content) else 0


def lacks_bgzip_end(content: bytes) -> bool:
    """Each of bgzip's blocks is a whole gzip file, so only the empty last one shows that none is lost."""
    is_bgzip = content[:4] == _BGZIP_END[:4] and content[12:16] == _BGZIP_END[12:16]
    return is_bgzip and _BGZIP_END not in content[-_TAIL:]


def check_bzip2_end(content: bytes) -> None:
    """Its mark may start at any bit."""
    if _BZIP2_END not in "".join(f"{byte:08b}" for byte in content[-_TAIL:]):
        raise EOFError


def xz_size(content: bytes) -> int:
    """From the index before the footer. Of files that were joined, it is that of the last."""
    tail = content[-_TAIL:]
    end = len(content) - len(tail) + len(tail.rstrip(b"\0"))
    footer = content[end - _XZ_FOOTER : end]
    if not footer.endswith(b"YZ"):
        raise EOFError
    start = end - _XZ_FOOTER - 4 * (int.from_bytes(footer[4:8], "little") + 1)
    # A zero and the number of blocks, then two sizes for each, then zeros and a checksum.
    index = content[max(start, 0) : end - _XZ_FOOTER - 4][: _TAIL**2]
    return sum(list(_varying_integers(index))[3::2])


def _varying_integers(content: bytes) -> Iterator[int]:
    number = shift = 0
    for byte in content:
        number, shift = number | (byte & 0x7F) << shift, min(shift + 7, 63)
        if byte < 0x80:
            yield number
            number = shift = 0
