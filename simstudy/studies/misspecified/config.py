"""An identification study whose truths all lack predator dependence. See conf/study/misspecified.yaml."""

from simstudy.errors import InputError
from simstudy.settings import settings
from simstudy.studies.identification import config as identification


@settings
class Config(identification.Config):
    def __post_init__(self) -> None:
        super().__post_init__()
        for truth in self.truths:
            if self.model(truth).is_predator_dependent:
                raise InputError(f"design.truths: {truth} has real predator dependence; list prey-dependent models")
        if not 0 < len(self.dependent) < len(self.models):
            raise InputError("models: the choice needs both kinds of response; list, say, holling2 and ratio2")

    @property
    def dependent(self) -> list[str]:
        return [name for name in self.models if self.model(name).is_predator_dependent]
