"""The particle filter beside pypomp's: the same model and series, and the same accuracy, on one core."""

import argparse
import itertools
import math
import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from scripts.benchmarks.problems import MODELS, on_one_core, survivors, timed
from scripts.benchmarks.results import Row, as_table, measured, save
from simstudy.experiment.readings import log_variance
from simstudy.fitting.particles import RUNS, particle_likelihood
from simstudy.fitting.problem.posing import pose
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.swarm import JarPaths
from simstudy.inference.fit import fit

_NOISE = {"sigma": 0.1, "cv": 0.1}
_REPEATS, _ACCURACY = 12, 0.2
# Its shocks come after each flow, and not around it, so it needs shorter ones to be as exact.
_THEIRS = sorted(itertools.product((60, 125, 250, 500, 1000), (4, 8, 16)), key=math.prod)
_OURS = (40, 80, 160, 320, 640)


def pypomp_filter(problem: Problem, parameters: dict[str, float], particles: int, finer: int) -> Callable[[int], float]:
    """From a seed to a log likelihood. As here, a flow of Runge-Kutta steps lies between any two shocks."""
    os.environ["JAX_PLATFORMS"] = "cpu"
    import jax
    import jax.numpy as jnp
    import pypomp

    series, ensemble = problem.series, JarPaths(problem, 0, [parameters], 1).ensemble
    flows = math.ceil(problem.interval / ensemble.time_between_shocks * (1 - 1e-9))
    steps, variance = math.ceil(problem.interval / flows / ensemble.longest_step), log_variance(parameters["cv"])

    def change(state: Any, p: Any) -> Any:
        prey, predator = state
        crowding = predator if problem.model.name == "ratio2" else 1
        eaten = p["a"] * prey * predator / (crowding + p["a"] * p["h"] * prey)
        return jnp.array([p["r"] * prey * (1 - prey / p["K"]) - eaten, p["e"] * eaten - p["mu"] * predator])

    def rinit(theta_, key, covars, t0):
        prey, predator = series.abundances[0] * jnp.exp(math.sqrt(variance) * jax.random.normal(key, (2,)))
        return {"N": prey, "P": predator}

    def rproc(X_, theta_, key, covars, t, dt):
        state, step, size = jnp.array([X_["N"], X_["P"]]), dt / steps, theta_["sigma"] * jnp.sqrt(dt)
        for _ in range(steps):
            first = change(state, theta_)
            second = change(state + step / 2 * first, theta_)
            third = change(state + step / 2 * second, theta_)
            state += step / 6 * (first + 2 * (second + third) + change(state + step * third, theta_))
        prey, predator = state * jnp.exp(size * (jax.random.normal(key, (2,)) - size / 2))
        return {"N": prey, "P": predator}

    def dmeas(Y_, X_, theta_, covars, t):
        errors = jnp.array([Y_["prey"] - jnp.log(X_["N"]), Y_["predator"] - jnp.log(X_["P"])])
        return jax.scipy.stats.norm.logpdf(errors, scale=math.sqrt(variance)).sum()

    readings = pd.DataFrame(np.log(series.abundances[1:]), series.time[1:], ["prey", "predator"])
    theta = pypomp.PompParameters(parameters)
    model = pypomp.Pomp(
        readings, theta, ["N", "P"], float(series.time[0]), rinit, rproc, dmeas=dmeas, nstep=flows * finer
    )

    def log_likelihood(seed: int) -> float:
        model.pfilter(particles, key=jax.random.key(seed), reps=RUNS)
        runs = np.asarray(model.results_history[-1].logLiks, dtype=float).ravel()
        return float(np.logaddexp.reduce(runs) - math.log(RUNS))

    return log_likelihood


def cheapest(filters: Iterable[tuple[str, Callable[[int], float]]], exact: float) -> tuple[str, float, float]:
    """The first whose root mean square error is small enough, with that error and its seconds."""
    for name, log_likelihood in filters:
        log_likelihood(0)  # which compiles
        values, seconds = np.transpose([timed(log_likelihood, seed) for seed in range(1, _REPEATS + 1)])
        found = name, math.sqrt(np.square(values - exact).mean()), float(np.median(seconds))
        if found[1] <= _ACCURACY:
            break
    return found


def compare(model: str) -> Row:
    (series,) = survivors(model, 0.1, 1)[1]
    parameters = fit(series, model, "state_space", **_NOISE).parameters | _NOISE
    problem = pose(series, model, "state_space", **_NOISE)
    exact = pypomp_filter(problem, parameters, 3000, 32)(0)  # their own, so that it cannot favour ours

    def ours(particles: int) -> Callable[[int], float]:
        return lambda seed: particle_likelihood(problem, parameters, np.random.default_rng(seed), particles)[0]

    own = cheapest(((str(each), ours(each)) for each in _OURS), exact)
    settings = ((f"{count}, with steps {finer} times as fine", count, finer) for count, finer in _THEIRS)
    theirs = cheapest(((name, pypomp_filter(problem, parameters, *each)) for name, *each in settings), exact)
    return {
        "Model": f"`{model}`",
        "Our particles": own[0],
        "Those of pypomp": theirs[0],
        "The two errors": f"{own[1]:.2f} and {theirs[1]:.2f}",
        "Our milliseconds": f"{1e3 * own[2]:.1f}",
        "pypomp's time, relative": f"{theirs[2] / own[2]:.0f}",
    }


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    on_one_core()
    save(
        "particles", f"{_REPEATS} repeats of {RUNS} runs", {"pypomp": as_table(measured("particles", MODELS, compare))}
    )


if __name__ == "__main__":
    main()
