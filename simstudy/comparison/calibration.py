"""Could the lead be chance? Cox's (1961) test of separate models, with a parametric bootstrap (Williams 1970).

The experiment is simulated again on each fitted model, and all the rivals are fitted to each such copy. The evidence
against a model is its AICc less that of the best other one. If c of its n copies show as much, then

    p = (c + 1) / (n + 1)

is the chance of so much evidence, were that model true. The pattern in its errors is tested in the same way.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.optimise import exactly, search_globally, with_spreads
from simstudy.fitting.problem.problem import SPREADS, Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import known_from
from simstudy.fitting.search.efforts import REFIT, Effort, Round, Wave
from simstudy.inference.filtering import run_filter
from simstudy.inference.repetition import Repetition, noise_of
from simstudy.simulation.noise import with_every_noise
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import Chance
from simstudy.util.settings import Resamples, settings

CANNOT_TELL, NEITHER_FITS = "the data cannot tell", "neither fits"
NOT_TESTED = "not tested"
# To call a model unfit takes evidence this many times stronger than to prefer another.
STRICTER = 5
# More copies would not come up to evidence that lies so far beyond those so far, in AICc: the first distance after as
# few as can reach the level, and the second after twice as many.
_FAR_BEYOND, _WELL_BEYOND = 10.0, 3.0
# For a model that starts from its fit to the real data, and so needs few random starts.
_FROM_A_GUESS = Effort((Wave(8, 0, (Round(6, 3), Round(14, 1))),), precision=REFIT.precision)
# On rough data, a copy is climbed to its top only if its evidence lies so near the real one that this could matter.
_AT_A_GLANCE, _CLOSE_CALL = replace(REFIT.precision, likelihood_error=math.inf), 6.0


@settings
class Calibration:
    samples: Resamples = 199
    level: Annotated[float, Field(gt=0, lt=0.5)] = 0.05
    stop_early: bool = True

    def __post_init__(self) -> None:
        if 0 < self.samples < self.least:
            raise InputError(f"calibration.samples: so few can never reach the level; give {self.least} or more, or 0")

    @property
    def least(self) -> int:
        """The fewest copies that can reach the level."""
        return round(1 / self.level) - 1

    @property
    def can_reject_all(self) -> bool:
        return 1 / (self.samples + 1) <= self.level / STRICTER

    def is_out_of_reach(self, observed: float, simulated: Floats, stricter: int = 1) -> bool:
        """Whether the chance would stay above the level, even if no further copy came up to what was observed."""
        return Chance(Chance.of(observed, simulated).count, self.samples).value > self.level / stricter

    def is_beyond_doubt(self, observed: float, simulated: Floats) -> bool:
        """Whether the level is reached, and no copy has come near what was observed."""
        far, well = (Chance.of(observed - distance, simulated).value for distance in (_FAR_BEYOND, _WELL_BEYOND))
        return (far <= self.level or well <= self.level / 2) and not Chance.of(observed, simulated).count


@dataclass(frozen=True)
class Copy:
    """One experiment, simulated from a fit. The numbers are NaN where no path survived, or no optimum was found."""

    aicc: list[float]
    """Of each rival."""
    misfit: float
    """Of the model that made the series."""
    extinctions: int
    """The paths that died out before one survived, as the real populations did."""


def copies(
    problem: Problem,
    fit: Optimum,
    rivals: Callable[[Experiment], Sequence[Problem]],
    real_fits: Sequence[Optimum],
    seeds: Sequence[int],
) -> Iterator[Copy]:
    """Repeat the user's experiment on the fitted model. Its own refits know nothing of the parameters behind it."""
    repetition = Repetition(problem, fit.parameters, noise_of(problem, fit))
    maker = [each.model for each in real_fits].index(fit.model)
    evidence = handicap(np.array([each.aicc for each in real_fits]), maker)
    for seed in seeds:
        copy, extinctions = repetition.run(np.random.default_rng(seed))
        problems: Sequence[Problem] = ()
        with suppress(InputError):  # a copy can have too little in it to be fitted; it is counted as such
            problems = rivals(copy) if copy else ()
        if not problems:
            yield Copy([math.nan] * len(real_fits), math.nan, extinctions)
            continue
        searched = list(zip(problems, _searched(problems, real_fits, maker, seed + 1), strict=True))
        refits = [exactly(*each, seed + 1, _AT_A_GLANCE) for each in searched]
        if evidence > 0 and abs(handicap(np.array([each.aicc for each in refits]), maker) - evidence) < _CLOSE_CALL:
            refits = [exactly(*each, seed + 1, REFIT.precision) for each in searched]
        own = refits[maker]
        misfit = (
            run_filter(problems[maker].behind(own), own.parameters, REFIT.precision).misfit if own.found else math.nan
        )
        yield Copy([each.aicc for each in refits], misfit, extinctions)


