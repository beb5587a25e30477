"""What may go on besides a model. It can be part of a simulated truth, or be fitted as another explanation."""

from collections.abc import Mapping
from dataclasses import field, replace
from functools import cache
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from simstudy.errors import InputError
from simstudy.models.formula import parse
from simstudy.models.model import INITIAL_STATE, PARTS, STATE, Model, system_of
from simstudy.models.system import RESPONSE, TIME, System
from simstudy.util.folders import CONF
from simstudy.util.settings import settings
from simstudy.util.yaml_limits import read_yaml

HIDDEN = "Z"
FormulaText = Annotated[str, AfterValidator(lambda text: parse(text).text)]


@settings
class Size:
    """A parameter of a complication."""

    bounds: tuple[FormulaText, FormulaText] | None = None
    """In a fit, as those of a model."""
    truth: FormulaText | tuple[FormulaText, FormulaText] | None = None
    """In a simulation. A pair is a range, from which each world draws its own."""


@settings
class Complication:
    """See docs/guide/explanations.md."""

    title: str = ""
    label: str = ""
    remedy: str = ""
    varying: dict[str, FormulaText] = field(default_factory=dict)
    growth: FormulaText = "growth"
    response: FormulaText = "response"
    reproduction: FormulaText = "reproduction"
    mortality: FormulaText = "mortality"
    prey: FormulaText = "0"
    predator: FormulaText = "0"
    hidden: FormulaText = "0"
    hidden_start: FormulaText = "1"
    counted_prey: FormulaText = "N"
    parameters: dict[str, Size] = field(default_factory=dict)

    def formulas(self, model: Model, names: Mapping[str, str]) -> tuple[list[str], dict[str, str]]:
        """What the model's PARTS and hidden states become, with Z among these. `names` renames the complication's."""
        varying = {name: parse(text).with_names(names) for name, text in self.varying.items()}
        if varying and not set(varying) & set(model.parameters):
            raise InputError(f"{model.name} has none of the parameters that vary; name one of its own")
        plain = {part: parse(text).with_names(varying) for part, text in zip(PARTS, model.formulas, strict=True)}

        def written(key: str) -> str:
            return (
                plain[key]
                if getattr(self, key) == key
                else parse(getattr(self, key)).with_names(varying | plain | dict(names))
            )

        growth, response, reproduction, mortality = map(written, PARTS)
        if self.prey != "0":
            growth = f"{growth} + ({written('prey')}) * N"
        if self.predator != "0":
            mortality = f"{mortality} - ({written('predator')})"
        hidden = {state: parse(text).with_names(varying) for state, text in model.hidden.items()}
        own = names.get(HIDDEN, HIDDEN)
        return [growth, response, reproduction, mortality], hidden | {own: f"({written('hidden')}) * {own}"}

    def applied_to(self, model: Model) -> System:
        """The model's system with one more state. Names that the model lacks become further parameters."""
        if {HIDDEN, TIME} & {*model.parameters, *model.hidden}:
            raise InputError(f"{HIDDEN} and {TIME} have a meaning here; rename that parameter of {model.name}")
        parts, hidden = self.formulas(model, {})
        known = (*STATE, RESPONSE, TIME, *hidden, *model.covariates)
        used = [name for text in (*parts, *hidden.values()) for name in parse(text).names if name not in known]
        system = system_of(parts, hidden, list(dict.fromkeys((*model.parameters, *used))), model.covariates)
        return replace(system, counted=(self.counted_prey, "P"))

    def true_values(self, model: Model, known: Mapping[str, float], rng: np.random.Generator) -> dict[str, float]:
        """Of its parameters, in a world of which these are known. The model's parts stand for their first values."""
        if not self.parameters:
            return {}
        at_start = model.at_start(known)
        start = [known[name] for name in INITIAL_STATE]
        scope = {**known, **{part: float(model.evaluate(part, at_start, *start)) for part in PARTS}}
        values = {}
        for name, size in self.parameters.items():
            if name in model.parameters:
                raise InputError(f"{model.name} has a parameter {name} too; rename one of them")
            if size.truth is None:
                raise InputError(f"{name} has no true value to simulate; give it one, as in truth: 0.3 * strength")
            edges = [
                parse(text).evaluate(scope) for text in ([size.truth] if isinstance(size.truth, str) else size.truth)
            ]
            values[name] = float(rng.uniform(min(edges), max(edges)))
        return values


@cache
def built_in_explanations() -> dict[str, Complication]:
    """The files in conf/explanation."""
    files = sorted((CONF / "explanation").glob("*.yaml"))
    return {path.stem: Complication(**read_yaml(path, "explanation")) for path in files}
