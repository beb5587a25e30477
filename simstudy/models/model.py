"""A predator-prey model, as formulas."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.models.formula import ON_ARRAYS, parse
from simstudy.models.system import GROWTH, RESPONSE, TIME, System
from simstudy.models.terms import Default, is_built_in_range, resolve
from simstudy.models.units import Sketch, derive_bounds, input_scales
from simstudy.util import wording
from simstudy.util.arrays import Floats

STATE = ("N", "P")
INITIAL_STATE = ("N0", "P0")
MOST_PARAMETERS = 20
NOISE = ("sigma", "cv")
NOISE_BY_SPECIES = {size: (f"{size}_prey", f"{size}_predator") for size in NOISE}
NOISE_NAMES = (*NOISE, *NOISE_BY_SPECIES["sigma"], *NOISE_BY_SPECIES["cv"])
DISPERSION = "dispersion"  # how many times more the kills of feeding trials vary than by chance alone
SCATTER = (*NOISE_NAMES, DISPERSION)
PARTS = ("growth", "response", "reproduction", "mortality")

# Bounds are formulas in a series' own scales, so that a change of units changes no fit: k is its steepest
# per-capita change, N_mean and P_mean its geometric means, N_max its highest prey. Without a series, these do.
NOMINAL_SCALES = {"k": 1.0, "N_mean": 100.0, "P_mean": 30.0, "N_max": 300.0}

# Without bounds of their own, these are more likely slips than parameters.
_SLIPS = ("time", "x", "y", "prey", "predator")
_PRODUCT = re.compile(r"[a-z]+[NP]+|NP|PN")
# And these are more likely covariates.
_CONDITIONS = ("temp", "temperature", "light", "ph", "salinity", "rain", "rainfall", "snow", "humidity", "season")


def start_of(state: str) -> str:
    """The name of the parameter that is a state's first value."""
    return f"{state}0"


def system_of(
    parts: Sequence[str], hidden: Mapping[str, str], parameters: Sequence[str], covariates: Sequence[str]
) -> System:
    """`parts` are formulas, in the order of PARTS."""
    growth, response, reproduction, mortality = parts
    terms = {RESPONSE: response, GROWTH: growth, "_births": reproduction, "_deaths": mortality}
    changes = {"N": f"{GROWTH} - {RESPONSE} * P", "P": "_births * P - _deaths * P", **hidden}
    return System(tuple(changes.items()), tuple(parameters), tuple(terms.items()), covariates=tuple(covariates))


