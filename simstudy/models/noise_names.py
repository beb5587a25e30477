"""What the sizes of the noise are called: one size for all species, or one for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from simstudy.experiment.columns import SPECIES

PROCESS = "sigma"
# A reading's error multiplies it, or is added to it.
READING_ERRORS = {"lognormal": "cv", "normal": "sd"}
SIZES = (PROCESS, *READING_ERRORS.values())
SPREAD = "spread"  # the standard deviation between jars of the logarithms of all the parameters that differ
DISPERSION = "dispersion"  # how many times more the kills of feeding trials vary than by chance alone


def spread_of(parameter: str) -> str:
    return f"{SPREAD}_{parameter}"


@dataclass(frozen=True)
class NoiseNames:
    species: Sequence[str] = SPECIES
    states: Sequence[str] = SPECIES
    """Each by the name of its species if it is read directly."""

    @cached_property
    def by_species(self) -> dict[str, tuple[str, ...]]:
        """For each of SIZES."""
        of_readings = {size: tuple(f"{size}_{name}" for name in self.species) for size in READING_ERRORS.values()}
        return {PROCESS: self.of_states[: len(self.species)], **of_readings}

    @cached_property
    def of_states(self) -> tuple[str, ...]:
        """A hidden state whose own is not given has the root mean square of the species'."""
        return tuple(f"{PROCESS}_{name}" for name in self.states)

    def of(self, *sizes: str) -> tuple[str, ...]:
        """These sizes, and then the same for each species."""
        return *sizes, *(name for size in sizes for name in self.by_species[size])

    @cached_property
    def all(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.of(*SIZES), *self.of_states)))
