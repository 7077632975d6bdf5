"""A job's pooled columns as tensors. Each is read from the owners' records only when a flush needs it."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from aby3async._analyses.contract import DATA_BITS, SUMMARY_ROWS, RowGroup, SecretMatrix
from aby3async._cuts import cuts
from aby3async._data.terms import Covariate, Design
from aby3async._protocols.shares import Shares, each, of_public
from aby3async._ring.words import WORD, Shape, from_integers
from aby3async._runtime.engine import Engine
from aby3async._runtime.scheduler import Node
from aby3async._service.server.pooling import Pooling
from aby3async._service.server.sources import ONE, Places, Readings
from aby3async._service.wire.splitting import UPLOAD_WORDS, Upload
from aby3async._service.wire.table import TALLY_FEATURES, TALLY_LEFT_OUT, TALLY_NAMED, TIME, TableHeader
from aby3async._tensor.core.encoding import INTEGER, Encoding, fixed
from aby3async._tensor.tensor import Tensor

_NUMBER = fixed(DATA_BITS)
_BLOCK_WORDS = 1 << 16  # turned from columns into rows at once, which is quick while they fit the cache
_LEAST_EFFORT = 10**7  # enough for a worker thread to do the reading, since a disk may be slow
_EFFORT_PER_WORD = 20


class StoredTable:
    """This party's shares of one table, which starts at word `start` of an upload."""

    def __init__(self, table: TableHeader, upload: Upload, start: int = 0) -> None:
        self.table, self._upload, self._start = table, upload, start

    def read_columns(self, places: Places, into: Shares) -> None:
        """Where a place is negative, its column of `into` is left alone."""
        if self.table.by_rows:
            for target, held in zip(into, self._rows, strict=True):
                target[...] = held.take(places - 1, axis=1)  # the label is the last
        else:
            self._gather(self._start, places, into)

    def read_summaries(self, places: Places, into: Shares) -> None:
        """`places` are among the value columns."""
        self._gather(self._start + self.table.summaries_start, places, into)

    def read_tally(self, places: Places, into: Shares) -> None:
        """`into` has one row."""
        self._gather(self._start + self.table.tally_start, places, into)

    @functools.cached_property
    def _rows(self) -> Shares:
        samples, width = self.table.samples, len(self.table.features) + 1
        whole = _empty((samples, width))
        for rows in cuts(samples, UPLOAD_WORDS, width):
            block = self._upload.read(self._start + rows.start * width, (rows.stop - rows.start, width))
            whole.first[rows], whole.second[rows] = block
        return whole

    def _gather(self, start: int, places: Places, into: Shares) -> None:
        height = len(into.first)
        for targets, stored in _neighbours(places, max(1, _BLOCK_WORDS // height)):
            first, count = int(stored[0]), int(stored[-1] - stored[0]) + 1
            block = self._upload.read(start + first * height, (count, height))
            in_order = (np.diff(targets) == 1).all() and (np.diff(stored) == 1).all()
            for target, held in zip(into, block, strict=True):
                if in_order:
                    target[:, targets[0] : targets[-1] + 1] = held.T
                else:
                    target[:, targets] = held[stored - first].T


class PooledColumns:
    """`origin` names the records, so that parties which read different ones get an error."""

    def __init__(
        self, engine: Engine, pooling: Pooling, stored: Mapping[str, StoredTable], origin: object
    ) -> None:
        self.engine, self._origin = engine, origin
        self._plan, self._sources, self._stored = pooling.plan, pooling.sources, stored
        self._readings = {
            owner: np.concatenate([source.terms(owner, self._plan.design), source.features()])
            for owner, source in self._sources.items()
        }

    def outcome(self, place: int) -> Tensor:
        """The label, the time or the event that each owner named."""
        readings = dict.fromkeys(self._sources, np.array([[place, 1, 0]]))
        return self._read(readings, _NUMBER if place == TIME else INTEGER, ("outcome", place))[:, 0]

    def named(self, covariate: Covariate) -> Tensor:
        """One column of numbers, or a column of the integers 0 and 1 for each level."""
        design = self._plan.design
        of_sites = design.site_effects and covariate == design.covariates[-1]
        every_level = Design((replace(covariate, reference=None),), of_sites)
        readings = {owner: source.terms(owner, every_level) for owner, source in self._sources.items()}
        if covariate.levels is None:
            return self._read(readings, _NUMBER, ("named", covariate.name))
        whole = {owner: each // np.array([1, ONE, ONE], np.int64) for owner, each in readings.items()}
        return self._read(whole, INTEGER, ("named", covariate.name))

    def gaps(self) -> Tensor:
        """What `Inputs.gaps` gives."""
        readings = {owner: source.gaps() for owner, source in self._sources.items()}
        return self._read(readings, INTEGER, "gaps")

    def tally(self) -> tuple[Tensor, Tensor]:
        """The samples that owners left out, and what `Inputs.filling` gives.

        What stands in a gap that was kept matters only to an analysis that does not leave such rows out.
        """
        assert self._plan.tally
        owners = self._plan.tally.owners

        def place(table: TableHeader, name: str) -> int:
            unused = name not in table.named or (name in table.gaps and self._plan.gaps)
            return -1 if unused else TALLY_NAMED + table.named.index(name)

        def read() -> Shares:
            shares = Shares(*np.zeros((2, *shape), WORD))
            for row, owner in enumerate(owners):
                source = self._sources[owner]
                borrows = any(column.stored_as == "feature" for column in source.held)
                features = TALLY_FEATURES if self._plan.features or borrows else -1
                places = [TALLY_LEFT_OUT, *(place(source.table, name) for name in source.used), features]
                self._stored[owner].read_tally(
                    np.array(places), Shares(*(share[row : row + 1] for share in shares))
                )
            return shares

        shape = len(owners), len(self._plan.tally.columns) + 2
        words = self._register(read, shape, INTEGER, "tally")
        return words[:, 0].sum(), words[:, 1:]

    def values(self, which: Places) -> Tensor:
        return self._read(self._of(which), _NUMBER, ("values", which))

    def reader(self, which: Places) -> Node:
        """The columns stay as they are stored, so nothing is turned into rows."""

        def read(some: slice) -> Shares:
            chosen = which[some]
            columns = _empty((len(chosen), self._plan.samples))
            self._fill(self._of(chosen), each(np.transpose, columns))
            return columns

        public = self._origin, which
        return self.engine.program.register("reader", lambda: read, (), public=public, interactive=False)

    def groups(self, which: Places) -> list[RowGroup]:
        return [RowGroup(self._plan.owners[owner], self._summary(owner, which)) for owner in self._sources]

    def _summary(self, owner: str, which: Places) -> Tensor | None:
        """There is none of an outcome's column."""
        table, readings = self._sources[owner].table, self._readings[owner][which]
        places = readings[:, 0] - table.outcome_columns
        if table.by_rows or (places[readings[:, 0] >= 0] < 0).any():
            return None

        def read() -> Shares:
            shares = Shares(*np.zeros((2, SUMMARY_ROWS, len(which)), WORD))
            self._stored[owner].read_summaries(places, shares)
            # A summary is of numbers already, and a sign changes only the mean.
            self._adjust(Shares(shares.first[:1], shares.second[:1]), np.sign(readings[:, 1]), readings[:, 2])
            return shares

        return self._register(read, (SUMMARY_ROWS, len(which)), _NUMBER, ("summary", owner, which))

    def _of(self, which: Places) -> dict[str, Readings]:
        return {owner: readings[which] for owner, readings in self._readings.items()}

    def _read(self, readings: Mapping[str, Readings], encoding: Encoding, public: object) -> Tensor:
        shape = self._plan.samples, len(next(iter(readings.values())))
        return self._register(lambda: self._fill(readings, _empty(shape)), shape, encoding, public)

    def _fill(self, readings: Mapping[str, Readings], shares: Shares) -> Shares:
        start = 0
        for owner, samples in self._plan.owners.items():
            places, factors, offsets = readings[owner].T
            rows = Shares(*(share[start : start + samples] for share in shares))
            self._stored[owner].read_columns(places, rows)
            self._adjust(rows, factors, offsets)
            start += samples
        return shares

    def _adjust(self, shares: Shares, factors: Readings, offsets: Readings) -> None:
        changed = np.flatnonzero((factors != 1) | (offsets != 0))
        constants = of_public(self.engine.id, from_integers(offsets[changed]))
        for share, constant in zip(shares, constants, strict=True):
            share[:, changed] = share[:, changed] * from_integers(factors[changed]) + constant

    def _register(
        self, read: Callable[[], Shares], shape: Shape, encoding: Encoding, public: object
    ) -> Tensor:
        effort = _LEAST_EFFORT + _EFFORT_PER_WORD * shape[0] * shape[1]
        node = self.engine.program.register(
            "read", read, (), public=(self._origin, shape, public), effort=effort, interactive=False
        )
        return Tensor(self.engine, node, shape, encoding)


class StoredMatrix(SecretMatrix):
    """A range of the plan's columns."""

    def __init__(self, pooled: PooledColumns, samples: int, columns: range) -> None:
        self._pooled, self._columns = pooled, np.arange(columns.start, columns.stop)
        self.engine, self.shape = pooled.engine, (samples, len(columns))

    def columns(self, which: Places) -> Tensor:
        return self._pooled.values(self._columns[which])

    def groups(self, which: Places) -> list[RowGroup]:
        return self._pooled.groups(self._columns[which])

    def reader(self, which: Places) -> Node:
        return self._pooled.reader(self._columns[which])


def _empty(shape: Shape) -> Shares:
    return Shares(np.empty(shape, WORD), np.empty(shape, WORD))


def _neighbours(places: Places, width: int) -> Iterator[tuple[Places, Places]]:
    """The places that are not negative, in sorted groups that span less than `width`, after their indices."""
    order = np.argsort(places, kind="stable")
    order = order[places[order] >= 0]
    if len(order):
        for group in np.split(order, np.flatnonzero(np.diff(places[order] // width)) + 1):
            yield group, places[group]
