"""Where the Gaussian filter fails: its log likelihood beside the particle filter's, at the fitted parameters."""

import argparse
import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from scripts.benchmarks.problems import MODELS, counted_jars, drawn_world, share
from simstudy.inference.checks.particle_check import disagreements
from simstudy.inference.fit import fit
from simstudy.simulation.noise import Noise

COUNTS = ((500, 500), (20, 3), (3, 0.5))
SIGMAS = (0.1, 0.3)


def compared(counts: tuple[float, float], sigma: float, index: int) -> list[float]:
    """The true model's error, the error of its lead, whether the leader changes, and whether `analyse` would warn."""
    world = drawn_world(index)
    jars = counted_jars(world, 5, counts, Noise(cv=0.1, sigma=sigma), index)
    fits = {model: fit(jars, model) for model in sorted(MODELS, key=lambda model: model != world.model.name)}
    if not all(each.found for each in fits.values()):
        return [np.nan] * 5
    checks, aicc = (
        {model: each.check() for model, each in fits.items()},
        {model: each.aicc for model, each in fits.items()},
    )
    (own, rival), lead = checks.values(), np.diff(list(aicc.values()))[0]
    shift = 2 * (own.difference - rival.difference)
    return [own.difference, shift, lead > 0, lead + shift > 0, any(disagreements(aicc, checks))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=100, help="of five jars of 10 samples, in each cell")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # low counts often begin with zeros
    with ProcessPoolExecutor(arguments.workers) as pool:
        for sigma, counts in itertools.product(SIGMAS, COUNTS):
            found = np.array(list(pool.map(partial(compared, counts, sigma), range(arguments.experiments))))
            errors, shifts, right, right_by_particles, warned = found[~np.isnan(found[:, 0])].T
            sizes = [np.quantile(np.abs(each), [0.5, 0.9], method="nearest").round(1) for each in (errors, shifts)]
            changed = right != right_by_particles
            print(f"σ {sigma}, counts of about {counts}; {len(found) - len(errors)} lack a fit")
            print(f"  median and 90th percentile of the error: in log L {sizes[0]}, in the lead in AICc {sizes[1]}")
            print(
                f"  right by the Gaussian filter {share(list(right))}, by particles {share(list(right_by_particles))}"
            )
            print(f"  the leader changes in {share(list(changed))}; a warning in {share(list(warned))}")
            print(f"  it changes without a warning in {share(list(changed & (warned == 0)))}", flush=True)


if __name__ == "__main__":
    main()
