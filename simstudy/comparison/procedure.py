"""All that decides how a series is analysed. The keys are explained in conf/study."""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from simstudy.bayes.priors import Priors, family_of, priors_for
from simstudy.bayes.sampler import DRAWS, MOST_DRAWS
from simstudy.comparison.calibration import Calibration
from simstudy.comparison.explanations import Explanation
from simstudy.comparison.variants import pose_variant
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment, Jars
from simstudy.fitting.problem.noise_arguments import FITTED, Sizes
from simstudy.fitting.problem.objective import Problem
from simstudy.fitting.problem.posing import LIKELIHOOD, pose
from simstudy.fitting.problem.ranges import bounds_for
from simstudy.fitting.registry import get_method
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import Fitter
from simstudy.fitting.search.efforts import get_effort
from simstudy.inference.forecasts.extinction import checked_horizon
from simstudy.models.library import named
from simstudy.models.model import INITIAL_STATE, SCATTER, Model
from simstudy.papers.criteria import PRUDENT_CV
from simstudy.util import wording
from simstudy.util.seeds import seed_for
from simstudy.util.settings import NonNegative, Positive, Resamples, Samples, settings

INTERFERENCE_MODEL = "hassell_varley2"
BOOTSTRAPPED = ("x2_omega", "x2_nu")


def _known_effort(name: str) -> str:
    get_effort(name)
    return name


Size = NonNegative | Literal["fit"]


@settings
class FitSettings:
    """Arguments of `simstudy.fit`, for every model and method alike."""

    effort: Annotated[str, AfterValidator(_known_effort)]
    horizon: Samples | None
    cv: Size | tuple[Size, Size] | None
    bounds: dict[str, tuple[float | None, float | None]]
    allow_aliased: bool
    sigma: Size | tuple[Size, Size] | None = None
    slips: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    varying: dict[str, str] = field(default_factory=dict)
    widen: bool = False
    """The config sets it. A stored run without the key was fitted within the default ranges."""

    def pose(
        self,
        data: Jars | Experiment,
        model: Model,
        method: str,
        usual_cv: Sizes | None = None,
        named: Collection[str] = (),
    ) -> Problem:
        """Where the settings leave something open, what is known of the series decides. A simulation knows its cv."""
        experiment, fits_noise = Experiment.of(data), get_method(method).fits_noise
        model, source = model.knowing(experiment.covariates), experiment.source
        bounds = ({"e": (None, 1.0)} if source.one_biomass_unit else {}) | self.bounds
        cv = next(
            each for each in (self.cv_for(method), usual_cv, FITTED if fits_noise else PRUDENT_CV) if each is not None
        )
        further: dict[str, Any] = {
            "varying": {name: by for name, by in self.varying.items() if name in model.parameters},
            "allow_aliased": self.allow_aliased,
            "widen": self.widen,
        }
        further |= {"sigma": self.sigma, "slips": self.slips, "named": named} if fits_noise else {}
        horizon = self.horizon or source.horizon
        return pose(experiment, model, method, horizon, cv, bounds_for(model, bounds), **further)

    def cv_for(self, method: str) -> Sizes | None:
        """Only a likelihood can fit cv, or take it as 0 or by species. The other methods then take the usual one."""
        is_plain = isinstance(self.cv, float) and self.cv > 0
        user = get_method(method)
        is_usable = is_plain or (user.fits_noise and self.cv != 0) or user.takes_all_readings
        return self.cv if is_usable else None


@settings
class Bootstrap:
    samples: Resamples
    interference: Resamples


def _usable_draws(draws: int) -> int:
    if 0 < draws < DRAWS:
        raise ValueError(f"{draws} are too few to judge them; give {DRAWS:,} or more, or 0 for none")
    return draws


@settings
class PosteriorSettings:
    draws: Annotated[int, Field(ge=0, le=MOST_DRAWS), AfterValidator(_usable_draws)] = 0
    report: bool | None = None
    within: Positive | None = None
    below: Positive | tuple[Positive, Positive] | None = None


