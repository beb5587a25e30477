"""Which parameter or number stands for what in each jar, and the settings that tell a block so."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simstudy.experiment.jars import Experiment
from simstudy.fitting import legs
from simstudy.fitting.box import Box
from simstudy.fitting.legs import NO_ROW
from simstudy.models.dynamics import IN_CULTURE
from simstudy.models.noise_names import PROCESS, READING_ERRORS, SPREAD, NoiseNames, spread_of
from simstudy.models.system import System
from simstudy.models.written import start_of
from simstudy.native import lanes
from simstudy.native.lanes import LANES
from simstudy.util.arrays import Bools, Floats

Setting = tuple[int, int, float]


def noise_rows(names: NoiseNames) -> dict[str, int]:
    """A size for all species takes the row of the first."""
    rows = {name: lanes.SIGMA + state * LANES for state, name in enumerate(names.of_states)} | {PROCESS: lanes.SIGMA}
    for size in READING_ERRORS.values():
        rows |= {name: lanes.READING_ERROR + species * LANES for species, name in enumerate(names.by_species[size])}
        rows[size] = lanes.READING_ERROR
    return rows


def spread_rows(model: System, random: Sequence[str]) -> dict[str, int]:
    """Each parameter's factor is a state after the model's own, and its spread takes the place of its noise."""
    return {spread_of(name): lanes.SIGMA + (len(model.states) + at) * LANES for at, name in enumerate(random)}


@dataclass(frozen=True)
class Assumptions:
    """What a likelihood is told, besides the model and the data."""

    noise: Mapping[str, float] = field(default_factory=dict)
    """The sizes that are given, by names such as cv or sigma_prey."""
    slips: float = 0.0
    """The share of the readings that are expected to be far off."""
    varying: Mapping[str, str] = field(default_factory=dict)
    """Parameters, each with the covariate by whose values it differs."""
    may_split: tuple[str, ...] = ()
    """Those sizes of noise that get a size for each species if the data support it."""
    fits_starts: bool = False
    """Whether the species' first values are parameters even where the first readings could stand for them."""
    read_starts: tuple[str, ...] = ()
    """Those that are parameters only because there is no process noise, and that the user did not bound."""
    random: tuple[str, ...] = ()
    """The parameters that differ between jars by chance."""
    may_differ: bool = False
    """Whether the data are to say which do."""
    is_one_path: bool = False
    """Whether nothing is left to chance between the samples."""
    is_exact: bool = False
    """Whether the Gaussian filter gives way where it is not the model's own likelihood."""


def level_name(parameter: str, covariate: str, treatment: str) -> str:
    return f"{parameter}[{covariate}={treatment}]"


def start_name(experiment: Experiment, jar: int, start: str) -> str:
    return f"{start}[{experiment.names[jar]}]" if experiment.is_joint else start