def _searched(problems: Sequence[Problem], real_fits: Sequence[Optimum], maker: int, seed: int) -> list[Optimum]:
    """By the Gaussian filter, and the smallest model first. Each one's jars differ as those of its real fit do."""
    found: dict[int, Optimum] = {}
    for index, each in sorted(enumerate(problems), key=lambda pair: len(pair[1].box.names)):
        guess = with_every_noise(real_fits[index].parameters, each.model)
        known = list(known_from(each, ((problems[other], fit) for other, fit in found.items())))
        if index == maker or not set(each.box.names) <= set(guess):
            found[index] = search_globally(each, seed, REFIT, known=known)
        else:
            found[index] = search_globally(each, seed, _FROM_A_GUESS, guess, known=known)
    return [
        with_spreads(each, found[index], dict.fromkeys(real.spreads_in(each.model), SPREADS[-1]), REFIT.precision)
        for index, (each, real) in enumerate(zip(problems, real_fits, strict=True))
    ]


def handicap(aicc: Floats, model: int) -> Floats:
    """The evidence against a model: how far its AICc lies above the best other one, along the last axis."""
    return aicc[..., model] - np.delete(aicc, model, axis=-1).min(axis=-1)


@dataclass(frozen=True)
class Calibrated:
    verdict: str
    """A model's name, CANNOT_TELL or NEITHER_FITS."""
    best: str
    """The model with the lowest AICc."""
    evidence: dict[str, Chance]
    """For each model, the chance of so much evidence against it if it were true."""
    misfit: dict[str, Chance]
    """For each model, the chance of so much pattern in its errors if it were true."""
    unfit: tuple[str, ...]


def decide(best: str, evidence: Mapping[str, Chance], misfit: Mapping[str, Chance], level: float) -> Calibrated:
    """A model is named only if every other is rejected at the level, so a wrong one is named no more often."""
    unfit = tuple(name for name in evidence if min(evidence[name].value, misfit[name].value) <= level / STRICTER)
    others = [name for name in evidence if name != best]
    if best in unfit:
        rejected = all(name in unfit or evidence[name].value <= level for name in others)
        verdict = NEITHER_FITS if rejected else CANNOT_TELL
    else:
        verdict = best if all(evidence[name].value <= level for name in others) else CANNOT_TELL
    return Calibrated(verdict, best, dict(evidence), dict(misfit), unfit)


def calibrate(
    aicc: Mapping[str, float], misfit: Mapping[str, float], simulated: Mapping[str, Sequence[Copy]], level: float
) -> Calibrated:
    """Each mapping is by rival. A rival that has no copies yet is not rejected."""
    evidence, patterns = {}, {}
    for index, model in enumerate(aicc):
        own = simulated.get(model, ())
        observed = float(handicap(np.array(list(aicc.values())), index))
        evidence[model] = Chance.of(observed, handicap(aicc_of(own, len(aicc)), index))
        patterns[model] = Chance.of(misfit[model], np.array([each.misfit for each in own]))
    return decide(min(aicc, key=aicc.__getitem__), evidence, patterns, level)


def aicc_of(simulated: Sequence[Copy], rivals: int) -> Floats:
    """As (copy, rival)."""
    return np.reshape([each.aicc for each in simulated], (-1, rivals))
