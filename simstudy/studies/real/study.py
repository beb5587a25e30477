"""What the studies of real series share: every model and method on every series, with bootstraps."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from simstudy.errors import InputError
from simstudy.execution.failures import Failure, attempt
from simstudy.execution.seeds import seed_for
from simstudy.execution.store import Layout, Record, Variable
from simstudy.models.model import Model
from simstudy.series import Manipulation
from simstudy.settings import Resamples, settings
from simstudy.studies.base import FittingStudy
from simstudy.studies.fit_records import checksum, fit_labels, fit_values, fit_variables, series_values
from simstudy.studies.real.follow_ups import REGIME_NAMES, RESAMPLED, Context, FollowUp, Resample, find_regime
from simstudy.studies.real.subject import Subject

INTERFERENCE_MODEL = "hassell_varley2"
BOOTSTRAPPED = ("x2_omega", "x2_nu")


@settings
class Bootstrap:
    """See conf/study/real.yaml."""

    samples: Resamples
    interference: Resamples


@settings
class RealStudy(FittingStudy):
    usable_methods: ClassVar[tuple[str, ...]] = (*BOOTSTRAPPED, "lad_omega", "lad_nu")

    bootstrap: Bootstrap

    def __post_init__(self) -> None:
        super().__post_init__()
        for method in self.methods:
            if method not in self.usable_methods:
                raise InputError(f"methods: {method} has no criterion here; use {', '.join(self.usable_methods)}")
            if (partner := method.replace("lad", "x2")) not in self.methods:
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

    @property
    def manipulations(self) -> tuple[Manipulation, ...]:
        return ()

    def follow_ups(self, model: str, method: str) -> dict[str, FollowUp]:
        """By what they are called when one fails."""
        count = self.resamples(model, method)
        return {"regime": find_regime, **({"bootstrap": Resample(count)} if count else {})}

    def rehearse(self) -> list[str]:
        for subject in self.subjects:
            for model in self.fitted_models:
                for method in self.methods:
                    try:
                        subject.pose(self.fit, self.model(model), method)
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
                "doubts": ("series", [" ".join(each.source.doubts) for each in series]),
                "checksum": ("series", [checksum(each.time, each.abundances) for each in series]),
            },
            variables={
                **fit_variables("series"),
                "residuals": Variable((*fits, "sample", "species"), "log observed less log predicted"),
                "regime": Variable(fits, "the fate of the fitted path", "int8", regimes),
                "incomplete": Variable(fits, "whether something that follows the fit raised an error", "bool"),
                **RESAMPLED,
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
            context = Context(self.subjects[series], self.fit, self.seed, self.parameter_names())
            yield RealFit(context, self.model(names[0]), names[1], self.follow_ups(*names), at)


@dataclass(frozen=True)
class RealFit:
    """The task: one fit and what follows from it. Seeds leave out the series' name, which a copy of a file changes."""

    context: Context
    model: Model
    method: str
    follow_ups: dict[str, FollowUp]
    at: dict[str, int]

    @property
    def label(self) -> str:
        return f"{self.model.name} by {self.method} on {self.context.subject.series.source.name}"

    @property
    def fits(self) -> list[dict[str, int]]:
        return [self.at]

    def __call__(self) -> list[Record | Failure]:
        subject, fitting = self.context.subject, self.context.settings
        series, problem = subject.series, subject.pose(fitting, self.model, self.method)
        fit = fitting.run(problem, seed_for(self.context.seed, "fit", self.method, self.model.name))
        values = fit_values(problem, fit, self.context.parameters) | {"residuals": fit.residuals}
        failures = []
        for name, follow_up in self.follow_ups.items() if fit.found else ():
            outcome = attempt(partial(follow_up, self.context, problem, fit), f"the {name} of {self.label}")
            if isinstance(outcome, Failure):
                failures.append(outcome)
            else:
                values |= outcome
        values["incomplete"] = bool(failures)
        return [Record({"series": self.at["series"]}, series_values(series)), Record(self.at, values), *failures]
