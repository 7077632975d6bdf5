"""Columns that options name, from the data file or from the file of labels."""

import difflib
import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from aby3async._data.declarations import Declarations, read_cell
from aby3async._data.formats.plink import is_no_phenotype
from aby3async._data.names import listed, loose, quoted
from aby3async._data.outcomes.characteristics import find_characteristic
from aby3async._data.outcomes.classes import class_key
from aby3async._data.outcomes.join import Join
from aby3async._data.outcomes.label_file import Labels
from aby3async._data.outcomes.labels import is_no_label
from aby3async._data.schema.fields import CellError, Field
from aby3async._data.tables.cells import Notation
from aby3async._data.tables.layout import Layout
from aby3async._data.tables.table import Table
from aby3async._errors import InputError


@dataclass(repr=False)
class Variable:
    """By a sample's position in its layout: the cell, and its number, which is NaN for a gap and None for
    text."""

    name: str
    source: str
    cells: dict[int, str]
    numbers: dict[int, float | None]
    notation: Notation
    cell_place: Callable[[int], str]
    declared: Field | None = None
    """What `--schema` or `--na` says of it. Its gaps are then the empty cells, and no others."""
    levels: tuple[str, ...] = ()
    """Those that the schema or the file declares, in order."""

    def has_number(self, sample: int) -> bool:
        return (number := self.numbers[sample]) is not None and not math.isnan(number)

    def is_gap(self, sample: int) -> bool:
        """As a category, for which `none` is a good name."""
        cell = self.cells[sample]
        return not cell if self.declared or cell in self.levels else is_no_label(cell)

    def gaps(self, layout: Layout, categorical: bool) -> list[int]:
        samples = layout.samples
        return [each for each in samples if (self.is_gap(each) if categorical else not self.has_number(each))]

    def place(self, layout: Layout, sample: int) -> str:
        return f"{self.source}: {quoted(self.name)} of sample {quoted(layout.samples[sample])}"


