"""See conf/study/difference_field.yaml."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from simstudy.data import catalogue
from simstudy.data.api import read
from simstudy.data.options import DataOptions
from simstudy.errors import InputError
from simstudy.experiment.series import Series, Source
from simstudy.papers.difference.regression import ERROR_MODELS, prey_side
from simstudy.studies.difference.config import Loss
from simstudy.studies.shared.regressions import RegressionKeys
from simstudy.util.arrays import Floats
from simstudy.util.settings import Positive, Several, settings

# The paper's standard deviations of the log counts.
_LAKE_SD = {"paul_lake": (0.110, 0.149), "tuesday_lake": (0.080, 0.168)}


@settings
class Data(DataOptions):
    path: Several[str]


@dataclass(frozen=True)
class Subject:
    series: Series
    log_sd: tuple[float, float]


@settings
class Config(RegressionKeys):
    data: Data
    loss: Loss
    observation_sd: tuple[Positive, Positive] | None
    longest_step: Positive

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loss == "lognormal":
            raise InputError("loss: ARMA errors are additive, so lognormal does not suit them; use normal")

    @cached_property
    def subjects(self) -> list[Subject]:
        found = []
        for path in self.data.path:
            is_lake = path in catalogue.WHOLE_LAKES and not Path(path).is_file()
            all_series = [catalogue.load(path, self.data)] if is_lake else read(path, self.data).values()
            log_sd = self.observation_sd or (_LAKE_SD[path] if is_lake else None)
            if not log_sd:
                raise InputError(
                    "observation_sd: this method needs the error of the counts, as known from replicates; "
                    "give the SD of the log counts, as in 'observation_sd=[0.1,0.2]'"
                )
            found += [Subject(series, log_sd) for series in all_series]
        return found

    @property
    def fits(self) -> list[tuple[str, str]]:
        return [(model, errors) for model in self.models for errors in ERROR_MODELS]

    @property
    def parameter_names(self) -> list[str]:
        own = (name for model in self.models for name in prey_side(self.model(model)).parameters)
        return list(dict.fromkeys((*own, "ar", "ma")))

    def inputs(self) -> list[tuple[Source, Floats]]:
        return [
            (each.series.source, np.column_stack((each.series.time, each.series.abundances))) for each in self.subjects
        ]
