"""From a pilot series to the true models and the noise of a plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.comparison.procedure import FitSettings
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.posing import LIKELIHOOD, STATE_SPACE
from simstudy.fitting.rivals import Fitter
from simstudy.inference.intervals.profiles import profiles
from simstudy.inference.repetition import noise_of
from simstudy.models.noise_names import NoiseNames
from simstudy.models.system import System
from simstudy.util import wording
from simstudy.util.seeds import seed_for

_DIGITS = 6  # so that a resumed run finds the same truths on another processor


@dataclass(frozen=True)
class Pilot:
    parameters: dict[str, dict[str, float]]
    """By model, with the start."""
    duration: float
    noise: dict[str, float]
    """That of the best fit."""
    noise_names: NoiseNames
    sampled: tuple[float, ...]
    """The typical volume in which all species were counted, or those of the first and the last; empty for densities."""
    undetermined: dict[str, tuple[float, float]]
    """The sizes of the noise whose 95% interval is open, with that interval."""
    volume: float | None = None
    """Of its jar. The noise is then what there is besides that of births and deaths."""


def fit_pilot(pilot: Experiment, models: Sequence[System], method: str, fitting: FitSettings, seed: int) -> Pilot:
    """Of several jars, the first that holds all species from its start gives the start and the duration."""
    mixed = np.flatnonzero((pilot.arrivals < 0).all(axis=1) | (method == STATE_SPACE))
    if not len(mixed):
        raise InputError(f"no jar of the pilot starts with {wording.all_species(pilot.species)}; give one that does")
    series = pilot.jars[mixed[0]]
    parameters = {}
    fits = []
    fitter = Fitter(
        lambda model: fitting.pose(pilot, model, method),
        lambda model: seed_for(seed, "fit", method, model.name),
        "thorough",
        models,
    )
    for model in models:
        problem, fit = fitter.fit(model)
        if not fit.found:
            raise InputError(
                f"{model.name} has no fit to the pilot; leave it out of design.truths. {fit.status.message}"
            )
        values = problem.in_jar(int(mixed[0]), fit.parameters)
        parameters[model.name] = {
            name: _rounded(values[name])
            for name in (*model.starts, *model.parameters)
            if name not in model.spare_starts
        }
        fits.append((problem, fit))
    problem, fit = min(fits, key=lambda each: each[1].aicc)
    best, found = noise_of(problem, fit), profiles(problem, fit)
    names = problem.model.noise_names
    undetermined = {
        name: (_rounded(each.low, 2), _rounded(each.high, 2))
        for name, each in found.items()
        if name in names.all and name not in problem.model.parameters and each.verdict != "determined"
    }
    duration = float(np.ptp(series.time)) * len(series) / (len(series) - 1)  # the last sample comes before the end
    noise = {name: _rounded(size, 2) for name, size in best.named(names).items()}
    is_counted = method == LIKELIHOOD and pilot.is_count.any(axis=0).all()
    sampled = tuple(dict.fromkeys(map(_rounded, np.nanmedian(pilot.sampled, axis=0)[[0, -1]]))) if is_counted else ()
    return Pilot(parameters, _rounded(duration), noise, names, sampled, undetermined, series.volume)


def _rounded(value: float, digits: int = _DIGITS) -> float:
    return float(f"{value:.{digits}g}")
