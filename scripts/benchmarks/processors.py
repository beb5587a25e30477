"""How far results differ between processors. The same fits are compiled for this one, and for one without AVX."""

import argparse
import json
import os
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd

from scripts.benchmarks.problems import MODELS, share
from scripts.benchmarks.ranges import METHODS, real, simulated
from scripts.benchmarks.results import measured, save
from simstudy import fit
from simstudy.data import catalogue

# Two-wide vectors and no fused multiply-add. Every x86-64 processor can run that.
OTHER = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
QUIET, REAL = "Simulated, cv = σ = 0.1", "The catalogue"


def fits(name: str | int) -> dict[str, object]:
    series = real(name) if isinstance(name, str) else simulated(name, 0.1)[1]
    found = {method: [fit(series, model, method).aicc for model in MODELS] for method in METHODS} if series else {}
    return {"kind": REAL if isinstance(name, str) else QUIET, **found}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=200, help="how many are simulated")
    parser.add_argument("--other", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    here = measured(f"processors-{arguments.other}", (*range(arguments.series), *catalogue.NAMES), fits, None).dropna()
    if arguments.other:
        return print(json.dumps(here.to_dict("list")))
    command = [sys.executable, "-m", "scripts.benchmarks.processors", *sys.argv[1:], "--other"]
    there = pd.DataFrame(
        json.loads(subprocess.run(command, env=os.environ | OTHER, stdout=subprocess.PIPE, check=True).stdout)
    )
    rows: list[list[object]] = [
        ["Series", "Method", "Median difference in AICc", "Over 0.1", "Over 1", "Another leader"]
    ]
    for kind in (QUIET, REAL):
        for method in METHODS:
            ours, theirs = (np.nan_to_num(each[each.kind == kind][method].tolist(), nan=1e9) for each in (here, there))
            apart, other_leader = np.abs(ours - theirs).ravel(), ours.argmin(axis=1) != theirs.argmin(axis=1)
            rows.append(
                [kind, f"`{method}`", f"{np.median(apart):.0e}", *map(share, (apart > 0.1, apart > 1, other_leader))]
            )
    save("processors", "both rivals, compiled for this processor and for a plain x86-64", {"fits": rows})


if __name__ == "__main__":
    main()
