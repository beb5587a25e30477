"""Which parameters a series determines: their profiles, and the rank of their sensitivities."""

from dataclasses import dataclass, replace

import numpy as np

from simstudy.errors import InputError
from simstudy.fitting.api import DEFAULT_CV, Cv, fit_globally, pose
from simstudy.fitting.box import Bounds
from simstudy.fitting.finish import fineness_for
from simstudy.fitting.objective import Problem
from simstudy.fitting.result import Fit
from simstudy.fitting.search import get_effort
from simstudy.models.library import ModelLike
from simstudy.selection.profiles import Profile, profiles
from simstudy.series import Series

_NUDGE, _LEAST_FINENESS = 1e-4, 16.0
# A combination of parameters has no effect if it has this share of the strongest one's. Central differences
# leave about 1e-8, and well-posed fits have more than 1e-3.
_NO_EFFECT = 1e-5
_INVOLVED = 1e-3


@dataclass(frozen=True)
class Identifiability:
    fit: Fit
    profiles: dict[str, Profile]
    """By parameter, each with its `estimate`, its 95% interval from `low` to `high`, and a `verdict`."""
    inseparable: list[tuple[str, ...]]
    """Groups of parameters that can change together without changing any prediction."""


def identifiability(
    series: Series, model: ModelLike, cv: Cv = DEFAULT_CV, bounds: Bounds | None = None, seed: int = 0
) -> Identifiability:
    """Fit a model by `state_space` with a thorough search, and say which of its parameters the series determines.

    The arguments are those of `fit`. One species may be missing altogether.
    """
    problem = pose(series, model, "state_space", cv=cv, bounds=bounds)
    fit = fit_globally(problem, seed, get_effort("thorough"), allow_aliased=False)
    if not fit.found:
        raise InputError(f"{fit.model} has no fit to examine; try other bounds. {fit.status.message}")
    return Identifiability(fit, profiles(problem, fit), inseparable(problem, fit))


def inseparable(problem: Problem, fit: Fit) -> list[tuple[str, ...]]:
    """The groups of parameters in the null space of the sensitivities at the fit. The rank is full without any."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    box = problem.box.plain(0)
    names, nudges = np.array(box.names)[box.free], _NUDGE * np.eye(len(box.names))[box.free]
    problem, centre = replace(problem, box=box), box.coordinates(fit.parameters)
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
