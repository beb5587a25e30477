"""Data, fitted paths and isoclines in the plane of prey and predator."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.experiment.series import SPECIES
from simstudy.models.model import Model
from simstudy.plots import style
from simstudy.plots.series_figures import FittedSeries
from simstudy.plots.style import DATA
from simstudy.util.arrays import Floats

_GRID = 150


def phase_planes(
    planes: Sequence[tuple[FittedSeries, str, str]], columns: int, species: Sequence[str] = SPECIES
) -> Figure:
    """A panel for each (fits, model, title)."""
    figure, axes = style.flowing_panels(len(planes), columns, min(2.8, 0.9 * style.WIDTH / columns))
    for panel, (fitted, model, title) in zip(axes, planes, strict=True):
        _draw(panel, fitted, model)
        panel.set_title(title)
    figure.supxlabel(species[0])
    figure.supylabel(style.short(species[1]))
    lines = ["fitted path", "prey isocline", "predator isocline"]
    style.add_legend(figure, lines, Line2D([], [], label="observed", **DATA))
    return figure


def _draw(panel: Axes, fitted: FittedSeries, model: str) -> None:
    states = fitted.series.interpolated
    highest = 1.25 * np.nanmax(states, axis=0)
    panel.plot(*states.T, color="0.7", linewidth=0.5)
    panel.plot(*states.T, **DATA)
    fit = fitted.fits[model]
    for _, path in fit.paths:
        panel.plot(*path.T, **style.line(0))
    if fit.parameters:
        draw_isoclines(panel, fit.model, fit.parameters, highest)
    panel.set(xlim=(0, highest[0]), ylim=(0, highest[1]))
    panel.locator_params(nbins=4)


def draw_isoclines(panel: Axes, model: Model, parameters: Mapping[str, float], highest: Floats) -> None:
    # Finer towards the axes, where isoclines bend most.
    prey, predator = np.meshgrid(*(top * np.linspace(1e-3, 1, _GRID) ** 2 for top in highest))
    for index, rates in enumerate(np.broadcast_arrays(*model.per_capita(parameters, prey, predator)), 1):
        if np.nanmin(rates) < 0 < np.nanmax(rates):
            look = style.line(index)
            panel.contour(
                prey, predator, rates, [0], colors=look["color"], linestyles=[look["linestyle"]], linewidths=1.1
            )
