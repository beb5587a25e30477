"""The posterior: against a known answer, by simulation-based calibration, in coverage, and in speed beside Stan."""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import simstudy
from scripts.benchmarks.problems import MODELS, share, survivors, timed
from scripts.benchmarks.results import Row, Table, measured, options, save
from simstudy.bayes.diagnostics import effective_size, r_hat
from simstudy.experiment.series import Series
from simstudy.simulation.world import World
from simstudy.util.seeds import rng_for
from tests import lynx_hare, reference

_RANKED, _BINS = 99, 10


def known(arguments: argparse.Namespace) -> tuple[str, Table]:
    def errors(case: tuple[float | None, int]) -> Row:
        slips, seed = case
        means, sds = np.abs(lynx_hare.errors(lynx_hare.posterior(arguments.shared, seed, slips))).max(axis=1)
        return {"largest": max(means, sds)}

    rows = [["The fit", "Seeds with all errors below 0.1 SD", "The largest error, in SD"]]
    for title, slips in (("`slips=0`, which is their model", 0), ("Slips are allowed.", None)):
        largest = measured("known", [(slips, seed) for seed in range(arguments.seeds)], errors).largest
        rows.append([title, share(largest < 0.1), f"{largest.max():.2f}"])
    return f"{arguments.seeds} seeds", rows


def _ranks(case: tuple[bool, int]) -> Row:
    """Of a truth from the priors among the draws, and whether there was a warning. Nothing if its path dies out."""
    has_process_noise, index = case
    priors = {name: stats.lognorm(0.25, scale=value) for name, value in reference.EXAMPLES["holling2"].items()}
    priors |= {name: stats.lognorm(0.5, scale=0.1) for name in ("cv", "sigma")[: 1 + has_process_noise]}
    rng = rng_for(0, "calibration", "holling2", has_process_noise, index)
    truth = {name: float(prior.rvs(random_state=rng)) for name, prior in priors.items()}
    try:
        series = simstudy.simulate("holling2", truth, np.linspace(0, 32, 20), seed=index)
    except simstudy.InputError:
        return {}
    with warnings.catch_warnings(action="ignore"):
        found = simstudy.posterior(series, "holling2", priors, None if has_process_noise else 0, index, slips=0)
    some = rng.choice(found.draws.cv.size, _RANKED, replace=False)
    ranks = {name: (found.draws[name].values.flat[some] < truth[name]).sum() for name in truth}
    return ranks | {"warned": bool(found.warnings)}


def calibration(arguments: argparse.Namespace) -> tuple[str, Table]:
    rows = [["Process noise", "The least p of any parameter", "Posteriors with a warning"]]
    for has_process_noise in (False, True):
        cases = [(has_process_noise, index) for index in range(arguments.series)]
        found = measured("calibration", cases, _ranks, arguments.workers).dropna()
        bins = found.drop(columns="warned").astype(int) * _BINS // (_RANKED + 1)
        least = min(stats.chisquare(np.bincount(bins[name], minlength=_BINS)).pvalue for name in bins)
        rows.append(["With" if has_process_noise else "Without", f"{least:.2f}", share(found.warned)])
    return f"the survivors among {arguments.series} series in each row", rows


def _holds(case: tuple[World, Series]) -> Row:
    world, series = case
    with warnings.catch_warnings(action="ignore"):
        found = simstudy.posterior(series, world.model).summary()
    return {name: found.low[name] <= world.parameters[name] <= found.high[name] for name in world.model.parameters}


def coverage(arguments: argparse.Namespace) -> tuple[str, Table]:
    """Of the central 95% alone, under the default priors, with cv and sigma at 0.1."""
    rows: list[list[object]] = [["True model", "Parameters that are held"]]
    for truth in MODELS:
        worlds, series, _ = survivors(truth, 0.1, arguments.series)
        cases = dict(enumerate(zip(worlds, series, strict=True)))
        rows.append([f"`{truth}`", share(measured(f"posterior-{truth}", cases, _holds, arguments.workers))])
    return f"{arguments.series} series of each model that did not die out", rows


def speed(arguments: argparse.Namespace) -> tuple[str, Table]:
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
    rows = [["simstudy", "Stan", "Ratio", "Ratio to Stan's best seed"]]
    rows.append([f"{each:,.0f}" for each in (ours, stans, ours / stans, ours / max(rates["Stan"]))])
    return f"{arguments.seeds} seeds", rows


def main() -> None:
    parts = {each.__name__: each for each in (known, calibration, coverage, speed)}
    parser = options(__doc__, 200, "for the calibration and the coverage")
    parser.add_argument("part", choices=parts)
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="has data/hudson_bay_lynx_hare.csv")
    parser.add_argument("--seeds", type=int, default=10, help="for the known answer and the speed")
    arguments = parser.parse_args()
    size, table = parts[arguments.part](arguments)
    save("posterior", size, {arguments.part: table})


if __name__ == "__main__":
    main()
