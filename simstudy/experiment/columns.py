"""The checks on what a `Series` is given. Each returns a read-only copy, or says what is wrong."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError, suggest
from simstudy.util import wording
from simstudy.util.arrays import Floats
from simstudy.util.settings import MOST_SAMPLES

SPECIES = ("prey", "predator")
"""Those of a series that names none."""

_LEAST_GAPS, _LONGEST_GAP = 4, 400
LARGEST_NEGATIVE = 0.2  # as a share of the highest reading


def as_column(name: str, values: ArrayLike) -> Floats:
    length = length_hint(values)
    if length > MOST_SAMPLES:  # before any copy is made
        raise InputError(f"the series has {length:,} samples, over the limit of {MOST_SAMPLES:,}; thin or split it")
    try:
        if np.asarray(values).dtype.kind in "mM":
            raise TypeError("convert dates to elapsed time, such as days")
        column = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values
        column = np.array(column, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error})") from None
    if column.ndim != 1:
        raise InputError(f"{name} has shape {column.shape}; give a flat list of numbers")
    return read_only(column)


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def check_times(time: Floats) -> None:
    if len(time) < 2:
        raise InputError(f"a series needs at least 2 times, and this one has {len(time)}")
    if not np.isfinite(time).all():
        index = np.argmin(np.isfinite(time))
        raise InputError(f"time[{index}] is {time[index]}; give every sample a time, or leave it out")
    backwards = time[1:] <= time[:-1]
    if backwards.any():
        index = np.argmax(backwards) + 1
        raise InputError(
            f"time[{index}] is {time[index]:g}, after {time[index - 1]:g}; "
            "sort the samples by time and merge those that share one"
        )


def check_readings(name: str, values: Floats, may_be_negative: bool) -> None:
    """An additive error may leave a reading a little below 0. One far below is more likely a code for a gap."""
    lowest = -np.inf if may_be_negative else -LARGEST_NEGATIVE * np.fmax.reduce(values, initial=0)
    for index in np.flatnonzero((values < lowest) | np.isinf(values))[:1]:
        raise InputError(
            f"{name}[{index}] is {values[index]:g}, which no abundance can be; "
            "use NaN for a missing value, and 0 for one below detection"
        )


def one_for_each(species: Sequence[str]) -> str:
    """How to give something for each species, as the end of a remedy."""
    return "a pair (prey, predator)" if tuple(species) == SPECIES else f"a dict by species ({', '.join(species)})"


def in_order(given: Any, species: Sequence[str], what: str, otherwise: Any) -> Any:
    """A dict by species becomes a list. Anything else stays as it is."""
    if not isinstance(given, Mapping):
        return given
    for name in given:
        if name not in species:
            raise InputError(f"{what}: there is no species {name!r}; {suggest(name, species)}")
    return [given.get(name, otherwise) for name in species]


def as_sampled(given: Any, time: Floats, readings: Floats, species: Sequence[str]) -> Floats | None:
    """As (sample, species). It is NaN throughout for a species whose readings are densities."""
    if given is None:
        return None
    is_by_species = isinstance(given, Mapping) or (
        isinstance(given, list | tuple) and len(given) == len(species) != len(time)
    )
    given = in_order(given, species, "sampled", np.nan)
    try:
        sizes = np.array(np.transpose(np.broadcast_arrays(*given)) if is_by_species else given, dtype=float)
        is_by_sample = not is_by_species and sizes.shape == (len(time),) and len(time) != len(species)
        sampled = np.broadcast_to(sizes[:, None] if is_by_sample else sizes, readings.shape).copy()
    except (TypeError, ValueError):
        raise InputError(
            f"cannot use sampled; give one number, {one_for_each(species)}, or an array of shape {readings.shape}"
        ) from None
    for name, volumes, counts in zip(species, sampled.T, readings.T, strict=True):
        if np.isnan(volumes).all():
            continue
        counted = ~np.isnan(counts)
        usable = (volumes > 0) & (volumes < np.inf)
        for index in np.flatnonzero(counted & ~usable)[:1]:
            raise InputError(
                f"sampled is {volumes[index]:g} for the {wording.species(name)} at time {time[index]:g}; "
                "give the positive volume, area or share that was counted, or leave the count out (NaN) "
                "if no sample was taken"
            )
        for index in np.flatnonzero(counted & (np.abs(counts - np.abs(counts).round()) > 1e-6))[:1]:
            raise InputError(
                f"the {wording.species(name)} at time {time[index]:g} is {counts[index]:.10g}, but with sampled "
                "it must be a whole count; give the individuals that were counted, "
                "or leave sampled out if these are densities"
            )
        volumes[~usable] = np.nan
    return None if np.isnan(sampled).all() else read_only(sampled)


def as_detection_limit(given: Any, species: Sequence[str]) -> tuple[float, ...] | None:
    if given is None:
        return None
    listed = in_order(given, species, "detection_limit", None)
    limits = tuple(listed) if isinstance(listed, list | tuple | np.ndarray) else (listed,) * len(species)
    if len(limits) != len(species) or not all(isinstance(each, Real) and 0 < float(each) < np.inf for each in limits):
        raise InputError(f"detection_limit is {given!r}; give a positive number, or {one_for_each(species)}")
    return tuple(map(float, limits))


def as_covariates(given: Any, time: Floats) -> dict[str, np.ndarray]:
    """Each has a value for every sample: a number, or the label of a treatment."""
    if given is None:
        return {}
    if not hasattr(given, "items") or not all(isinstance(name, str) for name in given):
        raise InputError('covariates must go by name; give a dict, such as {"temp": 20}')
    return {name: _covariate(name, values, time) for name, values in given.items()}


def _covariate(name: str, given: Any, time: Floats) -> np.ndarray:
    values = np.array(given if np.ndim(given) else [given] * len(time), dtype=object)
    if values.shape != time.shape:
        raise InputError(
            f"the covariate {name} has {values.size} values for {len(time)} samples; give one for each, or one for all"
        )
    if all(isinstance(each, str) for each in values):
        return read_only(values.astype(str))
    column = as_column(f"the covariate {name}", given if np.ndim(given) else values)
    for index in np.flatnonzero(~np.isfinite(column))[:1]:
        raise InputError(
            f"the covariate {name} has a gap at time {time[index]:g}; "
            "give it a value at every sample, by interpolation if need be"
        )
    return column


def is_label(values: np.ndarray) -> bool:
    return values.dtype.kind == "U"


def numeric(covariates: Mapping[str, np.ndarray]) -> dict[str, Floats]:
    return {name: values for name, values in covariates.items() if not is_label(values)}


def stray_time(times: Floats) -> tuple[int, str] | None:
    """The place among rising times of one that looks mistyped, and the rest of a sentence about it.

    A fit takes steps that suit the usual gap, so it would take ever so many to cross that one.
    """
    gaps = np.diff(times)
    if len(gaps) < _LEAST_GAPS:
        return None
    usual = float(np.sort(gaps)[3 * (len(gaps) - 1) // 4])
    few = max(len(gaps) // 10, 1 + (len(gaps) > 8))
    for gap in np.flatnonzero(gaps > _LONGEST_GAP * usual).tolist():
        before = gap + 1
        if min(before, len(times) - before) <= few:
            return gap + (before > few), (
                f"lies {gaps[gap] / usual:,.0f} usual intervals from the other times; correct it if it is mistyped, "
                "or else leave that sample out"
            )
    return None


def as_volume(given: Any) -> float | None:
    if given is None:
        return None
    if isinstance(given, bool) or not (isinstance(given, Real) and 0 < float(given) < math.inf):
        raise InputError(f"volume is {given!r}; give the jar's size as one positive number, or leave it out")
    return float(given)
