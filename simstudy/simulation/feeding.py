"""Run feeding trials in a world."""

from dataclasses import replace

import numpy as np

from simstudy.experiment.feeding import FeedingTrials
from simstudy.experiment.kills import draw_kills
from simstudy.models.dynamics import IN_CULTURE, RESPONSE, TIME
from simstudy.models.formula import ON_ARRAYS, parse
from simstudy.simulation.world import World
from simstudy.util.arrays import Floats

_STEPS = 40
# A planned trial has these multiples of the equilibrium. The order spreads any number of trials over both.
_PREY_LEVELS, _PREDATOR_LEVELS = (1, 0.25, 4), (0.5, 4, 1, 2)
_LEAST_PREY, _LEAST_PREDATORS, _EATEN = 40, 2, 0.2  # in an arena at the equilibrium


def expected_kills(world: World, trials: FeedingTrials, time: float) -> Floats:
    """Under the conditions at this time, and with any hidden state at its start."""
    dynamics, (prey, predator) = world.dynamics, trials.densities.T
    scope = {**world.parameters, **dict(zip(dynamics.states, world.start, strict=True)), TIME: time, IN_CULTURE: 0.0}
    response = parse(dict(dynamics.terms)[RESPONSE])

    def hazard(share_left: Floats) -> Floats:
        """Over a whole trial, for each of the prey."""
        left = prey * np.maximum(share_left, 1e-12)
        return response.evaluate(scope | {"N": left, "P": predator}, ON_ARRAYS) * predator / left * trials.duration

    logs = np.zeros(len(trials))
    if trials.replaced:
        return trials.prey * hazard(np.exp(logs))
    for _ in range(_STEPS):  # Runge-Kutta steps on the logarithm, which cannot overshoot
        slopes = [hazard(np.exp(logs))]
        for reach in (0.5, 0.5, 1):
            slopes.append(hazard(np.exp(logs - reach * slopes[-1] / _STEPS)))
        logs = logs - np.average(slopes, axis=0, weights=(1, 2, 2, 1)) / _STEPS
    return -trials.prey * np.expm1(logs)


def with_new_kills(
    trials: FeedingTrials, expected: Floats, dispersion: float, rng: np.random.Generator
) -> FeedingTrials:
    return replace(trials, eaten=draw_kills(trials, expected, dispersion, rng))


def run_trials(world: World, count: int, dispersion: float, rng: np.random.Generator) -> FeedingTrials:
    """Around the equilibrium, without replacement, for as long as a fifth of the prey take to be eaten there."""
    (prey, predator) = world.equilibrium
    order = np.arange(count)
    volume = max(_LEAST_PREY / prey, _LEAST_PREDATORS / predator)
    nothing = np.zeros(count)
    usual = FeedingTrials(np.array([prey]), np.array([predator]), np.zeros(1), np.ones(1), replaced=True)
    duration = _EATEN * prey / expected_kills(world, usual, world.duration / 2)[0]
    offered = np.round(volume * prey * np.take(_PREY_LEVELS, order, mode="wrap"))
    hunting = np.round(volume * predator * np.take(_PREDATOR_LEVELS, order, mode="wrap"))
    plan = FeedingTrials(offered, hunting, nothing, nothing + duration, volume)
    return with_new_kills(plan, expected_kills(world, plan, world.duration / 2), dispersion, rng)
