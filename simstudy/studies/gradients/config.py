"""See conf/study/gradients.yaml."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.data import catalogue
from simstudy.data.api import read, read_prey_alone
from simstudy.data.options import DataOptions
from simstudy.errors import InputError
from simstudy.experiment.series import Series, Source
from simstudy.fitting.smoothing import sampling_interval
from simstudy.papers.gradients.fits import FORMS, PARAMETRIC, WAYS, GradientAnalysis
from simstudy.papers.gradients.recovery import VEILLEUX_DELAY, VEILLEUX_ERRORS
from simstudy.papers.gradients.regression import Gradients, logistic_growth, pose
from simstudy.studies.shared.regressions import RegressionKeys
from simstudy.util.arrays import Floats
from simstudy.util.settings import NonNegative, Positive, Resamples, Several, settings

_INTERVALS_OF_DELAY = 3


@settings
class Data(DataOptions):
    path: Several[str]
    prey_alone: str | None = None


@settings
class Settings:
    """See `gradients` in conf/study/gradients.yaml."""

    bandwidth: Positive | None
    prey_delay: NonNegative | None
    longest_delay: Positive | None
    errors: tuple[Positive, Positive] | None
    known: dict[Literal["r", "K"], Positive]
    knots: Annotated[int, Field(ge=2, le=100)]

    def of(self, series: Series, is_veilleux: bool) -> Gradients:
        interval = sampling_interval(series)
        usual_delay = VEILLEUX_DELAY if is_veilleux else 0.0
        prey_delay = usual_delay if self.prey_delay is None else self.prey_delay
        errors = self.errors or (VEILLEUX_ERRORS if is_veilleux else None)
        return Gradients(
            series, self.bandwidth or interval, prey_delay, self.longest_delay or _INTERVALS_OF_DELAY * interval, errors
        )


@settings
class Config(RegressionKeys):
    data: Data
    gradients: Settings
    simulated_series: Resamples

    @cached_property
    def analyses(self) -> list[GradientAnalysis]:
        found = []
        for path in self.data.path:
            is_veilleux = path in catalogue.PREY_ALONE and not Path(path).is_file()
            alone = catalogue.prey_alone(path, self.data) if is_veilleux else None
            if self.data.prey_alone:
                alone = read_prey_alone(self.data.prey_alone, self.data)
            for series in read(path, self.data).values():
                data = self.gradients.of(series, is_veilleux)
                try:
                    known = logistic_growth(alone, data.bandwidth, data.prey_delay) if alone else {}
                    pose(data, self.model(self.models[0]), {})
                except InputError as error:
                    raise InputError(f"{series.source.name}: {error}") from None
                known |= {str(name): value for name, value in self.gradients.known.items()}
                found.append(
                    GradientAnalysis(data, self.models_named(self.models), known, self.gradients.knots, self.seed)
                )
        return found

    @property
    def fits(self) -> list[tuple[str, str]]:
        return [(model, PARAMETRIC) for model in self.models] + [(form, way) for form in FORMS for way in WAYS]

    @property
    def parameter_names(self) -> list[str]:
        own = (name for model in self.models for name in self.model(model).parameters)
        return list(dict.fromkeys(("tau", "m", *own, "e", "mu", "penalty")))

    def inputs(self) -> list[tuple[Source, Floats]]:
        all_series = (each.data.series for each in self.analyses)
        return [(series.source, np.column_stack((series.time, series.abundances))) for series in all_series]
