"""The outcome that the options name: a label, a time and an event, or both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from aby3async._data import covariates, survival
from aby3async._data.arrange import Arrangement
from aby3async._data.formats import plink
from aby3async._data.names import locate
from aby3async._data.options import DataOptions
from aby3async._data.outcomes.classes import PLAIN_POSITIVE, Classes, class_key, class_number
from aby3async._data.outcomes.labels import classify
from aby3async._data.site import ColumnSummary, Filling, FoundClasses, Site, Survival
from aby3async._data.tables.layout import Layout
from aby3async._data.variables import Variable, Variables


@dataclass(repr=False)
class _Bits:
    name: str
    by_sample: dict[int, int]
    keeps_gaps: bool

    def into(self, site: Site, layout: Layout) -> NDArray[np.int64]:
        lacking = np.array([sample not in self.by_sample for sample in layout.samples], np.bool_)
        if self.keeps_gaps:
            site.gaps[self.name] = lacking
        if lacking.any():
            site.filled[self.name] = Filling.NOTHING
        return np.array([self.by_sample.get(sample, 0) for sample in layout.samples], np.int64)


class NamedOutcome:
    """Making one leaves out the samples that lack it, unless its column is among `keeping`.

    `taken` are the headings of the covariates.
    """

    def __init__(
        self,
        arranged: Arrangement,
        variables: Variables,
        options: DataOptions,
        *,
        taken: Sequence[str],
        keeping: Sequence[str],
    ) -> None:
        self._layout, self._options, self._keeping = arranged.layout, options, keeping
        self._label: _Bits | None = None
        self._classes: Classes | None = None
        self._found: FoundClasses | None = None
        self._label_column: Variable | None = None
        self._as_read: list[ColumnSummary] = []
        self._survival: tuple[Variable, _Bits] | None = None
        if options.time is None or options.event is None:
            if _needs_label(options) or arranged.has_labels(options.label, taken):
                self._read_labels(arranged)
            return
        time = variables.take(options.time, "correct --time")
        event = variables.take(options.event, "correct --event")
        self._look_at(time, categorical=False)
        self._look_at(event, categorical=True)
        covariates.note_doubtful_gaps(self._layout, event)
        # Beside a survival outcome there is a label only if the user asks for one.
        if has_label := options.label_given and locate([options.label], [event.name]) == [None]:
            self._read_labels(arranged)
        self._survival = time, self._read_events(event, None if has_label else options)
        survival.check_times(self._layout, time, options.time_gaps)
        if not has_label:
            self._label, self._classes = self._survival[1], survival.CLASSES
            leave_out_label(self._layout, options.label)

    def add_to(self, site: Site) -> None:
        """Once no more samples will be left out."""
        layout, options = self._layout, self._options
        site.found, site.as_read = self._found, self._as_read + site.as_read
        if self._label_column and self._label_column.name:
            covariates.record_order(site, self._label_column, list(filter(None, self._classes or ())))
        if self._label:
            site.labels, site.classes, site.outcome = (
                self._label.into(site, layout),
                self._classes,
                self._label.name,
            )
        if self._survival:
            time, events = self._survival
            times = covariates.numbers_of(layout, time, options.time_gaps)
            covariates.record_gaps(site, layout, time, False, options.time_gaps)
            named = events is self._label and (options.positive or options.negative)
            value = (options.positive or "") if named else PLAIN_POSITIVE
            censored = self._unnamed_censoring(value) if events is self._label else ""
            site.survival = Survival(
                time.name, events.name, times, events.into(site, layout), value, censored
            )

    def _unnamed_censoring(self, event: str) -> str:
        """It becomes public. A site with nothing but events gives the usual code, so as not to show that."""
        if self._options.negative or class_number(key := survival.event_key(event)) is None:
            return ""
        found = self._found.classes[0] if self._found else None
        censored = survival.event_key(found) if found else "0" if key == PLAIN_POSITIVE else PLAIN_POSITIVE
        return "" if class_number(censored) is None else censored

    def _look_at(self, variable: Variable, categorical: bool) -> None:
        if self._options.sharing:
            self._as_read.append(covariates.summary_of(self._layout, variable, categorical))

    def _read_labels(self, arranged: Arrangement) -> None:
        layout, options = self._layout, self._options
        labels, column = arranged.labels(options.label)
        self._label_column = column
        self._look_at(column, categorical=True)
        covariates.note_doubtful_gaps(layout, column, (options.positive, options.negative))
        leave_out_label(layout, options.label, labels.name)
        table = arranged.joined.table if arranged.joined else layout.grid.table
        named = {class_key(name) for name in (options.positive, options.negative) if name}
        if labels.name == plink.PHENOTYPE and plink.has_pedigree(table) and not named:
            options = replace(options, positive=plink.CASE)
        cells, keeps = dict(zip(layout.samples, labels.cells, strict=True)), self._keeps_gaps(labels.name)
        gaps = {
            sample
            for sample in column.gaps(layout, categorical=True)
            if class_key(cells[sample]) not in named
        }
        with layout.setting_aside(gaps if keeps else ()):
            labels.cells = [cells[sample] for sample in layout.samples]
            bits, self._found = classify(layout, labels, options, gaps, column.levels)
            self._classes = self._found.classes
            self._label = _Bits(labels.name, dict(zip(layout.samples, bits.tolist(), strict=True)), keeps)

    def _read_events(self, event: Variable, options: DataOptions | None) -> _Bits:
        layout, keeps = self._layout, self._keeps_gaps(event.name)
        with layout.setting_aside(event.gaps(layout, categorical=True) if keeps else ()):
            events, found = survival.read_events(layout, event, options)
        self._found = self._found or found
        return _Bits(event.name, events, keeps)

    def _keeps_gaps(self, name: str) -> bool:
        return self._options.covariate_gaps == "keep" and name in self._keeping


def outcome_names(options: DataOptions) -> list[str]:
    """The columns that the options make the outcome, whether the file has them or not."""
    has_label = options.label_given or (options.event is None and _needs_label(options))
    return [name for name in (options.label if has_label else None, options.time, options.event) if name]


def leave_out_label(layout: Layout, *names: str) -> None:
    """A copy of the label must not become a feature when the labels come from elsewhere."""
    copies = [position for name in dict.fromkeys(names) if name for position in layout.named(name)]
    layout.leave_out(layout.variables, dict.fromkeys(copies), "a label, not a feature")


def _needs_label(options: DataOptions) -> bool:
    asked = options.label_given or options.positive or options.negative
    return bool(asked or not (options.sharing and options.covariates))
