"""The tasks of the studies of real series: every model by every method on every series."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from simstudy.analysis.examination import Examined, compiled_for, examine, label_of
from simstudy.execution.store import Layout, Record
from simstudy.failures import Failure
from simstudy.native.jit import Compiled
from simstudy.series import Series
from simstudy.studies.base import Task
from simstudy.studies.shared.fit_records import series_values
from simstudy.studies.shared.real_keys import RealKeys
from simstudy.studies.shared.real_records import examined_values, real_layout


def rehearse(study: RealKeys) -> list[str]:
    for series in study.all_series:
        study.procedure.rehearse(series)
    return []


def layout(study: RealKeys) -> Layout:
    return real_layout(study, study.all_series)


def compiled_parts(study: RealKeys) -> list[Compiled]:
    return compiled_for(study.procedure)


def tasks(study: RealKeys, done: np.ndarray) -> Iterator[Task]:
    return examining(study, study.all_series, done, examine)


def examining(
    study: RealKeys, all_series: Sequence[Series], done: np.ndarray, examiner: Callable[..., Examined]
) -> Iterator[Task]:
    """`examiner` takes the arguments of `examine`."""
    procedure, models, parameters = study.procedure, study.fitted_models, study.parameter_names()
    # The longest first, so that no worker is left alone with it at the end.
    for index, method, model in sorted(np.argwhere(~done).tolist(), key=lambda at: -len(all_series[at[0]])):
        series, names = all_series[index], (models[model], study.methods[method])
        at, work = {"series": index, "fit_method": method, "model": model}, partial(examiner, series, *names, procedure)
        yield Task(label_of(series, *names), [at], partial(_records, work, series, at, parameters))


def _records(
    work: Callable[[], Examined], series: Series, at: dict[str, int], parameters: Sequence[str]
) -> list[Record | Failure]:
    examined, data = work(), Record({"series": at["series"]}, series_values(series))
    return [data, Record(at, examined_values(examined, parameters)), *examined.failures]
