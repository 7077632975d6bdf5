"""The ROC and calibration curves, which both follow from the opened groups of patients."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from aby3async._display.axes import Axis, PlotFrame, Point, side_by_side
from aby3async._display.markup import Markup

CURVES_STYLE = """
.curves polyline { fill: none; stroke: var(--negative); stroke-width: 2; }
.curves circle { fill: var(--negative); }
"""

_AXIS_ENDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0)


class Group(NamedTuple):
    """Held-out patients with neighbouring scores."""

    patients: int
    cases: int
    predicted: float
    """Their mean probability."""


def roc_points(groups: Sequence[Group]) -> list[Point]:
    """1 − specificity and sensitivity, as the groups are called positive from the highest down."""
    cases = [0, *itertools.accumulate(group.cases for group in reversed(groups))]
    controls = [0, *itertools.accumulate(group.patients - group.cases for group in reversed(groups))]
    return [(false / controls[-1], true / cases[-1]) for false, true in zip(controls, cases, strict=True)]


def curves(groups: Sequence[Group]) -> Markup:
    observed = [(group.predicted, group.cases / group.patients) for group in groups]
    top = next(end for end in _AXIS_ENDS if end >= min(max(map(max, observed)), 1))
    return side_by_side(
        _plot("ROC curve", roc_points(groups), "1 − specificity", "Sensitivity", 1),
        _plot("Calibration", observed, "Predicted probability", "Observed share of cases", top),
        style="curves",
    )


def _plot(title: str, points: Sequence[Point], across: str, up: str, top: float) -> Markup:
    frame = PlotFrame(Axis.ending_at(across, top), Axis.ending_at(up, top))
    return frame.figure(
        title, frame.diagonal(), frame.curve(points), *(frame.circle(x, y) for x, y in points)
    )
