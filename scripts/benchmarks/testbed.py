"""An outsider's method beside ours, and what a dry run foretells of a study beside what the study then takes."""

import argparse
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import simstudy
from scripts.benchmarks.results import Row, Table, as_table, measured, save, study
from scripts.docs import ROOT
from simstudy.studies import runner
from simstudy.util import wording
from simstudy.util.monte_carlo import Rate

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


def outsider() -> Table:
    methods = ["x2_omega", "state_space", f"{ROOT / 'examples' / 'autoregression.py'}:autoregression"]
    keys = {"methods": methods, "design.parameter_sets": 100, "design.replicates": 2, "noise.cv": [0.1, 0.3]}
    wrong = study("high_noise", keys).tables["wrong_choices"]
    rows = [["Method", "cv", "Wrong if `holling2` is true", "Wrong if `ratio2` is true", "Wrong in all"]]
    for (scenario, method), own in wrong.groupby(["scenario", "fit_method"], sort=False):
        rates = (Rate(*each) for each in own[["value", "low", "high", "n", "count"]].itertuples(index=False))
        rows.append([f"`{method}`", scenario.split()[1].rstrip(","), *map(wording.rate, rates)])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["outsider", "price"])
    if parser.parse_args().part == "outsider":
        save("testbed", "400 series for each cv", {"outsider": outsider()})
    else:
        save("testbed", "one run of each study", {"price": as_table(measured("price", list(STUDIES), priced))})


if __name__ == "__main__":
    main()
