"""What every format gives: a header, rows of cells, and what the format declares about them."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field

from aby3async._data.alleles import Alleles


@dataclass(repr=False, eq=False)
class Table(ABC):
    """Cells come as text here, for names and labels. `parse_grid` gives the numbers.

    Nothing is guessed that a format declares. `id_column` names the rows, and then only the
    `annotation_columns` that follow the first column, and the first `annotation_rows`, hold no values.
    `characteristics` are facts about the samples that are no features, and `aliases` are their other
    ids. Both are indexed by a sample's position: its column if genes are in rows, and else its row.
    """

    source: str
    header: list[str]
    _: KW_ONLY
    notes: list[str] = field(default_factory=list)
    genes_in_rows: bool | None = None
    id_column: int | None = None
    annotation_rows: int = 0
    annotation_columns: int = 0
    characteristics: dict[str, list[str]] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    alleles: dict[str, Alleles] = field(default_factory=dict)  # of the features that are genotypes
    allele_counts: bool = False
    """Whether the format and its reader keep every feature between 0 and 2."""
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By heading or characteristic: the levels that the file declares, in their order. Each is a value."""
    former_names: dict[str, str] = field(default_factory=dict)
    """Of the variants that models of release 0.2.0 call otherwise."""
    zero_is_no_label: bool = False
    """As in PLINK's phenotypes, in a column of labels that codes its classes 1 and 2."""
    _columns: dict[int, list[str]] = field(default_factory=dict, init=False)

    @property
    @abstractmethod
    def height(self) -> int:
        """The number of rows below the header."""

    @property
    def header_place(self) -> str:
        return f"{self.source}, header"

    @abstractmethod
    def cell(self, row: int, column: int) -> str: ...

    def cells(self, row: int) -> list[str]:
        return [self.cell(row, column) for column in range(len(self.header))]

    def column(self, column: int) -> list[str]:
        if column not in self._columns:
            self._columns[column] = self._read_column(column)
        return list(self._columns[column])

    def _read_column(self, column: int) -> list[str]:
        return [self.cell(row, column) for row in range(self.height)]

    def place(self, row: int, column: int | None = None) -> str:
        return f"{self.source}, row {row + 1}" + ("" if column is None else f", column {column + 1}")
