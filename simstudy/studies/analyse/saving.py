"""Write an analysis that was made in Python to a run's folder. Nothing is fitted or simulated for that."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from simstudy.comparison.details import FitDetails
from simstudy.comparison.lead_tests import LeadTests
from simstudy.comparison.problems import Comparison
from simstudy.comparison.stages import Key
from simstudy.execution.cluster import Serial
from simstudy.execution.store import Layout
from simstudy.keys.analyse import AnalysisKeys
from simstudy.native.jit import Buildable
from simstudy.studies import runner
from simstudy.studies.base import Task
from simstudy.studies.records.real_series import real_layout
from simstudy.studies.shared.real_tasks import comparing


def save(
    keys: AnalysisKeys, comparison: Comparison, examined: Mapping[Key, FitDetails], tests: LeadTests | None, folder: str
) -> Path:
    return runner.run(replace(keys, output=folder, cluster=Serial()), _AtHand(comparison, examined, tests)).page.path


@dataclass(frozen=True)
class _AtHand:
    """In place of the study's tasks."""

    comparison: Comparison
    examined: Mapping[Key, FitDetails]
    tests: LeadTests | None

    def rehearse(self, study: AnalysisKeys) -> list[str]:
        return []

    def layout(self, study: AnalysisKeys) -> Layout:
        return real_layout(study, self._as_stored(study))

    def compiled_parts(self, study: AnalysisKeys) -> list[Buildable]:
        return []

    def tasks(self, study: AnalysisKeys, done: np.ndarray) -> Iterator[Task]:
        return comparing(study, self._as_stored(study), done, lambda *_: (self.examined, self.tests))

    def _as_stored(self, study: AnalysisKeys) -> list[Comparison]:
        """A folder that is there already may have further methods."""
        return [replace(self.comparison, procedure=study.procedure)]
