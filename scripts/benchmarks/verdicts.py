"""How often the verdict is right and wrong in worlds that the plain rivals lack. It resumes where it stopped."""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd

import simstudy

# No built-in explanation covers these two.
_UNCOVERED = {
    "refuge": {"title": "Scarce prey are hard to find", "response": "response * N / (N + 0.3 * strength * N_eq)"},
    "defence": {
        "title": "The prey defends itself when predators have been many",
        "response": "response / Z^(0.5 * strength)",
        "hidden": "10 / T * ((1 + P / P_eq) / 2 / Z - 1)",
    },
}
GROUPS: dict[str, dict[str, Any]] = {
    "milder": {"design.complications": ["none", "crowding", "seasonality", "uneaten_prey", "delay"]},
    "strong_crowding": {"design.complications": ["crowding"], "design.strength": 2},
    "strong_season": {"design.complications": ["seasonality"], "design.strength": 1.75},
    "slips": {"design.complications": ["none"], "noise.slips": 0.05},
    "unequal_noise": {"design.complications": ["none"], "noise.cv_predator": 0.3, "noise.sigma_predator": 0.05},
    "misspecified": {"design.complications": ["season", "top_predator", "inedible_prey", "total_prey"]},
    "five_jars_crowding": {"design.complications": ["crowding"], "design.strength": 2, "design.jars": 5},
    "five_jars_total_prey": {"design.complications": ["total_prey"], "design.jars": 5},
    "uncovered": {"design.complications": list(_UNCOVERED), "complications": _UNCOVERED},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(GROUPS), help=f"of {', '.join(GROUPS)}")
    parser.add_argument("--series", type=int, default=100, help="for each world and true model")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, default=Path("outputs/verdicts"))
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    arguments = parser.parse_args()
    for name in arguments.groups:
        settings = {"design.parameter_sets": arguments.series, "seed": arguments.seed} | GROUPS[name]
        settings["cluster.workers"] = arguments.workers
        simstudy.run("verdict", settings, output=arguments.output / name)
        rates = pd.read_csv(arguments.output / name / "tables" / "verdicts.csv")
        rates["share"] = [
            f"{row.count}/{row.n} ({100 * row.low:.0f}-{100 * row.high:.0f})" for row in rates.itertuples()
        ]
        table = rates.pivot_table("share", ["scenario", "truth", "kind"], "outcome", "first", sort=False)
        print(name, table.to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
