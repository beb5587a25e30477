"""The figures of a simulation study."""

import string
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from simstudy.plots import style
from simstudy.util.arrays import Floats

_CONTOUR: dict[str, Any] = {"color": "#E69F00", "linewidth": 1.8}
_MOST_STEPS = 1000
_HIGHEST_RISE = 400
_WIDEST = (1e-3, 1e3)


def quantile_grid(ratios: xr.DataArray, label: str, level: float, same_range: bool = True) -> Figure:
    """Cumulative distributions over (row, column, line, ...), with guides at ratio 1 and at `level`."""
    rows, columns, lines = (ratios[dim].values for dim in ratios.dims[:3])
    cells = list(np.ndindex(len(rows), len(columns)))
    limits = _limits(ratios.values)
    figure, axes = style.flowing_panels(len(cells), min(len(columns), 3), 2.3, sharex=same_range, sharey=True)
    for index, (panel, (row, column)) in enumerate(zip(axes, cells, strict=True)):
        _quantiles(
            panel, ratios.values[row, column], limits if same_range else _tight(ratios.values[row, column]), level
        )
        joint = "; " if len(columns) < 3 else "\n"
        title = f"({string.ascii_lowercase[index % 26]}) {columns[column]}{joint}{rows[row]}"
        panel.set_title(style.wrapped(title, panels_across=min(len(columns), 3)))
    return _labelled(figure, lines, label, "Cumulative share of series")


def parameter_quantiles(ratios: xr.DataArray) -> Figure:
    """The distributions of estimate over truth, (truth, parameter, method, ...)."""
    truths, parameters, methods = (ratios[dim].values for dim in ratios.dims[:3])
    used = [
        (f"{name}, {truth}", each)
        for truth, values in zip(truths, ratios.values, strict=True)
        for name, each in zip(parameters, values, strict=True)
        if np.isfinite(each).any()
    ]
    figure, axes = style.flowing_panels(max(len(used), 1), 5, 1.25, sharey=True)
    for panel, (title, each) in zip(axes, used, strict=False):
        _quantiles(panel, each, _limits(each, (0.01, 100)), 0.5, ticks=3)
        panel.set_title(title, size=7.5)
    return _labelled(figure, methods, "Estimate / true value", "Cumulative share of series")


def loss_slices(factors: Floats, losses: Mapping[str, Floats], methods: Sequence[str]) -> Figure:
    """`losses[parameter]` is (method, factor)."""
    figure, axes = style.flowing_panels(len(losses), 3, 1.7, sharey=True)
    for panel, (name, curves) in zip(axes, losses.items(), strict=True):
        rises = curves - np.fmin.reduce(curves, axis=1, keepdims=True)
        for index, rise in enumerate(rises):
            panel.plot(factors, rise, **style.line(index))
        panel.axvline(1, **style.GUIDE)
        seen = np.append(factors[(rises < _HIGHEST_RISE).any(axis=0)], 1)
        panel.set(title=name, xlim=(0.97 * seen.min(), 1.03 * seen.max()), ylim=(-10, _HIGHEST_RISE))
    return _labelled(figure, methods, "Parameter / true value", "Loss above its lowest")


def noise_maps(maps: Mapping[str, pd.DataFrame]) -> Figure:
    """Shares of right choices, with sigma down the rows and cv along the columns. Each level gets an equal cell."""
    figure, axes = style.flowing_panels(len(maps), min(len(maps), 2), 2.7)
    for panel, (title, shares) in zip(axes, maps.items(), strict=True):
        percent = 100 * shares.to_numpy(dtype=float)
        image = _cells(panel, percent, 50)
        if (percent < 95).any() and (percent > 95).any():
            # The outermost values are carried to the edge, so that the line does not stop short of it.
            rows, columns = (np.r_[-0.5, :size, size - 0.5] for size in percent.shape)
            panel.contour(columns, rows, np.pad(percent, 1, "edge"), [95], colors=_CONTOUR["color"], linewidths=1.8)
        panel.set_xticks(range(shares.shape[1]), [f"{level:g}" for level in shares.columns])
        panel.set_yticks(range(shares.shape[0]), [f"{level:g}" for level in shares.index])
        panel.set_title(title)
    figure.colorbar(image, ax=list(axes), label="Right choices (%)", shrink=0.6, extend="min")
    figure.supxlabel("Observation error, cv")
    figure.supylabel("Process noise, σ")
    style.add_legend(figure, [], Line2D([], [], label="95% right", **_CONTOUR))
    return figure


