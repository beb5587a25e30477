"""See conf/study/analyse.yaml."""

from dataclasses import field, replace
from typing import ClassVar

from simstudy.analysis.procedure import Calibration, Procedure
from simstudy.errors import InputError
from simstudy.fitting.posing import LIKELIHOOD
from simstudy.series import Series
from simstudy.settings import settings
from simstudy.studies.shared.real_keys import RealKeys, SeriesData


@settings
class Config(RealKeys):
    usable_methods: ClassVar[tuple[str, ...]] = (LIKELIHOOD, *RealKeys.usable_methods)

    data: SeriesData
    calibration: Calibration = field(default_factory=Calibration)

    def load(self) -> list[Series]:
        if not self.data.path:
            raise InputError(
                "data.path: there is nothing to analyse; name a file, or a published series such as edPhy90"
            )
        return self.data.all_series()

    @property
    def procedure(self) -> Procedure:
        return replace(super().procedure, calibration=self.calibration)
