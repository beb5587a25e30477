"""Figures of kill rates, gradients and difference equations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.experiment.series import SPECIES, Series
from simstudy.plots import style
from simstudy.plots.style import DATA
from simstudy.util.arrays import Bools, Floats

_MARKS: tuple[dict[str, Any], ...] = tuple(
    {"linestyle": "", "marker": marker, "markersize": 3.5, "markeredgewidth": 0.7, "color": style.line(index)["color"]}
    for index, marker in enumerate("x+1")
)


def kill_rates(prey: Floats, predator: Floats, rates: Floats, errors: Mapping[str, Floats]) -> Figure:
    figure, (axes,) = style.panels(1, 2, 2.3, sharey=True)
    for panel, values, label in zip(axes, (prey, prey / predator), ("Prey", "Prey for each predator"), strict=True):
        panel.plot(values, rates, **DATA)
        for marks, each in zip(_MARKS, errors.values(), strict=False):
            panel.plot(values, rates - each, **marks)
        panel.set(xlabel=label, xlim=(0, None), ylim=(min(0, rates.min()), None))
    axes[0].set_ylabel("Kill rate")
    keys = (Line2D([], [], label=name, **marks) for name, marks in zip(errors, _MARKS, strict=False))
    style.add_legend(figure, [], Line2D([], [], label="observed", **DATA), *keys)
    return figure


def windows(r_squared: pd.DataFrame) -> Figure:
    figure, ((panel,),) = style.panels(1, 1, 1.9)
    for index, (_, values) in enumerate(r_squared.items()):
        panel.plot(values.index, values, marker="o", markersize=3, **style.line(index))
    panel.set(xlabel="Width of the moving average", ylabel="R²", xticks=r_squared.dropna(how="all").index)
    style.add_legend(figure, list(r_squared))
    return figure


def histograms(samples: Mapping[str, Mapping[str, Floats]], label: str) -> Figure:
    """By panel, and then by line."""
    figure, axes = style.flowing_panels(len(samples), min(len(samples), 3), 1.6, sharex=True)
    lines = list(dict.fromkeys(name for each in samples.values() for name in each))
    for panel, (title, each) in zip(axes, samples.items(), strict=True):
        for name, values in each.items():
            panel.hist(values[np.isfinite(values)], 30, histtype="step", **style.line(lines.index(name)))
        for level in (0, 1):
            panel.axvline(level, **style.GUIDE)
        panel.set(title=title, yticks=[])
        panel.tick_params(labelbottom=True)
    figure.supxlabel(label)
    style.add_legend(figure, lines)
    return figure


def smoothed(series: Series, times: Floats, curves: Floats) -> Figure:
    figure, ((panel,),) = style.panels(1, 1, 1.7)
    for index, (curve, counts) in enumerate(zip(curves.T, series.abundances.T, strict=True)):
        panel.plot(times, curve, linewidth=1, **style.line(index))
        panel.plot(series.time, counts, **DATA | {"color": style.line(index)["color"]})
    panel.set(xlabel="Time", ylabel="Abundance", yscale="log")
    style.plain_log_ticks(panel.yaxis, 4)
    style.add_legend(figure, SPECIES)
    return figure


def responses(panels: Sequence[tuple[str, Floats, Floats, Floats]]) -> Figure:
    """Each has a title, z and g as each species' equation implies them, and the fitted curve."""
    figure, (axes,) = style.panels(1, len(panels), 2.3, sharey=True)
    for panel, (title, z, g, curve) in zip(axes, panels, strict=True):
        for marks, own_z, own_g in zip(_MARKS, z, g, strict=False):
            panel.plot(own_z, own_g, **marks)
        panel.plot(*curve.T, color="black")
        panel.set(title=title, xlabel="N / P^m", xscale="log" if z.max() > 8 * np.median(z) else "linear")
        if panel.get_xscale() == "log":
            style.plain_log_ticks(panel.xaxis, 5)
    axes[0].set_ylabel("Prey eaten, g")
    keys = (
        Line2D([], [], label=f"from the {name}'s equation", **marks)
        for name, marks in zip(SPECIES, _MARKS, strict=False)
    )
    style.add_legend(figure, [], *keys, Line2D([], [], color="black", label="fitted"))
    return figure


