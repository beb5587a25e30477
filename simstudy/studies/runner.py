"""One run of a study: check, compile, compute, report."""

from importlib.metadata import version
from pathlib import Path

from simstudy.execution import cluster
from simstudy.execution.progress import progress, tell
from simstudy.execution.run_folder import as_yaml, claim
from simstudy.execution.store import DONE, STORE_NAME, Writer, create_store, open_results
from simstudy.studies.base import Study, Summary

_LIBRARIES = ("simstudy", "numpy", "scipy", "numba", "sympy", "dask", "distributed", "xarray", "zarr")


def run(study: Study) -> tuple[Summary, Path]:
    """Return the summary for the terminal, and the path of the report."""
    _prepare(study)
    layout = study.layout()
    with claim(study.output, study.name) as folder:
        (folder / "config.yaml").write_text(as_yaml(study.as_dict()), encoding="utf-8")
        versions = {name: version(name) for name in _LIBRARIES}
        create_store(folder / STORE_NAME, layout, {"config": study.as_dict(), "versions": versions})
        done = open_results(folder)[DONE].values > 0
        writer = Writer(folder / STORE_NAME, layout)
        with progress("Fitting", done.size) as advance, cluster.start(study.cluster) as run_tasks:
            for task, records in run_tasks(study.tasks(done)):
                writer.add(records)
                advance(task.size)
        writer.flush()
        return _report(study, folder)


def _prepare(study: Study) -> None:
    """Compile here, once, so that local workers find everything in the cache."""
    with progress("Preparing (a first run compiles for about half a minute)"):
        notes = study.rehearse()
        parts = study.compiled_parts()
    tell(*notes)
    with progress("Compiling", len(parts)) as advance:
        for part in parts:
            part.build()
            advance(1)


def _report(study: Study, folder: Path) -> tuple[Summary, Path]:
    from simstudy.reporting.page import Page  # matplotlib is slow to import

    with progress("Writing the report"), Page(folder) as page:
        summary = study.report(open_results(folder), page)
    return summary, page.path
