"""How often the 95% profile intervals hold the true parameter. +experiment=coverage measures those of fit.summary()."""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from scripts.benchmarks.problems import MODELS, share, survivors
from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.fitting.problem.noise_arguments import FITTED, Size
from simstudy.inference.identifiability import identifiability
from simstudy.inference.intervals.profiles import Profile
from simstudy.util import wording
from simstudy.util.monte_carlo import rate


def intervals(model: str, cv: Size, series: Series) -> dict[str, Profile]:
    try:
        return identifiability(series, model, cv).profiles
    except InputError:
        return {}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=150, help="for each true model")
    parser.add_argument("--noise", type=float, default=0.1, help="cv and sigma alike")
    parser.add_argument("--steps", type=int, default=20000, help="of the simulation; few make another model of it")
    parser.add_argument("--length", type=int, default=1, help="multiplies the duration and the 20 samples")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        for truth, cv in itertools.product(MODELS, (arguments.noise, FITTED)):
            worlds, series, _ = survivors(truth, arguments.noise, arguments.series, arguments.steps, arguments.length)
            found = list(pool.map(partial(intervals, truth, cv), series))
            noise = dict.fromkeys(("cv", "sigma"), arguments.noise)
            cases = [(world.parameters | noise, each) for world, each in zip(worlds, found, strict=True) if each]
            print(f"{truth}, cv {cv}; {len(series) - len(cases)} of {len(series)} series have no fit")
            covered = {
                name: [each[name].low <= true[name] <= each[name].high for true, each in cases] for name in cases[0][1]
            }
            for name, hits in covered.items():
                determined = share([each[name].verdict == "determined" for _, each in cases])
                width = np.median([(each[name].high - max(each[name].low, 0)) / true[name] for true, each in cases])
                print(f"  {name}: covered {share(hits)}; median width {width:.2f}; determined {determined}")
            own = np.array([covered[name] for name in worlds[0].model.parameters], dtype=float).T
            print(f"  the model's parameters together: covered {wording.rate(rate(own))}", flush=True)


if __name__ == "__main__":
    main()
