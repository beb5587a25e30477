"""What a fit chose by itself, and the readings that it discounted."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from simstudy.experiment.jars import Experiment
from simstudy.fitting.filters.kinds import GAUSSIAN, PARTICLES
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.models.noise_names import DISPERSION, PROCESS, READING_ERRORS, SPREAD, spread_of
from simstudy.util import wording
from simstudy.util.arrays import Bools

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 12
_FAR_BELOW = 0.5  # as a share of the highest reading
_LEAP = 5  # a first count below it may follow zeros by chance


def choices(problem: Problem, parameters: Mapping[str, float], discounted: Bools, fit: Optimum) -> list[str]:
    """The problem is as it was fitted. The parameters are the fit's, or a posterior's."""
    if not problem.method.takes_all_readings:
        return []
    experiment = problem.experiment
    sentences = [*_jars(problem), *_spreads(problem, parameters), *_covariates(problem), *_readings(experiment)]
    sentences += *_noise(problem, parameters), *_individuals(experiment), *_filter(fit)
    if trials := experiment.feeding:
        kind = "were replaced" if trials.replaced else "ran down"
        spread = "times that of counting alone" if trials.are_counted else "times their mean"
        sentences += [
            f"{len(trials)} feeding trials join the series, with a volume of {trials.volume:g} and prey that "
            f"{kind}. The variance of their kills is {wording.number(parameters[DISPERSION], 2)} {spread}.",
            *trials.notes,
        ]
    if problem.assumptions.slips:
        sentences.append(slips_named(problem.model.name, experiment, discounted))
    return sentences


def _jars(problem: Problem) -> Iterator[str]:
    experiment = problem.experiment
    if experiment.is_joint:
        varying = wording.listing(f"{name} differs by {by}" for name, by in problem.assumptions.varying.items())
        but = f", except that {varying}" if varying else ""
        yield f"The {len(experiment.jars)} jars share their parameters{but}. Each has its own start."
    for species, name in enumerate(experiment.species):
        arrivals = experiment.arrivals[:, species]
        for chosen, what in ((arrivals == np.inf, "is absent"), (np.isfinite(arrivals), "is absent until it is added")):
            if chosen.any():
                yield f"The {wording.species(name)} {what}{_in_jars(experiment, chosen)}."
        if (arrivals == np.inf).all():
            yield "If it was there and was not counted, give NaN for its readings in place of None."


def _spreads(problem: Problem, parameters: Mapping[str, float]) -> Iterator[str]:
    if random := problem.assumptions.random:
        sizes = dict.fromkeys(f"{parameters.get(spread_of(name)) or parameters[SPREAD]:.0%}" for name in random)
        yield (
            f"From jar to jar, {wording.listing(random)} {'differ' if len(random) > 1 else 'differs'} by chance, by "
            f"about {wording.listing(sizes)}. The estimates are the median jar's, and their intervals allow for that."
        )
    elif problem.assumptions.may_differ:
        yield "The jars show no differences between them that would be worth a parameter."


def _individuals(experiment: Experiment) -> Iterator[str]:
    if experiment.has_volume:
        is_known = np.array([bool(jar.volume) for jar in experiment.jars])
        where = "" if is_known.all() else _in_jars(experiment, is_known)
        yield f"The volume is known{where}, so births and deaths are chance events, and the last individual can die."


def _filter(fit: Optimum) -> Iterator[str]:
    if fit.filter != GAUSSIAN:
        how = "particles" if fit.filter == PARTICLES else "a cloud of paths"
        yield (
            f"The Gaussian filter is not accurate on these data, so {fit.model} was fitted by {how}. Its log "
            f"likelihood has a Monte Carlo error of {fit.log_likelihood_error:.2f}."
        )
    elif fit.log_likelihood_error == np.inf:
        yield f"No simulated path of {fit.model} follows the readings, so its likelihood is only a rough approximation."


def _covariates(problem: Problem) -> Iterator[str]:
    model = problem.model
    if model.covariates:
        yield f"The formulas take {wording.listing(model.covariates)} from the data."
    for name in (name for name in problem.experiment.covariates if name in model.parameters):
        yield f"The covariate {name} is not in the formulas: there, {name} is a parameter with bounds of its own."


def doubtful_zeros(experiment: Experiment) -> Iterator[str]:
    """Those that look as if the species was not there: they end in a leap, or never end."""
    if not experiment.is_unseen.any():
        return
    for species, name in enumerate(experiment.species):
        is_late, is_unseen = np.zeros((2, len(experiment.jars)), bool)
        for jar, rows in enumerate(experiment.rows):
            readings = experiment.readings[rows, species]
            first = int(np.argmax(readings > 0))
            is_leap = not experiment.counts[rows][first, species] < _LEAP
            is_late[jar] = is_leap and (readings[:first] == 0).sum() > 1
            is_unseen[jar] = (readings == 0).any() and not (readings > 0).any()
        if is_late.any():
            yield (
                f"The {wording.species(name)} begins with zeros{_in_jars(experiment, is_late)}, "
                "and was taken to be there unseen. "
                f"If it was added later, say so by a manipulation like {{time: T, species: {name}, set: AMOUNT}}"
                f"{'; data.jar_manipulations gives one to a single jar' * experiment.is_joint}."
            )
        if is_unseen.any():
            yield (
                f"The {wording.species(name)} is always 0{_in_jars(experiment, is_unseen)}, "
                "and was taken to be there unseen. "
                "If it was absent, as in a control, give None for it."
            )


def doubts_on_readings(experiment: Experiment) -> list[str]:
    return [*doubtful_zeros(experiment), *doubtful_negatives(experiment), *_doubtful_volume(experiment)]


def _doubtful_volume(experiment: Experiment) -> Iterator[str]:
    if not experiment.has_volume:
        return
    volumes = np.array([jar.volume or np.nan for jar in experiment.jars])[experiment.jar_of, None]
    most = np.fmax.reduce(experiment.densities * volumes, axis=0)
    for species in np.flatnonzero((most > 0) & (most < 1))[:1]:
        yield (
            f"In the given volume, the highest reading of the {wording.species(experiment.species[species])} is "
            f"{most[species]:.2g} individuals. Give the volume in the unit that the abundances are per, such as 6 for "
            "6 ml and individuals per ml."
        )


def doubtful_negatives(experiment: Experiment) -> Iterator[str]:
    readings = experiment.readings
    for row, species in np.argwhere(readings < -_FAR_BELOW * np.fmax.reduce(readings, initial=0))[:1].tolist():
        yield (
            f"The reading of {experiment.place(row, species)} is {readings[row, species]:g}, which is far below 0. "
            "If that is a code for a missing value, give NaN in its place."
        )


def _in_jars(experiment: Experiment, chosen: Bools) -> str:
    names = [name for name, is_chosen in zip(experiment.names, chosen, strict=True) if is_chosen]
    return f" in {'jars' if len(names) > 1 else 'jar'} {_some(names)}" if experiment.is_joint else ""


def _readings(experiment: Experiment) -> Iterator[str]:
    if experiment.is_additive:
        negatives = (experiment.readings < 0).sum()
        below = f", and {negatives} of them {'are' if negatives > 1 else 'is'} below 0" if negatives else ""
        yield f"The readings have an additive error{below}. With errors (fit.errors) as lognormal, it multiplies them."
        return
    is_zero = experiment.readings == 0
    if experiment.is_count.any():
        zeros = (is_zero & experiment.is_count).sum()
        yield f"The {experiment.is_count.sum()} counts, {zeros or 'none'} of them 0, have Poisson error besides cv."
    elif (values := experiment.readings[experiment.readings > 0]).min() < 30 and (values == values.round()).all():
        yield "The readings are taken as densities. If they are counts, give sampled: 1 if all were counted."
    for species, name in enumerate(experiment.species):
        unseen = is_zero[:, species] & ~experiment.is_count[:, species]
        if unseen.any():
            limits = wording.listing(f"{each:g}" for each in np.unique(experiment.least_seen[unseen, species]))
            is_given = all(experiment.jars[jar].detection_limit for jar in np.unique(experiment.jar_of[unseen]))
            origin = "as given" if is_given else "the least that was seen (detection_limit sets another)"
            whose = f"of the {wording.species(name)}"
            zeros = f"{unseen.sum()} zeros {whose} mean" if unseen.sum() > 1 else f"zero {whose} means"
            yield f"The {zeros} below the detection limit of {limits}, {origin}."
        if experiment.chance_of_dying[species] and not experiment.has_volume:
            yield f"Where the {wording.species(name)} ends on zeros, it may have died out."


def _noise(problem: Problem, parameters: Mapping[str, float]) -> Iterator[str]:
    parts = []
    names = problem.model.noise_names
    for size, title in ((PROCESS, "Process noise"), (READING_ERRORS[problem.experiment.errors], "observation error")):
        if size in parameters:
            shared = {1: "", 2: " as one size for both species"}.get(len(names.species), " as one size for all species")
            parts.append(f"{title} ({size}) is fitted{shared}")
        elif size in problem.assumptions.varying:
            parts.append(f"{title} ({size}) is fitted for each {problem.assumptions.varying[size]}")
        else:
            is_fitted = any(name.partition("[")[0] in names.by_species[size] for name in parameters)
            parts.append(f"{title} ({size}) is {'fitted for each species' if is_fitted else 'given'}")
    yield f"{parts[0]}, and {parts[1]}."


def slips_named(model: str, experiment: Experiment, discounted: Bools) -> str:
    places = [f"{experiment.place(*at)} ({experiment.readings[*at]:g})" for at in np.argwhere(discounted).tolist()]
    if not places:
        return f"{model} took no reading for a slip."
    return f"Discounted as {'slips' if len(places) > 1 else 'a slip'} by {model}: {_some(places)}."


def _some(items: Sequence[str]) -> str:
    more = [f"{len(items) - _MOST_NAMED} more"] if len(items) > _MOST_NAMED else []
    return wording.listing([*items[:_MOST_NAMED], *more])


def readings_table(experiment: Experiment, chosen: Bools) -> "pd.DataFrame":
    import pandas as pd  # slow to import

    rows = [
        (
            experiment.names[experiment.jar_of[row]],
            experiment.time[row],
            experiment.species[species],
            experiment.readings[row, species],
        )
        for row, species in np.argwhere(chosen).tolist()
    ]
    return pd.DataFrame(rows, columns=["jar", "time", "species", "value"])
