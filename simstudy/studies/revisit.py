"""Commands on a store that exists: draw its report again, or replay one of its series."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.errors import InputError, RunStopped
from simstudy.execution.store import STORE_NAME, open_results
from simstudy.folders import user_path
from simstudy.settings import settings
from simstudy.studies.base import Direct, Study, Summary
from simstudy.studies.identification.design import Coordinates
from simstudy.studies.identification.study import Identification
from simstudy.studies.registry import check
from simstudy.studies.runner import report

if TYPE_CHECKING:
    import xarray as xr


def _open(output: str | None) -> tuple[Study, "xr.Dataset", Path]:
    if not output:
        raise InputError("output: it has no value; give the folder of the run, as in output=outputs/mine")
    results, folder = open_results(output), user_path(output)
    study = check(results.attrs["config"])
    assert isinstance(study, Study)
    return study, results, folder.parent if folder.name == STORE_NAME else folder


@settings
class Redraw(Direct):
    def execute(self) -> Summary:
        study, _, folder = _open(self.output)
        try:
            return replace(report(study, folder), complete=True)  # the gaps are the run's, not this command's
        except RunStopped as stop:
            raise InputError(f"output: {stop.cause}; finish the run first") from None


@settings
class Replay(Direct):
    replay: Coordinates

    def execute(self) -> Summary:
        from simstudy.studies.identification.replay import replay  # matplotlib is slow to import

        study, results, folder = _open(self.output)
        if not isinstance(study, Identification):
            raise InputError(f"output: {folder} has no simulated series to replay; its report shows every fit")
        return replay(study, results, self.replay, folder)
