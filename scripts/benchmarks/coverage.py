"""How often the intervals of `summary()` hold the truth in worlds that the likelihood does not describe."""

from scripts.benchmarks.problems import MODELS
from scripts.benchmarks.results import cell, options, save, study
from simstudy.studies.identification.intervals import TOGETHER

_WORLDS = {
    "cv 0.3, σ 0.2, and 5% of slips": {"noise.cv": 0.3, "noise.sigma": 0.2, "noise.slips": 0.05},
    "Low counts, and demographic noise": {"design.sampled": 0.2, "design.volume": 10},
}


def main() -> None:
    arguments = options(__doc__, 50, "for each world and true model").parse_args()
    common = {"design.parameter_sets": arguments.series, "cluster.workers": arguments.workers}
    rows = [["World", *(f"The intervals of `{truth}` hold" for truth in MODELS)]]
    for title, keys in _WORLDS.items():
        held = study("coverage", common | keys).tables["coverage"]
        rows.append([title, *(cell(held, truth=truth, parameter=TOGETHER) for truth in MODELS)])
    save("coverage", f"{arguments.series} series for each cell", {"assumptions": rows})


if __name__ == "__main__":
    main()
