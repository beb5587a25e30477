"""What each draw of the parameters means for the ecology: the response, the interference and the equilibrium.

`draws` have an array for each parameter, and so has every result.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.fitting.problem.problem import Problem
from simstudy.models.dynamics import TIME
from simstudy.models.model import Model
from simstudy.models.solutions.equilibria import equilibria
from simstudy.util.arrays import Floats

Draws = Mapping[str, Floats]
State = tuple[float, ...]
_NUDGE = 1e-4
_NEUTRAL = 1e-9  # a real part below this share of the eigenvalue is rounding error


def distinct_jars(problem: Problem) -> dict[str, int]:
    """Of the jars with all species, the first of each set of conditions, by its name."""
    experiment = problem.experiment
    found: dict[tuple[Any, ...], int] = {}
    for jar, rows in enumerate(experiment.rows):
        if experiment.present[rows].all(axis=1).any():
            treatments = (problem.wiring.sources[jar][name] for name in problem.varying_rates)
            means = (experiment.jars[jar].covariates[name].mean() for name in problem.model.covariates)
            found.setdefault((*treatments, *means), jar)
    return {experiment.names[jar]: jar for jar in found.values()}


def _in_jar(problem: Problem, draws: Draws, jar: int) -> dict[str, Any]:
    """In its mean conditions, with any hidden state at its start."""
    middle = {TIME: problem.experiment.jars[jar].time.mean()} if problem.model.uses_time else {}
    return problem.model.at_start(problem.in_jar(jar, draws) | middle)  # type: ignore[arg-type]


def response(problem: Problem, draws: Draws, jar: int, prey: Floats, predator: Floats) -> Floats:
    """The prey eaten per predator and unit of time, as (draw, predator, prey)."""
    if not isinstance(problem.model, Model):
        raise InputError(f"{problem.model.name} marks no functional response; write it as a Model to get one")
    columns = {name: np.reshape(values, (-1, 1, 1)) for name, values in _in_jar(problem, draws, jar).items()}
    with np.errstate(all="ignore"):
        eaten = problem.model.evaluate("response", columns, prey, predator[:, None])
    return np.broadcast_to(eaten, (len(next(iter(draws.values()))), len(predator), len(prey)))


def interference(problem: Problem, draws: Draws, jar: int, typical: State) -> Floats:
    """By what power of the predators the prey must rise to keep the intake as it is, at the typical abundances.

    That is m for any response of N / P^m. It is 0 for one that depends on the prey alone, and 1 for one of the ratio.
    """
    prey, predator = (level * np.exp([0, _NUDGE]) for level in typical)
    eaten = response(problem, draws, jar, prey, predator)
    with np.errstate(all="ignore"):
        return np.round((eaten[:, 1, 1] - eaten[:, 0, 1]) / (eaten[:, 1, 0] - eaten[:, 1, 1]), 3) + 0.0


def derived(problem: Problem, draws: Draws, jar: int, typical: State) -> dict[str, Floats]:
    """NaN where a draw has no equilibrium with all species, or no oscillation. A model with t has no equilibrium."""
    model = problem.model
    own = _in_jar(problem, draws, jar)
    found = {"interference": interference(problem, draws, jar, typical)} if isinstance(model, Model) else {}
    if model.uses_time:
        return found
    rows = np.column_stack(np.broadcast_arrays(*(own[name] for name in (*model.parameters, *model.covariates))))
    states, eigenvalues = equilibria(model, np.resize(rows, (len(next(iter(draws.values()))), rows.shape[1])), typical)
    found |= {f"equilibrium_{name}": own for name, own in zip(model.noise_names.states, states.T, strict=False)}
    found["eigenvalue"] = np.where(np.abs(eigenvalues.real) < _NEUTRAL * np.abs(eigenvalues), 0, eigenvalues.real)
    found["period"] = 2 * math.pi / np.where(eigenvalues.imag > 0, eigenvalues.imag, np.nan)
    return found
