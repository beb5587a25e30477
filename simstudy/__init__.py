"""Can a noisy predator-prey time series tell which model made it?"""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from simstudy import moved

if TYPE_CHECKING:
    from simstudy.data.api import read_series
    from simstudy.errors import InputError
    from simstudy.execution.store import open_results
    from simstudy.experiment.series import Manipulation, Series
    from simstudy.inference.fit import Fit, fit
    from simstudy.inference.identifiability import identifiability
    from simstudy.inference.infer import posterior
    from simstudy.inference.posterior import Posterior
    from simstudy.inference.simulate import simulate
    from simstudy.inference.structure.answer import Identifiable, identifiable
    from simstudy.interface.analyse import Analysis, analyse
    from simstudy.interface.run import Run, run
    from simstudy.models.model import Model
    from simstudy.models.system import System

__version__ = "0.2.0"
__all__ = [
    "Analysis",
    "Fit",
    "Identifiable",
    "InputError",
    "Manipulation",
    "Model",
    "Posterior",
    "Run",
    "Series",
    "System",
    "analyse",
    "fit",
    "identifiability",
    "identifiable",
    "open_results",
    "posterior",
    "read_series",
    "run",
    "simulate",
]

# Imported on first use, so that `--help` and a worker's start do not wait for every library.
_HOMES = {
    "Analysis": "interface.analyse",
    "Fit": "inference.fit",
    "Identifiable": "inference.structure.answer",
    "InputError": "errors",
    "Manipulation": "experiment.series",
    "Model": "models.model",
    "Posterior": "inference.posterior",
    "Run": "interface.run",
    "Series": "experiment.series",
    "System": "models.system",
    "analyse": "interface.analyse",
    "fit": "inference.fit",
    "identifiability": "inference.identifiability",
    "identifiable": "inference.structure.answer",
    "open_results": "execution.store",
    "posterior": "inference.infer",
    "read_series": "data.api",
    "run": "interface.run",
    "simulate": "inference.simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simstudy' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"simstudy.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _import_numba_past_a_folder_named_coverage() -> None:
    """numba uses the package `coverage` if it can import one, and any folder of that name can be imported."""
    if "coverage" not in sys.modules and (found := find_spec("coverage")) and not found.origin:
        sys.modules["coverage"] = None  # type: ignore[assignment]
        try:
            import_module("numba")
        finally:
            del sys.modules["coverage"]


_import_numba_past_a_folder_named_coverage()
moved.keep_old_paths()
