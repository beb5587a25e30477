"""Joint fits: the choice and the bias at low counts, slips, jars that disagree, and the cost of more jars."""

import tracemalloc
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scripts.benchmarks.problems import MODELS, counted_jars, drawn_world, share, survivors, timed
from scripts.benchmarks.results import Row, Table, measured, options, save
from simstudy.errors import InputError
from simstudy.experiment.series import SPECIES, Series
from simstudy.fitting.problem.posing import pose
from simstudy.inference.checks.agreement import LEVEL, chances_of_agreement
from simstudy.inference.fit import fit
from simstudy.simulation.noise import Noise
from simstudy.util.monte_carlo import quantile
from simstudy.util.seeds import rng_for

NOISE = Noise(cv=0.1, sigma=0.1)
WAYS = {"likelihood": {}, "state_space": {"method": "state_space", "cv": "fit"}}
RATES = ("r", "K", "a", "h", "e", "mu")
# Each with its noise, and the predators in a jar.
WORLDS = {
    "It is as the likelihood assumes.": (NOISE, None),
    "5% of the readings are slips.": (replace(NOISE, slips=0.05), None),
    "There is demographic noise, with 30 predators in a jar.": (NOISE, 30),
}


def leads_and_ratios(case: tuple[str, int]) -> Row:
    """For each way: the true model's lead in AICc, and its estimates over their true values."""
    title, index = case
    noise, individuals = WORLDS[title]
    world = drawn_world(index)
    volume = individuals and individuals / world.equilibrium[1]
    jars = counted_jars(world, 5, (20, 3), replace(noise, volume=volume), index)
    row = dict.fromkeys([*WAYS, *(f"{way} {name}" for way in WAYS for name in RATES)], np.nan)
    for way, arguments in WAYS.items():
        with warnings.catch_warnings(action="ignore"), suppress(InputError):  # too few values above 0
            fits = {model: fit(jars, model, **arguments) for model in MODELS}
            own = fits.pop(world.model.name)
            row[way] = min(rival.aicc for rival in fits.values()) - own.aicc
            row |= {f"{way} {name}": own.parameters[name] / world.parameters[name] for name in RATES}
    return row


def choice(count: int, workers: int | None) -> dict[str, Table]:
    found = [measured("choice", [(each, i) for i in range(count)], leads_and_ratios, workers) for each in WORLDS]
    headings = [f"`{way}`" for way in WAYS]
    leads = [[title, *(share(own[way] > 0) for way in WAYS)] for title, own in zip(WORLDS, found, strict=True)]
    medians = {column: quantile(found[0][[column]].to_numpy(), 0.5) for column in found[0]}
    texts = {column: f"{each.value:.2f} ({each.low:.2f}–{each.high:.2f})" for column, each in medians.items()}
    bias = [[name, *(texts[f"{way} {name}"] for way in WAYS)] for name in RATES]
    return {"choice": [["World", *headings], *leads], "bias": [["Parameter", *headings], *bias]}


def with_slips(case: tuple[int, int, str, Series]) -> Row:
    """The true model's lead with slips allowed and without; and the slips that were found, and falsely named."""
    count, index, truth, series = case
    rng = rng_for(0, "slips", index)
    readings = series.readings.copy()
    places = rng.choice(readings.size, count, replace=False)
    readings.ravel()[places] *= rng.choice([0.1, 10], count)
    series = series.with_readings(readings)
    rival = MODELS[1 - MODELS.index(truth)]
    own = fit(series, truth)
    slipped = {(series.time[place // 2], SPECIES[place % 2]) for place in places}
    named = set(zip(own.discounted.time, own.discounted.species, strict=True)) if own.found else set()
    return {
        "Slips are allowed.": fit(series, rival).aicc - own.aicc,
        "`slips=0`": fit(series, rival, slips=0).aicc - fit(series, truth, slips=0).aicc,
        "found": slipped <= named,
        "false": bool(named - slipped),
    }


def slips(count: int, workers: int | None) -> dict[str, Table]:
    series = [(truth, each) for truth in MODELS for each in survivors(truth, 0.1, count // 2)[1]]
    choices = [["The series", "The fit", "Right", "Wrong"]]
    naming = [["The series", "Both slips are named", "A sound value is named"]]
    for number, title in ((0, "It is clean."), (2, "Two values are off by a factor of 10.")):
        cases = {(number, index, count): (number, index, *each) for index, each in enumerate(series)}
        found = measured("slips", cases, with_slips, workers)
        choices += [[title, way, share(found[way] > 3), share(found[way] < -3)] for way in found.columns[:2]]
        naming.append([title, share(found["found"]) if number else "", share(found["false"])])
    return {"slips": choices, "named": naming}


def flagged(case: tuple[tuple[float, float], float, int]) -> Row:
    """Whether any of five jars is said to disagree, where the last one's mortality is `factor` times the others'."""
    counts, factor, index = case
    world = drawn_world(index)
    odd = replace(world, parameters=world.parameters | {"mu": factor * world.parameters["mu"]})
    jars = [*counted_jars(world, 4, counts, NOISE, index), *counted_jars(odd, 1, counts, NOISE, -1 - index)]
    result = fit(jars, world.model)
    if not result.found:
        return {"flagged": np.nan}
    problem = pose(jars, world.model, "likelihood", cv="fit").as_fitted(result.parameters)
    flags = chances_of_agreement(problem, result) < LEVEL
    return {"flagged": flags.any() if factor == 1 else flags[-1]}


def agreement(count: int, workers: int | None) -> dict[str, Table]:
    rows = [["Prey, predators in a count", "One of five like jars is said to disagree", "An odd jar is found"]]
    for counts in ((20, 3), (500, 500)):
        cases = [[(counts, factor, index) for index in range(count)] for factor in (1, 1.3)]
        rates = [share(measured("agreement", each, flagged, workers).flagged) for each in cases]
        rows.append(["{}, {}".format(*counts), *rates])
    return {"agreement": rows}


def cost(count: int, workers: int | None) -> dict[str, Table]:
    """CPU time and peak memory of Python's and the kernels' arrays, over those of single fits to the same jars."""
    worlds = [drawn_world(index) for index in range(count)]
    cases = [(world.model, counted_jars(world, 50, (200, 30), NOISE, index)) for index, world in enumerate(worlds)]
    for model, jars in cases[:2]:
        fit(jars, model)  # compiles

    def seconds(size: int) -> float:
        firsts = range(0, max(size, 5), size)
        return np.mean([timed(fit, jars[first : first + size], model)[1] for model, jars in cases for first in firsts])

    def peak(size: int) -> int:
        tracemalloc.start()
        fit(cases[0][1][:size], cases[0][0])
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    time, memory = seconds(1), peak(1)
    rows = [[size, f"{seconds(size) / time:.1f}", f"{peak(size) / memory:.1f}"] for size in (5, 50)]
    return {"cost": [["Jars", "Time, beside one jar", "Memory"], *rows]}


def main() -> None:
    parts = {part.__name__: part for part in (choice, slips, agreement, cost)}
    parser = options(__doc__, 400, "experiments, half for each true model")
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # low counts often begin with zeros
    for name in arguments.parts:
        count = max(arguments.series // 20, 1) if name == "cost" else arguments.series
        save("jars", f"{count} experiments", parts[name](count, arguments.workers))


if __name__ == "__main__":
    main()
