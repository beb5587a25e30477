"""A model with the delays of Jost and Ellner (2000), without noise.

The prey's crowding acts after one delay, and the predator's per-capita rate is that of the populations `tau` earlier.
"""

from collections.abc import Mapping

import numpy as np

from simstudy.models.model import Model
from simstudy.util.arrays import Floats

_STEPS_PER_INTERVAL = 50


def delayed_path(model: Model, parameters: Mapping[str, float], prey_delay: float, times: Floats) -> Floats:
    """By Heun's method on log abundances, which stand at N0 and P0 before the first time. `tau` is a parameter."""
    grid = np.linspace(times[0], times[-1], _STEPS_PER_INTERVAL * (len(times) - 1) + 1)
    logs = np.tile(np.log([parameters["N0"], parameters["P0"]]), (len(grid), 1))
    step = grid[1] - grid[0]

    def earlier(index: int, delay: float) -> Floats:
        whole, part = divmod(max(index - delay / step, 0), 1)
        return np.exp((1 - part) * logs[int(whole)] + part * logs[min(int(whole) + 1, index)])

    def rates(index: int) -> Floats:
        (prey, predator) = np.exp(logs[index])
        crowd = earlier(index, prey_delay)[0]
        growth = model.evaluate("growth", parameters, crowd, predator) / crowd
        eaten = model.evaluate("response", parameters, prey, predator) * predator / prey
        return np.array([growth - eaten, model.per_capita(parameters, *earlier(index, parameters["tau"]))[1]])

    for index in range(len(grid) - 1):
        slope = rates(index)
        logs[index + 1] = logs[index] + step * slope
        logs[index + 1] = logs[index] + step * (slope + rates(index + 1)) / 2
    return np.exp(np.column_stack([np.interp(times, grid, column) for column in logs.T]))
