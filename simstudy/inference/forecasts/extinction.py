"""The chance that a species dies out within some time after the last sample.

Noisy paths go on from the filter's last state, each with one draw of the parameters. The chance is the share of them
that fall below a level, which is called quasi-extinction (Ginzburg and others 1982).
"""

import math
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.errors import InputError
from simstudy.experiment.columns import in_order, one_for_each
from simstudy.fitting.problem.problem import Problem
from simstudy.inference.forecasts.prediction import MOST_INTERVALS, Forecaster
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import rate
from simstudy.util.progress import waiting

if TYPE_CHECKING:
    import pandas as pd

# A path of densities never reaches 0, so some level must stand for extinction.
_SHARE_OF_LOWEST_READING = 0.01


@waiting("Simulating what follows")
def chances_of_extinction(forecaster: Forecaster, within: Any, below: Any, rng: np.random.Generator) -> "pd.DataFrame":
    """See `Posterior.extinction`. `lost` is the share of the paths that ran away, and are not counted."""
    import pandas as pd  # slow to import

    experiment = forecaster.problem.experiment
    within = checked_horizon(forecaster.problem, within)
    levels = _levels(forecaster, below)
    rows = []
    for jar, name in enumerate(experiment.names):
        lowest = forecaster.lowest(jar, within, rng)
        held = experiment.present[experiment.rows[jar].stop - 1]
        is_lost = np.isnan(lowest).any(axis=1)
        has_died = lowest < levels
        outcomes: dict[str, Any] = {
            experiment.species[at]: (has_died[:, at], levels[at]) for at in np.flatnonzero(held)
        }
        outcomes |= (
            {"either" if len(held) == 2 else "any": (has_died.any(axis=1), math.nan)}
            if held.all() and len(held) > 1
            else {}
        )
        for species, (died, level) in outcomes.items():
            # The members take the sets of parameters in turn, and those of one set are alike.
            by_set = np.full(math.ceil(len(died) / len(forecaster.draws)) * len(forecaster.draws), np.nan)
            by_set[: len(died)] = np.where(is_lost, np.nan, died)
            chance = rate(by_set.reshape(-1, len(forecaster.draws)).T)
            rows.append((name, species, chance.value, chance.low, chance.high, within, level, is_lost.mean()))
    table = pd.DataFrame(rows, columns=["jar", "species", "chance", "low", "high", "within", "below", "lost"])
    return (
        table.drop(columns="jar").set_index("species")
        if experiment.form == "series"
        else table.set_index(["jar", "species"])
    )


def checked_horizon(problem: Problem, within: Any) -> float:
    if within is None:
        return float(np.ptp(problem.experiment.time))
    if not (isinstance(within, Real) and 0 < float(within) <= MOST_INTERVALS * problem.interval):
        raise InputError(
            f"within is {within!r}; give a time after the last sample, up to {MOST_INTERVALS * problem.interval:.4g}"
        )
    return float(within)


def _levels(forecaster: Forecaster, given: Any) -> Floats:
    experiment = forecaster.problem.experiment
    species = experiment.species
    if given is None:
        seen = np.fmin.reduce(np.where(experiment.densities > 0, experiment.densities, np.nan))
        least_seen = np.fmin.reduce(np.where(experiment.densities == 0, experiment.least_seen, np.nan))
        # For a species that was never seen, what could have been seen will do, or else where the fit puts it.
        unseen = np.where(np.isnan(least_seen), forecaster.usual_states.min(axis=0), least_seen)
        return _SHARE_OF_LOWEST_READING * np.where(np.isnan(seen), unseen, seen)
    listed = in_order(given, species, "below", None)
    try:
        levels = np.broadcast_to(np.array(listed, dtype=float), len(species))
    except (TypeError, ValueError):
        levels = np.zeros(len(species))
    if not (np.isfinite(levels) & (levels > 0)).all():
        raise InputError(f"below is {given!r}; give a positive abundance, or {one_for_each(species)}")
    return levels
