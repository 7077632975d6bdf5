"""Matching names that different programs have spelt differently, and quoting them in messages."""

import functools
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Sequence

_VERSIONED = re.compile(r"(ens[a-z]*\d{11}|[nx][mrp]_\d{6,9})(?:_\d{1,3}){1,2}(_par_y)?")
_WHOLE_NUMBER = re.compile(r"([+-]?\d+)([.,]0+(e\+?0+)?|e\+00)", re.IGNORECASE)
_LONGEST_QUOTE = 60


def tidy(text: str) -> str:
    """Without stray spaces, and with one spelling of each accented letter."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(text.split())


def without_point_zero(name: str) -> str:
    """Programs that hold ids or labels as floats write 1 as 1.0."""
    return whole[1] if name[-1:] == "0" and (whole := _WHOLE_NUMBER.fullmatch(name)) else name


@functools.lru_cache(1 << 16)
def loose(name: str) -> str:
    """Ignores letter case, the version of an Ensembl or RefSeq id, and what R's make.names does.

    That is `HLA-A` to `HLA.A`, and `121_at` to `X121_at`.
    """
    if name.isalnum() and name.isascii():
        key = name.lower()
    else:
        key = without_point_zero(tidy(name)).casefold()
        key = key.replace(" ", "_").replace(".", "_").replace("/", "_").replace("-", "_")
        if versioned := _VERSIONED.fullmatch(key):
            return versioned[1] + (versioned[2] or "")
    return key[1:] if key[:1] == "x" and key[1:2].isdecimal() else key


def locate(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """Where each wanted name is: spelt exactly so, or else loosely if that leaves no doubt."""
    exact = dict(zip(reversed(names), range(len(names) - 1, -1, -1), strict=True))
    found = [exact.get(name) for name in wanted]
    if None not in found:
        return found
    taken = set(found)
    spare: dict[str, int | None] = {}
    for name, index in exact.items():
        if index not in taken:
            key = loose(name)
            spare[key] = None if key in spare else index
    keys = {name: loose(name) for name in wanted if name not in exact}
    claims = Counter(keys.values())
    return [
        spare.get(keys[name]) if index is None and claims[keys[name]] == 1 else index
        for name, index in zip(wanted, found, strict=True)
    ]


def rejoined(pieces: Sequence[str], names: Sequence[str]) -> list[str]:
    """A list that was cut at its commas, with the names that hold a comma made whole again."""
    whole = {tuple(map(loose, name.split(","))): name for name in names if "," in name}
    found, keys, start = [], tuple(map(loose, pieces)), 0
    while start < len(pieces):
        fitting = (key for key in whole if keys[start : start + len(key)] == key)
        key = max(fitting, key=len, default=None)
        found.append(pieces[start] if key is None else whole[key])
        start += 1 if key is None else len(key)
    return list(dict.fromkeys(found))


def repeated(names: Sequence[str]) -> list[str]:
    return [name for name, times in Counter(names).items() if times > 1]


def quoted(text: str) -> str:
    """Short, and with control characters escaped, so that a file cannot drive the terminal."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def for_shell(name: str) -> str:
    """For a remedy that is to work as it is typed."""
    return shlex.quote(name)


def listed(names: Sequence[str], most: int = 6) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(names: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