def confusion(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Rates with true models down the rows and chosen ones along the columns."""
    rows, columns = next(iter(tables.values())).shape
    figure, axes = style.flowing_panels(len(tables), min(len(tables), 2 if columns > 3 else 3), 1.1 + 0.32 * rows)
    for panel, (title, table) in zip(axes, tables.items(), strict=True):
        percent = 100 * table.map(lambda rate: rate.value).to_numpy(dtype=float)
        _cells(panel, percent, 0)
        panel.set_xticks(range(columns), table.columns, rotation=35, ha="right", rotation_mode="anchor")
        panel.set_yticks(range(rows), table.index)
        panel.invert_yaxis()
        panel.set_title(title)
    figure.supxlabel("Chosen model (% of series)")
    figure.supylabel("True model")
    return figure


def _cells(panel: Axes, percent: Floats, lowest: float) -> AxesImage:
    for (row, column), value in np.ndenumerate(percent):
        colour = "white" if value - lowest > 0.56 * (100 - lowest) else "black"
        panel.text(
            column, row, "–" if np.isnan(value) else f"{value:.0f}", ha="center", va="center", size=7, color=colour
        )
    return panel.imshow(percent, origin="lower", aspect="auto", cmap="Blues", vmin=lowest, vmax=100)


def rate_bars(rates: pd.DataFrame, label: str, aim: float | None = None) -> Figure:
    """A group of dots with intervals for each row, and a colour for each column. `aim` is in percent."""
    figure, ((panel,),) = style.panels(1, 1, 0.6 + 0.11 * rates.size)
    for index, (_, column) in enumerate(rates.items()):
        value, low, high = 100 * np.array([_with_edges(each) for each in column]).T
        heights = np.arange(len(rates)) + 0.7 * ((index + 0.5) / rates.shape[1] - 0.5)
        panel.errorbar(
            value,
            heights,
            xerr=np.abs([value - low, high - value]),
            marker="o",
            markersize=3.5,
            **style.line(index) | {"linestyle": ""},
        )
    panel.set_yticks(range(len(rates)), rates.index)
    if aim is not None:
        panel.axvline(aim, **style.GUIDE)
    highest = panel.get_xlim()[1]
    limits = (None, 101) if aim and aim > 50 else (-0.02 * highest, highest)
    panel.set(xlabel=label, xlim=limits, ylim=(len(rates) - 0.5, -0.5))
    keys = (
        Line2D([], [], marker="o", label=name, color=style.line(index)["color"]) for index, name in enumerate(rates)
    )
    style.add_legend(figure, [], *keys)
    return figure


def _with_edges(rate: Any) -> list[float]:
    """A cell that a table lacks is NaN."""
    return [getattr(rate, name, np.nan) for name in ("value", "low", "high")]


def design_chances(
    panels: Mapping[str, Mapping[str, Mapping[int, Any]]],
    target: float,
    across: str,
    label: str = "Right identifications (%)",
) -> Figure:
    """Rates with their intervals, by panel, line and number of what runs `across`."""
    figure, axes = style.flowing_panels(len(panels), min(len(panels), 4), 2.1, sharey=True)
    lines = list(next(iter(panels.values())))
    for panel, (title, curves) in zip(axes, panels.items(), strict=True):
        ticks = sorted({number for curve in curves.values() for number in curve})
        for index, name in enumerate(lines):
            numbers = sorted(curves[name])
            places = np.searchsorted(
                ticks, numbers
            )  # at equal steps, since the numbers often double and may start at 0
            value, low, high = 100 * np.array([_with_edges(curves[name][each]) for each in numbers]).T
            beside = places + 0.06 * (index - (len(lines) - 1) / 2)  # so that the bars do not hide each other
            errors = np.abs([value - low, high - value])
            panel.errorbar(beside, value, errors, marker="o", markersize=3, elinewidth=0.7, **style.line(index))
        panel.axhline(100 * target, **style.GUIDE)
        panel.set_xticks(range(len(ticks)), map(str, ticks))
        panel.set_title(title, size=7.5)
    return _labelled(figure, lines, across, label)


def _labelled(figure: Figure, lines: Sequence[str] | np.ndarray, x: str, y: str) -> Figure:
    figure.supxlabel(x)
    figure.supylabel(y)
    style.add_legend(figure, list(lines))
    return figure


def _tight(ratios: Floats) -> tuple[float, float]:
    """A range about 1 that fits these ratios alone."""
    low, high = np.nanquantile(np.append(np.log(ratios), [0] * 10), [0.01, 0.99])
    margin = 0.1 * (high - low) + 1e-3
    return float(np.exp(min(low, 0) - margin)), float(np.exp(max(high, 0) + margin))


def _limits(ratios: Floats, widest: tuple[float, float] = _WIDEST) -> tuple[float, float]:
    """A range that shows all but the far tails, and the guide at 1."""
    known = ratios[np.isfinite(ratios)]
    low, high = np.quantile(known, [0.005, 0.995]) if len(known) else (1, 1)
    return float(np.clip(low / 1.2, widest[0], 0.45)), float(np.clip(high * 1.2, 2.2, widest[1]))


def _quantiles(panel: Axes, lines: Floats, limits: tuple[float, float], level: float, ticks: int = 7) -> None:
    for index, values in enumerate(lines):
        ordered = np.sort(values[~np.isnan(values)])
        if len(ordered):
            ranks = np.unique(np.linspace(1, len(ordered), _MOST_STEPS).round().astype(int))
            # Values beyond the limits still count: the curve then starts above 0 or ends below 1.
            x = np.clip([0, *ordered[ranks - 1], np.inf], limits[0] / 2, limits[1] * 2)
            panel.step(x, [0, *ranks / len(ordered), 1], where="post", **style.line(index))
    panel.axvline(1, **style.GUIDE)
    panel.axhline(level, linestyle=":", **style.GUIDE)
    panel.set(xscale="log", xlim=limits, ylim=(0, 1.02))
    style.plain_log_ticks(panel.xaxis, ticks)


def stacked_shares(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each table, with a bar for each of its rows. The columns are rates that add up to 1."""
    first = next(iter(tables.values()))
    labels = [textwrap.fill(", ".join(row), 44) for row in first.index]
    lines = max(label.count("\n") for label in labels) + 1
    figure, axes = style.panels(1, len(tables), 0.4 + (0.08 + 0.13 * lines) * len(first), sharey=True)
    colours = [style.line(0)["color"], style.line(1)["color"], "0.82", "0.4"]
    for panel, (title, table) in zip(axes.flat, tables.items(), strict=True):
        shares = 100 * table.map(lambda rate: rate.value)
        for outcome, colour in zip(shares, colours, strict=True):
            left = shares.cumsum(axis=1)[outcome] - shares[outcome]
            panel.barh(range(len(shares)), shares[outcome], left=left, color=colour, label=outcome)
        panel.set(title=title, xlim=(0, 100), xlabel="Experiments (%)")
    axes[0, 0].set(yticks=range(len(first)), yticklabels=labels, ylim=(len(first) - 0.4, -0.6))
    style.add_legend(figure, [], *axes[0, 0].get_legend_handles_labels()[0])
    return figure
