"""What each method cannot use. It refuses that, or says what it does in its place."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real

import numpy as np

from simstudy.errors import InputError
from simstudy.experiment.columns import is_label, stray_time
from simstudy.experiment.jars import Experiment
from simstudy.fitting.losses.base import Method
from simstudy.fitting.problem.noise_arguments import FITTED, NoiseTerms, Sizes, is_by_species
from simstudy.models.formula import parse
from simstudy.models.model import Model
from simstudy.models.system import System
from simstudy.util import wording

_LEAST_VALUES = 3
_REMEDY = "use the method likelihood, which is the default"


def check_arguments(method: Method, cv: Sizes, others: Mapping[str, object]) -> None:
    if not method.fits_noise:
        if is_by_species(cv):
            raise InputError(f"{method.name} has one cv for all species; give a number, or {_REMEDY}")
        if cv == FITTED:
            raise InputError(f"{method.name} cannot fit cv; give a number, or use state_space")
        for name, value in others.items():
            if value is not None:
                raise InputError(f"{method.name} cannot use {name}; leave that out, or {_REMEDY}")
    is_usable = is_by_species(cv) or cv == FITTED or (isinstance(cv, Real) and 0 < float(cv) < math.inf)
    if not (is_usable or method.takes_all_readings):
        raise InputError(f"cv is {cv!r}, but every loss divides by it; give a positive number, such as 0.1")


def check_data(method: Method, experiment: Experiment, model: System) -> None:
    for name, jar in zip(experiment.names, experiment.jars, strict=True):
        if stray := stray_time(jar.time):
            where = f" of jar {name}" * experiment.is_joint
            raise InputError(f"sample {stray[0] + 1}{where}: the time {jar.time[stray[0]]:.10g} {stray[1]}")
        of_jar = f" of jar {name}" * experiment.is_joint
        model.check_times(jar.time, jar.time[0], f"the sample{of_jar}")
        model.check_times(np.array([each.time for each in jar.manipulations]), jar.time[0], f"the manipulation{of_jar}")
    if experiment.is_additive and not (method.fits_noise or method.residuals.kernel == "path"):
        raise InputError(f"{method.name} cannot use additive errors; leave errors out, or {_REMEDY}")
    if not method.fits_noise:
        if experiment.is_joint:
            raise InputError(f"{method.name} cannot fit several series together; fit them one by one, or {_REMEDY}")
        if absent := experiment.jars[0].absent:
            raise InputError(f"{method.name} cannot use a control, where the {absent[0]} is absent; {_REMEDY}")
    if method.residuals.kernel == "rates":
        model.require_plain(method.name, _REMEDY)
        if model.is_map:
            raise InputError(f"{method.name} needs slopes, and {model.name} goes by steps; {_REMEDY}")
    check_covariates(model, experiment, model.likely_covariates if method.takes_all_readings else ())
    if method.takes_all_readings:
        _check_readings(experiment)
        return
    counts = sum(np.isfinite(jar.abundances).sum(axis=0) for jar in experiment.jars)
    # A method that follows one path can do without a species altogether.
    may_lack_one = np.any(counts) and method.follows_one_path
    for name, count in zip(experiment.species, np.ravel(counts), strict=True):
        if count < _LEAST_VALUES and (count or not may_lack_one):
            raise InputError(
                f"the {wording.species(name)} has {count} values; "
                f"{method.name} needs at least {_LEAST_VALUES} of each species"
            )


def check_covariates(model: System, experiment: Experiment, suspected: Sequence[str]) -> None:
    """The `suspected` names were taken for parameters, and look like covariates."""
    for name in model.covariates:
        if any(map(is_label, experiment.covariate(name))):
            raise InputError(f"the covariate {name} is text, which no formula can use; give numbers, or use varying")
    for name in suspected:
        known = f" (they have {wording.listing(experiment.covariates)})" if experiment.covariates else ""
        raise InputError(
            f"{model.name} uses {name} as a covariate, which the data lack{known}; add it, as in "
            f'covariates={{"{name}": values}} or data.covariates={name}. If it is a parameter, bound it in the model'
        )


def _check_readings(experiment: Experiment) -> None:
    if not (experiment.readings > 0).any():
        raise InputError("there is no reading above 0, so nothing can be fitted; give a series with dynamics")
    for species in np.flatnonzero((experiment.is_unseen & np.isnan(experiment.least_seen)).any(axis=0)):
        raise InputError(
            f"the {wording.species(experiment.species[species])} is never above 0, so its detection limit is unknown; "
            "give detection_limit, or give None for it if it was absent"
        )


def check_noise(noise: NoiseTerms, experiment: Experiment, model: System, sizes: Sequence[str]) -> None:
    has_densities = (np.isfinite(experiment.readings) & ~experiment.is_count).any(axis=0)
    by_species = model.noise_names.by_species
    for species in np.flatnonzero(has_densities):
        if all(noise.given.get(size, noise.given.get(by_species[size][species])) == 0 for size in sizes):
            raise InputError(
                f"{wording.listing(sizes)} are both 0, so the {wording.species(experiment.species[species])} "
                "could not miss the path; let one be fitted"
            )


def unused_by(methods: Iterable[Method], experiment: Experiment) -> Iterator[str]:
    """What these methods take otherwise than it was given."""
    names = wording.listing(method.name for method in methods if not method.takes_all_readings)
    if not names:
        return
    if experiment.feeding:
        yield f"{names} cannot use feeding trials, so there they are left out."
    if experiment.is_count.any():
        yield f"{names} cannot use counts as such, so there count / sampled is taken for a density."
    zeros = sum(int((np.isnan(jar.abundances) & (jar.readings <= 0)).sum()) for jar in experiment.jars)
    if zeros and not experiment.is_additive:
        yield f"{names} cannot use zeros, so there {zeros} {'are' if zeros > 1 else 'is'} taken as missing."


def check_feeding(experiment: Experiment, model: System, varying: Sequence[str]) -> None:
    if not experiment.feeding:
        return
    if not isinstance(model, Model):
        raise InputError(f"trials: {model.name} marks no response for them to measure; write it as a Model")
    if experiment.is_additive:
        raise InputError('trials: they cannot join readings with additive errors; set errors to "lognormal"')
    if not experiment.present.all(axis=1).any():
        raise InputError("trials: no jar holds both species; to fit the trials alone, use +experiment=kill_rates")
    if not experiment.feeding.eaten.any():
        raise InputError("trials: nothing was eaten in any of them; give trials with kills")
    if names := [name for name in varying if name in parse(model.response).names]:
        raise InputError(f"varying: the feeding trials have no treatment, so {names[0]} cannot vary; leave it out")
