"""A true model with its parameters: drawn by rules, or given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from simstudy.models.model import INITIAL_STATE, Model
from simstudy.models.web import Complication, Web
from simstudy.series import Series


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
    web: Web | None = None
    """What else goes on, unknown to any fit. Its constants are among the parameters."""

    @property
    def start(self) -> tuple[float, float]:
        return self.parameters["N0"], self.parameters["P0"]

    def complicated(self, complication: Complication, strength: float) -> "World":
        prey, predator = self.equilibrium
        constants = {"N_eq": prey, "P_eq": predator, "T": self.duration, "strength": strength}
        return replace(self, parameters=constants | self.parameters, web=Web(self.model, complication))

    def starting_below(self, factor: float) -> "World":
        """With both species this many times below their equilibrium."""
        start = {name: level / factor for name, level in zip(INITIAL_STATE, self.equilibrium, strict=True)}
        return replace(self, parameters=self.parameters | start)


def with_start(parameters: Mapping[str, float], series: Series) -> dict[str, float]:
    """Fitted parameters, with the series' first values for a start that was not fitted."""
    first = (float(values[np.argmax(np.isfinite(values))]) for values in series.abundances.T)
    return dict(zip(INITIAL_STATE, first, strict=True)) | dict(parameters)
