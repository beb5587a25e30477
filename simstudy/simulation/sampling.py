"""Draw parameter sets until one meets the conditions of a regime."""

from collections.abc import Iterator
from dataclasses import field
from functools import cache, lru_cache, partial
from typing import Annotated, Any, Literal

import numpy as np
import yaml
from pydantic import Field

from simstudy.errors import InputError
from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.equilibria import equilibria, equilibrium
from simstudy.models.solutions.paths import solve
from simstudy.models.system import System
from simstudy.simulation.persistence import Persistent, Rejected, first_kept
from simstudy.simulation.proposals import BATCH, BATCHES, Proposal, Ranges, from_bounds
from simstudy.simulation.world import World
from simstudy.util.arrays import Floats
from simstudy.util.folders import CONF
from simstudy.util.settings import Count, NonNegative, Positive, Range, Repeats, settings

_PATH_POINTS = 1000
# A path must stay this near its equilibrium, for so many of its durations, unless ranges were given for it.
_EXTENT, _DURATIONS = 300.0, 4
# A swing of the prey takes at least this share of a duration, so that 20 samples can follow it.
_FASTEST_SWING = 0.1


@settings
class SamplingRules(Ranges):
    """See conf/sampling."""

    regime: Literal["stable_focus", "limit_cycle", "any"] = "stable_focus"
    limits: dict[str, Range] = field(default_factory=dict)
    start_below: Range
    equilibrium_ratio: Positive
    oscillations: Annotated[Count, Field(le=100)]
    peak_height: NonNegative
    predator_variation: Positive
    duration: Range
    attempts: Repeats

    def check(self, model: System) -> None:
        if not self._passes_on(model):
            super().check(model)
        elif self != rules_of("thesis"):
            raise InputError(
                f"sampling: the thesis's rules are not for {model.name}; set its own under sampling=persistent"
            )

    def world(self, model: System, rng: np.random.Generator) -> World:
        return rules_of("persistent").world(model, rng) if self._passes_on(model) else draw_world(model, self, rng)

    def _passes_on(self, model: System) -> bool:
        """See conf/sampling/thesis.yaml."""
        return bool(self.models) and not (self.cover(model) or isinstance(model, Model))


@cache
def rules_of(name: str) -> SamplingRules | Persistent:
    """The rules of a file in conf/sampling, for use without a config."""
    return (Persistent if name == "persistent" else SamplingRules)(**_read(name))


def _read(name: str) -> dict[str, Any]:
    values = yaml.safe_load((CONF / "sampling" / f"{name}.yaml").read_bytes())
    return {key: value for base in values.pop("defaults", ()) for key, value in _read(base).items()} | values


def draw_world(model: System, rules: SamplingRules, rng: np.random.Generator) -> World:
    others = "sampling=persistent or sampling=given"
    model.require_plain("sampling: parameter sets are drawn by their equilibrium, which", f"use {others}")
    if model.is_map:
        raise InputError(f"sampling: the regime {rules.regime} is one of continuous time; for a map, use {others}")
    proposals = rules.proposals(model, rng) if rules.cover(model) else _promising(model, rules, rng)
    attempts = (partial(_attempt, model, rules, proposal, rng) for proposal in proposals)
    return first_kept(attempts, rules.attempts, model, rules.regime, f"sampling=any, {others}")


