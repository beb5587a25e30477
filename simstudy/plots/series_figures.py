"""Series with their fits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.experiment.series import SPECIES, Series
from simstudy.models.model import Model
from simstudy.plots import style
from simstudy.plots.style import DATA
from simstudy.util.arrays import Floats


@dataclass(frozen=True)
class FittedPaths:
    """What one model makes of a series. Without a fit it has no parameters and no paths."""

    model: Model
    parameters: Mapping[str, float]
    paths: Sequence[tuple[Floats, Floats]]
    """The times and states of each prediction: one whole path, or many short ones."""
    residuals: Floats


@dataclass(frozen=True)
class FittedSeries:
    title: str
    series: Series
    horizon: int
    fits: Mapping[str, FittedPaths]


def fitted_paths(
    fitted: Sequence[FittedSeries], columns: int, time_label: str, species: Sequence[str] = SPECIES
) -> Figure:
    """A pair of panels for each entry, with the prey above the predator."""
    rows = math.ceil(len(fitted) / columns)
    figure, axes = style.panels(2 * rows, columns, 1.05 if columns > 2 else 1.6)
    pairs = axes.reshape(rows, 2, columns).transpose(0, 2, 1).reshape(-1, 2)
    for index, (entry, pair) in enumerate(zip(fitted, pairs, strict=False)):
        _draw_pair(entry, pair)
        if index % columns == 0:
            for panel, name in zip(pair, species, strict=True):
                panel.set_ylabel(style.short(name))
    for spare in pairs[len(fitted) :].flat:
        spare.remove()
    figure.supxlabel(time_label)
    figure.align_ylabels()
    style.add_legend(figure, list(fitted[0].fits), Line2D([], [], label="observed", **DATA))
    return figure


def _draw_pair(entry: FittedSeries, pair: Sequence[Axes]) -> None:
    for index, fit in enumerate(entry.fits.values()):
        paths = fit.paths
        look = style.line(index)
        if entry.horizon:
            look |= {"linewidth": 0.6, "marker": "o", "markersize": 3, "markerfacecolor": "white"}
            look["markevery"] = (np.cumsum([len(times) + 1 for times, _ in paths]) - 2).tolist()
        # One line with a gap after each path: thousands of separate lines are slow to draw.
        joined = [np.vstack((np.column_stack(path), np.full(3, np.nan))) for path in paths]
        for panel, column in zip(pair, (1, 2), strict=True):
            if joined:
                panel.plot(*np.vstack(joined)[:, [0, column]].T, **look)
    for panel, values in zip(pair, entry.series.abundances.T, strict=True):
        panel.plot(entry.series.time, values, **DATA)
        panel.set(yscale="log", ylim=(np.nanmin(values) / 2, np.nanmax(values) * 2))
        style.plain_log_ticks(panel.yaxis, 4)
    pair[0].set_title(entry.title)
    pair[0].sharex(pair[1])
    pair[0].tick_params(labelbottom=False)


def residuals(fitted: Sequence[FittedSeries], time_label: str, species: Sequence[str]) -> Figure:
    figure, axes = style.panels(2, len(fitted), 1.2, sharex=True, sharey=True)
    for entry, pair in zip(fitted, axes.T, strict=True):
        pair[0].set_title(entry.title)
        for panel, column in zip(pair, range(2), strict=True):
            panel.axhline(0, **style.GUIDE)
            panel.locator_params(nbins=5)
            for index, fit in enumerate(entry.fits.values()):
                known = np.isfinite(values := fit.residuals[:, column])
                look = {"marker": "o", "markersize": 2.5, "linewidth": 0.9, **style.line(index)}
                panel.plot(entry.series.time[known], values[known], **look)
    for panel, name in zip(axes[:, 0], species, strict=True):
        panel.set_ylabel(style.short(name))
    figure.supxlabel(time_label)
    figure.supylabel("log (observed / fitted)")
    style.add_legend(figure, list(fitted[0].fits))
    return figure
