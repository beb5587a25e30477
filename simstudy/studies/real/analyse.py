"""A user's own series: the calibrated verdict, and the whole pipeline of the 2001 paper."""

from dataclasses import field, replace
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field

from simstudy.errors import InputError
from simstudy.execution.store import Layout
from simstudy.native.jit import Compiled
from simstudy.selection.calibration import STRICTER
from simstudy.series import Manipulation
from simstudy.settings import Resamples, settings
from simstudy.simulation.noise import euler_maruyama
from simstudy.studies.base import Summary
from simstudy.studies.real.follow_ups import (
    EXAMINED,
    PROFILE_POINTS,
    SIMULATED,
    FollowUp,
    Simulate,
    filter_counts,
    find_inseparable,
    walk_profiles,
)
from simstudy.studies.real.study import RealStudy
from simstudy.studies.real.subject import Data, Subject, doubts_about

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page

LIKELIHOOD = "state_space"


@settings
class Calibration:
    """See conf/study/analyse.yaml."""

    samples: Resamples = 199
    level: Annotated[float, Field(gt=0, lt=0.5)] = 0.05

    def __post_init__(self) -> None:
        if 0 < self.samples < (least := round(1 / self.level) - 1):
            raise InputError(f"calibration.samples: so few can never reach the level; give {least} or more, or 0")

    @property
    def can_reject_all(self) -> bool:
        return 1 / (self.samples + 1) <= self.level / STRICTER


@settings
class Analyse(RealStudy):
    usable_methods: ClassVar[tuple[str, ...]] = (LIKELIHOOD, *RealStudy.usable_methods)

    data: Data
    calibration: Calibration = field(default_factory=Calibration)

    def load(self) -> list[Subject]:
        if not self.data.path:
            raise InputError(
                "data.path: there is nothing to analyse; name a file, or a published series such as edPhy90"
            )
        return self.data.subjects()

    @property
    def manipulations(self) -> tuple[Manipulation, ...]:
        return self.data.manipulations

    def follow_ups(self, model: str, method: str) -> dict[str, FollowUp]:
        parts = super().follow_ups(model, method)
        if method == LIKELIHOOD:
            parts |= {"filtered path": filter_counts, "profiles": walk_profiles, "sensitivities": find_inseparable}
            if self.calibration.samples and model in self.models:
                parts["calibration"] = Simulate(self.calibration.samples, tuple(map(self.model, self.models)))
        return parts

    def layout(self) -> Layout:
        layout = super().layout()
        trials = range(max(self.calibration.samples, 1))
        return replace(
            layout,
            labels={**layout.labels, "trial": trials, "rival": self.models, "profile_point": range(PROFILE_POINTS)},
            variables={**layout.variables, **EXAMINED, **SIMULATED},
        )

    def compiled_parts(self) -> list[Compiled]:
        return [euler_maruyama, *super().compiled_parts()]

    def rehearse(self) -> list[str]:
        super().rehearse()
        sources = [subject.series.source for subject in self.subjects]
        common = [note for note in sources[0].notes if all(note in source.notes for source in sources)]
        own = [f"{source.name}: {note}" for source in sources for note in source.notes if note not in common]
        return [*common, *own, *doubts_about(sources)]

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.real.analyse_report import write_report  # workers need no plotting

        return write_report(self, results, page)
