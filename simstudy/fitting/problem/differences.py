"""What a user says of how jars differ: by their treatment, or by chance."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from simstudy.errors import InputError, suggest
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.noise_arguments import NoiseTerms
from simstudy.models.noise_names import SPREAD, spread_of
from simstudy.models.system import System
from simstudy.native.lanes import MOST_STATES

LEAST_LIKE_JARS = 3


def checked_varying(given: Mapping[str, str], model: System, noise: NoiseTerms) -> dict[str, str]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given.values()):
        raise InputError('varying must give each parameter a covariate, as in {"K": "food"}')
    known = (*model.parameters, *noise.fitted)
    for name in given:
        if name in model.noise_names.all and name not in known:
            raise InputError(f"varying: {name} is not fitted here; {suggest(name, known)}")
        if name not in known:
            raise InputError(f"varying: {model.name} has no parameter {name}; {suggest(name, known)}")
    return dict(given)


def checked_random(
    given: Sequence[str] | None, named: Collection[str], model: System, experiment: Experiment
) -> tuple[str, ...]:
    """In the model's order. Bounds or a prior for a parameter's spread ask for it too."""
    listed = [given] if isinstance(given, str) else () if given is None else given
    if isinstance(listed, Mapping) or not isinstance(listed, Iterable) or not all(isinstance(n, str) for n in listed):
        raise InputError(f'random is {given!r}; give a list of parameters, as in ["K", "r"], or [] for none')
    if SPREAD in named and SPREAD in model.scatter:
        raise InputError(f"{SPREAD} is for a fit to find; name that of one parameter, as in {spread_of('K')}")
    for name in listed:
        if name in model.scatter:
            raise InputError(f'random: {name} is a size of noise; let it differ by varying={{"{name}": "jar"}}')
        if name not in model.rate_parameters:
            raise InputError(f"random: {model.name} has no parameter {name}; {suggest(name, model.rate_parameters)}")
    asked = set(named) & set(model.scatter)
    random = tuple(name for name in model.rate_parameters if name in listed or spread_of(name) in asked)
    if random and not experiment.is_joint:
        raise InputError("random: a spread between jars needs several jars; give a list of them, or leave it out")
    if len(random) > (room := MOST_STATES - len(model.states)):
        raise InputError(f"random: {model.name} has room for {room} such parameters, and not {len(random)}; name fewer")
    return random


def has_like_jars(experiment: Experiment, varying: Mapping[str, str]) -> bool:
    """Whether enough jars have the same treatments and species to show a spread between them."""
    species = [tuple(each) for each in experiment.arrivals < float("inf")]
    kinds = Counter(zip(species, *map(experiment.treatments, varying.values()), strict=True))
    return sum(count - 1 for count in kinds.values()) + 1 >= LEAST_LIKE_JARS
