"""The likelihood without the Gaussian filter's approximations, by a particle filter.

Particles follow the model with its noise, are weighed by each reading, and are drawn again by their weights. The last
shock before a sample is drawn with the reading in view, so that precise readings do not starve the filter. A
reading that is a formula only weighs the particles.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from simstudy.experiment.readings import LEAST_ERROR, SLIP_VARIANCE, Reading, behind, log_variance
from simstudy.fitting.problem.objective import Problem
from simstudy.fitting.swarm import JarPaths
from simstudy.util.arrays import Floats, Ints

PARTICLES, RUNS = 1000, 8
_CLEAR_OF_ZERO = 5  # standard deviations, from which an additive error is nearly lognormal


class ParticleEstimate(NamedTuple):
    log_likelihood: float
    """Minus infinity if no particle could explain some reading."""
    standard_error: float
    """Its Monte Carlo error."""


def particle_likelihood(
    problem: Problem, parameters: Mapping[str, float], rng: np.random.Generator, particles: int = PARTICLES
) -> ParticleEstimate:
    """Each jar gets RUNS independent filters of that many particles. The mean of their likelihoods is unbiased."""
    runs = np.array([_filter(problem, jar, parameters, particles, rng) for jar in range(len(problem.experiment.jars))])
    without_each = np.stack([logsumexp(np.delete(runs, run, axis=1), axis=1) for run in range(RUNS)])
    with np.errstate(invalid="ignore"):
        variance = (RUNS - 1) * without_each.var(axis=0).sum()  # the jackknife's
    return ParticleEstimate(
        float((logsumexp(runs, axis=1) - math.log(RUNS)).sum()), math.sqrt(np.fmin(variance, np.inf))
    )


def _filter(
    problem: Problem, jar: int, parameters: Mapping[str, float], particles: int, rng: np.random.Generator
) -> Floats:
    """The log likelihood of one jar by each run."""
    swarm = JarPaths(problem, jar, [parameters], RUNS * particles)
    experiment = problem.experiment
    times = swarm.series.time
    slips = problem.assumptions.slips
    total = np.zeros(RUNS)
    dying = experiment.final_zeros[swarm.rows] * experiment.chance_of_dying
    states = swarm.start(slips, rng)
    dynamics = problem.dynamics
    in_view = set(range(dynamics.species)) - set(dynamics.behind_formulas)
    for sample, (begin, end) in enumerate(zip([times[0], *times], times, strict=False)):
        held_back = swarm.ensemble.advance(states, begin, end, rng, holds_back=True)
        readings = dict(swarm.readings(sample))
        log_weights = np.zeros(len(states))
        with np.errstate(all="ignore"):  # a particle that ran away gets no weight
            for state, variance in enumerate(held_back * swarm.ensemble.sigmas[0] ** 2):
                logs = np.log(states[:, state]) - (0 if dynamics.is_map else variance / 2)
                if state in readings and state in in_view and experiment.is_additive:
                    log_weights += _lean_towards(
                        readings[state].level * experiment.unit, swarm.sds[0, state], logs, variance, rng
                    )
                elif state in readings and state in in_view:
                    error = log_variance(swarm.cvs[0, state])
                    log_weights += _take_in(readings[state], logs, variance, error, slips, rng)
                else:
                    logs += math.sqrt(variance) * rng.standard_normal(len(logs))
                states[:, state] = np.exp(logs)
            for species in sorted(set(readings) - (set() if experiment.is_additive else in_view)):
                expected = swarm.counts(states, end)[:, species]
                if experiment.is_additive:
                    seen, sd = readings[species].level * experiment.unit, swarm.sds[0, species]
                    log_weights -= ((seen - expected) / sd) ** 2 / 2 + np.log(sd * math.sqrt(2 * math.pi))
                else:
                    error = log_variance(swarm.cvs[0, species])
                    log_weights += _take_in(readings[species], np.log(expected), 0.0, error, slips, rng)
        if readings:
            log_weights[~(sum(states.T) < np.inf) | np.isnan(log_weights)] = -np.inf
            chosen, gains = _resample(log_weights.reshape(RUNS, particles), rng)
            states = states.take(chosen, axis=0)
            total = total + gains
        for species in np.flatnonzero(dying[sample]).tolist():
            states[rng.random(len(states)) < dying[sample, species], species] = 0
    return total


def _take_in(
    reading: Reading, logs: Floats, shock: float, error: float, slips: float, rng: np.random.Generator
) -> Floats:
    """Give the log abundances their last shock, in place, and return their log weights. The sizes are variances."""
    is_dead = logs == -np.inf
    variances = np.array(shock + max(error, LEAST_ERROR))
    read, log_weights = behind(reading, logs, float(variances), rng)
    if slips:
        read_as_slip, as_slip = behind(reading, logs, shock + SLIP_VARIANCE, rng)
        log_weights = np.logaddexp(log_weights + math.log1p(-slips), as_slip + math.log(slips))
        is_slip = rng.random(len(logs)) < slips * np.exp(as_slip - log_weights)
        read = np.where(is_slip, read_as_slip, read)
        variances = np.where(is_slip, shock + SLIP_VARIANCE, variances)
    share = shock / variances
    logs += share * (read - logs) + np.sqrt(shock * (1 - share)) * rng.standard_normal(len(logs))
    logs[is_dead] = -np.inf
    log_weights[is_dead] = 0.0 if reading.is_zero else -np.inf
    return log_weights


def _lean_towards(reading: float, sd: float, logs: Floats, shock: float, rng: np.random.Generator) -> Floats:
    """As `_take_in`, for an additive error. The weights undo the leaning, and leave out the reading."""
    if reading < _CLEAR_OF_ZERO * sd or not shock:
        logs += math.sqrt(shock) * rng.standard_normal(len(logs))
        return np.zeros(len(logs))
    error, level = 2 * (sd / reading) ** 2, math.log(reading)  # on the wide side, so that no weight is large
    is_there = logs > -np.inf
    before = np.where(is_there, logs, level)
    share = shock / (shock + error)
    after = before + share * (level - before) + math.sqrt(shock * (1 - share)) * rng.standard_normal(len(logs))
    logs[is_there] = after[is_there]
    log_weights = ((level - after) ** 2 / error - (level - before) ** 2 / (shock + error) + math.log(1 - share)) / 2
    return np.where(is_there, log_weights, 0.0)


def _resample(log_weights: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Systematically, within each run: the particles that go on, and the log of each run's mean weight."""
    runs, particles = log_weights.shape
    highest = log_weights.max(axis=1, keepdims=True)
    is_lost = highest == -np.inf
    totals = np.exp(np.where(is_lost, 0, log_weights - np.where(is_lost, 0, highest))).cumsum(axis=1)
    copies_so_far = (totals / totals[:, -1:] * particles + rng.random((runs, 1))).astype(int)
    # Each place goes to the first particle whose copies reach beyond it.
    ends = copies_so_far + particles * np.arange(runs)[:, None]
    chosen = np.bincount(ends.ravel(), minlength=runs * particles)[: runs * particles].cumsum()
    return chosen, highest[:, 0] + np.log(totals[:, -1] / particles)
