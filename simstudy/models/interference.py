"""The model that has rivals as its special cases, by Hassell and Varley's exponent m: each predator finds N / P^m."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

from simstudy.errors import InputError
from simstudy.models.formula import parse
from simstudy.models.library import named
from simstudy.models.model import Model
from simstudy.models.nesting import nesting
from simstudy.models.system import System

EXPONENT = "m"
INTERFERENCE_MODEL = "hassell_varley2"
_NAME = "free interference"


@lru_cache(maxsize=64)
def with_free_interference(rivals: tuple[System, ...]) -> Model | None:
    """Of the forms that follow from the rivals, the one that holds most of them. None unless they are all `Model`s."""
    models = [each for each in rivals if isinstance(each, Model)]
    if len(models) < len(rivals):
        return None
    return max(_candidates(models), key=lambda each: len(exponents_of(each, rivals)), default=None)


def exponents_of(free: Model, rivals: Sequence[System]) -> dict[str, float]:
    """The m of each rival that is a special case of it."""
    nestings = {each.name: nesting(free, each) for each in rivals}
    return {name: how.values[EXPONENT] for name, how in nestings.items() if how and set(how.values) == {EXPONENT}}


def _candidates(rivals: Sequence[Model]) -> Iterator[Model]:
    usual = named(INTERFERENCE_MODEL)
    assert isinstance(usual, Model)
    yield from (each for each in rivals if each.response == usual.response)
    if all(_differs_only_in_response(each, usual) for each in rivals):
        yield usual
    for each in rivals:
        of_response = parse(each.response).names
        bounds = {name: each.bounds[name] for name in each.walls if name not in of_response}
        if EXPONENT not in each.parameters:
            found = {"P": f"P^{EXPONENT}"} if each.is_predator_dependent else {"N": f"N / P^{EXPONENT}"}
            with suppress(InputError):  # its parameters' ranges may not follow from the new formula
                free = each.edited(name=_NAME, title="", response=parse(each.response).with_names(found), bounds=bounds)
                if _depends_on_prey_per_predator(free) and exponents_of(free, [each]):
                    yield free


def _differs_only_in_response(model: Model, usual: Model) -> bool:
    others = (model.growth, model.reproduction, model.mortality)
    return model.is_plain and others == (usual.growth, usual.reproduction, usual.mortality)


def _depends_on_prey_per_predator(model: Model) -> bool:
    """With m = 1. Otherwise its m would not mean what it usually does."""
    values = dict.fromkeys((*model.parameters, *model.inputs, *model.hidden), 0.7) | {EXPONENT: 1.0}
    return bool(abs(model.evaluate("response", values, 2.0, 3.0) - model.evaluate("response", values, 4.0, 6.0)) < 1e-9)
