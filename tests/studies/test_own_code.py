"""A user's methods, rules and criteria in a study."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy
from simstudy import InputError
from simstudy.execution.own_code.fingerprint import Fingerprint
from simstudy.experiment.jars import Experiment
from simstudy.plots import band_figures
from tests.conftest import ROOT, example_series

pytestmark = pytest.mark.usefixtures("no_figures", "in_an_empty_folder")
SMALL = {"design.parameter_sets": 2, "design.replicates": 2, "cluster": "serial"}
TRUTH = {"r": 1, "K": 100, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 40, "P0": 10}
SCRIPT = """
from pathlib import Path
from beside import WEIGHT

Path("imported").touch()

def mine(series, model, seed):
    with open("calls", "a") as file:
        file.write("x")
    return WEIGHT * series.prey.mean() + len(model.name)

def rule(model, seed):
    Path("imported").touch()
    return dict(r=1 + seed % 100 / 500, K=100, a=0.05, h=0.4, e=0.5, mu=0.5, N0=40, P0=10, duration=30)
"""


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(SCRIPT)
    Path("beside.py").write_text("WEIGHT = 2")
    yield
    sys.modules.pop("beside", None)


def least_squares(series, model, seed):
    """Ours, from outside."""
    fit = simstudy.fit(series, model, "x2_omega", bounds={"e": (None, 1)}, widen=False)
    edges = dict.fromkeys(model.parameters, (0, np.inf))
    return {"score": fit.sse, "parameters": fit.parameters, "intervals": edges}


def mean_of_prey(series, model, seed):
    return series.prey.mean() + np.random.default_rng(seed).random() * 1e-9 + np.random.random() * 1e-9  # noqa: NPY002


def test_our_method_from_outside_gets_the_figures_that_it_gets_inside():
    run = simstudy.run("quick", SMALL | {"methods": ["x2_omega", least_squares, mean_of_prey], "fit.widen": False})
    inside, outside, plain = (run.results.sel(fit_method=name) for name in run.results.fit_method.values)
    is_same = (abs(outside.loss / inside.sse - 1) < 1e-4).all("model").values  # the searches have other seeds
    assert is_same.mean() >= 0.5
    np.testing.assert_allclose(
        outside.eigenvalue_ratio.values[is_same], inside.eigenvalue_ratio.values[is_same], rtol=0.05
    )
    prey = run.results.observed.sel(species="prey").mean("sample")
    np.testing.assert_allclose(plain.loss.isel(model=0), prey, rtol=1e-9)
    assert (outside.seconds > 0).all()
    wrong = run.tables["wrong_choices"].query("truth == 'all'").set_index("fit_method")
    assert wrong["count"]["least_squares"] == (outside.loss.argmin("model") != xr.DataArray([0, 1], dims="truth")).sum()
    assert not run.tables["no_equilibrium"].query("fit_method == 'mean_of_prey'").n.any()
    assert "Ours, from outside" in run.report.read_text()


def test_its_intervals_are_judged_if_it_gives_any():
    run = simstudy.run("quick", SMALL | {"methods": [least_squares, mean_of_prey], "intervals": True})
    coverage = run.tables["coverage"].query("parameter == 'r'")
    assert set(coverage.fit_method) == {"least_squares"}
    assert (coverage.value == 1).all()


@pytest.mark.kills
def test_workers_give_what_one_process_gives():
    keys = SMALL | {"methods": [mean_of_prey, "mine.py:mine"]}
    alone, *others = (
        simstudy.run("quick", keys | cluster).results.drop_vars("seconds")
        for cluster in ({}, {"cluster": "pool", "cluster.workers": 2}, {"cluster": "local", "cluster.workers": 1})
    )
    for each in others:
        xr.testing.assert_equal(each, alone)


def moody(series, model, seed):
    with open("moods", "a+") as file:  # noqa: PTH123
        file.write("x")
        count = file.tell()
    if count == 1:
        raise ValueError("no convergence")
    if count == 2:
        time.sleep(600)
    if count == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    if count == 4:
        sys.exit(3)
    print("what it prints does no harm")
    return None if count == 5 else len(model.name)


@pytest.mark.kills
def test_a_method_that_raises_hangs_or_is_killed_costs_only_its_own_cells():
    keys = SMALL | {"methods": ["x2_omega", moody], "time_limit": 1}
    with pytest.warns(UserWarning, match="10 of 32 fits are missing"):
        run = simstudy.run("quick", keys, "run")
    errors = [each for each in run.results.error.values.ravel() if each]
    assert len(errors) == 5
    for word in ("no convergence (in moody, line", "time_limit", "signal 9", "SystemExit", "returned None"):
        assert any(word in each for each in errors), errors
    assert run.results.aicc.sel(fit_method="x2_omega").notnull().all()
    assert run.tables["errors"]["count"].item() == 5
    again = simstudy.run("quick", keys, "run")
    assert (again.results.error == "").all()
    assert Path("moods").stat().st_size == 5 + 2 * 8


@pytest.mark.slow
def test_it_is_added_to_a_run_and_an_edit_is_noticed(cli):
    keys = ["design.parameter_sets=2", "design.replicates=2", "cluster=serial", "output=run"]
    calls = Path("calls")
    assert cli(*keys, "methods=[x2_omega]")[0] == 0
    before = simstudy.open_results("run").load()
    assert "Reusing 16 of 32" in cli(*keys, "methods=[mine.py:mine]")[1]
    Path("mine.py").write_text(
        SCRIPT.replace("def mine(series, model, seed):", "# why\ndef mine(series, model, seed):\n    'Said.'")
    )
    assert "Reusing 32 of 32" in cli(*keys, "methods=[mine.py:mine]")[1]
    assert calls.stat().st_size == 16
    first = simstudy.open_results("run").loss.sel(fit_method="mine").load()

    Path("beside.py").write_text("WEIGHT = 30")
    del sys.modules["beside"]
    out = cli(*keys, "methods=[mine.py:mine]")[1]
    assert "has been edited" in out
    assert "Reusing 16 of 32" in out
    after = simstudy.open_results("run")
    assert (after.loss.sel(fit_method="mine") > first).all()
    xr.testing.assert_equal(after.aicc.sel(fit_method=["x2_omega"]), before.aicc)

    assert cli(*keys, "methods=[x2_nu]")[0] == 0
    status, _, err = cli(*keys[1:], "design.parameter_sets=3", "methods=[x2_nu]")
    assert status == 2
    assert "give it again" in err
    assert simstudy.open_results("run").sizes["parameter_set"] == 2


def test_a_stored_run_opens_reports_and_replays_without_its_code(cli):
    keys = [
        "design.parameter_sets=2",
        "design.replicates=1",
        "cluster=serial",
        "output=run",
        "design.truths=[holling2]",
    ]
    keys += ["methods=[x2_omega,mine.py:mine]", "sampling=own", "sampling.rule=mine.py:rule"]
    assert cli(*keys)[0] == 0
    rates = simstudy.open_results("run").true_parameters.sel(parameter="r").values.ravel()
    assert rates[0] != rates[1]
    for name in ("imported", "calls"):
        Path(name).unlink()
    assert cli("+experiment=report", "output=run")[0] == 0
    status, out, _ = cli("+experiment=replay", "output=run", "replay.parameter_set=1")
    assert status == 0
    assert "equals the store" in out
    assert "mine" in out

    described = Path("run/results.zarr/zarr.json")
    stored = json.loads(described.read_text())
    original = described.read_text()
    stored["attributes"]["config"]["methods"] = ["mine.py:mine"]
    described.write_text(json.dumps(stored))
    assert cli("+experiment=report", "output=run")[0] == 2
    assert not Path("imported").exists()
    assert not Path("calls").exists()

    stored["consolidated_metadata"]["metadata"]["loss"]["zarr_format"] = 2
    described.write_text(json.dumps(stored))
    with pytest.raises(InputError, match="not written by simstudy"):
        simstudy.open_results("run")

    described.write_text(original)
    Path("mine.py").write_text(SCRIPT.replace("500", "400"))
    status, _, err = cli(*keys)
    assert status == 2
    assert "rule has been edited" in err


def test_a_rule_and_a_criterion_in_a_plan():
    def rule(model, seed):
        return TRUTH | {"K": np.random.default_rng(seed).uniform(80, 120)}

    def peak_is_near_capacity(series, model, seed, truth):
        return series.prey.max() > 0.5 * truth["K"]

    grid = {
        "design.samples": 8,
        "design.length": 1,
        "design.start": None,
        "design.manipulations": [None],
        "noise.cv": 0.3,
    }
    keys = grid | {"models": "holling2", "sampling": rule, "aim": peak_is_near_capacity, "design.parameter_sets": 12}
    run = simstudy.run("design", keys | {"cluster": "serial"})
    results = run.results
    wanted = results.observed.sel(species="prey").max("sample") > 0.5 * results.true_parameters.sel(parameter="K")
    assert 0 < wanted.sum() < 12
    assert run.summary()["count"].item() == wanted.sum()


def two_arguments(series, model):
    return 0


def x2_omega(series, model, seed):
    return 0


@pytest.mark.parametrize(
    ("experiment", "keys", "words"),
    [
        ("quick", {"methods": [lambda series, model, seed: 0]}, "write it with def"),
        ("quick", {"methods": [two_arguments]}, r"write def two_arguments\(series, model, seed\)"),
        ("quick", {"methods": [x2_omega]}, "another name"),
        ("quick", {"methods": [partial(two_arguments), mean_of_prey]}, "cannot be called"),
        ("quick", {"methods": ["mine"]}, "needs its file"),
        ("quick", {"methods": ["mine.py:mien"]}, "mine"),
        ("quick", {"methods": ["lost.py:mine"]}, "no file lost.py"),
        ("quick", {"methods": ["no_such_module:mine"]}, "ModuleNotFoundError"),
        ("quick", {"sampling": "own"}, "sampling.rule"),
        ("quick", {"sampling": "own", "sampling.rule": "mine.py:mine"}, r"\(model, seed\)"),
        ("quick", {"noise.cv": mean_of_prey}, "a function will not do"),
        ("lake_geneva", {"methods": [mean_of_prey]}, "only in simulation studies"),
    ],
)
def test_bad_code_is_refused_before_anything_is_written(experiment, keys, words):
    with pytest.raises(InputError, match=words):
        simstudy.run(experiment, keys, "run")
    assert not Path("run").exists()


def test_the_check_tries_a_method_on_one_series(cli):
    status, out, _ = cli("+experiment=check", f"methods=[{ROOT}/examples/autoregression.py:autoregression]")
    assert status == 0
    assert "autoregression runs" in out
    assert "another answer" not in " ".join(out.split())
    Path("bad.py").write_text("def bad(series, model, seed):\n    return {'score': 1, 'parameters': {'k': 2}}")
    status, _, err = cli("+experiment=check", "methods=bad.py:bad")
    assert status == 2
    assert "'k' among its parameters" in err


BASE = """
import numpy as np
LEVELS = {"low", "high", "middle"}
TABLE = np.arange(3)
class Smoother:
    width = 3
    def __call__(self, x): return x / self.width
