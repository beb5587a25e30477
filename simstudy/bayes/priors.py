"""A prior for each free parameter, as a map from normal scores to the coordinates of the box.

A value's score is the quantile of the standard normal distribution that it has in its prior. The sampler works on
scores, where every prior is the same, has no edge and costs nothing to evaluate.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from simstudy.bayes.distributions import SDS_FOR_95, as_text, distribution
from simstudy.errors import InputError, suggest
from simstudy.fitting.box import HIGH, IS_LOG, LOW, Box
from simstudy.fitting.problem.problem import Problem
from simstudy.models.formula import parse
from simstudy.models.noise_names import DISPERSION
from simstudy.models.system import System
from simstudy.util import wording
from simstudy.util.arrays import Bools, Floats

# Beyond this score a prior has a mass of 1e-15, and is taken to have none.
FURTHEST = 8.0
_SCORES = np.linspace(-FURTHEST, FURTHEST, 1601)
_LEAST_MASS = 1e-6


@dataclass(frozen=True)
class Prior:
    text: str
    coordinates: Floats
    """At each of _SCORES."""
    is_given: bool = False
    is_flat: bool = False


@dataclass(frozen=True)
class Priors:
    """Scores are (draw, free parameter), and points (draw, coordinate)."""

    box: Box
    by_name: Mapping[str, Prior]

    @cached_property
    def _table(self) -> Floats:
        return np.concatenate([each.coordinates for each in self.by_name.values()])

    def points(self, scores: Floats) -> Floats:
        place = np.clip((scores + FURTHEST) / (_SCORES[1] - _SCORES[0]), 0, len(_SCORES) - 1 - 1e-9)
        below = place.astype(np.int64)
        share = place - below
        below = below + len(_SCORES) * np.arange(len(self.by_name))
        points = np.tile(self.box.axes[:, LOW], (len(scores), 1))
        points[:, self.box.free] = (1 - share) * self._table[below] + share * self._table[below + 1]
        return points

    def scores(self, points: Floats) -> Floats:
        columns = zip(points[:, self.box.free].T, self.by_name.values(), strict=True)
        return np.column_stack([np.interp(column, prior.coordinates, _SCORES) for column, prior in columns])


def family_of(name: str, model: System) -> list[str]:
    """The names that a prior for this parameter may have, the closest first: K[food=high] also takes that of K."""
    plain = name.partition("[")[0]
    return [name, plain, *(size for size, by_species in model.noise_names.by_species.items() if plain in by_species)]


def priors_for(problem: Problem, given: Mapping[str, Any]) -> Priors:
    box, by_name = problem.box, {}
    free = [name for name, is_free in zip(box.names, box.free, strict=True) if is_free]
    if not free:
        raise InputError("every parameter is held at one value, so there is nothing to draw; widen the bounds of one")
    for name in given:
        if not any(name in family_of(each, problem.model) for each in free):
            is_held = any(name in family_of(each, problem.model) for each in (*box.names, *problem.assumptions.noise))
            advice = "leave out that value or the prior" if is_held else suggest(name, free)
            fault = f"{name} is held at one value" if is_held else f"{problem.model.name} has no parameter {name} here"
            raise InputError(f"priors: {fault}; {advice}")
    for name in free:
        key = next((each for each in family_of(name, problem.model) if each in given), None)
        if key is None:
            by_name[name] = _default(problem, name)
            continue
        try:
            by_name[name] = _given(problem, name, given[key])
        except InputError as error:
            raise InputError(f"priors.{key}: {error}") from None
    return Priors(box.untilted([name for name, each in by_name.items() if each.is_given]), by_name)


def _are_limits(problem: Problem, name: str) -> Bools:
    """Whether each edge of the box ends the default prior. A model's range in plain numbers does."""
    if name == DISPERSION:  # the trials alone set its range, which is wide
        return np.array([True, True])
    own_edges = problem.model.bounds.get(name.partition("[")[0], ())
    are_numbers = [not parse(str(edge)).names for edge in own_edges] or [False, False]
    return problem.box.firm[:, problem.box.names.index(name)] | are_numbers


