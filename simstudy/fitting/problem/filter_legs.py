"""The legs of a filter: one path through each jar, with every reading as what it is."""

import math

import numpy as np

from simstudy.experiment.jars import Experiment
from simstudy.experiment.readings import first_log_density, first_reading
from simstudy.fitting import legs
from simstudy.fitting.filters.feeding_legs import feeding_legs
from simstudy.fitting.filters.kinds import NEXT_TO_NO_CHANCE
from simstudy.fitting.problem.guide import Guide
from simstudy.fitting.problem.wiring import ParameterMap, joined
from simstudy.models.kernels.first_states import as_bits
from simstudy.util.arrays import Floats

# The variance of a log abundance that nothing is known of at the start, around the jar's first value.
UNKNOWN_START = math.log(9) ** 2


def filter_legs(wiring: ParameterMap, guide: Guide) -> Floats:
    tables = [_of_jar(wiring, guide, jar) for jar in range(len(guide.jars))]
    return joined(tables, [each for jar, table in enumerate(tables) for each in wiring.for_path(jar, table)])


def with_feeding_legs(of_jars: Floats, wiring: ParameterMap, interval: float) -> Floats:
    trials = wiring.experiment.feeding
    if not trials:
        return of_jars
    of_trials = joined([feeding_legs(trials, interval)], [wiring.for_trials(), *[[]] * (len(trials) - 1)])
    width = max(of_jars.shape[1], of_trials.shape[1])
    padding = ((each, ((0, 0), (0, width - each.shape[1]))) for each in (of_jars, of_trials))
    return np.concatenate([np.pad(*each, constant_values=legs.NO_ROW) for each in padding])


def _of_jar(wiring: ParameterMap, guide: Guide, jar: int) -> Floats:
    experiment = wiring.experiment
    path = legs.whole_path(guide.jars[jar], 0)
    table = np.full((len(path), legs.SETTINGS), np.nan)
    table[:, : path.shape[1]] = legs.of_system(path, wiring.model.dynamics)
    table[:, legs.SLIP_SHARE] = wiring.assumptions.slips
    table[:, legs.OWN_FACTORS] = len(wiring.assumptions.random)
    table[:, legs.STATES] += len(wiring.assumptions.random)
    table[:, legs.MORTAL] = as_bits(wiring.individuals) if experiment.jars[jar].volume else 0
    table[:, legs.IS_MAP] = wiring.model.is_map

    rows = experiment.rows[jar]
    put_readings(table, experiment, rows)
    ends_on_sample = path[:, legs.SAMPLE] >= 0
    table[ends_on_sample, legs.SAMPLE] += rows.start
    legs.by_species(table, legs.COUNT)[ends_on_sample] = experiment.counts[rows]
    legs.by_species(table, legs.DYING)[ends_on_sample] = np.maximum(
        experiment.final_zeros[rows] * experiment.chance_of_dying, experiment.may_have_died[rows] * NEXT_TO_NO_CHANCE
    )

    first = table[0]
    for species, name in enumerate(wiring.model.starts):
        if name not in wiring.sources[jar]:
            first[legs.START + species], first[legs.START_VARIANCE + species] = _start(guide, jar, species)
            first[legs.OBSERVED + species] = first[legs.LEVEL + species] = np.nan
    return table


def put_readings(table: Floats, experiment: Experiment, rows: slice) -> None:
    """Let the legs of one jar see its readings as they are, in place of positive densities."""
    ends_on_sample = table[:, legs.SAMPLE] >= 0
    samples = table[ends_on_sample, legs.SAMPLE].astype(int)
    legs.by_species(table, legs.OBSERVED)[ends_on_sample] = experiment.densities[rows][samples]
    legs.by_species(table, legs.LEVEL)[ends_on_sample] = experiment.levels[rows][samples]
    table[:, legs.UNIT] = experiment.unit * experiment.is_additive


def _start(guide: Guide, jar: int, species: int) -> tuple[float, float]:
    """What the first reading alone says: a median, and the variance of the logarithm."""
    experiment = guide.experiment
    row = guide.experiment.rows[jar].start
    if reading := first_reading(experiment, jar, species):
        if experiment.is_additive:  # the filter knows the size of its error, and makes it positive
            return experiment.readings[row, species], 0.0
        mean, variance = first_log_density(reading)
        return math.exp(mean), variance
    return guide.first_value(jar, species), UNKNOWN_START if experiment.present[row, species] else math.nan
