"""Worlds whose parameters the user gives."""

import math
from typing import Literal

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.models.equilibria import equilibrium
from simstudy.models.model import INITIAL_STATE, Model, start_of
from simstudy.simulation.world import World
from simstudy.util import wording
from simstudy.util.settings import Positive, settings


@settings
class Given:
    """See conf/sampling/given.yaml."""

    regime: Literal["given"] = "given"
    parameters: dict[str, dict[str, float]]
    duration: Positive | None = None

    def check(self, model: Model, key: str = "", allows_absence: bool = False) -> None:
        key = key or f"sampling.parameters.{model.name}"
        names = model.parameters + INITIAL_STATE
        values = self.parameters.get(model.name, {})
        for name in values:
            if name not in names:
                raise InputError(f"{key}: there is no parameter {name}; {suggest(name, names)}")
        if missing := [name for name in names if name not in values]:
            example = ",".join(f"{name}:..." for name in missing)
            as_typed = f", as in '{key}={{{example}}}'" if "." in key else ""
            raise InputError(f"{key}: {wording.listing(missing)} must have a value{as_typed}")
        starts = sorted(values[name] for name in INITIAL_STATE)
        if starts[0] < 0 or starts[allows_absence] == 0:
            raise InputError(f"{key}: a species starts at 0 or below; give N0 and P0 positive values")
        for name in (name for name in map(start_of, model.hidden) if values[name] <= 0):
            raise InputError(f"{key}: a hidden state starts at 0 or below; give {name} a positive value")

    def world(self, model: Model, rng: np.random.Generator) -> World:
        values = self.parameters[model.name]
        start = values["N0"], values["P0"]
        rest = equilibrium(model, values, start) if model.is_plain else None
        if not (self.duration or (rest and rest.eigenvalue.imag)):
            raise InputError(f"sampling.duration: {model.name} has no oscillation to set it by; give it a value")
        if rest is None:
            return World(model, values, self.duration or math.nan, start)
        duration = self.duration or 4 * math.pi / rest.eigenvalue.imag
        return World(model, values, duration, (rest.prey, rest.predator), rest.eigenvalue)
