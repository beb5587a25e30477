"""How often the verdict is right and wrong in worlds that the plain rivals lack. It resumes where it stopped."""

from pathlib import Path
from typing import Any

import xarray as xr

import simstudy
from scripts.benchmarks import results
from scripts.benchmarks.problems import MODELS, share
from scripts.benchmarks.results import Table, options, save
from simstudy.studies.identification.verdicts import Verdicts

# The explanations were written with the first two in mind, though not in these forms, and with none of the others.
_WORLDS = {
    "refuge": {"response": "response * N / (N + 0.3 * strength * N_eq)"},
    "another_food": {"reproduction": "reproduction * (0.7 + 0.3 * N_eq / N)"},
    "defence": {"response": "response / Z^(0.5 * strength)", "hidden": "10 / T * ((1 + P / P_eq) / 2 / Z - 1)"},
    "waste": {"growth": "growth * (1.2 - 0.4 * Z / (1 + Z))", "hidden": "6 / T * (N / N_eq / Z - 1)"},
    "fear": {"growth": "growth * 1.4 / (1 + 0.4 * P / P_eq)"},
    "mates": {"reproduction": "reproduction * 1.1 * P / (P + 0.1 * P_eq)"},
    "immigrants": {"predator": "0.05 * mortality * (P_eq / P - 1)"},
}


def _world(complication: str, keys: dict[str, Any] | None = None) -> dict[str, Any]:
    own = {"complications": {complication: _WORLDS[complication]}} if complication in _WORLDS else {}
    return {"design.complications": [complication]} | own | (keys or {})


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
        "Scarce prey have a refuge.": _world("refuge"),
        "Inedible prey grow, and are counted too.": _world("total_prey"),
        "Three tenths of the predator's food are something else.": _world("another_food"),
        "The prey defend themselves after predators have been many.": _world("defence"),
        "All rates drift with the season.": _world("season"),
        "A top predator builds up.": _world("top_predator"),
    },
    "unforeseen": {
        "The prey's waste slows its growth.": _world("waste"),
        "The prey grows less for fear of the predator.": _world("fear"),
        "Scarce predators find no mates.": _world("mates"),
        "Predators come and go.": _world("immigrants"),
    },
}
_MORE_DATA = {
    "Crowding is half the mortality, in five jars.": _world("crowding", {"design.strength": 2, "design.jars": 5}),
    "The same in one jar, with 24 feeding trials.": _world("crowding", {"design.strength": 2, "design.trials": 24}),
    "Inedible prey are counted too, in five jars.": _world("total_prey", {"design.jars": 5}),
}
_TITLES = {
    "usual": "The seven mild worlds",
    "harder": "The seven harder ones",
    "unforeseen": "The four unforeseen ones",
}


def outcomes(keys: dict[str, Any], folder: Path) -> tuple[xr.DataArray, xr.DataArray]:
    """By kind of verdict, outcome, true model and parameter set; and the vetoes. A study goes on where it stopped."""
    found = Verdicts(simstudy.run("verdict", keys, output=folder).results)
    series = [name for name in found.by_kind.dims if name not in ("kind", "outcome", "truth")]
    # The coordinates that describe one world would keep it from being pooled with others.
    by_kind, impostors = (
        each.reset_coords(drop=True).stack(series=series) for each in (found.by_kind, found.impostors)
    )
    return by_kind.drop_vars(["series", *series]), impostors.drop_vars(["series", *series])


def cell(found: xr.DataArray) -> str:
    (right, wrong, undecided, unfit), (_, plainly_wrong, _, _) = (
        100 * found.mean("series").transpose("kind", ...).values
    )
    return f"{right:.0f} / **{wrong:.0f}** / {undecided:.0f} / {unfit:.0f} ({plainly_wrong:.0f})"


def overall(title: str, worlds: list[xr.DataArray]) -> list[str]:
    """The worlds share their parameter sets, which the intervals allow for."""
    found = xr.concat(worlds, "world", join="override").transpose("kind", "outcome", "truth", "series", "world")
    return [title, *(share(each.reshape(-1, len(worlds))) for kind in found.values for each in kind[:2])]


def vetoes(worlds: list[tuple[xr.DataArray, xr.DataArray]]) -> Table:
    """How many right and wrong plain verdicts each was the foremost to stop."""
    counts = sum((own * found.sel(kind="plain_verdict")).sum(["truth", "series"]) for found, own in worlds)
    table = counts.to_pandas()
    table = table.groupby(table.index.str.replace(r".* with (.*)", r"`\1`", regex=True), sort=False).sum().astype(int)
    return [
        ["Veto", "Right verdicts that it cost", "Wrong ones that it prevented"],
        *table[["right", "wrong"]].itertuples(),
    ]


def main() -> None:
    parser = options(__doc__, 50, "for each world and true model")
    parser.add_argument(
        "--jars", action="store_true", help="in place of the other worlds, those with five jars or trials"
    )
    parser.add_argument("--effort", default="thorough", help="of the searches; analyse has the thorough one")
    arguments = parser.parse_args()
    common = {"design.parameter_sets": arguments.series, "cluster.workers": arguments.workers}
    common["fit.effort"] = arguments.effort
    size = f"{arguments.series} experiments for each world and true model"
    found = {}
    for name, worlds in ({"jars": _MORE_DATA} if arguments.jars else TABLES).items():
        folder = results.LOGS / f"verdicts-{results.commit()}" / f"{name}-{arguments.series}-{arguments.effort}"
        found[name] = [outcomes(common | keys, folder / str(place)) for place, keys in enumerate(worlds.values())]
        pairs = zip(worlds, found[name], strict=True)
        rows = [[title, *(cell(each.sel(truth=truth)) for truth in MODELS)] for title, (each, _) in pairs]
        save("verdicts", size, {name: [["World", *(f"If `{truth}` is true" for truth in MODELS)], *rows]})
    if not arguments.jars:
        everything = [each for own in found.values() for each in own]
        groups = {"All eighteen": everything} | {_TITLES[name]: own for name, own in found.items()}
        rows = [overall(title, [each for each, _ in own]) for title, own in groups.items()]
        headings = ["Worlds", "Right", "Wrong", "Right among the plain rivals", "Wrong among them"]
        save("verdicts", size, {"overall": [headings, *rows], "vetoes": vetoes(everything)})


if __name__ == "__main__":
    main()
