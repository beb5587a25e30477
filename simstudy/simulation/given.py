"""Worlds whose parameters the user gives."""

import math
from typing import Literal

import numpy as np

from simstudy import wording
from simstudy.errors import InputError, suggest
from simstudy.models.equilibria import equilibrium
from simstudy.models.model import INITIAL_STATE, Model
from simstudy.settings import Positive, settings
from simstudy.simulation.world import World


@settings
class Given:
    """See conf/sampling/given.yaml."""

    regime: Literal["given"] = "given"
    parameters: dict[str, dict[str, float]]
    duration: Positive | None = None

    def check(self, model: Model, key: str = "") -> None:
        key, names = key or f"sampling.parameters.{model.name}", model.parameters + INITIAL_STATE
        values = self.parameters.get(model.name, {})
        for name in values:
            if name not in names:
                raise InputError(f"{key}: there is no parameter {name}; {suggest(name, names)}")
        if missing := [name for name in names if name not in values]:
            example = ",".join(f"{name}:..." for name in missing)
            as_typed = f", as in '{key}={{{example}}}'" if "." in key else ""
            raise InputError(f"{key}: {wording.listing(missing)} must have a value{as_typed}")
        if min(values[name] for name in INITIAL_STATE) <= 0:
            raise InputError(f"{key}: a species starts at 0 or below; give N0 and P0 positive values")

    def world(self, model: Model, rng: np.random.Generator) -> World:
        values = self.parameters[model.name]
        start = values["N0"], values["P0"]
        rest = equilibrium(model, values, start)
        if not (self.duration or (rest and rest.eigenvalue.imag)):
            raise InputError(f"sampling.duration: {model.name} has no oscillation to set it by; give it a value")
        if rest is None:
            return World(model, values, self.duration or math.nan, start)
        duration = self.duration or 4 * math.pi / rest.eigenvalue.imag
        return World(model, values, duration, (rest.prey, rest.predator), rest.eigenvalue)
