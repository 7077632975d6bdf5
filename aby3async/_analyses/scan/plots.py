"""The volcano plot, the QQ plot and the Manhattan plot."""

import itertools
from collections.abc import Sequence

import numpy as np

from aby3async._analyses.scan.associations import DISCOVERY_RATE, Associations
from aby3async._analyses.scan.variants import VariantFacts
from aby3async._display.axes import Axis, PlotFrame, side_by_side
from aby3async._display.markup import Markup, aside
from aby3async._ring.words import Array, Floats

PLOTS_STYLE = """
.scatter path { fill: none; stroke: var(--side, var(--quiet)); stroke-width: 3.5; stroke-linecap: round; }
.scatter .doubtful { opacity: .3; }
.genome { overflow-x: auto; }
.genome figure { min-width: 36rem; max-width: none; }
"""

_TYPICAL_SHARE, _ROOM = 0.99, 2
_LEADING = 20
_GENOME_WIDTH, _LABEL_PIXELS = 700, 6


def plots(found: Associations, variants: Sequence[VariantFacts]) -> list[Markup]:
    """`variants` are those of the rows, or none."""
    surprise, sizes, discovered = found.surprise, np.abs(found.coef), found.q < DISCOVERY_RATE
    up = Axis.reaching("−log10 p", surprise.max())
    colours = {
        "": ~discovered & found.reliable,
        "doubtful": ~found.reliable,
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
        *(["Faint ones are not reliable."] if found.doubtful else []),
        *([f"Estimates beyond the axis ({beyond:,}) are drawn at its ends."] if beyond else []),
        "If no feature went with the outcome, the QQ plot would follow the dashed line, and the inflation "
        "factor λ would be near 1.",
        *([] if found.complete else ["λ needs the median of all features, which was not opened."]),
    ]
    return [
        *_manhattan(variants, up, surprise, colours),
        side_by_side(volcano, quantiles, style="scatter"),
        aside(" ".join(notes)),
    ]


def _manhattan(
    variants: Sequence[VariantFacts], up: Axis, surprise: Floats, colours: dict[str, Array]
) -> list[Markup]:
    """The chromosomes lie end to end, each from its first variant to its last."""
    rows: dict[str, list[int]] = {}
    for row, variant in enumerate(variants):
        if variant.chromosome and variant.position:
            rows.setdefault(variant.chromosome, []).append(row)
    if not rows:
        return []
    names = sorted(rows, key=lambda name: (not name.isdecimal(), name.zfill(3)))
    positions = np.array([variant.position or 0 for variant in variants], np.float64)
    spans = np.array([np.ptp(positions[rows[name]]) + 1 for name in names])
    margin = spans.sum() / 400
    borders = np.cumsum([0, *(spans + 2 * margin)])
    x, labels = np.full(len(variants), np.nan), {}
    for name, (start, end) in zip(names, itertools.pairwise(borders.tolist()), strict=True):
        x[rows[name]] = start + margin + positions[rows[name]] - positions[rows[name]].min()
        if (end - start) / borders[-1] * _GENOME_WIDTH > _LABEL_PIXELS * len(name):
            labels[(start + end) / 2] = name
    frame = PlotFrame(Axis("Chromosome", borders.tolist(), labels), up, _GENOME_WIDTH)
    placed = {colour: which & ~np.isnan(x) for colour, which in colours.items()}
    return [side_by_side(_plot("Manhattan plot", frame, x, surprise, placed), style="scatter genome")]


def _plot(
    title: str, frame: PlotFrame, x: Floats, y: Floats, colours: dict[str, Array], *guides: Markup
) -> Markup:
    dots = [frame.dots(x[which], y[which], class_=colour) for colour, which in colours.items() if which.any()]
    return frame.figure(title, *guides, *dots)
