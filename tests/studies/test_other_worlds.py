"""Truths that are no candidates, and the models' own dynamics."""

import numpy as np
import pandas as pd
import pytest

from simstudy.execution.store import open_results
from simstudy.papers.plankton import pattern
from tests import reference

SMALL = "design.parameter_sets=2", "design.replicates=1", "methods=[x2_nu]", "cluster=serial", "output=out"


def test_misspecified_counts_the_choices_of_predator_dependent_models(cli, tmp_path):
    assert cli("+experiment=misspecified", *SMALL)[0] == 0
    results = open_results("out").load()
    aicc = results.aicc.sel(fit_method="x2_nu")
    dependent = (aicc.sel(model="holling2") > aicc.min("model")).sum(("truth", "parameter_set", "replicate"))
    assert pd.read_csv("out/tables/false_dependence.csv")["count"].tolist() == dependent.values.tolist()
    assert len(np.unique(results.observed.sum(results.observed.dims[1:]))) == 5
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8").count("<img") == 2


def test_any_truth_may_lie_outside_the_candidates(cli, no_figures):
    status, output, _ = cli("design.truths=ivlev", *SMALL)
    assert (status, "Models chosen" in output) == (0, True)
    assert pd.read_csv("out/tables/chosen.csv")["count"].sum() == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("+experiment=misspecified", "design.truths=ratio2"), "has real predator dependence"),
        (("+experiment=misspecified", "design.complications=seasons"), "did you mean season"),
        (("+experiment=misspecified", "complications.season.prey=-q*N"), "complications.season: unknown name q"),
        (("models=[holling2,hassell_varley2]", "sampling.uniform.m=[0.1,0.5]"), "sampling.limits.m"),
        (("+experiment=dynamics", "enrichment.holling2.parameter=k"), "has no parameter k"),
        (("+experiment=dynamics", "regimes.pe.model=watt"), "regimes.pe: parameters: there is no parameter h"),
    ],
)
def test_bad_settings_are_explained(cli, arguments, message):
    status, _, errors = cli(*arguments)
    assert status == 2
    assert message in errors


def test_dynamics_shows_the_thesis_s_results(cli, tmp_path):
    assert cli("+experiment=dynamics", "grid=16", "output=out")[0] == 0
    tables = {file.stem: pd.read_csv(file) for file in (tmp_path / "out" / "tables").iterdir()}
    assert (tables["basins"].Here == tables["basins"].Thesis).all()
    assert tables["regimes"].Regime.tolist() == ["pe", "ss", "st", "l", "st", "e"]
    assert tables["seasons"]["Whole pattern"].tolist() == [False] * 2 + [True] * 6
    assert len(list((tmp_path / "out" / "figures").glob("*.png"))) == 5
    kinds = open_results("out").grid.sel(case="portraits.holling2_by_mortality").values
    for (row, column), kind in np.ndenumerate(kinds):
        p = {
            "r": 0.5,
            "K": 1,
            "h": 1,
            "e": 1,
            "a": np.linspace(0.02, 8, 16)[row],
            "mu": np.linspace(0.01, 0.99, 16)[column],
        }
        rest = reference.coexistence("holling2", p)
        assert kind in ((0,) if rest is None else (1, 2) if rest[2] else (3, 4))


def test_the_order_of_turns_tells_who_leads():
    time = np.linspace(0, 15, 500)
    prey, predator = 2 + np.sin(time), 2 + np.sin(time - 1)
    assert pattern(prey, predator).in_order
    assert pattern(prey, predator).trough == pytest.approx(1 / 3, rel=1e-3)
    assert not pattern(prey, predator).is_complete
    assert not pattern(predator, prey).in_order
