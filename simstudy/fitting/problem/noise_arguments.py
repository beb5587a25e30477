"""From what a user says of the noise to what is given, what is fitted, and what the data may split."""

import math
from collections.abc import Collection, Sequence
from numbers import Real
from typing import Any, Final, Literal, NamedTuple, TypeAlias

import numpy as np

from simstudy.errors import InputError
from simstudy.models.model import NOISE_BY_SPECIES

FITTED: Final = "fit"
Size: TypeAlias = float | Literal["fit"]
# One for both species, or a pair.
Sizes: TypeAlias = Size | Sequence[Size]


class NoiseTerms(NamedTuple):
    given: dict[str, float]
    fitted: list[str]
    may_split: tuple[str, ...]


def is_pair(sizes: object) -> bool:
    return isinstance(sizes, list | tuple | np.ndarray)


def noise_terms(sigma: Sizes, cv: Sizes, bounded: Collection[str]) -> NoiseTerms:
    """A pair, or bounds on one species' size, ask for two sizes. Bounds on the shared size ask for one."""
    given, fitted, may_split = {}, [], []
    for size, said in (("sigma", sigma), ("cv", cv)):
        by_species = NOISE_BY_SPECIES[size]
        values: list[Any] = list(said) if is_pair(said) else [said]  # type: ignore[arg-type]
        if len(values) != 1 + is_pair(said) or not all(map(_is_size, values)):
            raise InputError(f'{size} is {said!r}; give a number of 0 or more, "fit", or a pair (prey, predator)')
        if values == [FITTED] and set(by_species) & set(bounded):
            values *= 2
        for name, value in zip(by_species if len(values) == 2 else [size], values, strict=True):
            if value == FITTED:
                fitted.append(name)
            else:
                given[name] = float(value)
        if size in fitted and size not in bounded:
            may_split.append(size)
    return NoiseTerms(given, fitted, tuple(may_split))


def _is_size(value: object) -> bool:
    return value == FITTED if isinstance(value, str) else isinstance(value, Real) and 0 <= float(value) < math.inf


def checked_slips(given: object) -> float:
    if not (isinstance(given, Real) and 0 <= float(given) < 0.5):
        raise InputError(f"slips is {given!r}; give the share of readings that may be far off, from 0 to below 0.5")
    return float(given)
