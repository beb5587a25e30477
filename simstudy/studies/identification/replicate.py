"""One simulated experiment, its fits, and how they compare with the truth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.comparison.details import fitted_eigenvalue
from simstudy.comparison.problems import Comparison
from simstudy.comparison.stages import verdict_alone
from simstudy.comparison.verdict import Verdict
from simstudy.errors import InputError
from simstudy.execution.store import DONE, Record
from simstudy.experiment.feeding import FeedingTrials
from simstudy.experiment.jars import Experiment
from simstudy.fitting.optimise import fit_near
from simstudy.fitting.problem.posing import VERDICT
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.registry import METHODS, get_method
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import Fitter
from simstudy.fitting.status import Cause, Status
from simstudy.models.noise_names import DISPERSION
from simstudy.simulation.feeding import run_trials
from simstudy.simulation.jars import Run, run_jar
from simstudy.simulation.world import World
from simstudy.studies.identification.config import Config
from simstudy.studies.identification.intervals import edge_values, interval_values
from simstudy.studies.identification.own_methods import (
    SEEDS,
    OwnRule,
    as_passed,
    call_values,
    read_yes_or_no,
    scores_of,
)
from simstudy.studies.identification.scenario import Scenario
from simstudy.studies.identification.verdicts import UNDECIDED_VALUES, verdict_values
from simstudy.studies.records.fits import fit_values, in_order, reading_values, series_values, stored_parameters
from simstudy.util.failures import Failure, attempt
from simstudy.util.seeds import seed_for

if TYPE_CHECKING:
    import xarray as xr

# Between two exact fits, a difference in cost is rounding error and no missed optimum.
_NEGLIGIBLE_COST = 1e-5


@dataclass(frozen=True)
class Replicate:
    """One experiment and its fits. Their seeds come from its coordinates, and from nothing else in the design."""

    study: Config
    scenario: Scenario
    world: World
    parameter_set: int
    number: int

    def _seed(self, purpose: str, *names: str) -> int:
        coordinates = self.parameter_set, self.number, *self.scenario.numbers.values()
        return seed_for(self.study.seed, purpose, self.world.model.name, *coordinates, *names)

    @cached_property
    def _runs(self) -> dict[str, Run | None]:
        runs: dict[str, Run | None] = {}
        scenario = self.scenario
        common, _ = scenario.stage(self.world)
        for name, plan in scenario.plans(common.duration, common.model).items():
            rng = np.random.default_rng(self._seed("series", name) if runs else self._seed("series"))
            world = scenario.in_jar(common, plan, rng)
            runs[name] = run_jar(world, plan, scenario.noise_in(world), self.study.stepping(scenario, world), rng)
        return runs

    @cached_property
    def experiment(self) -> Experiment | None:
        """None if a path ran away."""
        jars = {name: run.series for name, run in self._runs.items() if run}
        if len(jars) < len(self._runs):
            return None
        if self.scenario.noise.volume and self.study.fit.exact:  # whoever runs a jar knows its size
            jars = {name: replace(jar, volume=self.scenario.noise.volume) for name, jar in jars.items()}
        return replace(Experiment.of(jars), feeding=self._trials)

    @property
    def _trials(self) -> FeedingTrials | None:
        count = self.scenario.apparatus.trials
        if not count:
            return None
        world = self.scenario.stage(self.world)[0]
        rng = np.random.default_rng(self._seed("trials"))
        return run_trials(world, count, self.study.design.dispersion, rng)

    @property
    def died(self) -> bool:
        """Whether a species was lost from a jar that held both. In a control, that is no mishap."""
        return any(run is None or (run.died and not run.series.absent) for run in self._runs.values())

    def can_be_fitted(self, method: str) -> bool:
        """A user's method gets what the papers' methods get in their design, and everything in any other."""
        takes_all = METHODS[method].takes_all_readings if method in METHODS else not self.scenario.is_as_in_the_papers
        return self.experiment is not None and (takes_all or not self.died)

    @property
    def true_parameters(self) -> dict[str, float]:
        staged = self.scenario.stage(self.world)[0].parameters
        of_trials = {DISPERSION: self.study.design.dispersion} if self.study.has_trials else {}
        levels = self.scenario.levels(self.study.fitting_in(self.scenario).varying) if self.scenario.groups else {}
        by_level = {
            level: group.parameters_from(staged)[name] for level, (name, group) in levels.items() if name in staged
        }
        return {name: staged[name] for name in self.world.parameters} | by_level | of_trials

    def fits(self, method: str, answer_only: bool = True) -> tuple[list[Problem], list[Optimum], Verdict | None]:
        """This raises an InputError if the readings have too little in them. A verdict is that of `analyse`."""
        study, experiment = self.study, self.experiment
        assert experiment is not None
        if method == VERDICT:
            comparison = Comparison(experiment, study.procedure(self.seed_of_verdict, self.scenario))
            fits, verdict = verdict_alone(comparison, answer_only)
            return list(map(comparison.as_fitted, fits)), fits, verdict
        fitter = Fitter(
            lambda model: study.problem(experiment, self.scenario, model, method),
            lambda model: self._seed("fit", method, model.name),
            study.fit.effort_for(method),
            study.systems_named(study.models),
            only_rivals=not get_method(method).takes_all_readings,
        )
        fitted = [fitter.fit(model) for model in fitter.rivals]
        return [problem for problem, _ in fitted], [fit for _, fit in fitted], None

    @property
    def seed_of_verdict(self) -> int:
        return self._seed("verdict")

    def record_of_its_set(self, at: dict[str, int]) -> Record:
        parameters = in_order(self.true_parameters, self.study.parameter_names())
        truth = {
            "true_eigenvalue": self.world.eigenvalue.real,
            "draws": self.world.draws,
            "true_parameters": parameters,
        }
        if self.study.has_own_rule:  # so that a replay needs no code
            drawn = in_order(self.world.parameters, self.study.parameter_names())
            truth |= {"drawn_parameters": drawn, "drawn_duration": self.world.duration}
        return Record(at, truth)

    def records(self, at: dict[str, int], methods: tuple[int, ...], is_new: bool) -> Iterator[Record | Failure]:
        """What an earlier run has stored of this experiment stays as it is."""
        study = self.study
        models = len(self.study.models)
        if is_new:
            yield Record(at, {"died": self.died})
        if self.experiment and (is_new or self.died) and any(map(self.can_be_fitted, study.methods)):
            readings = {} if study.is_as_in_the_papers else reading_values(self.experiment)
            yield Record(at, series_values(self.experiment) | readings)
        for method in methods:
            here = at | {"fit_method": method}
            name = study.methods[method]
            if not self.can_be_fitted(name):
                yield Record(here, {DONE: [Status.EXTINCT.code] * models})
                continue
            part = f"{name} on {self.world.model.name}, parameter set {self.parameter_set}, replicate {self.number}"
            work = self._records_of if name in METHODS else self._records_of_own
            outcome = attempt(partial(work, name, here), part)
            if isinstance(outcome, Failure):
                yield from (outcome, Record(here, {DONE: [Status.CRASHED.code] * models}))
            else:
                yield from (replace(each, task=part) if isinstance(each, Failure) else each for each in outcome)

    @property
    def _place_of_truth(self) -> int | None:
        """Among the rivals."""
        return self.study.models.index(self.world.model.name) if self.world.model.name in self.study.models else None

    def _records_of_own(self, method: str, at: dict[str, int]) -> list[Record | Failure]:
        study, experiment = self.study, self.experiment
        assert experiment is not None
        function, models, seed = study.functions[method], study.systems_named(study.models), self._seed("fit", method)
        if method == study.goal.criterion:
            arguments = as_passed(experiment), self.world.model, seed % SEEDS
            answer, seconds = function(read_yes_or_no, study.time_limit, *arguments, truth=self.true_parameters)
        else:
            answer, seconds = scores_of(function, experiment, models, seed, study.time_limit)
        call = call_values(answer, seconds)
        if isinstance(answer, Failure):
            return [answer, Record(at, call | {DONE: [Status.CRASHED.code] * len(models)})]
        if isinstance(answer, bool):
            return [Record(at, call | {"aim_met": answer, DONE: [Status.OK.code] * len(models)})]
        names = study.parameter_names()
        values = [each.values(model, experiment, names) for each, model in zip(answer, models, strict=True)]
        if (true := self._place_of_truth) is not None:
            call["eigenvalue_ratio"] = self._eigenvalue_ratio(values[true].get("eigenvalue", np.nan))
            call |= edge_values(answer[true].intervals, names) if study.intervals else {}
        return [Record(at, call), *(Record(at | {"model": model}, each) for model, each in enumerate(values))]

    def _eigenvalue_ratio(self, fitted: float) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(abs(np.divide(fitted, self.world.eigenvalue.real)))

    def _records_of(self, method: str, at: dict[str, int]) -> list[Record | Failure]:
        names = self.study.parameter_names()
        models = len(self.study.models)
        try:
            problems, fits, verdict = self.fits(method, answer_only=not self.study.goal.needs_all_answers)
        except InputError:  # the design itself has been checked, so it is these readings that will not do
            failed = {"cause": [int(Cause.TOO_LITTLE)] * models, DONE: [Status.FAILED.code] * models}
            return [Record(at, failed | UNDECIDED_VALUES if method == VERDICT else failed)]
        values = [
            fit_values(fit, fitted_eigenvalue(problem, fit), names) for problem, fit in zip(problems, fits, strict=True)
        ]
        true = self._place_of_truth
        own = None if true is None else (problems[true], fits[true])
        scores = self.study.goal.values(own, verdict, self.true_parameters)
        if true is not None:
            scores |= self._against_truth(problems[true], fits[true], fits, values[true]["eigenvalue"])
            scores |= interval_values(problems[true], fits[true], names) if self.study.intervals else {}
        if verdict:
            scores |= verdict_values(self.study, verdict)
        return [Record(at, scores), *(Record(at | {"model": model}, each) for model, each in enumerate(values))]

    def _against_truth(self, problem: Problem, own: Optimum, fits: list[Optimum], eigenvalue: float) -> dict[str, Any]:
        """Score finished fits. Nothing that is computed here feeds back into them."""
        audit = fit_near(problem, self.scenario.truth_for(problem, self.true_parameters))
        with np.errstate(divide="ignore", invalid="ignore"):
            return {
                "sse_ratio": own.sse / np.min([rival.sse for rival in fits if rival is not own] or [np.nan]),
                "eigenvalue_ratio": self._eigenvalue_ratio(eigenvalue),
                "audit_gain": (own.cost - audit.cost) / max(own.cost, _NEGLIGIBLE_COST),
            }


def stored_world(study: Config, results: "xr.Dataset", scenario: Scenario, truth: str, parameter_set: int) -> World:
    """That of a stored run. What a user's rule drew is read from the store, and the rule is not called."""
    if not isinstance(scenario.rules, OwnRule):
        return study.world(scenario, truth, parameter_set)
    cell = results.sel(scenario=scenario.label, truth=truth, parameter_set=parameter_set)
    if not (parameters := stored_parameters(cell.drawn_parameters)):
        raise InputError(f"parameter set {parameter_set} of {truth} has not been drawn yet; finish the run first")
    return scenario.rules.world_of(study.system(truth), parameters, float(cell.drawn_duration))
