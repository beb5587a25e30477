"""Systems other than a prey and its predator: how reliable their fits are, and how often their verdicts are right."""

import time
from typing import Any

import numpy as np

import simstudy
from scripts.benchmarks import food_chain, results
from scripts.benchmarks.problems import share
from scripts.benchmarks.results import Row, Table, measured, options, save
from simstudy.fitting.optimise import fit_near, refined
from simstudy.fitting.problem.posing import pose
from simstudy.fitting.search.finish import TIGHT
from simstudy.simulation.noise import with_every_noise
from simstudy.studies.identification.verdicts import Verdicts

CHAIN = simstudy.System(
    "chain",
    changes={
        "algae": "r*algae*(1 - algae/K) - grazed*grazers",
        "grazers": "(e*grazed - mu)*grazers - hunted*hunters",
        "hunters": "(f*hunted - d)*hunters",
    },
    terms={"grazed": "a*algae/(1 + a*h*algae)", "hunted": "b*grazers/(1 + b*k*grazers)"},
)
# Each with its process noise, its observation error, and the usual count if the readings are counts.
NOISES = {
    "Densities, σ 0.05 and cv 0.1": (0.05, 0.1, None),
    "Densities, σ 0.15 and cv 0.3": (0.15, 0.3, None),
    "Counts of about 15, σ 0.1 and cv 0.1": (0.1, 0.1, 15),
    "Additive errors of 4% of each species' peak, σ 0.05": (0.05, 0.0, None),
}
_ADDED = 0.04
_BEATEN = 0.1  # in -2 log L
_SCIPY_STARTS = 12

_CHAIN_RANGES = {"r": [0.6, 1.6], "K": [100, 100], "a": [0.02, 0.08], "h": [0.15, 0.8], "e": [0.3, 0.8]}
_CHAIN_RANGES |= {"mu": [0.05, 0.3], "b": [0.01, 0.06], "k": [0.3, 2], "f": [0.3, 0.8], "d": [0.04, 0.2]}
_CHAIN_RANGES |= {"c": [0.002, 0.01], "j": [0.3, 2], "q": [0.1, 0.4]}
_CHAIN_RANGES |= {"resource0": [20, 80], "consumer0": [5, 20], "top0": [2, 10]}
PAIRS: dict[str, dict[str, Any]] = {
    "One species": {
        "models": ["logistic", "gompertz"],
        "sampling.ranges": {"r": [0.25, 0.8], "K": [100, 1000], "N0": [2, 10]},
        "design.jars": 3,
    },
    "Three species": {
        "models": ["food_chain", "intraguild_predation"],
        "sampling.ranges": _CHAIN_RANGES,
        "sampling.duration": [40, 50],
        "design.samples": 25,
    },
    "A map": {
        "models": ["ricker", "beverton_holt"],
        "sampling.ranges": {"r": [0.7, 2], "K": [100, 1000], "R": [2, 7.4], "M": [50, 500], "N0": [2, 10]},
        "design.jars": 3,
    },
}
_STUDY = {"sampling": "persistent", "methods": ["verdict"], "calibration.samples": 99, "design.replicates": 1}
_STUDY |= {"noise.cv": 0.1, "noise.sigma": 0.05, "fit.bounds.e": [None, None], "seed": 1}


def experiment(noise: str, number: int) -> tuple[list[simstudy.Series], dict[str, float]]:
    sigma, cv, count = NOISES[noise]
    rng = np.random.default_rng([number, list(NOISES).index(noise)])
    truth, densities = food_chain.made(rng, sigma)
    readings = densities * np.exp(np.sqrt(np.log1p(cv**2)) * rng.standard_normal(densities.shape))
    volumes = count and count / np.median(densities, axis=(0, 1))
    sds = _ADDED * densities.max(axis=(0, 1))
    readings = readings if cv else readings + sds * rng.standard_normal(densities.shape)
    readings = rng.poisson(readings * volumes) if count else readings
    sampled = dict(zip(food_chain.SPECIES, volumes, strict=True)) if count else None
    by_species = (dict(zip(food_chain.SPECIES, jar.T, strict=True)) for jar in readings)
    jars = [simstudy.Series.of(food_chain.TIMES, each, sampled=sampled) for each in by_species]
    return jars, truth | {"sigma": sigma, "cv": cv} | dict(zip(CHAIN.noise_names.by_species["sd"], sds, strict=True))


def timed(*arguments: Any, **keywords: Any) -> tuple[simstudy.Fit, float]:
    begin = time.process_time()
    return simstudy.fit(*arguments, **keywords), time.process_time() - begin


