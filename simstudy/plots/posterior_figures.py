"""Draws from a posterior: in pairs, beside their priors, and as bands of the response."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from simstudy.experiment.series import Source
from simstudy.plots import font, style
from simstudy.plots.marginal import Marginal
from simstudy.util import wording
from simstudy.util.arrays import Floats

MOST_PAIRED = 10
_POINTS_IN_A_PAIR, _BINS, _ACROSS = 1000, 40, 5
_PRIOR: dict[str, Any] = {"color": "0.8", "linewidth": 0}


class ResponseBand(NamedTuple):
    prey: Floats
    predator: float
    median: Floats
    low: Floats
    high: Floats


def pairs(marginals: Sequence[Marginal], colour: int = 0) -> Figure:
    """All cells share one Axes, each in a unit square. An Axes for each would take seconds to lay out."""
    shown = marginals[:MOST_PAIRED]
    look = style.line(colour)["color"]
    figure, ((axes,),) = style.panels(1, 1, style.WIDTH - 1.2)
    places, ticks, labels = [], [], []
    for at, each in enumerate(shown):
        values = each.scaled(each.posterior)
        low, high = np.quantile(values, [0.002, 0.998])
        places.append(0.05 + 0.9 * (values - low) / ((high - low) or 1))
        marks = np.array([0.2, 0.8])
        ticks.append(0.05 + 0.9 * marks)
        labels.append(_apart(10 ** (low + (high - low) * marks) if each.is_log else low + (high - low) * marks))
        heights, edges = np.histogram(places[at], _BINS // 2, (0.05, 0.95))
        floor = -at - 0.97
        axes.stairs(floor + 0.72 * heights / heights.max(), at + edges, baseline=floor, fill=True, color=look)
        axes.text(
            at + 0.5, -at - 0.04, each.name, ha="center", va="top", weight="bold", family=font.WHOLE, in_layout=False
        )
    for column, row in itertools.combinations(range(len(shown)), 2):
        both = np.array([places[column], places[row]])[:, :: max(len(places[0]) // _POINTS_IN_A_PAIR, 1)]
        across, up = both[:, (np.abs(both - 0.5) < 0.47).all(axis=0)]
        axes.plot(column + across, up - row - 1, ".", color=look, markersize=1.6, mew=0, alpha=0.45, rasterized=True)
        axes.add_artist(Rectangle((column + 0.03, -row - 0.97), 0.94, 0.94, fill=False, edgecolor="0.75", lw=0.6))
    offsets = np.arange(len(shown))[:, None]
    axes.set_xticks(np.ravel(offsets + ticks), np.ravel(labels), rotation=90)
    axes.set_yticks(np.ravel(ticks - offsets - 1)[2:], np.ravel(labels)[2:])
    axes.set(xlim=(0, len(shown)), ylim=(-len(shown), 0), frame_on=False)
    if len(shown) < len(marginals):
        axes.set_title(f"The first {len(shown)} of {len(marginals)} parameters", loc="right")
    return figure


def _apart(values: Floats) -> list[str]:
    """With as many digits as it takes to tell the two apart."""
    digits = next((each for each in range(2, 9) if np.ptp(values) > 30 * 10.0**-each * np.abs(values).max()), 9)
    return [f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}" for value in values]


def priors_and_posteriors(by_model: Mapping[str, Sequence[Marginal]]) -> Figure:
    """A panel for each parameter. Each heap is drawn to the same height."""
    cells = [(colour, each) for colour, marginals in enumerate(by_model.values()) for each in marginals]
    figure, panels = style.flowing_panels(len(cells), min(len(cells), _ACROSS - (len(cells) % _ACROSS > 0)), 0.95)
    for panel, (colour, each) in zip(panels, cells, strict=True):
        prior, posterior = each.scaled(each.prior), each.scaled(each.posterior)
        reach = np.append(np.quantile(prior, [0.01, 0.99]), np.quantile(posterior, [0.001, 0.999]))
        _heap(panel, prior, (reach.min(), reach.max()), each.is_log, fill=True, **_PRIOR)
        look = {"color": style.line(colour)["color"], "alpha": 0.75, "linewidth": 0.6}
        _heap(panel, posterior, tuple(reach[2:]), each.is_log, fill=True, **look)
        panel.set(title=each.name, yticks=[], xscale="log" if each.is_log else "linear")
        panel.spines["left"].set_visible(False)
        if each.is_log:
            style.plain_log_ticks(panel.xaxis, 3)
    colours = [Patch(color=style.line(at)["color"], label=f"posterior of {model}") for at, model in enumerate(by_model)]
    style.add_legend(figure, [], Patch(label="prior", **_PRIOR), *colours)
    return figure


def _heap(panel: Axes, values: Floats, reach: tuple[float, ...], is_log: bool, **look: Any) -> None:
    heights, edges = np.histogram(values, _BINS, (reach[0], reach[1]))
    panel.stairs(heights / heights.max(), 10**edges if is_log else edges, **look)


def responses(by_model: Mapping[str, Sequence[ResponseBand]], source: Source) -> Figure:
    """A panel for each abundance of the predator."""
    first = next(iter(by_model.values()))
    figure, (panels,) = style.panels(1, len(first), 2.1, sharey=True)
    for colour, bands in enumerate(by_model.values()):
        for panel, band in zip(panels, bands, strict=True):
            panel.fill_between(band.prey, band.low, band.high, color=style.line(colour)["color"], alpha=0.18, lw=0)
            panel.plot(band.prey, band.median, **style.line(colour))
            panel.set(
                title=f"{style.short(source.predator)} at {wording.number(band.predator)}",
                xlabel=style.short(source.prey),
            )
    medians = [band.median for bands in by_model.values() for band in bands]
    highs = [band.high for bands in by_model.values() for band in bands]
    panels[0].set(
        ylabel="Eaten per predator and unit of time", ylim=(0, min(np.nanmax(highs), 3 * np.nanmax(medians)) or 1)
    )
    style.add_legend(figure, list(by_model), Patch(color="0.85", label="95% band"))
    return figure
