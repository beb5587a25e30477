"""What the studies of regressions on real data share: their keys, their store and their table of fits."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from simstudy.errors import InputError, RunStopped
from simstudy.execution.store import DONE, Layout, Record, Variable
from simstudy.experiment.series import Source
from simstudy.keys.base import Study
from simstudy.papers.regression import Solution
from simstudy.studies.records.fits import STATUS_NAMES, checksum, finished, in_order
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import Chance
from simstudy.util.settings import Resamples, Several, settings

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

FIT = ("series", "fit")


@settings
class Resampling:
    samples: Annotated[Resamples, Field(ge=19)]


@settings
class RegressionKeys(Study, ABC):
    """A job's label starts with its series' name and a slash."""

    models: Several[str]
    bootstrap: Resampling

    def __post_init__(self) -> None:
        self.check_models("models", self.models)

    @property
    def used_models(self) -> Sequence[str]:
        return self.models

    @property
    @abstractmethod
    def fits(self) -> list[tuple[str, str]]:
        """Each as a model and a method."""

    @property
    @abstractmethod
    def parameter_names(self) -> list[str]: ...

    @abstractmethod
    def inputs(self) -> list[tuple[Source, Floats]]:
        """The data of each series."""

    @cached_property
    def names(self) -> list[str]:
        names = [source.name for source, _ in self.inputs()]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"data.path: two series are called {twice[0]}; rename a file or a group")
        return names

    def notes(self) -> list[str]:
        return [f"{source.name}: {_how_read(source)}" for source, _ in self.inputs()]

    def at(self, series: int, model: str, method: str) -> dict[str, int]:
        return {"series": series, "fit": self.fits.index((model, method))}


def regression_layout(study: RegressionKeys, columns: Sequence[str], equations: Sequence[str], own: Layout) -> Layout:
    sources, tables = zip(*study.inputs(), strict=True)
    fits = [f"{model} by {method}" for model, method in study.fits]
    return Layout(
        labels={
            "series": study.names,
            "row": range(max(map(len, tables))),
            "column": columns,
            "equation": equations,
            "fit": fits,
            "rival": fits,
            "parameter": study.parameter_names,
            "resample": range(study.bootstrap.samples),
            **own.labels,
        },
        coordinates={
            "model": ("fit", [model for model, _ in study.fits]),
            "fit_method": ("fit", [method for _, method in study.fits]),
            "notes": ("series", list(map(_how_read, sources))),
            "checksum": ("series", list(map(checksum, tables))),
        },
        variables={
            "data": Variable(("series", "row", "column"), "the observations"),
            "estimates": Variable((*FIT, "parameter"), "fitted parameters"),
            "on_bound": Variable((*FIT, "parameter"), "whether the estimate lies on a bound", "bool"),
            "sse": Variable(FIT, "sum of the squared errors"),
            "loss": Variable(FIT, "what the method minimised"),
            "fit_status": Variable(FIT, "how the fit ended", "int8", {"flag_meanings": " ".join(STATUS_NAMES)}),
            "errors": Variable((*FIT, "row", "equation"), "observed less fitted, in the rows that were fitted"),
            "resampled_estimates": Variable((*FIT, "resample", "parameter"), "parameters of a bootstrap refit"),
            "gains": Variable((*FIT, "rival", "resample"), "the rival's gain in loss, on data from this fit"),
            **own.variables,
        },
        chunks={"series": 1, "rival": 1},
    )


def solution_values(study: RegressionKeys, solution: Solution) -> dict[str, Any]:
    return {
        "estimates": in_order(solution.parameters, study.parameter_names),
        "on_bound": [name in solution.on_bound for name in study.parameter_names],
        "sse": solution.sse,
        "loss": solution.loss,
        "fit_status": solution.status.code,
        "errors": solution.errors,
    }


def refits_record(study: RegressionKeys, at: Mapping[str, int], refits: Sequence[Solution]) -> Record:
    return Record(at, {"resampled_estimates": [in_order(each.parameters, study.parameter_names) for each in refits]})


def _how_read(source: Source) -> str:
    return " ".join((*source.notes, *(f"Warning: {doubt}" for doubt in source.doubts)))


def finished_series(results: "xr.Dataset") -> Iterator["xr.Dataset"]:
    """Each series whose jobs are all done, with its fits by model and method."""
    done = finished(results).to_series()
    names = [name for name in results.series.values if done[done.index.str.startswith(f"{name}/")].all()]
    if not names:
        raise RunStopped("no series has all its fits yet, so there is nothing to report")
    return (results.drop_vars([DONE, "job"]).sel(series=name).load() for name in names)


def one(cell: "xr.Dataset", model: str, method: str) -> "xr.Dataset":
    return cell.sel(fit=f"{model} by {method}")


def stored_table(cell: "xr.Dataset") -> Floats:
    return cell["data"].dropna("row", how="all").values


def stored_test(worse: "xr.Dataset", better: "xr.Dataset") -> Chance:
    """The chance that the better fit would gain so much, if the worse were true."""
    return Chance.of(float(worse.loss - better.loss), worse.gains.sel(rival=better.fit.item()).values)


def fits_table(cells: Sequence["xr.Dataset"]) -> "pd.DataFrame":
    """One row for each series, model and method."""
    import pandas as pd

    return pd.DataFrame(
        {
            "series": cell.series.item(),
            "model": fit.model.item(),
            "method": fit.fit_method.item(),
            "sse": float(fit.sse),
            "loss": float(fit.loss),
            "status": STATUS_NAMES[int(fit.fit_status)],
            "on_bound": " ".join(fit.parameter.values[fit.on_bound.values]),
            **fit.estimates.to_series(),
        }
        for cell in cells
        for fit in (cell.isel(fit=index) for index in np.flatnonzero(cell.fit_status.values))
    )
