"""Which model won, for many series at a glance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.plots import style

_ROWS_IN_A_PANEL, _NOBODY = 24, "0.75"


class Win(NamedTuple):
    model: str
    """Any other text stands for no model."""
    is_firm: bool = True


def winners(ours: pd.DataFrame, models: Sequence[str], published: pd.DataFrame | None = None) -> Figure:
    """Each table has a `Win` or NaN, with the series down its rows. A published one stands beside ours."""
    parts = np.array_split(np.arange(len(ours)), 1 if len(ours) <= _ROWS_IN_A_PANEL else 2)
    figure, axes = style.panels(1, len(parts), 0.5 + 0.17 * len(parts[0]))
    for panel, rows in zip(axes.flat, parts, strict=True):
        part = ours.iloc[rows]
        _draw(panel, part, models, "o", 0 if published is None else -0.17 * len(parts) / 2)
        if published is not None:
            _draw(panel, published.reindex_like(part), models, "s", 0.17 * len(parts) / 2)
        panel.set_xticks(range(part.shape[1]), part.columns, size=8.5 if len(parts) == 1 else 6)
        panel.set_yticks(range(len(part)), [style.short(name).replace("\n", " ") for name in part.index])
        panel.set(xlim=(-0.5, part.shape[1] - 0.5), ylim=(len(parts[0]) - 0.5, -0.7))
        panel.tick_params(length=0, labeltop=True, labelbottom=False)
        panel.spines[:].set_visible(False)
        panel.grid(axis="y", color="0.9", linewidth=0.5)
        panel.set_axisbelow(True)
    keys = [_key(model, style.line(index)["color"]) for index, model in enumerate(models)]
    wins = [each for each in ours.to_numpy().flat if isinstance(each, Win)]
    keys += [_key("no model", _NOBODY)] * any(each.model not in models for each in wins)
    keys += [_key("not significant", "0.3", markerfacecolor="white")] * any(not each.is_firm for each in wins)
    keys += [] if published is None else [_key("here", "0.3"), _key("published", "0.3", marker="s")]
    figure.legend(handles=keys, loc="outside upper center", ncols=6, handlelength=1)
    return figure


def _draw(panel: Axes, table: pd.DataFrame, models: Sequence[str], marker: str, shift: float) -> None:
    cells = {at: each for at, each in np.ndenumerate(table.to_numpy()) if isinstance(each, Win)}
    colours = {model: style.line(index)["color"] for index, model in enumerate(models)}
    edges = [colours.get(win.model, _NOBODY) for win in cells.values()]
    faces = [edge if win.is_firm else "white" for edge, win in zip(edges, cells.values(), strict=True)]
    rows, columns = np.array(list(cells)).reshape(-1, 2).T
    panel.scatter(columns + shift, rows, 28, marker=marker, facecolors=faces, edgecolors=edges, linewidths=1)


def _key(label: str, colour: str, marker: str = "o", markerfacecolor: str | None = None) -> Line2D:
    return Line2D([], [], label=label, color=colour, marker=marker, linestyle="", markerfacecolor=markerfacecolor)
