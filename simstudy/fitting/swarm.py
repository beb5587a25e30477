"""Many simulated copies of one jar of a fit. The particle filter weighs them, and a prediction is made of them."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy.experiment.readings import SLIP_VARIANCE, Reading, draw_first_log_densities, first_reading, reading_at
from simstudy.fitting.problem.filter_legs import UNKNOWN_START
from simstudy.fitting.problem.objective import Problem
from simstudy.models.model import INITIAL_STATE, start_of
from simstudy.models.paths import fastest_rate
from simstudy.models.schedule import Schedule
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
        system = problem.system
        noises = [Noise.among(each) for each in self._sets]
        self.cvs = self._in_turn([np.broadcast_to(each.cv, 2) for each in noises])

        rates = (fastest_rate(problem.model, each, problem.probes) for each in self._sets)
        change = max(rates) * problem.interval * (_FOR_HIDDEN_STATES if problem.model.hidden else 1)
        self.ensemble = Ensemble(
            system,
            Schedule.of(self.series),
            parameters=np.array([system.vector(each) for each in self._sets]),
            sigmas=np.array([each.sigmas(len(system.states)) for each in noises]),
            longest_step=problem.interval / np.clip(change / _CHANGE_IN_A_STEP, 1, _MOST_STEPS),
            time_between_shocks=problem.interval
            / np.clip(change / _CHANGE_BETWEEN_SHOCKS, _LEAST_SHOCKS, _MOST_SHOCKS),
        )

    def _in_turn(self, rows: ArrayLike) -> Floats:
        """From a row for each set to one for each member."""
        return np.array(rows, dtype=float).take(np.arange(self._size) % len(self._sets), axis=0)

    def fits_start(self, species: int) -> bool:
        return INITIAL_STATE[species] in self._problem.wiring.sources[self._jar]

    def start(self, slips: ArrayLike, rng: np.random.Generator) -> Floats:
        """As (member, state). One that is no parameter is as uncertain as its reading, which may be a slip."""
        names = [start_of(state) for state in self._problem.system.states]
        states = self._in_turn([[each[name] for name in names] for each in self._sets])
        for species, chance in enumerate(np.broadcast_to(slips, 2)):
            if self.fits_start(species):
                continue
            errors = rng.standard_normal(self._size)
            if reading := first_reading(self._problem.experiment, self._jar, species):
                variances = np.where(
                    rng.random(self._size) < chance, SLIP_VARIANCE, np.log1p(self.cvs[:, species] ** 2)
                )
                densities = draw_first_log_densities(reading, self._size, rng)
                states[:, species] = np.exp(densities + np.sqrt(variances) * errors)
            else:
                states[:, species] *= np.exp(math.sqrt(UNKNOWN_START) * errors)
        return states

    def readings(self, sample: int) -> Iterator[tuple[int, Reading]]:
        """With their species. A first one that made the start has been used up."""
        for species in range(2):
            reading = reading_at(self._problem.experiment, self.rows.start + sample, species)
            if reading and (sample or self.fits_start(species)):
                yield species, reading
