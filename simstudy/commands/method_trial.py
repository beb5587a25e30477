"""Try a user's methods on one series, just as a study would call them."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from simstudy.errors import InputError
from simstudy.execution.own_code.function import OwnFunction
from simstudy.execution.own_code.isolation import dismiss
from simstudy.experiment.jars import Experiment
from simstudy.models.schedule import Schedule
from simstudy.simulation.jars import noisy_series, sample_times
from simstudy.simulation.noise import Noise
from simstudy.simulation.stepping import Stepping
from simstudy.simulation.world import World
from simstudy.studies.identification.own_methods import Scored, scores_of
from simstudy.util import wording
from simstudy.util.failures import Failure

_SAMPLES, _NOISES = 20, (Noise(cv=0.1, sigma=0.05), Noise(cv=0.1))


def tried(
    methods: Sequence[str], functions: Mapping[str, OwnFunction], worlds: Sequence[World], limit: float | None
) -> list[str]:
    """A paragraph on each. The first world makes the series, and all their models are the rivals."""
    for name in set(methods) - set(functions):
        raise InputError(f"methods: only a function of your own needs a check; give its file, as in mine.py:{name}")
    if not methods:
        return []
    experiment = _example(worlds)
    try:
        return [" ".join(_trial(name, functions[name], experiment, worlds, limit)) for name in methods]
    finally:
        dismiss()


def _example(worlds: Sequence[World]) -> Experiment:
    for world, noise in itertools.product(worlds[:1], _NOISES):
        world = replace(world, duration=_SAMPLES if world.model.is_map else world.duration / 2)
        schedule = Schedule(sample_times(world.duration, _SAMPLES), species=world.model.species)
        if series := noisy_series(world, schedule, noise, Stepping(steps=None), np.random.default_rng(0)):
            return Experiment.of(series)
    raise InputError("methods: the first model makes no series that lasts; set its parameters, or list another first")


def _trial(
    name: str, function: OwnFunction, experiment: Experiment, worlds: Sequence[World], limit: float | None
) -> Iterator[str]:
    models = [world.model for world in worlds]

    def scored() -> tuple[list[Scored], float]:
        scores, seconds = scores_of(function, experiment, models, 0, limit)
        if isinstance(scores, Failure):
            raise InputError(f"methods: {name} gave no answer for a series of {models[0].name}. {scores.cause}")
        return scores, seconds

    (scores, _), (again, seconds) = scored(), scored()
    found = wording.listing(f"{model.name} {each.score:.4g}" for model, each in zip(models, scores, strict=True))
    yield f"{name} runs. On a series of {models[0].name} it scored {found}, in {seconds:.2g} seconds."
    if not np.isfinite([each.score for each in scores]).all():
        yield "A score that is not finite counts as a failed fit."
    elif len(models) > 1 and len({each.score for each in scores}) == 1:
        yield "Its scores are equal, so it cannot choose; see that it uses its argument model."
    if repr(scores) != repr(again):
        yield "A second call gave another answer, so a study could not be repeated; draw all chance from its seed."
    for model, each in zip(models, scores, strict=True):
        if each.parameters and (lacking := [own for own in model.rate_parameters if own not in each.parameters]):
            yield f"Without {wording.listing(lacking)} of {model.name}, it gets no eigenvalue checks."
