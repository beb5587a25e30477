"""What the studies of real series share: every model and method on every series, with bootstraps."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.data import catalogue, published
from simstudy.data.options import DataOptions
from simstudy.errors import InputError
from simstudy.execution.seeds import seed_for
from simstudy.execution.store import Layout, Record, Variable
from simstudy.fitting.legs import needs_interpolated_starts
from simstudy.fitting.objective import Problem
from simstudy.models.regimes import Regime, regime
from simstudy.selection.bootstrap import refits
from simstudy.selection.criteria import PRUDENT_CV
from simstudy.series import Series
from simstudy.settings import settings
from simstudy.studies.base import FitSettings, Study
from simstudy.studies.fit_records import fit_labels, fit_values, fit_variables, in_order, series_values

INTERFERENCE_MODEL = "hassell_varley2"
BOOTSTRAPPED = ("x2_omega", "x2_nu")
REGIME_NAMES = ["none", *(each.value for each in Regime)]

Resamples = Annotated[int, Field(ge=0)]


@settings
class Bootstrap:
    """See conf/study/real.yaml."""

    samples: Resamples
    interference: Resamples


@dataclass(frozen=True)
class Subject:
    """A series, with what is known about how to fit it."""

    series: Series
    horizon: int | None = None
    one_biomass_unit: bool = False

    @classmethod
    def from_catalogue(cls, name: str, options: DataOptions) -> "Subject":
        """With the published horizon, unless this copy's samples are not the paper's kind."""
        series = catalogue.load(name, options)
        horizon = None if needs_interpolated_starts(series) else published.horizon(name)
        return cls(series, horizon, catalogue.ENTRIES[name].one_biomass_unit)

    def pose(self, fit: FitSettings, model: str, method: str) -> Problem:
        bounds = {"e": (None, 1.0)} if self.one_biomass_unit else {}
        return fit.pose(self.series, model, method, PRUDENT_CV, self.horizon, bounds)


@settings
class RealStudy(Study):
    bootstrap: Bootstrap

    def __post_init__(self) -> None:
        super().__post_init__()
        for method in self.methods:
            partner = method.replace("lad", "x2")
            if partner not in BOOTSTRAPPED:
                raise InputError(
                    f"methods: {method} has no criterion for real series; use x2_omega, x2_nu, lad_omega or lad_nu"
                )
            if partner not in self.methods:
                raise InputError(f"methods: {method} is acceptable only if {partner} is; add {partner}")

    @abstractmethod
    def load(self) -> list[Subject]: ...

    @cached_property
    def subjects(self) -> list[Subject]:
        return self.load()

    @property
    def fitted_models(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.models, *[INTERFERENCE_MODEL] * bool(self.bootstrap.interference))))

    def resamples(self, model: str, method: str) -> int:
        wanted = (
            self.bootstrap.samples * (model in self.models),
            self.bootstrap.interference * (model == INTERFERENCE_MODEL),
        )
        return max(wanted) if method in BOOTSTRAPPED else 0

    def rehearse(self) -> list[str]:
        for subject in self.subjects:
            for model in self.fitted_models:
                for method in self.methods:
                    try:
                        subject.pose(self.fit, model, method)
                    except InputError as error:
                        raise InputError(f"{subject.series.source.name}: {error}") from None
        return []

    def layout(self) -> Layout:
        series = [subject.series for subject in self.subjects]
        fits = ("series", "fit_method", "model")
        resamples = max(1, self.bootstrap.samples, self.bootstrap.interference)
        regimes = {"flag_values": list(range(len(REGIME_NAMES))), "flag_meanings": " ".join(REGIME_NAMES)}
        return Layout(
            labels={
                "series": [each.source.name for each in series],
                **fit_labels(self, max(map(len, series))),
                "resample": range(resamples),
            },
            coordinates={
                "prey_name": ("series", [each.source.prey for each in series]),
                "predator_name": ("series", [each.source.predator for each in series]),
                "time_unit": ("series", [each.source.time_unit for each in series]),
                "notes": ("series", [" ".join(each.source.notes) for each in series]),
                "checksum": ("series", [_checksum(each) for each in series]),
            },
            variables={
                **fit_variables("series"),
                "residuals": Variable((*fits, "sample", "species"), "log observed less log predicted"),
                "regime": Variable(fits, "the fate of the fitted path", "int8", regimes),
                "resampled_estimates": Variable((*fits, "resample", "parameter"), "parameters of a bootstrap refit"),
                "resampled_sse": Variable((*fits, "resample"), "sse of a refit on its resampled series"),
                "sse_on_original": Variable((*fits, "resample"), "sse of a refit on the observed series"),
            },
            chunks={"series": 8},
        )

    def tasks(self, done: np.ndarray) -> Iterator["RealFit"]:
        # The longest first, so that no worker is left alone with it at the end.
        for series, method, model in sorted(
            np.argwhere(~done).tolist(), key=lambda at: -len(self.subjects[at[0]].series)
        ):
            names = self.fitted_models[model], self.methods[method]
            at = {"series": series, "fit_method": method, "model": model}
            yield RealFit(
                self.subjects[series], *names, self.fit, self.seed, self.resamples(*names), self.parameter_names(), at
            )


def _checksum(series: Series) -> str:
    return hashlib.sha256(series.time.tobytes() + np.nan_to_num(series.abundances).tobytes()).hexdigest()[:16]


@dataclass(frozen=True)
class RealFit:
    """The task: one fit and its bootstrap. Seeds leave out the series' name, which a copy of a file changes."""

    subject: Subject
    model: str
    method: str
    fit: FitSettings
    seed: int
    resamples: int
    parameters: list[str]
    at: dict[str, int]

    @property
    def label(self) -> str:
        return f"{self.model} by {self.method} on {self.subject.series.source.name}"

    @property
    def fits(self) -> list[dict[str, int]]:
        return [self.at]

    def __call__(self) -> list[Record]:
        series, problem = self.subject.series, self.subject.pose(self.fit, self.model, self.method)
        fit = self.fit.run(problem, seed_for(self.seed, "fit", self.method, self.model))
        values = fit_values(series, fit, self.parameters) | {"residuals": fit.residuals}
        if fit.found:
            first = series.interpolated[np.isfinite(series.interpolated).all(axis=1)][0]
            start = np.array([fit.parameters.get("N0", first[0]), fit.parameters.get("P0", first[1])])
            values["regime"] = REGIME_NAMES.index(regime(problem.model, fit.parameters, start, np.ptp(series.time)))
        if fit.found and self.resamples:
            seeds = [seed_for(self.seed, "resample", self.method, self.model, index) for index in range(self.resamples)]
            results = list(refits(problem, fit, seeds, self.fit.allow_aliased))
            values["resampled_estimates"] = [in_order(result.parameters, self.parameters) for result in results]
            values["resampled_sse"] = [result.sse for result in results]
            values["sse_on_original"] = [result.sse_on_original for result in results]
        return [Record({"series": self.at["series"]}, series_values(series)), Record(self.at, values)]
