"""All that release 57e3de0 offers and stores. Never edit this file or remake its archive to fit new code.

It reaches simstudy only as a user of that release could. `scripts/pin_release.py` made the archive, at that commit.
"""

import dataclasses
import hashlib
import importlib
import inspect
import json
import pickle
import runpy
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
import zarr
from matplotlib.figure import Figure

import simstudy

ARCHIVE = zipfile.ZipFile(Path(__file__).with_name("57e3de0.zip"))
RECORD = json.loads(ARCHIVE.read("record.json"))
RUNS, INTERFACE = RECORD["runs"], RECORD["interface"]
# The other studies store what they did in 232b896, whose test redraws and resumes them.
CHANGED = ("sweep", "jars", "coverage_run", "verdict", "counts", "posterior", "published")
# The release let a range or a prior close intervals that the data leave open, and gave positive parameters -inf.
WRONG_IN_THE_RELEASE = dict.fromkeys(("intervals.csv", "profiles.csv", "parameters.csv"), ("low", "high"))
# NumPy's sort orders repeated draws by the processor, so the release itself gives this 2e-4 off on another one.
TOLERANCES = {"ess": 1e-3}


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
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["simstudy", *arguments])
        with pytest.raises(SystemExit) as ending:
            runpy.run_module("simstudy", run_name="__main__")
        output, errors = capsys.readouterr()
        assert not ending.value.code, errors
        return output

    return run


def released_tables(folder):
    names = [name for name in ARCHIVE.namelist() if name.startswith(f"{folder}/tables/") and name.endswith(".csv")]
    assert names
    return {name: pd.read_csv(ARCHIVE.open(name)) for name in names}


def leaves(config, prefix=""):
    for key, value in config.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")


@pytest.mark.parametrize("run", RUNS)
def test_a_stored_run_opens_whole(stored, run):
    stored(run)
    results = simstudy.open_results(run)
    assert {"format_version", "config", "models", "versions"} <= set(results.attrs)
    for name, released in RUNS[run]["variables"].items():
        values = results[name].transpose(*released["dims"]).values.tolist()
        assert hashlib.sha256(json.dumps(values).encode()).hexdigest() == released["sha256"], name


@pytest.mark.parametrize("run", CHANGED)
def test_a_stored_run_redraws_its_report(stored, shell, run):
    stored(run)
    for path in [*Path(run, "tables").iterdir(), *Path().glob("*.csv")]:
        path.unlink()
    shell("+experiment=report", f"output={run}")
    assert "</html>" in Path(run, "report.html").read_text(encoding="utf-8")
    assert set(RUNS[run]["figures"]) <= {path.name for path in Path(run, "figures").iterdir()}
    for name, released in released_tables(run).items():
        redrawn = pd.read_csv(name)
        assert [column for column in redrawn if column in released] == list(released), name
        numbers = released.select_dtypes("number").dropna(axis="columns", how="all")
        numbers = numbers.drop(columns=list(WRONG_IN_THE_RELEASE.get(Path(name).name, ())), errors="ignore")
        for column, values in numbers.items():
            np.testing.assert_allclose(redrawn[column], values, TOLERANCES.get(column, 1e-4), 1e-9, err_msg=name)


@pytest.mark.parametrize("run", CHANGED)
def test_an_unfinished_run_goes_on(stored, shell, run):
    """Half of them by the command that began them, and half with every key given."""
    stored(run)
    status = zarr.open_group(Path(run, "results.zarr"), mode="r+")["status"]
    status[(-1,) * status.ndim] = 0
    output = shell(*RUNS[run]["arguments"], *RUNS[run]["every_key"] * (CHANGED.index(run) % 2))
    assert f"Reusing {status.size - 1} of {status.size}" in output
    assert (simstudy.open_results(run).status > 0).all()


@pytest.mark.parametrize("choice", RECORD["keys"])
def test_every_experiment_and_option_keeps_its_keys(shell, choice):
    assert set(RECORD["keys"][choice]) <= set(leaves(yaml.safe_load(shell(choice, "--cfg", "job", "--resolve"))))


def assert_takes(function, released):
    """A call that gives all the released arguments, or only the required ones, still means the same."""
    signature = inspect.signature(function)
    by_place = [each["name"] for each in released if each["kind"] == "POSITIONAL_OR_KEYWORD"]
    assert list(signature.bind_partial(*by_place).arguments) == by_place
    named = [each for each in released if not each["kind"].startswith("VAR_")]
    signature.bind(**{each["name"]: None for each in named})
    signature.bind(**{each["name"]: None for each in named if not each["optional"]})
    kinds = {each.kind.name for each in signature.parameters.values()}
    assert {each["kind"] for each in released if each not in named} <= kinds


@pytest.mark.parametrize("name", INTERFACE["homes"])
def test_a_public_name_keeps_its_home_its_arguments_and_its_members(name):
    public = getattr(simstudy, name)
    assert name in simstudy.__all__
    assert getattr(importlib.import_module(INTERFACE["homes"][name]), name) is public
    if name in INTERFACE["arguments"]:
        assert_takes(public, INTERFACE["arguments"][name])
    fields = [each.name for each in dataclasses.fields(public)] if dataclasses.is_dataclass(public) else []
    for member, arguments in INTERFACE["members"].get(name, {}).items():
        assert member in fields or hasattr(public, member), member
        if arguments is not None:
            assert_takes(getattr(public, member), arguments)


def test_pickled_series_models_and_fits_open_and_work(stored):
    kept = pickle.loads(Path("objects.pickle").read_bytes())
    assert kept["series"].prey.tolist() == simstudy.read_series("long.csv").prey.tolist()
    assert (kept["model"].covariates, kept["model"].parameters) == (("temp",), ("r", "q", "K", "a", "h", "e", "mu"))
    for method in ("x2_omega", "likelihood"):
        fit = kept[method]
        assert isinstance(fit, simstudy.Fit)
        assert (fit.model, fit.method, fit.found) == ("holling2", method, True)
        assert fit.sse == pytest.approx(np.nansum(fit.residuals**2))
        assert fit.simulate(seed=1).time.tolist() == kept["series"].time.tolist()
        assert "holling2" in repr(fit)


def test_a_fit_keeps_the_names_of_its_parameters_and_columns(stored):
    jars = simstudy.read_series("counts.csv", jar="jar", sampled=0.5)
    by_food = simstudy.fit(jars, "holling2", varying={"K": "food"})
    assert {"r", "K[food=poor]", "K[food=rich]", "a", "h", "e", "mu"} <= set(by_food.parameters)
    assert by_food.log_likelihood == -by_food.loss

    series = simstudy.read_series("long.csv")
    one_path = simstudy.fit(series, "holling2", sigma=0)
    assert {"N0", "P0"} <= set(one_path.parameters)
    assert list(one_path.summary())[:3] == ["estimate", "low", "high"]
    assert {"median", "low", "high"} <= set(one_path.predict([1, 30]))
