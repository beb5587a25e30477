"""The sizes of all that is random in an experiment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simstudy.models.model import NOISE_BY_SPECIES
from simstudy.util.arrays import Floats

# One size for both species, or that of the prey and that of the predator.
OneOrPair = float | tuple[float, float]


@dataclass(frozen=True)
class Noise:
    cv: OneOrPair = 0.0
    """Observation error: the coefficient of variation of a reading, besides that of counting."""
    sigma: OneOrPair = 0.0
    """Process noise: the standard deviation that it adds to a log abundance, per square root of time."""
    slips: float = 0.0
    """The share of readings that are far off."""
    volume: float | None = None
    """For demographic noise: the size of the jar, such that abundance × volume individuals are born and die."""

    @classmethod
    def among(cls, values: Mapping[str, float], slips: float = 0.0) -> "Noise":
        """From names such as sigma and cv_prey. What is not named is 0."""
        sizes = {}
        for size, names in NOISE_BY_SPECIES.items():
            prey, predator = (values.get(name, values.get(size, 0.0)) for name in names)
            sizes[size] = prey if prey == predator else (prey, predator)
        return cls(sizes["cv"], sizes["sigma"], slips)

    @property
    def named(self) -> dict[str, float]:
        """By species, and as one size: their root mean square."""
        named: dict[str, float] = {}
        for size, names in NOISE_BY_SPECIES.items():
            pair = np.broadcast_to(getattr(self, size), 2)
            named |= dict(zip(names, pair.tolist(), strict=True)) | {size: float(joint_size(pair))}
        return named

    def sigmas(self, states: int) -> Floats:
        """For each state of a system."""
        pair = np.broadcast_to(self.sigma, 2)
        return np.append(pair, np.full(states - 2, joint_size(pair)))


def joint_size(pair: Floats) -> float:
    return pair[0] if pair[0] == pair[1] else math.hypot(*pair) / math.sqrt(2)


def with_every_noise(parameters: Mapping[str, float]) -> dict[str, float]:
    """A fit's parameters, as a guess for another that may split the noise between the species or not."""
    return Noise.among(parameters).named | dict(parameters)
