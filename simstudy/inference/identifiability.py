"""Which parameters a series determines: their profiles, and the rank of their sensitivities.

The sensitivities are the derivatives of all residuals by each parameter. If some combination of them is zero, those
parameters can change together without changing a prediction (Catchpole and Morgan 1997). A singular value decomposition
finds such combinations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.fitting.problem.noise_arguments import Sizes
from simstudy.fitting.problem.posing import DEFAULT_CV, STATE_SPACE, poser
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.problem.ranges import Bounds
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import Fitter
from simstudy.fitting.search.finish import fineness_for
from simstudy.inference.fit import Fit, warn_of_data
from simstudy.inference.intervals.profiles import Profile, profiles, threshold
from simstudy.models.library import ModelLike
from simstudy.util import wording
from simstudy.util.display import Display, Displayed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from simstudy.plots.likelihood_figures import ProfileCurve

_NUDGE, _LEAST_FINENESS = 1e-4, 16.0
# A combination of parameters has no effect if it has this share of the strongest one's. Central differences
# leave about 1e-8, and well-posed fits have more than 1e-3.
_NO_EFFECT = 1e-5
_INVOLVED = 1e-3


@dataclass(frozen=True, repr=False)
class Identifiability(Displayed):
    fit: Fit
    profiles: dict[str, Profile]
    """By parameter, each with its `estimate`, its 95% interval from `low` to `high`, and a `verdict`."""
    inseparable: list[tuple[str, ...]]
    """Groups of parameters that can change together without changing any prediction."""

    def summary(self) -> "pd.DataFrame":
        """That of the fit, with each parameter's `verdict`."""
        table = self.fit.summary()
        return table.assign(
            verdict=[self.profiles[name].verdict if name in self.profiles else "fixed" for name in table.index]
        )

    def plot(self) -> "Figure":
        """The profiles."""
        from simstudy.plots import likelihood_figures, style  # matplotlib is slow to import

        with style.house_style():
            return likelihood_figures.profiles(profile_curves(self.fit, self.profiles, 0, self.fit.units))

    def _display(self) -> Display:
        notes = [f"These cannot be separated: {wording.listing(group)}." for group in self.inseparable]
        return Display(f"What the series says of {self.fit.model}", self.summary().reset_index(), notes)


def profile_curves(
    fit: Optimum, found: Mapping[str, Profile], colour: int, units: Mapping[str, str]
) -> list["ProfileCurve"]:
    from simstudy.plots.likelihood_figures import ProfileCurve  # matplotlib is slow to import

    limit = threshold(int(np.isfinite(fit.residuals).sum()), fit.degrees_of_freedom)
    return [
        ProfileCurve(f"{name}, {fit.model}", colour, each.values, each.rises, limit, units.get(name, ""))
        for name, each in found.items()
    ]


def identifiability(
    series: Series, model: ModelLike, cv: Sizes = DEFAULT_CV, bounds: Bounds | None = None, seed: int = 0
) -> Identifiability:
    """Fit a model by `state_space` with a thorough search, and say which of its parameters the series determines.

    The arguments are those of `fit`. One species may be missing altogether.
    """
    problem, pose = poser(series, model, STATE_SPACE, cv=cv, bounds=bounds)
    warn_of_data(problem, series)
    problem, fit = Fitter(pose, lambda _: seed, "thorough").fit(problem.model)
    if not fit.found:
        raise InputError(f"{fit.model} has no fit to examine; try other bounds. {fit.status.message}")
    found = profiles(problem, fit)
    return Identifiability(Fit.of(problem, fit, found), found, inseparable(problem, fit))


def inseparable(problem: Problem, fit: Optimum) -> list[tuple[str, ...]]:
    """The groups of parameters in the null space of the sensitivities at the fit. The rank is full without any."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    box = problem.box.plain(0)
    names = np.array(box.names)[box.free]
    nudges = _NUDGE * np.eye(len(box.names))[box.free]
    problem = replace(problem, box=box, cloud=None)  # a symmetry holds in any filter
    centre = box.coordinates(fit.parameters)
    fineness = 2 * fineness_for(problem, centre, _LEAST_FINENESS / 2)
    residuals = problem.objective().residuals(np.vstack((centre + nudges, centre - nudges, centre)), fineness)
    # At the edge of what a model can do, one side may have no value. The centre then stands in for it.
    up, down = np.split(np.where(np.isnan(residuals), residuals[-1], residuals)[:-1], 2)
    # At equal lengths only their directions count. A weak effect is for the profile to judge.
    lengths = np.linalg.norm(up - down, axis=1, keepdims=True)
    directions, strengths, _ = np.linalg.svd((up - down) / np.maximum(lengths, 1e-300), False)
    null = directions[:, strengths < _NO_EFFECT * strengths[0]]
    linked = np.abs(null @ null.T) > _INVOLVED
    labels = connected_components(linked)[1]
    return [tuple(names[labels == label].tolist()) for label in np.unique(labels[linked.diagonal()])]
