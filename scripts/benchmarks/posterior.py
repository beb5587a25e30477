"""The posterior: against a known answer, by simulation-based calibration, in coverage, and in speed beside Stan."""

import argparse
import subprocess
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import simstudy
from scripts.benchmarks.problems import MODELS, share, survivors, timed
from simstudy.bayes.diagnostics import effective_size, r_hat
from simstudy.experiment.series import Series
from simstudy.simulation.world import World
from simstudy.util import wording
from simstudy.util.monte_carlo import rate
from simstudy.util.seeds import rng_for
from tests import lynx_hare, reference

_RANKED, _BINS = 99, 10


def known(arguments: argparse.Namespace) -> None:
    for slips in (0, None):
        drawn = (lynx_hare.posterior(arguments.shared, seed, slips) for seed in range(10))
        errors = np.abs([lynx_hare.errors(each) for each in drawn]).max(axis=2)
        means, sds = errors.max(axis=0)
        print(f"slips={slips}: within 0.1 SD on {share(list(errors.max(axis=1) < 0.1))} of the seeds")
        print(f"  the largest error is {means:.3f} SD in a mean, and {sds:.3f} SD in an SD", flush=True)


def _ranks(model: str, has_process_noise: bool, index: int) -> tuple[dict[str, int], bool] | None:
    """Of a truth from the priors among the draws, and whether there was a warning. None if its path dies out."""
    priors = {name: stats.lognorm(0.25, scale=value) for name, value in reference.EXAMPLES[model].items()}
    priors |= {name: stats.lognorm(0.5, scale=0.1) for name in ("cv", "sigma")[: 1 + has_process_noise]}
    rng = rng_for(0, "calibration", model, has_process_noise, index)
    truth = {name: float(prior.rvs(random_state=rng)) for name, prior in priors.items()}
    try:
        series = simstudy.simulate(model, truth, np.linspace(0, 32, 20), seed=index)
    except simstudy.InputError:
        return None
    with warnings.catch_warnings(action="ignore"):
        found = simstudy.posterior(series, model, priors, None if has_process_noise else 0, index, slips=0)
    some = rng.choice(found.draws.cv.size, _RANKED, replace=False)
    return {name: int((found.draws[name].values.flat[some] < truth[name]).sum()) for name in truth}, bool(
        found.warnings
    )


def calibration(arguments: argparse.Namespace) -> None:
    with ProcessPoolExecutor(arguments.workers) as pool:
        for has_process_noise in (False, True):
            work = partial(_ranks, arguments.model, has_process_noise)
            found = list(filter(None, pool.map(work, range(arguments.series))))
            print(f"process noise: {has_process_noise}; {arguments.series - len(found)} of {arguments.series} died out")
            print(f"  warned: {share([warned for _, warned in found])}")
            for name, ranks in pd.DataFrame([each for each, _ in found]).items():
                counts = np.bincount(ranks * _BINS // (_RANKED + 1), minlength=_BINS)
                print(f"  {name}: p {stats.chisquare(counts).pvalue:.3f}; tenths {counts}", flush=True)


def _holds(world: World, series: Series) -> list[bool]:
    with warnings.catch_warnings(action="ignore"):
        found = simstudy.posterior(series, world.model).summary()
    return [found.low[name] <= world.parameters[name] <= found.high[name] for name in world.model.parameters]


def coverage(arguments: argparse.Namespace) -> None:
    """Of the central 95% alone, under the default priors, with cv and sigma at 0.1."""
    with ProcessPoolExecutor(arguments.workers) as pool:
        for truth in MODELS:
            worlds, series, drawn = survivors(truth, 0.1, arguments.series)
            held = np.array(list(pool.map(_holds, worlds, series)), dtype=float)
            print(f"{truth}: held {wording.rate(rate(held))}; {drawn - len(series)} paths died out", flush=True)


def speed(arguments: argparse.Namespace) -> None:
    """Needs Debian's r-cran-rstan. Neither side's compile time counts; warm-up and search do."""
    series, here = lynx_hare.series(arguments.shared), Path(__file__).parent
    rates: dict[str, list[float]] = {"Stan": [], "simstudy": []}

    def note(name: str, draws: np.ndarray, seconds: float) -> None:
        size = effective_size(draws).min()
        rates[name].append(size / seconds)
        print(f"{name}: {size:.0f} effective draws in {seconds:.2f} s, R-hat {r_hat(draws).max():.3f}", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(series.abundances, series.time).to_csv(Path(folder, "series.csv"), index_label="time")
        command = ["Rscript", here / "lynx_hare.R", here / "lynx_hare.stan", folder, str(arguments.seeds)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        for seed in range(1, arguments.seeds + 1):
            draws = pd.read_csv(Path(folder, f"draws{seed}.csv")).to_numpy().reshape(4, -1, 8)
            note("Stan", draws, float(Path(folder, f"seconds{seed}.txt").read_text()))
    lynx_hare.posterior(arguments.shared, 0)
    for seed in range(1, arguments.seeds + 1):
        found, seconds = timed(lynx_hare.posterior, arguments.shared, seed)
        note("simstudy", np.stack([each.values for each in found.draws.values()], axis=2), seconds)
    ours, stans = np.median(rates["simstudy"]), np.median(rates["Stan"])
    print(f"Medians of effective draws a second: {ours:.0f} and {stans:.0f}, a ratio of {ours / stans:.0f}")
    print(f"Against Stan's best seed, the ratio is {ours / max(rates['Stan']):.0f}")


def main() -> None:
    parts = {each.__name__: each for each in (known, calibration, coverage, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="has data/hudson_bay_lynx_hare.csv")
    parser.add_argument("--model", choices=reference.EXAMPLES, default="holling2", help="for the calibration")
    parser.add_argument("--series", type=int, default=400, help="for the calibration and the coverage")
    parser.add_argument("--seeds", type=int, default=5, help="for the speed")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
