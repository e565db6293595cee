"""One look for all figures."""

from collections.abc import Iterable
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_COLUMN_INCHES = 3.5
_RC: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # names from users' files stay text
}
# Okabe and Ito's colour-blind-safe palette, with a line style each for print in grey.
_KNOWN = {
    "eager": ("#E69F00", "--"),
    "price": ("#CC79A7", "-."),
    "netflow": ("#0072B2", "-"),
    "stochastic": ("#009E73", (0, (8, 1))),
    "edf": ("#56B4E9", (0, (3, 1, 1, 1, 1, 1))),
    "llf": ("#D55E00", (0, (1, 1))),
    "netflow-ac": ("#117733", (0, (5, 1, 1, 1))),
    "quadratic": ("#882255", (0, (4, 1))),
    "dp": ("#332288", (0, (6, 2))),
    "aggregate": ("#44AA99", (0, (2, 1))),
    "v2g": ("#661100", (0, (7, 1, 2, 1))),
}
_SPARE = (("#000000", (0, (4, 2))), ("#AA4499", (0, (2, 2))), ("#999933", "-"), ("#777777", (0, (5, 1, 1, 1, 1, 1))))


def styled() -> Any:
    """A context, or a decorator, in which matplotlib draws in this look."""
    return mpl.rc_context(_RC)


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each controller's colour and line style. A built-in one has the same in every figure."""
    spare, styles = cycle(_SPARE), {}
    for name in names:
        colour, dashes = _KNOWN.get(name) or next(spare)
        # A solid line goes underneath, where it cannot hide an equal one.
        styles[name] = {"color": colour, "linestyle": dashes, "zorder": 2.1 if dashes == "-" else 2.2}
    return styles


@styled()
def new_figure(columns: int = 1, height_inches: float = 2.4, **grid: Any) -> tuple[Figure, list[Axes]]:
    """A figure that is one or two columns wide, and its axes. `grid` goes to `Figure.subplots`."""
    figure = Figure(figsize=(columns * _COLUMN_INCHES, height_inches), layout="constrained")
    return figure, list(figure.subplots(squeeze=False, **grid).ravel())


@styled()
def save_figure(figure: Figure, stem: str | Path) -> None:
    """Write STEM.png and STEM.pdf."""
    Path(stem).parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(f"{stem}.png", dpi=200)
    figure.set_layout_engine("none")  # laid out once is enough
    figure.savefig(f"{stem}.pdf", dpi=200, metadata={"CreationDate": None})


@styled()
def legend_above(figure: Figure, axes: Axes) -> None:
    """Put the labels of the lines of `axes` above the figure, where they hide no data."""
    lines = [line for line in axes.get_lines() if not str(line.get_label()).startswith("_child")]
    labels = [str(line.get_label()) for line in lines]
    fit = max(1, int(16 * figure.get_figwidth() / (max(map(len, labels)) + 8)))
    columns = -(-len(lines) // -(-len(lines) // fit))  # rows of equal length
    across = sorted(range(len(lines)), key=lambda place: place % columns)  # matplotlib fills column by column
    figure.legend(
        [lines[place] for place in across],
        [labels[place] for place in across],
        loc="outside upper center",
        ncols=columns,
    )
