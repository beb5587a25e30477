"""What it means that an estimate lies on a bound.

Mostly the data want a simpler model, which the larger one only reaches with a parameter at 0 or at infinity. That is
an answer. It must be told from a search that a range has stopped, whose AICc is too high.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simstudy.fitting.box import IS_LOG
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.widening import further_out, gain
from simstudy.models.model import PARTS, Model
from simstudy.models.nesting import in_the_limit, nesting, special_cases
from simstudy.models.system import System
from simstudy.util import wording
from simstudy.util.arrays import Floats

LIMIT, STOPPED, BOUND = "limit", "stopped", "bound"
_MATTERS = 0.5  # in -2 log L
_FINENESS = 8.0
_ALONG = 0.4  # a parameter goes along with one that runs out if it moves by this share of that one's move
_WITHOUT_NOISE = {"sigma": "no process noise", "cv": "no observation error", "sd": "no observation error"}


@dataclass(frozen=True)
class Limit:
    parameter: str
    kind: str
    """LIMIT, STOPPED or BOUND."""
    value: float
    """Where it is heading, or the bound on which it lies."""
    sentence: str


def limits_of(problem: Problem, fit: Optimum) -> list[Limit]:
    """Each parameter on a bound is held further out, while the others adapt."""
    problem = problem.holding(fit.parameters)
    box = problem.box
    ends = problem.box.run_out(fit.parameters, fit.on_bound)
    point = box.coordinates(fit.parameters)
    found = []
    for name in fit.on_bound:
        axis = box.names.index(name)
        side = int(point[axis] > box.likely[:, axis].mean())
        who = f"{name} of {fit.model}"
        if box.firm[side, axis]:
            value = fit.parameters[name] if box.tilted_by(name) else ends[name]
            sentence = f"{who} lies on its bound, {value:.3g}{_there(problem.model, {name: value})}."
            found.append(Limit(name, BOUND, value, sentence))
            continue
        which = np.zeros_like(box.firm)
        which[side, axis] = True
        (further,), (gained,) = further_out(problem, point, _FINENESS, which)
        if gained > _MATTERS:
            found.append(Limit(name, STOPPED, ends[name], _stopped(problem, who, gained)))
        elif -math.inf < gained < -_MATTERS:
            sentence = f"{who} lies on the edge of its default range, beyond which the fit gains nothing."
            found.append(Limit(name, BOUND, fit.parameters[name], sentence))
        else:
            others = _going_along(problem, point, further, axis)
            found.append(Limit(name, LIMIT, ends[name], _runs_out(problem.model, name, ends[name], others)))
    return found


def _going_along(problem: Problem, point: Floats, further: Floats, axis: int) -> dict[str, float]:
    """The parameters that must run out too, each with where it is heading. Others may just have drifted."""
    box = problem.box
    moves = (further - point) / abs(further - point)[axis]
    is_moved = (np.abs(moves) > _ALONG) & (box.axes[:, IS_LOG] > 0) & (np.arange(len(point)) != axis)
    moved_back = np.where(np.eye(len(point), dtype=bool)[is_moved], point, further)
    at_best, *costs = problem.objective().costs(np.vstack((further, moved_back)), _FINENESS)
    needed = np.flatnonzero(is_moved)[gain(problem, at_best, np.array(costs)) < -_MATTERS]
    return {box.names[each]: math.inf if moves[each] > 0 else 0.0 for each in needed}


def _stopped(problem: Problem, who: str, gained: float) -> str:
    remedy = "Give it bounds further out" if problem.widens else "Set widen (fit.widen) to true, or give it bounds"
    return f"A default range stopped {who}: beyond it, the fit is better by {gained:.1f} or more in AICc. {remedy}."


def _runs_out(model: System, name: str, end: float, others: Mapping[str, float]) -> str:
    runs = f"{name} of {model.name} runs to {_said(end)}"
    if others:
        runs += f", along with {wording.listing(f'{other} to {_said(value)}' for other, value in others.items())}"
    return f"{runs}{_there(model, {name: end, **others}) or ', so the data set it no limit on that side'}."


def _there(model: System, values: Mapping[str, float]) -> str:
    """The simpler model that these values give, as the end of a sentence; empty if none is known."""
    (name, value), *_ = values.items()
    plain, _, treatment = name.partition("[")
    where = f", where the model{' of those jars' * bool(treatment)} has"
    for size, names in model.noise_names.by_species.items():
        if name in (size, *names) and name in model.scatter and value == 0:
            return f"{where} {_WITHOUT_NOISE[size]}{name.removeprefix(size).replace('_', ' in the ', 1)}"
    if not isinstance(model, Model):
        return ""
    wanted = {each.partition("[")[0]: end for each, end in values.items()}
    for smaller in special_cases(model):
        how = nesting(model, smaller)
        if how and plain in (*how.values, how.companion) and how.values.items() <= wanted.items():
            part = next(part for part in PARTS if getattr(smaller, part) != getattr(model, part))
            return (
                f"{where} the {part} of {smaller.name}"
                if part == "response"
                else f"{where} {smaller.name.rpartition('+')[2]} {part}"
            )
    if len(values) == 1 and plain in model.parameters and (simpler := in_the_limit(model, plain, value)):
        parts = (f"no {part}" if formula == "0" else f"the {part} {formula}" for part, formula in simpler.items())
        return f"{where} {wording.listing(parts)}"
    return ""


def _said(value: float) -> str:
    return {math.inf: "infinity", -math.inf: "minus infinity"}.get(value, f"{value:g}")
