"""From a pilot series to the true models and the noise of a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstudy.analysis.procedure import FitSettings
from simstudy.analysis.repetition import noise_of
from simstudy.errors import InputError
from simstudy.fitting.posing import LIKELIHOOD
from simstudy.models.model import NOISE, Model
from simstudy.seeds import seed_for
from simstudy.series import Series
from simstudy.simulation.noise import Noise
from simstudy.simulation.world import with_start

_DIGITS = 6  # so that a resumed run finds the same truths on another processor


@dataclass(frozen=True)
class Pilot:
    parameters: dict[str, dict[str, float]]
    """By model, with the start."""
    duration: float
    noise: Noise
    """That of the best fit."""


def fit_pilot(series: Series, models: Sequence[Model], fitting: FitSettings, seed: int) -> Pilot:
    fitting, parameters, noises = replace(fitting, effort="thorough"), {}, {}
    for model in models:
        problem = fitting.pose(series, model, LIKELIHOOD)
        fit = fitting.run(problem, seed_for(seed, "fit", LIKELIHOOD, model.name))
        if not fit.found:
            raise InputError(
                f"{model.name} has no fit to the pilot; leave it out of design.truths. {fit.status.message}"
            )
        values = with_start(fit.parameters, series)
        parameters[model.name] = {name: _rounded(value) for name, value in values.items() if name not in NOISE}
        noises[fit.aicc] = noise_of(problem, fit)
    best = noises[min(noises)]
    duration = float(np.ptp(series.time)) * len(series) / (len(series) - 1)  # the last sample comes before the end
    return Pilot(parameters, _rounded(duration), Noise(_rounded(best.cv, 2), _rounded(best.sigma, 2)))


def _rounded(value: float, digits: int = _DIGITS) -> float:
    return float(f"{value:.{digits}g}")
