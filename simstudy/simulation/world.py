"""A true model with its parameters: drawn by rules, or given."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from simstudy.models.dynamics import Dynamics
from simstudy.models.formula import parse
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import FLOOR, solve
from simstudy.models.system import System
from simstudy.models.written import start_of
from simstudy.simulation.complications import Complication, usual_level
from simstudy.util.arrays import Floats
from simstudy.util.seeds import rng_for


@dataclass(frozen=True)
class World:
    """The parameters include the species' first values."""

    model: System
    parameters: dict[str, float]
    duration: float
    equilibrium: tuple[float, ...]
    """Of the species. Or, for a model without one, a typical state."""
    eigenvalue: complex = complex(math.nan)
    draws: int = 1
    """How many sets were drawn until this one met the rules."""
    complication: Complication | None = None
    """What else goes on, unknown to any fit. Its constants are among the parameters."""

    @cached_property
    def dynamics(self) -> Dynamics:
        return self.complication.applied_to(self.model) if self.complication else self.model.dynamics

    @property
    def start(self) -> tuple[float, ...]:
        """Of each state. Only a species that is gone for good at 0 is absent there; any other has next to none."""
        model = self.model
        given = model.spare_starts | self.parameters
        own = (
            given[start_of(state)] or FLOOR * (not is_mortal)
            for state, is_mortal in zip(model.states, model.mortal, strict=True)
        )
        has_added = self.complication and len(self.dynamics.states) > len(model.states)
        added = [parse(self.complication.hidden_start).evaluate(given)] if self.complication and has_added else []
        return *own, *(each or FLOOR for each in added)

    def complicated(self, complication: Complication, strength: float) -> "World":
        complication = complication.for_system(self.model)
        constants = dict(zip(map(usual_level, self.model.states), self.equilibrium, strict=False))
        known = constants | {"T": self.duration, "strength": strength} | self.parameters
        rng = rng_for(0, "complication", *self.equilibrium)
        return replace(
            self, parameters=known | complication.true_values(self.model, known, rng), complication=complication
        )

    def smooth_path(self, times: Floats) -> Floats:
        """Without noise, as (time, state); NaN from where it cannot be followed."""
        return solve(self.dynamics, self.parameters, self.start, Schedule(times), tolerance=1e-7)

    def starting_below(self, factor: float) -> "World":
        """With all species this many times below their equilibrium."""
        start = {name: level / factor for name, level in zip(self.model.starts, self.equilibrium, strict=True)}
        return replace(self, parameters=self.parameters | start)
