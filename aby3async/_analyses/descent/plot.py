"""A model's largest coefficients as bars. Only the bars are SVG, so that names wrap on a narrow screen."""

from aby3async._data.model_file import Model, SecondModel
from aby3async._data.names import counted
from aby3async._display.axes import Strip
from aby3async._display.markup import Content, Markup, name_tag, tag

_MOST_BARS = 16  # the whole of the signature's ER-negative model


def coefficient_plot(part: Model | SecondModel, classes: tuple[str, str], *caption: Content) -> Markup:
    largest = sorted(zip(part.features, part.coef, strict=True), key=lambda pair: -abs(pair[1]))[:_MOST_BARS]
    strip = Strip(abs(largest[0][1]) or 1)
    rows = [
        tag("tr", tag("th", name_tag(name), scope="row"), _bar(value, strip), tag("td", _signed(value)))
        for name, value in largest
    ]
    heading = tag("tr", tag("th", "Feature"), tag("th", "0"), tag("th", "Coefficient"))
    shown = f"The {len(rows)} largest of " if len(rows) < len(part.features) else ""
    legend = [
        tag("span", "towards class ", name_tag(name), class_=f"key {side}")
        for side, name in zip(("negative", "positive"), classes, strict=True)
    ]
    count = (
        f"{shown}{counted(len(part.features), 'coefficient')}. The intercept is {_signed(part.intercept)}."
    )
    return tag(
        "figure",
        tag("figcaption", *caption, tag("p", count, class_="aside")),
        tag("p", *legend, class_="legend"),
        tag("table", tag("thead", heading), tag("tbody", *rows), class_="plot"),
    )


def _bar(value: float, strip: Strip) -> Markup:
    left, side = strip.place(min(value, 0)), "negative" if value < 0 else "positive"
    return strip.cell(tag("rect", x=left, y="18%", width=strip.length(value), height="64%", class_=side))


def _signed(value: float) -> str:
    return f"{value:+#.3g}".rstrip(".").replace("-", "−") if value else "0"
