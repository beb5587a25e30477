"""How often the calibrated verdict names the wrong model, and how often it decides."""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from scripts.benchmarks.problems import MODELS, share, survivors
from simstudy.analysis.calibration import CANNOT_TELL, NEITHER_FITS, handicap, judge, trials
from simstudy.analysis.filtering import run_filter
from simstudy.analysis.monte_carlo import Chance
from simstudy.experiment import Experiment
from simstudy.fitting.noise_arguments import FITTED
from simstudy.fitting.objective import Problem
from simstudy.fitting.optimise import fit_globally
from simstudy.fitting.posing import pose
from simstudy.fitting.result import Optimum
from simstudy.fitting.search import EFFORTS
from simstudy.seeds import seed_for
from simstudy.series import Series

LEVEL = 0.05


def rivals(series: Series | Experiment) -> list[Problem]:
    return [pose(series, model, "likelihood", cv=FITTED) for model in MODELS]


def chances(problem: Problem, fit: Optimum, aicc: np.ndarray, seeds: list[int]) -> tuple[Chance, Chance]:
    """As in `analyse`, but it stops once neither chance can fall below the level, which changes no verdict."""
    index = MODELS.index(fit.model)
    observed = np.array([handicap(aicc, index), run_filter(problem, fit.parameters).misfit])
    simulated = []
    for trial in trials(problem, fit, rivals, seeds):
        simulated.append([handicap(np.array(trial.aicc), index), trial.misfit])
        if ((np.array(simulated) >= observed).sum(axis=0) >= LEVEL * (len(seeds) + 1)).all():
            break
    evidence, misfit = map(Chance.of, observed, np.transpose(simulated))
    return evidence, misfit


def verdict(samples: int, numbered: tuple[int, Series]) -> tuple[str, str]:
    """The calibrated verdict, and the model with the lowest AICc."""
    number, series = numbered
    problems = rivals(series)
    fits = [fit_globally(problem, 0, EFFORTS["thorough"]) for problem in problems]
    if not all(fit.found for fit in fits):
        return CANNOT_TELL, ""
    aicc = np.array([fit.aicc for fit in fits])
    evidence, misfit = {}, {}
    for problem, fit in zip(problems, fits, strict=True):
        seeds = [seed_for(number, fit.model, index) for index in range(samples)]
        evidence[fit.model], misfit[fit.model] = chances(problem.as_fitted(fit.parameters), fit, aicc, seeds)
    return judge(MODELS[aicc.argmin()], evidence, misfit, LEVEL).verdict, MODELS[aicc.argmin()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100, help="for each true model and level of noise")
    parser.add_argument("--samples", type=int, default=199, help="as calibration.samples")
    parser.add_argument("--noise", type=float, nargs="+", default=[0.3, 0.2, 0.1], help="cv and sigma alike")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        for noise, truth in itertools.product(arguments.noise, MODELS):
            _, series, drawn = survivors(truth, noise, arguments.series)
            verdicts, lowest = zip(*pool.map(partial(verdict, arguments.samples), enumerate(series)), strict=True)
            (rival,) = set(MODELS) - {truth}
            print(f"{truth} at noise {noise}; {len(series)} of {drawn} paths survived")
            for label in (truth, rival, CANNOT_TELL, NEITHER_FITS):
                print(f"  {label}: {share([each == label for each in verdicts])}")
            print(f"  lowest AICc is {rival}: {share([each == rival for each in lowest])}", flush=True)


if __name__ == "__main__":
    main()
