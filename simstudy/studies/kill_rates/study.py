"""The config, store and jobs of a study of kill rates."""

from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from simstudy.arrays import Floats
from simstudy.data.kills import COLUMNS, KillOptions, Kills, read_kills
from simstudy.errors import InputError
from simstudy.execution.store import Layout, Record, Variable
from simstudy.fitting.regressions.kill_rates import feeding_part, pose
from simstudy.models.model import Model
from simstudy.native.jit import Compiled
from simstudy.selection.bootstrap import resample_errors, resample_rows
from simstudy.selection.monte_carlo import Chance
from simstudy.selection.nested import Selection
from simstudy.series import Source
from simstudy.settings import Samples, Several, settings
from simstudy.studies.base import Summary
from simstudy.studies.jobs import Work
from simstudy.studies.regressions import FIT, RegressionStudy

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page


@settings
class Data(KillOptions):
    path: Several[str]


@settings
class KillRates(RegressionStudy):
    """See conf/study/kill_rates.yaml."""

    data: Data
    methods: Several[Literal["instantaneous", "integrated"]]
    longest_window: Samples

    @cached_property
    def subjects(self) -> list[Kills]:
        return [kills for path in self.data.path for kills in read_kills(path, self.data)]

    @cached_property
    def responses(self) -> list[Model]:
        return [feeding_part(self.model(name)) for name in self.models]

    @property
    def fits(self) -> list[tuple[str, str]]:
        return [(model, method) for method in self.methods for model in self.models]

    @property
    def parameter_names(self) -> list[str]:
        return list(dict.fromkeys(name for model in self.responses for name in model.parameters))

    def tables(self) -> list[tuple[Source, Floats]]:
        return [(kills.source, kills.table) for kills in self.subjects]

    def _methods(self, kills: Kills) -> list[str]:
        return [method for method in self.methods if method != "integrated" or np.isfinite(kills.duration).all()]

    def responses_for(self, kills: Kills) -> list[Model]:
        """At one number of predators, ratio2 is holling2 in other units. Only rounding could choose between them."""
        return [each for each in self.responses if kills.predators_vary or not each.is_predator_dependent]

    def rehearse(self) -> list[str]:
        notes = self.notes()
        for name, kills in zip(self.names, self.subjects, strict=True):
            if not self.responses_for(kills):
                raise InputError(f"models: {name}: {one_density(kills)} List one without it, such as holling2")
            if not self._methods(kills):
                raise InputError(
                    f"data.duration: integrated fits need the duration of each row of {name}; "
                    "name its column, or give a number"
                )
            if len(self._methods(kills)) < len(self.methods):
                notes.append(f"{name} has no durations (data.duration), so prey depletion is left out.")
        return notes

    def compiled_parts(self) -> list[Compiled]:
        regressions = (pose(self.subjects[0], self.model(model), method) for model, method in self.fits)
        return [part for each in regressions for part in each.compiled_parts]

    def contents(self) -> Layout:
        r_squared = Variable((*FIT, "window"), "share of the variance explained, in moving averages of this many rows")
        own = Layout({"window": range(1, self.longest_window + 1)}, {"r_squared": r_squared}, {})
        return self.common_layout(COLUMNS, ["rate"], own)

    def jobs(self) -> dict[str, Work]:
        return {
            f"{kills.source.name}/{method}": partial(self._analyse, series, method)
            for series, kills in enumerate(self.subjects)
            for method in self._methods(kills)
        }

    def _analyse(self, series: int, method: str) -> list[Record]:
        kills, count = self.subjects[series], self.bootstrap.samples
        responses = self.responses_for(kills)
        regressions = {name: pose(kills, self.model(name), method) for name in (each.name for each in responses)}
        solutions = {name: each.fit(self.rng("fit", name)) for name, each in regressions.items()}
        records = [Record({"series": series}, {"data": kills.table})]
        for name, solution in solutions.items():
            at, r_squared = self.at(series, name, method), self._r_squared(kills, name, method)
            records.append(Record(at, self.solution_values(solution) | {"r_squared": r_squared}))
            if np.isfinite(solution.loss):
                records.append(
                    self.refits_record(at, resample_rows(regressions[name], solution, count, self.rng("rows")))
                )

        def test(worse: str, better: str) -> Chance:
            rival, rng = (regressions[better], solutions[better]), self.rng("errors", worse)
            (gains,) = resample_errors(regressions[worse], solutions[worse], count, rng, [rival]).gains
            at = self.at(series, worse, method) | {"rival": self.fits.index((better, method))}
            records.append(Record(at, {"gains": gains}))
            return Chance.of(solutions[worse].loss - solutions[better].loss, gains)

        Selection(responses, {name: each.loss for name, each in solutions.items()}, test)
        return records

    def _r_squared(self, kills: Kills, model: str, method: str) -> list[float]:
        windows = range(2, min(self.longest_window, len(kills) // 2) + 1) if kills.is_a_series else ()
        return [
            1 - pose(each, self.model(model), method).fit(self.rng("fit", model)).sse / (len(each) * each.rate.var())
            for each in (kills, *map(kills.averaged, windows))
        ]

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.kill_rates.report import write_report  # workers need no plotting

        return write_report(self, results, page)


def one_density(kills: Kills) -> str:
    predators = f"{kills.predator[0]:g} predator{'s' * bool(kills.predator[0] != 1)}"
    return f"Every trial has {predators}, so these trials cannot show predator dependence."
