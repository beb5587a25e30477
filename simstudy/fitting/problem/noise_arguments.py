"""From what a user says of the noise to what is given, what is fitted, and what the data may split."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Final, Literal, NamedTuple, TypeAlias

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.experiment.columns import one_for_each
from simstudy.experiment.jars import Errors, Experiment
from simstudy.models.noise_names import PROCESS, READING_ERRORS, NoiseNames

FITTED: Final = "fit"
Size: TypeAlias = float | Literal["fit"]
# One for all species, or one for each: in their order, or by name.
Sizes: TypeAlias = Size | Sequence[Size] | Mapping[str, Size]


class NoiseTerms(NamedTuple):
    given: dict[str, float]
    fitted: list[str]
    may_split: tuple[str, ...]


def is_by_species(sizes: object) -> bool:
    return isinstance(sizes, list | tuple | np.ndarray | Mapping)


def with_errors(experiment: Experiment, errors: Errors | None, cv: Sizes | None, sd: Sizes | None) -> Experiment:
    """Unless something is said of them, they are additive if a reading is negative."""
    if errors not in (None, *READING_ERRORS):
        raise InputError(f"errors is {errors!r}; {suggest(errors, READING_ERRORS)}")
    if errors == "lognormal" and sd is not None:
        raise InputError("sd is the size of additive errors; leave it out, or give cv in its place")
    is_open = cv is None or (isinstance(cv, str) and cv == FITTED)
    if errors is None and (sd is not None or (is_open and experiment.has_negatives and not experiment.is_count.any())):
        errors = "normal"
    if errors == "normal" and experiment.is_count.any():
        raise InputError("counts have Poisson error, and no additive one; leave out either sampled or errors")
    return experiment if errors in (None, experiment.errors) else replace(experiment, errors=errors or "lognormal")


def check_one_size(errors: Errors | None, cv: Sizes | None, sd: Sizes | None) -> None:
    is_given = not (cv is None or (isinstance(cv, str) and cv == FITTED))
    if is_given and (errors == "normal" or sd is not None):
        raise InputError("cv is the size of errors that multiply a reading; for additive ones, give only sd")


def named_sizes(size: str, said: Any, names: NoiseNames, otherwise: Any) -> dict[str, Any]:
    """By the names of their parameters. A species that a dict leaves out gets `otherwise`."""
    own = names.by_species[size]
    if isinstance(said, Mapping):
        known = dict(zip(names.species, own, strict=True))
        known |= zip(names.states, names.of_states, strict=True) if size == PROCESS else ()
        for name in said:
            if name not in known:
                raise InputError(f"{size}: there is no species {name!r}; {suggest(name, known)}")
        return dict.fromkeys(own, otherwise) | {known[name]: value for name, value in said.items()}
    if is_by_species(said) and len(said) != len(own):
        raise InputError(f"{size} is {said!r}; give a number, or {one_for_each(names.species)}")
    return dict(zip(own, said, strict=True)) if is_by_species(said) else {size: said}


def noise_terms(sizes: Mapping[str, Sizes], bounded: Collection[str], names: NoiseNames) -> NoiseTerms:
    """Bounds on one species' size ask for a size for each. Bounds on the shared size ask for one."""
    given: dict[str, float] = {}
    fitted, may_split = [], []
    for size, said in sizes.items():
        values = named_sizes(size, said, names, FITTED)
        if not all(map(_is_size, values.values())):
            raise InputError(f'{size} is {said!r}; give a number of 0 or more, "fit", or {one_for_each(names.species)}')
        if values == {size: FITTED} and set(names.by_species[size]) & set(bounded):
            values = dict.fromkeys(names.by_species[size], FITTED)
        if size == PROCESS:
            values = {name: FITTED for name in names.of_states[len(names.species) :] if name in bounded} | values
        fitted += [name for name, value in values.items() if value == FITTED]
        given |= {name: float(value) for name, value in values.items() if value != FITTED}
        if size in fitted and size not in bounded and len(names.species) > 1:
            may_split.append(size)
    return NoiseTerms(given, fitted, tuple(may_split))


def _is_size(value: object) -> bool:
    return value == FITTED if isinstance(value, str) else isinstance(value, Real) and 0 <= float(value) < math.inf


def checked_slips(given: object) -> float:
    if not (isinstance(given, Real) and 0 <= float(given) < 0.5):
        raise InputError(f"slips is {given!r}; give the share of readings that may be far off, from 0 to below 0.5")
    return float(given)
