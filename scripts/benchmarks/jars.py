"""Joint fits: the choice and the bias at low counts, slips, jars that disagree, and the cost of more jars."""

import argparse
import itertools
import tracemalloc
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from scripts.benchmarks.problems import MODELS, counted_jars, drawn_world, share, survivors, timed
from simstudy.errors import InputError
from simstudy.experiment.series import SPECIES, Series
from simstudy.fitting.problem.posing import pose
from simstudy.inference.checks.agreement import LEVEL, chances_of_agreement
from simstudy.inference.fit import fit
from simstudy.simulation.noise import Noise
from simstudy.util.monte_carlo import quantile
from simstudy.util.seeds import rng_for

NOISE = Noise(cv=0.1, sigma=0.1)
WAYS = {"likelihood": {}, "without the zeros": {"method": "state_space", "cv": "fit"}}
RATES = ("r", "K", "a", "h", "e", "mu")


def leads_and_ratios(noise: Noise, individuals: float | None, index: int) -> dict[str, list[float]]:
    """For each way: the true model's lead in AICc, and its estimates over their true values."""
    world = drawn_world(index)
    volume = individuals and individuals / world.equilibrium[1]
    jars, found = counted_jars(world, 5, (20, 3), replace(noise, volume=volume), index), {}
    for way, arguments in WAYS.items():
        found[way] = [np.nan] * (1 + len(RATES))
        with warnings.catch_warnings(action="ignore"), suppress(InputError):  # too few values above 0
            fits = {model: fit(jars, model, **arguments) for model in MODELS}
            own, (rival,) = fits.pop(world.model.name), fits.values()
            found[way] = [rival.aicc - own.aicc, *(own.parameters[name] / world.parameters[name] for name in RATES)]
    return found | {"zeros": [np.mean([(jar.readings == 0).mean() for jar in jars])]}


def choice(pool: Executor, count: int) -> None:
    for title, noise, individuals in (
        ("as the likelihood assumes", NOISE, None),
        ("with 5% slips", replace(NOISE, slips=0.05), None),
        ("with demographic noise, 30 predators in a jar", NOISE, 30),
    ):
        found = list(pool.map(partial(leads_and_ratios, noise, individuals), range(count)))
        print(f"Five jars of 10 low counts, {title}; {np.mean([each['zeros'] for each in found]):.0%} are zeros")
        for way in WAYS:
            leads, *ratios = np.transpose([each[way] for each in found])
            medians = (quantile(each[:, None], 0.5) for each in ratios)
            texts = (
                f"{name} {each.value:.2f} ({each.low:.2f}–{each.high:.2f})"
                for name, each in zip(RATES, medians, strict=True)
            )
            print(f"  {way}: the true model leads in {share(list(leads > 0))}; {np.isnan(leads).sum()} lack a fit")
            print(f"    median ratios: {', '.join(texts)}", flush=True)


def with_slips(count: int, case: tuple[int, str, Series]) -> list[float]:
    """The true model's lead with heavy tails and without; and the slips that were found, and falsely named."""
    index, truth, series = case
    rng, readings = rng_for(0, "slips", index), series.readings.copy()
    places = rng.choice(readings.size, count, replace=False)
    readings.ravel()[places] *= rng.choice([0.1, 10], count)
    series, rival = series.with_readings(readings), MODELS[1 - MODELS.index(truth)]
    own = [fit(series, truth, slips=slips) for slips in (None, 0)]
    leads = [fit(series, rival, slips=slips).aicc - each.aicc for slips, each in zip((None, 0), own, strict=True)]
    slipped = {(series.time[place // 2], SPECIES[place % 2]) for place in places}
    named = set(zip(own[0].discounted.time, own[0].discounted.species, strict=True)) if own[0].found else set()
    return [*leads, len(named & slipped) == count, bool(named - slipped)]


def slips(pool: Executor, count: int) -> None:
    series = [(truth, each) for truth in MODELS for each in survivors(truth, 0.1, count // 2)[1]]
    for number in (0, 2):
        cases = [(index, *each) for index, each in enumerate(series)]
        heavy, normal, found, false = np.transpose(list(pool.map(partial(with_slips, number), cases)))
        print(f"20 samples with {number} values off by a factor of 10")
        for title, leads in (("heavy tails", heavy), ("normal errors", normal)):
            print(f"  {title}: right by 3 in AICc {share(list(leads > 3))}; wrong by 3 {share(list(leads < -3))}")
        print(f"  every slip named {share(list(found))}; a sound value named {share(list(false))}", flush=True)


def flagged(counts: tuple[float, float], factor: float, index: int) -> list[bool]:
    """Whether each of five jars is said to disagree, where the last one's mortality is `factor` times the others'."""
    world = drawn_world(index)
    odd = replace(world, parameters=world.parameters | {"mu": factor * world.parameters["mu"]})
    jars = [*counted_jars(world, 4, counts, NOISE, index), *counted_jars(odd, 1, counts, NOISE, -1 - index)]
    result, problem = fit(jars, world.model), pose(jars, world.model, "likelihood", cv="fit")
    return list(chances_of_agreement(problem.as_fitted(result.parameters), result) < LEVEL) if result.found else []


def agreement(pool: Executor, count: int) -> None:
    for counts, factor in itertools.product(((20, 3), (500, 500)), (1, 1.3)):
        flags = np.array(list(filter(None, pool.map(partial(flagged, counts, factor), range(count)))))
        print(
            f"Counts of about {counts}, one jar's mortality × {factor}: any jar is flagged in "
            f"{share(list(flags.any(axis=1)))}, and that one in {share(list(flags[:, -1]))}; "
            f"{count - len(flags)} lack a fit",
            flush=True,
        )


def cost(pool: Executor, count: int) -> None:
    """CPU time and peak memory of Python's and the kernels' arrays, over those of single fits to the same jars."""
    cases = [
        (world.model, counted_jars(world, 50, (200, 30), NOISE, index))
        for index, world in enumerate(map(drawn_world, range(20)))
    ]
    for model, jars in cases[:2]:
        fit(jars, model)  # compiles

    def seconds(size: int) -> float:
        groups = [
            (model, jars[first : first + size]) for model, jars in cases for first in range(0, max(size, 5), size)
        ]
        return sum(timed(fit, jars, model)[1] for model, jars in groups) / len(groups)

    def peak(size: int) -> int:
        tracemalloc.start()
        fit(cases[0][1][:size], cases[0][0])
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    one, memory = seconds(1), peak(1)
    print(f"One jar of 10 samples: {1000 * one:.0f} ms and {memory / 1e6:.2f} MB")
    for size in (5, 50):
        print(f"{size} jars: {seconds(size) / one:.1f} times the time, and {peak(size) / memory:.1f} times the memory")


def main() -> None:
    parts = {part.__name__: part for part in (choice, slips, agreement, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--experiments", type=int, default=400, help="half for each true model")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        for name in arguments.parts:
            parts[name](pool, arguments.experiments)


if __name__ == "__main__":
    main()
