"""All that decides how a series is analysed. The keys are explained in conf/study."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from simstudy.bayes.sampler import DRAWS, MOST_DRAWS
from simstudy.comparison.calibration import Calibration
from simstudy.comparison.explanations import Explanation
from simstudy.experiment.jars import Errors, Experiment, Jars
from simstudy.fitting.problem.noise_arguments import FITTED, Sizes, check_one_size, with_errors
from simstudy.fitting.problem.posing import VERDICT, pose
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.problem.ranges import bounds_for
from simstudy.fitting.registry import get_method
from simstudy.fitting.search.efforts import get_effort
from simstudy.models.interference import INTERFERENCE_MODEL
from simstudy.models.library import named
from simstudy.models.model import Model
from simstudy.models.system import System
from simstudy.papers.criteria import PRUDENT_CV
from simstudy.util import wording
from simstudy.util.settings import NoneOrSeveral, NonNegative, Positive, Resamples, Samples, settings

BOOTSTRAPPED = ("x2_omega", "x2_nu")
Question = Literal["interaction", "interference", "extra_parameters", "sensitivity", "forecast"]


def _known_effort(name: str) -> str:
    get_effort(name)
    return name


Size = NonNegative | Literal["fit"]
OneOrEach = Size | tuple[Size, ...] | dict[str, Size] | None


@settings
class FitSettings:
    """Arguments of `simstudy.fit`, for every model and method alike."""

    effort: Annotated[str, AfterValidator(_known_effort)] | None
    horizon: Samples | None
    cv: OneOrEach
    bounds: dict[str, tuple[float | None, float | None]]
    allow_aliased: bool
    sigma: OneOrEach = None
    slips: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    varying: dict[str, str] = field(default_factory=dict)
    widen: bool = False
    """The config sets it. A stored run without the key was fitted within the default ranges."""
    errors: Errors | None = None
    sd: OneOrEach = None
    random: NoneOrSeveral[str] | None = ()
    exact: bool = False
    """The config sets both. A stored run without them took its jars to be alike, and kept to the Gaussian filter."""

    def __post_init__(self) -> None:
        check_one_size(self.errors, self.cv, self.sd)

    def with_errors(self, experiment: Experiment) -> Experiment:
        return with_errors(experiment, self.errors, self.cv, self.sd)

    def pose(
        self,
        data: Jars | Experiment,
        model: System,
        method: str,
        usual_cv: Sizes | None = None,
        named: Collection[str] = (),
    ) -> Problem:
        """Where the settings leave something open, what is known of the series decides. A simulation knows its cv."""
        experiment = self.with_errors(Experiment.of(data))
        fits_noise = get_method(method).fits_noise
        model = model.reading(experiment.species).knowing(experiment.covariates)
        source = experiment.source
        bounds = ({"e": (None, 1.0)} if source.one_biomass_unit else {}) | self.bounds
        cv = next(
            each for each in (self.cv_for(method), usual_cv, FITTED if fits_noise else PRUDENT_CV) if each is not None
        )
        further: dict[str, Any] = {
            "varying": {
                name: by
                for name, by in self.varying.items()
                if name in model.parameters or (fits_noise and model.has(name))
            },
            "allow_aliased": self.allow_aliased,
            "widen": self.widen,
        }
        further |= {"sigma": self.sigma, "sd": self.sd, "slips": self.slips, "named": named} if fits_noise else {}
        if fits_noise:
            further |= {
                "exact": self.exact,
                "random": self.random and [n for n in self.random if n in model.parameters],
            }
        horizon = self.horizon or source.horizon
        return pose(experiment, model, method, horizon, cv, bounds_for(model, bounds), **further)

    def effort_for(self, method: str) -> str:
        """A study's verdict is to be that of `analyse`, whose search is thorough."""
        return self.effort or ("thorough" if method == VERDICT else "standard")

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
    below: Positive | tuple[Positive, ...] | dict[str, Positive] | None = None


@dataclass(frozen=True)
class Procedure:
    rivals: tuple[System, ...]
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
    questions: tuple[Question, ...] = ()

    def asks(self, question: Question) -> bool:
        return self.is_calibrated and question in self.questions

    @cached_property
    def models(self) -> dict[str, System]:
        """The rivals, and any model that is fitted for its parameters alone."""
        others = [named(INTERFERENCE_MODEL)] if self.bootstrap.interference and self.has_only_models else []
        return {model.name: model for model in (*self.rivals, *others)}

    @property
    def has_only_models(self) -> bool:
        """Whether every rival is a prey and its predator, with a functional response."""
        return all(isinstance(model, Model) for model in self.rivals)

    def alike_in_interference(self, model: str) -> list[str]:
        """The rivals whose response depends on the predators if this one's does, and otherwise does not."""
        depends = {each.name: isinstance(each, Model) and each.is_predator_dependent for each in self.rivals}
        return [name for name in depends if depends[name] == depends[model]]

    @property
    def _relevant_explanations(self) -> list[Explanation]:
        """One that is there to mimic interference would only turn holling2 into holling3, say."""
        differ = self.alike_in_interference(self.rival_names[0]) != self.rival_names
        return [each for each in self.explanations if differ or not each.complication.mimics_interference]

    def explanations_for(self, model: System | str) -> list[Explanation]:
        model = self.models[model] if isinstance(model, str) else model
        return [each for each in self._relevant_explanations if each.applies_to(model)]

    @property
    def explanations_tried(self) -> list[Explanation]:
        return [each for each in self._relevant_explanations if any(map(each.applies_to, self.rivals))]

    @property
    def explanations_left_out(self) -> Iterator[str]:
        """In sentences."""
        labels: dict[tuple[str, str], list[str]] = {}
        for each in self._relevant_explanations if self.is_calibrated else ():
            obstacles = {model.name: each.complication.obstacle_in(model) for model in self.rivals}
            for obstacle in dict.fromkeys(filter(None, obstacles.values())):
                others = wording.listing((name for name, own in obstacles.items() if own == obstacle), "or")
                labels.setdefault((others, obstacle), []).append(each.label)
        for (others, obstacle), own in labels.items():
            need = "they need" if len(own) > 1 else "it needs"
            yield f"Of the other explanations, {wording.listing(own)} did not apply to {others}, as {need} {obstacle}."

    @property
    def rival_names(self) -> list[str]:
        return [model.name for model in self.rivals]

    @property
    def effort(self) -> str:
        return self.fit.effort_for(self.first_method)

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

    def pose_lead(self, experiment: Experiment, model: System) -> Problem:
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
        known = (*self.models[model].parameters, *self.models[model].starts, *self.models[model].scatter)
        shared = {
            name: text
            for name, text in self.priors.items()
            if isinstance(text, str) and name.partition("[")[0] in known
        }
        return shared | dict(own if isinstance(own := self.priors.get(model), Mapping) else {})

    def resamples(self, model: str, method: str) -> int:
        for_criteria = self.bootstrap.samples if model in self.rival_names else 0
        for_interference = self.bootstrap.interference if model == INTERFERENCE_MODEL else 0
        return max(for_criteria, for_interference) if method in BOOTSTRAPPED else 0

    @property
    def refit_count(self) -> int:
        """The most fits to simulated or resampled series that one analysis may take."""
        resamples = sum(self.resamples(model, method) for model in self.models for method in self.methods)
        return resamples + self.is_calibrated * self.calibration.samples * len(self.rivals) ** 2
