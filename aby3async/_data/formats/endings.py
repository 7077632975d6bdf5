"""Whether a file of Stata, SPSS or SAS ends where it must. pyreadstat takes what there is of some."""

import re
import struct

from aby3async._errors import InputError

_CARD = 80  # a transport file is a deck of these
_NAMES = re.compile(rb"HEADER RECORD\*{7}NAM(?:ESTR|STV8) HEADER RECORD!{7}(\d{10})")
_ROWS = re.compile(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD!{7}(?: +(\d+) )?")
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}\d{26}(\d{4})")
_TAIL = 1024
_FILLER = b"\0\x1a \r\n"
_STATA_WIDTHS = {251: 1, 252: 2, 253: 4, 254: 4, 255: 8}
_STATA_7_WIDTHS = dict(zip(b"bilfd", _STATA_WIDTHS.values(), strict=True))


def transport_rows(source: str, content: bytes) -> int:
    """Rows follow one another, and blanks fill the last card (SAS's TS-140). Only version 8 counts them."""
    member, names, rows = _MEMBER.search(content), _NAMES.search(content), _ROWS.search(content)
    if not (member and names and rows) or len(content) % _CARD:
        raise EOFError
    if _MEMBER.search(content, rows.end()):
        raise InputError(f"{source} is a SAS transport file with several tables; save each in its own file")
    first, step = names.start() + _CARD, int(member[1])
    width = sum(struct.unpack_from(">4xH", content, first + step * each)[0] for each in range(int(names[1])))
    height, rest = divmod(len(content) - rows.start() - _CARD, width)
    if rest >= _CARD or content[len(content) - rest :].strip(b" \0") or height < int(rows[1] or 0):
        raise EOFError
    padding = content[-_CARD + 1 :]
    return int(height - (len(padding) - len(padding.rstrip(b" ")) - rest) // width)


def portable_cells(content: bytes) -> int:
    """Each value has a slash or, if it is missing, a star. So this is at least their number."""
    if not content[-_TAIL:].rstrip(_FILLER).endswith(b"Z"):
        raise EOFError
    return content.count(b"/") + content.count(b"*")


def check_stata_ending(content: bytes) -> None:
    """The value labels come last, so a cut would turn categories into numbers."""
    if content.startswith(b"<stata_dta>"):
        if b"</stata_dta>" not in content[-_TAIL:]:
            raise EOFError
    elif content[0] >= 110:
        order = ">" if content[1] == 1 else "<"
        place = _end_of_stata_rows(content, order)
        while place < len(content) and content[place : place + _TAIL].strip(_FILLER):
            place += 40 + struct.unpack_from(f"{order}I", content, place)[0]
        if place > len(content):
            raise EOFError


def _end_of_stata_rows(content: bytes, order: str) -> int:
    """In formats 110 to 115, which are those of Stata 7 to 12."""
    version, header = content[0], 109
    columns, rows = struct.unpack_from(f"{order}HI", content, 4)
    types = content[header : header + columns]
    if version == 110:
        width = sum(_STATA_7_WIDTHS.get(code, code - 127) for code in types)
    else:
        width = sum(_STATA_WIDTHS.get(code, code) for code in types)
    # A column has a type, a name, a rank in sorting, a display format, its labels' name and a description.
    place = header + 2 + columns * (1 + 33 + 2 + (49 if version >= 114 else 12) + 33 + 81)
    has_more = True
    while has_more:
        has_more, size = struct.unpack_from(f"{order}BI", content, place)
        place += 5 + size
    return int(place + rows * width)
