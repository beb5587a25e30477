"""Other explanations: complications that are added to a model and fitted with it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.guide import Guide
from simstudy.models.formula import parse
from simstudy.models.model import PARTS, STATE, Model, start_of
from simstudy.models.system import RESPONSE, TIME
from simstudy.simulation.complications import HIDDEN, Complication, Size, built_in_explanations

# In a fit these come from the data. As covariates they need no new kernel for each series.
_FROM_THE_DATA = {TIME: "_elapsed", "T": "_duration", "N_eq": "_usual_prey", "P_eq": "_usual_predator"}
_AT_THE_START = {"N": "_first_prey", "P": "_first_predator"}
_NEXT_TO_NONE = 1e-6
_UNEATEN = re.compile(r"N\+(\w+)\*N_eq|N\+N_eq\*(\w+)")
# What a score is charged for each parameter. The first is AIC's. An explanation with a course of its own in time can
# pass for process noise, and so gains far more by chance.
_CHARGE, _CHARGE_WITH_A_COURSE = 2.0, 6.0


@dataclass(frozen=True)
class Explanation:
    name: str
    complication: Complication = field(hash=False)

    @property
    def label(self) -> str:
        """As it reads after "holling2 with"."""
        return self.complication.label or self.name.replace("_", " ")

    @property
    def remedy(self) -> str:
        return self.complication.remedy

    @property
    def fitted_names(self) -> list[str]:
        return [name for name, size in self.complication.parameters.items() if size.bounds]

    @property
    def charge(self) -> float:
        """For each of its parameters."""
        return _CHARGE_WITH_A_COURSE if {TIME, HIDDEN} & set(self._names_used) else _CHARGE

    def added_to(self, model: Model) -> Model:
        """It is to be fitted to data that have been through `with_their_scales`."""
        try:
            return _added(self, model)
        except InputError as error:
            raise InputError(f"explanations: {self.name}: {error}") from None

    def suited_variants(self, models: Iterable[Model]) -> Iterator[Model]:
        """A user's explanation that does not suit a model is an InputError. A built-in one just has no fit then."""
        for model in models:
            with suppress(*[InputError] * (self.complication in built_in_explanations().values())):
                yield self.added_to(model)

    def own_names(self, model: Model) -> dict[str, str]:
        """What its parameters and its hidden state are called beside those of a model."""
        taken = {*model.parameters, *model.hidden, *model.covariates}
        names = {name: f"{name}_" if name in taken else name for name in (HIDDEN, *self.complication.parameters)}
        start = self.complication.hidden_start
        if start in names and not self._start_formula:
            names[start] = start_of(names[HIDDEN])
        return names

    @property
    def _start_formula(self) -> str:
        """Of the hidden state, if that is neither a number nor fitted."""
        start = self.complication.hidden_start
        if size := self.complication.parameters.get(start):
            return size.truth if isinstance(size.truth, str) and not size.bounds else ""
        return start if parse(start).names else ""

    def _in_units_of_its_start(self, model: Model, formulas: list[str], names: dict[str, str]) -> list[str]:
        """The hidden state then starts at 1 in every jar, whatever the parameters are."""
        at_start = _AT_THE_START | {state: start_of(state) for state in model.hidden}
        known = at_start | {RESPONSE: parse(model.response).with_names(at_start)}
        parts = {part: parse(text).with_names(known) for part, text in zip(PARTS, model.formulas, strict=True)}
        start = parse(self._start_formula).with_names(names | known | parts)
        return [parse(text).with_names({names[HIDDEN]: f"{names[HIDDEN]} * ({start})"}) for text in formulas]

    def _added_to(self, model: Model) -> Model:
        added = self.complication
        names = self.own_names(model) | _FROM_THE_DATA
        self._check_names(model)
        parts, hidden = added.formulas(model, names)
        bounds = {
            **model.bounds,
            **{names[name]: size.bounds for name, size in added.parameters.items() if size.bounds},
        }
        if HIDDEN not in self._names_used:
            del hidden[names[HIDDEN]]
        elif self._start_formula:
            per_head = hidden[names[HIDDEN]].removesuffix(f" * {names[HIDDEN]}")
            *parts, per_head = self._in_units_of_its_start(model, [*parts, per_head], names)
            hidden[names[HIDDEN]] = f"{per_head} * {names[HIDDEN]}"
            bounds[start_of(names[HIDDEN])] = ("1", "1")
        elif added.hidden_start not in added.parameters:
            bounds[start_of(names[HIDDEN])] = (added.hidden_start, added.hidden_start)
        used = {name for text in (*parts, *hidden.values()) for name in parse(text).names}
        covariates = [
            name for name in (*model.covariates, *_FROM_THE_DATA.values(), *_AT_THE_START.values()) if name in used
        ]
        return Model(
            f"{model.name} with {self.label}",
            **dict(zip(PARTS, parts, strict=True)),
            bounds={name: edges for name, edges in bounds.items() if name in (*used, *map(start_of, hidden))},
            hidden=hidden,
            covariates=covariates,
        )

    @property
    def _names_used(self) -> list[str]:
        added = self.complication
        keys = (*PARTS, "prey", "predator", "hidden")
        return [
            name
            for text in (*(getattr(added, key) for key in keys), *added.varying.values())
            for name in parse(text).names
        ]

    def _check_names(self, model: Model) -> None:
        added = self.complication
        known = (*STATE, RESPONSE, HIDDEN, *PARTS, *_FROM_THE_DATA, *model.parameters, *model.covariates, *model.hidden)
        for name in (*self._names_used, *parse(self._start_formula or "1").names):
            if name not in (*known, *added.varying) and not getattr(added.parameters.get(name), "bounds", None):
                raise InputError(
                    f"{name} is no parameter of {model.name}, and has no bounds to be fitted in; "
                    f"add them, as in parameters: {{{name}: {{bounds: [0, 1]}}}}"
                )
        if added.hidden_start in added.parameters and not (
            self._start_formula or added.parameters[added.hidden_start].bounds
        ):
            raise InputError(
                f"{added.hidden_start} has no bounds to be fitted in, and no formula as its truth; add one"
            )
        if not (self.uneaten or added.varying) and set(self._names_used) <= set(PARTS):
            raise InputError("it adds nothing to fit; give a formula, as in mortality: mortality * (1 + s * P / P_eq)")

    @property
    def uneaten(self) -> tuple[str, tuple[float, float]] | None:
        """The parameter that gives the prey that are counted but not eaten, with its bounds."""
        text = self.complication.counted_prey.replace(" ", "")
        if text == "N":
            return None
        name = (found := _UNEATEN.fullmatch(text)) and (found[1] or found[2])
        bounds = self.complication.parameters.get(name or "", Size()).bounds
        if not (name and bounds) or any(parse(edge).names for edge in bounds):
            raise InputError("counted_prey can be fitted only as N + share * N_eq, with numbers for the share's bounds")
        low, high = (float(parse(edge).evaluate({})) for edge in bounds)
        return name, (low, high)


_added = lru_cache(maxsize=256)(Explanation._added_to)  # making a model takes as long as a quick fit of it


def with_their_scales(experiment: Experiment) -> Experiment:
    """With the covariates that stand for an explanation's t, T, N_eq and P_eq, and for each jar's first state."""
    begin = experiment.time.min()
    guide = Guide(experiment)
    jars = []
    for number, jar in enumerate(experiment.jars):
        prey, predator = (guide.first_value(number, species) for species in range(2))
        first = prey * (_NEXT_TO_NONE if experiment.arrivals[number, 0] == np.inf else 1), predator
        values = jar.time - begin, np.ptp(experiment.time), *guide.typical_state, *first
        scales: dict[str, Any] = dict(zip((*_FROM_THE_DATA.values(), *_AT_THE_START.values()), values, strict=True))
        jars.append(replace(jar, covariates={**jar.covariates, **scales}))
    return experiment.with_jars(jars)
