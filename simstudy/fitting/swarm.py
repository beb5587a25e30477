"""Many simulated copies of one jar of a fit, of which a prediction is made."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from simstudy.experiment.readings import (
    SLIP_VARIANCE,
    Reading,
    draw_first_log_densities,
    first_reading,
    positive_start,
    reading_at,
)
from simstudy.fitting.problem.filter_legs import UNKNOWN_START
from simstudy.fitting.problem.problem import Problem
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import fastest_rate
from simstudy.simulation.ensemble import Ensemble
from simstudy.simulation.noise import Noise
from simstudy.util.arrays import Floats

_LEAST_SHOCKS, _MOST_SHOCKS, _MOST_STEPS = 4, 24, 2000  # in a sampling interval
# The most that the fastest rate may change a population between two shocks, and in one step.
_CHANGE_BETWEEN_SHOCKS, _CHANGE_IN_A_STEP = 0.5, 0.5
_FOR_HIDDEN_STATES = 4  # whose rates no reading shows


class JarPaths:
    """Its members take the sets of parameters in turn. Each set has its noise among them."""

    def __init__(self, problem: Problem, jar: int, draws: Sequence[Mapping[str, float]], size: int) -> None:
        self._problem, self._jar, self._size = problem, jar, size
        self._sets = [problem.in_jar(jar, each) for each in draws]
        self.series, self.rows = problem.experiment.jars[jar], problem.experiment.rows[jar]
        model, dynamics = problem.model, problem.dynamics
        noises = [Noise.among(each, model) for each in self._sets]
        self.cvs = self._in_turn([np.broadcast_to(each.cv, dynamics.species) for each in noises])
        self.sds = self._in_turn([np.broadcast_to(each.sd, dynamics.species) for each in noises])

        rates = (fastest_rate(model, each, problem.states_at(each, problem.probes)) for each in self._sets)
        change = max(rates) * problem.interval * (_FOR_HIDDEN_STATES if model.hidden_states else 1)
        self.ensemble = Ensemble(
            dynamics,
            Schedule.of(self.series),
            parameters=np.array([dynamics.vector(each) for each in self._sets]),
            sigmas=np.array([each.sigmas(dynamics) for each in noises]),
            longest_step=problem.interval / np.clip(change / _CHANGE_IN_A_STEP, 1, _MOST_STEPS),
            time_between_shocks=problem.interval
            / np.clip(change / _CHANGE_BETWEEN_SHOCKS, _LEAST_SHOCKS, _MOST_SHOCKS),
        )

    def _in_turn(self, rows: ArrayLike) -> Floats:
        """From a row for each set to one for each member."""
        return np.array(rows, dtype=float).take(np.arange(self._size) % len(self._sets), axis=0)

    @cached_property
    def _values(self) -> dict[str, Floats]:
        """By name, for each member."""
        return dict(zip(self._sets[0], self._in_turn([list(each.values()) for each in self._sets]).T, strict=True))

    def counts(self, states: Floats, times: ArrayLike) -> Floats:
        """What would be read without error, from (..., member, state) to (..., member, species)."""
        dynamics = self._problem.dynamics
        if not dynamics.behind_formulas:
            return states[..., : dynamics.species]
        inputs = self.ensemble.schedule.inputs_by_name(dynamics, np.atleast_1d(times))
        return dynamics.counts(
            self._values | {name: each.reshape(*np.shape(times), 1) for name, each in inputs.items()}, states
        )

    def fits_start(self, species: int) -> bool:
        return self._problem.model.starts[species] in self._problem.wiring.sources[self._jar]

    def start(self, slips: ArrayLike, rng: np.random.Generator) -> Floats:
        """As (member, state). One that is no parameter is as uncertain as its reading, which may be a slip."""
        problem, experiment = self._problem, self._problem.experiment
        is_there = experiment.present[self.rows.start]
        read = np.tile(problem.guide.first_values(self._jar) * is_there, (self._size, 1))
        for species, chance in enumerate(np.broadcast_to(slips, len(is_there))):
            if self.fits_start(species):
                continue
            errors = rng.standard_normal(self._size)
            reading = first_reading(experiment, self._jar, species)
            if not reading:
                read[:, species] *= np.exp(math.sqrt(UNKNOWN_START) * errors)
            elif experiment.is_additive:
                sds = self.sds[:, species]
                read[:, species] = positive_start(reading.level * experiment.unit + sds * errors, sds / 10)
            else:
                variances = np.where(
                    rng.random(self._size) < chance, SLIP_VARIANCE, np.log1p(self.cvs[:, species] ** 2)
                )
                densities = draw_first_log_densities(reading, self._size, rng)
                read[:, species] = np.exp(densities + np.sqrt(variances) * errors)
        return problem.first_states(self._jar, self._values, read)

    def readings(self, sample: int) -> Iterator[tuple[int, Reading]]:
        """With their species. A first one that made the start has been used up."""
        for species in range(len(self.series.species)):
            reading = reading_at(self._problem.experiment, self.rows.start + sample, species)
            if reading and (sample or self.fits_start(species)):
                yield species, reading
