"""Feeding trials, or kills that were watched in the field. They measure the response directly."""

from dataclasses import dataclass

import numpy as np

from simstudy.util.arrays import Floats


@dataclass(frozen=True, eq=False)
class FeedingTrials:
    """The arrays have a value for each trial. Durations are on the series' clock."""

    prey: Floats
    """At the start."""
    predator: Floats
    eaten: Floats
    duration: Floats
    volume: float = 1.0
    """Of an arena, such that its animals divided by this are in the series' unit."""
    replaced: bool = False
    """Whether the prey stayed as many throughout. Otherwise they ran down."""
    notes: tuple[str, ...] = ()
    """How they were read."""

    def __len__(self) -> int:
        return len(self.eaten)

    @property
    def densities(self) -> Floats:
        """As (trial, species)."""
        return np.column_stack((self.prey, self.predator)) / self.volume

    @property
    def are_counted(self) -> bool:
        return are_whole(self.eaten)


def are_whole(values: Floats) -> bool:
    return bool((np.abs(values - values.round()) < 1e-6).all())