def helper(x, by=2): return x * by
def outer(k):
    def method(series, model, seed):
        return [helper(each) for each in TABLE if "a" not in {"a", "b", "c"}] + [Smoother()(k), len(LEVELS)]
    return method
method = outer(5)
"""


def fingerprint_of(text):
    exec(text, scope := {"__name__": "__main__"})
    return Fingerprint(scope["method"]).text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("by=2", "by=3"),
        ("x * by", "x + by"),
        ("outer(5)", "outer(6)"),
        ("arange(3)", "arange(4)"),
        ("width = 3", "width = 4"),
        ("x / self", "x * self"),
        ('"middle"', '"mid"'),
        ("not in", "in"),
    ],
)
def test_any_edit_behind_a_function_changes_its_fingerprint(old, new):
    assert fingerprint_of(BASE.replace(old, new)) != fingerprint_of(BASE) == fingerprint_of("\n# above\n" + BASE)


def test_a_fingerprint_is_the_same_in_every_process():
    program = f"{BASE}\nfrom {Fingerprint.__module__} import Fingerprint\nprint(Fingerprint(method).text)"
    found = {
        subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(found) == 1


def coin(series, model, seed):
    return np.random.default_rng(seed).random()


def negative_capacity(model, seed):
    return TRUTH | {"K": -100, "duration": 1}


def test_ties_and_negative_truths_are_named():
    keys = SMALL | {"methods": [coin], "design.truths": ["holling2"], "sampling": "own"}
    said = " ".join(str(simstudy.run("quick", keys | {"sampling.rule": negative_capacity})).split())
    assert "4 of 4 choices by your own methods were ties" in said
    assert "The true K of holling2 is negative" in said


def test_the_readings_are_drawn_for_a_replay_that_has_no_fit_of_ours():
    figure = band_figures.predictions(Experiment.of(example_series("holling2")), {})
    assert len(figure.axes) == 2
