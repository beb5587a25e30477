"""A model's right-hand sides as next step's abundances (Carpenter and others 1994).

With per-capita multiplications F and log process errors w, each step is X  <-  X F(X) exp(w).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from simstudy.experiment.series import SPECIES
from simstudy.models.model import Model
from simstudy.util.arrays import Bools, Floats
from simstudy.util.settings import Count, Positive, settings


@settings
class Press:
    """A species is held at a level from one step to another. The first sample is step 1."""

    species: Literal["prey", "predator"]
    steps: tuple[Count, Count]
    level: Positive


@dataclass(frozen=True)
class Run:
    abundances: Floats
    """NaN from where a species has died out."""
    predictable: Bools
    """For each step to the next sample, whether the prey there came from the model."""
    restocked: int


def iterate(
    model: Model,
    parameters: Mapping[str, float],
    shocks: Floats,
    presses: Sequence[Press] = (),
    restock: float | None = None,
) -> Run:
    """`shocks` are the log process errors of each step. Prey that fall below `restock` are set to it."""
    path = np.full((len(shocks) + 1, 2), np.nan)
    predictable = np.ones(len(shocks) + 1, dtype=bool)
    state = np.array([parameters["N0"], parameters["P0"]])
    restocked = 0
    for index, shock in enumerate([*shocks, np.zeros(2)]):
        for press in presses:
            if press.steps[0] <= index + 1 <= press.steps[1]:
                state[SPECIES.index(press.species)] = press.level
                predictable[index] &= press.species != "prey"
        if restock and state[0] < restock:
            state[0] = restock
            predictable[index] = False
            restocked = restocked + 1
        if not (state > 0).all():
            break
        path[index] = state
        state = state * model.per_capita(parameters, *state) * np.exp(shock)
    return Run(path, predictable[1:], restocked)
