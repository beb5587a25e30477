"""Figures of what models do without noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from simstudy.models.model import Model
from simstudy.models.solutions.equilibria import KINDS, Equilibrium, all_equilibria
from simstudy.plots import style
from simstudy.plots.phase_plane import draw_isoclines
from simstudy.util.arrays import Bools, Floats

_KIND_COLOURS = ("#f2f2f2", "#9ecae1", "#4292c6", "#fdae6b", "#e6550d", "#c7b8dc")
_EXTINCTION = "#d0d0d0"
_PLANE = ["path", "prey isocline", "predator isocline"]


@dataclass(frozen=True)
class Example:
    title: str
    model: Model
    parameters: Mapping[str, float]
    times: Floats
    path: Floats
    """(time, species), where a third species may follow the two."""

    @cached_property
    def equilibria(self) -> list[Equilibrium]:
        prey, predator = np.nanmax(self.path[:, :2], axis=0).tolist()
        return all_equilibria(self.model, self.parameters, (prey / 2, predator / 2))


@dataclass(frozen=True)
class Portrait:
    title: str
    labels: tuple[str, str]
    x: Floats
    y: Floats
    kinds: np.ndarray
    """(y, x), as positions in KINDS."""
    lines: Sequence[Floats]


def portraits(panels: Sequence[Portrait]) -> Figure:
    figure, axes = style.flowing_panels(len(panels), 2, 2.4)
    colours = ListedColormap(_KIND_COLOURS)
    for panel, each in zip(axes, panels, strict=True):
        panel.pcolormesh(each.x, each.y, each.kinds, cmap=colours, vmin=-0.5, vmax=colours.N - 0.5, rasterized=True)
        for line in each.lines:
            panel.plot(each.x, line, color="black", linewidth=0.8)
        panel.set(title=each.title, xlabel=each.labels[0], ylabel=each.labels[1], ylim=(each.y[0], each.y[-1]))
    seen = np.unique([each.kinds for each in panels])
    style.add_legend(figure, [], *(Patch(color=_KIND_COLOURS[kind], label=KINDS[kind]) for kind in seen))
    return figure


def enrichment(groups: Mapping[str, Sequence[Example]]) -> Figure:
    figure, axes = style.flowing_panels(len(groups), min(len(groups), 2), 2.3)
    for panel, (title, examples) in zip(axes, groups.items(), strict=True):
        for index, each in enumerate(examples):
            panel.plot(each.times, each.path[:, 0], label=each.title, **style.line(index))
        panel.set(title=title, xlabel="Time", ylabel="Prey", ylim=(0, None))
        panel.legend(
            ncols=len(examples), loc="lower center", bbox_to_anchor=(0.5, 1.08), columnspacing=1, handlelength=2
        )
    return figure


def planes(examples: Sequence[Example], columns: int, basins: Sequence[tuple[Floats, Floats, Bools]] = ()) -> Figure:
    """`basins` gives each panel a grid of prey and predator starts, and whether both species last from there."""
    figure, axes = style.flowing_panels(len(examples), columns, 0.8 * style.WIDTH / columns)
    for index, (panel, example) in enumerate(zip(axes, examples, strict=True)):
        highest = None
        if basins:
            prey, predator, lasts = basins[index]
            panel.pcolormesh(
                prey, predator, lasts, cmap=ListedColormap([_EXTINCTION, "white"]), vmin=0, vmax=1, rasterized=True
            )
            highest = np.array([prey[-1], predator[-1]])
        _plane(panel, example, highest)
        panel.set_title(example.title)
    figure.supxlabel("Prey")
    figure.supylabel("Predator")
    keys = [Patch(color=_EXTINCTION, label="dies out")] if basins else []
    style.add_legend(figure, _PLANE, *keys)
    return figure


def _plane(panel: Axes, example: Example, highest: Floats | None = None) -> None:
    highest = 1.2 * np.nanmax(example.path[:, :2], axis=0) if highest is None else highest
    panel.plot(*example.path[:, :2].T, linewidth=0.9, **style.line(0))
    panel.plot(*example.path[0, :2], marker="s", markersize=3, **style.line(0))
    draw_isoclines(panel, example.model, example.parameters, highest)
    for rest in example.equilibria:
        face = "black" if rest.eigenvalue.real < 0 else "white"
        panel.plot(*rest.state, "o", markersize=4, color="black", markerfacecolor=face)
    panel.set(xlim=(0, highest[0]), ylim=(0, highest[1]))
    panel.locator_params(nbins=4)


def courses(examples: Sequence[Example], columns: int) -> Figure:
    """Each species as a share of its highest value."""
    figure, axes = style.flowing_panels(len(examples), columns, 1.45, sharey=True)
    for panel, each in zip(axes, examples, strict=True):
        for index, values in enumerate(each.path.T):
            if index < 2 or np.ptp(values) > 0:
                panel.plot(each.times, values / np.max(values), **style.line(index))
        panel.set(title=each.title, ylim=(0, 1.05))
    figure.supxlabel("Time")
    figure.supylabel("Share of the highest value")
    most_lines = max(len(panel.lines) for panel in axes)
    style.add_legend(figure, ["prey", "predator", "hidden species"][:most_lines])
    return figure


def course_and_plane(example: Example) -> Figure:
    figure, ((course, plane),) = style.panels(1, 2, 2.6)
    for index, name in enumerate(("prey", "predator"), 1):
        course.plot(example.times, example.path[:, index - 1], label=name, **style.line(index))
    course.set(xlabel="Time", ylabel="Abundance", ylim=(0, None))
    course.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    _plane(plane, example)
    plane.set(xlabel="Prey", ylabel="Predator", title="The path, and each species' isocline")
    return figure


def state_courses(times: Floats, paths: Mapping[str, Floats], is_by_steps: bool) -> Figure:
    figure, axes = style.flowing_panels(len(paths), 1 + (len(paths) > 3), 2.2 if len(paths) == 1 else 1.2)
    for index, (panel, (state, path)) in enumerate(zip(axes, paths.items(), strict=True)):
        panel.plot(times, path, color=style.line(index)["color"], marker="o" if is_by_steps else "", markersize=3)
        panel.set(ylabel=style.short(state), ylim=(0, None))
    figure.supxlabel("Time")
    figure.align_ylabels()
    return figure
