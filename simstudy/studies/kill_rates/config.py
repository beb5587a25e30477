"""See conf/study/kill_rates.yaml."""

from functools import cached_property
from typing import Literal

from simstudy.data.kills import KillOptions, Kills, read_kills
from simstudy.experiment.series import Source
from simstudy.models.model import Model
from simstudy.papers.kill_rates.fits import why_not
from simstudy.papers.kill_rates.regression import feeding_part
from simstudy.studies.shared.regressions import RegressionKeys
from simstudy.util.arrays import Floats
from simstudy.util.settings import Samples, Several, settings


@settings
class Data(KillOptions):
    path: Several[str]


@settings
class Config(RegressionKeys):
    data: Data
    methods: Several[Literal["instantaneous", "integrated", "binomial", "poisson"]]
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

    def inputs(self) -> list[tuple[Source, Floats]]:
        return [(kills.source, kills.table) for kills in self.subjects]

    def methods_for(self, kills: Kills) -> list[str]:
        return [method for method in self.methods if not why_not(method, kills)]
