"""The keys of the studies that put series through `fit`."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import field, replace
from typing import Annotated, Any, Self

from pydantic import AfterValidator

from simstudy.comparison.calibration import Calibration
from simstudy.comparison.explanations import Explanation
from simstudy.comparison.procedure import FitSettings, Question
from simstudy.errors import InputError, suggest
from simstudy.fitting.losses.base import Method
from simstudy.fitting.problem.noise_arguments import is_by_species
from simstudy.fitting.problem.posing import signed_in
from simstudy.fitting.problem.ranges import check_bounds
from simstudy.fitting.registry import METHODS, get_method
from simstudy.keys.base import Study
from simstudy.models.model import Model
from simstudy.models.noise_names import DISPERSION, PROCESS, SPREAD, spread_of
from simstudy.models.system import System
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
    questions: NoneOrSeveral[Question] = ()

    def __post_init__(self) -> None:
        self.check_models("models", self.models, only_plain=False)
        if len(self.models) < 2 and not self.may_have_one_model:
            raise InputError("models: a choice needs two; list rivals, as in 'models=[holling2,ratio2]'")
        models = self.systems_named(self.used_models)
        for name in self.fit.random or ():
            if not any(name in model.rate_parameters for model in models):
                known = dict.fromkeys(each for model in models for each in model.rate_parameters)
                raise InputError(f"fit.random: no model has a parameter {name}; {suggest(name, known)}")
        for name in self.fit.varying:
            if not any(model.has(name) for model in models):
                raise InputError(
                    f"fit.varying.{name}: no model has this parameter; {suggest(name, self.parameter_names())}"
                )
        if self.fit.cv == 0 and not self.takes_all_readings:
            raise InputError("fit.cv: 0 will not do, since every loss divides by it; give a positive number")
        signed = [name for model in models for name in signed_in(model)]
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
    def named_species(self) -> Sequence[str]:
        """Those that the keys say are read; empty if they leave it to the models."""
        return ()

    @property
    def species(self) -> tuple[str, ...]:
        """Unless they are named, those that all rivals have."""
        rivals = [self.as_defined(name).species for name in self.models]
        shared = [name for name in rivals[0] if all(name in each for each in rivals)]
        return tuple(self.named_species or shared or rivals[0])

    def system(self, name: str) -> System:
        return self.as_defined(name).reading(self.species)

    @property
    def reading_errors(self) -> tuple[str, ...]:
        """The sizes of observation error that a fit may have."""
        return ("sd",) if self.fit.errors == "normal" or self.fit.sd is not None else ("cv",)

    @property
    def may_have_one_model(self) -> bool:
        """It may if it makes no choice between models."""
        return False

    @property
    def known_complications(self) -> dict[str, Complication]:
        return built_in_explanations() | self.complications

    @property
    def other_explanations(self) -> tuple[Explanation, ...]:
        # One whose size is set by `strength` is a world to simulate, and must not take the place of a built-in one.
        worlds = [name for name, each in self.complications.items() if "strength" in each.names_used]
        known = self.known_complications | {
            name: each for name, each in built_in_explanations().items() if name in worlds
        }
        if not any(isinstance(model, Model) for model in self.systems_named(self.models)):
            known = {name: each.any_system or each for name, each in known.items()}
        return tuple(Explanation(name, known[name]) for name in self.explanations)

    @property
    def built_in_methods(self) -> list[Method]:
        return [METHODS[name] for name in self.methods if name in METHODS]

    @property
    def takes_all_readings(self) -> bool:
        """Whether any of its methods does."""
        return any(each.takes_all_readings for each in self.built_in_methods)

    @property
    def may_fit_noise(self) -> bool:
        return any(each.fits_noise for each in self.built_in_methods)

    @property
    @abstractmethod
    def gives_verdicts(self) -> bool:
        """If not, the keys of the calibration and the explanations change no result."""

    @property
    def may_have_like_jars(self) -> bool:
        """Enough of them for a fit to ask whether they differ."""
        return False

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
        models = self.systems_named(self.used_models)
        names = [name for model in models for name in model.parameters] + [
            name for model in models for name in model.starts
        ]
        if self.may_fit_noise:
            sizes = (PROCESS, *self.reading_errors)
            own = models[0].noise_names.of(*sizes)
            is_asked = any(map(is_by_species, (self.fit.cv, self.fit.sigma, self.fit.sd))) or set(
                self.fit.bounds
            ) & set(own) - set(sizes)
            names += own if (self.takes_all_readings or is_asked) and (is_asked or len(self.species) > 1) else sizes
            said = {
                *self.fit.bounds,
                *(f"{PROCESS}_{name}" for name in (self.fit.sigma if isinstance(self.fit.sigma, dict) else ())),
            }
            names += [name for model in models for name in model.noise_names.of_states if name in said]
            names += map(spread_of, self.fit.random or ())
            if self.fit.random is None and self.takes_all_readings and self.may_have_like_jars:
                names += SPREAD, *(spread_of(name) for model in models for name in model.rate_parameters)
        return list(dict.fromkeys((*names, *[DISPERSION] * self.has_trials)))

    def after(self, earlier: Self) -> Self:
        methods = tuple(dict.fromkeys((*earlier.methods, *self.methods)))
        return self if methods == self.methods else replace(self, methods=methods)

    def matched(self, earlier: Self) -> tuple[Self, Self]:
        if not earlier.gives_verdicts:
            used = {name: each for name, each in self.complications.items() if name in self.explanations}
            keys: dict[str, Any] = {name: getattr(self, name) for name in ("calibration", "explanations", "questions")}
            earlier = replace(earlier, **keys, complications=used | earlier.complications)
        return super().matched(earlier)