def _promising(model: System, rules: SamplingRules, rng: np.random.Generator) -> Iterator[Proposal]:
    """Sets from the model's own bounds. Most fail on their equilibrium alone, which is cheap to test in bulk."""
    nominal = np.array(model.nominal_state)
    for _ in range(BATCHES):
        parameters = from_bounds(model, {}, BATCH, rng, rules.limits)
        states, eigenvalues = equilibria(model, parameters, model.nominal_state)
        with np.errstate(all="ignore"):
            span = rules.oscillations * 2 * np.pi / eigenvalues.imag
            growth = eigenvalues.real / eigenvalues.imag
            rates = model.dynamics.changes_at(dict(zip(model.parameters, parameters.T, strict=True)), nominal) / nominal
        near = (np.abs(np.log10(states / nominal)) < 1).all(axis=1)
        in_time = (span > rules.duration[0] / 2) & (span < rules.duration[1])
        promising = {
            "stable_focus": near & in_time & (growth > -0.3) & (growth < 0),
            "limit_cycle": near & in_time & (growth > 0),
            "any": (np.isnan(eigenvalues) | (near & (np.abs(eigenvalues) < 2)))
            & (np.hypot.reduce(np.abs(rates), axis=-1) < 1),
        }
        for row in parameters[promising[rules.regime]].tolist():
            yield Proposal(dict(zip(model.parameters, row, strict=True)), model.nominal_state)


def _attempt(model: System, rules: SamplingRules, proposal: Proposal | None, rng: np.random.Generator) -> World:
    if proposal is None:
        raise Rejected("over_stable_range")
    parameters = proposal.parameters
    oscillates = rules.regime != "any"
    rest = equilibrium(model, parameters, proposal.near)
    is_stable = rules.regime == "stable_focus"
    if oscillates and (rest is None or (rest.eigenvalue.real < 0) != is_stable or rest.eigenvalue.imag == 0):
        raise Rejected("regime")
    centre = np.array(rest.state if rest else proposal.near)
    if centre.max() / centre.min() > rules.equilibrium_ratio:
        raise Rejected("equilibrium_ratio")

    start = centre / rng.uniform(*rules.start_below, size=len(centre))
    times = _times_up_to(rules.duration[1])
    path = solve(model.dynamics, parameters, start, Schedule(times), tolerance=1e-6)
    if oscillates:
        end = _end_of_oscillations(path[:, 0], centre[0] * np.exp(rules.peak_height), rules.oscillations)
    else:
        end = int(times.searchsorted(rng.uniform(*rules.duration)))
    if end is None:
        raise Rejected("oscillations")
    if times[end] < rules.duration[0]:
        raise Rejected("duration")
    if not path[: end + 1, -1].max() >= rules.predator_variation * path[: end + 1, -1].min():
        raise Rejected("predator_variation")
    if not (is_stable and rules.cover(model)):
        later = path[: end + 1]
        if oscillates:
            later = solve(model.dynamics, parameters, start, Schedule(times * _DURATIONS), tolerance=1e-4)
        if not _is_tame(path[: end + 1], later / centre):
            raise Rejected("regime")
    parameters = {name: parameters[name] for name in model.parameters}
    parameters |= zip(model.starts, start.tolist(), strict=True)
    eigenvalue = rest.eigenvalue if rest else complex(np.nan)
    return World(model, parameters, float(times[end]), tuple(centre.tolist()), eigenvalue)


@lru_cache(maxsize=8)
def _times_up_to(end: float) -> Floats:
    return np.linspace(0, end, _PATH_POINTS + 1)


def _is_tame(series: Floats, relative: Floats) -> bool:
    """Whether a path neither collapses nor explodes, and changes slowly enough to be sampled."""
    fastest = np.abs(np.diff(np.log(series), axis=0)).max() * len(series)
    return bool(np.abs(np.log(relative)).max() < np.log(_EXTENT) and fastest * _FASTEST_SWING < np.log(_EXTENT))


def _end_of_oscillations(prey: Floats, height: float, oscillations: int) -> int | None:
    """The index of the trough after the last of the required peaks."""
    turns = np.diff(np.sign(np.diff(prey)))
    peaks = 1 + np.flatnonzero((turns < 0) & (prey[1:-1] > height))
    if len(peaks) < oscillations:
        return None
    troughs = 1 + np.flatnonzero(turns > 0)
    later = troughs[troughs > peaks[oscillations - 1]]
    return int(later[0]) if len(later) else None