@dataclass(frozen=True)
class Model:
    """The equations

        dN/dt = growth - g P
        dP/dt = (reproduction - mortality) P

    where g is the `response`: prey eaten per predator per unit of time. Each part is a formula, or the name
    of a built-in one such as "gompertz". The formulas may use N, P, g, the time t, the covariates of the
    series and the hidden states. Every other name is a parameter.

    `hidden` gives states that nobody counts, each with the formula of its derivative by time. The first value of
    a state S is the parameter S0. `covariates` is needed only where the formulas make no sense without knowing them.

    `bounds` gives the limits of a parameter in a fit, as two numbers or formulas in the series' scales. Without
    them, the search begins in a range that follows from the formulas, and may leave it. A parameter whose range
    starts at 0 or below is searched on a linear scale, any other on a log scale.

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
    hidden: Mapping[str, str] = field(default_factory=dict, hash=False)
    covariates: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name):
            raise InputError(f"a model's name is {self.name!r}; give some text")
        object.__setattr__(self, "title", str(self.title or ""))
        try:
            inherited = self._resolve_terms()
            self._check_names()
            self._presume_covariate(inherited)
            self._check_formulas()
            object.__setattr__(self, "bounds", self._all_bounds(inherited))
            self._check_bounds()
        except InputError as error:
            raise InputError(f"model {self.name}: {error}") from None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"hidden": {}} | state)  # the first release pickled none

    def _resolve_terms(self) -> dict[str, Any]:
        """Put formulas in place of names, and return the bounds that come with them."""
        bounds: dict[str, Any] = {}
        for part in PARTS:
            text = getattr(self, part)
            if not isinstance(text, str | Real):
                raise InputError(f"its {part} is {text!r}; give a formula as text")
            term = resolve(part, str(text))
            object.__setattr__(self, part, term.formula)
            bounds |= {name: Default(edges) for name, edges in term.bounds.items()}
        return bounds

    def _check_names(self) -> None:
        if not isinstance(self.hidden, Mapping) or not isinstance(self.bounds, Mapping):
            raise InputError("bounds and hidden must go by name; give them as in c: [0.001, 10] and S: D * (S_in - S)")
        covariates = [self.covariates] if isinstance(self.covariates, str) else self.covariates
        object.__setattr__(self, "covariates", tuple(covariates) if isinstance(covariates, Iterable) else (covariates,))
        object.__setattr__(self, "hidden", {name: str(change) for name, change in self.hidden.items()})
        own = [*self.hidden, *self.covariates]
        for name in own:
            if name in (*STATE, RESPONSE, TIME) or own.count(name) > 1:
                raise InputError(f"{name} has a meaning already; give the state or covariate another name")
            if not any(name in parse(text).names for text in self._all_formulas):
                raise InputError(f"no formula uses {name}; use it, or take it out of hidden and covariates")

    def _presume_covariate(self, inherited: Mapping[str, Any]) -> None:
        """In exp(q * temp), only the product has units. The name that is a word is then taken for a covariate."""
        names = [name for name in self._free_names if name not in self.bounds and name not in inherited]
        if not any(len(name) > 2 for name in names):
            return
        derived = self._derived_bounds(self.covariates)
        if set(names) <= set(derived):
            return
        words = [name for name in names if len(name) > 2 and name not in derived and name not in _SLIPS]
        words = [name for name in names if name.lower() in _CONDITIONS] or words * (len(words) == 1)
        covariates = (*self.covariates, *(name for name in words if not _PRODUCT.fullmatch(name)))
        if set(names) - set(covariates) <= set(self._derived_bounds(covariates)):
            object.__setattr__(self, "covariates", covariates)

    def _derived_bounds(self, covariates: Sequence[str]) -> dict[str, tuple[str, str]]:
        sketch = Sketch(self.formulas, self.hidden, [*covariates, *[TIME] * self.uses_time])
        derived = derive_bounds(sketch, [name for name in self._names if name not in (*self._known, *covariates)])
        return {start_of(name) if name in self.hidden else name: edges for name, edges in derived.items()}

    def _check_formulas(self) -> None:
        if RESPONSE in parse(self.response).names:
            raise InputError(f"{RESPONSE} stands for the response itself; give the parameter another name")
        powers = {name for text in self._all_formulas for names in parse(text).exponents for name in names}
        if not 0 < len(self.parameters) <= MOST_PARAMETERS:
            raise InputError(f"it has {len(self.parameters)} parameters; a fit takes 1 to {MOST_PARAMETERS}")
        reserved = {*INITIAL_STATE, *NOISE, *dict(self.system.terms), *powers.intersection(NOMINAL_SCALES)}
        if taken := reserved.intersection(self.parameters):
            raise InputError(f"the name {min(taken)} has a meaning in fits; give the parameter another")
        try:
            with np.errstate(all="ignore"):
                rates = self.per_capita(dict.fromkeys(self._names, np.float64(0.7)), np.float64(2), np.float64(3))
            if np.iscomplexobj(rates):
                raise ArithmeticError("a root of a negative number")
        except ArithmeticError as error:
            raise InputError(f"its formulas cannot be computed ({error}); check their numbers") from None

    def _all_bounds(self, inherited: dict[str, Any]) -> dict[str, Any]:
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
            derived = self._derived_bounds(self.covariates)
            bounds = {name: Default(edges) for name, edges in derived.items() if name not in _SLIPS} | bounds
        if unknown := [name for name in self.parameters if name not in bounds]:
            raise InputError(
                f"unknown name {' or '.join(unknown)}: the species are N and P, and no range as a parameter follows "
                f"from the formulas. Mend the name, or give bounds, as in {unknown[-1]}: [0.01, 100], "
                "or list it under covariates"
            )
        return {
            name: tuple(bounds[name]) if isinstance(bounds[name], list) else bounds[name] for name in self.parameters
        }

    def _check_bounds(self) -> None:
        scales = NOMINAL_SCALES | {scale: 1.0 for name in self.inputs for scale in input_scales(name)}
        for name, edges in self.bounds.items():
            try:
                low, high = self.range_of(name, dict.fromkeys(self.parameters, 0.0) | scales)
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
        further = {"hidden": dict(self.hidden), "covariates": list(self.covariates)}
        parts = {"title": self.title, **dict(zip(PARTS, self.formulas, strict=True)), "bounds": bounds}
        return parts | {key: value for key, value in further.items() if value}

    @property
    def equations(self) -> list[str]:
        predator = f"({self.mortality})" if set("+-") & set(self.mortality) else self.mortality
        return [
            f"dN/dt = {self.growth} - g * P",
            f"dP/dt = ({self.reproduction} - {predator}) * P",
            *(f"d{state}/dt = {change}" for state, change in self.hidden.items()),
            f"g = {self.response}",
        ]

    def without(self, *parts: str) -> "Model":
        """The model with these parts at 0, for fits that see only the others."""
        formulas = {part: "0" if part in parts else getattr(self, part) for part in PARTS}
        names = {name for text in formulas.values() for name in parse(text).names}
        for _ in self.hidden:  # one may be needed only through another
            names |= {name for state in names & set(self.hidden) for name in parse(self.hidden[state]).names}
        hidden = {state: change for state, change in self.hidden.items() if state in names}
        bounds = {name: edges for name, edges in self.bounds.items() if name in (*names, *map(start_of, hidden))}
        covariates = [name for name in self.covariates if name in names]
        return Model(self.name, **formulas, bounds=bounds, title=self.title, hidden=hidden, covariates=covariates)

    def knowing(self, covariates: Iterable[str]) -> "Model":
        """The model for data with these covariates. A parameter without bounds of its own may be one of them."""
        found = [name for name in covariates if name in self.parameters and name not in self._given_bounds]
        if not found:
            return self
        return replace(self, bounds=self._given_bounds, covariates=(*self.covariates, *found))

    @cached_property
    def _given_bounds(self) -> dict[str, Any]:
        derived = self._derived_bounds(self.covariates)
        return {name: edges for name, edges in self.bounds.items() if tuple(edges) != derived.get(name)}

    @cached_property
    def walls(self) -> set[str]:
        """The parameters whose bounds are the user's. A `definition` spells out the defaults too, as text."""
        given = {name for name, edges in self.bounds.items() if not isinstance(edges, Default)}
        given -= {name for name in given if is_built_in_range(name, self.bounds[name])}
        return given and given & set(self._given_bounds)

    @cached_property
    def likely_covariates(self) -> list[str]:
        """Parameters without bounds of their own that are named as conditions are, or centred as in (x - 20)."""
        centred = re.findall(r"\(\s*(\w+)\s*-\s*(\d+\.?\d*)\s*\)", " ".join(self._all_formulas))
        names = {name for name, centre in centred if float(centre) > 2}
        likely = [name for name in self.parameters if name in names or name.lower() in _CONDITIONS]
        return [name for name in likely if name not in self._given_bounds]

    def evaluate(self, part: str, parameters: Mapping[str, Any], prey: Any, predator: Any) -> Any:
        """One part's value, for numbers or arrays. It is not for inner loops."""
        scope = {**parameters, **dict(zip(STATE, (prey, predator), strict=True))}
        if RESPONSE in (formula := parse(getattr(self, part))).names:
            scope[RESPONSE] = self.evaluate("response", parameters, prey, predator)
        return formula.evaluate(scope, ON_ARRAYS)

    @property
    def saturates(self) -> bool:
        """Whether the response levels off as the prey grows."""
        ones = dict.fromkeys(self._names, np.float64(1))
        lower, higher = (self.evaluate("response", ones, np.float64(prey), np.float64(2)) for prey in (1e8, 1e12))
        return bool(higher < 1.01 * lower)

    @property
    def is_predator_dependent(self) -> bool:
        return "P" in parse(self.response).names

    @property
    def formulas(self) -> tuple[str, str, str, str]:
        return self.growth, self.response, self.reproduction, self.mortality

    @property
    def _all_formulas(self) -> tuple[str, ...]:
        return *self.formulas, *self.hidden.values()

    @cached_property
    def _names(self) -> tuple[str, ...]:
        """All that the formulas use, in order of appearance."""
        return tuple(dict.fromkeys(name for text in self._all_formulas for name in parse(text).names))

    @property
    def _known(self) -> tuple[str, ...]:
        return *STATE, RESPONSE, *self.hidden, *self.inputs

    @property
    def _free_names(self) -> list[str]:
        return [name for name in self._names if name not in self._known]

    @property
    def uses_time(self) -> bool:
        """With bounds of its own, t is a parameter."""
        return TIME in self._names and TIME not in self.bounds

    @property
    def inputs(self) -> tuple[str, ...]:
        """The covariates, and the time if the formulas use it."""
        return *self.covariates, *[TIME] * self.uses_time

    @property
    def is_plain(self) -> bool:
        """Whether its rates depend on N and P alone."""
        return not (self.hidden or self.inputs)

    def require_plain(self, user: str, remedy: str) -> None:
        if not self.is_plain:
            names = wording.listing((*self.inputs, *self.hidden))
            raise InputError(f"{user} cannot use the {names} of {self.name}, only N and P; {remedy}")

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, in order of appearance."""
        return tuple(dict.fromkeys((*self._free_names, *map(start_of, self.hidden))))

    @cached_property
    def system(self) -> System:
        return system_of(self.formulas, self.hidden, self.parameters, self.covariates)

    def at_start(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters, with the hidden states at their first values, and 0 for any input that they lack."""
        starts = {state: parameters[start_of(state)] for state in self.hidden}
        return dict.fromkeys(self.inputs, np.float64(0)) | starts | dict(parameters)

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
