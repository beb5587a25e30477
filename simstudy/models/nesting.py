"""Which model is a special case of which. It is found by trying the formulas, so it holds for a user's own too.

Each parameter that only the larger model has is set to 0, 1 or nearly infinity. If both models then give the same rates
at several random states and parameters, the one is taken for a special case of the other.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.models.formula import OF_ONE_ARGUMENT, parse
from simstudy.models.model import PARTS, STATE, Model
from simstudy.models.system import System
from simstudy.models.terms import terms
from simstudy.util.arrays import Floats

FAR = 1e9  # so many times beyond its usual size, a parameter stands for 0 or infinity
_VALUES = (0.0, 1.0, math.inf)
_MOST_FURTHER = 4
_TRIES = 6


@dataclass(frozen=True)
class Nesting:
    """How a model becomes a smaller one."""

    values: Mapping[str, float]
    """Of the parameters that the smaller one lacks: 0, 1 or infinity."""
    companion: str = ""
    """A parameter that must grow along with the infinite one, as a does with c from beddington to ratio2."""

    def parameters(self, smaller: Mapping[str, Any], further: Mapping[str, float]) -> dict[str, Any]:
        """Of the larger model. `further` has the numbers that stand for the `values`, by treatment if they vary."""
        growing = [size for name, size in further.items() if self.values[name.partition("[")[0]] == math.inf]
        grown = {name: growing[0] * size for name, size in smaller.items() if name.partition("[")[0] == self.companion}
        return {**smaller, **grown, **further}


@lru_cache(maxsize=1024)
def nesting(larger: System, smaller: System) -> Nesting | None:
    """None unless the one becomes the other. Their common parameters must have the same names."""
    further = [name for name in larger.parameters if name not in smaller.parameters]
    is_part = set(smaller.parameters) < set(larger.parameters) and set(smaller.inputs) <= set(larger.inputs)
    is_alike = set(smaller.states) == set(larger.states) and smaller.is_map == larger.is_map
    if not (is_part and is_alike and smaller.species == larger.species) or len(further) > _MOST_FURTHER:
        return None
    rng = np.random.default_rng(0)
    names = (*larger.states, *smaller.parameters, *larger.inputs)
    scope = {name: rng.uniform(0.5, 2, _TRIES) for name in names}
    wanted = _rates(smaller, scope)
    for each in _possible_nestings(further, smaller.parameters):
        numbers = {name: np.clip(value, 1 / FAR, FAR) for name, value in each.values.items()}
        if np.allclose(_rates(larger, each.parameters(scope, numbers)), wanted, rtol=1e-6, atol=1e-6):
            return each
    return None


def _possible_nestings(further: Sequence[str], common: Sequence[str]) -> Iterator[Nesting]:
    for values in itertools.product(_VALUES, repeat=len(further)):
        for companion in ("", *common) if values.count(math.inf) == 1 else ("",):
            yield Nesting(dict(zip(further, values, strict=True)), companion)


def _rates(model: System, scope: Mapping[str, Any]) -> Floats:
    dynamics = model.dynamics
    texts = [*(text for _, text in sorted(dynamics.changes)), *dynamics.counted]
    return np.array([dynamics.evaluate(text, scope) + np.zeros(_TRIES) for text in texts])


def special_cases(model: System) -> list[Model]:
    """Those of a `Model` that have a built-in term in place of one of its parts. Each is named as the library would."""
    if not isinstance(model, Model):
        return []
    return _special_cases(model, frozenset(model.walls))


@lru_cache(maxsize=256)
def _special_cases(model: Model, walls: frozenset[str]) -> list[Model]:
    found = []
    for part in PARTS:
        own = set(parse(getattr(model, part)).names) - set(STATE)
        for name, term in terms()[part].items():
            kept = set(parse(term.formula).names) - set(STATE)
            if kept < own:
                with suppress(InputError):  # it leaves a hidden state unused, say
                    if nesting(model, smaller := _with_term(model, part, name, own - (kept & walls))):
                        found.append(smaller)
    return found


def _with_term(model: Model, part: str, name: str, unbounded: set[str]) -> Model:
    texts = [terms()[part][name].formula if each == part else getattr(model, each) for each in PARTS]
    used = {each for text in (*texts, *model.hidden.values(), *model.observed.values()) for each in parse(text).names}
    bounds = {parameter: edges for parameter, edges in model.bounds.items() if parameter not in unbounded}
    changes: dict[str, Any] = {part: name, "covariates": [each for each in model.covariates if each in used]}
    response, *additions = model.name.split("+")
    names = [name, *additions] if part == "response" else [response, *additions, name]
    return replace(model, name="+".join(names), title="", bounds=bounds, **changes)


def in_the_limit(model: Model, parameter: str, value: float) -> dict[str, str]:
    """What becomes of the parts that have this parameter, as it goes to a value. It is empty unless all stay finite."""
    texts = {part: getattr(model, part) for part in PARTS if parameter in parse(getattr(model, part)).names}
    limits = {part: _limit_of(text, parameter, value) for part, text in texts.items()}
    return limits if all(limits.values()) else {}


@lru_cache(maxsize=1024)
def _limit_of(text: str, parameter: str, value: float) -> str:
    import sympy  # slow to import

    symbols = {name: sympy.Symbol(name, positive=True) for name in parse(text).names}
    functions = {name: getattr(sympy, name) for name in OF_ONE_ARGUMENT} | {"min": sympy.Min, "max": sympy.Max}
    formula = sympy.nsimplify(parse(text).evaluate(symbols, functions), rational=True)
    try:
        limit = sympy.limit(formula, symbols[parameter], sympy.nsimplify(value) if math.isfinite(value) else value)
    except (NotImplementedError, ValueError, TypeError, sympy.PoleError):
        return ""
    is_plain = not limit.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan, sympy.Limit, sympy.AccumBounds, sympy.sign)
    return str(sympy.nfloat(limit, 4) if "." in text else limit).replace("**", "^") if is_plain else ""
