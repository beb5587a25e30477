"""The posterior on the command line and in reports, and the coverage of intervals in a simulation study."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from tests import reference

TRUE = reference.EXAMPLES["holling2"]
SERIES = simstudy.simulate("holling2", TRUE, np.linspace(0, 32, 20), sigma=0.05, cv=0.1, seed=1)
HELD = {name: [TRUE[name]] * 2 for name in ("K", "h", "e", "mu")}
QUICK = {"methods": ["likelihood"], "bootstrap": {"interference": 0}, "calibration": {"samples": 0}, "bounds": HELD}


@pytest.fixture
def file(tmp_path):
    pd.DataFrame({"time": SERIES.time, "prey": SERIES.prey, "predator": SERIES.predator}).to_csv(
        tmp_path / "pond.csv", index=False
    )
    return tmp_path / "pond.csv"


def test_the_command_line_draws_what_python_draws(cli, file, tmp_path):
    bounds = [f"fit.bounds.{name}=[{low},{high}]" for name, (low, high) in HELD.items()]
    arguments = "+experiment=posterior", f"data.path={file}", "models=holling2", "cluster=serial", "output=run", *bounds
    status, out, _ = cli(*arguments, "priors.r=lognormal(0, 0.5)", "priors.holling2.N0=between(5,20)")
    assert status == 0
    assert "chance of a stable equilibrium" in out
    stored = pd.read_csv(tmp_path / "run/tables/posterior.csv", index_col="parameter")
    own = simstudy.posterior(SERIES, "holling2", {"r": stats.lognorm(0.5), "N0": "between(5, 20)"}, bounds=HELD)
    assert (abs(stored.estimate - own.summary().estimate) < 0.15 * stored.sd).all()
    assert {"response", "forecast", "priors", "pairs_1"} <= {each.stem for each in (tmp_path / "run/figures").iterdir()}
    assert "Verdict" not in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "run/tables/extinction.csv").within.tolist() == [32] * 3


def test_an_analysis_stores_its_draws_and_reports_the_intervals_of_its_fits(tmp_path, no_figures):
    priors = {"ratio2": {"a": stats.lognorm(1, scale=2)}}
    result = simstudy.analyse(SERIES, **QUICK, priors=priors, posterior={"report": False}, cluster="serial")
    result.save(tmp_path)
    table = pd.read_csv(tmp_path / "tables/intervals.csv", index_col=["model", "parameter"])
    for model, summary in (("holling2", result.fits["holling2"]), ("ratio2", result.posteriors["ratio2"])):
        own = table.loc[model, ["estimate", "low", "high"]]
        np.testing.assert_allclose(own, summary.summary().loc[own.index, own.columns])
    stored = simstudy.open_results(tmp_path).posterior.sel(model="ratio2", parameter="a").squeeze()
    np.testing.assert_array_equal(stored, result.posteriors["ratio2"].draws.a)
    assert not (tmp_path / "tables/extinction.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["priors.q=normal(0,1)"], "priors.q: no model has this parameter"),
        (["priors.ratio3.a=normal(0,1)"], "priors.ratio3: no such model"),
        (["priors.r=norml(0,1)"], "priors.r: there is no distribution called norml"),
        (["priors.r=normal(1,1)", "posterior.draws=0"], "no posterior is drawn"),
        (["posterior.draws=10"], "too few"),
        (["posterior.report=true", "posterior.within=1e9"], "within"),
        (["models=holling2"], "a choice needs two"),
    ],
)
def test_unusable_keys_are_refused_before_any_work(cli, file, tmp_path, arguments, message):
    status, _, errors = cli("+experiment=analyse", f"data.path={file}", "output=run", *arguments)
    assert status != 0
    assert message in " ".join(errors.split())
    assert not (tmp_path / "run/results.zarr").exists()


def test_a_study_counts_how_often_the_intervals_hold_the_truth(tmp_path, no_figures):
    keys = {"design.parameter_sets": 2, "design.truths": ["holling2"], "simulation.steps": 2000, "cluster": "serial"}
    results = simstudy.run("coverage", keys, output=tmp_path).results.squeeze().sel(parameter=list(TRUE)[:6])
    truth, low, high = results.true_parameters, results.interval_low, results.interval_high
    estimates = results.estimates.sel(model="holling2")
    assert ((low <= estimates) & (estimates <= high)).all()
    coverage, width = (
        pd.read_csv(tmp_path / f"tables/{name}.csv", index_col="parameter") for name in ("coverage", "width")
    )
    assert coverage.loc["the model's", ["count", "n"]].tolist() == [((low <= truth) & (truth <= high)).sum(), 12]
    assert coverage.n["sigma"] >= 2
    assert width.value["r"] == pytest.approx(((high - low) / truth).sel(parameter="r").min())
    assert "Hold the truth" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("experiment", "keys"),
    [
        ("design", {"design.samples": 20, "design.length": 1, "design.start": None, "design.manipulations": [None]}),
        ("misspecified", {"design.complications": ["crowding"], "models": ["holling2", "ratio2"]}),
    ],
)
def test_plans_and_other_worlds_measure_intervals_too(experiment, keys, tmp_path, no_figures):
    small = {"design.parameter_sets": 1, "design.replicates": 1, "design.truths": ["holling2"], "noise.cv": 0.1}
    study = simstudy.run(
        experiment, keys | small | {"methods": ["x2_nu"], "intervals": True, "cluster": "serial"}, output=tmp_path
    )
    assert study.tables["coverage"].n.tolist() == [6, 1, 1, 1, 1, 1, 1]
    assert "Hold the truth" in study.report.read_text(encoding="utf-8")
