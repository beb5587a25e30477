"""What is to be fitted, and the tables of legs that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Series
from simstudy.fitting import legs
from simstudy.fitting.box import IS_LOG, Box
from simstudy.fitting.losses.base import Method
from simstudy.fitting.problem.filter_legs import filter_legs, put_readings, with_feeding_legs
from simstudy.fitting.problem.guide import Guide
from simstudy.fitting.problem.ranges import time_powers
from simstudy.fitting.problem.wiring import Assumptions, ParameterMap, joined
from simstudy.models.dynamics import Dynamics
from simstudy.models.kernels.first_states import states_behind
from simstudy.models.noise_names import SPREAD, spread_of
from simstudy.models.schedule import Schedule
from simstudy.models.system import System
from simstudy.native.lanes import LANES, MOST_STATES
from simstudy.util.arrays import Bools, Floats, Ints


@dataclass
class Statement:
    """One model, one experiment and one method, with the box in which the parameters lie."""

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

    @property
    def series(self) -> Series:
        """For the methods that take only one."""
        (only,) = self.experiment.jars
        return only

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
