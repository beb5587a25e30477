"""Whether a default range, or a search that misses a special case, still decides an answer."""

import argparse
import itertools
import warnings
from functools import cache

import numpy as np

from scripts.benchmarks import problems
from scripts.benchmarks.problems import MODELS, share, timed
from scripts.benchmarks.results import DATA, Row, Table, measured, save
from simstudy import Fit, Model, Series, fit, read_series
from simstudy.data import catalogue
from simstudy.fitting.problem.posing import pose
from simstudy.models.schedule import Schedule
from simstudy.simulation.jars import noisy_series, sample_times
from simstudy.simulation.noise import Noise
from simstudy.simulation.stepping import Stepping
from simstudy.simulation.world import World
from simstudy.util.seeds import rng_for

METHODS = ("likelihood", "x2_omega", "x2_nu")
NESTED = {
    "hassell_varley2": ("holling2", "ratio2", "hassell_varley1"),
    "holling2": ("holling1", "holling2+exponential"),
    "ratio2": ("ratio1", "ratio2+exponential"),
}
FINE = Stepping(steps=None)


@cache
def real(name: str) -> Series:
    return read_series(name, dir=DATA)


def simulated(number: int, noise: float) -> tuple[World, Series | None]:
    world = problems.drawn_world(number)
    schedule, rng = Schedule(sample_times(world.duration, 20)), rng_for(0, "ranges", number, noise)
    return world, noisy_series(world, schedule, Noise(noise, noise), FINE, rng)


def widening(case: tuple[str, str, str]) -> Row:
    """The yardstick is a thorough search between walls that lie 1,000 times beyond the default ranges."""
    name, model, method = case
    series, box = real(name), pose(real(name), model, method).box
    far = dict(zip(box.names, (box.values(box.edges) * [[1e-3], [1e3]]).T.tolist(), strict=True))
    fit(series, model, method)  # compiles
    (within, before), (widened, after) = (timed(lambda w=each: fit(series, model, method, widen=w)) for each in (0, 1))
    return {
        "series": name,
        "model": model,
        "method": method,
        "within": within.aicc,
        "widened": widened.aicc,
        "far": fit(series, model, method, bounds=far, effort="thorough").aicc,
        "stopped": widened.found and any(each.kind == "stopped" for each in widened.limits),
        "before": before,
        "after": after,
    }


def of_widening(_: int) -> tuple[str, Table]:
    found = measured("widening", itertools.product(catalogue.NAMES, MODELS, METHODS), widening, None)
    rows: list[list[object]] = [["Fits in which", *(f"`{each}`" for each in METHODS)]]
    by_method = [found[found.method == each] for each in METHODS]
    leaders = [
        own.fillna(np.inf).pivot(index="series", columns="model", values=["within", "widened"]) for own in by_method
    ]
    rows += [
        ["Widening lowers the AICc by over 1", *(share(own.within - own.widened > 1) for own in by_method)],
        [
            "It changes the leader, of the series",
            *(share(own.within.idxmin(axis=1) != own.widened.idxmin(axis=1)) for own in leaders),
        ],
        ["A range still stops the fit, with a warning", *(share(own.stopped.astype(bool)) for own in by_method)],
        ["A thorough search within far walls wins by over 1", *(share(own.widened - own.far > 1) for own in by_method)],
        ["CPU time, beside `widen=False`", *(f"{own.after.sum() / own.before.sum():.1f} times" for own in by_method)],
    ]
    return f"both rivals and the catalogue's {len(catalogue.NAMES)} series", rows


def nesting(case: tuple[str | int, str]) -> Row:
    name, method = case
    if not (series := real(name) if isinstance(name, str) else simulated(name, 0.3)[1]):
        return {}
    fits = {model: fit(series, model, method) for model in {*NESTED, *itertools.chain(*NESTED.values())}}
    fits["thorough"] = fit(series, "ratio2", method, effort="thorough")

    def loses(larger: Fit, smaller: Fit) -> bool:
        """By more than 0.05 in -2 log L, beyond twice the Monte Carlo error."""
        if not (larger.found and smaller.found):
            return smaller.found
        if method != "likelihood":
            return series.readings.size * np.log(larger.loss / smaller.loss) > 0.05
        return 2 * (larger.loss - smaller.loss) > 0.05 + 4 * np.hypot(
            larger.log_likelihood_error, smaller.log_likelihood_error
        )

    pairs = (*NESTED.items(), ("thorough", ("ratio2",)))
    return {"method": method} | {name: any(loses(fits[name], fits[each]) for each in own) for name, own in pairs}


