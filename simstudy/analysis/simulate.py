"""`simulate`: a series from a model whose parameters are given."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.analysis.repetition import STEPS_PER_INTERVAL
from simstudy.arrays import Floats
from simstudy.errors import InputError
from simstudy.models.library import ModelLike, get_model
from simstudy.models.model import NOISE
from simstudy.models.paths import FLOOR, solve
from simstudy.models.schedule import Schedule
from simstudy.seeds import rng_from
from simstudy.series import Manipulation, Series, Source
from simstudy.settings import MOST_SAMPLES
from simstudy.simulation.given import Given
from simstudy.simulation.noise import Noise, Stepping, noisy_path, observe
from simstudy.simulation.world import World


def simulate(
    model: ModelLike,
    parameters: Mapping[str, float],
    times: ArrayLike,
    sigma: float | None = None,
    cv: float | None = None,
    seed: int = 0,
    *,
    manipulations: Iterable[Manipulation | Mapping[str, Any]] = (),
) -> Series:
    """Simulate a model, and count both species at the given times.

    Args:
        model: A built-in model's name, a `Model`, or the path of a model's YAML file.
        parameters: By name, with the abundances N0 and P0 at the first time.
        times: Increasing, and not necessarily evenly.
        sigma: The process noise, per square root of time. If it is left out, that among the parameters, or 0.
        cv: The observation error's coefficient of variation, likewise.
        seed: The same seed gives the same series.
        manipulations: Known changes to a species, as in a `Series`.

    Raises:
        InputError: If an argument is unusable, or a species does not last. Such a path is never drawn again.
    """
    model, rng = get_model(model), rng_from(seed)
    values = _numbers(parameters)
    given = _numbers({name: size for name, size in (("sigma", sigma), ("cv", cv)) if size is not None})
    noise = Noise(**{name: values.pop(name) for name in NOISE if name in values} | given)
    if min(noise.sigma, noise.cv) < 0:
        raise InputError("sigma and cv are sizes of noise; give numbers of 0 or more")
    Given(parameters={model.name: values}).check(model, "parameters")
    ones = np.ones(min(length_hint(times), MOST_SAMPLES))
    planned = Series(times, ones, ones, manipulations=manipulations)  # which checks both

    schedule = Schedule(planned.time, planned.manipulations)
    world = World(model, values, float(np.ptp(planned.time)), (values["N0"], values["P0"]))
    path: Floats | None
    path = solve(model.system, values, world.start, schedule)
    if noise.sigma:
        stepping = Stepping(steps=STEPS_PER_INTERVAL * (len(planned) - 1), extinction=0).fine_enough_for(world, path)
        path = noisy_path(world, schedule, noise.sigma, stepping, rng)
    if path is None or not (path > FLOOR).all():
        remedy = "try other parameters, fewer times or another seed"
        raise InputError(f"a species of {model.name} dies out or grows without limit; {remedy}")
    source = Source(f"simulated {model.name}")
    return Series(planned.time, *observe(path, noise.cv, rng).T, source=source, manipulations=planned.manipulations)


def _numbers(values: Mapping[str, float]) -> dict[str, float]:
    if not hasattr(values, "items"):
        raise InputError('parameters must go by name; give a dict, such as {"r": 1, "K": 100}')
    for name, value in values.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{name} is {value!r}; give a finite number")
    return {name: float(value) for name, value in values.items()}
