"""An identification study with truths that lack predator dependence. See conf/study/misspecified.yaml."""

from simstudy.errors import InputError
from simstudy.studies.identification import config as identification
from simstudy.util.settings import settings


@settings
class Config(identification.Config):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.design.counted:
            raise InputError("design.counted: this experiment reads the prey and its predator; leave it out")
        if not self.independent_truths:
            raise InputError(
                f"design.truths: {self.truths[0]} has real predator dependence; list prey-dependent models"
            )
        if not 0 < len(self.dependent) < len(self.models):
            raise InputError("models: the choice needs both kinds of response; list, say, holling2 and ratio2")

    @property
    def independent_truths(self) -> list[str]:
        return [name for name in self.truths if not self.model(name).is_predator_dependent]

    @property
    def dependent(self) -> list[str]:
        return [name for name in self.models if self.model(name).is_predator_dependent]
