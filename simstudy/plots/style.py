"""The look of every figure: legible at a journal's page width, in grey and to the colour-blind."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from simstudy.plots import font

PARAMETERS: Any = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or else it is worked out anew at every drawing
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.labelsize": 9,
    "legend.frameon": False,
    "legend.title_fontsize": 10,
    "legend.handlelength": 3,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "text.parse_math": False,  # a $ in a column's name is a dollar sign
}
WIDTH = 7.2
_LETTERS_ACROSS, _LETTERS_OF_A_KEY = 108, 11
GUIDE: dict[str, Any] = {"color": "0.55", "linewidth": 0.7, "zorder": 0}

DATA: dict[str, Any] = {"color": "0.15", "marker": "o", "markersize": 2.8, "linestyle": "none", "zorder": 3}

# Okabe and Ito's palette.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (2.5, 2.5)))


def line(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


class _Figure(Figure):
    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """A notebook shows a plain Figure only once pyplot is in use."""
        self.savefig(png := io.BytesIO(), format="png", dpi=200)
        return png.getvalue(), {"width": round(100 * self.get_figwidth())}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(PARAMETERS | {"font.family": font.families()}), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes in the figures, and in full on the page.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def lay_out(figure: Figure) -> None:
    """Fix the layout, which takes most of the time. Otherwise each file costs a layout and two drawings."""
    for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
        if not axis.get_label_text():
            axis.set_label_coords(0.5, 0.5)  # matplotlib would measure every tick to place it
    figure.set_dpi(PARAMETERS["savefig.dpi"])
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def panels(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, Any]:
    """A page-wide grid whose rows are `height` inches tall."""
    figure = _Figure(figsize=(WIDTH, rows * height + 0.6), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def flowing_panels(count: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, Any]:
    """`count` panels in reading order."""
    figure, axes = panels(math.ceil(count / columns), columns, height, **sharing)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, axes.flat[:count]


def add_legend(figure: Figure, lines: Sequence[str], *others: Artist, title: str = "") -> None:
    handles = [*(Line2D([], [], label=label, **line(index)) for index, label in enumerate(lines)), *others]
    letters = sum(len(str(each.get_label())) + _LETTERS_OF_A_KEY for each in handles)
    columns = (
        len(handles) if len(handles) <= 6 and letters <= _LETTERS_ACROSS + 4 else min(math.ceil(len(handles) / 2), 4)
    )
    figure.legend(handles=handles, loc="outside upper center", ncols=columns, title=title or None)


def plain_log_ticks(axis: Axis, most: int = 7) -> None:
    """Label a log axis 0.1, 1, 10, with steps between where it spans few decades."""
    decades = float(np.ptp(np.log10(axis.get_view_interval())))
    steps = next((each for each in ((1, 2, 5), (1, 3)) if len(each) * decades <= most), (1,))
    wide = LogLocator(subs=steps, numticks=most if steps == (1,) else 99)
    axis.set_major_locator(wide if decades > 0.5 else MaxNLocator(min(most, 4)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def short(label: str, width: int = 20) -> str:
    """A user's name for something, wrapped to fit beside a panel."""
    return textwrap.fill(label, width=width, max_lines=3, placeholder="…")


def wrapped(title: str, panels_across: int) -> str:
    """Matplotlib's own wrapping would read a user's $...$ as mathematics."""
    return "\n".join(textwrap.fill(line, _LETTERS_ACROSS // panels_across) for line in title.split("\n"))
