"""The data files of Stata, SPSS and SAS, through pyreadstat."""

import io
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from aby3async._data.formats.categories import Codebook, coded_table
from aby3async._data.formats.endings import check_stata_ending, portable_cells, transport_rows
from aby3async._data.formats.extra import reading_with
from aby3async._data.formats.frames import check_shape, column_of
from aby3async._data.lazy import most_rows
from aby3async._data.tables.typed import TypedTable


class Package(NamedTuple):
    start: bytes
    kind: str
    function: str


_STATA = Package(rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01[\x00\x01]", "a Stata file", "read_dta")
_SPSS = Package(rb"\$FL[23]@\(#\)", "an SPSS file", "read_sav")
_PORTABLE = Package(rb".{40}ASCII SPSS PORT FILE", "an SPSS portable file", "read_por")
_SAS = Package(rb"\x00{12}\xc2\xea\x81\x60", "a SAS file", "read_sas7bdat")
_TRANSPORT = Package(rb"HEADER RECORD\*{7}LIB", "a SAS transport file", "read_xport")
_PACKAGES = _STATA, _SPSS, _PORTABLE, _SAS, _TRANSPORT


def package_of(content: bytes) -> Package | None:
    return next((package for package in _PACKAGES if re.match(package.start, content[:80], re.DOTALL)), None)


def read_statistical(source: str, content: bytes, package: Package, encoding: str | None) -> TypedTable:
    """Values that the file declares missing, such as Stata's .a or SPSS's 99, are missing."""
    with reading_with("pyreadstat", source, package.kind) as readstat:
        common = {"encoding": encoding} if encoding and package is not _PORTABLE else {}

        def read(**options: Any) -> Any:
            function = getattr(readstat, package.function)
            return function(io.BytesIO(content), output_format="dict", **common, **options)

        # Only if SPSS's missing codes are to be kept does pyreadstat tell which they are.
        _, about = read(metadataonly=True, **({"user_missing": True} if package is _SPSS else {}))
        check_shape(source, _height(source, content, package, about, read), about.number_columns)
        stored, read_about = read()
        codebooks = {
            name: Codebook(labels, [(each["lo"], each["hi"]) for each in about.missing_ranges.get(name, ())])
            for name, labels in read_about.variable_value_labels.items()
        }
        columns = (
            (name or "", column_of(cells), codebooks.get(name, Codebook())) for name, cells in stored.items()
        )
        return coded_table(source, package.kind, columns)


def _height(source: str, content: bytes, package: Package, about: Any, read: Callable[..., Any]) -> int:
    """The number of rows, or enough of them to tell if there are too many. A cut-off file raises an error."""

    def has_row(row: int) -> bool:
        stored, _ = read(row_offset=row, row_limit=1)
        return any(map(len, stored.values()))

    if package is _TRANSPORT:
        return transport_rows(source, content)
    if package is _PORTABLE:
        return int(portable_cells(content) // about.number_columns)
    if package is _STATA:
        check_stata_ending(content)
    if (height := about.number_rows) is None:  # SPSS leaves it open when it writes to a pipe
        most = most_rows(about.number_columns)
        return most + 1 if has_row(most) else 0
    if 0 < height <= most_rows(about.number_columns):
        has_row(height - 1)  # fails at once if the file is cut off
    return int(height)
