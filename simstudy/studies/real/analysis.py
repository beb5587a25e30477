"""The fits to one real series, read back from a store, and what follows from them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.errors import RunStopped
from simstudy.fitting.legs import needs_interpolated_starts
from simstudy.fitting.methods import METHODS
from simstudy.fitting.status import Status
from simstudy.models.model import NOISE
from simstudy.reporting import wording
from simstudy.reporting.series_figures import FittedSeries
from simstudy.selection.criteria import (
    AMBIGUOUS,
    PREDICTIONS,
    Comparison,
    Evidence,
    Standing,
    compare,
    trimmed_moments,
    verdict,
)
from simstudy.studies.fit_records import STATUS_NAMES, stored_parameters, stored_series, why_fits_failed
from simstudy.studies.real.follow_ups import REGIME_NAMES
from simstudy.studies.real.study import BOOTSTRAPPED, INTERFERENCE_MODEL, RealStudy

_FIT = ("series", "model", "fit_method")
_ENOUGH_VALUES = 15
_ENOUGH_VARIATION = 2


class Analysis:
    def __init__(self, study: RealStudy, cell: xr.Dataset) -> None:
        self.study, self.cell = study, cell
        self.name: str = cell.series.item()
        self.series = stored_series(cell, study.manipulations)
        self.predictions = [each for each in PREDICTIONS if f"x2_{each}" in study.methods]

    def one(self, model: str, method: str) -> xr.Dataset:
        return self.cell.sel(model=model, fit_method=method)

    def regime(self, model: str, method: str) -> str:
        return REGIME_NAMES[int(self.one(model, method).regime)]

    def fitted(self, method: str, title: str) -> FittedSeries:
        fits = {model: self.one(model, method) for model in self.study.models}
        return FittedSeries(
            title,
            self.series,
            max(int(fit.horizon) for fit in fits.values()),
            {model: self.study.model(model) for model in fits},
            {model: stored_parameters(fit.estimates) for model, fit in fits.items()},
            {model: fit.residuals.values[: len(self.series)] for model, fit in fits.items()},
        )

    @cached_property
    def comparisons(self) -> list[Comparison]:
        comparisons = []
        for prediction in self.predictions:
            stems = ["x2", *["lad"] * (f"lad_{prediction}" in self.study.methods)]
            stems += ["expected_x2", "ie"] * bool(self.study.bootstrap.samples)
            evidence = {model: self._evidence(model, prediction) for model in self.study.models}
            comparisons += [compare(stem, prediction, evidence) for stem in stems]
        return comparisons

    def _evidence(self, model: str, prediction: str) -> Evidence:
        fit, robust = self.one(model, f"x2_{prediction}"), f"lad_{prediction}"
        deviations = (
            np.abs(self.one(model, robust).residuals).sum(min_count=1) if robust in self.study.methods else np.nan
        )
        return Evidence(
            float(fit.sse),
            int(fit.degrees_of_freedom),
            int(fit.residuals.notnull().any("species").sum()),
            float(deviations),
            fit.resampled_sse.values,
            fit.sse_on_original.values,
        )

    def verdict(self, *predictions: str) -> str:
        """By the criteria of these kinds of prediction, or of all."""
        chosen = [each for each in self.comparisons if each.prediction in (predictions or PREDICTIONS)]
        return verdict((each.winner, each.standing) for each in chosen)

    @property
    def reason(self) -> str:
        def labels(*standings: Standing, winner: str | None = None) -> str:
            chosen = (each for each in self.comparisons if each.standing in standings and winner in (None, each.winner))
            return wording.listing(each.label for each in chosen)

        firm = Standing.SIGNIFICANT, Standing.STRONGLY_SIGNIFICANT
        support = [f"{model} is better by {by}" for model in self.study.models if (by := labels(*firm, winner=model))]
        if not self.comparisons:
            return "No method with a criterion of the 2001 paper was run."
        if self.verdict() != AMBIGUOUS:
            sentences = [f"{support[0]}, and no significant criterion names another model."]
        elif support:
            sentences = [f"The criteria disagree: {', but '.join(support)}."]
        else:
            sentences = ["No criterion separates the models with an acceptable fit."]
        for standing, what in (
            (Standing.TOO_CLOSE, "the models are too close"),
            (Standing.POOR_FIT, "even the better model fits too poorly to count"),
            (Standing.NO_FIT, "a model has no fit to compare"),
        ):
            if by := labels(standing):
                sentences.append(f"By {by}, {what}.")
        return " ".join(sentences)

    @cached_property
    def interference(self) -> dict[str, tuple[float, float]]:
        """The trimmed mean and standard deviation of m over the bootstrap, by method."""
        return {
            method: trimmed_moments(self.one(INTERFERENCE_MODEL, method).resampled_estimates.sel(parameter="m").values)
            for method in BOOTSTRAPPED
            if method in self.study.methods and self.study.bootstrap.interference
        }

    def warnings(self) -> Iterator[str]:
        yield from filter(None, [self.cell.doubts.item()])
        values = int(np.isfinite(self.series.abundances).sum(axis=0).min())
        if values < _ENOUGH_VALUES:
            yield f"The series is too short for a firm verdict: a species has {values} values, and 20 are advisable."
        variation = np.nanmax(self.series.predator) / np.nanmin(self.series.predator)
        if variation < _ENOUGH_VARIATION:
            yield (
                f"The predator varies less than twofold ({variation:.2f} times). "
                "The models differ only in how they depend on it, so the series can hardly tell them apart."
            )
        if self.comparisons and len({len(self.study.model(name).parameters) for name in self.study.models}) > 1:
            yield "The models differ in size, and the 2001 criteria charge nothing for a parameter. Go by AICc instead."
        rivals = self.cell.sel(model=list(self.study.models))
        # A noise of about 0 is an answer, not a fault.
        on_bound = rivals.on_bound.any("fit_method") & ~rivals.parameter.isin(NOISE)
        bounded = [
            f"{wording.listing(names)} of {model}"
            for model in self.study.models
            if len(names := rivals.parameter.values[on_bound.sel(model=model)])
        ]
        if bounded:
            yield f"Some fits lie on a bound, and so do not determine {' or '.join(bounded)}."
        # Only least squares is converged far enough within the search for its starts to be compared.
        lonely = (rivals.starts_agreed == 1) & rivals.fit_method.isin(BOOTSTRAPPED)
        for flags, sentence in (
            (rivals.aliased_set_aside, "An aliased fit, which cycles between the samples, was set aside for {}."),
            (self.cell.sse.isnull(), "There is no usable fit of {}."),
            (lonely, "Only one start reached the optimum of {}; a better one may exist."),
        ):
            fits = [
                f"{model} by {METHODS[method].label}" for (model, method), flag in flags.T.to_series().items() if flag
            ]
            if fits:
                yield sentence.format(wording.listing(fits))
        yield from why_fits_failed(self.cell)
        wanted = sum(
            self.study.resamples(model, method) for model in self.study.fitted_models for method in self.study.methods
        )
        if lost := wanted - int((self.cell.resampled_sse + self.cell.sse_on_original).count()):
            yield f"{lost} of {wanted} bootstrap refits have no usable optimum, and are left out."
        if "nu" in self.predictions and needs_interpolated_starts(self.series):
            yield "The species were counted at different times, so short predictions start from interpolated values."


def analyses(study: RealStudy, results: xr.Dataset) -> list[Analysis]:
    """Of the series whose fits have all been tried, and have not all crashed."""
    status, fits = results.load().status, ("fit_method", "model")
    names = results.series.values[((status > 0).all(fits) & (status != Status.CRASHED.code).any(fits)).values]
    if not len(names):
        raise RunStopped(
            "no series has all its fits yet, so there is nothing to report; failures.jsonl lists any that failed"
        )
    return [Analysis(study, results.sel(series=name)) for name in names]


def fits_table(results: xr.Dataset) -> pd.DataFrame:
    """One row for each series, model and method."""

    def by_parameter(name: str) -> pd.DataFrame:
        values = results[name].transpose(*_FIT, "parameter").values
        return pd.DataFrame(values.reshape(len(table), -1), table.index, results.parameter.values)

    plain = [
        "sse",
        "loss",
        "aicc",
        "status",
        "horizon",
        "regime",
        "eigenvalue",
        "starts_agreed",
        "aliased_set_aside",
        "evaluations",
    ]
    table = results[plain].reset_coords(drop=True).to_dataframe(_FIT)
    table["status"] = [STATUS_NAMES[code] for code in table["status"]]
    table["regime"] = [REGIME_NAMES[code] for code in table["regime"]]
    table["on_bound"] = [" ".join(row.index[row]) for _, row in by_parameter("on_bound").iterrows()]
    return table.join(by_parameter("estimates")).reset_index().rename(columns={"fit_method": "method"})


def criteria_table(all_series: list[Analysis]) -> pd.DataFrame:
    """One row for each series and criterion. Values are at the prudent cv."""
    return pd.DataFrame(
        {
            "series": analysis.name,
            "criterion": each.name,
            "label": each.label,
            "winner": each.winner or "none",
            "standing": each.standing,
            "goodness": each.goodness,
            "p_value": each.p_value,
            "regime": analysis.regime(each.winner, each.name) if each.winner and each.name in METHODS else "",
            **{model: score.value for model, score in each.scores.items()},
            **{f"{model}_sd": score.standard_deviation for model, score in each.scores.items()},
        }
        for analysis in all_series
        for each in analysis.comparisons
    )


def verdicts_table(all_series: list[Analysis]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "series": analysis.name,
            "verdict": analysis.verdict(),
            **{
                f"m_{part}_{method}": value
                for method, moments in analysis.interference.items()
                for part, value in zip(("mean", "sd"), moments, strict=True)
            },
            "reason": analysis.reason,
            "warnings": " ".join(analysis.warnings()),
        }
        for analysis in all_series
    )
