"""How the findings on real series are kept in a store, and read back from it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.comparison.details import FitDetails
from simstudy.comparison.findings.findings import Findings
from simstudy.comparison.problems import Comparison
from simstudy.comparison.procedure import Procedure
from simstudy.errors import RunStopped
from simstudy.execution.store import Layout, Variable
from simstudy.experiment.series import Manipulation, Source
from simstudy.fitting.status import Status
from simstudy.inference.checks.particle_check import Check
from simstudy.inference.filtering import Filtered
from simstudy.inference.intervals.profiles import STEPS_EACH_WAY, Profile
from simstudy.keys.real import RealKeys
from simstudy.models.solutions.regimes import Regime
from simstudy.papers.bootstrap import Refit
from simstudy.studies.records.fits import (
    checksum,
    fit_labels,
    fit_values,
    fit_variables,
    in_order,
    reading_variables,
    stored_fit,
    stored_parameters,
)
from simstudy.studies.records.lead_tests import lead_tests_layout, stored_lead_tests
from simstudy.studies.records.posteriors import posterior_layout, posterior_values, stored_posterior
from simstudy.studies.records.protocols import protocol_text, stored_experiment
from simstudy.studies.records.questions import (
    details_values,
    questions_layout,
    with_stored_answers,
    with_stored_details,
)
from simstudy.util.failures import FAILURES

if TYPE_CHECKING:
    import xarray as xr

REGIME_NAMES = ["none", *(each.value for each in Regime)]
_PROFILE_POINTS = 2 * STEPS_EACH_WAY + 1
_FIT, _MODEL = ("series", "fit_method", "model"), ("series", "model")

_OF_EVERY_FIT = {
    "residuals": Variable((*_FIT, "sample", "species"), "log observed less log predicted"),
    "regime": Variable(
        _FIT,
        "the fate of the fitted path",
        "int8",
        {"flag_values": list(range(len(REGIME_NAMES))), "flag_meanings": " ".join(REGIME_NAMES)},
    ),
    "incomplete": Variable(_FIT, "whether something that follows the fit raised an error", "bool"),
    "resampled_estimates": Variable((*_FIT, "resample", "parameter"), "parameters of a bootstrap refit"),
    "resampled_sse": Variable((*_FIT, "resample"), "sse of a refit on its resampled series"),
    "sse_on_original": Variable((*_FIT, "resample"), "sse of a refit on the observed series"),
}
_OF_THE_LIKELIHOOD = {
    "filtered": Variable(
        (*_MODEL, "sample", "species"), "abundance by the leading likelihood, given the readings so far"
    ),
    "filtered_sd": Variable((*_MODEL, "sample", "species"), "standard deviation of its logarithm"),
    "misfit": Variable(_MODEL, "pattern left in the filter's errors"),
    "discounted": Variable((*_MODEL, "sample", "species"), "whether the reading was taken for a slip", "bool"),
    "alive": Variable((*_MODEL, "sample", "species"), "chance that the species is there"),
    "particle_log_likelihood": Variable(_MODEL, "log likelihood of the fit by a particle filter"),
    "particle_error": Variable(_MODEL, "its Monte Carlo error"),
    "jar_chance": Variable((*_MODEL, "jar"), "chance that any jar would stand out as far, if all were alike"),
    "profile_low": Variable((*_MODEL, "parameter"), "lower end of the 95% profile interval; 0 or -inf if open"),
    "profile_high": Variable((*_MODEL, "parameter"), "upper end of the 95% profile interval; infinite if open"),
    "profile_values": Variable((*_MODEL, "parameter", "profile_point"), "values at which the parameter was held"),
    "profile_rises": Variable((*_MODEL, "parameter", "profile_point"), "-2 log L there, above its optimum"),
    "inseparable": Variable((*_MODEL, "parameter"), "number of the group that cannot be separated; 0 for none", "int8"),
    "conflict": Variable(_MODEL, "by how much the feeding trials spoil the fit to the series, in -2 log L"),
}


def parameters_of(study: RealKeys, comparisons: Sequence[Comparison]) -> list[str]:
    """With those that hold for one treatment or jar."""
    own = (name for each in comparisons for problem in each.problems() for name in problem.possible_names)
    return list(dict.fromkeys((*study.parameter_names(), *own)))


def real_layout(study: RealKeys, comparisons: Sequence[Comparison]) -> Layout:
    all_series = [each.experiment for each in comparisons]
    sources = [each.source for each in all_series]
    labels = {
        "series": [source.name for source in sources],
        **fit_labels(study, max(map(len, all_series))),
        "parameter": parameters_of(study, comparisons),
        "resample": range(max(1, study.bootstrap.samples, study.bootstrap.interference)),
    }
    variables = fit_variables(study, "series") | reading_variables("series") | _OF_EVERY_FIT
    if study.procedure.lead:
        labels |= {"profile_point": range(_PROFILE_POINTS), "jar": range(max(len(each.jars) for each in all_series))}
        variables = variables | _OF_THE_LIKELIHOOD
        for layout in (lead_tests_layout, posterior_layout, questions_layout):
            own_labels, own_variables = layout(study.procedure)
            labels, variables = labels | own_labels, variables | own_variables
    coordinates = {
        "prey_name": [source.prey for source in sources],
        "predator_name": [source.predator for source in sources],
        "time_unit": [source.time_unit for source in sources],
        "notes": [" ".join(source.notes) for source in sources],
        "doubts": [" ".join(source.doubts) for source in sources],
        "checksum": [checksum(each.time, each.abundances) for each in all_series],
        "protocol": list(map(protocol_text, all_series)),
    }
    return Layout(labels, variables, {"series": 8}, {name: ("series", each) for name, each in coordinates.items()})


def examined_values(examined: FitDetails, parameters: Sequence[str]) -> dict[str, Any]:
    values = fit_values(examined.fit, examined.eigenvalue, parameters) | {
        "residuals": examined.fit.residuals,
        "regime": REGIME_NAMES.index(examined.regime or "none"),
        "incomplete": bool(examined.failures),
    }
    if refits := examined.refits:
        values["resampled_estimates"] = [in_order(each.parameters, parameters) for each in refits]
        values["resampled_sse"] = [each.sse for each in refits]
        values["sse_on_original"] = [each.sse_on_original for each in refits]
    if filtered := examined.filtered:
        values |= {"filtered": filtered.abundances, "filtered_sd": filtered.log_sd, "misfit": filtered.misfit}
        values |= {"discounted": filtered.discounted, "alive": filtered.alive}
    if check := examined.check:
        values |= {"particle_log_likelihood": check.log_likelihood, "particle_error": check.standard_error}
    if examined.agreement is not None:
        values["jar_chance"] = examined.agreement
    if profiles := examined.profiles:
        curves = np.full((2, len(parameters), _PROFILE_POINTS), np.nan)
        for name, profile in profiles.items():
            curves[:, parameters.index(name), : len(profile.values)] = profile.values, profile.rises
        values["profile_values"], values["profile_rises"] = curves
        values["profile_low"] = in_order({name: each.low for name, each in profiles.items()}, parameters)
        values["profile_high"] = in_order({name: each.high for name, each in profiles.items()}, parameters)
    if examined.inseparable:
        numbers = {name: number for number, group in enumerate(examined.inseparable, 1) for name in group}
        values["inseparable"] = [numbers.get(name, 0) for name in parameters]
    if not math.isnan(examined.conflict):
        values["conflict"] = examined.conflict
    if examined.posterior:
        values |= posterior_values(examined.posterior, parameters)
    return values | details_values(examined, parameters)


def stored_findings(
    procedure: Procedure, results: "xr.Dataset", manipulations: Sequence[Manipulation] = ()
) -> list[Findings]:
    """Of the series whose fits have all been tried, and have not all crashed."""
    status = results.load().status
    fits = ("fit_method", "model")
    names = results.series.values[((status > 0).all(fits) & (status != Status.CRASHED.code).any(fits)).values]
    if not len(names):
        raise RunStopped(
            f"no series has all its fits yet, so there is nothing to report; {FAILURES} lists any that failed"
        )
    found = []
    for cell in (results.sel(series=name) for name in names):
        texts = (cell[name].item() for name in ("series", "prey_name", "predator_name", "time_unit"))
        doubts = tuple(filter(None, [cell.doubts.item()]))
        source = replace(Source(*texts), notes=(cell.notes.item(),), doubts=doubts)
        series = procedure.fit.with_errors(stored_experiment(cell, source, manipulations))
        own = cell.isel(sample=slice(len(series)), jar=slice(len(series.jars)), missing_dims="ignore")
        keys = itertools.product(procedure.models, procedure.methods)
        examined = {
            (model, method): _stored(own.sel(model=model, fit_method=method), procedure) for model, method in keys
        }
        tests = None
        if procedure.is_calibrated:
            tests = with_stored_answers(stored_lead_tests(own, procedure), own, Comparison(series, procedure))
        found.append(Findings(series, procedure, examined, _lead_tests=tests))
    return found


def _stored(cell: "xr.Dataset", procedure: Procedure) -> FitDetails:
    fit = stored_fit(cell, cell.residuals.values)
    names = cell.parameter.values.tolist()
    if not fit.found:
        return FitDetails(fit)
    columns = (cell[name].values.tolist() for name in ("resampled_estimates", "resampled_sse", "sse_on_original"))
    refits = [Refit(dict(zip(names, values, strict=True)), *errors) for values, *errors in zip(*columns, strict=True)]
    fate = Regime(REGIME_NAMES[int(cell.regime)]) if cell.regime else None
    examined = FitDetails(fit, float(cell.eigenvalue), fate, refits[: procedure.resamples(fit.model, fit.method)])
    return _with_likelihood(examined, cell, procedure) if fit.method == procedure.lead else examined


def _with_likelihood(examined: FitDetails, cell: "xr.Dataset", procedure: Procedure) -> FitDetails:
    profiles = {}
    for name, low in stored_parameters(cell.profile_low).items():
        own = cell[["profile_high", "profile_values", "profile_rises"]].sel(parameter=name)
        used = own.profile_values.notnull().values
        curve = own.profile_values.values[used], own.profile_rises.values[used]
        profiles[name] = Profile(examined.fit.parameters[name], low, float(own.profile_high), *curve)
    numbers = cell.inseparable.values
    groups = [tuple(cell.parameter.values[numbers == number]) for number in range(1, numbers.max() + 1)]
    filtered = Filtered(
        cell.filtered.values, cell.filtered_sd.values, float(cell.misfit), cell.discounted.values, cell.alive.values
    )
    check = Check(-examined.fit.loss, float(cell.particle_log_likelihood), float(cell.particle_error))
    return replace(
        with_stored_details(examined, cell),
        filtered=None if math.isnan(filtered.misfit) else filtered,
        check=None if math.isnan(check.log_likelihood) else check,
        agreement=cell.jar_chance.values if cell.sizes["jar"] > 1 else None,
        profiles=profiles,
        inseparable=None if cell.incomplete else groups,
        conflict=float(cell.conflict),
        posterior=stored_posterior(cell),
    )
