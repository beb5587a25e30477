"""A likelihood by several independent clouds, with its Monte Carlo error. By default they are particle filters."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from simstudy.fitting.filters.kinds import Cloud
from simstudy.fitting.filters.likelihood import FILTERED, LOG_LIKELIHOOD
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.search.finish import fineness_for
from simstudy.util.arrays import Floats

PARTICLES, RUNS = 1000, 8
_FLOWS = 4


class ParticleEstimate(NamedTuple):
    log_likelihood: float
    """Of the jars alone. Minus infinity if no particle could explain some reading."""
    standard_error: float
    """Its Monte Carlo error."""


def particle_likelihood(
    problem: Problem, parameters: Mapping[str, float], rng: np.random.Generator, particles: int = PARTICLES
) -> ParticleEstimate:
    """Each jar gets RUNS independent filters of that many particles."""
    point = problem.box.coordinates(parameters)
    fineness = 2 * fineness_for(problem.by(Cloud()), point, 1.0)
    return pooled(by_jar(problem, point[None], fineness, particle_filter(particles), rng)[0])


def particle_filter(particles: int) -> Cloud:
    return Cloud(particles, resamples=True, flows=_FLOWS)


def by_reading(problem: Problem, points: Floats, fineness: float) -> Floats:
    """The log likelihoods by the problem's own filter, as (point, sample, species); 0 where there is no reading."""
    told = problem.objective(FILTERED).residuals(points, fineness)
    found = np.array([problem.by_sample(each)[..., LOG_LIKELIHOOD] for each in told])
    return np.where(problem.predicted, np.fmax(found, -np.inf), 0)


def by_jar(
    problem: Problem, points: Floats, fineness: float, cloud: Cloud, rng: np.random.Generator, runs: int = RUNS
) -> Floats:
    """The log likelihoods as (point, run, jar). The points of a run share their random numbers."""
    firsts = [rows.start for rows in problem.experiment.rows]
    clouds = (replace(cloud, shuffle=shuffle) for shuffle in rng.integers(1, 2**30, runs).tolist())
    found = [np.add.reduceat(by_reading(problem.by(each), points, fineness).sum(axis=2), firsts, 1) for each in clouds]
    return np.stack(found, axis=1)


def pooled(runs: Floats) -> ParticleEstimate:
    """From (run, jar). The mean of a jar's likelihoods is unbiased, and its error is the jackknife's."""
    count = len(runs)
    without_each = logsumexp(np.where(np.eye(count, dtype=bool)[:, :, None], -np.inf, runs), axis=1)
    with np.errstate(invalid="ignore"):
        variance = (count - 1) * without_each.var(axis=0).sum()
    return ParticleEstimate(
        float((logsumexp(runs, axis=0) - math.log(count)).sum()), math.sqrt(np.fmin(variance, np.inf))
    )
