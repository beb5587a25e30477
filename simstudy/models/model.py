"""A predator-prey model, as formulas."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from simstudy.arrays import Floats
from simstudy.errors import InputError, suggest
from simstudy.models.formula import ON_ARRAYS, parse
from simstudy.models.system import GROWTH, RESPONSE, System
from simstudy.models.terms import resolve
from simstudy.models.units import derive_bounds

STATE = ("N", "P")
INITIAL_STATE = ("N0", "P0")
MOST_PARAMETERS = 20
NOISE = ("sigma", "cv")
PARTS = ("growth", "response", "reproduction", "mortality")

# Bounds are formulas in a series' own scales, so that a change of units changes no fit: k is its steepest
# per-capita change, N_mean and P_mean its geometric means, N_max its highest prey. Without a series, these do.
NOMINAL_SCALES = {"k": 1.0, "N_mean": 100.0, "P_mean": 30.0, "N_max": 300.0}

# Without bounds of their own, these are more likely slips than parameters.
_SLIPS = ("t", "time", "x", "y", "prey", "predator")
_PRODUCT = re.compile(r"[a-z]+[NP]+|NP|PN")


@dataclass(frozen=True)
class Model:
    """The equations

        dN/dt = growth - g P
        dP/dt = (reproduction - mortality) P

    where g is the `response`: prey eaten per predator per unit of time. Each part is a formula, or the name
    of a built-in one such as "gompertz". Every name in the formulas but N, P and g is a parameter.

    `bounds` gives a parameter's range in a fit, as two numbers or formulas in the series' scales. Those
    that are left out follow from the parameter's units. A parameter whose range starts at 0 or below is
    searched on a linear scale, any other on a log scale.

    Raises:
        InputError: If a formula is not plain arithmetic, or has a name whose range cannot be derived.
    """

    name: str
    response: str
    growth: str = "logistic"
    reproduction: str = "proportional"
    mortality: str = "constant"
    bounds: Mapping[str, Sequence[str | float]] = field(default_factory=dict, hash=False)
    title: str = ""

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name):
            raise InputError(f"a model's name is {self.name!r}; give some text")
        object.__setattr__(self, "title", str(self.title or ""))
        try:
            inherited = self._resolve_terms()
            self._check_formulas()
            object.__setattr__(self, "bounds", self._all_bounds(inherited))
            self._check_bounds()
        except InputError as error:
            raise InputError(f"model {self.name}: {error}") from None

    def _resolve_terms(self) -> dict[str, Any]:
        """Put formulas in place of names, and return the bounds that come with them."""
        bounds: dict[str, Any] = {}
        for part in PARTS:
            if not isinstance(text := getattr(self, part), str | Real):
                raise InputError(f"its {part} is {text!r}; give a formula as text")
            term = resolve(part, str(text))
            object.__setattr__(self, part, term.formula)
            bounds |= term.bounds
        return bounds

    def _check_formulas(self) -> None:
        if RESPONSE in parse(self.response).names:
            raise InputError(f"{RESPONSE} stands for the response itself; give the parameter another name")
        powers = {name for text in self.formulas for names in parse(text).exponents for name in names}
        if not 0 < len(self.parameters) <= MOST_PARAMETERS:
            raise InputError(f"it has {len(self.parameters)} parameters; a fit takes 1 to {MOST_PARAMETERS}")
        reserved = {*INITIAL_STATE, *NOISE, *dict(self.system.terms), *powers.intersection(NOMINAL_SCALES)}
        if taken := reserved.intersection(self.parameters):
            raise InputError(f"the name {min(taken)} has a meaning in fits; give the parameter another")
        try:
            with np.errstate(all="ignore"):
                rates = self.per_capita(dict.fromkeys(self.parameters, np.float64(0.7)), np.float64(2), np.float64(3))
            if np.iscomplexobj(rates):
                raise ArithmeticError("a root of a negative number")
        except ArithmeticError as error:
            raise InputError(f"its formulas cannot be computed ({error}); check their numbers") from None

    def _all_bounds(self, inherited: dict[str, Any]) -> dict[str, Any]:
        if not isinstance(self.bounds, Mapping):
            raise InputError("bounds must go by parameter; give them as in c: [0.001, 10]")
        for name in self.bounds:
            if name not in self.parameters:
                raise InputError(f"there is no parameter {name!r} to bound; {suggest(name, self.parameters)}")
        bounds = inherited | dict(self.bounds)
        for name in self.parameters:
            if name not in bounds and _PRODUCT.fullmatch(name):
                raise InputError(
                    f"unknown name {name}; write a product with *, as in {' * '.join(name)}, or give it bounds"
                )
        if not set(self.parameters) <= set(bounds):
            derived = derive_bounds(self.formulas, self.parameters)
            bounds = {name: edges for name, edges in derived.items() if name not in _SLIPS} | bounds
        if unknown := [name for name in self.parameters if name not in bounds]:
            raise InputError(
                f"unknown name {' or '.join(unknown)}: the species are N and P, and no range as a parameter follows "
                f"from the formulas. Mend the name, or give bounds, as in {unknown[-1]}: [0.01, 100]"
            )
        return {
            name: tuple(bounds[name]) if isinstance(bounds[name], list) else bounds[name] for name in self.parameters
        }

    def _check_bounds(self) -> None:
        for name, edges in self.bounds.items():
            try:
                low, high = self.range_of(name, dict.fromkeys(self.parameters, 0.0) | NOMINAL_SCALES)
                usable = not isinstance(edges, str) and -math.inf < low <= high < math.inf
            except InputError as error:
                raise InputError(f"the bounds of {name}: {error}") from None
            except (TypeError, ValueError, ArithmeticError):
                usable = False
            if not usable:
                raise InputError(f"the bounds of {name} are {edges!r}; give [low, high] with low <= high")

    @property
    def definition(self) -> dict[str, Any]:
        """All that it takes to make the model again, with its name."""
        bounds = {name: list(edges) for name, edges in self.bounds.items()}
        return {"title": self.title, **dict(zip(PARTS, self.formulas, strict=True)), "bounds": bounds}

    @property
    def equations(self) -> list[str]:
        predator = f"({self.mortality})" if set("+-") & set(self.mortality) else self.mortality
        return [
            f"dN/dt = {self.growth} - g * P",
            f"dP/dt = ({self.reproduction} - {predator}) * P",
            f"g = {self.response}",
        ]

    def without(self, *parts: str) -> "Model":
        """The model with these parts at 0, for fits that see only the others."""
        formulas = {part: "0" if part in parts else getattr(self, part) for part in PARTS}
        names = {name for text in formulas.values() for name in parse(text).names}
        bounds = {name: edges for name, edges in self.bounds.items() if name in names}
        return Model(self.name, **formulas, bounds=bounds, title=self.title)

    def evaluate(self, part: str, parameters: Mapping[str, Any], prey: Any, predator: Any) -> Any:
        """One part's value, for numbers or arrays. It is not for inner loops."""
        scope = {**parameters, **dict(zip(STATE, (prey, predator), strict=True))}
        if RESPONSE in (formula := parse(getattr(self, part))).names:
            scope[RESPONSE] = self.evaluate("response", parameters, prey, predator)
        return formula.evaluate(scope, ON_ARRAYS)

    @property
    def saturates(self) -> bool:
        """Whether the response levels off as the prey grows."""
        ones = dict.fromkeys(self.parameters, np.float64(1))
        lower, higher = (self.evaluate("response", ones, np.float64(prey), np.float64(2)) for prey in (1e8, 1e12))
        return bool(higher < 1.01 * lower)

    @property
    def is_predator_dependent(self) -> bool:
        return "P" in parse(self.response).names

    @property
    def formulas(self) -> tuple[str, str, str, str]:
        return self.growth, self.response, self.reproduction, self.mortality

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, in order of appearance."""
        names = dict.fromkeys(name for text in self.formulas for name in parse(text).names)
        return tuple(name for name in names if name not in (*STATE, RESPONSE))

    @cached_property
    def system(self) -> System:
        terms = {RESPONSE: self.response, GROWTH: self.growth, "_births": self.reproduction, "_deaths": self.mortality}
        changes = {"N": f"{GROWTH} - {RESPONSE} * P", "P": "_births * P - _deaths * P"}
        return System(tuple(changes.items()), self.parameters, tuple(terms.items()))

    def vector(self, parameters: Mapping[str, float]) -> Floats:
        """Named values in the order that the kernels take them."""
        return self.system.vector(parameters)

    def per_capita(self, parameters: Mapping[str, float], prey: Any, predator: Any) -> tuple[Any, Any]:
        """Both species' rates of change per individual, for numbers or arrays. It is not for inner loops."""
        growth, eaten, reproduction, mortality = (self.evaluate(part, parameters, prey, predator) for part in PARTS)
        return (growth - eaten * predator) / prey, reproduction - mortality

    def range_of(self, parameter: str, scales: Mapping[str, float]) -> tuple[float, float]:
        low, high = self.bounds[parameter]
        return parse(str(low)).evaluate(scales), parse(str(high)).evaluate(scales)
