"""Figures of fits with both kinds of noise: bands around a series, profiles, and the evidence for a verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simstudy.arrays import Floats
from simstudy.plots import style
from simstudy.plots.style import DATA
from simstudy.series import Series

_BINS = 45


@dataclass(frozen=True)
class Band:
    """Each array but the times is (time, species)."""

    times: Floats
    middle: Floats
    low: Floats
    high: Floats
    predicted: Floats | None = None
    """What the model expected of each count before it saw it."""


@dataclass(frozen=True)
class Handicaps:
    """The evidence against one model: on the real series, and on those simulated from each of two models."""

    model: str
    rival: str
    observed: float
    simulated: Mapping[str, Floats]


@dataclass(frozen=True)
class ProfileCurve:
    title: str
    colour: int
    values: Floats
    rises: Floats
    limit: float
    """The rise that ends the interval."""


def evidence(models: Sequence[str], handicaps: Sequence[Handicaps]) -> Figure:
    figure, axes = style.flowing_panels(len(handicaps), min(len(handicaps), 2), 2.1)
    for panel, each in zip(axes, handicaps, strict=True):
        _draw_evidence(panel, models, each)
    style.add_legend(figure, [], *_evidence_keys(models))
    return figure


def _draw_evidence(panel: Axes, models: Sequence[str], handicaps: Handicaps) -> None:
    everything = np.concatenate([[handicaps.observed, handicaps.observed + 1], *handicaps.simulated.values()])
    edges = np.linspace(np.nanmin(everything), np.nanmax(everything), _BINS).tolist()
    for name, values in handicaps.simulated.items():
        panel.hist(values[np.isfinite(values)], edges, alpha=0.55, color=style.line(models.index(name))["color"])
    panel.axvline(handicaps.observed, color="black")
    label = f"Evidence against {handicaps.model}: its AICc less that of {handicaps.rival}"
    panel.set(xlabel=label, ylabel="Simulated series")


def _evidence_keys(models: Sequence[str]) -> list[Patch | Line2D]:
    patches = (
        Patch(color=style.line(index)["color"], alpha=0.55, linewidth=0, label=f"if {model} were true")
        for index, model in enumerate(models)
    )
    return [*patches, Line2D([], [], color="black", label="your series")]


def filtered(series: Series, bands: Mapping[str, Band]) -> Figure:
    figure, axes = style.panels(2, len(bands), 1.5, sharex=True, sharey="row")
    _draw_bands(axes, series, bands)
    figure.supxlabel(series.source.time_label)
    keys = (
        Line2D([], [], color="0.4", label="filtered"),
        Line2D([], [], color="0.4", marker="x", ls="", label="predicted"),
    )
    style.add_legend(figure, [], Line2D([], [], label="observed", **DATA), *keys)
    return figure


def predictions(
    series: Series, bands: Mapping[str, Band], title: str = "", handicaps: Sequence[Handicaps] = ()
) -> Figure:
    """A column for each model, and below them the evidence for a verdict, if there is any."""
    figure, axes = style.panels(2 + len(handicaps), len(bands), 1.6)
    for row in axes[:2]:
        for panel in row[1:]:
            panel.sharey(row[0])
    _draw_bands(axes[:2], series, bands)
    for panel in axes[1]:
        panel.set_xlabel(series.source.time_label)
    for row, each in enumerate(handicaps, 2):
        wide = figure.add_subplot(axes[row, 0].get_gridspec()[row, :])
        for spare in axes[row]:
            spare.remove()
        _draw_evidence(wide, list(bands), each)
        wide.legend(handles=_evidence_keys(list(bands)), loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    keys = Line2D([], [], color="0.4", label="median"), Patch(color="0.85", label="95% of counts")
    style.add_legend(figure, [], Line2D([], [], label="observed", **DATA), *keys, title=title)
    return figure


def _draw_bands(axes: np.ndarray, series: Series, bands: Mapping[str, Band]) -> None:
    for species, row in enumerate(axes):
        counts = series.abundances[:, species]
        for column, (panel, (model, band)) in enumerate(zip(row, bands.items(), strict=True)):
            colour = style.line(column)["color"]
            panel.fill_between(band.times, band.low[:, species], band.high[:, species], color=colour, alpha=0.2, lw=0)
            panel.plot(band.times, band.middle[:, species], color=colour)
            if band.predicted is not None:
                panel.plot(series.time, band.predicted[:, species], "x", color=colour, markersize=3.5, mew=0.7)
            panel.plot(series.time, counts, **DATA)
            for each in series.manipulations:
                panel.axvline(each.time, **style.GUIDE)
            panel.set(yscale="log", title="" if species else model)
        # The counts set the range, since a band may reach down to extinction.
        shown = counts if np.isfinite(counts).any() else band.middle[:, species]
        row[0].set_ylim(np.nanmin(shown) / 3, np.nanmax(shown) * 3)
        row[0].set_ylabel(style.short((series.source.prey, series.source.predator)[species]))
        style.plain_log_ticks(row[0].yaxis, 4)


def profiles(curves: Sequence[ProfileCurve]) -> Figure:
    figure, axes = style.flowing_panels(len(curves), 4, 1.15, sharey=True)
    for panel, curve in zip(axes, curves, strict=True):
        panel.plot(curve.values, curve.rises, color=style.line(curve.colour)["color"])
        panel.axhline(curve.limit, **style.GUIDE)
        panel.set(title=curve.title, ylim=(-0.3, 1.7 * max(each.limit for each in curves)))
        if 0 < 8 * curve.values.min() < curve.values.max():
            panel.set_xscale("log")
            style.plain_log_ticks(panel.xaxis, 3)
        else:
            panel.locator_params(axis="x", nbins=3)
    figure.supylabel("−2 log L above its optimum")
    return figure
