"""See conf/study/identification.yaml."""

import math
from collections.abc import Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field

from simstudy.comparison.procedure import Bootstrap, FitSettings, Procedure
from simstudy.errors import InputError, suggest
from simstudy.execution.own_code.function import TIME_LIMIT, OwnFunction
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Source
from simstudy.fitting.losses.base import Method
from simstudy.fitting.problem.differences import LEAST_LIKE_JARS
from simstudy.fitting.problem.posing import DEFAULT_CV, LIKELIHOOD, VERDICT, check_comparable
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.registry import METHODS, get_method
from simstudy.inference.structure.answer import Identifiable, identifiable
from simstudy.keys.fitting import FittingKeys
from simstudy.models.model import Model
from simstudy.models.system import System
from simstudy.simulation.given import Given
from simstudy.simulation.noise import joint_size
from simstudy.simulation.persistence import Persistent
from simstudy.simulation.stepping import MOST_STEPS, Stepping
from simstudy.simulation.world import World
from simstudy.studies.identification.aim import Aim
from simstudy.studies.identification.own_methods import Described, OwnRule
from simstudy.studies.identification.scenario import Scenario
from simstudy.studies.identification.scenarios import Design, NoiseLevels, scenarios
from simstudy.studies.identification.treatments import TREATMENT
from simstudy.studies.records.fits import finished
from simstudy.util.progress import tell
from simstudy.util.seeds import rng_for
from simstudy.util.settings import Positive, Several, settings

if TYPE_CHECKING:
    import xarray as xr

_BRIEF_SAMPLES = 20_000  # in all fits together


