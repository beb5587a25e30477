import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy.execution.store import open_results
from simstudy.plots.study_figures import design_chances
from simstudy.util.monte_carlo import rate
from tests import reference
from tests.conftest import example_series

PLAN = "+experiment=design", "cluster=serial", "output=out", "design.length=1"
GIVEN = "sampling=given", "sampling.parameters.holling2={r:1,K:100,a:0.05,h:0.4,e:0.5,mu:0.5,N0:10,P0:6}"


@pytest.mark.slow
def test_a_plan_names_the_smallest_design_or_says_that_there_is_none(cli):
    grid = (
        "design.samples=[8,20]",
        "design.start=[1,4]",
        "noise.cv=[0.02,3]",
        "noise.sigma=0",
        "design.parameter_sets=6",
    )
    status, output, _ = cli(
        *PLAN, *GIVEN, *grid, "design.manipulations=[{species:prey,at:0.5,set:5}]", "sampling.duration=20"
    )
    output = " ".join(output.split())
    assert status == 0
    assert "At cv 0.02, σ 0, the smallest design that reaches 95% has 8 samples, duration 20.0" in output
    assert "At cv 3, σ 0, no design reaches 95%" in output
    designs = pd.read_csv("out/tables/designs.csv")
    results = open_results("out").sel(truth="holling2", fit_method="state_space")
    right = (results.aicc.sel(model="holling2") < results.aicc.sel(model="ratio2")).sum(("parameter_set", "replicate"))
    assert designs.set_index("scenario")["count"].to_dict() == right.to_series().to_dict()
    assert designs.smallest.sum() == 1

    # From the equilibrium nothing moves, until the prey is set just after the sample at time 10.
    seen = (
        results.observed.sel(scenario="cv 0.02, σ 0, 20 samples, start 1").mean(("parameter_set", "replicate")).values
    )
    np.testing.assert_allclose(seen[:11], [[100 / 3, 200 / 9]] * 11, rtol=0.04)
    after = reference.path("holling2", reference.EXAMPLES["holling2"], (5, 200 / 9), [10, 11])[-1]
    np.testing.assert_allclose(seen[11], after, rtol=0.04)


@pytest.mark.slow
def test_a_pilot_sets_the_truths_and_the_noise_and_is_not_needed_again(cli, tmp_path):
    pilot = example_series("holling2", cv=0.1)
    pd.DataFrame({"day": pilot.time, "prey": pilot.prey, "predator": pilot.predator}).to_csv("pilot.csv", index=False)
    few = "design.samples=20", "design.start=null", "design.manipulations=[null]", "design.parameter_sets=2"
    assert cli(*PLAN, "data.path=pilot.csv", *few)[0] == 0
    results = open_results("out")
    assert results.cv.item() == pytest.approx(0.1, rel=0.3)
    assert results.true_parameters.sel(truth="holling2", parameter="K")[0] == pytest.approx(100, rel=0.25)
    np.testing.assert_allclose(results.time.sel(truth="holling2").values.ravel()[:20], pilot.time, rtol=1e-5)
    assert "Reusing 8 of 8 fits" in cli(*PLAN, "data.path=pilot.csv", *few)[1]
    (tmp_path / "pilot.csv").unlink()
    assert cli("+experiment=report", "output=out")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sampling=given",), "'sampling.parameters.holling2={r:...,K:..."),
        ((*GIVEN, "sampling.parameters.holling2.q=1"), "there is no parameter q"),
        ((*GIVEN, "data.path=edPhy90"), "leave one of the two out"),
        ((*GIVEN, "fit.bounds.e=[null,0.1]"), "the true value of holling2 lies outside"),
        ((*GIVEN, "sampling.parameters.holling2.mu=9"), "sampling.duration"),
        (("design.manipulations=[{species:prey,scale:2}]",), "needs one time"),
        (("design.manipulations=[{species:prey,att:0.5,scale:2}]",), "did you mean at"),
        (("design.manipulations=[{species:prey,time:900,scale:2}]",), "after the last sample"),
        (("design.samples=4",), "design.samples"),
        (("target=95",), "target"),
    ],
)
def test_a_plan_explains_bad_input(cli, arguments, message):
    status, _, errors = cli(*PLAN, *arguments)
    assert status == 2
    assert message in errors


def test_manipulations_that_come_too_late_are_counted(cli, no_figures):
    grid = "design.samples=10", "design.length=[0.5,1]", "design.start=4", "noise.cv=0.1", "design.parameter_sets=3"
    late = "sampling.duration=20", "design.manipulations=[{species:prey,time:12,scale:2}]"
    assert "In 3 series a manipulation comes after the last sample" in cli(*PLAN, *GIVEN, *grid, *late)[1]


def test_replicates_of_given_parameters_count_as_independent(cli, no_figures):
    design = "design.samples=8", "design.start=2", "design.manipulations=[null]", "noise.cv=0.3", "sampling.duration=20"
    status, output, _ = cli(*PLAN, *GIVEN, *design, "design.parameter_sets=1", "design.replicates=20")
    (found,) = pd.read_csv("out/tables/designs.csv").to_dict("records")
    exact = stats.binomtest(found["count"], 20).proportion_ci()
    assert (status, found["n"], "So few" in output) == (0, 20, False)
    assert (found["low"], found["high"]) == pytest.approx(exact, abs=0.015)


def test_a_design_without_trials_has_its_own_place_in_the_figure():
    chances = {trials: rate(np.ones((5, 1))) for trials in (0, 6, 24)}
    (panel,) = design_chances({"a panel": {"a line": chances}}, 0.9, "Feeding trials").axes
    panel.autoscale_view()
    across = (panel.transData - panel.transAxes).transform(panel.lines[0].get_xydata())[:, 0]
    assert [label.get_text() for label in panel.get_xticklabels()] == ["0", "6", "24"]
    assert (np.diff([0, *across, 1]) > 0.03).all()
