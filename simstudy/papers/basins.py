"""The starts from which both species last (the thesis's Figures 5.2 to 5.5)."""

import math
from collections.abc import Mapping

import numpy as np

from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import fastest_rate
from simstudy.simulation.ensemble import Ensemble
from simstudy.util.arrays import Bools, Floats

_GONE = 1e-20  # of the start
_STEPS_BETWEEN_LOOKS = 1000
_MOST_SHORTENING = 100


def survives(model: Model, parameters: Mapping[str, float], starts: Floats, duration: float, step: float) -> Bools:
    """For each of many starts, whether both species are still there at the end."""
    # A path that blows up on too long a step would pass for one that died out.
    step /= min(max(step * fastest_rate(model, parameters, starts), 1), _MOST_SHORTENING)
    stretch = step * _STEPS_BETWEEN_LOOKS
    schedule = Schedule(np.array([0, stretch]))
    without_noise = Ensemble(model.dynamics, schedule, model.vector(parameters)[None], np.zeros((1, 2)), step, stretch)
    states = np.array(starts, dtype=float, order="C")
    lasts = np.ones(len(starts), dtype=bool)
    for _ in range(math.ceil(duration / stretch)):
        without_noise.advance(states, 0, stretch, np.random.default_rng(0))
        lasts &= (states > _GONE * starts).all(axis=1)
        states[~lasts] = starts[~lasts]  # away from the slow subnormal numbers
    return lasts
