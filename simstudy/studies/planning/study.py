"""The config of a plan, and how a pilot series becomes its true models."""

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field

from simstudy.errors import InputError
from simstudy.execution.seeds import seed_for
from simstudy.models.model import NOISE
from simstudy.selection.calibration import noise_of
from simstudy.settings import NonNegative, Several, settings
from simstudy.simulation.noise import Stepping, smooth_path
from simstudy.simulation.world import World, with_start
from simstudy.studies.base import Summary
from simstudy.studies.identification.design import Noise, Scenario
from simstudy.studies.identification.study import Identification
from simstudy.studies.real.analyse import LIKELIHOOD
from simstudy.studies.real.subject import Data, Subject, doubts_about

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page

_USUAL_CV, _USUAL_SIGMA = (0.1, 0.3), (0.1,)
_DIGITS = 6  # so that a resumed run finds the same truths on another processor


@settings
class OpenNoise(Noise):
    """See conf/study/design.yaml."""

    cv: Several[NonNegative] | None  # type: ignore[assignment]
    sigma: Several[NonNegative] | None

    @property
    def levels(self) -> list[tuple[float, float]]:
        return list(itertools.product(self.cv or _USUAL_CV, self.sigma or _USUAL_SIGMA))


@settings
class Planning(Identification):
    noise: OpenNoise
    data: Data
    target: Annotated[float, Field(gt=0, lt=1)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if outside := [truth for truth in self.truths if truth not in self.models]:
            raise InputError(f"models: the true model {outside[0]} could never be chosen; list it")

    def prepared(self) -> Self:
        """With a pilot series, each model's fit to it is a truth, and the best one's noise is the default."""
        if not (subjects := self.data.subjects()):
            return self
        if len(subjects) > 1:
            raise InputError(f"data.select: a plan takes one pilot series, and there are {len(subjects)}; name one")
        if self.sampling.get("regime") == "given":
            raise InputError("data.path: the pilot would replace the given parameters; leave one of the two out")
        parameters, noise = self._fit_pilot(subjects[0])
        time = subjects[0].series.time
        return replace(
            self,
            sampling={
                "regime": "given",
                "parameters": parameters,
                "duration": _rounded(float(np.ptp(time)) * len(time) / (len(time) - 1)),  # the last sample is before it
            },
            noise=OpenNoise(cv=self.noise.cv or noise[:1], sigma=self.noise.sigma or noise[1:]),
        )

    def rehearse(self) -> list[str]:
        pilots = [subject.series.source for subject in self.data.subjects()]
        notes = [f"The pilot, {pilot.name}: {' '.join(pilot.notes)}" for pilot in pilots]
        return [*super().rehearse(), *notes, *doubts_about(pilots)]

    def stepping(self, scenario: Scenario, world: World) -> Stepping:
        usual = super().stepping(scenario, world)
        if not self.data.path:
            return usual
        return usual.fine_enough_for(world, smooth_path(world, np.linspace(0, world.duration, 50))[:, :2])

    def _fit_pilot(self, pilot: Subject) -> tuple[dict[str, dict[str, float]], tuple[float, ...]]:
        fitting, parameters, noises = replace(self.fit, effort="thorough"), {}, {}
        for model in self.truths:
            try:
                problem = pilot.pose(fitting, self.model(model), LIKELIHOOD)
            except InputError as error:
                raise InputError(f"data.path: {error}") from None
            fit = fitting.run(problem, seed_for(self.seed, "fit", LIKELIHOOD, model))
            if not fit.found:
                raise InputError(f"data.path: {model} has no fit to the pilot; leave it out of design.truths")
            values = with_start(fit.parameters, pilot.series)
            parameters[model] = {name: _rounded(value) for name, value in values.items() if name not in NOISE}
            noises[fit.aicc] = tuple(_rounded(size, 2) for size in noise_of(problem, fit))
        return parameters, noises[min(noises)]

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.planning.report import write_report  # workers need no plotting

        return write_report(self, results, page)


def _rounded(value: float, digits: int = _DIGITS) -> float:
    return float(f"{value:.{digits}g}")