def conservation(panels: Mapping[str, tuple[Floats, Floats, Floats, Floats]]) -> Figure:
    """Each has the prey eaten and the predator's growth, and then the two along a smooth curve."""
    figure, axes = style.flowing_panels(len(panels), min(len(panels), 3), 2.2)
    for panel, (name, (eaten, growth, grid, smooth)) in zip(axes, panels.items(), strict=True):
        panel.plot(eaten, growth, **DATA)
        panel.plot(grid, np.polyval(np.polyfit(eaten, growth, 1), grid), **style.line(0))
        panel.plot(grid, smooth, **style.line(1))
        panel.set_title(f"{name}, r² = {np.corrcoef(eaten, growth)[0, 1] ** 2:.2f}")
    figure.supxlabel("Prey eaten by a predator, from the prey's equation")
    figure.supylabel("Predator's growth, tau later")
    style.add_legend(figure, ["straight line", "local smoother"])
    return figure


def recovery(true: Floats, fitted: Mapping[str, Floats]) -> Figure:
    """`true` has z and g along a path, and each of `fitted` its g there as (replicate, point)."""
    figure, (axes,) = style.panels(1, len(fitted), 2.1, sharey=True)
    for panel, (name, values) in zip(axes, fitted.items(), strict=True):
        panel.fill_between(true[:, 0], *np.quantile(values, [0.05, 0.95], axis=0), alpha=0.3, linewidth=0)
        panel.plot(true[:, 0], np.median(values, axis=0), **style.line(0))
        panel.plot(*true.T, **style.line(1))
        panel.set(title=name, xlabel="True N / P^m")
    axes[0].set_ylabel("Prey eaten, g")
    style.add_legend(figure, ["median fit, with 90% of fits", "truth"])
    return figure


def steps(examples: Mapping[str, Floats], columns: int) -> Figure:
    figure, axes = style.flowing_panels(len(examples), columns, 1.4)
    for panel, (title, values) in zip(axes, examples.items(), strict=True):
        for index, each in enumerate(values.T):
            panel.plot(np.arange(len(each)) + 1, each, linewidth=1, **style.line(index))
        panel.set(title=title, ylim=(0, None))
    figure.supxlabel("Step")
    style.add_legend(figure, SPECIES)
    return figure


def relative_slices(factors: Floats, losses: Mapping[str, Floats], methods: Sequence[str]) -> Figure:
    """`losses[parameter]` is (method, factor). Each curve is scaled to its own rise, and its lowest point marked."""
    figure, axes = style.flowing_panels(len(losses), min(len(losses), 4), 2.0, sharey=True)
    for panel, (name, curves) in zip(axes, losses.items(), strict=True):
        lowest = np.fmin(curves, np.inf).argmin(axis=1)
        reach = max(3 * np.abs(factors[lowest] - 1).max(), 0.04)
        near = np.abs(factors - 1) <= reach
        for index, curve in enumerate(curves):
            rise = curve[near] - np.nanmin(curve)
            panel.plot(factors[near], rise / np.nanmax(rise), **style.line(index))
            panel.plot(factors[lowest[index]], 0, "^", markersize=4, color=style.line(index)["color"])
        panel.axvline(1, **style.GUIDE)
        panel.set_title(name)
        panel.locator_params(axis="x", nbins=3)
    figure.supxlabel("Parameter / true value")
    figure.supylabel("Loss, scaled")
    style.add_legend(figure, methods)
    return figure


def one_step(panels: Sequence[tuple[str, Series, Bools, Floats]]) -> Figure:
    """Each has a title, a series, which of its steps were fitted, and the predicted prey. Gaps are closed up."""
    figure, axes = style.panels(2 * len(panels), 1, 1.25)
    for (top, bottom), (title, series, usable, predicted) in zip(axes.reshape(-1, 2), panels, strict=True):
        samples = np.arange(len(series)) + 1
        top.plot(samples, series.predator, marker="o", markersize=2, linewidth=0.8, color="0.4")
        bottom.plot(samples, series.prey, **DATA)
        bottom.plot(samples, predicted, linewidth=1, **style.line(0))
        top.set(title=title, ylabel="Predator")
        bottom.set(ylabel="Prey", xlabel="Sample")
        for panel in (top, bottom):
            for gap in np.flatnonzero(~usable):
                panel.axvline(gap + 1.5, **style.GUIDE)
    style.add_legend(figure, ["predicted one step ahead"], Line2D([], [], label="observed", **DATA))
    return figure
