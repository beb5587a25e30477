"""Feeding trials that are to join a series."""

import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import ValidationError

from simstudy.data.api import Table
from simstudy.data.kills import KillOptions, read_kills
from simstudy.data.tables.names import time_unit
from simstudy.errors import InputError
from simstudy.experiment.feeding import FeedingTrials
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Source
from simstudy.util.settings import Positive, explain, settings

TrialsLike: TypeAlias = Table | Mapping[str, Any]
_DAYS_IN = {"minutes": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7, "months": 30.44, "years": 365.25}


@settings
class TrialOptions(KillOptions):
    """See `trials` in conf/study/analyse.yaml."""

    path: str | None = None
    volume: Positive = 1.0
    replaced: bool | None = None

    def added_to(self, experiment: Experiment) -> Experiment:
        return replace(experiment, feeding=_read(self.path, self, experiment.source)) if self.path else experiment


def read_trials(given: TrialsLike, series: Source) -> FeedingTrials:
    """From a table, a dict of its columns, or a dict of options in which `path` is the table."""
    values: dict[str, Any] = dict(given) if isinstance(given, Mapping) and "path" in given else {"path": given}
    table = values.pop("path")
    if isinstance(table, Mapping):
        table = _as_table(table)
    if not isinstance(table, str | os.PathLike | pd.DataFrame):
        raise InputError(f"trials: cannot read a {type(table).__name__}; give a path, a DataFrame or a dict of columns")
    try:
        options = TrialOptions(**values)
    except ValidationError as error:
        raise InputError(f"trials.{explain(error, values, TrialOptions)}") from None
    return _read(table, options, series, warns=True)


def _as_table(columns: Mapping[str, Any]) -> pd.DataFrame:
    if options := [name for name in ("volume", "replaced") if name in columns]:
        raise InputError(
            f'trials: {options[0]} is an option, not a column; give {{"path": table, "{options[0]}": ...}}'
        )
    try:
        return pd.DataFrame(dict(columns))
    except ValueError:
        raise InputError("trials: the columns differ in length; give one value for each trial") from None


def _read(table: Table, options: TrialOptions, series: Source, warns: bool = False) -> FeedingTrials:
    try:
        kills, *more = read_kills(table, options)
    except InputError as error:
        raise InputError(f"trials: {_with_own_keys(str(error))}") from None
    if more:
        raise InputError(f"trials.group makes {len(more) + 1} sets of trials; choose one by trials.select")
    for loss in kills.source.losses if warns else ():
        warnings.warn(f"trials: {loss}", stacklevel=5)
    notes = [_with_own_keys(note) for note in kills.source.notes if "poisson" not in note]
    is_timed = np.isfinite(kills.duration).all()
    unit = kills.source.time_unit
    if rate_unit := time_unit(kills.rate_name or ""):
        if re.search(r"(per|/)\s*\d", kills.rate_name or ""):
            raise InputError(
                f"trials: the rates under {kills.rate_name!r} are for several {rate_unit}; give them for one"
            )
        kills = replace(kills, duration=kills.duration * _factor(unit, rate_unit))
        unit = rate_unit
    eaten = kills.eaten.round() if kills.are_counted else kills.eaten
    is_overeaten = bool((eaten > kills.prey).any())
    if options.replaced is False and is_overeaten:
        raise InputError("trials.replaced: more prey were eaten than offered, so they were replaced; set it to true")
    # A rate without a duration is one that was watched for a moment.
    replaced = is_overeaten or bool(kills.rate_name and not is_timed) if options.replaced is None else options.replaced
    factor = _factor(unit, series.unit_of_durations)
    if factor != 1:
        notes.append(f"Their {unit} were converted to the {series.unit_of_durations} of the series.")
    elif unit and not series.unit_of_durations:
        notes.append(f"They are timed in {unit}, so the series is taken to be in {unit} too.")
    durations = factor * np.nan_to_num(kills.duration, nan=1)
    said = tuple(f"Trials: {note}" for note in notes)
    return FeedingTrials(kills.prey, kills.predator, eaten, durations, options.volume, replaced, said)


def _factor(unit: str, wanted: str) -> float:
    """What turns a time in one unit into another. A unit that is not known is taken to be the other."""
    if unit == wanted or not (unit and wanted):
        return 1.0
    if not {unit, wanted} <= set(_DAYS_IN):
        raise InputError(f"trials: {unit} cannot be converted to {wanted}; give all times in one unit")
    return _DAYS_IN[unit] / _DAYS_IN[wanted]


def _with_own_keys(sentence: str) -> str:
    """The reader names its options as they are called in the study of kill rates."""
    return re.sub(rf"(?<![\w/\\])data\.(?={'|'.join(vars(KillOptions()))})", "trials.", sentence)
