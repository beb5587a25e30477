"""Readings with the bands of fitted models. One series has a column for each model; several jars have one each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simstudy.experiment.jars import Experiment
from simstudy.plots import style
from simstudy.plots.likelihood_figures import (
    Contest,
    ExponentCurves,
    Handicaps,
    draw_contest,
    draw_evidence,
    draw_exponent,
    evidence_keys,
)
from simstudy.plots.style import DATA
from simstudy.util import wording
from simstudy.util.arrays import Bools, Floats

MOST_JARS_DRAWN = 60
_JARS_ACROSS = 4
_ZERO: dict[str, Any] = DATA | {"marker": "v", "markersize": 3.5, "markerfacecolor": "white", "markeredgewidth": 0.7}
_SLIP: dict[str, Any] = DATA | {"color": "#B2182B", "markersize": 8, "markerfacecolor": "none"}


@dataclass(frozen=True)
class Band:
    """Each array but the times is (time, species)."""

    times: Floats
    middle: Floats
    low: Floats
    high: Floats

    def draw(self, panel: Axes, species: int, look: dict[str, Any], zero: Floats) -> None:
        panel.fill_between(
            self.times, self.low[:, species], self.high[:, species], color=look["color"], alpha=0.2, lw=0
        )
        panel.plot(self.times, self.middle[:, species], **look)

    def values(self, species: int) -> Floats:
        return self.middle[:, species]


@dataclass(frozen=True)
class Copies:
    """Of one jar, simulated and read as it was."""

    times: Floats
    densities: Floats
    """As (copy, time, species)."""

    def draw(self, panel: Axes, species: int, look: dict[str, Any], zero: Floats) -> None:
        """`zero` is where a reading of 0 is drawn at each time."""
        thin: dict[str, Any] = look | {"linewidth": 0.6, "alpha": 0.55}
        for copy in self.densities[..., species]:
            is_read = np.isfinite(copy)
            shown = np.where(copy == 0, zero, copy)
            panel.plot(self.times[is_read], shown[is_read], **thin)

    def values(self, species: int) -> Floats:
        return self.densities[..., species].ravel()


@dataclass(frozen=True)
class Bands:
    """Of one model."""

    by_jar: Sequence[Band | Copies]
    discounted: Bools
    """As (sample, species), over all jars."""
    lost: int = 0
    """The paths of copies that died out or ran away, and were drawn again."""


def filtered(experiment: Experiment, bands: Mapping[str, Bands]) -> Figure:
    figure, _ = _figure(experiment, bands, spare_rows=0)
    keys = Line2D([], [], color="0.4", label="filtered"), Patch(color="0.85", label="95% band")
    _add_legend(figure, experiment, bands, keys)
    return figure


def copies(experiment: Experiment, bands: Mapping[str, Bands]) -> Figure:
    figure, _ = _figure(experiment, bands, spare_rows=0)
    lost = wording.listing(f"{each.lost} of {model}" for model, each in bands.items() if each.lost)
    title = lost and f"Paths that died out or ran away were drawn again: {lost}"
    _add_legend(figure, experiment, bands, [Line2D([], [], color="0.4", lw=0.6, label="a simulated copy")], title)
    return figure


def predictions(
    experiment: Experiment,
    bands: Mapping[str, Bands],
    title: str = "",
    handicaps: Sequence[Handicaps] = (),
    contest: Contest | None = None,
    exponent: ExponentCurves | None = None,
) -> Figure:
    """Below the readings comes the evidence for a verdict, if there is any."""
    heights = [1] * len(handicaps) + [2] * bool(contest) + [1] * bool(exponent)
    figure, spare = _figure(experiment, bands, sum(heights))
    ends = spare.nrows - sum(heights) + np.cumsum(heights, dtype=int)
    # Each has margins of its own, since the explanations have long labels.
    panels = (
        figure.add_subplot(spare[end - height : end, :].subgridspec(1, 1)[0])
        for end, height in zip(ends, heights, strict=True)
    )
    for each, wide in zip(handicaps, panels, strict=False):
        draw_evidence(wide, list(bands), each)
        wide.legend(handles=evidence_keys(list(bands)), loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    if contest:
        draw_contest(next(panels), contest)
    if exponent:
        draw_exponent(next(panels), exponent)
    keys = Line2D([], [], color="0.4", label="median"), Patch(color="0.85", label="95% of readings")
    _add_legend(figure, experiment, bands, keys, title)
    return figure


def _figure(experiment: Experiment, bands: Mapping[str, Bands], spare_rows: int) -> tuple[Figure, Any]:
    """With its grid, whose last rows are left empty."""
    if experiment.is_joint:
        cells = [(f"Jar {name}", jar, list(bands)) for jar, name in enumerate(experiment.names[:MOST_JARS_DRAWN])]
        columns = math.ceil(len(cells) / math.ceil(len(cells) / _JARS_ACROSS))
    else:
        cells = [(model, 0, [model]) for model in bands] or [("The readings", 0, [])]
        columns = len(cells)
    count = len(experiment.species)
    rows = count * math.ceil(len(cells) / columns)
    figure, axes = style.panels(
        rows + spare_rows, columns, 1.15 if rows > 2 else 1.55 if rows + spare_rows > 1 else 2.4
    )
    stacks = axes[:rows].reshape(-1, count, columns).transpose(0, 2, 1).reshape(-1, count)
    grid = axes[0, 0].get_gridspec()
    source = experiment.source
    for spare in (*stacks[len(cells) :].flat, *axes[rows:].flat):
        spare.remove()
    for index, ((title, jar, models), stack) in enumerate(zip(cells, stacks, strict=False)):
        timed = stack[
            experiment.present[experiment.rows[jar]].any(axis=0).argmax()
        ]  # an empty panel has no times to give
        for species, panel in enumerate(stack):
            _draw_species(panel, experiment, jar, species, {list(bands).index(each): bands[each] for each in models})
            panel.set_ylim(_range(experiment, species, bands))
            if not experiment.is_additive:
                style.plain_log_ticks(panel.yaxis, 4)
            panel.tick_params(labelleft=index % columns == 0, labelbottom=species == count - 1)
            if index % columns == 0:
                panel.set_ylabel(style.short(source.title_of(experiment.species[species]), 16 if rows > 2 else 20))
        for panel in stack[stack != timed]:
            panel.sharex(timed)
        stack[0].set_title(style.wrapped(title, columns))
        if index + columns >= len(cells):
            stack[-1].set_xlabel(source.time_label)
    return figure, grid


def _draw_species(panel: Axes, experiment: Experiment, jar: int, species: int, bands: Mapping[int, Bands]) -> None:
    """`bands` are by the number of their colour."""
    rows, series = experiment.rows[jar], experiment.jars[jar]
    panel.set_yscale("linear" if experiment.is_additive else "log")
    if not experiment.present[rows, species].any():
        panel.text(0.5, 0.5, "absent", color="0.5", ha="center", va="center", transform=panel.transAxes)
        return
    shown = _as_drawn(experiment)[rows, species]
    is_zero = experiment.is_unseen[rows, species]
    zero = experiment.least_seen[rows, species] * (0 if experiment.is_additive else 0.5)
    for colour, each in bands.items():
        look = style.line(colour) | ({"linewidth": 1} if len(bands) > 1 else {"linestyle": "-"})
        each.by_jar[jar].draw(panel, species, look, zero)
    is_slip = np.any([each.discounted[rows, species] for each in bands.values()], axis=0)
    for chosen, look in ((~is_zero, DATA), (is_zero, _ZERO), (is_slip, _SLIP)):
        if chosen.any():
            panel.plot(series.time[chosen], shown[chosen], **look)
    for manipulation in series.manipulations:
        panel.axvline(manipulation.time, **style.GUIDE)


def _as_drawn(experiment: Experiment) -> Floats:
    """A log scale has no 0, so that is put at half of the least that could be seen."""
    return np.where(experiment.is_unseen, experiment.least_seen / 2, experiment.densities)


def _range(experiment: Experiment, species: int, bands: Mapping[str, Bands]) -> tuple[float, float]:
    """The readings set it, since a band may reach down to extinction."""
    middles = [band.values(species) for each in bands.values() for band in each.by_jar]
    for values in (_as_drawn(experiment)[:, species], np.concatenate([[], *middles])):
        if experiment.is_additive and np.nanmax(values, initial=0) > 0:
            return min(np.nanmin(values), 0) - 0.06 * np.nanmax(values), 1.2 * np.nanmax(values)
        values = values[values > 0]
        if len(values):
            return values.min() / 3, values.max() * 3
    return 0.1, 10


def _add_legend(
    figure: Figure, experiment: Experiment, bands: Mapping[str, Bands], keys: Sequence[Artist], title: str = ""
) -> None:
    marks = [Line2D([], [], label="observed", **DATA)]
    if experiment.is_unseen.any():
        marks.append(Line2D([], [], label="zero", **_ZERO))
    if any(each.discounted.any() for each in bands.values()):
        marks.append(Line2D([], [], label="discounted", **_SLIP))
    if len(experiment.jars) > MOST_JARS_DRAWN:
        title = f"{title} (the first {MOST_JARS_DRAWN} of {len(experiment.jars)} jars)".strip()
    # Where models share a panel, their own lines stand for the grey one.
    style.add_legend(figure, list(bands) * experiment.is_joint, *marks, *keys[experiment.is_joint :], title=title)
