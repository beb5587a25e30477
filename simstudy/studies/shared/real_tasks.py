"""The tasks of the studies of real series. Each is the analysis of one series."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from simstudy.comparison.details import FitDetails
from simstudy.comparison.lead_tests import LeadTests
from simstudy.comparison.problems import Comparison
from simstudy.comparison.stages import Key, compare
from simstudy.execution.store import DONE, Layout, Record
from simstudy.experiment.series import Source
from simstudy.fitting.status import Status
from simstudy.keys.real import RealKeys
from simstudy.native.jit import Buildable
from simstudy.studies.base import Task
from simstudy.studies.records.fits import reading_values, series_values
from simstudy.studies.records.lead_tests import lead_tests_values
from simstudy.studies.records.questions import extra_values, series_answers
from simstudy.studies.records.real_series import examined_values, parameters_of, real_layout
from simstudy.util.failures import Failure
from simstudy.util.jobs import RunJobs, one_after_another

# With so many series, each worker takes whole ones. Fewer are taken in turn, each by all the workers.
_MANY_SERIES = 8

Compare = Callable[[Comparison, RunJobs, Sequence[str]], tuple[Mapping[Key, FitDetails], LeadTests | None]]


def rehearse(study: RealKeys) -> list[str]:
    for each in study.comparisons:
        each.problems()
        list(each.variant_problems())
    return []


def layout(study: RealKeys) -> Layout:
    return real_layout(study, study.comparisons)


def compiled_parts(study: RealKeys) -> list[Buildable]:
    return list(dict.fromkeys(part for each in study.comparisons for part in each.compiled_parts()))


def tasks(study: RealKeys, done: np.ndarray) -> Iterator[Task]:
    return comparing(study, study.comparisons, done, compare)


def comparing(study: RealKeys, comparisons: Sequence[Comparison], done: np.ndarray, compare: Compare) -> Iterator[Task]:
    parameters = parameters_of(study, comparisons)
    left = [index for index in range(len(comparisons)) if not done[index].all()]
    # The longest first, so that no worker is left alone with it at the end.
    for index in sorted(left, key=lambda index: -len(comparisons[index].experiment)):
        cells = [
            {"series": index, "fit_method": method, "model": model}
            for method, model in np.argwhere(~done[index]).tolist()
        ]
        work = partial(_records, compare, comparisons[index], cells, parameters)
        yield Task(comparisons[index].experiment.source.name, cells, work, shares_out=len(left) < _MANY_SERIES)


def _records(
    compare: Compare,
    comparison: Comparison,
    cells: Sequence[dict[str, int]],
    parameters: Sequence[str],
    run: RunJobs = one_after_another,
) -> list[Record | Failure]:
    """Of the cells that the store lacks. What it has stays as it is."""
    procedure, experiment = comparison.procedure, comparison.experiment
    keys = [(list(procedure.models)[at["model"]], procedure.methods[at["fit_method"]]) for at in cells]
    examined, tests = compare(comparison, run, list(dict.fromkeys(method for _, method in keys)))
    series = {"series": cells[0]["series"]}
    records: list[Record | Failure] = [Record(series, series_values(experiment) | reading_values(experiment))]
    if tests and any((model, procedure.lead) in keys for model in procedure.rival_names):
        for index, model in enumerate(procedure.rival_names):
            values = lead_tests_values(tests, model, procedure) | extra_values(tests, model, procedure)
            records.append(Record(series | {"model": index}, values))
        records.append(Record(series, series_answers(tests, procedure)))
    for at, key in zip(cells, keys, strict=True):
        if key in examined:
            has_crashed = examined[key].fit.status == Status.CRASHED
            values = {DONE: Status.CRASHED.code} if has_crashed else examined_values(examined[key], parameters)
            records += [Record(at, values), *examined[key].failures]
    return records


def how_they_were_read(sources: Sequence[Source]) -> list[str]:
    """What all have in common is said once."""
    common = [note for note in sources[0].notes if all(note in source.notes for source in sources)]
    own = [f"{source.name}: {note}" for source in sources for note in source.notes if note not in common]
    doubts = dict.fromkeys(f"Warning: {doubt}" for source in sources for doubt in source.doubts)
    return [*common, *own, *doubts]
