"""The keys of the studies of real series."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

from simstudy.analysis.procedure import BOOTSTRAPPED, Bootstrap, Calibration, Procedure
from simstudy.data.api import read
from simstudy.data.options import DataOptions
from simstudy.errors import InputError
from simstudy.series import Manipulation, Series, Source
from simstudy.settings import settings
from simstudy.studies.shared.fitting_keys import FittingKeys


@settings
class RealKeys(FittingKeys):
    """See conf/study/real.yaml."""

    usable_methods: ClassVar[tuple[str, ...]] = (*BOOTSTRAPPED, "lad_omega", "lad_nu")

    bootstrap: Bootstrap

    def __post_init__(self) -> None:
        super().__post_init__()
        for method in self.methods:
            if method not in self.usable_methods:
                raise InputError(f"methods: {method} has no criterion here; use {', '.join(self.usable_methods)}")
            if (partner := method.replace("lad", "x2")) not in self.methods:
                raise InputError(f"methods: {method} is acceptable only if {partner} is; add {partner}")

    @abstractmethod
    def load(self) -> list[Series]: ...

    @cached_property
    def all_series(self) -> list[Series]:
        return self.load()

    @property
    def procedure(self) -> Procedure:
        rivals = tuple(self.models_named(self.models))
        return Procedure(rivals, self.methods, self.fit, self.bootstrap, Calibration(samples=0), self.seed)

    @property
    def fitted_models(self) -> tuple[str, ...]:
        return tuple(self.procedure.models)


@settings
class SeriesData(DataOptions):
    """See conf/study/data.yaml."""

    path: str | None
    manipulations: tuple[Manipulation, ...] = ()

    def all_series(self) -> list[Series]:
        return list(map(self.manipulated, read(self.path, self).values())) if self.path else []

    def manipulated(self, series: Series) -> Series:
        """With these manipulations in place of its own."""
        notes = (*series.source.notes, *(f"The fits allow for: {each}." for each in self.manipulations))
        source = replace(series.source, notes=notes)
        try:
            return Series(series.time, series.prey, series.predator, source=source, manipulations=self.manipulations)
        except InputError as error:
            raise InputError(f"data.manipulations: {error}") from None


def how_they_were_read(sources: Sequence[Source]) -> list[str]:
    """What all have in common is said once."""
    common = [note for note in sources[0].notes if all(note in source.notes for source in sources)]
    own = [f"{source.name}: {note}" for source in sources for note in source.notes if note not in common]
    doubts = dict.fromkeys(f"Warning: {doubt}" for source in sources for doubt in source.doubts)
    return [*common, *own, *doubts]
