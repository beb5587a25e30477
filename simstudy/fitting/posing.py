"""Check the arguments of a fit, and bind them into a problem."""

import math
from numbers import Integral, Real
from typing import Final, Literal

import numpy as np

from simstudy.errors import InputError
from simstudy.fitting import legs
from simstudy.fitting.box import Bounds, series_box
from simstudy.fitting.methods import get_method
from simstudy.fitting.objective import Problem, with_stand_in
from simstudy.models.library import ModelLike, get_model
from simstudy.models.model import INITIAL_STATE, NOISE
from simstudy.series import SPECIES, Series

LIKELIHOOD = "state_space"
DEFAULT_CV = 0.1
FITTED: Final = "fit"
Cv = float | Literal["fit"]
_LEAST_VALUES = 3


def pose(
    series: Series,
    model: ModelLike,
    method: str,
    horizon: int | None = None,
    cv: Cv = DEFAULT_CV,
    bounds: Bounds | None = None,
    *,
    allow_aliased: bool = False,
) -> Problem:
    model, error_function = get_model(model), get_method(method)
    if not isinstance(series, Series):
        raise InputError(f"series is a {type(series).__name__}; give a simstudy.Series(time, prey, predator)")
    if cv == FITTED and not error_function.fits_noise:
        raise InputError(f"{method} cannot fit cv; give a number, or use state_space")
    if cv != FITTED and not (isinstance(cv, Real) and 0 < float(cv) < math.inf):
        raise InputError(f"cv is {cv!r}, but every loss divides by it; give a positive number, such as 0.1")
    if horizon is not None and not (isinstance(horizon, Integral) and horizon >= 1):
        raise InputError(f"horizon is {horizon!r}; give a whole number of samples, 1 or more")
    counts = np.isfinite(series.abundances).sum(axis=0)
    # A method that follows one path can do without a species altogether.
    may_lack_one = counts.any() and error_function.follows_one_path
    for name, count in zip(SPECIES, counts, strict=True):
        if count < _LEAST_VALUES and (count or not may_lack_one):
            raise InputError(f"the {name} has {count} values; {method} needs at least {_LEAST_VALUES} of each species")

    horizon = int(horizon or legs.automatic_horizon(series)) if error_function.has_horizon else 0
    table = error_function.legs(series, horizon)
    extras = [name for column, name in enumerate(INITIAL_STATE) if np.isnan(table[:1, legs.START + column]).any()]
    if error_function.fits_noise:
        extras += NOISE if cv == FITTED else ["sigma"]
    box = series_box(with_stand_in(series), model, extras, bounds or {})
    problem = Problem(
        series, model, error_function, horizon, 0.0 if cv == FITTED else float(cv), box, bool(allow_aliased)
    )
    problem.legs = table  # which is costly to make again where the method smooths
    if (predicted := legs.count_predicted(table)) <= len(box.names):
        or_else = ", or a shorter horizon as in fit.horizon=1" if horizon > 1 else ""
        raise InputError(
            f"{method} predicts {predicted} values of this series, too few for the {len(box.names)} parameters of "
            f"{model.name}; give more samples{or_else}"
        )
    if not len(problem.neighbours):
        raise InputError("prey and predator were not counted over the same period; give series that overlap")
    return problem
