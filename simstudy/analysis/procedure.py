"""All that decides how a series is analysed. The keys are explained in conf/study."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from simstudy.analysis.calibration import STRICTER
from simstudy.analysis.criteria import PRUDENT_CV
from simstudy.errors import InputError
from simstudy.fitting.methods import get_method
from simstudy.fitting.objective import Problem
from simstudy.fitting.optimise import fit_globally
from simstudy.fitting.posing import FITTED, LIKELIHOOD, Cv, pose
from simstudy.fitting.result import Optimum
from simstudy.fitting.search import get_effort
from simstudy.models.library import named
from simstudy.models.model import INITIAL_STATE, NOISE, Model
from simstudy.series import Series
from simstudy.settings import Positive, Resamples, Samples, settings

INTERFERENCE_MODEL = "hassell_varley2"
BOOTSTRAPPED = ("x2_omega", "x2_nu")


def _known_effort(name: str) -> str:
    get_effort(name)
    return name


@settings
class FitSettings:
    """Arguments of `simstudy.fit`, for every model and method alike."""

    effort: Annotated[str, AfterValidator(_known_effort)]
    horizon: Samples | None
    cv: Positive | Literal["fit"] | None
    bounds: dict[str, tuple[float | None, float | None]]
    allow_aliased: bool

    def pose(self, series: Series, model: Model, method: str, usual_cv: Cv | None = None) -> Problem:
        """Where the settings leave something open, what is known of the series decides. A simulation knows its cv."""
        usual_cv = usual_cv or (FITTED if get_method(method).fits_noise else PRUDENT_CV)
        bounds = ({"e": (None, 1.0)} if series.source.one_biomass_unit else {}) | self.bounds
        own = {name: edges for name, edges in bounds.items() if name in model.parameters + INITIAL_STATE + NOISE}
        horizon, cv = self.horizon or series.source.horizon, self.cv_for(method) or usual_cv
        return pose(series, model, method, horizon, cv, own, allow_aliased=self.allow_aliased)

    def cv_for(self, method: str) -> Cv | None:
        """Only a method that fits the noise can fit cv. The others then take the usual one."""
        return None if self.cv == FITTED and not get_method(method).fits_noise else self.cv

    def run(self, problem: Problem, seed: int) -> Optimum:
        return fit_globally(problem, seed, get_effort(self.effort))


@settings
class Bootstrap:
    samples: Resamples
    interference: Resamples


@settings
class Calibration:
    samples: Resamples = 199
    level: Annotated[float, Field(gt=0, lt=0.5)] = 0.05

    def __post_init__(self) -> None:
        if 0 < self.samples < (least := round(1 / self.level) - 1):
            raise InputError(f"calibration.samples: so few can never reach the level; give {least} or more, or 0")

    @property
    def can_reject_all(self) -> bool:
        return 1 / (self.samples + 1) <= self.level / STRICTER


@dataclass(frozen=True)
class Procedure:
    rivals: tuple[Model, ...]
    methods: tuple[str, ...]
    fit: FitSettings
    bootstrap: Bootstrap
    calibration: Calibration
    seed: int

    @cached_property
    def models(self) -> dict[str, Model]:
        """The rivals, and any model that is fitted for its parameters alone."""
        others = [named(INTERFERENCE_MODEL)] if self.bootstrap.interference else []
        return {model.name: model for model in (*self.rivals, *others)}

    @property
    def rival_names(self) -> list[str]:
        return [model.name for model in self.rivals]

    @property
    def is_calibrated(self) -> bool:
        return LIKELIHOOD in self.methods and self.calibration.samples > 0

    def resamples(self, model: str, method: str) -> int:
        for_criteria = self.bootstrap.samples if model in self.rival_names else 0
        for_interference = self.bootstrap.interference if model == INTERFERENCE_MODEL else 0
        return max(for_criteria, for_interference) if method in BOOTSTRAPPED else 0

    def rehearse(self, series: Series) -> None:
        """Raise at once the InputError that a fit would."""
        for model, method in itertools.product(self.models.values(), self.methods):
            try:
                self.fit.pose(series, model, method)
            except InputError as error:
                raise InputError(f"{series.source.name}: {error}") from None