@dataclass(frozen=True)
class ParameterMap:
    experiment: Experiment
    model: System
    box: Box
    assumptions: Assumptions

    @cached_property
    def sources(self) -> list[dict[str, str | float]]:
        """For each jar, by what a single series would call it: the name in the box, or the number that is given."""
        experiment, given = self.experiment, self.assumptions.noise
        shared: dict[str, str | float] = {name: name for name in self.model.parameters}
        noise = self.model.noise_names
        is_known = {*self.box.names, *given, *self.assumptions.varying} - set(self.model.parameters)
        for size, by_species in noise.by_species.items():
            shared |= {own: given.get(size, size) for own in by_species if size in is_known}
        shared |= {own: given.get(own, own) for own in noise.all if own in is_known and own not in noise.by_species}
        spreads = map(spread_of, self.assumptions.random)
        shared |= {name: name if name in self.box.names else SPREAD for name in spreads}
        sources = [dict(shared) for _ in experiment.jars]
        for parameter, covariate in self.assumptions.varying.items():
            for of_jar, treatment in zip(sources, experiment.treatments(covariate), strict=True):
                level = level_name(parameter, covariate, treatment)
                of_jar |= {role: level for role, source in shared.items() if source == parameter}
        for jar, of_jar in enumerate(sources):
            names = {start: start_name(experiment, jar, start) for start in self.model.starts}
            of_jar |= {start: name for start, name in names.items() if name in self.box.names}
        return sources

    @cached_property
    def individuals(self) -> tuple[int, ...]:
        """The states whose births and deaths are chance events, if any jar's volume is known."""
        return tuple(np.flatnonzero(self.model.mortal).tolist()) if self.experiment.has_volume else ()

    def in_jar(self, jar: int, parameters: Mapping[str, float]) -> dict[str, float]:
        """The parameters as they hold in one jar, with the noise by species, and the covariates' means."""
        own = {role: parameters[each] if isinstance(each, str) else each for role, each in self.sources[jar].items()}
        return own | {name: self.experiment.jars[jar].covariates[name].mean() for name in self.model.covariates}

    def for_rates(self, jar: int, times: Floats) -> list[list[Setting]]:
        """For legs that each begin afresh at one of these times, and see only the model's rates."""
        own = self._parameter_settings(jar)
        inputs = self._inputs(jar, times, times)
        return [[*each, *own, *self._presence(jar, time)] for each, time in zip(inputs, times, strict=True)]

    def for_path(self, jar: int, table: Floats) -> list[list[Setting]]:
        """For the legs of a jar, of which the first is at its first sample."""
        model = self.model
        begins = table[:, legs.BEGIN]
        settings = self._inputs(jar, begins, begins + table[:, legs.DURATION])
        rows = {name: row for name, row in noise_rows(model.noise_names).items() if name in model.scatter}
        rows |= {start: lanes.STATE + species * LANES for species, start in enumerate(model.starts)}
        rows |= spread_rows(model, self.assumptions.random)
        sources = dict.fromkeys(model.noise_names.of_states[len(model.species) :], math.nan) | self.sources[jar]
        own = [self._setting(rows[role], source) for role, source in sources.items() if role in rows]
        settings[0] += [*self._parameter_settings(jar), *own, *self._presence(jar, begins[0])]
        if self.individuals:
            settings[0].append((lanes.INDIVIDUAL, NO_ROW, 1 / (self.experiment.jars[jar].volume or math.inf)))
        if self.experiment.feeding:
            settings[0] += self._covariate(IN_CULTURE, 1.0)
        is_added: Bools = legs.by_species(table, legs.CARRIED) == 0
        for leg, species in np.argwhere(is_added & self.experiment.may_lack_a_species).tolist():
            settings[leg].append((lanes.PRESENT + species * LANES, NO_ROW, 1.0))
        return settings

    def for_trials(self) -> list[Setting]:
        """For the first feeding trial. All take place without noise, in the mean conditions of the jars."""
        experiment = self.experiment
        settings = self._parameter_settings(0)
        for name in self.model.covariates:
            settings += self._covariate(name, float(np.concatenate(experiment.covariate(name)).mean()))
        settings += self._covariate(IN_CULTURE, 0.0)
        for state in range(len(self.model.states)):
            settings += [(lanes.SIGMA + state * LANES, NO_ROW, 0.0), (lanes.PRESENT + state * LANES, NO_ROW, 1.0)]
        for factor in range(len(self.assumptions.random)):
            settings.append((lanes.STATE + (len(self.model.states) + factor) * LANES, NO_ROW, 1.0))
        return [*settings, (lanes.INDIVIDUAL, NO_ROW, 0.0), (lanes.TIME, NO_ROW, float(experiment.time.mean()))]

    def _covariate(self, name: str, value: float) -> list[Setting]:
        offset = self.model.dynamics.allowing_trials().covariates.index(name) * LANES
        return [(lanes.COVARIATES + offset, NO_ROW, value), (lanes.COVARIATE_SLOPES + offset, NO_ROW, 0.0)]

    def _setting(self, row: int, source: str | float) -> Setting:
        return (row, self.box.row_of(source), 0.0) if isinstance(source, str) else (row, NO_ROW, source)

    def _parameter_settings(self, jar: int) -> list[Setting]:
        sources = self.sources[jar]
        model = self.model
        varying = [name for name in self.assumptions.varying if name in model.parameters]
        rows = {lanes.PARAMETERS + model.parameters.index(name) * LANES: name for name in varying}
        rows |= {
            lanes.STATE + index * LANES: start_of(state)
            for index, state in enumerate(model.states)
            if state in model.hidden_states
        }
        return [self._setting(row, sources[name]) for row, name in rows.items()]

    def _presence(self, jar: int, time: float) -> list[Setting]:
        if not self.experiment.may_lack_a_species:
            return []
        present = time > self.experiment.arrivals[jar]
        return [(lanes.PRESENT + species * LANES, NO_ROW, float(is_there)) for species, is_there in enumerate(present)]

    def _inputs(self, jar: int, begins: Floats, ends: Floats) -> list[list[Setting]]:
        series = self.experiment.jars[jar]
        columns = {lanes.TIME: begins} if self.model.uses_time else {}
        for index, name in enumerate(self.model.covariates):
            first, last = (np.interp(times, series.time, series.covariates[name]) for times in (begins, ends))
            columns[lanes.COVARIATES + index * LANES] = first
            columns[lanes.COVARIATE_SLOPES + index * LANES] = (last - first) / np.where(ends > begins, ends - begins, 1)
        return [[(row, NO_ROW, values[leg]) for row, values in columns.items()] for leg in range(len(begins))]


def joined(tables: Sequence[Floats], settings: Sequence[Sequence[Setting]]) -> Floats:
    """The jars' legs as one table, with each leg's settings."""
    table = np.concatenate(tables)
    most = max(map(len, settings), default=0)
    if not most:
        return table
    wide = np.full((len(table), legs.SETTINGS + 3 * most), float(NO_ROW))
    wide[:, : table.shape[1]] = table
    for row, own in zip(wide, settings, strict=True):
        if own:
            row[legs.SETTINGS : legs.SETTINGS + 3 * len(own)] = np.ravel(own)
    return wide
