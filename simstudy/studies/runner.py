"""One run of a study: check, compile, compute what the store lacks, report."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import ValidationError

from simstudy.errors import InputError, RunStopped
from simstudy.execution import growth
from simstudy.execution.cluster import Cluster, Forks, for_work, size_of
from simstudy.execution.compiling import build
from simstudy.execution.dispatch import Runner, job_progress, side_by_side
from simstudy.execution.interrupts import interrupted_once
from simstudy.execution.own_code.isolation import dismiss
from simstudy.execution.run_folder import as_yaml, check_is_ours, claim, new_folder
from simstudy.execution.store import DONE, STORE_NAME, Layout, Record, open_results
from simstudy.execution.writer import Writer
from simstudy.fitting.status import Status
from simstudy.keys.base import Study
from simstudy.studies.base import Task
from simstudy.studies.continuation import check_layout, continued, reads_otherwise
from simstudy.studies.precision import extended
from simstudy.studies.price import Rehearsal, Timing, anew
from simstudy.studies.records.fits import finished
from simstudy.studies.registry import Tasks, part_of
from simstudy.util.failures import FAILURES, Failure, attempt, log_failure, logged_failures
from simstudy.util.folders import user_path
from simstudy.util.progress import progress, tell
from simstudy.util.settings import explain

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.studies.page import Report

_LIBRARIES = ("simstudy", "numpy", "scipy", "numba", "sympy", "dask", "distributed", "xarray", "zarr")


def run(study: Study, work: Tasks | None = None) -> "Report":
    """`work` takes the place of the study's own tasks."""
    work = work or part_of(study.study, "tasks")
    if study.output:
        check_is_ours(user_path(study.output))
    with progress("Preparing"):
        study = _prepared(study)
        notes = work.rehearse(study)
        work.layout(study).check_size()
    tell(*notes)
    if study.dry_run:
        return _dry_run(study, work)
    folder = user_path(study.output) if study.output else new_folder(study.name)
    try:
        with claim(folder):
            with _Workers() as workers:
                wanted: Study | None = study
                while wanted:
                    study, layout = _open_store(wanted, work, folder)
                    _compute(study, work, layout, folder, workers)
                    wanted = extended(study, folder)
            return report(study, folder)
    except KeyboardInterrupt:
        raise RunStopped("interrupted", folder, by_user=True) from None
    except RunStopped as stop:
        raise RunStopped(stop.cause, folder) from None
    except OSError as error:
        raise RunStopped(f"{error.strerror or error} ({error.filename or folder})", folder, all_saved=False) from None


def _prepared(study: Study) -> Study:
    """Its keys are checked anew with what its files have added."""
    try:
        return study.prepared()
    except ValidationError as error:
        raise InputError(explain(error, {}, type(study))) from None


class _Workers(ExitStack):
    """They start when they are first needed, and serve every round."""

    def __init__(self) -> None:
        super().__init__()
        self._started: dict[str, Runner] = {}
        self.callback(dismiss)

    def of(self, cluster: Cluster | Forks) -> Runner:
        if cluster.kind not in self._started:
            self._started[cluster.kind] = self.enter_context(cluster.start())
        return self._started[cluster.kind]


def _going_on(study: Study, work: Tasks, folder: Path) -> "tuple[Study, xr.Dataset | None]":
    """The study as it would go on in this folder, and what it can use of the store there. Nothing is written."""
    if not (folder / STORE_NAME).exists():
        return study, None
    stored = open_results(folder)
    study = continued(study, stored.attrs["config"], folder)
    check_layout(work.layout(study), stored, folder)
    return study, study.still_valid(stored)


def _open_store(study: Study, work: Tasks, folder: Path) -> tuple[Study, Layout]:
    """Make the store, or make room in the one that is there. A conflict leaves it untouched."""
    growth.recover(folder)
    study, stored = _going_on(study, work, folder)
    versions = {name: version(name) for name in _LIBRARIES}
    if stored is not None and stored.attrs["versions"] != versions:
        tell("The store was begun with other library versions, so last digits may differ from a fresh run's.")
    layout = work.layout(study)
    layout.check_size()
    if stored is None or not growth.fits_exactly(stored, layout) or reads_otherwise(study, stored.attrs["config"]):
        models = {name: study.system(name).definition for name in study.used_models}
        growth.install(folder, layout, {"config": study.as_dict(), "models": models, "versions": versions}, stored)
    (folder / "config.yaml").write_text(as_yaml(study.as_dict()), encoding="utf-8")
    return study, layout


