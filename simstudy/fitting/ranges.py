"""The box in which a search begins, from a model's ranges in the series' own scales and from the user's bounds."""

import itertools
import math
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.fitting.box import WEIGHTS, Box
from simstudy.models.model import INITIAL_STATE, SCATTER, Model
from simstudy.native.lanes import LANES, PARAMETERS

Bounds = Mapping[str, Sequence[float | None]]

# Where a user moves one edge, the other gives way to keep at least this factor between them.
_LEAST_SPAN = 300.0
# A search takes steps of about 1. A linear range of another width than these gets a unit of its own.
_USUAL_WIDTHS = 1.0, 30.0


def check_bounds(bounds: Bounds, parameters: Sequence[str], signed: Collection[str] = ()) -> None:
    """Only the `signed` parameters may be negative. K[food=poor] counts as K here."""
    for name, edges in bounds.items():
        if (plain := str(name).partition("[")[0]) not in parameters:
            raise InputError(f"there is no parameter {name!r} to bound; {suggest(name, parameters)}")
        least = -sys.float_info.max if plain in signed else 0
        try:
            low, high = edges
            usable = all(edge is None or least <= edge < math.inf for edge in edges)
        except (TypeError, ValueError):
            usable = False
        if not usable or (high is not None and (least if low is None else low) > high):
            raise InputError(
                f"the bounds of {name} are {edges!r}; give [low, high] with {'' if least else '0 <= '}low <= high, "
                "both finite, or leave an edge empty (None, null) for its default"
            )


def bounds_for(model: Model, bounds: Bounds) -> Bounds:
    """Those that concern a model, when they were given for several."""
    known = (*model.parameters, *INITIAL_STATE, *SCATTER)
    return {name: edges for name, edges in bounds.items() if name.partition("[")[0] in known}


class Extra(NamedTuple):
    """A parameter that a method adds to the model's."""

    row: int
    low: float
    high: float
    begin: float = math.nan
    """The value that every start has, if any."""
    cannot_be_lower: bool = False


def make_box(model: Model, scopes: Sequence[dict[str, float]], extras: Mapping[str, Extra], bounds: Bounds) -> Box:
    """It holds the model's ranges for each set of scales."""
    if clash := set(extras) & set(model.parameters):
        raise InputError(f"the name {min(clash)} has a meaning in this method; rename that parameter of {model.name}")
    ranges, tilts = _default_ranges(model, scopes[0])
    for other, _ in (_default_ranges(model, scope) for scope in scopes[1:]):
        ranges = {name: (min(low, other[name][0]), max(high, other[name][1])) for name, (low, high) in ranges.items()}
    rows = [PARAMETERS + index * LANES for index in range(len(ranges))] + [each.row for each in extras.values()]
    begins = [math.nan] * len(ranges) + [
        math.log(each.begin) if each.low > 0 else each.begin for each in extras.values()
    ]
    ranges |= {name: (each.low, each.high) for name, each in extras.items()}

    axes, likely, firm = [], [], []
    for index, ((name, (low, high)), row) in enumerate(zip(ranges.items(), rows, strict=True)):
        is_log, given = low > 0, bounds.get(name, (None, None))
        default = np.array((math.log(low), math.log(high)) if is_log else (low, high))
        edges, unit = np.array(_with_given_edges(name, default.tolist(), given, is_log)), 1.0
        if low == -high != 0:  # a slope, of any size: its coordinate goes from -5 to 5, and begins at 0
            unit, begins[index] = high / 5, 0.0
        elif not (is_log or low == high or _USUAL_WIDTHS[0] <= high - low <= _USUAL_WIDTHS[1]):
            unit = (high - low) / 10
        tilt = {} if name in bounds else tilts.get(name, {})
        axes.append([*edges / unit, row, is_log, *(unit if other == name else tilt.get(other, 0) for other in ranges)])
        shared = np.array((max(edges[0], default[0]), min(edges[1], default[1])))
        likely.append((shared if shared[0] < shared[1] else edges) / unit)
        is_given = [bool(edge) if is_log else edge is not None for edge in given]  # a log scale has no 0
        is_least = low == 0 or (name in extras and extras[name].cannot_be_lower)
        firm.append([is_given[0] or name in model.walls or is_least, is_given[1] or name in model.walls])
    table = np.array(axes, dtype=float)
    weights = table[:, WEIGHTS:]
    weights *= np.where(np.eye(len(table)), 1, weights.diagonal())  # a tilt is per unit of the other parameter
    return Box(
        tuple(ranges), table, np.array(likely).T, np.array(begins), np.array(firm).T, leaders=np.arange(len(ranges))
    )


def _default_ranges(
    model: Model, scope: dict[str, float]
) -> tuple[dict[str, tuple[float, float]], dict[str, dict[str, float]]]:
    """Each range with every exponent at 0, and how far its logarithm moves per unit of each exponent."""
    at_zero = dict.fromkeys(model.parameters, 0.0) | scope
    ranges = {name: model.range_of(name, at_zero) for name in model.parameters}
    for name, (low, high) in ranges.items():
        if not low <= high:
            raise InputError(f"for this series {model.name} bounds {name} from {low:g} to {high:g}; widen its bounds")
    exponents = [name for name, (low, _) in ranges.items() if low <= 0 and name not in scope]
    tilts: dict[str, dict[str, float]] = {name: {} for name in ranges}
    for (name, (low, _)), exponent in itertools.product(ranges.items(), exponents):
        if low > 0:
            low_at_one, _ = model.range_of(name, at_zero | {exponent: 1.0})
            tilts[name][exponent] = math.log(low_at_one / low)
    return ranges, tilts


def time_powers(model: Model, scope: dict[str, float]) -> dict[str, float]:
    """The power of 1 / time in each parameter's unit, as its range shows it; 0 where that is on a linear scale."""
    at_zero = dict.fromkeys(model.parameters, 0.0) | scope
    doubled = at_zero | {"k": 2 * scope["k"]}
    lows = {name: (model.range_of(name, at_zero)[0], model.range_of(name, doubled)[0]) for name in model.parameters}
    return {name: math.log2(fast / slow) if min(slow, fast) > 0 else 0.0 for name, (slow, fast) in lows.items()}


def _with_given_edges(
    name: str, default: Sequence[float], given: Sequence[float | None], is_log: bool
) -> tuple[float, float]:
    low, high = given
    span = 0.0
    if is_log:
        if high == 0:
            raise InputError(f"{name} is searched on a log scale and cannot be 0; raise its upper bound")
        if any(edge and edge < 0 for edge in given):
            raise InputError(f"{name} is searched on a log scale; to let it be negative, bound it in the model itself")
        low, high = (math.log(edge) if edge else None for edge in given)
        span = math.log(_LEAST_SPAN)
    if low is None:
        low = default[0] if high is None else min(default[0], high - span)
    if high is None:
        high = default[1] if low == default[0] else max(default[1], low + span)
    return low, high
