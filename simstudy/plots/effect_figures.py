"""Parameters against a treatment or a covariate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from simstudy.plots import style
from simstudy.util.arrays import Floats


@dataclass(frozen=True)
class Course:
    title: str
    at: np.ndarray
    """Numbers, or the labels of treatments."""
    estimates: Floats
    low: Floats
    high: Floats
    is_curve: bool
    is_log: bool


def courses(all_courses: Sequence[Course], covariate: str, units: Mapping[str, str]) -> Figure:
    columns = min(len(all_courses), 3)
    figure, axes = style.flowing_panels(len(all_courses), columns, 1.9)
    colour = style.line(0)["color"]
    for panel, each in zip(axes, all_courses, strict=True):
        if each.is_curve:
            panel.plot(each.at, each.estimates, color=colour)
            panel.fill_between(each.at, each.low, each.high, color=colour, alpha=0.2, linewidth=0)
        else:
            panel.vlines(each.at, each.low, each.high, color=colour)
            panel.plot(each.at, each.estimates, "o", color=colour, markersize=4)
            panel.margins(x=0.1 if each.at.dtype.kind == "f" else 0.6 / len(each.at))
        if each.is_log:
            panel.set_yscale("log")
            low, high = panel.get_ylim()
            panel.set_ylim(max(low, each.estimates.min() / 100), min(high, each.estimates.max() * 100))
            style.plain_log_ticks(panel.yaxis, 5)
        panel.set(title=style.wrapped(each.title, columns), xlabel=covariate, ylabel=units.get(each.title, ""))
    return figure