def searched(case: tuple[str, int]) -> Row:
    jars, truth = experiment(*case)
    errors: Any = "lognormal" if truth["cv"] else "normal"
    (fit, seconds), (rough, _) = (timed(jars, CHAIN, errors=errors, exact=each) for each in (True, False))
    problem = pose(jars, CHAIN, "likelihood", cv="fit", errors=errors).as_fitted(rough.parameters)
    near = fit_near(problem, with_every_noise(truth, CHAIN))
    exact = refined(problem, near, 0, TIGHT)
    error = np.hypot(fit.log_likelihood_error, exact.log_likelihood_error)
    gains = {"gaussian": 2 * (rough.loss - near.loss), "default": fit.aicc - exact.aicc - 4 * error}
    return {"noise": case[0], "seconds": seconds} | {
        name: np.nan_to_num(each, nan=np.inf) for name, each in gains.items()
    }


def search(series: int, workers: int | None) -> dict[str, Table]:
    searched((next(iter(NOISES)), 0))  # so that no time is that of compiling
    rows = measured(
        "communities-search", [(noise, each) for noise in NOISES for each in range(series)], searched, workers
    )
    table = [["Readings", "Beaten with `exact=False`", "Beaten by default", "By more than 2", "Median CPU seconds"]]
    for title, own in (*rows.groupby("noise", sort=False), ("All", rows)):
        beaten = own.gaussian > _BEATEN, own.default > _BEATEN, own.default > 2
        table.append([title, *map(share, beaten), f"{own.seconds.median():.2f}"])
    return {"search": table}


def beside_scipy(number: int) -> Row:
    """Both fit one smooth path to each jar by least squares, in the same box."""
    jars, _ = experiment(next(iter(NOISES)), number)
    (fit, seconds), (_, by_default) = timed(jars, CHAIN, sigma=0, slips=0), timed(jars, CHAIN)
    box = pose(jars, CHAIN, "likelihood", cv="fit").box
    edges = box.edges[:, [box.names.index(name) for name in food_chain.RANGES]]
    begin = time.process_time()
    sse = food_chain.least_squares_by_scipy(np.array([jar.readings for jar in jars]), edges, _SCIPY_STARTS)
    return {
        "ours": seconds,
        "default": by_default,
        "scipy": time.process_time() - begin,
        "our_sse": fit.sse,
        "scipy_sse": sse,
    }


def speed(series: int, workers: int | None) -> dict[str, Table]:
    timed(experiment(next(iter(NOISES)), 0)[0], CHAIN, sigma=0, slips=0)
    rows = measured("communities-speed", range(series), beside_scipy, workers)
    best = np.fmin(rows.our_sse, rows.scipy_sse)
    ours, default, scipy = (rows[name].median() for name in ("ours", "default", "scipy"))
    table = [
        ["Fit", "Median CPU seconds", "SciPy's time over this", "Within 1% of the better sum of squares"],
        [f"SciPy, {_SCIPY_STARTS} starts", f"{scipy:.1f}", "1", share(rows.scipy_sse < 1.01 * best)],
        ["simstudy, `sigma=0, slips=0`", f"{ours:.2f}", f"{scipy / ours:.0f}", share(rows.our_sse < 1.01 * best)],
        ["simstudy, the default likelihood", f"{default:.2f}", f"{scipy / default:.0f}", "It minimises another loss."],
    ]
    return {"speed": table}


def verdicts(series: int, workers: int | None, pairs: list[str]) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    for pair in pairs:
        table = [["True system", "What else goes on", "Right", "Wrong", "Cannot tell", "Neither fits"]]
        name = pair.lower().replace(" ", "_")
        keys = _STUDY | PAIRS[pair] | {"design.parameter_sets": series, "cluster.workers": workers}
        keys["design.complications"] = ["none", "seasonality"]
        folder = results.LOGS / f"communities-{results.commit()}" / name
        found = Verdicts(simstudy.run("quick", keys, output=folder).results).ends().squeeze("replicate")
        for truth in PAIRS[pair]["models"]:
            for place, world in enumerate(("Nothing", "A season")):
                own = found.sel(truth=truth).isel(scenario=place).transpose("outcome", ...)
                table.append([f"`{truth}`", world, *map(share, own.values)])
        together = found.transpose("outcome", "truth", "parameter_set", "scenario").values
        tables[name] = [*table, ["Both", "Either", *(share(each.reshape(-1, 2)) for each in together)]]
    return tables


def main() -> None:
    parser = options(__doc__, 100, "for each kind of noise, or for each true system and world")
    parser.add_argument("part", choices=("search", "speed", "verdicts"))
    parser.add_argument("--pairs", nargs="*", default=list(PAIRS), choices=list(PAIRS))
    given = parser.parse_args()
    if given.part == "verdicts":
        tables = verdicts(given.series, given.workers, given.pairs)
    else:
        tables = {"search": search, "speed": speed}[given.part](given.series, given.workers)
    save("communities", f"{given.series} experiments" + " for each row" * (given.part != "speed"), tables)


if __name__ == "__main__":
    main()
