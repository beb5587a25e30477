"""`posterior`: what the data and the priors together say of a model's parameters."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

from simstudy.bayes.sampler import DRAWS, MOST_DRAWS
from simstudy.errors import InputError
from simstudy.experiment.jars import Errors, Experiment, Jars
from simstudy.fitting.problem.noise_arguments import FITTED, Sizes, check_one_size
from simstudy.fitting.problem.posing import LIKELIHOOD, poser
from simstudy.fitting.problem.ranges import Bounds
from simstudy.fitting.rivals import Fitter
from simstudy.inference.fit import warn_of_data, with_trials
from simstudy.inference.posterior import Posterior, draw_posterior
from simstudy.models.library import ModelLike

if TYPE_CHECKING:
    from simstudy.data.trials import TrialsLike


def posterior(
    series: Jars,
    model: ModelLike,
    priors: Mapping[str, Any] | None = None,
    sigma: Sizes | None = None,
    seed: int = 0,
    *,
    cv: Sizes = FITTED,
    bounds: Bounds | None = None,
    slips: float | None = None,
    varying: Mapping[str, str] | None = None,
    trials: "TrialsLike | None" = None,
    allow_aliased: bool = False,
    draws: int = DRAWS,
    errors: Errors | None = None,
    sd: Sizes | None = None,
    random: Sequence[str] | None = None,
    exact: bool = True,
) -> Posterior:
    """Draw a model's parameters from their posterior, under the likelihood that `fit` uses. It needs no tuning.

    Args:
        series: The data. Jars in a list or dict share their parameters, and each has its own start.
        model: A built-in model's name, a `Model` or any `System`, or the path of a model's YAML file.
        priors: By parameter, each a SciPy distribution or text such as "between(0.5, 2)". The others get wide ones
            in the scales of the data, which the result's `priors` show. A prior is cut where its parameter cannot
            go, such as below 0. One for K or N0 serves every treatment or jar. One for cv_prey asks for a cv for
            each species, and one for N0 or P0 makes the starts parameters.
        sigma: The process noise, as in `fit`. With 0, each jar follows one path from N0 and P0.
        seed: The same seed gives the same draws.
        cv, bounds, slips, varying, trials, allow_aliased, errors, sd, random, exact: As in `fit`.
        draws: In each of the four runs.

    Raises:
        InputError: If an argument is unusable, or the series is too short for the model.
    """
    priors = {} if priors is None else priors
    if not (isinstance(priors, Mapping) and all(isinstance(name, str) for name in priors)):
        raise InputError('priors must go by name; give a dict, such as {"r": scipy.stats.lognorm(0.5, scale=1)}')
    if not (isinstance(draws, Integral) and DRAWS <= draws <= MOST_DRAWS):
        raise InputError(f"draws is {draws!r}; give a whole number from {DRAWS:,} to {MOST_DRAWS:,}")
    experiment = with_trials(Experiment.of(series), trials)
    further: dict[str, Any] = {"sigma": sigma, "slips": slips, "varying": varying, "allow_aliased": allow_aliased}
    check_one_size(errors, cv, sd)
    further |= {"errors": errors, "sd": sd, "random": random, "exact": exact}
    problem, pose = poser(experiment, model, LIKELIHOOD, None, cv, bounds=bounds, **further, named=priors)
    warn_of_data(problem, experiment)
    made = draw_posterior(*Fitter(pose, lambda _: seed).fit(problem.model), priors, seed, int(draws))
    for sentence in made.warnings:
        warnings.warn(sentence, stacklevel=2)
    return made
