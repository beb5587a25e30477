"""A model's noise-free paths."""

import math
from collections.abc import Callable, Mapping, Sequence

import numba
import numpy as np
from numpy.typing import ArrayLike

from simstudy.arrays import Bools, Floats
from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.native.jit import MATRIX, VECTOR, compiled
from simstudy.native.lanes import KERNEL, LANES, PARAMETERS, PREDATOR, PREY, ROWS, STEP, fill_parameters, new_block
from simstudy.series import Manipulation

_MOST_STEPS = 2**17
# Below this a species is gone. Holding it here keeps ratios of the two finite.
_FLOOR = 1e-150
_GONE, _STEPS_BETWEEN_LOOKS, _MOST_SHORTENING = 1e-20, 1000, 100


@compiled(MATRIX(KERNEL, VECTOR, VECTOR, VECTOR, numba.float64))
def trace(
    advance: Callable[..., None], parameters: Floats, start: Floats, durations: Floats, tolerance: float
) -> Floats:
    block, path = new_block(), np.full((len(durations) + 1, 2), np.nan)
    fill_parameters(block, 1, parameters)
    path[0, 0], path[0, 1] = start[0], start[1]
    steps = 1
    for leg in range(len(durations)):
        # Double the steps until the end of the leg stands still.
        prey = predator = math.nan
        steps = max(steps // 4, 1)
        while True:
            block[PREY], block[PREDATOR], block[STEP] = path[leg, 0], path[leg, 1], durations[leg] / steps
            advance(block, 1, steps)
            prey_holds = abs(block[PREY] - prey) <= tolerance * prey + _FLOOR
            if prey_holds and abs(block[PREDATOR] - predator) <= tolerance * predator + _FLOOR:
                break
            if steps >= _MOST_STEPS:
                return path
            prey, predator, steps = block[PREY], block[PREDATOR], 2 * steps
        path[leg + 1, 0], path[leg + 1, 1] = max(block[PREY], _FLOOR), max(block[PREDATOR], _FLOOR)
    return path


def solve(
    model: Model,
    parameters: Mapping[str, float],
    start: ArrayLike,
    times: ArrayLike,
    tolerance: float = 1e-9,
    manipulations: Sequence[Manipulation] = (),
) -> Floats:
    """The path from `start` at the first time, as (time, species). NaN from where it cannot be followed."""

    def follow(state: Floats, durations: Floats) -> Floats:
        return trace(kernel(model, "path"), model.vector(parameters), state, durations, tolerance)

    return in_pieces(follow, start, times, manipulations)


def in_pieces(
    follow: Callable[[Floats, Floats], Floats],
    start: ArrayLike,
    times: ArrayLike,
    manipulations: Sequence[Manipulation],
) -> Floats:
    """A path that `follow(state, durations)` gives between the manipulations, which are in order of time."""
    times, state = np.asarray(times, dtype=float), np.array(start, dtype=float)
    pieces, now, ahead = [state[None]], times[0], times[1:]
    for each in manipulations:
        if now <= each.time < times[-1]:
            before, ahead = ahead[ahead <= each.time], ahead[ahead > each.time]
            piece = follow(state, np.diff([now, *before, each.time]))
            pieces.append(piece[1:-1])
            now, state = each.time, each.apply(piece[-1])
    return np.concatenate((*pieces, follow(state, np.diff(ahead, prepend=now))[1:]))


def fastest_rate(model: Model, parameters: Mapping[str, float], states: Floats) -> float:
    """How fast a small disturbance grows or fades at the worst of these states. Fixed steps must keep up with it."""
    nudge = 1e-6
    with np.errstate(all="ignore"):
        here, more_prey, more_predators = (
            np.array(np.broadcast_arrays(*model.per_capita(parameters, *(states * factors).T)))
            for factors in ((1, 1), (1 + nudge, 1), (1, 1 + nudge))
        )
        by_prey, by_predator = (more_prey - here) / nudge, (more_predators - here) / nudge
        rates = np.abs([here[0] + by_prey[0], here[1] + by_predator[1], np.sqrt(np.abs(by_predator[0] * by_prey[1]))])
    return float(rates.max(initial=0, where=np.isfinite(rates)))


def survives(model: Model, parameters: Mapping[str, float], starts: Floats, duration: float, step: float) -> Bools:
    """For each of many starts, whether both species are still there at the end. The steps are fixed."""
    # A path that blows up on too long a step would pass for one that died out.
    step /= min(max(step * fastest_rate(model, parameters, starts), 1), _MOST_SHORTENING)
    advance, alive = kernel(model, "path"), np.ones(len(starts), dtype=bool)
    block = np.ones((ROWS, LANES))
    block[STEP // LANES], state = step, block[PREY // LANES : PREDATOR // LANES + 1]
    block[PARAMETERS // LANES :][: len(model.parameters)] = model.vector(parameters)[:, None]
    for first in range(0, len(starts), LANES):
        batch, lasting = starts[first : first + LANES].T, alive[first : first + LANES]
        state[:, : len(lasting)] = batch
        for _ in range(math.ceil(duration / step / _STEPS_BETWEEN_LOOKS)):
            advance(block.ravel(), len(lasting), _STEPS_BETWEEN_LOOKS)
            lasting &= (state[:, : len(lasting)] > _GONE * batch).all(axis=0)
            state[:, : len(lasting)][:, ~lasting] = batch[:, ~lasting]  # away from the slow subnormal numbers
    return alive
