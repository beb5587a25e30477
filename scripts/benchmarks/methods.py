"""How often each method chooses the wrong model, by the product's own experiments."""

import argparse

from scripts.benchmarks.results import Table, cell, save, study
from simstudy.studies.identification.tables import POOLED

_METHODS = ["state_space", "gradient_matching", "x2_omega", "x2_nu", "cb2", "cb1"]
_SETS = {"design.parameter_sets": 250, "design.replicates": 2}
_ADDED = {
    "none": "Nothing",
    "season": "`season`: r, a and mu change",
    "top_predator": "`top_predator`",
    "inedible_prey": "`inedible_prey`, which are not counted",
    "total_prey": "`total_prey`: those are counted as prey",
}


def wrong() -> tuple[str, Table]:
    def column(keys: dict[str, object]) -> list[str]:
        table = study("high_noise", _SETS | keys).tables["wrong_choices"]
        return [cell(table, truth=POOLED, fit_method=each) for each in table.fit_method.unique()]

    columns = []
    for cv in (0.1, 0.3):
        columns.append(column({"noise.cv": cv, "methods": _METHODS}))
        for told in ("fit", cv / 2):
            columns[-1] += column({"noise.cv": cv, "methods": ["state_space"], "fit.cv": told})
    titles = [*(f"`{each}`" for each in _METHODS), "`state_space` with `fit.cv=fit`", "`state_space`, told half the cv"]
    rows = [["Method", "cv 0.1", "cv 0.3"], *zip(titles, *columns, strict=True)]
    return "the survivors among 1,000 paths for each cv", rows


def zoo() -> tuple[str, Table]:
    chosen = study("model_zoo").tables["chosen"]
    rows = [["True model", "Found by `x2_omega`", "Found by `state_space`", "Which mostly took it for"]]
    for truth, own in chosen.groupby("truth", sort=False):
        others = own[(own.fit_method == "state_space") & (own.model != truth)]
        rival = others.model[others.value.idxmax()]
        found = (cell(own, model=truth, fit_method=method) for method in ("x2_omega", "state_space"))
        rows.append([f"`{truth}`", *found, f"`{rival}`, in {cell(others, model=rival)}"])
    return "50 paths of each model", rows


def misspecified() -> tuple[str, Table]:
    methods = ["x2_omega", "x2_nu", "state_space"]
    table = study("misspecified", {"methods": methods}).tables["false_dependence"]
    rows = [["What was added", *(f"`{each}`" for each in methods)]]
    for title, (_, own) in zip(_ADDED.values(), table.groupby("scenario", sort=False), strict=True):
        rows.append([title, *(cell(own, fit_method=each) for each in methods)])
    return "80 paths in each row", rows


def design() -> tuple[str, Table]:
    keys = {"noise.cv": 0.3, "design.length": 0.5, "design.manipulations": [None]}
    designs = study("design", keys).summary()
    starts = {1.5: "From two thirds of the equilibrium", 4: "From a quarter of it"}
    rows = [[samples, *(cell(own, start=each) for each in starts)] for samples, own in designs.groupby("samples")]
    return "100 experiments for each cell", [["Samples", *starts.values()], *rows]


def main() -> None:
    parts = {each.__name__: each for each in (wrong, zoo, misspecified, design)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    for name in parser.parse_args().parts:
        size, table = parts[name]()
        save("methods", size, {name: table})


if __name__ == "__main__":
    main()
