"""Experiments as they are run, from the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.execution.store import open_results
from tests import reference

QUICK = "cluster=serial", "output=out"
ANALYSE = "+experiment=analyse", *QUICK, "bootstrap.interference=0", "fit.effort=standard", "posterior.draws=0"
TRUTH = reference.EXAMPLES["holling2"]


def table_of_jars():
    """Three alike, one with hungrier predators, and a control."""
    changes = {"a": {}, "b": {}, "c": {}, "odd": {"mu": 0.7}, "alone": {"P0": 0}}
    jars = {
        name: simstudy.simulate("holling2", TRUTH | own, np.arange(12) * 2.0, 0.03, 0.03, seed, sampled=5)
        for seed, (name, own) in enumerate(changes.items())
    }
    rows = (
        {"dish": name, "day": jar.time, "prey": jar.prey, "predator": jar.predator, "ml": 5}
        for name, jar in jars.items()
    )
    return pd.concat(map(pd.DataFrame, rows))


@pytest.mark.slow
def test_jars_get_one_verdict_and_the_odd_one_is_named(cli, no_figures):
    table_of_jars().to_csv("jars.csv", index=False)
    status, output, _ = cli(*ANALYSE, "data.path=jars.csv", "data.jar=dish", "data.sampled=ml", "calibration.samples=0")
    output = " ".join(output.split())
    assert status == 0
    assert "Jar odd disagrees with the rest under holling2" in output
    assert "The predator is absent in jar alone." in output
    tables = {file.stem: pd.read_csv(file) for file in Path("out/tables").iterdir()}
    assert tables["jars"].query("disagrees").jar.tolist() == ["odd"]
    assert np.isfinite(tables["checks"].select_dtypes("number")).all(axis=None)

    jars = simstudy.read_series("jars.csv", jar="dish", sampled="ml", prey_controls="alone")
    result = simstudy.analyse(
        jars,
        calibration={"samples": 0},
        posterior={"draws": 0},
        bootstrap={"interference": 0},
        cluster="serial",
        effort="standard",
    )
    np.testing.assert_allclose(result.summary().aicc, tables["fits"].aicc)
    assert result.best == "holling2"
    page = Path("out/report.html").read_text(encoding="utf-8")
    Path("jars.csv").unlink()
    assert cli("+experiment=report", "output=out")[0] == 0
    assert Path("out/report.html").read_text(encoding="utf-8") == page


def test_groups_are_analysed_one_by_one_and_the_joint_way_is_mentioned(cli, no_figures):
    table_of_jars().to_csv("jars.csv", index=False)
    arguments = *ANALYSE, "data.path=jars.csv", "data.group=dish", "calibration.samples=0", "methods=[likelihood]"
    status, _, errors = cli(*arguments)
    assert (status, "alone has only one species" in errors, "data.jar" in errors) == (2, True, True)
    status, output, _ = cli(*arguments, "data.select=[a,b]")
    assert (status, "set data.jar=dish in place of data.group" in " ".join(output.split())) == (0, True)
    assert open_results("out").series.values.tolist() == ["a", "b"]


@pytest.mark.parametrize("line", [9, 33])
def test_no_reading_of_delongs_dishes_is_dropped(shared, line):
    path = shared / "data" / f"delong_line{line}.csv"
    dishes, table = simstudy.read_series(path, prey="Paramecium_*", predator="Didinium_*"), pd.read_csv(path)
    result = simstudy.fit(dishes, "holling2")
    assert (len(dishes), result.found) == (5, True)
    assert np.isfinite(result.residuals).sum() == table.filter(like="_")[1:].count().sum()


@pytest.mark.slow
def test_a_jar_that_dies_out_is_fitted_by_the_likelihood_and_replayed(cli, no_figures):
    design = "design.truths=[holling2]", "design.parameter_sets=4", "design.jars=2", "design.prey_controls=1"
    design += ("fit.widen=false", "fit.exact=false")
    assert cli("+experiment=jars", *QUICK, *design, "design.volume=[null,0.5]", "noise.slips=0.02")[0] == 0
    results = open_results("out").squeeze(("truth", "replicate")).load()
    died, status = results.died.values, results.status.sel(model="holling2")
    assert not died[0].any()
    assert died[1].any()
    assert ((status.sel(fit_method="state_space") == 5).values == died).all()
    assert (status.sel(fit_method="likelihood") <= 2).all()
    assert (results.in_jar == np.repeat([0, 1, 2], 10)).all()
    assert (results.reading.fillna(0) % 1 == 0).all()
    at = "replay.scenario=1", f"replay.parameter_set={died[1].argmax()}"
    assert "The replay equals the store" in cli("+experiment=replay", "output=out", *at)[1]


def test_a_plan_weighs_jars_against_samples_and_controls(cli, no_figures):
    lists = "design.jars=[1,2]", "design.samples=[8,16]", "design.prey_controls=[0,1]", "design.sampled=1"
    rest = (
        "design.length=1",
        "design.start=null",
        "design.manipulations=[null]",
        "design.parameter_sets=2",
        "noise.cv=0.1",
    )
    truth = f"sampling.parameters.holling2={str(TRUTH).replace(chr(39), '')}"
    status, output, _ = cli("+experiment=design", *QUICK, "sampling=given", truth, *lists, *rest)
    assert (status, "samples in all are best spent on" in " ".join(output.split())) == (0, True)
    designs, results = pd.read_csv("out/tables/designs.csv"), open_results("out")
    assert set(designs.method) == {"likelihood"}
    assert designs.samples_in_all.tolist() == [8, 16, 16, 16, 24, 32, 32, 48]
    # A design meets the same chance events as one with fewer jars.
    first_jar = results.reading.where(results.samples == 8, drop=True).isel(sample=slice(8))
    assert (first_jar == first_jar[0]).all()


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("methods=[x2_nu]", "x2_nu cannot fit several jars together; set 'methods=[likelihood]'"),
        ("design.sampled=0", "design.sampled: 0 will not do"),
        ("design.sampled=null", "the prey must be counted too"),
        ("design.jars=5000", "over the limit"),
        ("noise.slips=0.9", "noise.slips: 0.9 will not do"),
    ],
)
def test_a_bad_design_names_its_remedy(cli, argument, message):
    status, _, errors = cli("+experiment=jars", *QUICK, argument)
    assert (status, message in errors) == (2, True)


def test_check_shows_a_model_with_a_covariate(cli):
    Path("warm.yaml").write_text("response: holling2\ngrowth: r*exp(q*(temp - 20))*N*(1 - N/K)\n", encoding="utf-8")
    status, output, _ = cli("+experiment=check", "models=warm.yaml")
    assert (status, "Its covariates are temp." in output) == (0, True)
