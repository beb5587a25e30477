"""`run`: any experiment, from Python."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

from simstudy.commands.dispatch import execute
from simstudy.errors import InputError, RunStopped, suggest
from simstudy.execution.store import open_results
from simstudy.interface.overrides import command_for
from simstudy.util.display import Display, Displayed
from simstudy.util.folders import user_path

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from simstudy.studies.page import Report


def run(
    experiment: str = "quick",
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    *,
    config_dir: str | os.PathLike[str] | None = None,
) -> "Run":
    """Run an experiment, as `python -m simstudy +experiment=NAME` does.

    Args:
        experiment: Any that `--help` lists, such as "high_noise", "design" or "kill_rates".
        overrides: Config keys with their values, as {"design.parameter_sets": 10} or as nested dicts.
            A `Model` may stand wherever a model's name does. A function of your own may be among the `methods`, or
            be the `sampling` or a plan's `aim`. A plan's `pilot` may be a fit, or a list of fits.
        output: The run's folder; by default a new one under outputs/. The same folder resumes or extends a run.
        config_dir: A folder with experiments and models of your own.

    Raises:
        InputError: If a key or a value is unusable. Nothing has been written then.
    """
    if not isinstance(overrides, Mapping | None):
        raise InputError('overrides must go by key; give a dict, such as {"design.parameter_sets": 10}')
    values = {**(overrides or {}), **({} if output is None else {"output": output})}
    command = command_for(experiment, values, None if config_dir is None else user_path(config_dir))
    with stopping_plainly():
        report = execute(command)
    if not report.is_complete:
        warnings.warn(" ".join(report.page.gaps), stacklevel=2)
    return Run(report)


@contextmanager
def stopping_plainly() -> Iterator[None]:
    """An interrupt stays one, so that it ends a user's loop too."""
    try:
        yield
    except RunStopped as stop:
        stop.add_note(f"To resume, call it again with output={str(stop.folder)!r}.")
        if stop.by_user:
            raise KeyboardInterrupt(*stop.__notes__) from None
        raise


class Run(Displayed):
    """A finished experiment. `folder` holds its store, and `report` is the path of its page."""

    def __init__(self, report: "Report") -> None:
        self._report, self.report, self.folder = report, report.page.path, report.page.path.parent
        self._store_folder = self.folder.absolute()

    @cached_property
    def results(self) -> "xr.Dataset":
        """The store, as `open_results` gives it."""
        return open_results(self._store_folder)

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Each table of the folder's tables/, by name."""
        return {name: table.copy() for name, table in self._report.page.tables.items()}

    def summary(self) -> "pd.DataFrame":
        """The experiment's main table. For a simulation study, that of the wrong choices."""
        return next(iter(self.tables.values()))

    def plot(self, name: str | None = None) -> "Figure":
        """The experiment's main figure, or the one of this name in the folder's figures/."""
        from simstudy.plots import style  # matplotlib is slow to import

        figures = self._report.page.figures
        name = name or self._report.page.main_figure
        if name not in figures:
            raise InputError(f"this run has no figure {name!r}; {suggest(name, figures)}")
        with style.house_style():
            return figures[name]()

    def _display(self) -> Display:
        summary = self._report.summary
        table = summary.table.map(lambda cell: cell.replace("\n", " ") if isinstance(cell, str) else cell)
        return Display(
            summary.title, table, [summary.answer.headline, *summary.answer.notes(), f"Report: {self.report}"]
        )
