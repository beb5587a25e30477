"""Feeding trials that are to join a series."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import ValidationError

from simstudy.data.api import Table
from simstudy.data.kills import KillOptions, read_kills
from simstudy.errors import InputError
from simstudy.experiment import Experiment
from simstudy.feeding import FeedingTrials
from simstudy.series import Source
from simstudy.settings import Positive, explain, settings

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
    return _read(table, options, series)


def _as_table(columns: Mapping[str, Any]) -> pd.DataFrame:
    if options := [name for name in ("volume", "replaced") if name in columns]:
        raise InputError(
            f'trials: {options[0]} is an option, not a column; give {{"path": table, "{options[0]}": ...}}'
        )
    try:
        return pd.DataFrame(dict(columns))
    except ValueError:
        raise InputError("trials: the columns differ in length; give one value for each trial") from None


def _read(table: Table, options: TrialOptions, series: Source) -> FeedingTrials:
    try:
        kills, *more = read_kills(table, options)
    except InputError as error:
        raise InputError(f"trials: {_with_own_keys(str(error))}") from None
    if more:
        raise InputError(f"trials.group makes {len(more) + 1} sets of trials; choose one by trials.select")
    eaten, is_timed = kills.eaten.round() if kills.are_counted else kills.eaten, np.isfinite(kills.duration).all()
    is_overeaten = bool((eaten > kills.prey).any())
    if options.replaced is False and is_overeaten:
        raise InputError("trials.replaced: more prey were eaten than offered, so they were replaced; set it to true")
    # A rate without a duration is one that was watched for a moment.
    replaced = is_overeaten or not (is_timed or kills.are_counted) if options.replaced is None else options.replaced
    notes = tuple(f"Trials: {_with_own_keys(note)}" for note in kills.source.notes if "poisson" not in note)
    durations, units = np.nan_to_num(kills.duration, nan=1), (kills.source.time_unit, series.time_unit)
    if all(units) and units[0] != units[1]:
        if not set(units) <= set(_DAYS_IN):
            raise InputError(f"trials: they are timed in {units[0]}, and the series in {units[1]}; convert one of them")
        durations = durations * _DAYS_IN[units[0]] / _DAYS_IN[units[1]]
        notes += (f"Trials: Their {units[0]} were converted to the {units[1]} of the series.",)
    elif units[0] and not units[1]:
        notes += (f"Trials: They are timed in {units[0]}, so the series is taken to be in {units[0]} too.",)
    return FeedingTrials(kills.prey, kills.predator, eaten, durations, options.volume, replaced, notes)


def _with_own_keys(sentence: str) -> str:
    """The reader names its options as they are called in the study of kill rates."""
    return re.sub(rf"(?<![\w/\\])data\.(?={'|'.join(vars(KillOptions()))})", "trials.", sentence)
