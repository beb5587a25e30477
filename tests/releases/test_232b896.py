"""All that release 232b896 offers and stores. Never edit this file or remake its archive to fit new code.

It reaches simstudy only as a user of that release could. `scripts/pin_release.py` made the archive, at that commit.
"""

import dataclasses
import hashlib
import inspect
import json
import math
import runpy
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
import zarr
from matplotlib.figure import Figure

import simstudy

ARCHIVE = zipfile.ZipFile(Path(__file__).with_name("232b896.zip"))
RECORD = json.loads(ARCHIVE.read("record.json"))
RUNS = RECORD["runs"]
METHODS = ("x2_omega", "x2_nu", "lad_omega", "lad_nu", "cb1", "cb2", "gradient_matching", "state_space")
MODELS = (
    *("holling1", "holling2", "holling3", "ratio1", "ratio2", "ratio3", "ivlev", "watt", "constant", "monod"),
    *("hassell_varley1", "hassell_varley2", "beddington", "crowley_martin", "holling_tanner", "leslie_beddington"),
    "contois",
)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Go to an empty folder with the release's input files. Returns a function that unpacks a run there."""
    monkeypatch.chdir(tmp_path)
    ARCHIVE.extractall(members=[name for name in ARCHIVE.namelist() if "/" not in name])
    # Figures are built but not rendered, which would take most of the time.
    monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: Path(path).touch())
    return lambda run: ARCHIVE.extractall(members=[name for name in ARCHIVE.namelist() if name.startswith(f"{run}/")])


@pytest.fixture
def shell(stored, monkeypatch, capsys):
    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["simstudy", *arguments])
        with pytest.raises(SystemExit) as ending:
            runpy.run_module("simstudy", run_name="__main__")
        output, errors = capsys.readouterr()
        assert (ending.value.code or 0) == status, errors
        return output

    return run


def released_tables(folder):
    names = [name for name in ARCHIVE.namelist() if name.startswith(f"{folder}/tables/") and name.endswith(".csv")]
    assert names
    return {name: pd.read_csv(ARCHIVE.open(name)) for name in names}


def assert_has_the_columns(folder):
    for name, released in released_tables(folder).items():
        assert [column for column in pd.read_csv(name) if column in released] == list(released), name


def leaves(config, prefix=""):
    for key, value in config.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")


