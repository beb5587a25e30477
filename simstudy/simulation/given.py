"""Worlds whose parameters the user gives."""

import math
from dataclasses import field
from typing import Literal

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.models.solutions.equilibria import equilibrium
from simstudy.models.system import System
from simstudy.models.written import start_of
from simstudy.simulation.world import World
from simstudy.util import wording
from simstudy.util.settings import Positive, settings


@settings
class Given:
    """See conf/sampling/given.yaml."""

    regime: Literal["given"] = "given"
    parameters: dict[str, dict[str, float]]
    duration: Positive | None = None
    draws: dict[str, dict[str, tuple[float, ...]]] = field(default_factory=dict)
    """By model and parameter, from a pilot's posterior. Each parameter set is one of them."""

    def check(self, model: System, key: str = "", allows_absence: bool = False) -> None:
        key = key or f"sampling.parameters.{model.name}"
        starts = [name for name in model.starts if name not in model.spare_starts]
        names = (*model.parameters, *starts)
        values = self.parameters.get(model.name, {})
        for name in values:
            if name.partition("[")[0] not in names:  # K[food=rich] holds in one treatment
                raise InputError(f"{key}: there is no parameter {name}; {suggest(name, names)}")
        if missing := [name for name in names if name not in values]:
            example = ",".join(f"{name}:..." for name in missing)
            as_typed = f", as in '{key}={{{example}}}'" if "." in key else ""
            raise InputError(f"{key}: {wording.listing(missing)} must have a value{as_typed}")
        for name, is_mortal in zip(map(start_of, model.states), model.mortal, strict=True):
            if values.get(name, 1) < 0 or (is_mortal and not allows_absence and values.get(name) == 0):
                kind = "species" if name in starts else "hidden state"
                raise InputError(f"{key}: a {kind} starts at 0 or below; give {name} a positive value")
        if not any(values[name] for name in starts) and all(model.mortal[: len(starts)]):
            raise InputError(
                f"{key}: every species starts at 0 or below; give {wording.listing(starts, 'or')} a positive value"
            )

    def world(self, model: System, rng: np.random.Generator) -> World:
        values = self.parameters[model.name]
        if draws := self.draws.get(model.name):
            which = rng.integers(min(map(len, draws.values())))
            values = values | {name: each[which] for name, each in draws.items()}
        start = tuple(values.get(name) or 1.0 for name in model.starts)
        rest = None if model.inputs else equilibrium(model, values, start)
        if not (self.duration or (rest and rest.eigenvalue.imag)):
            raise InputError(f"sampling.duration: {model.name} has no oscillation to set it by; give it a value")
        if rest is None:
            return World(model, values, self.duration or math.nan, start)
        duration = self.duration or 4 * math.pi / rest.eigenvalue.imag
        return World(model, values, duration, rest.state, rest.eigenvalue)