def _default(problem: Problem, name: str) -> Prior:
    """Wide, and in the scales of the data, so that a change of units changes nothing."""
    box = problem.box
    axis = problem.box.names.index(name)
    edges = box.axes[axis, LOW : HIGH + 1]
    is_log = box.axes[axis, IS_LOG]
    is_firm = _are_limits(problem, name)
    if name in problem.model.scatter and name != DISPERSION:  # flat in its logarithm, a noise would crowd at 0
        low, high = np.exp(edges)
        return Prior(f"uniform from {_range(low, high)}", np.log(low + (high - low) * ndtr(_SCORES)), is_flat=True)
    exponents = wording.listing(box.tilted_by(name))
    proviso = f", at {exponents} = 0" if exponents else ""
    if is_firm.all():
        text = f"{'log-uniform' if is_log else 'uniform'} from {_range(*box.values_along(axis, edges))}"
        return Prior(text + proviso, edges[0] + np.ptp(edges) * ndtr(_SCORES), is_flat=True)
    centre = box.likely[:, axis].mean()
    sd = np.ptp(box.likely[:, axis]) / (2 * SDS_FOR_95)
    limits = np.where(is_firm, edges, (-np.inf, np.inf))
    low, high = (limits - centre) / sd
    mass = ndtr(high) - ndtr(low)
    cut = np.where(_SCORES < 0, ndtri(ndtr(low) + mass * ndtr(_SCORES)), -ndtri(ndtr(-high) + mass * ndtr(-_SCORES)))
    text = f"{'lognormal' if is_log else 'normal'}, 95% from {_range(*box.values_along(axis, box.likely[:, axis]))}"
    return Prior(text + proviso + _cuts(box.values_along(axis, edges[is_firm])), centre + sd * cut)


def _given(problem: Problem, name: str, given: Any) -> Prior:
    """It is cut where the parameter cannot go, and what is left is scaled up to 1."""
    prior = distribution(given)
    box = problem.box
    axis = problem.box.names.index(name)
    if not problem.widens:
        box = replace(box, firm=box.firm | _are_limits(problem, name)[:, None])
    low, high = box.limits[:, axis]
    # SciPy's newer distributions have other names for the same.
    survival, quantile, upper_quantile = (
        getattr(prior, classic, None) or getattr(prior, newer)
        for classic, newer in (("sf", "ccdf"), ("ppf", "icdf"), ("isf", "iccdf"))
    )
    below = float(prior.cdf(low))
    above = float(survival(high))
    mass = 1 - below - above
    if mass < _LEAST_MASS:
        raise InputError(f"{as_text(given)} lies outside the range of {name}, {_range(low, high)}; move one of them")
    lower_half = _SCORES < 0
    values = np.append(
        quantile(below + mass * ndtr(_SCORES[lower_half])), upper_quantile(above + mass * ndtr(-_SCORES[~lower_half]))
    )
    values = np.clip(values, max(low, 1e-300 if box.axes[axis, IS_LOG] else -1e300), min(high, 1e300))
    if np.isnan(values).any():
        raise InputError(f"SciPy gives no quantiles for the tails of {as_text(given)}; use a simpler distribution")
    cuts = [edge for edge, lost in ((low, below), (high, above)) if lost > _LEAST_MASS]
    return Prior(as_text(given) + _cuts(cuts), np.maximum.accumulate(box.coordinates_along(axis, values)), True)


def _range(low: float, high: float) -> str:
    return f"{low:.3g} to {'infinity' if math.isinf(high) else f'{high:.3g}'}"


def _cuts(edges: Collection[float]) -> str:
    return f", cut at {wording.listing(f'{edge:.3g}' for edge in edges)}" if len(edges) else ""
