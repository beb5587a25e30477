"""The verdict as a method of a simulation study."""

import pandas as pd
import pytest

from simstudy.execution.store import open_results

SMALL = "design.parameter_sets=2", "calibration.samples=19", "explanations=[crowding]", "cluster=serial", "output=out"
SMALL += "fit.effort=standard", "fit.exact=false"
SMALL += ("fit.effort=standard",)


@pytest.mark.slow
def test_the_shares_count_the_stored_verdicts_and_a_method_can_be_added_later(cli, tmp_path):
    arguments = "+experiment=verdict", "design.complications=[crowding]", "design.strength=2", *SMALL
    assert cli(*arguments, "methods=[likelihood]")[0] == 0
    assert cli(*arguments)[0] == 0
    results, shares = open_results("out").load(), pd.read_csv("out/tables/verdicts.csv")
    assert abs(results.aicc.sel(fit_method="verdict") - results.aicc.sel(fit_method="likelihood")).median() < 0.1
    assert shares.groupby(["truth", "kind"])["count"].sum().tolist() == [2] * 4
    for row in shares.query("outcome == 'right'").itertuples():
        assert row.count == (results[row.kind].sel(truth=row.truth) == results.verdict.meanings.index(row.truth)).sum()
    undecided = results.verdict.meanings.index("the data cannot tell")
    assert ((results.verdict == results.plain_verdict) | (results.verdict == undecided)).all()
    assert ((results.impostor > 0) == (results.verdict != results.plain_verdict)).all()
    assert "How often the verdict was right" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Verdict: " in cli("+experiment=replay", "output=out")[1]


@pytest.mark.slow
def test_a_plan_weighs_feeding_trials(cli, no_figures):
    design = "design.jars=1", "design.trials=[0,12]", "design.manipulations=[null]", "design.truths=holling2"
    assert cli("+experiment=impostor", *design, *SMALL, "explanations=[]")[0] == 0
    designs, results = pd.read_csv("out/tables/designs.csv"), open_results("out").load()
    assert designs[["trials", "samples_in_all"]].values.tolist() == [[0, 20], [12, 32]]
    right = results.verdict == results.verdict.meanings.index("holling2")
    assert designs["count"].tolist() == right.sum(("truth", "parameter_set", "replicate")).values.tolist()
    assert (results.observed.isel(scenario=0) == results.observed.isel(scenario=1)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("design.trials=6",), "x2_omega cannot use feeding trials"),
        (("methods=verdict", "calibration.samples=0"), "needs its calibration"),
        (("explanations=[crouding]",), "did you mean crowding"),
        (("+experiment=analyse", "data.path=edPhy90", "methods=verdict"), "get their verdict from the likelihood"),
    ],
)
def test_bad_settings_are_explained(cli, arguments, message):
    status, _, errors = cli(*arguments)
    assert (status, message in errors) == (2, True)
