"""Worlds of any system: parameters are drawn from stated ranges, and kept if all species persist."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import field, replace
from functools import partial
from itertools import islice
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from simstudy.errors import InputError, suggest
from simstudy.models.solutions.equilibria import equilibria, equilibrium
from simstudy.models.system import System
from simstudy.simulation.proposals import BATCH, BATCHES, from_bounds
from simstudy.simulation.world import World
from simstudy.util.arrays import Floats
from simstudy.util.settings import Range, Repeats, ordered, settings

_POINTS = 100  # in a duration
_FASTEST_EIGENVALUE = 2.0
SignedRange = Annotated[tuple[float, float], AfterValidator(ordered)]


class Rejected(Exception):
    """Its argument is the rule that the set broke."""


def first_kept(attempts: Iterable[Callable[[], World]], most: int, model: System, regime: str, others: str) -> World:
    broken: Counter[str] = Counter()
    for attempt in islice(attempts, most):
        try:
            return replace(attempt(), draws=broken.total() + 1)
        except Rejected as rejection:
            broken[rejection.args[0]] += 1
    tally = ", ".join(f"sampling.{rule} ({count})" for rule, count in broken.most_common())
    cause = f"They broke {tally}; loosen these, raise sampling.attempts" if broken else "It may lack that regime"
    raise InputError(
        f"sampling: no parameter set of {model.name} met the rules for the regime {regime}. {cause}"
        f"{', or try' if broken else '; try'} {others}"
    )


@settings
class Persistent:
    """See conf/sampling/persistent.yaml."""

    regime: Literal["persistent"] = "persistent"
    ranges: dict[str, SignedRange] = field(default_factory=dict)
    start_below: Range
    duration: Range
    lowest_share: Annotated[float, Field(gt=0, lt=1)]
    persist_for: Annotated[float, Field(ge=1, le=100)]
    variation: Annotated[float, Field(ge=1)]
    equilibrium: Literal["any", "stable", "unstable"]
    attempts: Repeats

    def check(self, model: System) -> None:
        for name in set(self.ranges) & set(model.starts):
            if self.ranges[name][0] < 0:
                raise InputError(f"sampling.ranges.{name}: a species cannot start below 0; raise that edge")

    def check_names(self, truths: Sequence[System]) -> None:
        """The default range of e must not stop systems that have none."""
        known = list(dict.fromkeys(name for model in truths for name in (*model.parameters, *model.starts)))
        for name in self.ranges:
            if name not in (*known, "e"):
                raise InputError(f"sampling.ranges.{name}: no true model has this parameter; {suggest(name, known)}")

    def world(self, model: System, rng: np.random.Generator) -> World:
        attempts = (partial(self._attempt, model, values, rng) for values in self._proposals(model, rng))
        return first_kept(attempts, self.attempts, model, self.regime, "other sampling.ranges, or sampling=given")

    def _drawn(self, name: str, count: int, rng: np.random.Generator) -> Floats:
        low, high = self.ranges[name]
        return low * (high / low) ** rng.random(count) if low > 0 else rng.uniform(low, high, count)

    def _proposals(self, model: System, rng: np.random.Generator) -> Iterator[dict[str, float]]:
        """Most sets from a system's wide bounds have no equilibrium of its nominal size, which is cheap to test."""
        stated = [name for name in model.parameters if name in self.ranges]
        for _ in range(BATCHES):
            sets = from_bounds(model, {name: self._drawn(name, BATCH, rng) for name in stated}, BATCH, rng)
            if set(stated) <= {"e"} and not model.inputs:
                states, eigenvalues = equilibria(model, sets, model.nominal_state)
                is_near = (np.abs(np.log10(states / model.nominal_state)) < 1).all(axis=1)
                is_promising = is_near & (
                    np.abs(eigenvalues.real if model.is_map else eigenvalues) < _FASTEST_EIGENVALUE
                )
                sets = sets[is_promising] if np.isfinite(states).any() else sets
            yield from (dict(zip(model.parameters, row, strict=True)) for row in sets.tolist())

    def _attempt(self, model: System, values: dict[str, float], rng: np.random.Generator) -> World:
        stated = {name: float(self._drawn(name, 1, rng)[0]) for name in model.starts if name in self.ranges}
        near = [stated.get(name) or level for name, level in zip(model.starts, model.nominal_state, strict=True)]
        rest = None if model.inputs else equilibrium(model, values, near)
        if self.equilibrium != "any" and not (rest and rest.kind.startswith(self.equilibrium)):
            raise Rejected("equilibrium")
        start = np.divide(rest.state if rest else near, rng.uniform(*self.start_below, len(near)))
        values = values | dict(zip(model.starts, start.tolist(), strict=True)) | stated
        world = World(model, values, float(rng.uniform(*self.duration)), tuple(near))

        step = 1 if model.is_map else world.duration / _POINTS
        times = np.arange(0, self.persist_for * world.duration + step, step)
        path = world.smooth_path(times)[:, : len(near)]
        lasting = path[:, np.flatnonzero(model.mortal)]
        # A species may start as low as it likes, and is measured against its own highest value so far.
        if np.isnan(path).any() or not (lasting > self.lowest_share * np.maximum.accumulate(lasting)).all():
            raise Rejected("lowest_share")
        seen = path[times <= world.duration]
        if (seen.max(axis=0) < self.variation * seen.min(axis=0)).any():
            raise Rejected("variation")
        if rest:
            return replace(world, equilibrium=rest.state, eigenvalue=rest.eigenvalue)
        return replace(world, equilibrium=tuple(np.median(seen, axis=0).tolist()))
