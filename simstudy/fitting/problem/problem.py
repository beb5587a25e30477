"""A fitting problem: all that a search needs to know of one model, one experiment and one method."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Series
from simstudy.fitting import legs
from simstudy.fitting.box import IS_LOG, WEIGHTS, Box
from simstudy.fitting.filters.kinds import GAUSSIAN, Cloud
from simstudy.fitting.losses.aliasing import LEAST_PERIOD, PEAK_GAPS
from simstudy.fitting.losses.base import Method, Residuals
from simstudy.fitting.losses.log_error import LOG_RESIDUALS
from simstudy.fitting.losses.slopes import SLOPE_RESIDUALS
from simstudy.fitting.problem.filter_legs import filter_legs, put_readings, with_feeding_legs
from simstudy.fitting.problem.guide import Guide
from simstudy.fitting.problem.ranges import time_powers
from simstudy.fitting.problem.wiring import Assumptions, ParameterMap, joined, noise_rows, spread_rows
from simstudy.fitting.result import Optimum
from simstudy.fitting.solver.batches import Pacing, Setup, evaluate
from simstudy.fitting.solver.descent import descend
from simstudy.fitting.solver.marquardt import take_step
from simstudy.fitting.solver.objective import Objective
from simstudy.fitting.solver.survey import NO_SURVEY, survey_for
from simstudy.models.dynamics import Dynamics
from simstudy.models.kernels import kernel, rough_kernel
from simstudy.models.kernels.first_states import states_behind
from simstudy.models.noise_names import SPREAD, spread_of
from simstudy.models.schedule import Schedule
from simstudy.models.system import System
from simstudy.native.jit import Buildable
from simstudy.native.lanes import LANES, MOST_STATES
from simstudy.util.arrays import Bools, Floats, Ints

# Runge-Kutta steps at fineness 1: per unit of the fastest rate, and per median sampling interval.
STEPS_PER_RATE = 0.5
LEAST_STEPS, MOST_STEPS = 2.0, 48.0
_WORTH_A_CLOUDS_STEP = 0.04  # in -2 log L
_JARS_IN_A_GLIMPSE = 8
SPREADS = 0.002, 1.0, 0.15  # between jars: the least, the most, and that at which a search begins


@dataclass
class Problem:
    """One model, one experiment and one method. It counts the evaluations that are spent on it."""

    experiment: Experiment
    model: System
    method: Method
    horizon: int
    cv: float
    """The observation error that scales the loss of a method without noise of its own."""
    box: Box
    allow_aliased: bool = False
    assumptions: Assumptions = field(default_factory=Assumptions)
    widens: bool = True
    """Whether the box gives way to an optimum that presses on it."""
    cloud: Cloud | None = None
    """Without one, a likelihood is worked out by the Gaussian filter."""
    evaluations: int = field(default=0, init=False)

    @property
    def series(self) -> Series:
        """For the methods that take only one."""
        (only,) = self.experiment.jars
        return only

    def on(self, jars: Iterable[Series]) -> "Problem":
        """The same problem, in the same box, on other readings."""
        return replace(self, experiment=self.experiment.with_jars(jars))

    @property
    def compiled_parts(self) -> list[Buildable]:
        return [*compiled_parts([self._in_kernels(self.dynamics)], [self.method]), *self.objective().kernels]

    def with_split(self, sizes: Iterable[str]) -> "Problem":
        """With these sizes of noise for each species, and nothing left to choose."""
        box = self.box
        names = self.model.noise_names
        for size in sizes:
            box = box.divided(size, {name: noise_rows(names)[name] for name in names.by_species[size]})
        return replace(self, box=box, assumptions=replace(self.assumptions, may_split=()))

    def with_random(self, parameters: Sequence[str], is_shared: bool) -> "Problem":
        """With one spread between jars for all of these, or one for each, and nothing left to choose."""
        rows = spread_rows(self.model, parameters)
        box = self.box
        for name, row in ({SPREAD: min(rows.values())} if is_shared else rows).items():
            box = box.with_added(name, row, *SPREADS)
        return replace(self, box=box, assumptions=replace(self.assumptions, random=tuple(parameters), may_differ=False))

    def with_equal_jars(self) -> "Problem":
        box = reduce(Box.without, filter(self.model.is_spread, self.box.names), self.box)
        return replace(self, box=box, assumptions=replace(self.assumptions, random=(), may_differ=False))

    @property
    def may_be_random(self) -> tuple[str, ...]:
        """The parameters that a fit may find to differ. Each takes a state of the filter, so there is a limit."""
        is_free = dict(zip(self.box.names, self.box.free & (self.box.axes[:, IS_LOG] > 0), strict=True))
        # Those that begin with an underscore are an explanation's.
        names = [name for name in self.model.rate_parameters if is_free.get(name) and not name.startswith("_")]
        return tuple(names[: min(MOST_STATES - len(self.model.states), LANES - 1 - len(self.box.names))])

    @property
    def possible_names(self) -> tuple[str, ...]:
        """Those in the box, and the spreads that a fit may add."""
        return *self.box.names, *((SPREAD, *map(spread_of, self.may_be_random)) if self.assumptions.may_differ else ())

    def by(self, cloud: Cloud | None) -> "Problem":
        """The same problem, with its likelihood worked out by this cloud."""
        other = self.within(self.box)
        other.cloud = cloud
        return other

    def within(self, box: Box) -> "Problem":
        """In a box with the same parameters. What has been worked out of the data is kept."""
        moved = object.__new__(Problem)
        vars(moved).update(self._without_objectives())
        moved.box = box
        return moved

    def as_fitted(self, parameters: Mapping[str, float]) -> "Problem":
        """With the noise that the search chose, which shows in the names of a fit's parameters, and room for them."""
        may_split = self.assumptions.may_split
        problem = self.with_split(size for size in may_split if size not in parameters) if may_split else self
        if self.assumptions.may_differ:
            is_shared = SPREAD in parameters
            random = [name for name in problem.may_be_random if is_shared or spread_of(name) in parameters]
            problem = problem.with_random(random, is_shared) if random else problem
        return problem.holding(parameters)

    def behind(self, fit: Optimum) -> "Problem":
        """As it was fitted, with a smooth filter that is as near to the fit's as there is."""
        problem = self.as_fitted(fit.parameters)
        return problem if fit.filter == GAUSSIAN else problem.by(Cloud())

    def holding(self, parameters: Mapping[str, float]) -> "Problem":
        """In a box that has given way to these parameters, which may be only some."""
        point = self.box.coordinates(self.box.parameters(self.box.likely.mean(axis=0)) | dict(parameters))
        return self.within(self.box.holding(point)) if self.widens and self.box.beyond(point).any() else self

    @cached_property
    def wiring(self) -> ParameterMap:
        return ParameterMap(self.experiment, self.model, self.box, self.assumptions)

    def in_jar(self, jar: int, parameters: Mapping[str, float]) -> dict[str, float]:
        """The parameters as they hold in one jar. A start that is not fitted is its first value, and 0 if absent."""
        model = self.model
        own = dict(parameters) | self.wiring.in_jar(jar, parameters)
        is_there = self.experiment.present[self.experiment.rows[jar].start]
        first = self.guide.first_values(jar) * is_there
        if model.dynamics.behind_formulas and not np.ndim(own[model.parameters[0]]):
            first = self.first_states(jar, own, first[None])[0]
        absent = {name: 0.0 for name, there in zip(model.starts, is_there, strict=True) if not there}
        return dict(zip(model.starts, first.tolist(), strict=False)) | own | absent

    def first_states(self, jar: int, values: Mapping[str, Any], readings: Floats) -> Floats:
        """From (row, species) to (row, state). `values` are as in the jar, and any start among them holds."""
        model, series = self.model, self.experiment.jars[jar]
        read = [species for species, name in enumerate(model.starts) if name not in self.wiring.sources[jar]]
        given = readings.copy()
        for species in set(range(len(model.species))) - set(read):
            given[:, species] = values[model.starts[species]]
        inputs = Schedule.of(series).inputs_by_name(model.dynamics, series.time[:1])
        return states_behind(model.dynamics, model.at_start(values) | inputs, given, read)

    def states_at(self, parameters: Mapping[str, float], readings: Floats) -> Floats:
        """The species' states behind some of the guide's readings. `parameters` are as in a jar."""
        states = states_behind(self.model.dynamics, self.model.at_start(parameters), readings)
        return states[:, : len(self.model.species)]

    def typical_state(self, parameters: Mapping[str, float]) -> tuple[float, ...]:
        return tuple(self.states_at(parameters, np.array([self.guide.typical_state]))[0].tolist())

    @cached_property
    def dynamics(self) -> Dynamics:
        return self.model.dynamics.allowing_absence(self.method.fits_noise and self.experiment.may_lack_a_species)

    @property
    def varying_rates(self) -> dict[str, str]:
        """Of what differs by treatment, the model's own parameters."""
        return {name: by for name, by in self.assumptions.varying.items() if name in self.model.parameters}

    @cached_property
    def rate_axes(self) -> int:
        """How many coordinates are of the model's own parameters. They come first."""
        treatments = (set(self.experiment.treatments(name)) for name in self.varying_rates.values())
        return len(self.model.parameters) + sum(len(each) - 1 for each in treatments)

    @cached_property
    def hastening(self) -> Floats:
        """The move in the box that makes the model run e times as fast."""
        powers = time_powers(self.model, self.guide.scales(self.model)[0])
        return np.array([powers.get(name.partition("[")[0], 0.0) for name in self.box.names])

    @cached_property
    def legs(self) -> Floats:
        if self.method.fits_noise:
            return filter_legs(self.wiring, self.guide)
        experiment = self.experiment
        series = self.guide.jars[0] if experiment.is_additive else self.series
        if self.method.has_horizon and self.model.hidden_states:
            table = legs.one_ahead(series, self.guide.first_values(0))
        else:
            table = self.method.legs(series, self.horizon)
        if experiment.is_additive:
            put_readings(table, experiment, experiment.rows[0])
        if self.model.is_plain or not len(table):
            return table
        return joined([legs.of_system(table, self.dynamics)], self.wiring.for_path(0, table))

    @cached_property
    def scored_legs(self) -> Floats:
        """All that enter the loss: those of the jars, and then any feeding trials."""
        return with_feeding_legs(self.legs, self.wiring, self.interval) if self.experiment.feeding else self.legs

    @property
    def scored_dynamics(self) -> Dynamics:
        return self.dynamics.allowing_trials() if self.experiment.feeding else self.dynamics

    @cached_property
    def count(self) -> int:
        """Of the values that enter the loss."""
        return legs.count_predicted(self.scored_legs)

    def losses(self, costs: Floats) -> Floats:
        """Minus the log likelihoods that a filter's costs stand for. See filters/likelihood.py."""
        scaled = 2 * np.pi * self.experiment.unit**2 / self.count * np.maximum(costs, 1e-300)
        return self.count / 2 * (np.log(scaled) + 1)

    def by_sample(self, outputs: Floats) -> Floats:
        """Outputs for each leg, as (sample, species, output); NaN where no leg ends."""
        outputs = outputs.reshape(len(self.legs), len(self.model.species), -1)
        return np.concatenate((outputs, np.full_like(outputs[:1], np.nan)))[self._leg_of_sample]

    @cached_property
    def _leg_of_sample(self) -> Ints:
        """The one that ends there, or -1."""
        samples = self.legs[:, legs.SAMPLE].astype(int)
        found = np.full(len(self.experiment), -1)
        found[samples[samples >= 0]] = np.flatnonzero(samples >= 0)
        return found

    @cached_property
    def predicted(self) -> Bools:
        """Which values, as (sample, species), enter the loss."""
        return np.isfinite(self.by_sample(legs.by_species(self.legs, legs.OBSERVED))[..., 0])

    @cached_property
    def guide(self) -> Guide:
        return Guide(self.experiment)

    @property
    def interval(self) -> float:
        return self.guide.interval

    @cached_property
    def neighbours(self) -> Floats:
        """Legs that match the rates to the change between neighbouring samples."""
        tables = self.guide.between_samples(self.model.is_map)
        times = [each[:, legs.BEGIN] + each[:, legs.DURATION] * (0 if self.model.is_map else 0.5) for each in tables]
        return self._for_rates(tables, times)

    @cached_property
    def probe_legs(self) -> Floats:
        """At the guide's extremes."""
        pairs = list(zip(self.guide.jars, self.guide.extremes, strict=True))
        tables = [legs.at_states(jar.interpolated[chosen]) for jar, chosen in pairs]
        return self._for_rates(tables, [jar.time[chosen] for jar, chosen in pairs])

    @property
    def probes(self) -> Floats:
        return self.probe_legs[:, legs.START : legs.START + len(self.model.species)]

    @cached_property
    def is_plain(self) -> bool:
        """Whether the same rates, of the species alone, hold on every leg and at every time."""
        return self.model.is_plain and not (self.model.is_map or self.varying_rates or self.dynamics.may_lack_a_species)

    def _for_rates(self, tables: Sequence[Floats], times: Sequence[Floats]) -> Floats:
        if self.is_plain:
            return np.concatenate(tables)
        tables = [legs.of_system(table, self.dynamics) for table in tables]
        return joined(tables, [each for jar, own in enumerate(times) for each in self.wiring.for_rates(jar, own)])

    def objective(self, residuals: Residuals | None = None, table: Floats | None = None) -> Objective:
        """Residuals over a table of legs; by default, the method's own."""
        if residuals is None and table is None:
            return self._own_objective
        return self._objective(residuals or self.method.residuals, self.legs if table is None else table, self.dynamics)

    def _objective(
        self, residuals: Residuals, table: Floats, dynamics: Dynamics, is_surveyed: bool = False
    ) -> Objective:
        """A survey makes its descents rough and quick. The problem must then be plain, and the residuals log errors."""
        is_by_cloud = bool(self.cloud and residuals.by_cloud)
        dynamics = self._in_kernels(dynamics)
        if residuals.by_cloud:
            dynamics = replace(dynamics, individuals=self.wiring.individuals, random=self.assumptions.random)
        if residuals.by_cloud and self.cloud:
            residuals, table = residuals.by_cloud, self.cloud.over(table, self.interval)
        # Rates at observed states, and paths from them, depend on the model's own parameters alone.
        is_own = residuals.kernel == "rates" or (is_surveyed and not self.method.whole_path)
        free = self.rate_axes if is_own else len(self.box.names)
        axes = self.box.axes[:free, : WEIGHTS + free].copy()
        outputs = residuals.per_species * dynamics.species * len(table) + residuals.overall
        survey = survey_for(dynamics, axes, self.probes) if is_surveyed else NO_SURVEY
        care = 1 + is_by_cloud  # its members stray far from the readings
        steps = care * STEPS_PER_RATE, LEAST_STEPS / self.interval, care**2 * MOST_STEPS / self.interval
        pacing = Pacing(self.probe_legs, *steps, len(self.dynamics.states))
        return Objective(
            (residuals.function, kernel(dynamics, residuals.kernel), kernel(self._in_kernels(self.dynamics), "rates")),
            rough_kernel(dynamics, residuals.kernel),
            Setup(table, self.cv, axes, outputs, pacing, survey is not NO_SURVEY, not is_by_cloud),
            survey,
            self.method.cost,
            _WORTH_A_CLOUDS_STEP / self.count if is_by_cloud else 0.0,
            self._spend,
        )

    def _in_kernels(self, dynamics: Dynamics) -> Dynamics:
        return replace(dynamics, steady=self._steady) if self._steady else dynamics

    @cached_property
    def _steady(self) -> tuple[str, ...]:
        return tuple(name for name in self.model.covariates if not any(map(np.ptp, self.experiment.covariate(name))))

    @cached_property
    def glimpse(self) -> Objective | None:
        """Of some of the jars, if there are many, and if those few can tell of every parameter."""
        jars = len(self.experiment.jars)
        if jars < 2 * _JARS_IN_A_GLIMPSE or self.experiment.feeding or any("[" in name for name in self.box.names):
            return None
        chosen = np.random.default_rng(0).permutation(jars)[: max(_JARS_IN_A_GLIMPSE, jars // 4)]
        return self.objective(table=self.legs[np.isin(np.cumsum(self.legs[:, legs.FRESH]) - 1, chosen)])

    def _spend(self, evaluations: int) -> None:
        self.evaluations += evaluations

    @cached_property
    def _own_objective(self) -> Objective:
        return self._objective(self.method.residuals, self.scored_legs, self.scored_dynamics)

    @cached_property
    def _peak_gaps(self) -> Objective:
        return self.objective(PEAK_GAPS)

    def _without_objectives(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not isinstance(value, Objective)}

    def __getstate__(self) -> dict[str, Any]:
        """Compiled code cannot be pickled, and what was worked out for it holds only for this version."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({each.name: state[each.name] for each in fields(self) if each.name in state})

    @cached_property
    def is_surveyed(self) -> bool:
        """Whether a survey can stand in for the method's own residuals."""
        return self.is_plain and self.method.residuals is LOG_RESIDUALS and not self.experiment.is_additive

    @cached_property
    def survey(self) -> Objective:
        """Of a plain problem: the log errors of the method's own predictions, or of a path through each jar."""
        table = self.guide.paths if self.method.fits_noise or self.experiment.is_additive else self.legs
        return self._objective(LOG_RESIDUALS, table, self.dynamics, is_surveyed=True)

    @cached_property
    def slopes(self) -> Objective:
        return self.objective(SLOPE_RESIDUALS, self.neighbours)

    @property
    def least_period(self) -> float:
        """A fit that cycles faster than this many median sampling intervals does not compete. A map may."""
        return 0.0 if self.allow_aliased or self.model.is_map else LEAST_PERIOD

    def shortest_period(self, points: Floats, fineness: float) -> Floats:
        """The least time between peaks on each point's paths, in median sampling intervals."""
        return self._peak_gaps.residuals(points, fineness).min(axis=1) / self.interval


def compiled_parts(systems: Iterable[Dynamics], methods: Iterable[Method]) -> list[Buildable]:
    """All the compiled code that these fits need, so that it can be built before workers race for it."""
    residuals = [SLOPE_RESIDUALS, PEAK_GAPS]
    for own in methods:
        plain = own.residuals, own.log_errors
        residuals += *plain, *(each.by_cloud for each in plain if each.by_cloud and own.takes_all_readings)
    kernels = [kind(system, each.kernel) for system in systems for each in residuals for kind in (kernel, rough_kernel)]
    functions = (*(each.function for each in residuals), LOG_RESIDUALS.function, evaluate, descend)
    return list(dict.fromkeys([*kernels, *functions, NO_SURVEY, take_step]))
