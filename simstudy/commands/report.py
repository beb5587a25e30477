"""Draw the report of a stored run again."""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from simstudy.errors import InputError, RunStopped
from simstudy.execution.store import STORE_NAME, open_results
from simstudy.keys.base import Command, Study
from simstudy.studies import runner
from simstudy.studies.page import Report
from simstudy.studies.registry import checked_study
from simstudy.util.folders import user_path

Config = Command


def stored_run(output: str | None) -> tuple[Study, xr.Dataset, Path]:
    if not output:
        raise InputError("output: it has no value; give the folder of the run, as in output=outputs/mine")
    results, folder = open_results(output), user_path(output)
    return checked_study(results.attrs["config"]), results, folder.parent if folder.name == STORE_NAME else folder


def execute(command: Command) -> Report:
    study, _, folder = stored_run(command.output)
    try:
        return replace(runner.report(study, folder), is_complete=True)  # the gaps are the run's, not this command's
    except RunStopped as stop:
        raise InputError(f"output: {stop.cause}; finish the run first") from None
