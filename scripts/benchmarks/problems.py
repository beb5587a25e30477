"""Fitting problems, and their scoring by SciPy."""

import itertools
import json
import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from simstudy.data.api import read_series
from simstudy.data.published import lake_geneva_seasons
from simstudy.experiment.readings import observe
from simstudy.experiment.series import Series
from simstudy.inference.fit import Fit, fit
from simstudy.models.library import get_model
from simstudy.models.schedule import Schedule
from simstudy.simulation.jars import noisy_series, plan_of, run_jar, sample_times
from simstudy.simulation.noise import Noise
from simstudy.simulation.sampling import draw_world, rules_of
from simstudy.simulation.stepping import Stepping
from simstudy.simulation.world import World
from simstudy.util import wording
from simstudy.util.monte_carlo import rate
from simstudy.util.seeds import rng_for
from tests import reference

MODELS = ("holling2", "ratio2")
METHODS = ("x2_omega", "x2_nu")
WITHIN = 1.01
OTHER_SEEDS = range(1000, 1004)
_RULES = rules_of("thesis")

Result = TypeVar("Result")


@dataclass(frozen=True)
class Case:
    name: str
    series: Series
    model: str
    method: str
    horizon: int = 2
    e_max: float = 1.0
    known_sse: float = math.inf

    def fit(self, effort: str = "standard", seed: int = 0) -> Fit:
        bounds = {"e": (None, self.e_max)}
        return fit(self.series, self.model, self.method, self.horizon, bounds=bounds, seed=seed, effort=effort)

    def score(self, parameters: dict[str, float]) -> float:
        """The sse at a tight tolerance; infinite for no fit or an aliased one."""
        arguments = self.series, self.model, self.method, parameters, self.horizon
        with np.errstate(all="ignore"):
            if np.isnan(list(parameters.values())).any() or reference.shortest_period(*arguments) < 3:
                return math.inf
            return reference.sse_and_loss(*arguments)[0]


def from_file(path: Path) -> list[Case]:
    """Problems with the optima that another search found."""
    return [
        Case(entry["series"], series, each["model"], each["method"], entry["horizon"], entry["e_max"], each["sse"])
        for entry in json.loads(path.read_text())
        for series in [Series(entry["time"], entry["prey"], entry["predator"])]
        for each in entry["problems"]
    ]


def _experiment(
    truth: str, noise: float, rng: np.random.Generator, steps: int = Stepping().steps, length: int = 1
) -> tuple[World, Series | None]:
    """As in the thesis experiment, but each series has a parameter set of its own."""
    world = draw_world(get_model(truth), _RULES, rng)
    return world, noisy_series(
        world,
        Schedule(sample_times(length * world.duration, length * 20)),
        Noise(noise, noise),
        Stepping(steps=steps),
        rng,
    )


def simulated(count: int, seed: int) -> dict[str, Series]:
    """Series of both models at both of the thesis's levels of noise, none extinct."""
    cells = enumerate(itertools.cycle(itertools.product((0.05, 0.1), MODELS)))
    found = (
        (f"simulated{index}", series)
        for index, (noise, truth) in cells
        if (series := _experiment(truth, noise, rng_for(seed, "benchmark", index))[1])
    )
    return dict(itertools.islice(found, count))


def survivors(
    truth: str, noise: float, count: int, steps: int = Stepping().steps, length: int = 1
) -> tuple[list[World], list[Series], int]:
    """Worlds with their series, and how many paths it took to find so many that did not die out."""
    worlds, found, drawn = [], [], 0
    while len(found) < count:
        world, series = _experiment(truth, noise, rng_for(0, "survivors", truth, noise, drawn), steps, length)
        drawn += 1
        if series:
            worlds.append(world)
            found.append(series)
    return worlds, found, drawn


def drawn_world(index: int) -> World:
    """By the thesis's rules, of each model in turn."""
    return draw_world(get_model(MODELS[index % 2]), _RULES, rng_for(0, "world", index))


def counted_jars(world: World, jars: int, counts: tuple[float, float], noise: Noise, seed: int) -> list[Series]:
    """Of 10 samples each, in volumes that hold these `counts` at the equilibrium. None is drawn again."""
    plan = plan_of(Schedule(sample_times(world.duration, 10)), sampled=np.divide(counts, world.equilibrium))
    runs = [run_jar(world, plan, noise, Stepping(steps=5000), rng_for(0, "jar", seed, jar)) for jar in range(jars)]
    assert all(runs), "a path ran away"
    return [run.series for run in runs if run]


def field_like(seed: int) -> dict[str, Series]:
    """The seasons of Lake Geneva with 25% more error, which makes new problems of them."""
    seasons = {name: read_series(name) for name in lake_geneva_seasons().index}
    return {
        name: Series(season.time, *observe(season.abundances, 0.25, rng_for(seed, name)).T)
        for name, season in seasons.items()
    }


def cases(series: dict[str, Series], methods: tuple[str, ...] = METHODS) -> list[Case]:
    return [
        Case(name, series[name], model, method) for name, model, method in itertools.product(series, MODELS, methods)
    ]


def with_known_sse(case: Case) -> Case:
    """Take the best of four thorough searches, on seeds that are not measured, as the known optimum."""
    best = min((case.fit("thorough", seed) for seed in OTHER_SEEDS), key=lambda result: result.sse)
    return replace(case, known_sse=min(case.known_sse, case.score(best.parameters)))


def timed(function: Callable[..., Result], *arguments: object) -> tuple[Result, float]:
    """The result, and the CPU seconds that it took."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def on_one_core() -> None:
    """Two cores can differ by more than the things that are compared on them."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def share(outcomes: ArrayLike) -> str:
    """A rate with its interval. The outcomes in one row, if there are rows, may depend on each other."""
    outcomes = np.array(outcomes, dtype=float)
    return wording.rate(rate(outcomes if outcomes.ndim == 2 else outcomes[:, None]))
