"""See conf/study/identification.yaml."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.comparison.procedure import Bootstrap, FitSettings, Procedure
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Source
from simstudy.fitting.problem.differences import LEAST_LIKE_JARS
from simstudy.fitting.problem.posing import DEFAULT_CV, LIKELIHOOD, VERDICT, check_comparable
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.registry import get_method
from simstudy.keys.fitting import FittingKeys
from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.models.system import System
from simstudy.simulation.given import Given
from simstudy.simulation.noise import joint_size
from simstudy.simulation.persistence import Persistent
from simstudy.simulation.stepping import MOST_STEPS, Stepping
from simstudy.simulation.world import World
from simstudy.studies.identification.scenarios import Design, NoiseLevels, Scenario, scenarios
from simstudy.util.seeds import rng_for
from simstudy.util.settings import settings

_BRIEF_SAMPLES = 20_000  # in all fits together


@settings
class Config(FittingKeys):
    noise: NoiseLevels
    design: Design
    sampling: dict[str, Any]
    simulation: Stepping
    intervals: bool = False

    def __post_init__(self) -> None:
        self.check_models("models", self.models, only_plain=False)
        self.check_models(
            "design.truths" if self.design.truths else "sampling.parameters", self.truths, only_plain=False
        )
        super().__post_init__()
        if self.fit.varying:
            raise InputError("fit.varying: simulated jars have no treatments; leave it out")
        for model in self.systems_named(self.used_models):
            if model.covariates:
                raise InputError(
                    f"models: simulated jars have no covariates, and {model.name} needs {model.covariates[0]}; "
                    "write it as a formula in t"
                )
        for truth in self.truths:
            for scenario in self.rule_scenarios:
                scenario.rules.check(self.system(truth))
        for scenario in self.rule_scenarios:
            if isinstance(scenario.rules, Persistent):
                scenario.rules.check_names(self.systems_named(self.truths))
        if self.has_trials and not all(isinstance(each, Model) for each in self.systems_named(self.used_models)):
            raise InputError(
                "design.trials: they measure the response of a Model, and a system marks none; leave them out"
            )
        if self.has_additive_errors and any(self.design.sampled):
            raise InputError("noise.sd: counts have Poisson error, and no additive one; leave out design.sampled")
        if (self.simulation.steps or 0) * max(self.design.length) > MOST_STEPS:
            raise InputError(
                f"simulation.steps: times design.length, it is over the limit of {MOST_STEPS:,}; give less"
            )
        for method in self.methods:
            if (
                get_method(method).weighs_by_cv
                and not get_method(method).takes_all_readings
                and not self.fit.cv_for(method)
                and min(self.noise.levels)[0] == 0
                and not self.has_additive_errors
            ):
                raise InputError(
                    f"noise.cv: {method} weighs by the observation error, which is 0; "
                    f"raise noise.cv, set fit.cv, or take {method} out of methods"
                )
            if self.has_trials and not get_method(method).takes_all_readings:
                raise InputError(f"methods: {method} cannot use feeding trials; list only likelihood or verdict")
        if self.gives_verdicts and not self.calibration.samples:
            raise InputError("calibration.samples: the method verdict needs its calibration; leave this key out")
        self._check_that_fits_can_be_posed()

    def _check_that_fits_can_be_posed(self) -> None:
        rising = np.arange(1.0, min(self.design.samples) + 1)
        for apparatus in self.design.apparatuses:
            if apparatus.all_jars > 1 and (alone := [each for each in self.methods if not get_method(each).fits_noise]):
                raise InputError(f"methods: {alone[0]} cannot fit several jars together; set 'methods=[likelihood]'")
        plans = min(self.design.apparatuses, key=lambda each: each.all_jars).plans(
            Schedule(rising, species=self.species)
        )
        jars = [plan.with_readings(plan.readings * rising[:, None]) for plan in plans.values()]
        example = replace(Experiment.of(jars), source=Source(horizon=1))
        posed: dict[str, list[Problem]] = {}
        for model, method in itertools.product(self.systems_named(self.models), self.methods):
            if get_method(method).residuals.kernel == "rates":
                model.require_plain(f"methods: {method}", "set 'methods=[likelihood]'")
            try:
                posed.setdefault(method, []).append(self.problem(example, self.scenarios[0], model, method))
                check_comparable(posed[method])
            except InputError as error:
                raise InputError(f"{'design.samples' if 'too few' in str(error) else 'methods'}: {error}") from None

    @property
    def named_species(self) -> Sequence[str]:
        return self.design.counted or ()

    @property
    def has_additive_errors(self) -> bool:
        """Whether the fits take them to be so. Unless the keys say otherwise, they are told."""
        is_added = any(np.any(cell.noise.sd) for cell in self.scenarios) or self.fit.sd is not None
        return self.fit.errors == "normal" if self.fit.errors else is_added

    @property
    def reading_errors(self) -> tuple[str, ...]:
        return ("sd",) if self.has_additive_errors else ("cv",)

    @property
    def fitting(self) -> FitSettings:
        """With one kind of error for all series, whether or not a reading happens to be negative."""
        return replace(self.fit, errors="normal" if self.has_additive_errors else "lognormal")

    @property
    def is_as_in_the_papers(self) -> bool:
        """Whether every experiment is one jar of densities, with the same noise on both species."""
        return all(scenario.is_as_in_the_papers for scenario in self.scenarios)

    @property
    def equipment(self) -> str:
        """In words, with the alternatives of all scenarios."""
        each = [scenario.equipment for scenario in self.scenarios]
        return "; ".join(" or ".join(dict.fromkeys(own[name] for own in each)) for name in each[0])

    @property
    def gives_verdicts(self) -> bool:
        return VERDICT in self.methods

    def is_brief(self) -> bool:
        samples = sum(cell.samples * cell.apparatus.all_jars for cell in self.scenarios)
        series = len(self.truths) * self.design.parameter_sets * self.design.replicates
        is_simple = not (self.gives_verdicts or self.intervals) and self.fit.effort != "thorough"
        return is_simple and samples * series * len(self.methods) * len(self.models) <= _BRIEF_SAMPLES

    @property
    def has_trials(self) -> bool:
        return any(self.design.trials)

    def procedure(self, seed: int) -> Procedure:
        """That of `analyse`, as far as its verdict goes."""
        return Procedure(
            tuple(self.systems_named(self.models)),
            (LIKELIHOOD,),
            replace(self.fitting, effort=self.fit.effort_for(VERDICT)),
            Bootstrap(samples=0, interference=0),
            self.calibration,
            seed,
            explanations=self.other_explanations,
            questions=self.questions,
        )

    @property
    def has_given_truths(self) -> bool:
        return isinstance(self.scenarios[0].rules, Given)

    @property
    def truths(self) -> tuple[str, ...]:
        rules = self.scenarios[0].rules
        given = tuple(rules.parameters) if isinstance(rules, Given) else ()
        return self.design.truths or given or self.models

    @property
    def used_models(self) -> Sequence[str]:
        return list(dict.fromkeys((*self.models, *self.truths)))

    @cached_property
    def scenarios(self) -> list[Scenario]:
        return scenarios(self.noise, self.design, self.sampling, self.known_complications, self.species)

    @property
    def rule_scenarios(self) -> list[Scenario]:
        """One scenario for each set of sampling rules."""
        return list({scenario.rule_label: scenario for scenario in self.scenarios}.values())

    def world(self, scenario: Scenario, truth: str, parameter_set: int) -> World:
        return scenario.rules.world(self.system(truth), rng_for(self.seed, "world", truth, parameter_set))

    def stepping(self, scenario: Scenario, world: World) -> Stepping:
        steps = self.simulation.steps
        return replace(self.simulation, steps=steps and math.ceil(steps * scenario.length))  # the same dt

    @property
    def may_have_like_jars(self) -> bool:
        return max(each.all_jars for each in self.design.apparatuses) >= LEAST_LIKE_JARS

    def problem(self, experiment: Experiment, scenario: Scenario, model: System, method: str) -> Problem:
        """The likelihood is told nothing. The other methods are told cv; without observation error any will do."""
        usual_cv = (
            None if get_method(method).takes_all_readings else joint_size(np.ravel(scenario.noise.cv)) or DEFAULT_CV
        )
        return self.fitting.pose(experiment, model, method, usual_cv)
