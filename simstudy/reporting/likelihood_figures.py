"""Figures of state-space fits. Each takes the store's values for one series, along `model`."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simstudy.reporting import style
from simstudy.reporting.series_figures import DATA
from simstudy.selection.calibration import handicap
from simstudy.series import Series

_BINS = 45


def evidence(fits: xr.Dataset, best: str) -> Figure:
    """For each model but the best: the evidence against it, on its own series and on the best one's."""
    models = fits.model.values.tolist()
    others = [model for model in models if model != best]
    figure, axes = style.flowing_panels(len(others), min(len(others), 2), 2.1)
    for panel, model in zip(axes, others, strict=True):
        index = models.index(model)
        observed = float(handicap(fits.aicc.values, index))
        simulated = {name: handicap(fits.trial_aicc.sel(model=name).values, index) for name in (model, best)}
        everything = np.concatenate([[observed, observed + 1], *simulated.values()])
        edges = np.linspace(np.nanmin(everything), np.nanmax(everything), _BINS)
        for name, values in simulated.items():
            panel.hist(values[np.isfinite(values)], edges, alpha=0.55, color=style.line(models.index(name))["color"])
        panel.axvline(observed, color="black")
        rival = best if len(models) == 2 else "its best rival"
        panel.set(xlabel=f"Evidence against {model}: its AICc less that of {rival}", ylabel="Simulated series")
    patches = (
        Patch(color=style.line(index)["color"], alpha=0.55, linewidth=0, label=f"if {model} were true")
        for index, model in enumerate(models)
    )
    style.add_legend(figure, [], *patches, Line2D([], [], color="black", label="your series"))
    return figure


def filtered(series: Series, fits: xr.Dataset, time_label: str, species: Sequence[str]) -> Figure:
    models = fits.model.values.tolist()
    figure, axes = style.panels(2, len(models), 1.5, sharex=True, sharey="row")
    for (row, column), panel in np.ndenumerate(axes):
        fit, colour = fits.isel(model=column, species=row), style.line(column)["color"]
        counts, margin = series.abundances[:, row], np.exp(1.96 * fit.filtered_sd.values)
        band = fit.filtered.values / margin, fit.filtered.values * margin
        panel.fill_between(series.time, *band, color=colour, alpha=0.2, linewidth=0)
        panel.plot(series.time, fit.filtered.values, color=colour)
        panel.plot(series.time, counts * np.exp(-fit.residuals.values), "x", color=colour, markersize=3.5, mew=0.7)
        panel.plot(series.time, counts, **DATA)
        for each in series.manipulations:
            panel.axvline(each.time, **style.GUIDE)
        panel.set(yscale="log", ylim=(np.nanmin(counts) / 2, np.nanmax(counts) * 2))
        panel.set(title="" if row else models[column], ylabel="" if column else style.short(species[row]))
        style.plain_log_ticks(panel.yaxis, 4)
    figure.supxlabel(time_label)
    keys = (
        Line2D([], [], color="0.4", label="filtered"),
        Line2D([], [], color="0.4", marker="x", ls="", label="predicted"),
    )
    style.add_legend(figure, [], Line2D([], [], label="observed", **DATA), *keys)
    return figure


def profiles(fits: xr.Dataset, limits: Sequence[float]) -> Figure:
    """A panel for each model and parameter. `limits` are the rises that end each model's intervals."""
    curves = [
        (
            index,
            f"{name}, {model}",
            fit.profile_values.dropna("profile_point"),
            fit.profile_rises.dropna("profile_point"),
        )
        for index, model in enumerate(fits.model.values)
        for name in fits.parameter.values
        if (fit := fits.sel(model=model, parameter=name)).profile_values.notnull().any()
    ]
    figure, axes = style.flowing_panels(len(curves), 4, 1.15, sharey=True)
    for panel, (index, title, values, rises) in zip(axes, curves, strict=True):
        panel.plot(values, rises, color=style.line(index)["color"])
        panel.axhline(limits[index], **style.GUIDE)
        panel.set(title=title, ylim=(-0.3, 1.7 * max(limits)))
        if 0 < 8 * values.min() < values.max():
            panel.set_xscale("log")
            style.plain_log_ticks(panel.xaxis, 3)
        else:
            panel.locator_params(axis="x", nbins=3)
    figure.supylabel("−2 log L above its optimum")
    return figure
