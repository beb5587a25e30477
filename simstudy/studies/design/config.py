"""See conf/study/design.yaml."""

import itertools
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from simstudy.analysis.pilot import fit_pilot
from simstudy.errors import InputError
from simstudy.settings import NonNegative, Several, settings
from simstudy.simulation.noise import Stepping
from simstudy.simulation.world import World
from simstudy.studies.identification import config as identification
from simstudy.studies.identification.scenarios import NoiseLevels, Scenario
from simstudy.studies.shared.real_keys import SeriesData

_USUAL_CV, _USUAL_SIGMA = (0.1, 0.3), (0.1,)


@settings
class OpenNoise(NoiseLevels):
    """What is left open comes from the pilot, or else has its usual levels."""

    cv: Several[NonNegative] | None  # type: ignore[assignment]
    sigma: Several[NonNegative] | None

    @property
    def levels(self) -> list[tuple[float, float]]:
        return list(itertools.product(self.cv or _USUAL_CV, self.sigma or _USUAL_SIGMA))


@settings
class Config(identification.Config):
    noise: OpenNoise
    data: SeriesData
    target: Annotated[float, Field(gt=0, lt=1)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if outside := [truth for truth in self.truths if truth not in self.models]:
            raise InputError(f"models: the true model {outside[0]} could never be chosen; list it")

    def prepared(self) -> Self:
        """With a pilot series, each model's fit to it is a truth, and the best one's noise is the default."""
        if not (pilots := self.data.all_series()):
            return self
        if len(pilots) > 1:
            raise InputError(f"data.select: a plan takes one pilot series, and there are {len(pilots)}; name one")
        if self.sampling.get("regime") == "given":
            raise InputError("data.path: the pilot would replace the given parameters; leave one of the two out")
        try:
            pilot = fit_pilot(pilots[0], self.models_named(self.truths), self.fit, self.seed)
        except InputError as error:
            raise InputError(f"data.path: {error}") from None
        return replace(
            self,
            sampling={"regime": "given", "parameters": pilot.parameters, "duration": pilot.duration},
            noise=OpenNoise(cv=self.noise.cv or (pilot.noise.cv,), sigma=self.noise.sigma or (pilot.noise.sigma,)),
        )

    def stepping(self, scenario: Scenario, world: World) -> Stepping:
        usual = super().stepping(scenario, world)
        if not self.data.path:
            return usual
        return usual.fine_enough_for(world, world.smooth_path(np.linspace(0, world.duration, 50))[:, :2])
