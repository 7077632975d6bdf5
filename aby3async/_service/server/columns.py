"""A job's pooled columns as tensors. Each is read from the owners' records only when a flush needs it."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from aby3async._analyses.contract import DATA_BITS, SUMMARY_ROWS, RowGroup, SecretMatrix
from aby3async._cuts import cuts
from aby3async._data.alleles import COPIES
from aby3async._data.terms import Covariate, Design
from aby3async._protocols.shares import Shares, each, of_public
from aby3async._ring.words import WORD, Shape
from aby3async._runtime.engine import Engine
from aby3async._runtime.scheduler import Node
from aby3async._service.server.pooling import ONE, Places, Pooling, Source
from aby3async._service.wire.splitting import UPLOAD_WORDS, Upload
from aby3async._service.wire.table import TIME, TableHeader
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
        """`places` count from the label. Where one is negative, its column of `into` is left alone."""
        if self.table.by_rows:
            for target, held in zip(into, self._rows, strict=True):
                target[...] = held.take(places - 1, axis=1)  # the label is the last
        else:
            self._gather(self._start, places, into)

    def read_summaries(self, places: Places, into: Shares) -> None:
        """`places` are among the value columns."""
        table = self.table
        self._gather(self._start + table.words - SUMMARY_ROWS * table.value_columns, places, into)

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
        self._places, self._flipped = {}, {}
        terms = len(self._plan.design.terms)
        for owner, source in self._sources.items():
            places = np.concatenate([source.term_places(owner, self._plan.design), source.feature_places])
            self._places[owner] = places
            self._flipped[owner] = np.zeros(len(places), bool)
            self._flipped[owner][terms + source.flipped] = True

    def outcome(self, column: int) -> Tensor:
        def fill(owner: str, into: Shares) -> None:
            self._stored[owner].read_columns(np.array([column]), into)

        return self._pooled(fill, 1, _NUMBER if column == TIME else INTEGER, ("outcome", column))[:, 0]

    def values(self, which: Places) -> Tensor:
        return self._pooled(functools.partial(self._fill, which), len(which), _NUMBER, ("values", which))

    def reader(self, which: Places) -> Node:
        """The columns stay as they are stored, so nothing is turned into rows."""

        def read(some: slice) -> Shares:
            chosen = which[some]
            columns = _empty((len(chosen), self._plan.samples))
            self._by_owner(functools.partial(self._fill, chosen), each(np.transpose, columns))
            return columns

        public = self._origin, which
        return self.engine.program.register("reader", lambda: read, (), public=public, interactive=False)

    def levels(self, covariate: Covariate) -> Tensor:
        design = self._plan.design
        of_sites = design.site_effects and covariate == design.covariates[-1]
        every_level = Design((replace(covariate, reference=None),), of_sites)

        def fill(owner: str, into: Shares) -> None:
            self._read_values(owner, self._sources[owner].term_places(owner, every_level), into)

        return self._pooled(fill, len(covariate.columns), INTEGER, ("levels", covariate.name))

    def groups(self, which: Places) -> list[RowGroup]:
        return [
            RowGroup(source.table.samples, None if source.table.by_rows else self._summary(owner, which))
            for owner, source in self._sources.items()
        ]

    def _summary(self, owner: str, which: Places) -> Tensor:
        def read() -> Shares:
            places, shares = self._places[owner][which], _empty((SUMMARY_ROWS, len(which)))
            self._stored[owner].read_summaries(places, shares)
            for share in shares:
                share[:, places < 0] = 0
            means = Shares(shares.first[:1], shares.second[:1])
            self._add(means, places == ONE, 1 << DATA_BITS)
            self._flip(means, self._flipped[owner][which])
            return shares

        return self._register(read, (SUMMARY_ROWS, len(which)), _NUMBER, ("summary", owner, which))

    def _fill(self, which: Places, owner: str, into: Shares) -> None:
        source, places = self._sources[owner], self._places[owner][which]
        self._read_values(owner, places, into)
        whole = np.isin(places, [ONE, *source.table.level_columns()])
        for share in into:
            share[:, whole] <<= np.uint64(DATA_BITS)
        self._flip(into, self._flipped[owner][which])

    def _read_values(self, owner: str, places: Places, into: Shares) -> None:
        """As they are stored, with the constants as integers."""
        source: Source = self._sources[owner]
        self._stored[owner].read_columns(
            np.where(places < 0, places, places + source.table.outcome_columns), into
        )
        for share in into:
            share[:, places < 0] = 0
        self._add(into, places == ONE, 1)

    def _flip(self, shares: Shares, columns: Places) -> None:
        for share in shares:
            share[:, columns] = -share[:, columns]
        self._add(shares, columns, COPIES << DATA_BITS)

    def _add(self, shares: Shares, columns: Places, word: int) -> None:
        for share, constant in zip(shares, of_public(self.engine.id, np.array([word], WORD)), strict=True):
            share[:, columns] += constant

    def _pooled(
        self, fill: Callable[[str, Shares], None], width: int, encoding: Encoding, public: object
    ) -> Tensor:
        shape = self._plan.samples, width
        return self._register(lambda: self._by_owner(fill, _empty(shape)), shape, encoding, public)

    def _by_owner(self, fill: Callable[[str, Shares], None], shares: Shares) -> Shares:
        start = 0
        for owner, samples in self._plan.owners.items():
            fill(owner, Shares(*(share[start : start + samples] for share in shares)))
            start += samples
        return shares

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
