"""Can a noisy predator-prey time series tell which model made it?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simstudy.data.api import read_series
    from simstudy.errors import InputError
    from simstudy.execution.store import open_results
    from simstudy.fitting.api import fit
    from simstudy.fitting.result import Fit
    from simstudy.models.model import Model
    from simstudy.selection.identifiability import identifiability
    from simstudy.series import Manipulation, Series

__all__ = [
    "Fit",
    "InputError",
    "Manipulation",
    "Model",
    "Series",
    "fit",
    "identifiability",
    "open_results",
    "read_series",
]

# Imported on first use, so that `--help` and a worker's start do not wait for every library.
_HOMES = {
    "Fit": "fitting.result",
    "InputError": "errors",
    "Manipulation": "series",
    "Model": "models.model",
    "Series": "series",
    "fit": "fitting.api",
    "identifiability": "selection.identifiability",
    "open_results": "execution.store",
    "read_series": "data.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simstudy' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"simstudy.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
