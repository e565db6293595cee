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
_KNOWN = {"eager": ("#E69F00", "--"), "price": ("#CC79A7", "-."), "netflow": ("#0072B2", "-")}
_SPARE = (
    ("#009E73", (0, (3, 1, 1, 1, 1, 1))),
    ("#D55E00", (0, (6, 1))),
    ("#56B4E9", (0, (1, 1))),
    ("#000000", (0, (2, 2))),
)


def styled() -> Any:
    """A context, or a decorator, in which matplotlib draws in this look."""
    return mpl.rc_context(_RC)


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each controller's colour and line style. A built-in one has the same in every figure."""
    spare = cycle(_SPARE)
    return {name: dict(zip(("color", "linestyle"), _KNOWN.get(name) or next(spare), strict=True)) for name in names}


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


def legend_above(figure: Figure, axes: Axes) -> None:
    lines = [line for line in axes.get_lines() if not str(line.get_label()).startswith("_child")]
    per_row = 3 if figure.get_figwidth() <= _COLUMN_INCHES else 6
    figure.legend(lines, [str(line.get_label()) for line in lines], loc="outside upper center", ncols=per_row)
