"""The keys of the studies that put series through `fit`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Self

from pydantic import AfterValidator

from simstudy.analysis.procedure import FitSettings
from simstudy.errors import InputError, suggest
from simstudy.fitting.box import check_bounds
from simstudy.fitting.methods import get_method
from simstudy.fitting.noise_arguments import is_pair
from simstudy.fitting.posing import LIKELIHOOD
from simstudy.models.model import INITIAL_STATE, NOISE, NOISE_NAMES
from simstudy.settings import Several, settings
from simstudy.studies.base import Study

MethodName = Annotated[str, AfterValidator(lambda name: get_method(name).name)]


@settings
class FittingKeys(Study):
    """See conf/study/fitting.yaml."""

    models: Several[str]
    methods: Several[MethodName]
    fit: FitSettings

    def __post_init__(self) -> None:
        self.check_models("models", self.models, only_plain=False)
        if len(self.models) < 2:
            raise InputError("models: a choice needs two; list rivals, as in 'models=[holling2,ratio2]'")
        models = self.models_named(self.used_models)
        for name in self.fit.varying:
            if not any(name in model.parameters for model in models):
                raise InputError(
                    f"fit.varying.{name}: no model has this parameter; {suggest(name, self.parameter_names())}"
                )
        if self.fit.cv == 0 and LIKELIHOOD not in self.methods:
            raise InputError("fit.cv: 0 will not do, since every loss divides by it; give a positive number")
        signed = [name for model in models if not model.is_plain for name in model.parameters]
        for name, edges in self.fit.bounds.items():
            try:
                # A default bound on e must not stop models that have none.
                check_bounds({name: edges}, [*self.parameter_names(), "e"], signed)
            except InputError as error:
                raise InputError(f"fit.bounds.{name}: {error}") from None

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
        by_species = LIKELIHOOD in self.methods or (noise and is_asked)
        return [*names, *INITIAL_STATE, *(NOISE_NAMES if by_species else noise)]

    def after(self, earlier: Self) -> Self:
        methods = tuple(dict.fromkeys((*earlier.methods, *self.methods)))
        return self if methods == self.methods else replace(self, methods=methods)
