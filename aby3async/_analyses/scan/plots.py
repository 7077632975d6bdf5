"""The volcano plot and the QQ plot."""

import numpy as np

from aby3async._analyses.scan.associations import DISCOVERY_RATE, Associations
from aby3async._display.axes import Axis, PlotFrame, side_by_side
from aby3async._display.markup import Markup, aside
from aby3async._ring.words import Array, Floats

PLOTS_STYLE = """
.scatter path { fill: none; stroke: var(--side, var(--quiet)); stroke-width: 3.5; stroke-linecap: round; }
"""

_TYPICAL_SHARE, _ROOM = 0.99, 2
_LEADING = 20


def plots(found: Associations) -> list[Markup]:
    surprise, sizes, discovered = found.surprise, np.abs(found.coef), found.q < DISCOVERY_RATE
    up = Axis.reaching("−log10 p", surprise.max())
    colours = {
        "": ~discovered,
        "negative": discovered & (found.z < 0),
        "positive": discovered & (found.z > 0),
    }

    # A few features in small units must not squeeze all others onto the middle line.
    usual = _ROOM * float(np.quantile(sizes, _TYPICAL_SHARE))
    reach = min(max(usual, sizes[:_LEADING].max()), sizes.max())
    across = Axis.reaching("Estimate (log odds for each unit)", reach, both_ways=True)
    volcano = _plot("Volcano plot", PlotFrame(across, up), found.coef, surprise, colours)
    beyond = int((sizes > across.high).sum())

    expected = -np.log10((np.arange(len(found)) + 0.5) / found.tests)
    frame = PlotFrame(Axis.reaching("−log10 p, expected by chance", expected.max()), up)
    title = "QQ plot" if found.inflation is None else f"QQ plot, λ = {found.inflation:.2f}"
    quantiles = _plot(title, frame, expected, surprise, colours, frame.diagonal())

    notes = [
        f"Coloured features have q below {DISCOVERY_RATE:g}. Orange ones go with the positive class.",
        *([f"Estimates beyond the axis ({beyond:,}) are drawn at its ends."] if beyond else []),
        "If no feature went with the outcome, the QQ plot would follow the dashed line, and the inflation "
        "factor λ would be near 1.",
        *([] if found.complete else ["λ needs the median of all features, which was not opened."]),
    ]
    return [side_by_side(volcano, quantiles, style="scatter"), aside(" ".join(notes))]


def _plot(
    title: str, frame: PlotFrame, x: Floats, y: Floats, colours: dict[str, Array], *guides: Markup
) -> Markup:
    dots = [frame.dots(x[which], y[which], class_=colour) for colour, which in colours.items() if which.any()]
    return frame.figure(title, *guides, *dots)
