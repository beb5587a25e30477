"""See conf/study/design.yaml."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, InstanceOf, WrapValidator

from simstudy.errors import InputError, suggest
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.posing import LIKELIHOOD, STATE_SPACE, VERDICT
from simstudy.inference.fit import Fit
from simstudy.keys.real import SeriesData
from simstudy.models.covariate_laws import laws_of
from simstudy.models.interference import EXPONENT, with_free_interference
from simstudy.models.noise_names import SIZES
from simstudy.models.system import System
from simstudy.simulation.stepping import Stepping
from simstudy.simulation.world import World
from simstudy.studies.design.aims import EFFECT, MODEL, Criterion, Effect, Interference, Interval
from simstudy.studies.design.costs import Costs
from simstudy.studies.design.pilot import Pilot, fit_pilot, pilot_of
from simstudy.studies.identification import config as identification
from simstudy.studies.identification.aim import Aim
from simstudy.studies.identification.scenario import Scenario
from simstudy.studies.identification.scenarios import NoiseLevels
from simstudy.util import wording
from simstudy.util.progress import tell
from simstudy.util.settings import NonNegative, Positive, Several, settings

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

    def drawn_from(self, pilot: Pilot) -> dict[str, list[float]]:
        """The sizes of which nothing is said, not even for one species."""
        said = {name.partition("_")[0] for name in self.of_species}
        said |= {size for size in ("cv", "sigma") if getattr(self, f"{size}_predator") != (None,)}
        sizes = {size for size in SIZES if self._is_open(size)} - said
        return {name: each for name, each in pilot.noise_draws.items() if name.partition("_")[0] in sizes and any(each)}

    def doubts_on(self, pilot: Pilot) -> Iterator[str]:
        for name, edges in pilot.undetermined.items():
            if self._is_open(size := name.partition("_")[0]) and name not in self.drawn_from(pilot):
                yield (
                    f"The pilot does not determine {name}: its 95% interval is {wording.between(*edges, 2)}, and the "
                    f"plan takes it as {pilot.noise[name]:g}. Set noise.{size} to what you know, or to a list."
                )


@settings
class Config(identification.Config):
    noise: OpenNoise
    data: SeriesData
    target: Annotated[float, Field(gt=0, lt=1)]
    methods: Annotated[Several[str], WrapValidator(lambda given, check: () if given is None else check(given))]
    aim: str = MODEL
    width: Positive | None = None
    costs: Costs = field(default_factory=Costs)
    uncertain_pilot: bool = False
    """The config sets it. A stored run without the key took its pilot's fits as exact."""
    pilot: Annotated[tuple[InstanceOf[Fit], ...], Field(exclude=True)] = ()
    """From Python, in place of a file."""

    doubts_on_the_pilot: tuple[str, ...] = ()
    """Like the truths, they come from the pilot's fit, and are kept for the report."""

    def __post_init__(self) -> None:
        if not self.methods:
            vars(self)["methods"] = (self._method_for_the_aim(),)
        super().__post_init__()
        self.costs.check(self.species)
        outside = [truth for truth in self.truths if truth not in self.models]
        if outside and not isinstance(self.goal, Interference | Criterion):
            raise InputError(f"models: the true model {outside[0]} could never be chosen; list it")
        if not self._awaits_its_pilot:
            self._check_aim()

    @property
    def _awaits_its_pilot(self) -> bool:
        return bool(self.pilot or self.data.path) and self.sampling.get("regime") != "given"

    def _check_treatments(self) -> None:
        """A pilot may yet bring them, and the covariates with them."""
        if not self._awaits_its_pilot:
            super()._check_treatments()

    def _check_that_fits_can_be_posed(self) -> None:
        if not self._awaits_its_pilot:
            super()._check_that_fits_can_be_posed()

    def _method_for_the_aim(self) -> str:
        if self.aim in self.functions:
            return self.aim
        if self.aim in (VERDICT, EXPONENT):
            return VERDICT
        return LIKELIHOOD if self.aim != MODEL or self._needs_the_likelihood() else STATE_SPACE

    @property
    def goal(self) -> Aim:
        if self.aim in self.functions:
            return Criterion(self.aim)
        if self.aim in (MODEL, VERDICT):
            return Aim()
        if self.aim == EXPONENT and self.gives_verdicts:
            return Interference(self.aim, self.width)
        return (Effect if self.aim.startswith(EFFECT) else Interval)(self.aim.removeprefix(EFFECT), self.width)

    @property
    def may_have_one_model(self) -> bool:
        return self.aim not in (MODEL, VERDICT) and not self.gives_verdicts

    @property
    def has_slow_series(self) -> bool:
        return super().has_slow_series or isinstance(self.goal, Interval)

    def _check_aim(self) -> None:
        goal, truths = self.goal, self.systems_named(self.truths)
        if self.aim == MODEL:
            return
        if (goal.criterion or self.aim == VERDICT) and self.methods != (self.aim,):
            raise InputError(f"methods: the aim {self.aim} has its own way to judge an experiment; leave this key out")
        if isinstance(goal, Interval) and self.own_methods:
            raise InputError(
                f"methods: only a built-in one gives the interval of {goal.name}; make your function the aim"
            )
        if isinstance(goal, Interference):
            if not (self.procedure(0).asks("interference") and with_free_interference(self.procedure(0).rivals)):
                raise InputError(
                    "aim: these rivals have no exponent m, or questions lacks interference; choose another"
                )
        elif isinstance(goal, Effect):
            for cell, truth in itertools.product(self.scenarios, truths):
                terms = [term for by in truth.covariates for law in laws_of(truth, by) for term in law.terms]
                known = [name for name in (*self.fitting_in(cell).varying, *terms) if name in truth.parameters]
                if goal.name not in known or len(cell.groups) < 2:
                    remedy = (
                        suggest(self.aim, (EFFECT + each for each in known))
                        if goal.name not in known and known
                        else "give design.treatments that differ in it"
                    )
                    raise InputError(f"aim: a design has no effect in {goal.name} of {truth.name} to measure; {remedy}")
        elif isinstance(goal, Interval):
            self._check_parameter(goal.name, truths)

    def _check_parameter(self, name: str, truths: Sequence[System]) -> None:
        for cell, truth in itertools.product(self.scenarios, truths):
            varying = self.fitting_in(cell).varying
            levels = [level for level, (own, _) in cell.levels(varying).items() if own in truth.parameters]
            known = [*(each for each in truth.parameters if each not in varying), *levels]
            if name not in known:
                advice = suggest(name, [MODEL, VERDICT, EXPONENT, *known, *(EFFECT + each for each in varying)])
                raise InputError(f"aim: {truth.name} has no parameter {name}; {advice}")
        for truth in truths:
            own = [each for each in self.structures if each.model.name == truth.name]
            has_more = any(cell.apparatus.trials or cell.noise.volume for cell in self.scenarios)
            if not has_more and all(name.partition("[")[0] in each.undetermined for each in own):
                raise InputError(f"aim: no design of these can reach it. {own[0].advice}")

    @property
    def named_species(self) -> Sequence[str]:
        return self.design.counted or self.data.named_species

    def pilots(self) -> list[Experiment]:
        is_additive = self.fit.errors == "normal" or self.fit.sd is not None
        return list(map(self.fit.with_errors, self.data.with_species(self.species, is_additive).experiments()))

    def _needs_the_likelihood(self) -> bool:
        """One jar of positive densities does without it."""
        pilots = [each._posed.experiment for each in self.pilot[:1]] or self.pilots()
        jars = [jar for pilot in pilots for jar in pilot.jars]
        is_plain = self.is_as_in_the_papers and len(jars) <= 1 and not any(jar.has_zeros_or_counts for jar in jars)
        return not is_plain or any(model.covariates for model in self.systems_named(self.models))

    def prepared(self) -> Self:
        """With a pilot, each model's fit to it is a truth. Its volumes and its best fit's noise are the defaults."""
        if not (self.pilot or self.data.path):
            return self
        if self.sampling.get("regime") in ("given", "own"):
            raise InputError("data.path: the pilot would replace the given parameters; leave one of the two out")
        fits = self._fits_of_the_pilot()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            pilot = pilot_of(fits, self.uncertain_pilot)
        design = self.design
        if pilot.groups and not any(design.treatments):
            design = replace(design, treatments=(pilot.groups,))
        design = replace(design, spreads=pilot.spreads | design.spreads)
        if pilot.sampled and design.sampled == (None,):
            design = replace(design, sampled=pilot.sampled[:1], sampled_predator=pilot.sampled[1:] or (None,))
        if pilot.volume and design.volume == (None,):
            design = replace(design, volume=(pilot.volume,))
        sampling = {"regime": "given", "parameters": pilot.parameters, "duration": pilot.duration}
        if pilot.draws:
            sampling["draws"] = {model: own | self.noise.drawn_from(pilot) for model, own in pilot.draws.items()}
        noise = self.noise.filled_from(pilot)
        doubts = (*self.noise.doubts_on(pilot), *(str(each.message) for each in caught if each.category is UserWarning))
        return replace(self, sampling=sampling, noise=noise, design=design, doubts_on_the_pilot=doubts, pilot=())

    def _fits_of_the_pilot(self) -> Sequence[Fit]:
        pilots = self.pilots()
        if self.pilot and pilots:
            raise InputError("pilot: data.path names another one; leave one of the two out")
        if len(pilots) > 1:
            raise InputError(
                f"data.select: a plan takes one pilot series, and there are {len(pilots)}; name one, "
                "or set data.jar in place of data.group to fit them together"
            )
        if not pilots:
            return self.pilot
        method = LIKELIHOOD if self.takes_all_readings or self.own_methods else STATE_SPACE
        try:
            return fit_pilot(pilots[0], self.systems_named(self.truths), method, self.fit, self.seed)
        except InputError as error:
            raise InputError(f"data.path: {error}") from None

    def matched(self, earlier: Self) -> tuple[Self, Self]:
        """Draws differ between processors, so those that a run was begun with stay. Some were begun without any."""
        study = self
        if self.sampling.get("draws") and self.sampling["parameters"] == earlier.sampling.get("parameters"):
            if not earlier.uncertain_pilot:
                tell("This folder was begun with uncertain_pilot=false, and goes on so. Choose another to change that.")
            design = (
                replace(self.design, spreads=earlier.design.spreads) if not earlier.uncertain_pilot else self.design
            )
            study = replace(self, sampling=earlier.sampling, design=design, uncertain_pilot=earlier.uncertain_pilot)
        elif not (self.sampling.get("draws") or earlier.sampling.get("draws")):
            earlier = replace(earlier, uncertain_pilot=self.uncertain_pilot)
        return super(Config, study).matched(earlier)

    def stepping(self, scenario: Scenario, world: World) -> Stepping:
        usual = super().stepping(scenario, world)
        if not (self.data.path or self.sampling.get("draws")) or world.model.inputs:
            return usual
        return usual.fine_enough_for(
            world, world.smooth_path(np.linspace(0, world.duration, 50))[:, : len(self.species)]
        )
