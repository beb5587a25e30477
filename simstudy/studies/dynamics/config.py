"""The cases of the dynamics experiment. See conf/study/dynamics.yaml."""

from collections.abc import Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.errors import InputError, suggest
from simstudy.keys.base import Study
from simstudy.models.model import Model
from simstudy.models.solutions.equilibria import kinds
from simstudy.papers.basins import survives
from simstudy.simulation.complications import Complication, FormulaText
from simstudy.simulation.given import Given
from simstudy.simulation.world import World
from simstudy.util.arrays import Floats
from simstudy.util.settings import Positive, Range, Several, settings

# A basin's paths are followed this many times longer than its example, in this many steps of that.
_PATIENCE, _STEPS = 10, 2000


@settings
class Case:
    model: str
    parameters: dict[str, float]
    duration: Positive = 1.0
    title: str = ""

    def check(self, model: Model) -> None:
        Given(parameters={model.name: self.parameters}).check(model, "parameters")

    def world(self, model: Model, **changes: float) -> World:
        start = self.parameters["N0"], self.parameters["P0"]
        return World(model, self.parameters | changes, self.duration, start)

    def variants(self, model: Model) -> list[World]:
        """The worlds whose paths are stored."""
        return [self.world(model)]

    def grid(self, model: Model, size: int) -> np.ndarray | None:
        return None


@settings
class Axis:
    parameter: str
    label: str
    range: Range

    def values(self, size: int) -> Floats:
        return np.linspace(*self.range, size)


@settings
class Portrait(Case):
    x: Axis
    y: Axis
    lines: tuple[FormulaText, ...] = ()

    def check(self, model: Model) -> None:
        super().check(model)
        for axis in (self.x, self.y):
            _check_name(axis.parameter, model)

    def variants(self, model: Model) -> list[World]:
        return []

    def grid(self, model: Model, size: int) -> np.ndarray:
        rows = np.tile(model.vector(self.parameters), (size, size, 1))
        for axis, values in zip((self.x, self.y), np.meshgrid(self.x.values(size), self.y.values(size)), strict=True):
            rows[..., model.parameters.index(axis.parameter)] = values
        return kinds(model, rows.reshape(size**2, -1), self.world(model).equilibrium).reshape(size, size)


@settings
class Enrichment(Case):
    parameter: str
    values: Several[float]

    @property
    def labels(self) -> list[str]:
        return [f"{self.parameter} = {value:g}" for value in self.values]

    def check(self, model: Model) -> None:
        super().check(model)
        _check_name(self.parameter, model)

    def variants(self, model: Model) -> list[World]:
        return [self.world(model, **{self.parameter: value}) for value in self.values]


@settings
class Basin(Case):
    highest: tuple[Positive, Positive]
    published: str = ""

    def starts(self, size: int) -> tuple[Floats, Floats]:
        prey, predator = (top * (np.arange(size) + 0.5) / size for top in self.highest)
        return prey, predator

    def grid(self, model: Model, size: int) -> np.ndarray:
        starts = np.stack(np.meshgrid(*self.starts(size)), axis=-1).reshape(-1, 2)
        lasts = survives(model, self.parameters, starts, _PATIENCE * self.duration, self.duration / _STEPS)
        return lasts.reshape(size, size)


@settings
class Season(Case):
    complication: Complication | None = None

    def check(self, model: Model) -> None:
        super().check(model)
        (world,) = self.variants(model)
        world.dynamics.vector(world.parameters)  # which refuses unknown names

    def variants(self, model: Model) -> list[World]:
        return [replace(self.world(model, T=self.duration), complication=self.complication)]


def _check_name(name: str, model: Model) -> None:
    if name not in model.parameters:
        raise InputError(f"{model.name} has no parameter {name}; {suggest(name, model.parameters)}")


@settings
class Config(Study):
    grid: Annotated[int, Field(ge=2, le=1000)]
    portraits: dict[str, Portrait] = field(default_factory=dict)
    enrichment: dict[str, Enrichment] = field(default_factory=dict)
    regimes: dict[str, Case] = field(default_factory=dict)
    basins: dict[str, Basin] = field(default_factory=dict)
    seasons: dict[str, Season] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.cases:
            raise InputError(
                "there is no case to compute; keep one of portraits, enrichment, regimes, basins or seasons"
            )
        for key, case in self.cases.items():
            try:
                case.check(self.model(case.model))
            except InputError as error:
                raise InputError(f"{key}: {error}") from None

    @cached_property
    def cases(self) -> dict[str, Case]:
        """By their config keys."""
        groups = ("portraits", "enrichment", "regimes", "basins", "seasons")
        return {f"{group}.{name}": case for group in groups for name, case in getattr(self, group).items()}

    @property
    def used_models(self) -> Sequence[str]:
        return list(dict.fromkeys(case.model for case in self.cases.values()))
