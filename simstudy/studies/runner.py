"""One run of a study: check, compile, compute what the store lacks, report."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from simstudy.errors import RunStopped
from simstudy.execution import growth
from simstudy.execution.dispatch import Runner
from simstudy.execution.failures import FAILURES, Failure, log_failure, logged_failures
from simstudy.execution.interrupts import interrupted_once
from simstudy.execution.progress import progress, tell
from simstudy.execution.run_folder import as_yaml, check_is_ours, claim, new_folder
from simstudy.execution.store import DONE, STORE_NAME, Layout, Record, open_results
from simstudy.execution.writer import Writer
from simstudy.fitting.status import Status
from simstudy.folders import user_path
from simstudy.studies.base import Command, Direct, Study, Summary
from simstudy.studies.continuation import check_layout, continued
from simstudy.studies.fit_records import finished

if TYPE_CHECKING:
    import xarray as xr

_LIBRARIES = ("simstudy", "numpy", "scipy", "numba", "sympy", "dask", "distributed", "xarray", "zarr")


def execute(command: Command) -> Summary:
    return command.execute() if isinstance(command, Direct) else run(cast(Study, command))


def run(study: Study) -> Summary:
    if study.output:
        check_is_ours(user_path(study.output))
    with progress("Preparing (a first run compiles for about a minute)"):
        study = study.prepared()
        notes = study.rehearse()
        study.layout().check_size()
    tell(*notes)
    folder = user_path(study.output) if study.output else new_folder(study.name)
    try:
        with claim(folder):
            study, layout = _open_store(study, folder)
            _compute(study, layout, folder)
            return report(study, folder)
    except KeyboardInterrupt:
        raise RunStopped("interrupted", folder, by_user=True) from None
    except RunStopped as stop:
        raise RunStopped(stop.cause, folder) from None
    except OSError as error:
        raise RunStopped(f"{error.strerror or error} ({error.filename or folder})", folder, all_saved=False) from None


def _open_store(study: Study, folder: Path) -> tuple[Study, Layout]:
    """Make the store, or make room in the one that is there. A conflict leaves it untouched."""
    growth.recover(folder)
    stored = open_results(folder) if (folder / STORE_NAME).exists() else None
    versions = {name: version(name) for name in _LIBRARIES}
    if stored is not None:
        study = continued(study, stored.attrs["config"], folder)
        check_layout(study.layout(), stored, folder)
        if stored.attrs["versions"] != versions:
            tell("The store was begun with other library versions, so last digits may differ from a fresh run's.")
    layout = study.layout()
    if stored is None or not growth.fits_exactly(stored, layout):
        models = {name: study.model(name).definition for name in study.used_models}
        growth.install(folder, layout, {"config": study.as_dict(), "models": models, "versions": versions}, stored)
    (folder / "config.yaml").write_text(as_yaml(study.as_dict()), encoding="utf-8")
    return study, layout


def _compute(study: Study, layout: Layout, folder: Path) -> None:
    done = finished(open_results(folder)).values
    if done.any():
        tell(
            f"Reusing {done.sum()} of {done.size} {study.unit} from {folder}; {done.size - done.sum()} are left to do."
        )
    (folder / FAILURES).unlink(missing_ok=True)  # failed tasks are tried again
    if done.all():
        return
    # Here and once, so that workers on this machine find everything in the cache.
    with progress("Compiling", len(parts := study.compiled_parts())) as advance:
        for part in parts:
            part.build()
            advance(1)
    with study.cluster.start() as run_tasks, interrupted_once():
        writer = Writer(folder / STORE_NAME, layout)
        try:
            _fill(study, done, run_tasks, writer, folder)
        finally:
            try:
                writer.close()
            except KeyboardInterrupt:  # no second one follows
                writer.close()
                raise


def _fill(study: Study, done: np.ndarray, run_tasks: Runner, writer: Writer, folder: Path) -> None:
    with progress("Fitting" if study.unit == "fits" else "Computing", done.size, int(done.sum())) as advance:
        for task, outcomes in run_tasks(study.tasks(done)):
            if isinstance(outcomes, Failure):
                crashed = (Record(at, {DONE: Status.CRASHED.code}) for at in task.fits)
                outcomes = [replace(outcomes, task=task.label), *crashed]
            writer.add([each for each in outcomes if isinstance(each, Record)])
            for failure in (each for each in outcomes if isinstance(each, Failure)):
                log_failure(folder, failure)
            advance(len(task.fits))


def report(study: Study, folder: Path) -> Summary:
    from simstudy.reporting.page import Page  # matplotlib is slow to import

    results = open_results(folder)
    gaps = _gaps(results, study.unit, folder)
    with progress("Writing the report"), Page(folder, gaps) as page:
        summary = study.report(results, page)
    return replace(summary, notes=[*summary.notes, *page.gaps], report=page.path, complete=not page.gaps)


def _gaps(results: "xr.Dataset", unit: str, folder: Path) -> list[str]:
    status = results[DONE].load().values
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
