"""A fitting problem: all that a search needs to know of one model, one experiment and one method."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from simstudy.experiment.series import Series
from simstudy.fitting import legs
from simstudy.fitting.box import WEIGHTS, Box
from simstudy.fitting.filters.kinds import GAUSSIAN, Cloud
from simstudy.fitting.losses.aliasing import LEAST_PERIOD, PEAK_GAPS
from simstudy.fitting.losses.base import Method, Residuals
from simstudy.fitting.losses.log_error import LOG_RESIDUALS
from simstudy.fitting.losses.slopes import SLOPE_RESIDUALS
from simstudy.fitting.problem.statement import Statement
from simstudy.fitting.problem.wiring import noise_rows, spread_rows
from simstudy.fitting.result import Optimum
from simstudy.fitting.solver.batches import Pacing, Setup, evaluate
from simstudy.fitting.solver.descent import descend
from simstudy.fitting.solver.marquardt import take_step
from simstudy.fitting.solver.objective import Objective
from simstudy.fitting.solver.survey import NO_SURVEY, survey_for
from simstudy.models.dynamics import Dynamics
from simstudy.models.kernels import kernel, rough_kernel
from simstudy.models.noise_names import SPREAD, spread_of
from simstudy.native.jit import Buildable
from simstudy.util.arrays import Floats

# Runge-Kutta steps at fineness 1: per unit of the fastest rate, and per median sampling interval.
STEPS_PER_RATE = 0.5
LEAST_STEPS, MOST_STEPS = 2.0, 48.0
_WORTH_A_CLOUDS_STEP = 0.04  # in -2 log L
_JARS_IN_A_GLIMPSE = 8
SPREADS = 0.002, 1.0, 0.15  # between jars: the least, the most, and that at which a search begins


@dataclass
class Problem(Statement):
    """A statement with the objectives that a search descends. It counts the evaluations that are spent on them."""

    cloud: Cloud | None = None
    """Without one, a likelihood is worked out by the Gaussian filter."""
    evaluations: int = field(default=0, init=False)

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
