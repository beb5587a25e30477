"""See conf/study/identification.yaml."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.fitting.methods import get_method
from simstudy.fitting.objective import Problem
from simstudy.fitting.posing import DEFAULT_CV
from simstudy.seeds import rng_for
from simstudy.series import Series, Source
from simstudy.settings import settings
from simstudy.simulation.complications import Complication
from simstudy.simulation.given import Given
from simstudy.simulation.noise import MOST_STEPS, Stepping
from simstudy.simulation.world import World
from simstudy.studies.identification.scenarios import Design, NoiseLevels, Scenario, scenarios
from simstudy.studies.shared.fitting_keys import FittingKeys


@settings
class Config(FittingKeys):
    noise: NoiseLevels
    design: Design
    sampling: dict[str, Any]
    simulation: Stepping
    complications: dict[str, Complication] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.check_models("models", self.models)
        self.check_models("design.truths" if self.design.truths else "sampling.parameters", self.truths)
        super().__post_init__()
        for truth in self.truths:
            for scenario in self.rule_scenarios:
                scenario.rules.check(self.model(truth))
        if self.simulation.steps * max(self.design.length) > MOST_STEPS:
            raise InputError(
                f"simulation.steps: times design.length, it is over the limit of {MOST_STEPS:,}; give less"
            )
        for method in self.methods:
            if get_method(method).weighs_by_cv and not self.fit.cv_for(method) and min(self.noise.levels)[0] == 0:
                raise InputError(
                    f"noise.cv: {method} weighs by the observation error, which is 0; "
                    f"raise noise.cv, set fit.cv, or take {method} out of methods"
                )
        try:
            rising = np.arange(1.0, min(self.design.samples) + 1)
            example = Series(rising, rising, rising, source=Source(horizon=1))
            for model, method in itertools.product(self.models, self.methods):
                self.fit.pose(example, self.model(model), method, DEFAULT_CV)
        except InputError as error:
            raise InputError(f"design.samples: {error}") from None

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
        return scenarios(self.noise, self.design, self.sampling, self.complications)

    @property
    def rule_scenarios(self) -> list[Scenario]:
        """One scenario for each set of sampling rules."""
        return list({scenario.rule_label: scenario for scenario in self.scenarios}.values())

    def world(self, scenario: Scenario, truth: str, parameter_set: int) -> World:
        return scenario.rules.world(self.model(truth), rng_for(self.seed, "world", truth, parameter_set))

    def stepping(self, scenario: Scenario, world: World) -> Stepping:
        return replace(self.simulation, steps=math.ceil(self.simulation.steps * scenario.length))  # the same dt

    def problem(self, series: Series, scenario: Scenario, model: str, method: str) -> Problem:
        # Without observation error a cv only sets the scale of the loss, so any will do.
        return self.fit.pose(series, self.model(model), method, scenario.cv or DEFAULT_CV)
