"""Check the arguments of a fit, and bind them into a problem."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.experiment.feeding import FeedingTrials
from simstudy.experiment.jars import Errors, Experiment, Jars
from simstudy.experiment.readings import SLIPS
from simstudy.fitting import legs
from simstudy.fitting.box import Box
from simstudy.fitting.losses.base import Method
from simstudy.fitting.problem import suitability
from simstudy.fitting.problem.differences import checked_random, checked_varying, has_like_jars
from simstudy.fitting.problem.guide import Guide, guide_of
from simstudy.fitting.problem.noise_arguments import (
    FITTED,
    NoiseTerms,
    Sizes,
    checked_slips,
    is_by_species,
    noise_terms,
    with_errors,
)
from simstudy.fitting.problem.problem import SPREADS, Problem
from simstudy.fitting.problem.ranges import Bounds, Extra, bounds_for, check_bounds, make_box
from simstudy.fitting.problem.wiring import Assumptions, level_name, noise_rows, spread_rows, start_name
from simstudy.fitting.registry import get_method
from simstudy.models.library import ModelLike, get_model
from simstudy.models.model import Model
from simstudy.models.noise_names import DISPERSION, PROCESS, READING_ERRORS
from simstudy.models.system import System
from simstudy.models.written import start_of
from simstudy.native import lanes
from simstudy.native.lanes import LANES, STATE, WAITING
from simstudy.util import wording
from simstudy.util.arrays import Bools

LIKELIHOOD, STATE_SPACE, VERDICT = "likelihood", "state_space", "verdict"
DEFAULT_CV = 0.1
# A point and a nudge of each of its coordinates must fit into one block.
MOST_COORDINATES = LANES - 1
_MOST_UNREAD_STARTS = 4
_LEAST_FOR_OWN_NOISE = 5
_NEXT_TO_NONE = 1e-9  # as a share of the scarcest species, it stands for a first value of 0


def pose(
    data: Jars | Experiment,
    model: ModelLike,
    method: str,
    horizon: int | None = None,
    cv: Sizes = DEFAULT_CV,
    bounds: Bounds | None = None,
    *,
    allow_aliased: bool = False,
    sigma: Sizes | None = None,
    slips: float | None = None,
    varying: Mapping[str, str] | None = None,
    named: Collection[str] = (),
    widen: bool = True,
    errors: Errors | None = None,
    sd: Sizes | None = None,
    random: Sequence[str] | None = None,
    exact: bool = True,
) -> Problem:
    """`named` are those that have a prior. As with bounds, a name asks for its parameter: cv_prey, say, or N0."""
    error_function = get_method(method)
    experiment = with_errors(Experiment.of(data), errors, cv, sd)
    model = get_model(model).reading(experiment.species).knowing(experiment.covariates)
    bounds = bounds or {}
    check_bounds(bounds, (*model.parameters, *model.starts, *model.scatter), signed_in(model))
    if horizon is not None and not (isinstance(horizon, Integral) and horizon >= 1):
        raise InputError(f"horizon is {horizon!r}; give a whole number of samples, 1 or more")
    suitability.check_arguments(
        error_function,
        cv,
        {"sigma": sigma, "sd": sd, "slips": slips, "varying": varying or None, "random": random or None},
    )
    if not error_function.takes_all_readings:
        experiment = experiment.as_densities()
        experiment = replace(experiment, feeding=None) if experiment.feeding else experiment
    suitability.check_data(error_function, experiment, model)

    guide = guide_of(experiment)
    bounds = _with_bounds_of_starts(bounds, model, guide)
    noise = NoiseTerms({}, [], ())
    assumptions = Assumptions()
    if error_function.fits_noise:
        never_there = [
            name for name, column in zip(model.species, experiment.present.T, strict=True) if not column.any()
        ]
        model = model.without_species(never_there) if never_there else model
        of_readings = cv if not experiment.is_additive else FITTED if sd is None else sd
        if (
            sd is None
            and error_function.takes_all_readings
            and "sd" not in (*bounds, *named)
            and guide.has_unlike_sizes
        ):
            of_readings = [FITTED] * len(experiment.species)
        sizes = {PROCESS: FITTED if sigma is None else sigma, READING_ERRORS[experiment.errors]: of_readings}
        noise = noise_terms(sizes, (*bounds, *named), model.noise_names)
        slips = _slips(slips, error_function, experiment)
        varying = checked_varying(varying or {}, model, noise)
        noise = noise._replace(may_split=tuple(size for size in noise.may_split if size not in varying))
        differing = checked_random(random, (*bounds, *named), model, experiment)
        has_sigma = any(name.startswith(PROCESS) for name in (*noise.fitted, *filter(noise.given.get, noise.given)))
        assumptions = Assumptions(
            noise.given,
            slips,
            varying,
            fits_starts=any(name.partition("[")[0] in model.starts for name in named),
            random=differing,
            may_differ=error_function.takes_all_readings
            and random is None
            and not differing
            and has_like_jars(experiment, varying),
            is_one_path=not (has_sigma or differing or experiment.has_volume),
            is_exact=bool(exact) and error_function.takes_all_readings,
        )
        suitability.check_noise(noise, experiment, model, list(sizes))
        suitability.check_feeding(experiment, model, [name for name in varying if name in model.parameters])
    box = _box(guide, model, error_function, noise, assumptions, bounds, bool(widen))
    if error_function.fits_noise and not assumptions.fits_starts:
        assumptions = replace(assumptions, read_starts=_read_starts(experiment, model, box, bounds))
    if error_function.takes_all_readings and _has_room_to_split(experiment, box):
        assumptions = replace(assumptions, may_split=noise.may_split)

    horizon = int(horizon or legs.automatic_horizon(experiment.jars[0])) if error_function.has_horizon else 0
    horizon = min(horizon, 1) if model.hidden_states else horizon  # see legs.one_ahead
    scaling_cv = 0.0 if is_by_species(cv) or cv == FITTED else float(cv)  # type: ignore[arg-type]
    problem = Problem(experiment, model, error_function, horizon, scaling_cv, box, bool(allow_aliased), assumptions)
    problem.guide = guide
    problem.widens = bool(widen)
    predicted = legs.count_predicted(problem.legs)
    if predicted <= len(box.names):
        or_else = ", or a shorter horizon as in fit.horizon=1" if horizon > 1 else ""
        raise InputError(
            f"{method} predicts {predicted} values of this series, too few for the {len(box.names)} parameters of "
            f"{model.name}; give more samples{or_else}"
        )
    if not len(problem.neighbours):
        raise InputError(
            f"{wording.listing(model.species)} were not counted over the same period; give series that overlap"
        )
    return problem


def poser(
    data: Jars | Experiment, model: ModelLike, method: str, *arguments: Any, **options: Any
) -> tuple[Problem, Callable[[System], Problem]]:
    """The problem of `pose`, and a way to pose the same for a special case of its model."""
    problem = pose(data, model, method, *arguments, **options)

    def pose_for(other: System) -> Problem:
        if other is problem.model:
            return problem
        varying = {name: by for name, by in problem.assumptions.varying.items() if other.has(name)}
        bounds = bounds_for(other, options.get("bounds") or {})
        random = options.get("random") and [name for name in problem.assumptions.random if name in other.parameters]
        own: dict[str, Any] = {"varying": varying, "bounds": bounds, "random": random}
        return pose(data, other, method, *arguments, **options | own)

    return problem, pose_for


def check_comparable(problems: Sequence[Problem]) -> None:
    """Of one method. A first value with bounds is fitted, so its reading is predicted, and adds to the likelihood."""
    counts = {each.model.name: each.count - len(each.assumptions.read_starts) for each in problems}
    if problems[0].method.fits_noise and len(set(counts.values())) > 1:
        most, fewest = max(counts, key=counts.__getitem__), min(counts, key=counts.__getitem__)
        raise InputError(
            f"{most} predicts {counts[most]} readings and {fewest} only {counts[fewest]}, so their likelihoods cannot "
            "be compared; bound the first values of species in all the models or in none, as fit.bounds does"
        )


def signed_in(model: System) -> tuple[str, ...]:
    """The parameters that bounds may take below 0. Those of a plain `Model` all have their sign in its formulas."""
    starts = set(map(start_of, model.states))
    return () if isinstance(model, Model) and model.is_plain else tuple(set(model.parameters) - starts)


def _with_bounds_of_starts(bounds: Bounds, model: System, guide: Guide) -> Bounds:
    """With those that the model gives. A filter works with logarithms, so a start of 0 becomes next to none."""
    starts = set(map(start_of, model.states))
    own = starts & model.walls
    scales = dict.fromkeys(model.parameters, 0.0) | guide.scales(model)[0] if own else {}
    ranges = {name: model.range_of(name, scales) for name in own}
    edges = {name: each for name, each in ranges.items() if name in model.starts or each[1] == 0} | dict(bounds)
    zeros = [name for name, (_, high) in edges.items() if high == 0 and name.partition("[")[0] in starts]
    return edges | {name: (_NEXT_TO_NONE * min(guide.typical_state),) * 2 for name in zeros}


def _slips(given: float | None, method: Method, experiment: Experiment) -> float:
    if given is None:
        return SLIPS if method.takes_all_readings and not experiment.is_additive else 0.0
    if checked_slips(given) and experiment.is_additive:
        raise InputError(
            'slips multiply a reading, and these errors are additive; leave slips out, or set errors to "lognormal"'
        )
    return float(given)


def _box(
    guide: Guide,
    model: System,
    method: Method,
    noise: NoiseTerms,
    assumptions: Assumptions,
    bounds: Bounds,
    adapts: bool,
) -> Box:
    """Unless it `adapts`, the ranges are those of the units alone, and of all the jars together."""
    experiment = guide.experiment
    waiting = iter(range(WAITING, WAITING + LANES**2, LANES))
    varying = assumptions.varying
    treatments = {name: dict.fromkeys(experiment.treatments(covariate)) for name, covariate in varying.items()}
    size = len(model.parameters) + sum(len(each) - 1 for each in treatments.values()) + len(noise.fitted)
    size += bool(experiment.feeding) + len(assumptions.random)
    if size > MOST_COORDINATES:
        raise InputError(
            f"{'varying: ' * bool(varying)}the fit would have {size} parameters, over the limit of {MOST_COORDINATES}; "
            f"{'let fewer vary' if varying else 'write numbers for those that are known'}"
        )

    extras = {}
    edges = dict(bounds)
    held = _held_starts(experiment, model, bounds)
    for jar, species in _fitted_starts(experiment, method, assumptions, held, room=MOST_COORDINATES - size):
        start = model.starts[species]
        if start in model.spare_starts:
            continue
        name = start_name(experiment, jar, start)
        row = next(waiting) if experiment.is_joint else STATE + species * LANES
        extras[name] = guide.start(model, jar, species, row)
        if start in bounds:
            edges.setdefault(name, bounds[start])
    rows = noise_rows(model.noise_names)
    extras |= {name: guide.noise(name, rows[name]) for name in noise.fitted}
    extras |= {name: Extra(row, *SPREADS) for name, row in spread_rows(model, assumptions.random).items()}
    if experiment.feeding:
        extras[DISPERSION] = _dispersion(experiment.feeding)
    shared = {
        name: bounds[size]
        for size, names in model.noise_names.by_species.items()
        if size in bounds
        for name in names
        if name in extras
    }
    has_slips = bool(assumptions.slips)
    # Those that begin with an underscore are an explanation's, which states its own ranges.
    covariates = {name: values for name, values in guide.inputs(model).items() if adapts and not name.startswith("_")}
    box = make_box(model, _scales(guide, model, has_slips), extras, shared | edges, covariates)
    for name, covariate in varying.items():
        levels = {level_name(name, covariate, each): each for each in treatments[name]}
        box = box.divided(name, {level: next(waiting) for level in levels})
        for level, treatment in levels.items():
            jars = np.equal(experiment.treatments(covariate), treatment) if adapts else None
            scales = _scales(guide, model, has_slips, jars)
            own = {name: bounds.get(level) or bounds[name]} if {level, name} & set(bounds) else {}
            box = box.with_range(level, make_box(model, scales, extras, shared | own, covariates), name)
    for name in bounds:
        if "[" in name and name not in box.names:
            advice = suggest(name, box.names) if varying else 'let it vary first, as in varying={"K": "food"}'
            raise InputError(f"there is no parameter {name!r} to bound; {advice}")
    return box


def _scales(guide: Guide, model: System, has_slips: bool, jars: Bools | None = None) -> list[dict[str, float]]:
    """Of all the jars, or of some. What those cannot show, such as a species that they lack, comes from all."""
    scales = guide.scales(model, has_slips)
    if jars is not None:
        with suppress(InputError):  # nothing changes in them
            scales = [scales[0] | model.scales(*own) for own in guide.sizes_of(jars, has_slips)]
    if trials := guide.experiment.feeding:  # their densities may be far from those of the series
        prey, predator = np.exp(np.log(trials.densities).mean(axis=0)).tolist()
        scales.append(scales[0] | {"N_mean": prey, "P_mean": predator})
    return scales


def _dispersion(trials: FeedingTrials) -> Extra:
    """It begins large, as the noise does. Kills that were not counted have no least variance."""
    size = float(trials.eaten.var() / trials.eaten.mean())
    least = 1.0 if trials.are_counted else size / 1e4
    return Extra(lanes.DISPERSION, least, 100 * max(size, least), 2 * max(size, least), trials.are_counted)


def _held_starts(experiment: Experiment, model: System, bounds: Bounds) -> Bools:
    """As (jar, species). A `Model`'s bounds on N0 and P0 are only for the methods that fit those anyway."""

    def is_held(jar: int, start: str) -> bool:
        low, high = bounds.get(start_name(experiment, jar, start)) or bounds.get(start) or (None, None)
        return low is not None and low == high and not isinstance(model, Model)

    return np.array([[is_held(jar, start) for start in model.starts] for jar in range(len(experiment.jars))])


