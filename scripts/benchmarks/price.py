"""What a dry run foretells of a study, beside what the study then takes. Both run in one process."""

import argparse
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import simstudy
from scripts.benchmarks.results import Row, as_table, measured, save
from simstudy.studies import runner

_PLAN = {"design.parameter_sets": 6, "noise.cv": 0.1}
STUDIES = {
    "`high_noise`": ("high_noise", {}),
    "`model_zoo`, with 2 sets": ("model_zoo", {"design.parameter_sets": 2}),
    "10, 40 and 160 samples": ("quick", {"design.samples": [10, 40, 160], "design.parameter_sets": 10}),
    "`jars`, with 8 sets": ("jars", {"design.parameter_sets": 8}),
    "`design`, with 6 sets": ("design", _PLAN),
    "`verdict`, with 2 sets": ("verdict", {"design.parameter_sets": 2, "fit.effort": "standard"}),
}


def priced(title: str) -> Row:
    experiment, keys = STUDIES[title]
    keys = keys | {"cluster": "serial"}
    compute, took = runner._compute, []

    def timed(*arguments: object) -> None:
        began = time.perf_counter()
        compute(*arguments)
        took.append(time.perf_counter() - began)

    with tempfile.TemporaryDirectory() as folder, chdir(folder), patch.object(runner, "_compute", timed):
        price = simstudy.run(experiment, keys | {"dry_run": True}).summary().iloc[0]
        store = simstudy.run(experiment, keys).folder / "results.zarr"
        size = sum(each.stat().st_size for each in Path(store).rglob("*") if each.is_file())
    ratios = {"Foretold time / real": price.seconds / took[0], "Foretold size / real": price.store_bytes / size}
    return {"Study": title, "Seconds of computing": f"{took[0]:.0f}"} | {
        name: f"{each:.2f}" for name, each in ratios.items()
    }


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    save("price", "one run of each study", {"foretold": as_table(measured("price", list(STUDIES), priced))})


if __name__ == "__main__":
    main()