def of_nesting(size: int) -> tuple[str, Table]:
    found = measured("nesting", itertools.product((*catalogue.NAMES, *range(size)), METHODS), nesting, None).dropna(
        how="all"
    )
    by_method = [found[found.method == each] for each in METHODS]
    rows: list[list[object]] = [["This loses", "To", *(f"`{each}`" for each in METHODS)]]
    for larger, smaller in (*NESTED.items(), ("thorough", ("ratio2",))):
        losses = (own[larger] for own in by_method)
        names = ("standard",) if larger == "thorough" else smaller
        rows.append([f"`{larger}`", " or ".join(f"`{each}`" for each in names), *map(share, losses)])
    return f"the catalogue, and the survivors among {size} simulated series with cv = σ = 0.3", rows


def covariate(number: int) -> Row:
    world, jars = problems.drawn_world(number), []
    for temp in (14, 20, 26):
        warmed = world.parameters | {"r": world.parameters["r"] * np.exp(0.05 * (temp - 20))}
        own = World(world.model, warmed, world.duration, world.equilibrium)
        schedule, rng = Schedule(sample_times(world.duration, 20)), rng_for(0, "warm", number, temp)
        if not (series := noisy_series(own, schedule, Noise(0.1, 0.1), FINE, rng)):
            return {}
        jars.append(Series(series.time, series.prey, series.predator, covariates={"temp": temp + 273.15}))
    rates = {"centred": "r * exp(q * (temp - 293.15))", "kelvin": "r * exp(q * temp)", "q10": "r * Q^(temp / 10)"}
    models = {name: Model(name, world.model.name, f"{rate} * (1 - N / K) * N") for name, rate in rates.items()}
    found = {name: fit(jars, model).aicc for name, model in models.items()}
    return found | {f"{name} within": fit(jars, model, widen=False).aicc for name, model in models.items()}


def of_covariates(size: int) -> tuple[str, Table]:
    found = measured("covariates", range(size), covariate, None).dropna(how="all").fillna(np.inf)
    rows: list[list[object]] = [["r is written as", "Over 1 above the best AICc", "The same with `widen=False`"]]
    titles = {"centred": "`r*exp(q*(temp - 293.15))`", "kelvin": "`r*exp(q*temp)`", "q10": "`r*Q^(temp/10)`"}
    for name, title in titles.items():
        rows.append([title, *(share(found[each] > found.min(axis=1) + 1) for each in (name, f"{name} within"))])
    return f"the survivors among {size} experiments of three jars", rows


def intervals(number: int) -> Row:
    world, series = simulated(number, 0.1)
    if not series or not (result := fit(series, world.model)).found:
        return {}
    table, row = result.summary(), {}
    for name in world.model.parameters:
        low, high = table.loc[name, ["low", "high"]]
        row |= {f"{name} holds": low <= world.parameters[name] <= high, f"{name} open": low == 0 or high == np.inf}
    return row


def of_intervals(size: int) -> tuple[str, Table]:
    found = measured("intervals", range(size), intervals, None).dropna(how="all").astype(bool)
    rows: list[list[object]] = [["Parameter", "Holds the truth", "Is open", "Holds it, of those that are closed"]]
    for name in ("r", "K", "a", "h", "e", "mu"):
        holds, is_open = found[f"{name} holds"], found[f"{name} open"]
        rows.append([name, share(holds), share(is_open), share(holds[~is_open])])
    holds, is_open = (found.filter(like=each).to_numpy() for each in ("holds", "open"))
    rows.append(["All six", share(holds), share(is_open), share(np.where(is_open, np.nan, holds))])
    return f"{len(found)} series of 20 samples with cv = σ = 0.1", rows


PARTS = {"widening": of_widening, "nesting": of_nesting, "covariates": of_covariates, "intervals": of_intervals}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--series", type=int, default=200, help="how many are simulated")
    arguments = parser.parse_args()
    with warnings.catch_warnings(action="ignore"):
        size, table = PARTS[arguments.part](arguments.series)
    save("ranges", size, {arguments.part: table})


if __name__ == "__main__":
    main()
