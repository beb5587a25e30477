"""`fit`: the one way in, for simulated and real series alike."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Final, Literal

import numpy as np

from simstudy.arrays import Floats
from simstudy.errors import InputError
from simstudy.fitting import legs
from simstudy.fitting.box import Bounds, series_box
from simstudy.fitting.diagnosis import cause_of_failure
from simstudy.fitting.finish import TIGHT, Precision, exact_residuals
from simstudy.fitting.methods import get_method
from simstudy.fitting.objective import Problem, with_stand_in
from simstudy.fitting.result import Fit, corrected_aic
from simstudy.fitting.search import Effort, Outcome, get_effort, search, search_near
from simstudy.fitting.status import Status
from simstudy.models.library import ModelLike, get_model
from simstudy.models.model import INITIAL_STATE
from simstudy.series import SPECIES, Series

DEFAULT_CV = 0.1
FITTED: Final = "fit"
Cv = float | Literal["fit"]
_LEAST_VALUES = 3


def fit(
    series: Series,
    model: ModelLike,
    method: str,
    horizon: int | None = None,
    cv: Cv = DEFAULT_CV,
    bounds: Bounds | None = None,
    seed: int = 0,
    *,
    effort: str = "standard",
    allow_aliased: bool = False,
) -> Fit:
    """Fit a model to a series by a global search.

    Args:
        series: The data.
        model: A built-in model's name, such as "holling2"; a `Model`; or the path of a model's YAML file.
        method: An error function: "x2_omega", "x2_nu", "lad_omega", "lad_nu", "cb1", "cb2",
            "gradient_matching" or "state_space". The last allows for process noise too, and fits its size, sigma.
        horizon: How many samples ahead a short prediction reaches. By default, the first lag at which
            both species' autocorrelation is below 0.5. Only methods that predict so use it.
        cv: The observation error's coefficient of variation. It scales the loss; only "cb2" and
            "state_space" fit differently with it. With "fit", the latter estimates it.
        bounds: (low, high) by parameter, in place of the range that the series' scales give. None
            keeps an edge: {"e": (None, 1)} suits two species in one biomass unit.
        seed: Seeds the starts. The same seed gives the same fit.
        effort: "standard", or "thorough" for about eight times the work.
        allow_aliased: Let fits compete whose prey peaks are closer than 3 sampling intervals.

    Raises:
        InputError: If an argument is unusable, or the series is too short for the model.
    """
    return fit_globally(pose(series, model, method, horizon, cv, bounds), seed, get_effort(effort), allow_aliased)


def fit_globally(
    problem: Problem, seed: int, effort: Effort, allow_aliased: bool, *guesses: Mapping[str, float]
) -> Fit:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number, 0 or more")
    rng = np.random.default_rng(seed)
    return _describe(problem, search(problem, effort, rng, allow_aliased, problem.box.points(guesses)))


def fit_near(problem: Problem, *guesses: Mapping[str, float], allow_aliased: bool = False) -> Fit:
    """The best optimum that a local search finds from the guesses."""
    return _describe(problem, search_near(problem, problem.box.points(guesses), allow_aliased))


def loss_at(problem: Problem, parameters: Mapping[str, float]) -> float:
    """The method's loss at given parameters, which may lie outside the box."""
    residuals = exact_residuals(problem.objective(), problem.box.coordinates(parameters), 4.0)
    return problem.method.loss(residuals, problem.legs, problem.cv)


def predictions_at(problem: Problem, parameters: Mapping[str, float], precision: Precision = TIGHT) -> Floats:
    """The outputs of the method's `log_errors` at given parameters, as (sample, output)."""
    objective = problem.objective(problem.method.log_errors)
    return problem.by_sample(exact_residuals(objective, problem.box.coordinates(parameters), 4.0, precision))


def sse_at(problem: Problem, parameters: Mapping[str, float], precision: Precision) -> float:
    return float(np.square(predictions_at(problem, parameters, precision)[:, :2][problem.predicted]).sum())


def pose(
    series: Series,
    model: ModelLike,
    method: str,
    horizon: int | None = None,
    cv: Cv = DEFAULT_CV,
    bounds: Bounds | None = None,
) -> Problem:
    """Check the arguments of a fit, and bind them."""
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
    extras += ["sigma"] * error_function.fits_noise + ["cv"] * (cv == FITTED)
    box = series_box(with_stand_in(series), model, extras, bounds or {})
    problem = Problem(series, model, error_function, horizon, 0.0 if cv == FITTED else float(cv), box)
    if (predicted := legs.count_predicted(table)) <= len(box.names):
        raise InputError(
            f"{method} predicts {predicted} values of this series, too few for the {len(box.names)} parameters of "
            f"{model.name}; give more samples{', or a shorter horizon as in fit.horizon=1' * (horizon > 1)}"
        )
    if not len(problem.neighbours):
        raise InputError("prey and predator were not counted over the same period; give series that overlap")
    return problem


def _describe(problem: Problem, outcome: Outcome) -> Fit:
    parameters = dict.fromkeys(problem.box.names, math.nan)
    residuals = np.full((len(problem.series), 2), np.nan)
    sse = loss = aicc = cost = math.nan
    on_bound: tuple[str, ...] = ()
    if best := outcome.best:
        parameters = problem.box.parameters(best.point)
        residuals = np.where(problem.predicted, problem.by_sample(best.log_errors)[:, :2], np.nan)
        sse, cost = float(np.nansum(residuals**2)), best.cost
        loss = problem.method.loss(best.residuals, problem.legs, problem.cv)
        count, free = int(problem.predicted.sum()), int(problem.box.free.sum())
        # Other methods are scored as least squares, whose error variance is one more parameter.
        aicc = corrected_aic(cost, count, free) if problem.method.fits_noise else corrected_aic(sse, count, free + 1)
        on_bound = problem.box.on_bound(best.point)
        status = Status.ON_BOUND if on_bound else Status.OK
    else:
        status = Status.ALIASED if outcome.aliased else Status.FAILED.because(cause_of_failure(problem))
    return Fit(
        model=problem.model.name,
        method=problem.method.name,
        parameters=parameters,
        sse=sse,
        loss=loss,
        aicc=aicc,
        status=status,
        horizon=problem.horizon,
        on_bound=on_bound,
        starts=outcome.starts,
        starts_agreed=outcome.agreed,
        aliased_set_aside=outcome.aliased is not None,
        evaluations=problem.evaluations,
        residuals=residuals,
        cost=cost,
    )
