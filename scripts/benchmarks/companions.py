"""The three companion methods beside the figures of their papers."""

import argparse
from collections.abc import Iterable

import pandas as pd

from scripts.benchmarks.results import DATA, Table, cell, save, study

_COPIES = {"data.dir": str(DATA)}
# By scenario: its title, and what Carpenter and others (1994) say of PD2 against each rival.
_CARPENTER = {
    "precise": ("Tiny errors, from the equilibrium", {"RD2": "Reliably", "PD1": "Reliably"}),
    "precise, start 0.5": ("Tiny errors, from half of it", {"RD2": "", "PD1": ""}),
    "noisy": ("Errors of 10% and 20%", {"RD2": "Over 90%", "PD1": "Under 10%"}),
    "manipulated": ("The same, with manipulations", {"RD2": "Over 80%", "PD1": "Always"}),
}
_WOLVES = {"constant": 276, "holling2": 175, "hassell_varley1": 135, "ratio2": 101, "hassell_varley2": 101}  # in 1e-5
_TRIALS = {"katz": (0.84, ""), "mertz": (0.73, 449.254), "kratina": (1.09, 441.286)}  # m, and -log L


def difference() -> tuple[str, dict[str, Table]]:
    tables = study("difference", {"methods": ["normal"]}).tables
    rows = [["Rival", "Scenario", "Global search", "The paper's simplex", "Carpenter and others (1994)"]]
    for rival in ("RD2", "PD1"):
        for scenario, (title, theirs) in _CARPENTER.items():
            where = {"scenario": scenario, "truth": "PD2", "model": rival}
            by_simplex = cell(tables["simplex_true_model_better"], **where) if theirs[rival] else ""
            rows.append([rival, title, cell(tables["true_model_better"], **where), by_simplex, theirs[rival]])
    return "200 series in each row", {"difference": rows}


def gradients() -> tuple[str, dict[str, Table]]:
    tables = study("gradients", _COPIES | {"simulated_series": 0}).tables
    fits, tests = tables["fits"], tables["tests"]

    def of(model: str) -> pd.DataFrame:
        """By series. Of a spline's two fits, the tests take that with the larger penalty."""
        own = fits[fits.model == model].sort_values("penalty", ascending=False, kind="stable")
        return own.drop_duplicates("series").set_index("series").sort_index()

    def listed(values: Iterable[float], digits: int = 2) -> str:
        return ", ".join(f"{each:.{digits}f}" for each in values)

    def p_against(null: str) -> str:
        return listed(tests.p[tests.null == f"spline_{null}"], 3)

    rows = [
        ["", "Jost and Ellner (2000)", "Here"],
        ["m of `hassell_varley2`", "0.71, 0.97, 2.58", listed(of("hassell_varley2").m)],
        ["The delay of `hassell_varley2`", "0.30, 0.83, 0.62", listed(of("hassell_varley2").tau)],
        ["The delay of `holling2`", "0, 0.30, 0", listed(of("holling2").tau)],
        [
            "The loss of `ratio2` over that of `holling2`",
            "0.92, 0.65, 0.75",
            listed(of("ratio2").loss / of("holling2").loss),
        ],
        ["m of the spline", "0.67, 1.37, 2.41", listed(of("spline_interference").m)],
        ["p against prey dependence", "0.01, 0.00, 0.00", p_against("prey")],
        ["p against ratio dependence", "0.07, 0.13, 0.00", p_against("ratio")],
        ["p against no delay", "All below 0.01", p_against("undelayed")],
    ]
    return "three series", {"gradients": rows}


def kill_rates() -> tuple[str, dict[str, Table]]:
    tables = study("kill_rates", _COPIES).tables
    fits, selected = tables["fits"], tables["selected"].set_index(["Series", "Method"])
    wolves = [["Data", *(f"`{each}`" for each in _WOLVES), "Selected"]]
    wolves.append(["Jost and others (2005)", *(f"{each / 1e5:.5f}" for each in _WOLVES.values()), "`ratio2`"])
    for name, title in (("isle_royale", "the release of 2019"), ("vucetich", "with the kills as counts")):
        own = fits[(fits.series == name) & (fits.method == "instantaneous")].set_index("model")
        winner = selected.Selected[name, "instantaneous"]
        wolves.append([f"`{name}`, {title}", *(f"{own.loss[each]:.5f}" for each in _WOLVES), f"`{winner}`"])

    exponents = selected["m (95% interval)"]
    losses = fits[(fits.model == "hassell_varley2") & (fits.method == "binomial")].set_index("series").loss
    trials: list[list[object]] = [["Trials", "Their m", "Ours", "Their −log L", "Ours", "Our m by least squares"]]
    for name, (m, loss) in _TRIALS.items():
        ours = (exponents[name, "binomial"], f"{losses[name]:.3f}") if loss else ("", "")
        trials.append([f"`{name}`", m, ours[0], loss, ours[1], exponents[name, "integrated"]])
    return "the published data", {"wolves": wolves, "trials": trials}


def main() -> None:
    parts = {each.__name__: each for each in (difference, gradients, kill_rates)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    for name in parser.parse_args().parts:
        save("companions", *parts[name]())


if __name__ == "__main__":
    main()
