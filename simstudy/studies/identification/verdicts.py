"""How the verdicts on simulated experiments are stored, and how often they are right."""

from functools import cached_property

import numpy as np
import xarray as xr

from simstudy.comparison.calibration import CANNOT_TELL, NEITHER_FITS
from simstudy.comparison.verdict import Verdict
from simstudy.execution.store import Variable
from simstudy.studies.identification.config import Config

OUTCOMES = RIGHT, WRONG, UNDECIDED, UNFIT = "right", "wrong", "cannot tell", "neither fits"
# The stored variables, each with its heading.
KINDS = {"verdict": "with the explanations", "plain_verdict": "among the plain rivals"}
_OTHER_VETOES = STRANGERS, BETWEEN = "no interaction", "interference between the rivals"
_BEFORE_THE_MODELS = ("none", CANNOT_TELL, NEITHER_FITS)
UNDECIDED_VALUES = dict.fromkeys(KINDS, _BEFORE_THE_MODELS.index(CANNOT_TELL))


def _codes(study: Config) -> dict[str, list[str]]:
    """By variable: what each of its numbers stands for."""
    variants = [f"{model} with {each.name}" for model in study.models for each in study.other_explanations]
    answers = [*_BEFORE_THE_MODELS, *study.models]
    variants = ["none", *variants, *(_OTHER_VETOES if study.questions else ())]
    return {"verdict": answers, "plain_verdict": answers, "impostor": variants}


def verdict_variables(study: Config, series: tuple[str, ...]) -> dict[str, Variable]:
    descriptions = {
        "verdict": "the verdict, once other explanations have had their veto",
        "plain_verdict": "the verdict among the plain rivals",
        "impostor": "what vetoed the verdict, such as the best variant of another model",
    }
    return {
        name: Variable(series, descriptions[name], "int16", {"meanings": meanings})
        for name, meanings in _codes(study).items()
    }


def verdict_values(study: Config, verdict: Verdict) -> dict[str, int]:
    impostor = next((f"{each.model} with {each.explanation}" for each in verdict.impostors), "none")
    if verdict.plain_answer in study.models and (verdict.may_be_strangers or verdict.lies_between):
        impostor = STRANGERS if verdict.may_be_strangers else BETWEEN
    found = {"verdict": verdict.answer, "plain_verdict": verdict.plain_answer, "impostor": impostor}
    return {name: _codes(study)[name].index(meaning) for name, meaning in found.items()}


class Verdicts:
    """Yes-or-no outcomes over the series, as in `Outcomes`."""

    def __init__(self, results: xr.Dataset) -> None:
        self._results = results
        self.given = results.verdict.load() > 0

    def _is(self, variable: str, meanings: xr.DataArray) -> xr.DataArray:
        stored = self._results[variable]
        return (stored.copy(data=np.array(stored.meanings)[stored.values]) == meanings).where(self.given)

    def names(self, kind: str = "verdict") -> xr.DataArray:
        """For each model, whether the verdict names it."""
        return self._is(kind, self._results.model)

    def ends(self, kind: str = "verdict") -> xr.DataArray:
        """For each of the OUTCOMES, whether it came about."""
        right = self._is(kind, self._results.truth)
        wrong = self.names(kind).sum("model", skipna=False) - right
        rest = (self._is(kind, xr.DataArray(answer)) for answer in (CANNOT_TELL, NEITHER_FITS))
        return xr.concat([right, wrong, *rest], "outcome").assign_coords(outcome=list(OUTCOMES))

    @cached_property
    def by_kind(self) -> xr.DataArray:
        return xr.concat([self.ends(kind) for kind in KINDS], "kind").assign_coords(kind=list(KINDS))

    @cached_property
    def impostors(self) -> xr.DataArray:
        """For each variant, whether it was the best one to veto the verdict."""
        names = self._results.impostor.meanings[1:]
        return self._is("impostor", xr.DataArray(np.array(names, str), {"variant": names}))