@pytest.mark.parametrize("run", RUNS)
def test_a_stored_run_opens_whole_and_redraws_its_report(stored, shell, run):
    stored(run)
    results = simstudy.open_results(run)
    assert {"format_version", "config", "models", "versions"} <= set(results.attrs)
    for name, released in RUNS[run]["variables"].items():
        values = results[name].transpose(*released["dims"]).values.tolist()
        assert hashlib.sha256(json.dumps(values).encode()).hexdigest() == released["sha256"], name

    for path in [*Path(run, "tables").iterdir(), *Path().glob("*.csv"), Path("mine.yaml")]:
        path.unlink()
    shell("+experiment=report", f"output={run}")
    assert "</html>" in Path(run, "report.html").read_text(encoding="utf-8")
    assert set(RUNS[run]["figures"]) <= {path.name for path in Path(run, "figures").iterdir()}
    assert_has_the_columns(run)
    for name, released in released_tables(run).items():
        numbers = released.select_dtypes("number").dropna(axis="columns", how="all")
        np.testing.assert_allclose(pd.read_csv(name)[list(numbers)], numbers, rtol=1e-4, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("run", RUNS)
def test_an_unfinished_run_goes_on_with_every_key_given(stored, shell, run):
    stored(run)
    status = zarr.open_group(Path(run, "results.zarr"), mode="r+")["status"]
    status[(-1,) * status.ndim] = 0
    output = shell(*RUNS[run]["arguments"], *RUNS[run]["every_key"])
    assert f"Reusing {status.size - 1} of {status.size}" in output
    assert (simstudy.open_results(run).status > 0).all()
    assert yaml.safe_load(Path(run, "config.yaml").read_bytes())["seed"] == 0
    assert_has_the_columns(run)


def test_a_stored_sweep_extends(stored, shell):
    stored("sweep")
    before = simstudy.open_results("sweep").load()
    shell(*RUNS["sweep"]["arguments"], "design.parameter_sets=3", "design.replicates=2", "methods=[cb1]")
    after = simstudy.open_results(Path("sweep", "results.zarr")).load()
    assert (after.sizes["parameter_set"], after.sizes["replicate"], after.sizes["fit_method"]) == (3, 2, 4)
    assert (after.status > 0).all()
    xr.testing.assert_equal(after[list(before)].sel({dim: before[dim].values for dim in before.dims}), before)


def test_replay_and_check_write_their_tables(stored, shell):
    stored("sweep")
    Path("sweep/replays/0-0-0-0/tables/fits.csv").unlink()
    position = "replay.scenario=0", "replay.truth=holling2", "replay.parameter_set=0", "replay.replicate=0"
    shell("+experiment=replay", "output=sweep", *position)
    assert_has_the_columns("sweep/replays/0-0-0-0")
    shell("+experiment=check", "model=holling2", "parameters.K=120", "duration=30", "output=check")
    assert_has_the_columns("check")


@pytest.mark.parametrize("choice", RECORD["keys"])
def test_every_experiment_and_option_keeps_its_keys(shell, choice):
    assert set(RECORD["keys"][choice]) <= set(leaves(yaml.safe_load(shell(choice, "--cfg", "job", "--resolve"))))


@pytest.mark.parametrize(
    "study",
    [
        *("analyse", "check", "design", "difference", "difference_field", "dynamics", "gradients", "identification"),
        *("kill_rates", "lake_geneva", "misspecified", "published", "replay", "report"),
    ],
)
def test_a_user_s_experiment_may_build_on_any_study(shell, study):
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/own.yaml").write_text(f"# @package _global_\ndefaults:\n- override /study: {study}\nname: x")
    own = yaml.safe_load(shell("--config-dir", "conf", "+experiment=own", "--cfg", "job"))
    assert own == yaml.safe_load(shell("-cd", "conf", f"study={study}", "name=x", "-c", "job"))


def test_flags_and_exit_statuses(shell):
    assert "high_noise" in shell("--help")
    assert "--multirun" in shell("--hydra-help")
    shell("noise.sigmaa=1", status=2)
    small = "design.parameter_sets=1", "design.replicates=1", "methods=x2_nu", "cluster=serial"
    given = "sampling.parameters.holling2={r:1,K:100,a:0.05,h:0.4,e:0.5,mu:0.5,N0:10,P0:6}"
    shell("-m", *small, "sampling=given", given, "sampling.duration=30", "++noise.cv=0.1,0.2", "output=runs/${name}")
    assert [float(simstudy.open_results(f"runs/quick/{job}").cv[0]) for job in (0, 1)] == [0.1, 0.2]


@pytest.mark.parametrize(
    ("name", "positional", "keywords"),
    [
        (
            "fit",
            {"series": ..., "model": ..., "method": ..., "horizon": None, "cv": 0.1, "bounds": None, "seed": 0},
            {"effort": "standard", "allow_aliased": False},
        ),
        ("identifiability", {"series": ..., "model": ..., "cv": 0.1, "bounds": None, "seed": 0}, {}),
        ("open_results", {"folder": ...}, {}),
        ("read_series", {"source": ..., "time": None, "prey": None, "predator": None}, {"group": None}),
        ("Series", {"time": ..., "prey": ..., "predator": ...}, {"source": None, "manipulations": ()}),
        ("Manipulation", {"time": ..., "species": ..., "scale": None, "set": None}, {}),
        (
            "Model",
            dict.fromkeys(("name", "response", "growth", "reproduction", "mortality", "bounds", "title"), ...),
            {},
        ),
    ],
)
def test_arguments_keep_their_names_and_places(name, positional, keywords):
    assert name in simstudy.__all__
    signature = inspect.signature(getattr(simstudy, name))
    assert list(signature.bind(*positional).arguments) == list(positional)
    signature.bind(**positional, **keywords)


@pytest.fixture
def series(stored):
    return simstudy.read_series("long.csv")


def test_series_and_manipulations(series):
    halved = simstudy.Manipulation(time=5, species="prey", scale=0.5)
    assert (halved.column, halved.set, halved.change, str(halved)) == (0, None, "prey × 0.5", "prey × 0.5 at time 5")
    assert halved.apply([4, 4]).tolist() == [2, 4]
    manipulations = [halved, {"time": 9, "species": "predator", "set": 3}]
    copy = simstudy.Series(series.time, series.prey, series.predator, source=series.source, manipulations=manipulations)
    assert copy.manipulations == (halved, simstudy.Manipulation(9, "predator", None, 3))
    assert copy.abundances.shape == copy.interpolated.shape == (len(copy), 2) == (26, 2)
    assert copy.with_abundances(2 * copy.abundances).typical_state == pytest.approx(2 * np.array(copy.typical_state))
    assert copy.undisturbed(np.array([0, 4]), np.array([1, 6])).tolist() == [True, False]
    source = copy.source
    assert (source.name, source.prey, source.predator, source.time_unit) == ("long", "prey", "predator", "days")
    assert (len(source.notes) > 0, source.losses) == (True, ())
    with pytest.raises(simstudy.InputError):
        simstudy.Series([0, 0], [1, 1], [1, 1])
    assert issubclass(simstudy.InputError, ValueError)


def test_read_series_takes_every_option(series, tmp_path):
    wide = pd.DataFrame({"a": series.time, "b": series.prey, "c": series.predator, "d": series.time + 0.5})
    assert len(simstudy.read_series(wide, "a", "b", "c", predator_time="d")) == 52
    long = wide.melt("a", ["b", "c"], "who", "many").assign(jar="one")
    long.loc[3, "many"] = 0
    long.to_csv("jars.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    options = {"species": "who", "value": "many", "encoding": "cp1252", "decimal": "comma", "day_first": True}
    jars = simstudy.read_series(
        tmp_path / "jars.csv", "a", "b", "c", group="jar", select=["one"], detection_limit=(1, 2), **options
    )
    assert jars["one"].prey[2:4].tolist() == [series.prey[2], 0.5]
    wide.to_excel("book.xlsx", sheet_name="counts", index=False)
    assert simstudy.read_series("book.xlsx", "a", "b", "c", sheet="counts").prey.tolist() == series.prey.tolist()
    assert len(simstudy.read_series("edPhy90", dir=".", download=False, mirror=None)) > 10


def test_models(series):
    mine = simstudy.Model("mine", "a*N/(1 + a*h*N)", "logistic", "proportional", "constant", {"h": (0.01, 9)}, "ours")
    assert mine == simstudy.Model("mine", **mine.definition) == dataclasses.replace(mine)
    assert mine.formulas == (mine.growth, mine.response, mine.reproduction, mine.mortality)
    assert (mine.name, mine.title, mine.bounds["h"], len(mine.equations)) == ("mine", "ours", (0.01, 9), 3)
    assert (mine.parameters, mine.saturates, mine.is_predator_dependent) == ((*"rKahe", "mu"), True, False)
    ones = dict.fromkeys(mine.parameters, 1.0)
    assert (mine.evaluate("response", ones, 1, 1), mine.per_capita(ones, 1, 1)) == (0.5, (-0.5, -0.5))
    assert (mine.vector(ones).tolist(), mine.range_of("h", {})) == ([1] * 6, (0.01, 9))
    assert mine.without("growth", "mortality").parameters == ("a", "h", "e")
    for name in MODELS:
        with pytest.raises(simstudy.InputError, match="seed"):  # and so not for the model's name
            simstudy.fit(series, name, "x2_nu", seed=-1)
    for growth in ("exponential", "theta_logistic", "gompertz", "allee", "chemostat"):
        for mortality in ("density_dependent", "washout"):
            assert simstudy.Model("other", "ratio2", growth=growth, mortality=mortality).parameters
    for model in (mine, "mine.yaml", Path("mine.yaml"), "holling2+gompertz"):
        assert simstudy.fit(series, model, "x2_nu").found


@pytest.mark.parametrize("method", METHODS)
def test_fits(series, method):
    fit = simstudy.fit(series, "holling2", method)
    explicit = simstudy.fit(series, "holling2", method, None, 0.1, None, 0, effort="standard", allow_aliased=False)
    assert isinstance(fit, simstudy.Fit)
    assert fit == explicit
    added = {"x2_omega": ["N0", "P0"], "lad_omega": ["N0", "P0"], "state_space": ["sigma"]}.get(method, [])
    assert list(fit.parameters) == ["r", "K", "a", "h", "e", "mu", *added]
    assert (fit.model, fit.method, fit.found, fit.status in ("ok", "on_bound")) == ("holling2", method, True, True)
    assert (fit.status.code, bool(fit.on_bound)) in ((1, False), (2, True))
    assert fit.status.message
    assert fit.sse == pytest.approx(np.nansum(fit.residuals**2))
    assert fit.degrees_of_freedom == np.isfinite(fit.residuals).sum() - len(fit.parameters)
    assert 1 <= fit.starts_agreed <= fit.starts < fit.evaluations
    assert all(map(math.isfinite, (fit.loss, fit.aicc, fit.cost, fit.horizon, fit.aliased_set_aside)))
    assert 0 <= fit.goodness(cv=0.1) <= fit.goodness(0.5) <= 1

    fields = "model method parameters sse loss aicc status horizon on_bound starts starts_agreed aliased_set_aside"
    names = [*fields.split(), "evaluations", "residuals", "cost"]
    assert simstudy.Fit(*(getattr(fit, name) for name in names)).sse == dataclasses.asdict(fit)["sse"]


def test_options_of_a_fit_and_identifiability(series):
    options = {"horizon": 3, "bounds": {"e": (None, 1), "K": (500, 500)}, "seed": 1, "allow_aliased": True}
    fit = simstudy.fit(series=series, model="ratio2", method="x2_nu", cv=0.2, effort="thorough", **options)
    assert (fit.horizon, fit.parameters["K"]) == (3, pytest.approx(500))
    found = simstudy.identifiability(series, "holling2", cv="fit", bounds={"e": (None, 100)}, seed=1)
    assert (found.fit.method, list(found.fit.parameters)[-2:]) == ("state_space", ["sigma", "cv"])
    assert isinstance(found.inseparable, list)
    growth = found.profiles["r"]
    assert (growth.verdict, len(growth.values)) == ("determined", len(growth.rises))
    assert growth.low < growth.estimate < growth.high
