"""See conf/study/difference.yaml."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from simstudy.errors import InputError
from simstudy.keys.base import Study
from simstudy.papers.difference.regression import prey_side
from simstudy.papers.difference.simulation import Press
from simstudy.simulation.given import Given
from simstudy.util.settings import NoneOrSeveral, NonNegative, Positive, Resamples, Samples, Several, settings

Loss = Literal["least_squares", "weighted", "normal", "lognormal"]
LEAST_STEPS = 10
BIAS_SCENARIO = "long"


@settings
class Truth:
    parameters: dict[str, float]
    presses: tuple[Press, ...] = ()
    restock: Positive | None = None


@settings
class Conditions:
    observation_sd: tuple[Positive, Positive]
    samples: Samples
    manipulated: bool = False
    starts: Several[Positive] = (1.0,)


@dataclass(frozen=True)
class Scenario:
    name: str
    conditions: Conditions
    start: float

    @property
    def is_as_in_the_paper(self) -> bool:
        return self.start == self.conditions.starts[0] and self.name != BIAS_SCENARIO

    @property
    def label(self) -> str:
        return self.name if self.start == 1 else f"{self.name}, start {self.start:g}"


@settings
class Config(Study):
    models: Several[str]
    methods: Several[Loss]
    truths: dict[str, Truth]
    scenarios: dict[str, Conditions]
    process_sd: NonNegative
    replicates: Annotated[Resamples, Field(ge=1)]
    simplex_tolerances: NoneOrSeveral[Positive] = ()

    def __post_init__(self) -> None:
        self.check_models("models", self.models)
        if len(self.models) < 2 or not self.truths or not self.scenarios:
            raise InputError("a study needs a truth, a scenario and two models; see conf/study/difference.yaml")
        for name, truth in self.truths.items():
            if name not in self.models:
                raise InputError(
                    f"truths.{name}: it could never be chosen; add it to models, or write '~truths.{name}'"
                )
            Given(parameters={name: truth.parameters}).check(self.model(name), f"truths.{name}.parameters")
        for cell in self.cells:
            if cell.conditions.samples <= LEAST_STEPS:
                raise InputError(f"scenarios.{cell.name}.samples: they are too few; give more than {LEAST_STEPS}")

    @cached_property
    def cells(self) -> list[Scenario]:
        return [Scenario(name, each, start) for name, each in self.scenarios.items() for start in each.starts]

    @property
    def papers_loss(self) -> str:
        return "normal" if "normal" in self.methods else self.methods[0]

    def simplex_start(self, model: str) -> dict[str, float] | None:
        """The model's values as a truth, or else those of the first truth that has all its parameters."""
        names = set(prey_side(self.model(model)).parameters)
        truths = [self.truths[model]] if model in self.truths else self.truths.values()
        return next((each.parameters for each in truths if names <= set(each.parameters)), None)

    @property
    def used_models(self) -> Sequence[str]:
        return self.models

    @cached_property
    def parameter_names(self) -> list[str]:
        return list(dict.fromkeys(name for model in self.models for name in prey_side(self.model(model)).parameters))
