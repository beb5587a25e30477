"""Figures of fits with both kinds of noise: profiles, and the evidence for a verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simstudy.plots import style
from simstudy.util.arrays import Floats

_BINS = 30


@dataclass(frozen=True)
class Handicaps:
    """The evidence against one model: on the real series, and on those simulated from each of two models."""

    model: str
    rival: str
    observed: float
    simulated: Mapping[str, Floats]


@dataclass(frozen=True)
class Contest:
    """The rivals with each other explanation."""

    leader: str
    scores: Mapping[str, Mapping[str, float]]
    """By model and explanation, less the leader's AICc."""
    limit: float | None
    """Another model's score must lie beyond it to be ruled out. None if there is no verdict to veto."""


@dataclass(frozen=True)
class ExponentCurves:
    """The evidence on the interference exponent m."""

    values: Floats
    plain: Floats
    lowest: Floats
    """With whichever explanation does best. Neither is finite where it was not followed."""
    limit: float
    interval: tuple[float, float, float]
    """The estimate, and the low and the high end."""
    rivals: Mapping[str, float]


@dataclass(frozen=True)
class ProfileCurve:
    title: str
    colour: int
    values: Floats
    rises: Floats
    limit: float
    """The rise that ends the interval."""
    unit: str = ""


def evidence(models: Sequence[str], handicaps: Sequence[Handicaps]) -> Figure:
    figure, axes = style.flowing_panels(len(handicaps), min(len(handicaps), 2), 2.1)
    for panel, each in zip(axes, handicaps, strict=True):
        draw_evidence(panel, models, each)
    style.add_legend(figure, [], *evidence_keys(models))
    return figure


def draw_evidence(panel: Axes, models: Sequence[str], handicaps: Handicaps) -> None:
    everything = np.concatenate([[handicaps.observed, handicaps.observed + 1], *handicaps.simulated.values()])
    edges = np.linspace(np.nanmin(everything), np.nanmax(everything), _BINS).tolist()
    for name, values in handicaps.simulated.items():
        values = values[np.isfinite(values)]
        colour = style.line(models.index(name))["color"]
        panel.hist(values, edges, weights=np.full(len(values), 100 / max(len(values), 1)), alpha=0.55, color=colour)
    panel.axvline(handicaps.observed, color="black")
    label = f"Evidence against {handicaps.model}: its AICc less that of {handicaps.rival}"
    panel.set(xlabel=label, ylabel="Simulated series (%)")


def evidence_keys(models: Sequence[str]) -> list[Patch | Line2D]:
    patches = (
        Patch(color=style.line(index)["color"], alpha=0.55, linewidth=0, label=f"if {model} were true")
        for index, model in enumerate(models)
    )
    return [*patches, Line2D([], [], color="black", label="your series")]


def explanations(contest: Contest) -> Figure:
    figure, axes = style.panels(1, 1, 0.4 + 0.24 * len(contest.scores[contest.leader]))
    draw_contest(axes[0, 0], contest)
    return figure


def draw_contest(panel: Axes, contest: Contest) -> None:
    rows = list(dict.fromkeys(row for model in (contest.leader, *contest.scores) for row in contest.scores[model]))
    for index, (model, scores) in enumerate(contest.scores.items()):
        look = {"color": style.line(index)["color"], "marker": "osD^v"[index % 5], "markersize": 5, "linestyle": ""}
        apart = 0.3 * ((index + 0.5) / len(contest.scores) - 0.5)  # so that no mark hides another
        panel.plot(list(scores.values()), [rows.index(each) + apart for each in scores], label=model, **look)
    if contest.limit is not None:
        panel.axvline(contest.limit, **style.GUIDE)
        left, right = panel.get_xlim()
        panel.axvspan(left, contest.limit, color="0.92", zorder=0, label="not ruled out")
        panel.set_xlim(left, right)
    panel.set(ylim=(len(rows) - 0.5, -0.5), yticks=range(len(rows)), yticklabels=rows)
    panel.set_xlabel(f"Score, less the AICc of plain {contest.leader} (lower is better)")
    panel.grid(axis="y", color="0.85", linewidth=0.5)
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, handlelength=1.2)


def exponent(curves: ExponentCurves) -> Figure:
    figure, axes = style.panels(1, 1, 1.9)
    draw_exponent(axes[0, 0], curves)
    return figure


def draw_exponent(panel: Axes, curves: ExponentCurves) -> None:
    _, low, high = curves.interval
    end = min(max(1.25, high + 0.25), curves.values[-1])
    panel.axvspan(low, min(high, end), color="0.92", zorder=0, label="95% interval")
    at_rivals = np.isin(curves.values.round(2), list(curves.rivals.values()))
    for index, (label, rises) in enumerate(
        (("with the best explanation", curves.lowest), ("nothing added", curves.plain))
    ):
        panel.plot(curves.values, np.where(at_rivals, np.nan, rises), label=label, **style.line(index))
        panel.plot(curves.values[at_rivals], rises[at_rivals], "o", markersize=4, color=style.line(index)["color"])
    panel.axhline(curves.limit, **style.GUIDE)
    names = {value: name for name, value in curves.rivals.items()}
    ticks = np.arange(0, end + 1e-9, 0.25 if end < 2 else 0.5)
    panel.set_xticks(ticks, [f"{each:g}\n{names.get(each, '')}" for each in ticks])
    panel.set(
        xlim=(-0.02, end), ylim=(-0.3, 2.2 * curves.limit), xlabel="Interference m", ylabel="Score above the best"
    )
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, handlelength=2)


def profiles(curves: Sequence[ProfileCurve]) -> Figure:
    figure, axes = style.flowing_panels(len(curves), 4, 1.15, sharey=True)
    for panel, curve in zip(axes, curves, strict=True):
        panel.plot(curve.values, curve.rises, color=style.line(curve.colour)["color"])
        panel.axhline(curve.limit, **style.GUIDE)
        panel.set(title=curve.title, xlabel=curve.unit, ylim=(-0.3, 1.7 * max(each.limit for each in curves)))
        if 0 < 8 * curve.values.min() < curve.values.max():
            panel.set_xscale("log")
            style.plain_log_ticks(panel.xaxis, 3)
        else:
            has_long_labels = not 0.01 < abs(curve.values).max() < 10_000
            panel.locator_params(axis="x", nbins=1 if has_long_labels else 3)
    figure.supylabel("−2 log L above its optimum")
    return figure