@settings
class Config(FittingKeys):
    methods: Several[str]
    noise: NoiseLevels
    design: Design
    sampling: dict[str, Any]
    simulation: Stepping
    intervals: bool = False
    monte_carlo_error: Annotated[float, Field(ge=0.001, lt=0.5)] | None = None
    time_limit: Positive | None = TIME_LIMIT
    functions: dict[str, OwnFunction] = field(default_factory=dict)
    """The user's own, by the names under which they stand in the other keys."""

    def __post_init__(self) -> None:
        for name in self.methods:
            if name not in (*METHODS, *self.functions):
                raise InputError(
                    f"methods: unknown method {name!r}; {suggest(name, METHODS)}. "
                    "A function of your own needs its file, as in mine.py:my_method"
                )
        self.check_models("models", self.models, only_plain=False)
        self.check_models(
            "design.truths" if self.design.truths else "sampling.parameters", self.truths, only_plain=False
        )
        super().__post_init__()
        self._check_treatments()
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
        for method in self.built_in_methods:
            if (
                method.weighs_by_cv
                and not method.takes_all_readings
                and not self.fit.cv_for(method.name)
                and min(self.noise.levels)[0] == 0
                and not self.has_additive_errors
            ):
                raise InputError(
                    f"noise.cv: {method.name} weighs by the observation error, which is 0; "
                    f"raise noise.cv, set fit.cv, or take {method.name} out of methods"
                )
            if self.has_trials and not method.takes_all_readings:
                raise InputError(f"methods: {method.name} cannot use feeding trials; list only likelihood or verdict")
        if self.gives_verdicts and not self.calibration.samples:
            raise InputError("calibration.samples: the method verdict needs its calibration; leave this key out")
        self._check_that_fits_can_be_posed()

    def _check_treatments(self) -> None:
        models = self.systems_named(self.used_models)
        own = dict.fromkeys(name for model in models for name in (*model.parameters, *model.starts))
        needed = {name: f"{model.name} needs {name}" for model in models for name in model.covariates}
        needed |= {
            by: f"fit.varying lets {name} differ by {by}" for name, by in self.fit.varying.items() if by != TREATMENT
        }
        if self.fit.varying and not any(self.design.treatments):
            raise InputError("fit.varying: these jars have no treatments; give design.treatments, or leave it out")
        for name in set(self.design.spreads) - set(own):
            raise InputError(f"design.spreads.{name}: no model has this parameter; {suggest(name, own)}")
        for groups in self.design.treatments:
            for name, reason in needed.items():
                if not (groups and all(name in group.set for group in groups.values())):
                    raise InputError(
                        f"design.treatments: {reason}; set it in each treatment, "
                        f"as in 'design.treatments={{{name}:[15,25]}}'"
                    )
            for label, group in groups.items():
                is_text = {name for name, value in group.set.items() if isinstance(value, str)}
                for name in is_text & {*own, *(each for model in models for each in model.covariates)}:
                    raise InputError(f"design.treatments.{label}: {name} is set to {group.set[name]!r}; give a number")
                for name in (set(group.scale) | set(group.set) - set(needed) - is_text) - set(own):
                    raise InputError(
                        f"design.treatments.{label}: no model has {name}; {suggest(name, [*own, *needed])}"
                    )
                for step in group.manipulations:
                    step.among(self.species)

    def _check_that_fits_can_be_posed(self) -> None:
        models = self.systems_named(self.models)
        alone = [each.name for each in self.built_in_methods if not each.fits_noise]
        if alone and max(cell.all_jars for cell in self.scenarios) > 1:
            raise InputError(f"methods: {alone[0]} cannot fit several jars together; set 'methods=[likelihood]'")
        smallest_last = sorted(self.scenarios, key=lambda cell: (-cell.samples, -cell.all_jars))
        for cell in {(str(each.timetable), tuple(each.groups)): each for each in smallest_last}.values():
            plans = replace(cell, treatment=()).plans(cell.duration_behind(1.0), models[0])
            for truth in self.systems_named(self.truths) if cell.timetable else ():
                truth.check_times(next(iter(plans.values())).time, 0.0, "design.times has a sample that")
            jars = [
                plan.with_readings(plan.readings * np.arange(1.0, len(plan) + 1)[:, None]) for plan in plans.values()
            ]
            example = replace(Experiment.of(jars), source=Source(horizon=1))
            for method in self.built_in_methods:
                for model in models if method.residuals.kernel == "rates" else ():
                    model.require_plain(f"methods: {method.name}", "set 'methods=[likelihood]'")
                try:
                    check_comparable([self.problem(example, cell, model, method.name) for model in models])
                except InputError as error:
                    key = (
                        "methods"
                        if "too few" not in str(error)
                        else "design.times"
                        if cell.timetable
                        else "design.samples"
                    )
                    raise InputError(f"{key}: {error}") from None

    def system(self, name: str) -> System:
        """A name such as temp is a covariate if the treatments set it."""
        model = super().system(name)
        conditions = {key for groups in self.design.treatments for group in groups.values() for key in group.set}
        return model.knowing(conditions & set(model.likely_covariates)) if conditions else model

    @property
    def structures(self) -> list[Identifiable]:
        """What each true model's readings can determine. Trials and a jar's size can tell more than those."""
        cells = (cell for cell in self.scenarios if not (cell.apparatus.trials or cell.noise.volume))
        counted = dict.fromkeys(tuple(cell.counted) for cell in cells)
        held = {name for name, (low, high) in self.fit.bounds.items() if low == high is not None}
        return [
            identifiable(model, each, held & {*model.parameters, *model.starts})
            for model in self.systems_named(self.truths)
            for each in counted
        ]

    @property
    def doubts_on_structure(self) -> list[str]:
        return [each.advice for each in self.structures if each.undetermined]

    @property
    def own_methods(self) -> list[str]:
        return [name for name in self.methods if name not in METHODS]

    @property
    def described_methods(self) -> list[Method | Described]:
        def own(name: str) -> Described:
            summary = self.functions[name].summary.rstrip(".")
            return Described(name, name, f"a function of the user's own{f' (“{summary}”)' if summary else ''}")

        return [METHODS.get(name) or own(name) for name in self.methods]

    @property
    def may_fit_noise(self) -> bool:
        return super().may_fit_noise or bool(self.own_methods)

    def parameter_names(self) -> list[str]:
        of_own = self.system(self.models[0]).noise_names.all if self.own_methods else ()
        levels = (name for cell in self.scenarios if cell.groups for name in cell.levels(self.fitting_in(cell).varying))
        return list(dict.fromkeys((*super().parameter_names(), *of_own, *levels)))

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

    @cached_property
    def fitting(self) -> FitSettings:
        """With one kind of error for all series, whether or not a reading happens to be negative."""
        return replace(self.fit, errors="normal" if self.has_additive_errors else "lognormal")

    def fitting_in(self, scenario: Scenario) -> FitSettings:
        varying = scenario.varying_in(self.systems_named(self.models), self.fit.varying)
        return self.fitting if varying == self.fit.varying else replace(self.fitting, varying=varying)

    @property
    def is_as_in_the_papers(self) -> bool:
        """Whether every experiment is one jar of densities, with the same noise on both species."""
        return all(scenario.is_as_in_the_papers for scenario in self.scenarios)

    @property
    def equipment(self) -> str:
        """In words, with the alternatives of all scenarios."""
        each = [scenario.equipment for scenario in self.scenarios]
        headings = [name for name in each[0] if name != "Treatments" or any(self.design.treatments)]
        return "; ".join(" or ".join(dict.fromkeys(own[name] for own in each)) for name in headings)

    @property
    def gives_verdicts(self) -> bool:
        return VERDICT in self.methods

    @property
    def has_slow_series(self) -> bool:
        """A verdict, or the intervals of a fit, take as long as some fifty fits."""
        return self.gives_verdicts or self.intervals

    @property
    def goal(self) -> Aim:
        """What each experiment is to achieve."""
        return Aim()

    def length(self) -> float:
        samples = sum(cell.samples * cell.all_jars for cell in self.scenarios)
        series = len(self.truths) * self.design.parameter_sets * self.design.replicates
        is_simple = not (self.has_slow_series or self.functions) and self.fit.effort != "thorough"
        return samples * series * len(self.methods) * len(self.models) / _BRIEF_SAMPLES if is_simple else math.inf

    @property
    def has_trials(self) -> bool:
        return any(self.design.trials)

    def procedure(self, seed: int, scenario: Scenario | None = None) -> Procedure:
        """That of `analyse`, as far as its verdict goes."""
        return Procedure(
            tuple(self.systems_named(self.models)),
            (LIKELIHOOD,),
            replace(self.fitting_in(scenario or self.scenarios[0]), effort=self.fit.effort_for(VERDICT)),
            Bootstrap(samples=0, interference=0),
            self.calibration,
            seed,
            explanations=self.other_explanations,
            questions=self.questions,
        )

    @property
    def has_given_truths(self) -> bool:
        """Whether all parameter sets are the same."""
        rules = self.scenarios[0].rules
        return isinstance(rules, Given) and not rules.draws

    @property
    def has_own_rule(self) -> bool:
        return isinstance(self.scenarios[0].rules, OwnRule)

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
        def with_code(rule: OwnRule) -> OwnRule:
            return replace(rule, function=self.functions.get(rule.rule or ""), time_limit=self.time_limit)

        return scenarios(self.noise, self.design, self.sampling, self.known_complications, self.species, with_code)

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
        return max(each.apparatus.all_jars for each in self.scenarios) >= LEAST_LIKE_JARS

    def problem(self, experiment: Experiment, scenario: Scenario, model: System, method: str) -> Problem:
        """The likelihood is told nothing. The other methods are told cv; without observation error any will do."""
        usual_cv = (
            None if get_method(method).takes_all_readings else joint_size(np.ravel(scenario.noise.cv)) or DEFAULT_CV
        )
        return self.fitting_in(scenario).pose(experiment, model, method, usual_cv)

    def matched(self, earlier: Self) -> tuple[Self, Self]:
        study = self
        for rule in {cell.rules.rule for cell in self.scenarios if isinstance(cell.rules, OwnRule)}:
            if rule in earlier.functions and earlier.functions[rule].fingerprint != self.functions[rule].fingerprint:
                raise InputError(
                    f"sampling.rule: {rule} has been edited since this folder was begun, so its series would differ; "
                    "undo the edit, or choose another folder"
                )
        if self.monte_carlo_error and earlier.design.parameter_sets > self.design.parameter_sets:
            study = replace(self, design=replace(self.design, parameter_sets=earlier.design.parameter_sets))
        return super(Config, study).matched(earlier)

    def after(self, earlier: Self) -> Self:
        study = replace(self, functions=earlier.functions | self.functions) if earlier.functions else self
        return super(Config, study).after(earlier)

    def still_valid(self, stored: "xr.Dataset") -> "xr.Dataset":
        before = stored.attrs["config"].get("functions", {})
        grows = (stored.sizes["parameter_set"], stored.sizes["replicate"]) != (
            self.design.parameter_sets,
            self.design.replicates,
        )
        for name in (each for each in self.own_methods if each in before):
            if not self.functions[name].code and (grows or not finished(stored).sel(fit_method=name).all()):
                raise InputError(
                    f"methods: this folder has work left for {name}, and a run keeps no code; "
                    f"give it again, as a function or as FILE.py:{name}"
                )
            if self.functions[name].fingerprint != before[name]["fingerprint"]:
                tell(f"{name} has been edited since it ran here, so all its cells are computed again.")
                stored = stored.drop_sel(fit_method=name)
        return stored