@dataclass(frozen=True)
class Procedure:
    rivals: tuple[Model, ...]
    methods: tuple[str, ...]
    fit: FitSettings
    bootstrap: Bootstrap
    calibration: Calibration
    seed: int
    left_out: tuple[str, ...] = ()
    """Sentences on the methods that could not take the data."""
    explanations: tuple[Explanation, ...] = ()
    posterior: PosteriorSettings = field(default_factory=PosteriorSettings)
    priors: Mapping[str, str | Mapping[str, str]] = field(default_factory=dict)
    """By parameter for every model that has it, or by model and parameter."""

    @cached_property
    def models(self) -> dict[str, Model]:
        """The rivals, and any model that is fitted for its parameters alone."""
        others = [named(INTERFERENCE_MODEL)] if self.bootstrap.interference else []
        return {model.name: model for model in (*self.rivals, *others)}

    @property
    def rival_names(self) -> list[str]:
        return [model.name for model in self.rivals]

    def fitter(self, experiment: Experiment, method: str) -> Fitter:
        """Its seeds leave out the series' name, which a copy of a file changes."""
        return Fitter(
            lambda model: self.fit.pose(experiment, model, method),
            lambda model: seed_for(self.seed, "fit", method, model.name),
            self.fit.effort,
            self.rivals,
        )

    @property
    def lead(self) -> str:
        """The first likelihood among the methods, on which the verdict rests; empty if there is none."""
        return next((method for method in self.methods if get_method(method).fits_noise), "")

    @property
    def first_method(self) -> str:
        """The likelihood, or the first method if that was left out."""
        return self.lead or self.methods[0]

    @property
    def is_calibrated(self) -> bool:
        return bool(self.lead) and self.calibration.samples > 0

    def rests_on(self, model: str, method: str) -> bool:
        """Whether the verdict does. Without a calibration it is that of the 2001 criteria."""
        return model in self.rival_names and (method == self.lead or not self.is_calibrated)

    def pose_lead(self, experiment: Experiment, model: Model) -> Problem:
        return self.fit.pose(experiment, model, self.lead)

    @property
    def reports_posterior(self) -> bool:
        """Whether the report has all that follows from it, and not only the intervals."""
        is_wanted = bool(self.priors) if self.posterior.report is None else self.posterior.report
        return is_wanted and bool(self.lead and self.posterior.draws)

    @property
    def sampled_models(self) -> list[str]:
        """Those whose posterior is drawn."""
        if not (self.lead and self.posterior.draws):
            return []
        return list(self.models) if self.reports_posterior else self.rival_names

    def priors_of(self, model: str) -> dict[str, str]:
        known = (*self.models[model].parameters, *INITIAL_STATE, *SCATTER)
        shared = {
            name: text for name, text in self.priors.items() if isinstance(text, str) and family_of(name)[1] in known
        }
        return shared | dict(own if isinstance(own := self.priors.get(model), Mapping) else {})

    def pose_posterior(self, experiment: Experiment, model: str, fit: Optimum | None = None) -> tuple[Problem, Priors]:
        """With the noise that the fit chose, unless the priors ask for another."""
        given = self.priors_of(model)
        problem = self.fit.pose(experiment, self.models[model], self.lead, named=given)
        problem = problem.as_fitted(fit.parameters) if fit else problem
        return problem, priors_for(problem, given)

    def variant_problems(self, experiment: Experiment) -> Iterator[Problem]:
        """Of those that the readings are enough for."""
        rivals = [model.knowing(experiment.covariates) for model in self.rivals]
        for explanation in self.explanations if self.is_calibrated else ():
            list(explanation.suited_variants(rivals))
            for model in rivals:
                with suppress(InputError):
                    yield pose_variant(explanation, model, experiment, self.pose_lead)

    def resamples(self, model: str, method: str) -> int:
        for_criteria = self.bootstrap.samples if model in self.rival_names else 0
        for_interference = self.bootstrap.interference if model == INTERFERENCE_MODEL else 0
        return max(for_criteria, for_interference) if method in BOOTSTRAPPED else 0

    def problems(self, experiment: Experiment) -> list[Problem]:
        """Of every model and method. This raises at once the InputError that a fit would."""
        try:
            keys = itertools.product(self.methods, self.models.values())
            posed = [self.fit.pose(experiment, model, method) for method, model in keys]
            checked_horizon(posed[0], self.posterior.within)
            with_priors = (each for each in self.sampled_models if self.priors_of(each))
            return [*posed, *(self.pose_posterior(experiment, each)[0] for each in with_priors)]
        except InputError as error:
            raise InputError(f"{experiment.source.name}: {error}") from None

    def suited_to(self, experiments: Sequence[Experiment]) -> "Procedure":
        """Beside the likelihood, a method that cannot take the data is left out, and that is said."""
        if self.lead != LIKELIHOOD:
            return self
        others = [method for method in self.methods if method != LIKELIHOOD]
        if others and any(each.is_joint for each in experiments):
            sentence = f"Several jars are fitted by the likelihood alone, so {wording.listing(others)} did not run."
            return replace(self, methods=(LIKELIHOOD,), left_out=(sentence,))
        reasons: dict[str, str] = {}
        for method, experiment in itertools.product(others, experiments):
            try:
                replace(self, methods=(method,), priors={}, posterior=PosteriorSettings()).problems(experiment)
            except InputError as error:
                reasons.setdefault(method, str(error).partition(";")[0])
        if not reasons:
            return self
        sentence = f"Left out {wording.listing(reasons)}, which cannot take the data ({next(iter(reasons.values()))})."
        return replace(self, methods=tuple(each for each in self.methods if each not in reasons), left_out=(sentence,))
