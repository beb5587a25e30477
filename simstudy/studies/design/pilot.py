"""From a pilot series to the true models and the noise of a plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from simstudy.comparison.procedure import FitSettings
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.posing import LIKELIHOOD
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.rivals import Fitter
from simstudy.inference.fit import Fit
from simstudy.inference.repetition import noise_of
from simstudy.models.noise_names import NoiseNames, spread_of
from simstudy.models.system import System
from simstudy.simulation.noise import Noise
from simstudy.studies.identification.treatments import Group
from simstudy.util import wording
from simstudy.util.seeds import seed_for

_DIGITS = 6  # so that a resumed run finds the same truths on another processor
_DRAWS, _DIGITS_OF_A_DRAW = 200, 4


@dataclass(frozen=True)
class Pilot:
    parameters: dict[str, dict[str, float]]
    """By model, with the start."""
    duration: float
    noise: dict[str, float]
    """That of the best fit."""
    noise_names: NoiseNames
    sampled: tuple[float, ...]
    """The typical volume in which all species were counted, or those of the first and the last; empty for densities."""
    undetermined: dict[str, tuple[float, float]]
    """The sizes of the noise whose 95% interval is open, with that interval."""
    volume: float | None = None
    """Of its jar. The noise is then what there is besides that of births and deaths."""
    draws: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    """By model and parameter, from its posterior."""
    noise_draws: dict[str, list[float]] = field(default_factory=dict)
    """From that of the best fit."""
    groups: dict[str, Group] = field(default_factory=dict)
    """Its treatments, as far as the fits heed them."""
    spreads: dict[str, float] = field(default_factory=dict)


def fit_pilot(pilot: Experiment, models: Sequence[System], method: str, fitting: FitSettings, seed: int) -> list[Fit]:
    fitter = Fitter(
        lambda model: fitting.pose(pilot, model, method),
        lambda model: seed_for(seed, "fit", method, model.name),
        "thorough",
        models,
    )
    _first_mixed_jar(pilot, method)
    fits = [Fit.of(*fitter.fit(model)) for model in models]
    for fit in fits:
        if not fit.found:
            raise InputError(
                f"{fit.model} has no fit to the pilot; leave it out of design.truths. {fit.status.message}"
            )
    return fits


def _first_mixed_jar(pilot: Experiment, method: str) -> int:
    mixed = np.flatnonzero((pilot.arrivals < 0).all(axis=1) | (method != LIKELIHOOD))
    if not len(mixed):
        raise InputError(f"no jar of the pilot starts with {wording.all_species(pilot.species)}; give one that does")
    return int(mixed[0])


def _as_truth(problem: Problem, jar: int, parameters: Mapping[str, float]) -> dict[str, float]:
    """Those of one jar, and beside them each treatment's own, such as K[food=rich]."""
    model = problem.model
    values = problem.in_jar(jar, parameters)
    levels = [name for name in parameters if "=" in name and name.partition("[")[0] in model.rate_parameters]
    names = (*model.starts, *model.parameters, *levels)
    return {name: _rounded(values[name]) for name in names if name not in model.spare_starts}


def _draws(fit: Fit, taken: Callable[[dict[str, float]], dict[str, float]]) -> dict[str, list[float]]:
    """Of what is `taken` from each set of the fit's parameters."""
    sets = [taken(fit.parameters | each) for each in fit._draws[:: max(len(fit._draws) // _DRAWS, 1)][:_DRAWS]]
    return {name: [_rounded(each[name], _DIGITS_OF_A_DRAW) for each in sets] for name in sets[0]}


def _noise_in(problem: Problem, jar: int, parameters: Mapping[str, float]) -> dict[str, float]:
    return Noise.among(problem.in_jar(jar, parameters), problem.model).named(problem.model.noise_names)


def _groups(problems: Sequence[Problem]) -> dict[str, Group]:
    """A covariate that changes within a jar is taken at its mean there."""
    used = (name for each in problems for name in (*each.model.covariates, *each.assumptions.varying.values()))
    groups = {}
    names = list(dict.fromkeys(used))
    for name in set(names) - set(problems[0].experiment.covariates):
        raise InputError(f"a new jar has no value of what differs by {name}; use fit.random in place of fit.varying")
    for jar in problems[0].experiment.jars if names else ():
        columns = {name: jar.covariates[name] for name in names}
        levels = {
            name: str(each[0]) if isinstance(each[0], str) else _rounded(each.mean(), 12)
            for name, each in columns.items()
        }
        label = ", ".join(each if isinstance(each, str) else f"{name} {each:g}" for name, each in levels.items())
        groups[label] = Group(set=levels)
    return groups


def pilot_of(fits: Sequence[Fit], is_uncertain: bool) -> Pilot:
    """Of several jars, the first that holds all species from its start gives the start and the duration."""
    fit = min(fits, key=lambda each: each.aicc)
    problem = fit._posed
    pilot, method = problem.experiment, problem.method.name
    jar = _first_mixed_jar(pilot, method)
    series = pilot.jars[jar]
    parameters = {each.model: _as_truth(each._posed, jar, each.parameters) for each in fits}
    draws = {each.model: _draws(each, partial(_as_truth, each._posed, jar)) for each in fits if is_uncertain}
    noise_draws = _draws(fit, partial(_noise_in, problem, jar)) if is_uncertain and problem.method.fits_noise else {}
    spreads = {
        name: _rounded(problem.in_jar(jar, fit.parameters)[spread_of(name)], 2) for name in problem.assumptions.random
    }
    best, found = noise_of(problem, fit), fit._profiles if problem.method.fits_noise else {}
    names = problem.model.noise_names
    undetermined = {
        name: (_rounded(each.low, 2), _rounded(each.high, 2))
        for name, each in found.items()
        if name in names.all and name not in problem.model.parameters and each.verdict != "determined"
    }
    duration = float(np.ptp(series.time)) * len(series) / (len(series) - 1)  # the last sample comes before the end
    noise = {name: _rounded(size, 2) for name, size in best.named(names).items()}
    is_counted = method == LIKELIHOOD and pilot.is_count.any(axis=0).all()
    sampled = tuple(dict.fromkeys(map(_rounded, np.nanmedian(pilot.sampled, axis=0)[[0, -1]]))) if is_counted else ()
    groups = _groups([each._posed for each in fits])
    return Pilot(
        parameters,
        _rounded(duration),
        noise,
        names,
        sampled,
        undetermined,
        series.volume,
        draws,
        noise_draws,
        groups,
        spreads,
    )


def _rounded(value: float, digits: int = _DIGITS) -> float:
    return float(f"{value:.{digits}g}")
