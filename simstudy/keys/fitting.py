"""The keys of the studies that put series through `fit`."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import field, replace
from typing import Annotated, Any, Self

from pydantic import AfterValidator

from simstudy.comparison.calibration import Calibration
from simstudy.comparison.explanations import Explanation
from simstudy.comparison.procedure import FitSettings
from simstudy.errors import InputError, suggest
from simstudy.fitting.problem.noise_arguments import is_pair
from simstudy.fitting.problem.ranges import check_bounds
from simstudy.fitting.registry import get_method
from simstudy.keys.base import Study
from simstudy.models.model import DISPERSION, INITIAL_STATE, NOISE, NOISE_NAMES
from simstudy.simulation.complications import Complication, built_in_explanations
from simstudy.util.settings import NoneOrSeveral, Several, settings

MethodName = Annotated[str, AfterValidator(lambda name: get_method(name).name)]


@settings
class FittingKeys(Study):
    """See conf/study/fitting.yaml."""

    models: Several[str]
    methods: Several[MethodName]
    fit: FitSettings
    calibration: Calibration = field(default_factory=Calibration)
    explanations: NoneOrSeveral[str] = ()
    complications: dict[str, Complication] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.check_models("models", self.models, only_plain=False)
        if len(self.models) < 2 and not self.may_have_one_model:
            raise InputError("models: a choice needs two; list rivals, as in 'models=[holling2,ratio2]'")
        models = self.models_named(self.used_models)
        for name in self.fit.varying:
            if not any(name in model.parameters for model in models):
                raise InputError(
                    f"fit.varying.{name}: no model has this parameter; {suggest(name, self.parameter_names())}"
                )
        if self.fit.cv == 0 and not self.takes_all_readings:
            raise InputError("fit.cv: 0 will not do, since every loss divides by it; give a positive number")
        signed = [name for model in models if not model.is_plain for name in model.parameters]
        for name, edges in self.fit.bounds.items():
            try:
                # A default bound on e must not stop models that have none.
                check_bounds({name: edges}, [*self.parameter_names(), "e"], signed)
            except InputError as error:
                raise InputError(f"fit.bounds.{name}: {error}") from None
        for name in self.explanations:
            if name not in self.known_complications:
                advice = suggest(name, self.known_complications)
                raise InputError(f"explanations: there is none called {name}; {advice}, or a .yaml file of your own")

    @property
    def may_have_one_model(self) -> bool:
        """It may if it makes no choice between models."""
        return False

    @property
    def known_complications(self) -> dict[str, Complication]:
        return built_in_explanations() | self.complications

    @property
    def other_explanations(self) -> tuple[Explanation, ...]:
        return tuple(Explanation(name, self.known_complications[name]) for name in self.explanations)

    @property
    def takes_all_readings(self) -> bool:
        """Whether any of its methods does."""
        return any(get_method(name).takes_all_readings for name in self.methods)

    @property
    @abstractmethod
    def gives_verdicts(self) -> bool:
        """If not, the keys of the calibration and the explanations change no result."""

    @property
    def has_trials(self) -> bool:
        return False

    @property
    def fitted_models(self) -> tuple[str, ...]:
        """The rivals, and any model that is fitted for its parameters alone."""
        return self.models

    @property
    def used_models(self) -> Sequence[str]:
        return self.fitted_models

    def parameter_names(self) -> list[str]:
        names = dict.fromkeys(name for model in self.used_models for name in self.model(model).parameters)
        noise = NOISE if any(get_method(name).fits_noise for name in self.methods) else ()
        is_asked = (
            is_pair(self.fit.cv) or is_pair(self.fit.sigma) or set(self.fit.bounds) & set(NOISE_NAMES) - set(NOISE)
        )
        by_species = self.takes_all_readings or (noise and is_asked)
        return [*names, *INITIAL_STATE, *(NOISE_NAMES if by_species else noise), *[DISPERSION] * self.has_trials]

    def after(self, earlier: Self) -> Self:
        methods = tuple(dict.fromkeys((*earlier.methods, *self.methods)))
        return self if methods == self.methods else replace(self, methods=methods)

    def matched(self, earlier: Self) -> tuple[Self, Self]:
        if not earlier.gives_verdicts:
            used = {name: each for name, each in self.complications.items() if name in self.explanations}
            keys: dict[str, Any] = {"calibration": self.calibration, "explanations": self.explanations}
            earlier = replace(earlier, **keys, complications=used | earlier.complications)
        return super().matched(earlier)
