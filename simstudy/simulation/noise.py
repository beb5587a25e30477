"""The sizes of all that is random in an experiment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simstudy.models.dynamics import Dynamics
from simstudy.models.noise_names import PROCESS, SIZES, SPREAD, NoiseNames, spread_of
from simstudy.models.system import System
from simstudy.util.arrays import Floats

# One size for all species, or one for each.
OneOrEach = float | tuple[float, ...]
_NEXT_TO_NO_SPREAD = 0.002


@dataclass(frozen=True)
class Noise:
    cv: OneOrEach = 0.0
    """Observation error: the coefficient of variation of a reading, besides that of counting."""
    sigma: OneOrEach = 0.0
    """Process noise: the standard deviation that it adds to a log abundance, per square root of time."""
    slips: float = 0.0
    """The share of readings that are far off."""
    volume: float | None = None
    """For demographic noise: the size of the jar, such that abundance × volume individuals are born and die."""
    sd: OneOrEach = 0.0
    """The standard deviation of an error that is added to a reading."""
    hidden_sigmas: tuple[float, ...] = ()
    """Of the hidden states. One that is NaN, or is left out, has the root mean square of the species'."""

    @classmethod
    def among(cls, values: Mapping[str, float], model: System, slips: float = 0.0) -> "Noise":
        """From names such as sigma and cv_prey. What is not named is 0."""
        known = {name: values[name] for name in model.scatter if name in values}
        sizes: dict[str, OneOrEach] = {}
        for size, names in model.noise_names.by_species.items():
            each = tuple(known.get(name, known.get(size, 0.0)) for name in names)
            sizes[size] = each[0] if len(set(each)) == 1 else each
        hidden = model.noise_names.of_states[len(model.species) :]
        own = tuple(known.get(name, math.nan) for name in hidden) if set(hidden) & set(known) else ()
        return cls(sizes["cv"], sizes[PROCESS], slips, sd=sizes["sd"], hidden_sigmas=own)

    def named(self, names: NoiseNames) -> dict[str, float]:
        """By species, and as one size: their root mean square."""
        named: dict[str, float] = {}
        for size in SIZES:
            each = np.broadcast_to(getattr(self, size), len(names.species))
            named |= dict(zip(names.by_species[size], each.tolist(), strict=True)) | {size: joint_size(each)}
        hidden = zip(names.of_states[len(names.species) :], self.hidden_sigmas, strict=False)
        return named | {name: size for name, size in hidden if not math.isnan(size)}

    def sigmas(self, dynamics: Dynamics) -> Floats:
        """For each state."""
        sigmas = np.full(len(dynamics.states), np.nan)
        sigmas[: dynamics.species] = self.sigma
        sigmas[dynamics.species :][: len(self.hidden_sigmas)] = self.hidden_sigmas
        return np.where(np.isnan(sigmas), joint_size(sigmas[: dynamics.species]), sigmas)


def joint_size(sizes: Floats) -> float:
    return float(sizes[0]) if (sizes == sizes[0]).all() else math.hypot(*sizes) / math.sqrt(len(sizes))


def with_every_noise(parameters: Mapping[str, float], model: System) -> dict[str, float]:
    """A fit's parameters, as a guess for another that may split the noise or let jars differ in other ways."""
    own = [name for name in map(spread_of, model.rate_parameters) if name in model.scatter]
    shared = parameters.get(SPREAD, _NEXT_TO_NO_SPREAD) if SPREAD in model.scatter else _NEXT_TO_NO_SPREAD
    spreads = dict.fromkeys(own, shared) | {SPREAD: max([shared, *(parameters.get(name, 0) / 2 for name in own)])}
    return spreads | Noise.among(parameters, model).named(model.noise_names) | dict(parameters)


def in_a_new_jar(
    parameters: Mapping[str, float], spreads: Mapping[str, float], rng: np.random.Generator
) -> dict[str, float]:
    """`spreads` are by the parameters that differ between jars."""
    return dict(parameters) | {name: parameters[name] * rng.lognormal(0, size) for name, size in spreads.items()}
