"""The particle filter beside pypomp's: the same model, series and number of particles, on one core."""

import argparse
import math
import os
from collections.abc import Callable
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
_REPEATS, _FINER = 7, 8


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


def compare(case: tuple[str, int]) -> Row:
    model, particles = case
    (series,) = survivors(model, 0.1, 1)[1]
    parameters = fit(series, model, "state_space", **_NOISE).parameters | _NOISE
    problem = pose(series, model, "state_space", **_NOISE)
    filters = (
        lambda seed: particle_likelihood(problem, parameters, np.random.default_rng(seed), particles)[0],
        pypomp_filter(problem, parameters, particles, 1),
        # It shocks after each flow, and not around it, so it needs shorter ones to be as exact.
        pypomp_filter(problem, parameters, particles, _FINER),
    )
    # As (repeat, filter, estimate or seconds). The first repeat compiles.
    found = np.array([[timed(each, seed) for each in filters] for seed in range(_REPEATS + 1)])[1:]
    ours, theirs, finer = found[..., 0].mean(axis=0)
    seconds = np.median(found[..., 1], axis=0)
    fine = f"{finer:.1f}, at {seconds[2] / seconds[0]:.0f} times"
    return {
        "Model": f"`{model}`",
        "Milliseconds": f"{1e3 * seconds[0]:.0f}",
        "pypomp's time, relative": f"{seconds[1] / seconds[0]:.1f}",
        "log L here": f"{ours:.1f}",
        "By pypomp": f"{theirs:.1f}",
        f"By pypomp with steps {_FINER} times as fine, and its time": fine,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--particles", type=int, default=1000)
    particles = parser.parse_args().particles
    on_one_core()
    found = measured("particles", [(model, particles) for model in MODELS], compare)
    save("particles", f"{RUNS} runs of {particles:,} particles", {"pypomp": as_table(found)})


if __name__ == "__main__":
    main()
