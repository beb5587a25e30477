"""A true model with its parameters: drawn by rules, or given."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from simstudy.models.formula import parse
from simstudy.models.model import INITIAL_STATE, Model, start_of
from simstudy.models.paths import solve
from simstudy.models.schedule import Schedule
from simstudy.models.system import System
from simstudy.simulation.complications import Complication
from simstudy.util.arrays import Floats
from simstudy.util.seeds import rng_for


@dataclass(frozen=True)
class World:
    """The parameters include the start, N0 and P0."""

    model: Model
    parameters: dict[str, float]
    duration: float
    equilibrium: tuple[float, float]
    """Or, for a model without one, a typical state."""
    eigenvalue: complex = complex(math.nan)
    draws: int = 1
    """How many sets were drawn until this one met the rules."""
    complication: Complication | None = None
    """What else goes on, unknown to any fit. Its constants are among the parameters."""

    @cached_property
    def system(self) -> System:
        return self.complication.applied_to(self.model) if self.complication else self.model.system

    @property
    def start(self) -> tuple[float, ...]:
        """Of each of the system's states."""
        added = [parse(self.complication.hidden_start).evaluate(self.parameters)] if self.complication else []
        return *(self.parameters[start_of(state)] for state in self.model.system.states), *added

    def complicated(self, complication: Complication, strength: float) -> "World":
        prey, predator = self.equilibrium
        constants = {"N_eq": prey, "P_eq": predator, "T": self.duration, "strength": strength}
        known = constants | self.parameters
        rng = rng_for(0, "complication", prey, predator)
        return replace(
            self, parameters=known | complication.true_values(self.model, known, rng), complication=complication
        )

    def smooth_path(self, times: Floats) -> Floats:
        """Without noise, as (time, state); NaN from where it cannot be followed."""
        return solve(self.system, self.parameters, self.start, Schedule(times), tolerance=1e-7)

    def starting_below(self, factor: float) -> "World":
        """With both species this many times below their equilibrium."""
        start = {name: level / factor for name, level in zip(INITIAL_STATE, self.equilibrium, strict=True)}
        return replace(self, parameters=self.parameters | start)