def _dry_run(study: Study, work: Tasks) -> "Report":
    from simstudy.studies import price_page  # matplotlib is slow to import

    study, stored = _going_on(study, work, user_path(study.output)) if study.output else (study, None)
    layout = work.layout(study)
    labels = {dim: list(layout.labels[dim]) for dim in layout.variables[DONE].dims}
    done = np.zeros(tuple(map(len, labels.values())), bool)
    if stored is not None:
        done = finished(stored).reindex(labels, fill_value=False).values
    if done.all():
        raise InputError(f"dry_run: nothing is left to compute in {study.output}; leave this key out")
    rehearsal = _rehearsal(study, work, layout, done)
    if rehearsal.shares_out:
        raise InputError("dry_run: this run has too few series to rehearse some of them; leave this key out")
    with progress("Rehearsing"), _Workers():
        for task in rehearsal.all_tasks():
            if isinstance(timed := attempt(Timing(task)), Failure):
                raise InputError(f"dry_run: the task of {task.label} failed: {timed.cause}")
            rehearsal.see(task, timed)
            if rehearsal.is_over:
                break
    assert rehearsal.price
    return price_page.write(study, rehearsal.price)


def _rehearsal(study: Study, work: Tasks, layout: Layout, done: np.ndarray) -> Rehearsal:
    build(work.compiled_parts(study), study.cluster)
    anew()
    workers = size_of(for_work(study.cluster, study.length))
    return Rehearsal(partial(work.tasks, study, done), layout, done.size, workers)


def _compute(study: Study, work: Tasks, layout: Layout, folder: Path, workers: _Workers) -> None:
    results = open_results(folder)
    done = finished(results).values
    unit = _unit(results)
    if done.any():
        tell(f"Reusing {done.sum()} of {done.size} {unit} from {folder}; {done.size - done.sum()} are left to do.")
    (folder / FAILURES).unlink(missing_ok=True)  # failed tasks are tried again
    if done.all():
        return
    rehearsal = _rehearsal(study, work, layout, done)
    run_tasks = workers.of(for_work(study.cluster, study.length))
    with interrupted_once():
        writer = Writer(folder / STORE_NAME, layout)
        try:
            if rehearsal.shares_out:
                for task in rehearsal.all_tasks():
                    _keep(task, attempt(partial(task.work, side_by_side(run_tasks))), writer, folder)
                return
            label = "Fitting" if unit == "fits" else "Computing"
            with job_progress(
                run_tasks, label, done.size, int(done.sum()), lambda job: len(job.task.entries)
            ) as counted:
                for job, timed in counted(map(Timing, rehearsal.all_tasks())):
                    _keep(job.task, timed if isinstance(timed, Failure) else timed.outcomes, writer, folder)
                    if not (rehearsal.is_over or isinstance(timed, Failure)):
                        rehearsal.see(job.task, timed)
                        tell(*[str(rehearsal.price)] if rehearsal.is_over else ())
        finally:
            try:
                writer.close()
            except KeyboardInterrupt:  # no second one follows
                writer.close()
                raise


def _keep(task: Task, outcomes: Sequence[Record | Failure] | Failure, writer: Writer, folder: Path) -> None:
    if isinstance(outcomes, Failure):
        crashed = (Record(at, {DONE: Status.CRASHED.code}) for at in task.entries)
        outcomes = [replace(outcomes, task=task.label), *crashed]
    writer.add([each for each in outcomes if isinstance(each, Record)])
    for failure in (each for each in outcomes if isinstance(each, Failure)):
        log_failure(folder, failure)


def report(study: Study, folder: Path) -> "Report":
    from simstudy.studies.page import Page, Report  # matplotlib is slow to import

    results = open_results(folder)
    with progress("Writing the report"):
        tables = part_of(study.study, "tables").Tables(study, results)
        page = Page(folder, results.attrs, _gaps(results, folder))
        page.save_tables(tables.files())
        return Report.of(part_of(study.study, "page").write(tables, page), page)


def _unit(results: "xr.Dataset") -> str:
    return "jobs" if "job" in results[DONE].dims else "fits"


def _gaps(results: "xr.Dataset", folder: Path) -> list[str]:
    status = results[DONE].load().values
    unit = _unit(results)
    gaps = []
    if waiting := int((status == 0).sum()):
        gaps.append(f"This run is unfinished: {waiting} of {status.size} {unit} are not done yet.")
    if crashed := int((status == Status.CRASHED.code).sum()):
        gaps.append(
            f"{crashed} of {status.size} {unit} are missing because their tasks failed. A rerun tries them again."
        )
    if incomplete := int(results["incomplete"].sum()) if "incomplete" in results else 0:
        gaps.append(f"For {incomplete} of {status.size} {unit}, a later step failed. A rerun tries them again.")
    if (crashed or incomplete) and (failures := logged_failures(folder)):
        gaps += [f"Failed: {each.task}. {each.cause}" for each in failures[:3]]
        gaps.append(f"{FAILURES} has the cause of every failure.")
    return gaps
