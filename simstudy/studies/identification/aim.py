"""What a simulated experiment is to achieve. A plan has further aims of this kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simstudy.comparison.verdict import Verdict
from simstudy.execution.store import Variable
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Aim:
    """To end with the true model, which every simulation study measures."""

    needs_all_answers = False
    """Whether it needs more of a verdict than the model that it names."""
    criterion = ""
    """The name of the user's function that judges an experiment, if there is one."""

    def __str__(self) -> str:
        return "find the true model"

    def variables(self, dims: Sequence[str]) -> dict[str, Variable]:
        return {}

    def values(
        self, own: tuple[Problem, Optimum] | None, verdict: Verdict | None, truth: Mapping[str, float]
    ) -> dict[str, Any]:
        """From the true model's fit, if it is among the rivals."""
        return {}

    def met(self, results: "xr.Dataset") -> "xr.DataArray | None":
        """By series and method. None leaves it to the choice of a model."""
        return None
