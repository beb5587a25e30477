"""How a series and its fits are kept in a store, the same way in every study."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.execution.store import DONE, Variable
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Series
from simstudy.fitting.filters.kinds import FILTERS
from simstudy.fitting.registry import get_method
from simstudy.fitting.result import Optimum
from simstudy.fitting.status import Cause, Status
from simstudy.keys.fitting import FittingKeys
from simstudy.util.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

_AS_THEY_ARE = ("sse", "loss", "aicc", "horizon", "starts_agreed", "evaluations", "aliased_set_aside")
STATUS_NAMES = ["not_done", *(status.value for status in Status)]


def fit_labels(study: FittingKeys, samples: int) -> dict[str, Sequence[Any]]:
    return {
        "sample": range(samples),
        "species": study.species,
        "fit_method": study.methods,  # not "method", which means something else to xarray's sel
        "model": study.fitted_models,
        "parameter": study.parameter_names(),
    }


def fit_variables(study: FittingKeys, *series: str) -> dict[str, Variable]:
    """The variables for the series that these dimensions span."""
    fits = (*series, "fit_method", "model")
    flags = {"flag_values": list(range(len(STATUS_NAMES))), "flag_meanings": " ".join(STATUS_NAMES)}
    causes = {"flag_values": list(map(int, Cause)), "flag_meanings": " ".join(each.name.lower() for each in Cause)}
    filters = {"flag_values": list(range(len(FILTERS))), "flag_meanings": " ".join(FILTERS)}
    of_likelihood = {
        "filter": Variable(fits, "what worked the likelihood out", "int8", filters),
        "log_likelihood_error": Variable(fits, "how far the log likelihood may be from the model's own"),
    }
    return (of_likelihood if study.takes_all_readings else {}) | {
        "time": Variable((*series, "sample"), "time of the sample"),
        "observed": Variable((*series, "sample", "species"), "observed abundance, where it is positive"),
        "estimates": Variable((*fits, "parameter"), "fitted parameters"),
        "sse": Variable(fits, "sum of squared log residuals"),
        "loss": Variable(fits, "what the method minimised"),
        "aicc": Variable(fits, "Akaike's criterion for small samples, by which models are chosen"),
        "eigenvalue": Variable(fits, "real part of the dominant eigenvalue at the fitted equilibrium"),
        "on_bound": Variable((*fits, "parameter"), "whether the estimate lies on a bound", "bool"),
        "horizon": Variable(fits, "samples ahead that were predicted; 0 for a whole path or a filter", "int32"),
        "degrees_of_freedom": Variable(fits, "predicted values less parameters", "int32"),
        "starts_agreed": Variable(fits, "starts that came within 1% of the optimum", "int32"),
        "evaluations": Variable(fits, "parameter vectors tried", "int64"),
        "aliased_set_aside": Variable(fits, "whether a better, aliased fit was set aside", "bool"),
        "cause": Variable(fits, "why the fit failed", "int8", causes),
        DONE: Variable(fits, "how the fit ended", "int8", flags),
    }


def checksum(*arrays: np.ndarray) -> str:
    """Of a study's data, so that a resumed run notices when they have changed."""
    return hashlib.sha256(b"".join(np.nan_to_num(each).tobytes() for each in arrays)).hexdigest()[:16]


def finished(results: "xr.Dataset") -> "xr.DataArray":
    """What a rerun need not do again."""
    ended = ~results[DONE].isin([0, Status.CRASHED.code])
    return ended & ~results["incomplete"] if "incomplete" in results else ended


def series_values(experiment: Experiment) -> dict[str, Any]:
    return {"time": experiment.time, "observed": experiment.abundances}


def reading_variables(*series: str) -> dict[str, Variable]:
    """For experiments whose readings are more than densities. The jars follow each other along `sample`."""
    return {
        "in_jar": Variable((*series, "sample"), "position of the jar that the sample is from", "int32"),
        "reading": Variable((*series, "sample", "species"), "the count or density as it was recorded, with its zeros"),
        "sampled": Variable((*series, "sample", "species"), "volume or share that was counted; NaN for a density"),
    }


def reading_values(experiment: Experiment) -> dict[str, Any]:
    readings = np.concatenate([jar.readings for jar in experiment.jars])
    return {"in_jar": experiment.jar_of, "reading": readings, "sampled": experiment.sampled}


def fit_values(fit: Optimum, eigenvalue: float, parameters: Sequence[str]) -> dict[str, Any]:
    values = {name: getattr(fit, name) for name in (*_AS_THEY_ARE, "degrees_of_freedom")}
    if get_method(fit.method).takes_all_readings:
        values |= {"filter": FILTERS.index(fit.filter), "log_likelihood_error": fit.log_likelihood_error}
    return values | {
        "estimates": in_order(fit.parameters, parameters),
        "on_bound": [name in fit.on_bound for name in parameters],
        "eigenvalue": eigenvalue,
        "cause": int(fit.status.cause),
        DONE: fit.status.code,
    }


def stored_fit(cell: "xr.Dataset", residuals: Floats) -> Optimum:
    """The fit in a store from which one has been selected. A store has neither its cost nor its number of starts."""
    status = Status(STATUS_NAMES[int(cell[DONE])]).because(Cause(int(cell.cause)))
    return replace(
        Optimum.missing(cell.model.item(), cell.fit_method.item(), residuals.shape, status),
        **{name: cell[name].item() for name in _AS_THEY_ARE},
        parameters=stored_parameters(cell.estimates),
        on_bound=tuple(cell.parameter.values[cell.on_bound.values]),
        residuals=residuals,
        filter=FILTERS[int(cell.get("filter", 0))],  # earlier releases had only the first
        log_likelihood_error=float(np.nan_to_num(cell.get("log_likelihood_error", 0.0), posinf=np.inf)),
    )


def in_order(values: Mapping[str, float], parameters: Sequence[str]) -> list[float]:
    return [values.get(name, math.nan) for name in parameters]


def stored_jars(cell: "xr.Dataset", protocols: Sequence[Mapping[str, Any]]) -> list[Series]:
    """Those in a store from which one experiment has been selected. `protocols` have their further arguments."""
    time, observed = cell.time.values, cell.observed.values

    def by_species(table: Floats) -> dict[str, Any]:
        return dict(zip(cell.species.values.tolist(), table.T, strict=True))

    if "reading" not in cell:
        return [Series.of(time[~np.isnan(time)], by_species(observed[~np.isnan(time)]), **protocols[0])]
    jars, in_jar, readings, sampled = [], cell.in_jar.values, cell.reading.values, cell.sampled.values
    for position, protocol in enumerate(protocols):
        rows = (in_jar == position) & ~np.isnan(time)
        jars.append(Series.of(time[rows], by_species(readings[rows]), sampled=sampled[rows], **protocol))
    return jars


def stored_parameters(values: "xr.DataArray") -> dict[str, float]:
    """The parameters along a `parameter` dimension, without those that the model lacks."""
    pairs = zip(values.parameter.values.tolist(), values.values.tolist(), strict=True)
    return {name: value for name, value in pairs if not math.isnan(value)}
