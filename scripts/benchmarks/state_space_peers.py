"""One state-space model by simstudy, by TMB and by pypomp's iterated filtering: from the same starts, on one core.

It is Ricker's map with process noise and Poisson counts. Each tool's estimate is scored by the exact likelihood, which
for one state can be summed on a grid. TMB needs R, a C++ compiler, and the package TMB (Debian's r-cran-tmb).
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from scripts.benchmarks.problems import on_one_core, share, timed
from scripts.benchmarks.results import save
from simstudy import Series
from simstudy.fitting.optimise import fit_near, refined
from simstudy.fitting.problem.posing import pose
from simstudy.fitting.search.finish import TIGHT
from simstudy.util.arrays import Floats

TRUTH, FIRST, SAMPLES = {"r": 2.2, "K": 20.0, "sigma": 0.4}, 10.0, 101
_REACHED = 0.5  # in log L
_IF2 = {"J": 500, "M": 50}
_FIRST_FIT = "import scripts.benchmarks.state_space_peers as own; print(own.timed(own.ours, *own.case(0))[1])"


def case(seed: int) -> tuple[Floats, dict[str, float]]:
    """The counts, and a start that is off by a factor of about 1.3."""
    rng, path = np.random.default_rng(seed), [FIRST]
    for shock in TRUTH["sigma"] * rng.standard_normal(SAMPLES - 1):
        path.append(path[-1] * np.exp(TRUTH["r"] * (1 - path[-1] / TRUTH["K"]) + shock))
    return rng.poisson(path).astype(float), {name: value * rng.lognormal(0, 0.25) for name, value in TRUTH.items()}


def exact(counts: Floats, r: float, K: float, sigma: float) -> float:
    logs, step = np.linspace(-16, 5.5, 360, retstep=True)

    def following(before: Floats) -> Floats:
        return step * stats.norm.pdf(logs, (before + r * (1 - np.exp(before) / K))[:, None], max(sigma, step))

    moves, chances, total = following(logs), following(np.log([FIRST]))[0], 0.0
    for likelihoods in stats.poisson.pmf(counts[1:, None], np.exp(logs)):
        chance = chances @ likelihoods + 1e-300
        total, chances = total + np.log(chance), chances * likelihoods / chance @ moves
    return float(total)


def ours(counts: Floats, start: dict[str, float]) -> dict[str, float]:
    series = Series.of(np.arange(SAMPLES), {"N": counts}, sampled=1)
    problem = pose(series, "ricker", "likelihood", cv=0, slips=0, bounds={"N0": (FIRST, FIRST)})
    return refined(problem, fit_near(problem, start | {"N0": FIRST}), 0, TIGHT).parameters


def by_simstudy(cases: list[Any]) -> tuple[list[Any], float]:
    """Each case's parameters with its CPU seconds, and the seconds of compiling."""
    with tempfile.TemporaryDirectory() as empty:
        cold = subprocess.check_output([sys.executable, "-c", _FIRST_FIT], env=os.environ | {"SIMSTUDY_CACHE": empty})
    for each in cases:  # some need the cloud, which is loaded only then
        ours(*each)
    return [timed(ours, *each) for each in cases], float(cold)


def by_tmb(cases: list[Any]) -> tuple[list[Any], float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame([start | {"N0": FIRST} for _, start in cases]).to_csv(folder / "cases.csv")
        np.savetxt(folder / "counts.csv", [counts for counts, _ in cases], delimiter=",")
        subprocess.run(["Rscript", Path(__file__).with_name("ricker.R"), folder], check=True, capture_output=True)
        found = pd.read_csv(folder / "found.csv")
    return list(zip(found.to_dict("records"), found.seconds, strict=True)), found.compiling[0]


def by_pypomp(cases: list[Any]) -> tuple[list[Any], float]:
    os.environ["JAX_PLATFORMS"] = "cpu"
    import jax
    import jax.numpy as jnp
    import pypomp

    def rinit(theta_, key, covars, t0):
        return {"x": jnp.log(FIRST)}

    def rproc(X_, theta_, key, covars, t, dt):
        r, K, sigma = (jnp.exp(theta_[name]) for name in TRUTH)
        return {"x": X_["x"] + r * (1 - jnp.exp(X_["x"]) / K) + sigma * jax.random.normal(key)}

    def dmeas(Y_, X_, theta_, covars, t):
        return jax.scipy.stats.poisson.logpmf(Y_["y"], jnp.exp(X_["x"]))

    def filtered(counts: Floats, start: dict[str, float]) -> tuple[dict[str, float], float]:
        theta = pypomp.PompParameters({name: float(np.log(value)) for name, value in start.items()})
        readings = pd.DataFrame({"y": counts[1:]}, np.arange(1.0, SAMPLES))
        model = pypomp.Pomp(readings, theta, ["x"], 0.0, rinit, rproc, dmeas=dmeas, nstep=1)
        walk = pypomp.RWSigma(dict.fromkeys(TRUTH, 0.02)).geometric_cooling(0.1)
        began = time.process_time()
        model.mif(**_IF2, rw_sd=walk, key=jax.random.key(0), theta=theta)
        compiled = time.process_time()
        model.mif(**_IF2, rw_sd=walk, key=jax.random.key(1), theta=theta)
        found = {name: float(np.exp(value)) for name, value in model.theta.params(as_list=True)[0].items()}
        compiling.append(2 * compiled - began - time.process_time())
        return found, time.process_time() - compiled

    compiling: list[float] = []
    return [filtered(*each) for each in cases], compiling[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=20)
    cases = list(map(case, range(parser.parse_args().series)))
    on_one_core()

    def highest(counts: Floats) -> float:
        start, options = np.log(list(TRUTH.values())), {"xatol": 1e-2, "fatol": 1e-2}
        return -optimize.minimize(
            lambda logs: -exact(counts, *np.exp(logs)), start, method="Nelder-Mead", options=options
        ).fun

    maxima = np.array([highest(counts) for counts, _ in cases])
    reached = f"Within {_REACHED} of the maximum"
    rows = [["Tool", reached, "Median shortfall", "Milliseconds", "Relative", "Seconds with compiling", "Relative"]]
    own = None
    for tool, run in (("simstudy", by_simstudy), ("TMB", by_tmb), ("pypomp", by_pypomp)):
        found, compiling = run(cases)
        heights = [exact(counts, *map(each.get, TRUTH)) for (counts, _), (each, _) in zip(cases, found, strict=True)]
        shortfalls, seconds = maxima - heights, np.mean([seconds for _, seconds in found])
        own = own or (seconds, seconds + compiling)
        times = f"{1e3 * seconds:.0f}", f"{seconds / own[0]:.2g}", f"{seconds + compiling:.0f}"
        ratio = f"{(seconds + compiling) / own[1]:.2g}"
        rows.append([tool, share(shortfalls < _REACHED), f"{np.median(shortfalls):.2f}", *times, ratio])
    save("state_space_peers", f"{len(cases)} series of {SAMPLES - 1} counts", {"ricker": rows})


if __name__ == "__main__":
    main()
