"""Check a resolved config against its study's dataclass. Hydra itself accepts any key after a `+`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter, ValidationError

from simstudy.errors import InputError, suggest
from simstudy.settings import explain

if TYPE_CHECKING:
    from simstudy.studies.base import Command

_STUDIES = {
    "identification": ("identification.study", "Identification"),
    "design": ("planning.study", "Planning"),
    "misspecified": ("misspecified.study", "Misspecified"),
    "dynamics": ("dynamics.study", "Dynamics"),
    "check": ("check", "Check"),
    "kill_rates": ("kill_rates.study", "KillRates"),
    "gradients": ("gradients.study", "GradientMatching"),
    "difference": ("difference.simulated", "Simulated"),
    "difference_field": ("difference.field", "Field"),
    "lake_geneva": ("real.lake_geneva", "LakeGeneva"),
    "analyse": ("real.analyse", "Analyse"),
    "published": ("real.published", "Published"),
    "report": ("revisit", "Redraw"),
    "replay": ("revisit", "Replay"),
}


def check(config: dict[str, Any]) -> "Command":
    if config.get("study") not in _STUDIES:
        raise InputError(f"study: unknown kind {config.get('study')!r}; {suggest(config.get('study'), _STUDIES)}")
    module, name = _STUDIES[config["study"]]
    kind = getattr(import_module(f"simstudy.studies.{module}"), name)
    try:
        return TypeAdapter(kind).validate_python(config)
    except ValidationError as error:
        raise InputError(explain(error, config, kind)) from None
