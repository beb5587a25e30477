"""Where the Gaussian filter fails: its log likelihood beside the particle filter's, at the fitted parameters."""

import itertools
import warnings

import numpy as np

from scripts.benchmarks.problems import MODELS, counted_jars, drawn_world, share
from scripts.benchmarks.results import Row, measured, options, save
from simstudy.inference.checks.particle_check import disagreements
from simstudy.inference.fit import fit
from simstudy.simulation.noise import Noise

COUNTS = ((500, 500), (20, 3), (3, 0.5))
SIGMAS = (0.1, 0.3)


def compared(case: tuple[float, tuple[float, float], int]) -> Row:
    sigma, counts, index = case
    world = drawn_world(index)
    jars = counted_jars(world, 5, counts, Noise(cv=0.1, sigma=sigma), index)
    with warnings.catch_warnings(action="ignore"):  # low counts often begin with zeros
        fits = {model: fit(jars, model) for model in sorted(MODELS, key=lambda model: model != world.model.name)}
    if not all(each.found for each in fits.values()):
        return {}
    checks = {model: each.check() for model, each in fits.items()}
    aicc = {model: each.aicc for model, each in fits.items()}
    own, rival = checks.values()
    lead = np.diff(list(aicc.values()))[0]
    shift = 2 * (own.difference - rival.difference)
    changed = (lead > 0) != (lead + shift > 0)
    unwarned = changed and not any(disagreements(aicc, checks))
    return {"error": abs(own.difference), "lead_error": abs(shift), "changed": changed, "unwarned": unwarned}


def main() -> None:
    arguments = options(__doc__, 50, "experiments of five jars, for each row").parse_args()
    errors = ["Error in log L", "Error in the lead in AICc"]
    rows = [["σ", "Prey, predators in a count", *errors, "The leader changes", "It does so without a warning"]]
    for sigma, counts in itertools.product(SIGMAS, COUNTS):
        cases = [(sigma, counts, index) for index in range(arguments.series)]
        found = measured("filters", cases, compared, arguments.workers)
        sizes = ["{:.1f}, {:.1f}".format(*each.quantile([0.5, 0.9])) for each in (found.error, found.lead_error)]
        rows.append([f"{sigma}", "{}, {}".format(*counts), *sizes, share(found.changed), share(found.unwarned)])
    save("filters", f"{arguments.series} experiments in each row", {"errors": rows})


if __name__ == "__main__":
    main()
