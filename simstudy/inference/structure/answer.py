"""`identifiable`: what no amount of data can determine."""

import decimal
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.fitting.problem.problem import Problem
from simstudy.inference.structure.combinations import combinations
from simstudy.inference.structure.rank import Knowable, Span, knowable
from simstudy.inference.structure.taylor import PRECISELY
from simstudy.models.formula import parse
from simstudy.models.library import ModelLike, get_model
from simstudy.models.system import System
from simstudy.models.written import start_of
from simstudy.util import wording
from simstudy.util.display import Display, Displayed

_Known = frozenset[tuple[str, float | None]]
"""Names, each with its value if that is given."""


def identifiable(
    model: ModelLike, counted: Sequence[str] | str | None = None, known: Mapping[str, float] | Iterable[str] | str = ()
) -> "Identifiable":
    """Name the parameters that no amount of data can determine, and the combinations of them that it can.

    It needs no data. It supposes any number of jars, with any starts and covariates, whose counted species are read
    without error at all times. A parameter that passes may still need more data than you have, and may have a second
    value that does as well, as when two rates can change places.

    Args:
        model: A built-in model's name, a `Model` or any `System`, or the path of a model's YAML file.
        counted: The readings or states that are counted. By default, they are the model's `observed`, and every state
            that is in none of those.
        known: Parameters or first values that you know from elsewhere. Those with equal bounds are among them. Give a
            dict of their values if one is 0 or 1, since that can take a term away.
    """
    system = get_model(model)
    if counted is not None:
        system = system.reading(_as_readings(system, [counted] if isinstance(counted, str) else list(counted)))
    names = (*system.parameters, *system.starts)
    values: dict[str, float | None] = dict.fromkeys([known] if isinstance(known, str) else known)
    values |= known if isinstance(known, Mapping) else {}
    for name in sorted(set(values) - set(names)):
        raise InputError(f"known: {system.name} has no parameter {name}; {suggest(name, names)}")
    edges = {**system.bounds, **system.start_bounds}
    fixed = {
        name: None if parse(str(low)).names else parse(str(low)).evaluate({})
        for name, (low, high) in edges.items()
        if low == high
    }
    return _identifiable(system, frozenset((fixed | values).items()))


def _as_readings(model: System, counted: list[str]) -> list[str]:
    readings = {text: name for name, text in model.counted.items()}
    possible = list(dict.fromkeys((*model.species, *model.observed, *model.states)))
    if not counted:
        raise InputError(f"counted: the list is empty; name at least one of {wording.listing(possible, 'or')}")
    for name in counted:
        if name not in possible:
            raise InputError(f"counted: {model.name} has no {name!r}; {suggest(name, possible)}")
    return list(dict.fromkeys(readings.get(name, name) for name in counted))


@lru_cache(maxsize=64)
def _identifiable(model: System, known: _Known) -> "Identifiable":
    try:
        return Identifiable(model, known, knowable(model.dynamics, dict(known), _exponents(model), _typical(model)))
    except InputError as error:
        raise InputError(f"model {model.name}: {error}") from None


def _typical(model: System) -> dict[str, float]:
    """Of the parameters whose bounds are the user's own numbers."""
    given = {name: model.bounds[name] for name in model.walls if name in model.bounds}
    numbers = {name: edges for name, edges in given.items() if not any(parse(str(each)).names for each in edges)}
    ranges = {name: model.range_of(name, {}) for name in numbers}
    return {name: math.sqrt(low * high) if low > 0 else (high or low or 1) / 2 for name, (low, high) in ranges.items()}


def _exponents(model: System) -> set[str]:
    return {name for text in model.all_formulas for names in parse(text).exponents for name in names}


