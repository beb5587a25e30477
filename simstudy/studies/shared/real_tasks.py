"""The tasks of the studies of real series: every model by every method on every series."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from simstudy.comparison.examination import Examined, compiled_for, examine, label_of
from simstudy.comparison.procedure import Procedure
from simstudy.execution.store import Layout, Record
from simstudy.experiment.jars import Experiment
from simstudy.native.jit import Buildable
from simstudy.studies.base import Task
from simstudy.studies.shared.fit_records import reading_values, series_values
from simstudy.studies.shared.real_keys import RealKeys
from simstudy.studies.shared.real_records import examined_values, parameters_of, real_layout
from simstudy.studies.shared.scrutiny_records import scrutiny_values
from simstudy.util.failures import Failure


def rehearse(study: RealKeys) -> list[str]:
    for experiment in study.experiments:
        study.procedure.problems(experiment)
        list(study.procedure.variant_problems(experiment))
    return []


def layout(study: RealKeys) -> Layout:
    return real_layout(study, study.experiments)


def compiled_parts(study: RealKeys) -> list[Buildable]:
    return compiled_for(study.procedure, study.experiments)


def tasks(study: RealKeys, done: np.ndarray) -> Iterator[Task]:
    return examining(study, study.experiments, done, examine)


def examining(
    study: RealKeys, experiments: Sequence[Experiment], done: np.ndarray, examiner: Callable[..., Examined]
) -> Iterator[Task]:
    """`examiner` takes the arguments of `examine`."""
    procedure, models, parameters = study.procedure, study.fitted_models, parameters_of(study, experiments)
    # The longest first, so that no worker is left alone with it at the end.
    for index, method, model in sorted(np.argwhere(~done).tolist(), key=lambda at: -len(experiments[at[0]])):
        series, names = experiments[index], (models[model], study.methods[method])
        # It is the first rival that is left, since in the first release's stores each brought its own calibration.
        scrutinises = model < len(procedure.rivals) and bool(done[index, method, :model].all())
        work = partial(examiner, series, *names, procedure, scrutinises)
        at = {"series": index, "fit_method": method, "model": model}
        yield Task(label_of(series, *names), [at], partial(_records, work, series, at, parameters, procedure))


def _records(
    work: Callable[[], Examined],
    series: Experiment,
    at: dict[str, int],
    parameters: Sequence[str],
    procedure: Procedure,
) -> list[Record | Failure]:
    examined, data = work(), Record({"series": at["series"]}, series_values(series) | reading_values(series))
    scrutiny = [
        Record(at | {"model": model}, scrutiny_values(examined.scrutiny, name, procedure))
        for model, name in enumerate(procedure.rival_names)
        if examined.scrutiny
    ]
    return [data, *scrutiny, Record(at, examined_values(examined, parameters)), *examined.failures]
