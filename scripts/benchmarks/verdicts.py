"""How often the verdict is right and wrong in worlds that the plain rivals lack. It resumes where it stopped."""

from pathlib import Path
from typing import Any

import xarray as xr

import simstudy
from scripts.benchmarks import results
from scripts.benchmarks.problems import MODELS, share
from scripts.benchmarks.results import Table, options, save
from simstudy.studies.identification.verdicts import Verdicts

# No built-in explanation covers these two.
_UNCOVERED = {
    "refuge": {"title": "Scarce prey are hard to find", "response": "response * N / (N + 0.3 * strength * N_eq)"},
    "defence": {
        "title": "The prey defends itself when predators have been many",
        "response": "response / Z^(0.5 * strength)",
        "hidden": "10 / T * ((1 + P / P_eq) / 2 / Z - 1)",
    },
}


def _world(complication: str, keys: dict[str, Any] | None = None) -> dict[str, Any]:
    own = {"complications": {complication: _UNCOVERED[complication]}} if complication in _UNCOVERED else {}
    return {"design.complications": [complication]} | own | (keys or {})


_REFUGE, _TOTAL_PREY = "Scarce prey have a refuge.", "`total_prey`"
TABLES = {
    "usual": {
        "Nothing is added.": _world("none"),
        "Crowding is a quarter of the mortality.": _world("crowding"),
        "There is a season of amplitude 0.4.": _world("seasonality"),
        "Uneaten prey are half the equilibrium.": _world("uneaten_prey"),
        "Births are delayed.": _world("delay"),
        "5% of the readings are slips.": _world("none", {"noise.slips": 0.05}),
        "The predator has cv 0.3 and σ 0.05.": _world("none", {"noise.cv_predator": 0.3, "noise.sigma_predator": 0.05}),
    },
    "harder": {
        "Crowding is half the mortality.": _world("crowding", {"design.strength": 2}),
        "The prey defend themselves after predators have been many.": _world("defence"),
        _REFUGE: _world("refuge"),
    },
    "misspecified": {f"`{name}`": _world(name) for name in ("season", "top_predator", "inedible_prey", "total_prey")},
    "jars": {
        "Crowding is half the mortality.": _world("crowding", {"design.strength": 2, "design.jars": 5}),
        _TOTAL_PREY: _world("total_prey", {"design.jars": 5}),
    },
}


def outcomes(keys: dict[str, Any], folder: Path) -> xr.DataArray:
    """By kind of verdict, outcome, true model and parameter set. A study goes on where it was stopped."""
    found = Verdicts(simstudy.run("verdict", keys, output=folder).results).by_kind
    return found.stack(series=[name for name in found.dims if name not in ("kind", "outcome", "truth")])


def cell(found: xr.DataArray) -> str:
    (right, wrong, undecided, unfit), (_, plainly_wrong, _, _) = (
        100 * found.mean("series").transpose("kind", ...).values
    )
    return f"{right:.0f} / **{wrong:.0f}** / {undecided:.0f} / {unfit:.0f} ({plainly_wrong:.0f})"


def overall(worlds: list[xr.DataArray]) -> Table:
    """The worlds share their parameter sets, which the intervals allow for."""
    found = xr.concat(worlds, "world", join="override").transpose("kind", "outcome", "truth", "series", "world")
    shares = [[share(each.reshape(-1, len(worlds))) for each in kind[:2]] for kind in found.values]
    return [
        ["Verdict", "Right", "Wrong"],
        ["With the explanations", *shares[0]],
        ["Among the plain rivals", *shares[1]],
    ]


def main() -> None:
    parser = options(__doc__, 50, "for each world and true model")
    parser.add_argument("tables", nargs="*", default=list(TABLES), help=f"of {', '.join(TABLES)}")
    arguments = parser.parse_args()
    common = {"design.parameter_sets": arguments.series, "cluster.workers": arguments.workers}
    for name in arguments.tables:
        folder = results.LOGS / f"verdicts-{results.commit()}" / f"{name}-{arguments.series}"
        found = {
            title: outcomes(common | keys, folder / str(place))
            for place, (title, keys) in enumerate(TABLES[name].items())
        }
        rows = [[title, *(cell(each.sel(truth=truth)) for truth in MODELS)] for title, each in found.items()]
        tables: dict[str, Table] = {name: [["World", *(f"If `{truth}` is true" for truth in MODELS)], *rows]}
        if name == "usual":
            tables["overall"] = overall(list(found.values()))
        if name in ("harder", "misspecified"):
            title = _REFUGE if name == "harder" else _TOTAL_PREY
            wrong = found[title].sel(kind="verdict", outcome="wrong", truth="ratio2")
            tables[f"{name}_gap"] = [["World", "Wrong, if `ratio2` is true"], [title, share(wrong)]]
        save("verdicts", f"{arguments.series} experiments for each world and true model", tables)


if __name__ == "__main__":
    main()