@dataclass(repr=False)
class Variables:
    """Those of a layout, and of the labels file that is joined to it."""

    layout: Layout
    joined: Join | None = None
    declared: Declarations = field(default_factory=Declarations)

    @property
    def headings(self) -> list[str]:
        """Of both files, with the column of ids."""
        layout, table = self.layout, self.layout.grid.table
        ids = [] if layout.id_column is None else [table.header[layout.id_column]]
        beside = self.joined.table.header if self.joined else []
        return list(dict.fromkeys([*ids, *layout.variables.values(), *table.characteristics, *beside]))

    def ids(self, heading: str) -> Variable | None:
        """The column of ids, if it has this heading."""
        column = self.layout.id_column
        if column is None or self.layout.grid.table.header[column] != heading:
            return None
        return self._own(column, heading)

    def of_labels(self, labels: Labels) -> Variable:
        """They may come from a file that is no table."""
        grid = self.joined.grid if self.joined else self.layout.grid
        cells = dict(zip(self.layout.samples, labels.cells, strict=True))
        variable = _of_texts(labels.name, grid.table.source, cells, replace(grid.notation, typed=False))
        return self._as_declared(variable, grid.table, [each for each in cells if cells[each]])

    def has(self, name: str) -> bool:
        return bool(self._find(name))

    def look_at(self, name: str) -> Variable | None:
        """It stays where it is."""
        return next(iter(self._find(name)), None)

    def heading(self, name: str) -> str:
        """As the file spells it, if it has it."""
        layout, beside = self.layout, self.joined.table.header if self.joined else []
        own = [layout.variables[position] for position in layout.named(name)]
        found = [
            *own,
            *(each for each in (*layout.grid.table.characteristics, *beside) if loose(each) == loose(name)),
        ]
        return name if name in found or not found else found[0]

    def take(self, name: str, remedy: str) -> Variable:
        """The variable, which is then no feature. Where both files have it, they must agree."""
        if not (found := self._find(name)):
            raise self._absent(name, remedy)
        first, *others = found
        for other in others:
            if other.source == first.source:
                raise InputError(f"{first.source} has more than one {quoted(name)}; keep one")
            self._merge(first, other)
        # The gene AGE stays beside the covariate age, but not a copy of what the other file has.
        own = self.layout.variables
        copies = self.layout.named(name)
        for position in [position for position in copies if own[position] == first.name] or copies:
            del own[position]
        return first

    def _merge(self, first: Variable, other: Variable) -> None:
        for sample in self.layout.samples:
            if first.is_gap(sample):
                first.cells[sample], first.numbers[sample] = other.cells[sample], other.numbers[sample]
            elif not other.is_gap(sample) and _value(first, sample) != _value(other, sample):
                raise InputError(
                    f"{first.place(self.layout, sample)} is not what {other.source} says; "
                    "keep that column in one of the two files"
                )

    def _find(self, name: str) -> list[Variable]:
        """Those that are spelt exactly so, or else those that are spelt alike."""
        layout = self.layout
        found = [self._own(position, layout.variables[position]) for position in layout.named(name)]
        if key := find_characteristic(layout.source, layout.grid.table.characteristics, name):
            found.append(self._characteristic(key))
        if (joined := self.joined) is not None:
            table = joined.table
            key = loose(find_characteristic(table.source, table.characteristics, name) or name)
            found += [self._joined(joined, i) for i, held in enumerate(table.header) if loose(held) == key]
        return [variable for variable in found if variable.name == name] or found

    def _own(self, position: int, name: str) -> Variable:
        layout = self.layout
        values, is_text = layout.values[:, position].tolist(), layout.is_text[:, position].tolist()
        numbers = {sample: None if is_text[sample] else values[sample] for sample in layout.samples}
        place = functools.partial(layout.cell_place, variable=position)
        variable = Variable(name, layout.source, layout.cells(position), numbers, layout.grid.notation, place)
        return self._as_declared(variable, layout.grid.table, layout.samples)

    def _characteristic(self, key: str) -> Variable:
        held, notation = self.layout.grid.table.characteristics[key], self.layout.grid.notation
        cells = {sample: held[sample] for sample in self.layout.samples}
        variable = _of_texts(key, self.layout.source, cells, notation)
        return self._as_declared(variable, self.layout.grid.table, cells)

    def _joined(self, joined: Join, column: int) -> Variable:
        grid, table = joined.grid, joined.table
        held, values = table.column(column), grid.values[:, column].tolist()

        def place(sample: int) -> str:
            return table.place(joined.rows[sample], column)

        variable = Variable(table.header[column], table.source, {}, {}, grid.notation, place)
        for sample in self.layout.samples:
            row = joined.rows.get(sample)
            if row is None or is_no_phenotype(table, held[row]):
                variable.cells[sample], variable.numbers[sample] = "", math.nan
                continue
            if any(
                class_key(held[other]) != class_key(held[row]) for other in joined.repeats.get(sample, ())
            ):
                raise InputError(
                    f"{variable.place(self.layout, sample)} has more than one value; keep one row for each"
                )
            variable.cells[sample] = held[row]
            variable.numbers[sample] = None if grid.is_text[row, column] else values[row]
        return self._as_declared(variable, table, [each for each in variable.cells if each in joined.rows])

    def _as_declared(self, variable: Variable, table: Table, samples: Iterable[int]) -> Variable:
        """`samples` are those that the table lists. The schema comes before what the file declares."""
        variable.declared = declared = self.declared.of(variable.name)
        if declared is None or declared.type in ("any", "string"):
            variable.levels = table.levels.get(variable.name, ())
        if declared is None:
            return variable
        variable.levels = declared.levels or variable.levels
        for sample in samples:
            try:
                reading = read_cell(
                    declared, variable.cells[sample], variable.numbers[sample], variable.notation
                )
            except CellError as error:
                names = f"{quoted(variable.name)} of sample {quoted(self.layout.samples[sample])}"
                raise InputError(f"{variable.cell_place(sample)} ({names}): {error}") from None
            variable.cells[sample], variable.numbers[sample] = reading
        return variable

    def _absent(self, name: str, remedy: str) -> InputError:
        names = [*self.layout.grid.table.characteristics, *self.layout.variables.values()]
        where = f"{self.layout.source} has no"
        if self.joined is not None:
            names = [*self.joined.table.header, *names]
            where = f"neither {self.layout.source} nor {self.joined.table.source} has a"
        likely = difflib.get_close_matches(name, names[:1000], 3, 0.7)
        hint = f"perhaps {listed(likely)}" if likely else f"there are {listed([*filter(None, names)], 12)}"
        kind = "row" if self.layout.genes_in_rows and self.joined is None else "column"
        return InputError(f"{where} {kind} {quoted(name)}; {remedy} ({hint})")


def _of_texts(name: str, source: str, cells: dict[int, str], notation: Notation) -> Variable:
    numbers = {sample: notation.parse(cell) for sample, cell in cells.items()}
    return Variable(name, source, cells, numbers, notation, lambda _: source)


def _value(variable: Variable, sample: int) -> float | str | None:
    return variable.numbers[sample] if variable.has_number(sample) else class_key(variable.cells[sample])
