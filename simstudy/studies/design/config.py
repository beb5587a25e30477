"""See conf/study/design.yaml."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, WrapValidator

from simstudy.errors import InputError
from simstudy.fitting.problem.noise_arguments import is_pair
from simstudy.fitting.problem.posing import LIKELIHOOD, STATE_SPACE
from simstudy.keys.fitting import MethodName
from simstudy.keys.real import SeriesData
from simstudy.models.model import NOISE_BY_SPECIES
from simstudy.simulation.noise import Noise
from simstudy.simulation.stepping import Stepping
from simstudy.simulation.world import World
from simstudy.studies.design.pilot import Pilot, fit_pilot
from simstudy.studies.identification import config as identification
from simstudy.studies.identification.scenarios import NoiseLevels, Scenario
from simstudy.util import wording
from simstudy.util.settings import NonNegative, Several, settings

_USUAL_CV, _USUAL_SIGMA = (0.1, 0.3), (0.1,)


@settings
class OpenNoise(NoiseLevels):
    """What is left open comes from the pilot, or else has its usual levels."""

    cv: Several[NonNegative] | None  # type: ignore[assignment]
    sigma: Several[NonNegative] | None

    @property
    def levels(self) -> list[tuple[float, float]]:
        return list(itertools.product(self.cv or _USUAL_CV, self.sigma or _USUAL_SIGMA))

    def filled_from(self, pilot: Noise) -> Self:
        found: dict[str, Any] = {}
        for size, (of_prey, of_predator) in NOISE_BY_SPECIES.items():
            if getattr(self, size) is None:
                found[size] = (pilot.named[of_prey],)
                if is_pair(getattr(pilot, size)) and getattr(self, of_predator) == (None,):
                    found[of_predator] = (pilot.named[of_predator],)
        return replace(self, **found)

    def doubts_on(self, pilot: Pilot) -> Iterator[str]:
        for name, edges in pilot.undetermined.items():
            if getattr(self, size := name.partition("_")[0]) is None:
                yield (
                    f"The pilot does not determine {name}: its 95% interval is {wording.between(*edges, 2)}, and the "
                    f"plan takes it as {pilot.noise.named[name]:g}. Set noise.{size} to what you know, or to a list."
                )


@settings
class Config(identification.Config):
    noise: OpenNoise
    data: SeriesData
    target: Annotated[float, Field(gt=0, lt=1)]
    methods: Annotated[Several[MethodName], WrapValidator(lambda given, check: () if given is None else check(given))]

    doubts_on_the_pilot: tuple[str, ...] = ()
    """Like the truths, they come from the pilot's fit, and are kept for the report."""

    def __post_init__(self) -> None:
        if not self.methods:
            vars(self)["methods"] = (LIKELIHOOD if self._needs_the_likelihood() else STATE_SPACE,)
        super().__post_init__()
        if outside := [truth for truth in self.truths if truth not in self.models]:
            raise InputError(f"models: the true model {outside[0]} could never be chosen; list it")

    def _needs_the_likelihood(self) -> bool:
        """One jar of positive densities does without it."""
        jars = [jar for pilot in self.data.experiments() for jar in pilot.jars]
        return not self.is_as_in_the_papers or len(jars) > 1 or any(jar.has_zeros_or_counts for jar in jars)

    def prepared(self) -> Self:
        """With a pilot, each model's fit to it is a truth. Its volumes and its best fit's noise are the defaults."""
        pilots = self.data.experiments()
        if not pilots:
            return self
        if len(pilots) > 1:
            raise InputError(
                f"data.select: a plan takes one pilot series, and there are {len(pilots)}; name one, "
                "or set data.jar in place of data.group to fit them together"
            )
        if self.sampling.get("regime") == "given":
            raise InputError("data.path: the pilot would replace the given parameters; leave one of the two out")
        method = LIKELIHOOD if self.takes_all_readings else STATE_SPACE
        try:
            pilot = fit_pilot(pilots[0], self.models_named(self.truths), method, self.fit, self.seed)
        except InputError as error:
            raise InputError(f"data.path: {error}") from None
        design = self.design
        if pilot.sampled and design.sampled == (None,):
            design = replace(design, sampled=pilot.sampled[:1], sampled_predator=pilot.sampled[1:] or (None,))
        sampling = {"regime": "given", "parameters": pilot.parameters, "duration": pilot.duration}
        noise = self.noise.filled_from(pilot.noise)
        doubts = tuple(self.noise.doubts_on(pilot))
        return replace(self, sampling=sampling, noise=noise, design=design, doubts_on_the_pilot=doubts)

    def stepping(self, scenario: Scenario, world: World) -> Stepping:
        usual = super().stepping(scenario, world)
        if not self.data.path:
            return usual
        return usual.fine_enough_for(world, world.smooth_path(np.linspace(0, world.duration, 50))[:, :2])
