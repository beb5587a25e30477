"""See conf/study/design.yaml."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, WrapValidator

from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.posing import LIKELIHOOD, STATE_SPACE
from simstudy.keys.fitting import MethodName
from simstudy.keys.real import SeriesData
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
        usual_cv = (0.0,) if any(self.sd) else _USUAL_CV
        return list(itertools.product(self.cv or usual_cv, self.sigma or _USUAL_SIGMA))

    def _is_open(self, size: str) -> bool:
        return self.cv is None and not any(self.sd) if size == "sd" else getattr(self, size) is None

    def filled_from(self, pilot: Pilot) -> Self:
        found: dict[str, Any] = {"of_species": {}}
        for size, names in pilot.noise_names.by_species.items():
            if not self._is_open(size):
                continue
            first, *others = (pilot.noise[name] for name in names)
            found[size] = (first,)
            if len(others) == 1 and size != "sd":
                is_own = others != [first] and getattr(self, f"{size}_predator") == (None,)
                found |= {f"{size}_predator": tuple(others)} if is_own else {}
            else:
                found["of_species"] |= {name: pilot.noise[name] for name in names if pilot.noise[name] != first}
        return replace(self, **found | {"of_species": found["of_species"] | self.of_species})

    def doubts_on(self, pilot: Pilot) -> Iterator[str]:
        for name, edges in pilot.undetermined.items():
            if self._is_open(size := name.partition("_")[0]):
                yield (
                    f"The pilot does not determine {name}: its 95% interval is {wording.between(*edges, 2)}, and the "
                    f"plan takes it as {pilot.noise[name]:g}. Set noise.{size} to what you know, or to a list."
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

    @property
    def named_species(self) -> Sequence[str]:
        return self.design.counted or self.data.named_species

    def pilots(self) -> list[Experiment]:
        is_additive = self.fit.errors == "normal" or self.fit.sd is not None
        return list(map(self.fit.with_errors, self.data.with_species(self.species, is_additive).experiments()))

    def _needs_the_likelihood(self) -> bool:
        """One jar of positive densities does without it."""
        jars = [jar for pilot in self.pilots() for jar in pilot.jars]
        return not self.is_as_in_the_papers or len(jars) > 1 or any(jar.has_zeros_or_counts for jar in jars)

    def prepared(self) -> Self:
        """With a pilot, each model's fit to it is a truth. Its volumes and its best fit's noise are the defaults."""
        pilots = self.pilots()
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
            pilot = fit_pilot(pilots[0], self.systems_named(self.truths), method, self.fit, self.seed)
        except InputError as error:
            raise InputError(f"data.path: {error}") from None
        design = self.design
        if pilot.sampled and design.sampled == (None,):
            design = replace(design, sampled=pilot.sampled[:1], sampled_predator=pilot.sampled[1:] or (None,))
        if pilot.volume and design.volume == (None,):
            design = replace(design, volume=(pilot.volume,))
        sampling = {"regime": "given", "parameters": pilot.parameters, "duration": pilot.duration}
        noise = self.noise.filled_from(pilot)
        doubts = tuple(self.noise.doubts_on(pilot))
        return replace(self, sampling=sampling, noise=noise, design=design, doubts_on_the_pilot=doubts)

    def stepping(self, scenario: Scenario, world: World) -> Stepping:
        usual = super().stepping(scenario, world)
        if not self.data.path:
            return usual
        return usual.fine_enough_for(
            world, world.smooth_path(np.linspace(0, world.duration, 50))[:, : len(self.species)]
        )
