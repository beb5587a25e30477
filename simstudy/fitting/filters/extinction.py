"""How the members of a cloud lose a species. One that is gone stays gone."""

import math

from simstudy.fitting import legs as columns
from simstudy.models.kernels.first_states import is_among
from simstudy.native.jit import helper
from simstudy.native.lanes import INDIVIDUAL, LANES, MOVE, PRESENT, RATE, STATE, TURNOVER, covariance_row
from simstudy.native.vector_math import exp, expm1, log
from simstudy.util.arrays import Floats

_LEAST_VARIANCE_LEFT = 0.1


@helper
def decide_fate(species: int, block: Floats, normals: Floats, weights: Floats) -> None:
    """Half of the members go on with the species and half without it, each weighed by the chance of that."""
    present = block[PRESENT + species * LANES :]
    for lane in range(LANES):
        chance, lives = present[lane], normals[lane] > 0
        weights[lane] *= 1.0 if chance == 0 else 2 * (chance if lives else 1 - chance)
        present[lane] = 1.0 if lives & (chance > 0) else 0.0


@helper
def lose_last_individuals(row: Floats, duration: float, block: Floats, weights: Floats) -> None:
    """After a flow, let each member stand for the paths on which a species has lasted through it.

    The chance of that goes into its weight if the species is seen again later, and otherwise into PRESENT.
    """
    for species in range(int(row[columns.SPECIES])):
        if not (is_among(species, int(row[columns.MORTAL])) and block[INDIVIDUAL] > 0):
            continue
        lasting, present = block[MOVE:], block[PRESENT + species * LANES :]
        _chance_of_lasting(species, duration, row[columns.IS_MAP] > 0, block)
        charged = present if row[columns.DYING + species] > 0 else weights
        for lane in range(LANES):
            lasting[lane] = lasting[lane] if present[lane] > 0 else 1.0
            charged[lane] *= lasting[lane]
        _given_that_it_lasted(species, int(row[columns.STATES]), block)


@helper
def _chance_of_lasting(species: int, duration: float, is_map: bool, block: Floats) -> None:
    """Into the row MOVE. Each individual's line dies out by itself, with Kendall's (1948) chance for steady rates."""
    own, lasting = block[STATE + species * LANES :], block[MOVE:]
    rates, turnovers = block[RATE + species * LANES :], block[TURNOVER + species * LANES :]
    volume = 1 / block[INDIVIDUAL]
    for lane in range(LANES):
        lasting[lane] = volume * abs(own[lane])  # minus the log of the chance of 0, for a map's Poisson number
    for lane in range(0 if is_map else LANES):
        rate = rates[lane] + math.copysign(1e-9 / duration, rates[lane])
        growth = expm1(rate * duration)
        # Each line that lasts has so many individuals. In these terms nothing cancels, however fast the fall.
        family = 1 + abs(turnovers[lane] + rates[lane]) / 2 * growth / rate
        line_lasts = min((1 + growth) / family, 1 - 1e-15)
        lasting[lane] *= (-log(1 - line_lasts) / line_lasts if line_lasts > 1e-6 else 1.0) / family
    for lane in range(LANES):
        lasting[lane] = 1e-100 - expm1(-lasting[lane])


@helper
def _given_that_it_lasted(species: int, states: int, block: Floats) -> None:
    """The paths that are left have the whole of the mean and of the mean square, so they lie higher and closer."""
    own, variance, notes = block[STATE + species * LANES :], block[covariance_row(species, species) :], block[MOVE:]
    for lane in range(LANES):
        before = abs(variance[lane]) + 1e-18
        left = _LEAST_VARIANCE_LEFT + (1 - _LEAST_VARIANCE_LEFT) * exp(log(notes[lane]) / before)
        own[lane] *= exp(before * (1 - left) / 2) / notes[lane]
        notes[lane] = math.sqrt(left)
        variance[lane] *= notes[lane]
    for other in range(states):
        covariance = block[covariance_row(species, other) :]
        for lane in range(LANES):
            covariance[lane] *= notes[lane]
