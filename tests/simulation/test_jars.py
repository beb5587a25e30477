"""Demographic noise, against the closed forms of a linear birth and death process."""

import numpy as np
import pytest
from scipy import stats

from simstudy.experiment.series import Manipulation
from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.simulation.apparatus import Apparatus
from simstudy.simulation.noise import Noise
from simstudy.simulation.stepping import Stepping, noisy_path
from simstudy.simulation.world import World


def test_births_and_deaths_have_kendalls_moments_and_chance_of_extinction():
    births, deaths, first, volume, time = 0.5, 0.7, 6, 3.0, 2.0
    parameters = {"r": 0, "K": 1, "a": 1e-6, "h": 0, "e": births, "mu": deaths, "N0": 1e6, "P0": first / volume}
    world, rng = World(Model("plain", "holling2"), parameters, time, (1, 1)), np.random.default_rng(0)
    paths = (noisy_path(world, Schedule([0, time]), Noise(volume=volume), Stepping(), rng) for _ in range(4000))
    left = volume * np.array([path[1, 1] for path in paths])

    growth = np.exp((births - deaths) * time)
    np.testing.assert_allclose(left, left.round(), atol=1e-9)
    assert left.mean() == pytest.approx(first * growth, rel=0.04)
    assert left.var() == pytest.approx(first * (births + deaths) / (births - deaths) * growth * (growth - 1), rel=0.1)
    chance = (deaths * (growth - 1) / (births * growth - deaths)) ** first
    assert stats.binomtest(int((left == 0).sum()), len(left), chance).pvalue > 0.001


def test_a_control_is_spared_what_is_done_to_the_species_that_it_lacks():
    schedule = Schedule(np.arange(5.0), [Manipulation(2, "predator", set=3)])
    plans = Apparatus(1, 1, 1, (0.5, 2)).plans(schedule)
    assert {name: (plan.absent, len(plan.manipulations)) for name, plan in plans.items()} == {
        "1": ((), 1),
        "prey 1": (("predator",), 0),
        "predator 1": (("prey",), 1),
    }