def _fitted_starts(
    experiment: Experiment, method: Method, assumptions: Assumptions, held: Bools, room: int
) -> list[list[int]]:
    """The jars and species whose first abundance is a parameter.

    A filter takes it from the first reading where it can. A free start could match that reading exactly, and the
    likelihood would then grow without limit as the readings' error went to 0.
    """
    if not method.fits_noise:
        return [[0, species] for species in range(len(experiment.species))] if method.whole_path else []
    first = [rows.start for rows in experiment.rows]
    present = experiment.present[first]
    if (assumptions.is_one_path or assumptions.fits_starts) and present.sum() <= room:
        return np.argwhere(present).tolist()
    unread = present & np.isnan(experiment.readings[first])
    if unread.sum() > min(_MOST_UNREAD_STARTS, room):
        # The scale of a species that is never counted must still be fitted.
        unread &= np.isnan(experiment.readings).all(axis=0) & (unread.sum() <= room)
    wanted = unread | (held & present)
    return np.argwhere(wanted if wanted.sum() <= room else unread).tolist()


def _read_starts(experiment: Experiment, model: System, box: Box, bounds: Bounds) -> tuple[str, ...]:
    first = experiment.readings[[rows.start for rows in experiment.rows]]
    names = (
        start_name(experiment, jar, model.starts[species]) for jar, species in np.argwhere(~np.isnan(first)).tolist()
    )
    return tuple(name for name in names if name in box.names and not {name, name.partition("[")[0]} & set(bounds))


def _has_room_to_split(experiment: Experiment, box: Box) -> bool:
    seen = (np.isfinite(experiment.readings) & ~experiment.is_unseen).sum(axis=0) - len(experiment.jars)
    size = len(box.names) + 2 * (len(experiment.species) - 1)
    return bool(seen.min() >= _LEAST_FOR_OWN_NOISE and size <= min(MOST_COORDINATES, seen.sum() - 2))
