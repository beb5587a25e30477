"""Put many simulated series through all of `+experiment=analyse`, and count whatever goes wrong."""

import contextlib
import io
import itertools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from scripts.benchmarks.problems import share
from scripts.benchmarks.results import Row, measured, options, save
from simstudy.cli.app import main as command_line
from simstudy.execution.store import open_results
from simstudy.experiment.series import SPECIES
from simstudy.fitting.status import Status
from simstudy.models.library import get_model
from simstudy.models.schedule import Schedule
from simstudy.simulation.apparatus import Apparatus
from simstudy.simulation.jars import noisy_series, run_jar, sample_times
from simstudy.simulation.noise import Noise
from simstudy.simulation.sampling import draw_world, rules_of
from simstudy.simulation.stepping import Stepping
from simstudy.util.seeds import rng_for

TRUTHS = ("holling2", "ratio2", "beddington", "holling2", "ratio2", "holling3", "holling_tanner")
CV, SIGMA, SAMPLES = (0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5), (0, 0.05, 0.1, 0.2, 0.3), (14, 20, 20, 30)
FEW_RESAMPLES = "calibration.samples=4", "calibration.level=0.2", "bootstrap.samples=2", "bootstrap.interference=2"
FAULTS = ("crashed", "refused", "a profile of one point", "a failed fit")


def tables(seed: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """A fifth of the series has gaps, and another fifth whole counts, which may be 0."""
    for number in itertools.count():
        rng, truth = rng_for(seed, "robustness", number), TRUTHS[number % len(TRUTHS)]
        cv, sigma, samples = rng.choice(CV), rng.choice(SIGMA), rng.choice(SAMPLES)
        world = draw_world(get_model(truth), rules_of("thesis" if number % len(TRUTHS) else "limit_cycle"), rng)
        series = noisy_series(world, Schedule(sample_times(world.duration, samples)), Noise(cv, sigma), Stepping(), rng)
        if series is None:
            print(f"Number {number} died out.", flush=True)
            continue
        values = series.abundances
        if number % 5 == 0:
            values = np.where(rng.random(values.shape) < 0.1, np.nan, values)
        elif number % 5 == 1:
            values = np.round(30 * values / series.typical_state)
        table = pd.DataFrame({"time": series.time, "prey": values[:, 0], "predator": values[:, 1]})
        yield f"Number {number}, {truth}, cv {cv}, sigma {sigma}, {samples} samples", table


def jar_tables(seed: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Long tables of up to six jars and controls, as counts or densities with zeros, and with gaps and slips."""
    for number in itertools.count():
        rng, truth = rng_for(seed, "robustness of jars", number), TRUTHS[number % len(TRUTHS)]
        world = draw_world(get_model(truth), rules_of("thesis" if number % len(TRUTHS) else "limit_cycle"), rng)
        volume = rng.choice([None, None, 50 / world.equilibrium[1]])
        noise = Noise(tuple(rng.choice(CV, 2)), tuple(rng.choice(SIGMA, 2)), rng.choice([0, 0.05]), volume)
        sampled = tuple(rng.choice([2, 20, 500], 2) / world.equilibrium)
        apparatus, are_counts = Apparatus(rng.integers(1, 5), *rng.integers(0, 2, 2), sampled), rng.random() < 0.6
        jars = []
        for name, plan in apparatus.plans(Schedule(sample_times(world.duration, rng.choice([8, 12, 20])))).items():
            if run := run_jar(world, plan, noise, Stepping(steps=5000), rng):
                values = np.where(rng.random((len(plan), 2)) < 0.05, np.nan, run.series.readings)
                columns = dict(zip(SPECIES, (values if are_counts else values / sampled).T, strict=True))
                volumes = dict(zip(("first_ml", "second_ml"), sampled, strict=True)) if are_counts else {}
                jars.append(pd.DataFrame({"jar": name, "time": plan.time, **columns, **volumes}))
        yield f"Number {number}, {truth}, {noise}, {apparatus}", pd.concat(jars)


def faults(case: tuple[str, pd.DataFrame]) -> Row:
    label, table = case
    output = io.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(data := Path(folder, "series.csv"), index=False)
        arguments = "+experiment=analyse", f"data.path={data}", f"output={folder}/run", "cluster=serial", *FEW_RESAMPLES
        arguments += ("data.jar=jar",) * ("jar" in table) + ("data.sampled=[first_ml,second_ml]",) * (
            "first_ml" in table
        )
        with (
            patch.object(sys, "argv", ["simstudy", *arguments]),
            # Each figure is built and its artists drawn, but it is neither laid out nor saved.
            patch("simstudy.studies.page.Page._save_figure", _draw_only),
            contextlib.redirect_stdout(output),
            contextlib.redirect_stderr(output),
        ):
            try:
                status = command_line()
            except Exception as error:
                status = print(repr(error)) or 1
        seen = {"crashed": status == 1, "refused": status == 2}
        if status != 2 and Path(folder, "run", "results.zarr").exists():
            results = open_results(Path(folder, "run"))
            seen["a profile of one point"] = (results.profile_values.count("profile_point") == 1).any()
            seen["a failed fit"] = (results.status == Status.FAILED.code).any()
    if found := [fault for fault in seen if seen[fault]]:
        print(f"{label}: {', '.join(found)}. {output.getvalue()[-600:] if status else ''}", flush=True)
    return {fault: fault in found for fault in FAULTS}


def _draw_only(page: object, name: str, figure: object) -> None:
    figure.set_layout_engine("none")
    figure.draw_without_rendering()


def main() -> None:
    parser = options(__doc__, 100, "how many are analysed")
    parser.add_argument("--jars", action="store_true", help="experiments of several jars, in place of single series")
    arguments = parser.parse_args()
    kind = "jars" if arguments.jars else "series"
    cases = itertools.islice((jar_tables if arguments.jars else tables)(0), arguments.series)
    found = measured(f"robustness-{kind}", dict(enumerate(cases)), faults, arguments.workers)
    rows = [[fault.capitalize() for fault in FAULTS], [share(found[fault]) for fault in FAULTS]]
    save("robustness", f"{arguments.series} analyses", {kind: rows})


if __name__ == "__main__":
    main()