@dataclass(frozen=True, repr=False, eq=False)
class Identifiable(Displayed):
    """What some readings can say of a model. `advice` has it in words."""

    model: System
    """With the species that are counted."""
    _known: _Known
    _found: Knowable

    @cached_property
    def undetermined(self) -> list[str]:
        """The parameters and first values that can change together without changing any reading."""
        if len(self._found.span) == len(self._found.values):
            return []
        return [name for name in self._names if not self.determines(name)]

    @property
    def determined(self) -> list[str]:
        """The others, apart from those that are known."""
        return [name for name in self._names if name not in self.undetermined]

    @cached_property
    def combinations(self) -> list[str]:
        """Formulas of the undetermined ones, such as "a*h", that can be determined. None follows from the others."""
        with decimal.localcontext(PRECISELY):
            return combinations(self._found, self.undetermined, _exponents(self.model)) if self.undetermined else []

    @cached_property
    def to_fix(self) -> list[str]:
        """As few as will do: once these are known, all the others can be determined. First values are preferred."""
        span = Span()
        span.rows = dict(self._found.span.rows)
        with decimal.localcontext(PRECISELY):
            return [name for name in reversed(self.undetermined) if span.add(self._found.slopes_of(name))][::-1]

    @cached_property
    def to_count(self) -> list[str]:
        """The uncounted states of which any one, if it were counted too, would let all be determined."""
        model = self.model
        names = {text: name for name, text in model.observed.items()}
        others = [names.get(state, state) for state in model.hidden_states] if self.undetermined else []
        return [
            name
            for name in others
            if not _identifiable(model.reading([*model.species, name]), self._known).undetermined
        ]

    def determines(self, formula: str) -> bool:
        """Whether a formula of your own can be determined, such as "e/h"."""
        with decimal.localcontext(PRECISELY):
            return self._found.determines(formula)

    @property
    def advice(self) -> str:
        """What to fix or to count, in words. It is empty if all can be determined."""
        if not self.undetermined:
            return ""
        lost = wording.listing(self.undetermined, "or")
        text = f"No readings of {wording.listing(self.model.species)} can determine {lost} of {self.model.name}"
        unnamed = len(self.undetermined) - len(self.to_fix) - len(self.combinations)
        left = [
            *self.combinations,
            *[f"{wording.counted(unnamed, 'combination')} with no short formula"] * (unnamed > 0),
        ]
        text += f", only {wording.listing(left)}." if left else "."
        counting = f", or count {wording.listing(self.to_count, 'or')} too" if self.to_count else ""
        them = "them" if self.to_fix[1:] else "it"
        fixing = f"fix {them} by equal bounds such as [2, 2]"
        return f"{text} Measure {wording.listing(self.to_fix)} in another way and {fixing}{counting}."

    @property
    def _names(self) -> list[str]:
        return [name for name in self._found.values if name not in self.model.spare_starts]

    def _display(self) -> Display:
        import pandas as pd  # slow to import

        answers = ["no" if name in self.undetermined else "yes" for name in self._names]
        table = pd.DataFrame({"parameter": self._names, "can be determined": answers})
        title = f"What readings of {wording.listing(self.model.species)} can say of {self.model.name}"
        return Display(title, table, [self.advice or "With enough data, all its parameters can be determined."])


def for_problem(problem: Problem) -> Identifiable | None:
    """With the species that have readings. None where more than the paths can tell, which may set a hidden scale."""
    model, experiment = problem.model, problem.experiment
    is_read = [np.isfinite(column).any() for column in experiment.readings.T]
    counted = [name for name, has_readings in zip(model.species, is_read, strict=True) if has_readings]
    is_set = any(each.set and each.species not in counted for jar in experiment.jars for each in jar.manipulations)
    if experiment.feeding or experiment.has_volume or is_set or not experiment.present.any(axis=0).all():
        return None
    box, names = problem.box, {*model.parameters, *map(start_of, model.states)}
    values = box.parameters(box.likely[0])
    held = {name.partition("[")[0]: values[name] for name in box.named(~box.free)}
    try:
        return identifiable(model, counted, {name: held[name] for name in names & set(held)})
    except InputError:  # the fit says more of formulas that have no value
        return None


def doubts_on_structure(problem: Problem) -> Iterator[str]:
    if (found := for_problem(problem)) and found.undetermined:
        yield found.advice
