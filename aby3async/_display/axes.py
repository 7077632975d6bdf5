"""The axes of the report's SVG plots. report.css has their style, and each plot that of its own marks."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aby3async._display.markup import Markup, tag

Point = tuple[float, float]

_LEFT, _TOP, _SIDE = 48, 12, 260
_BESIDE, _HEIGHT = 70, 310
_MOST_STEPS = 6


class Axis(NamedTuple):
    """It runs from its first tick to its last. A value beyond an end is drawn at that end."""

    title: str
    ticks: list[float]
    labels: Mapping[float, str] | None = None
    """By default each tick shows its own value."""

    @classmethod
    def ending_at(cls, title: str, end: float, steps: int = 5) -> "Axis":
        return cls(title, [end * step / steps for step in range(steps + 1)])

    @classmethod
    def reaching(cls, title: str, end: float, *, both_ways: bool = False) -> "Axis":
        """From 0, in as many round steps as it takes."""
        end, most = end or 1, _MOST_STEPS // (1 + both_ways)
        unit = 10.0 ** math.floor(math.log10(end / most))
        step = next(unit * factor for factor in (1, 2, 5, 10, 20) if unit * factor * most >= end)
        count = math.ceil(end / step)
        return cls(title, [step * number for number in range(-count * both_ways, count + 1)])

    @property
    def low(self) -> float:
        return self.ticks[0]

    @property
    def high(self) -> float:
        return self.ticks[-1]

    def labelled(self) -> Mapping[float, str]:
        return {tick: f"{tick:g}" for tick in self.ticks} if self.labels is None else self.labels

    def pixels(self, values: ArrayLike, length: int = _SIDE) -> NDArray[np.float64]:
        return length * np.clip((np.asarray(values, np.float64) - self.low) / (self.high - self.low), 0, 1)


class PlotFrame(NamedTuple):
    """Two axes around a square, or a wider field. Its marks take their places in the units of the axes."""

    across: Axis
    up: Axis
    width: int = _SIDE

    def figure(self, title: str, *marks: Markup) -> Markup:
        label = f"{title}: {self.up.title} by {self.across.title}"
        box = f"0 0 {self.width + _BESIDE} {_HEIGHT}"
        picture = tag("svg", *self._grid(), *marks, viewBox=box, role="img", aria_label=label)
        return tag("figure", tag("figcaption", title), picture)

    def diagonal(self) -> Markup:
        """Where both values are equal."""
        start, end = max(self.across.low, self.up.low), min(self.across.high, self.up.high)
        return self._line((start, start), (end, end), class_="diagonal")

    def curve(self, points: Iterable[Point]) -> Markup:
        return tag("polyline", points=" ".join(f"{self._x(x)},{self._y(y)}" for x, y in points))

    def circle(self, x: float, y: float) -> Markup:
        return tag("circle", cx=self._x(x), cy=self._y(y), r="3")

    def dots(self, x: ArrayLike, y: ArrayLike, **attributes: str) -> Markup:
        """Points on the same pixel are drawn once, which bounds the size of the page."""
        taken = np.zeros((self.width + 1, _SIDE + 1), bool)
        taken[
            np.rint(self.across.pixels(x, self.width)).astype(int), np.rint(self.up.pixels(y)).astype(int)
        ] = True
        moves = (f"M{_LEFT + left} {_TOP + _SIDE - high}h0" for left, high in np.argwhere(taken).tolist())
        return tag("path", d="".join(moves), **attributes)

    def _grid(self) -> list[Markup]:
        across, up, bottom, marks = self.across, self.up, str(_TOP + _SIDE), []
        marks += [self._line((tick, up.low), (tick, up.high)) for tick in across.ticks]
        for place, text in across.labelled().items():
            marks.append(tag("text", text, x=self._x(place), y=bottom, dy="15", text_anchor="middle"))
        for tick, text in up.labelled().items():
            label = tag("text", text, x=str(_LEFT - 5), y=self._y(tick), dy="4", text_anchor="end")
            marks += [self._line((across.low, tick), (across.high, tick)), label]
        turned = f"translate(10 {_TOP + _SIDE // 2}) rotate(-90)"
        return [
            *marks,
            tag(
                "text", across.title, x=str(_LEFT + self.width // 2), y=bottom, dy="32", text_anchor="middle"
            ),
            tag("text", up.title, transform=turned, text_anchor="middle"),
        ]

    def _line(self, start: Point, end: Point, **attributes: str) -> Markup:
        (x1, y1), (x2, y2) = start, end
        return tag("line", x1=self._x(x1), y1=self._y(y1), x2=self._x(x2), y2=self._y(y2), **attributes)

    def _x(self, value: float) -> str:
        return f"{_LEFT + self.across.pixels(value, self.width):.1f}"

    def _y(self, value: float) -> str:
        return f"{_TOP + _SIDE - self.up.pixels(value):.1f}"


def side_by_side(*figures: Markup, style: str) -> Markup:
    """Figures of frames, which stack on a narrow screen. `style` is the class of their own marks' CSS."""
    return tag("div", *figures, class_=f"frames {style}")


class Strip(NamedTuple):
    """One axis from −`extent` to `extent`, down a column of a table of the class "plot".

    Its places are in percent of a cell, so that the other columns can be text that wraps.
    """

    extent: float
    reach: float = 50
    """From the middle of a cell to an end of the axis, in percent."""

    def cell(self, *marks: Markup, **attributes: str) -> Markup:
        """The marks of one row, over the line at 0."""
        zero = tag("line", x1="50%", x2="50%", y1="0", y2="100%")
        return tag("td", tag("svg", zero, *marks, aria_hidden="true", **attributes))

    def ruler(self, label: Callable[[float], str]) -> Markup:
        """A cell with ticks at 0 and at both ends."""
        ticks = ((-self.extent, "0", "start"), (0.0, "50%", "middle"), (self.extent, "100%", "end"))
        marks = [tag("line", x1=self.place(-self.extent), x2=self.place(self.extent), y1="1", y2="1")]
        for value, label_at, anchor in ticks:
            marks.append(tag("line", x1=self.place(value), x2=self.place(value), y1="0", y2="5"))
            marks.append(tag("text", label(value), x=label_at, y="19", text_anchor=anchor))
        return tag("td", tag("svg", *marks))

    def place(self, value: float) -> str:
        return f"{50 + self._offset(value):.2f}%"

    def length(self, value: float) -> str:
        """From 0 to the value."""
        return f"{abs(self._offset(value)):.2f}%"

    def _offset(self, value: float) -> float:
        return self.reach * min(max(value / self.extent, -1), 1)
