"""When a part of a run fails, the run says why, and keeps the rest."""

import errno
import json
import os
import pickle
import signal
import time

import dask
import distributed
import numpy as np
import pandas as pd
import pytest

from simstudy.data.api import read_series
from simstudy.errors import RunStopped
from simstudy.execution import watch, writer
from simstudy.execution.cluster import Local
from simstudy.execution.store import Layout, Record, Variable, create_store, open_results
from simstudy.fitting import rivals
from simstudy.fitting.problem.posing import pose
from simstudy.fitting.search.finish import fineness_for
from simstudy.fitting.status import Cause
from simstudy.inference.fit import fit
from simstudy.inference.identifiability import identifiability
from simstudy.inference.repetition import Repetition
from simstudy.models.model import Model
from simstudy.simulation.noise import Noise
from simstudy.util.monte_carlo import Chance
from tests import reference
from tests.conftest import ROOT, example_series

SMALL = "design.parameter_sets=1", "design.replicates=2", "methods=[x2_omega,x2_nu]", "cluster=serial", "output=out"
ANALYSE = (
    *("+experiment=analyse", f"data.path={ROOT / 'examples' / 'pond.csv'}", "methods=[state_space,x2_nu]"),
    "posterior.draws=0",
    *("fit.effort=standard", "output=out"),
    *("calibration.samples=4", "calibration.level=0.2", "bootstrap.samples=2", "bootstrap.interference=0"),
    *("cluster=serial", "explanations=[]"),
)


def broken(*_):
    raise ZeroDivisionError("on purpose")


def failures(folder):
    return [json.loads(line)["task"] for line in (folder / "failures.jsonl").read_text().splitlines()]


def test_an_optimum_that_coarse_steps_cannot_follow_has_profiles():
    series = read_series(ROOT / "tests" / "data" / "cases" / "profile_crash.csv")
    needed = []
    for model in ("holling2", "ratio2", "hassell_varley2"):
        found, problem = identifiability(series, model, cv="fit"), pose(series, model, "state_space", cv="fit")
        needed.append(fineness_for(problem, problem.box.coordinates(found.fit.parameters), 1))
        assert min(len(each.values) for each in found.profiles.values()) > 5
        assert (found.profiles["r"].verdict, found.inseparable) == ("determined", [])
    assert max(needed) > 3


def test_a_stiff_fit_is_simulated_with_steps_that_can_follow_it():
    series, fast = example_series("holling2", cv=0.05), {"r": (900, 900), "sigma": (0.01, 0.01)}
    problem = pose(series, "holling2", "state_space", bounds=fast)
    parameters = reference.EXAMPLES["holling2"] | {"r": 900, "N0": 99, "sigma": 0.01, "mu": 0.9}
    copy, extinctions = Repetition(problem, parameters, Noise(cv=0.1, sigma=0.01)).run(np.random.default_rng(0))
    assert extinctions == 0
    assert np.median(copy.jars[0].prey) == pytest.approx(parameters["K"], rel=0.1)


def test_a_statistic_that_is_missing_is_no_evidence():
    assert Chance.of(np.nan, np.arange(199.0)).value == 1


@pytest.mark.parametrize(
    ("model", "bounds", "cause", "words"),
    [
        (Model("undefined", "a * log(0.001 - N)", bounds={"a": (0.1, 1)}), None, Cause.UNDEFINED, "NaN"),
        ("holling2", {"r": (1e7, 1e8), "K": (200, 300)}, Cause.STIFF, "too stiff"),
        (
            "constant",
            {"a": (20, 21), "r": (0.01, 0.02), "e": (0.01, 0.01), "mu": (0.2, 0.2)},
            Cause.RUNAWAY,
            "negative",
        ),
    ],
)
def test_a_failed_fit_says_why(model, bounds, cause, words):
    failed = pickle.loads(pickle.dumps(fit(example_series("holling2"), model, "x2_omega", bounds=bounds)))
    assert (failed.found, failed.status, failed.status.code, failed.status.cause) == (False, "failed", 4, cause)
    assert words in failed.status.message


def test_a_run_says_why_too(cli, no_figures):
    output = cli(*SMALL, "design.truths=holling2", "fit.bounds.r=[1e7,1e8]", "methods=x2_omega")[1]
    assert "2 fits of holling2 failed. The model is too stiff" in " ".join(output.split())


def test_an_exception_in_one_method_keeps_the_other_s_fits(cli, tmp_path, monkeypatch, no_figures):
    run = rivals.search_globally
    with monkeypatch.context() as patch:
        patch.setattr(
            rivals, "search_globally", lambda *given, **_: (broken if given[0].method.whole_path else run)(*given)
        )
        assert cli(*SMALL, "design.truths=holling2")[0] == 1
    status = open_results("out").status.load()
    assert (status.sel(fit_method="x2_omega") == 6).all()
    assert status.sel(fit_method="x2_nu").isin([1, 2]).all()
    assert failures(tmp_path / "out")[0] == "x2_omega on holling2, parameter set 0, replicate 0"
    assert "Reusing 4 of 8" in cli(*SMALL, "design.truths=holling2")[1]


@pytest.mark.parametrize("part", ["profiles", "copies", "run_filter", "inseparable", "refits", "regime"])
def test_an_analysis_reports_the_rest_when_a_part_fails(cli, tmp_path, monkeypatch, no_figures, part):
    with monkeypatch.context() as patch:
        patch.setattr(f"simstudy.comparison.{'lead_tests' if part == 'copies' else 'details'}.{part}", broken)
        status, output, _ = cli(*ANALYSE)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (status, "Verdict: " in output, "ZeroDivisionError: on purpose" in page) == (1, True, True)
    assert "neither fits" not in output
    assert pd.read_csv("out/tables/fits.csv").aicc.notna().all()
    if part == "profiles":
        assert "the intervals of holling2 by state_space on pond" in failures(tmp_path / "out")
        assert cli(*ANALYSE)[0] == 0
        assert len(pd.read_csv("out/tables/profiles.csv")) == 16


def test_and_when_a_whole_fit_or_a_figure_does(cli, tmp_path, monkeypatch):
    run = rivals.search_globally
    monkeypatch.setattr(rivals, "search_globally", lambda *given, **_: (broken if given[0].horizon else run)(*given))
    monkeypatch.setattr("simstudy.plots.likelihood_figures.profiles", broken)
    status, output, _ = cli(*ANALYSE)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (status, "Verdict: " in output, "lacks the figure profiles" in page) == (1, True, True)
    assert (tmp_path / "out" / "figures" / "calibration.png").exists()


def test_a_result_is_written_though_no_other_follows(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_SECONDS_BETWEEN_WRITES", 0.01)
    layout = Layout({"job": range(2)}, {"status": Variable(("job",), "done", "int8")}, {})
    create_store(tmp_path / "results.zarr", layout, {})
    writing = writer.Writer(tmp_path / "results.zarr", layout)
    writing.add([Record({"job": 1}, {"status": 1})])
    for _ in range(1000):
        if written := open_results(tmp_path).status.values[1]:
            break
        time.sleep(0.01)
    writing.close()
    assert written


def test_no_number_of_signals_cuts_the_last_write_short(cli, monkeypatch, no_figures):
    write = writer.Writer._write

    def amid_signals(*arguments):
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(0.01)
        write(*arguments)

    monkeypatch.setattr(writer, "_SECONDS_BETWEEN_WRITES", 1000)
    monkeypatch.setattr(writer.Writer, "_write", amid_signals)
    status, _, errors = cli(*SMALL)
    assert (status, "Finished work is saved" in errors) == (130, True)
    assert (open_results("out").status > 0).all()


def test_a_folder_may_lack_hard_links_and_have_colons_in_its_name(cli, monkeypatch, no_figures):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    assert cli(*SMALL, "output=a::b")[0] == cli(*SMALL, "output=a::b", "design.replicates=3")[0] == 0
    assert (open_results("a::b").status > 0).all()


@pytest.mark.kills
def test_a_run_whose_workers_have_paused_stops_and_says_why(monkeypatch):
    monkeypatch.setattr(watch, "PATIENCE_SECONDS", 1.5)
    with (
        dask.config.set({"distributed.worker.memory.pause": 1e-4}),
        Local(workers=1).start() as run,
        pytest.raises(RunStopped, match=r"1 of 1 workers have paused near their memory limit.*cluster\.workers"),
    ):
        list(run(lambda: time.sleep(0.1) for _ in range(1000)))


@pytest.mark.kills
def test_a_run_without_workers_says_so_and_waits_for_them(cli, monkeypatch, no_figures):
    monkeypatch.setattr(watch, "PATIENCE_SECONDS", 1.5)
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, worker_dashboard_address="127.0.0.1:0", **loopback
    ) as empty:
        said = []
        monkeypatch.setattr(watch, "warn", lambda line: (said.append(line), empty.scale(1)))
        assert cli(*SMALL, "cluster=remote", f"cluster.address={empty.scheduler_address}")[0] == 0
        assert f"there are no workers; start some with: dask worker {empty.scheduler_address}" in said[0]


@pytest.mark.parametrize(("others_tasks", "stops"), [(0, True), (3, False)])
def test_one_paused_worker_stops_a_run_only_if_it_holds_the_last_tasks(monkeypatch, capsys, others_tasks, stops):
    monkeypatch.setattr(watch, "PATIENCE_SECONDS", 0)
    workers = [watch.Worker("a", 1, True, 2, 10**9), watch.Worker("b", 1, False, others_tasks, 10**9)]
    try:
        watch.Watch(watch.Advice("", "give more")).see(workers)
        said, stopped = capsys.readouterr().err, False
    except RunStopped as stop:
        said, stopped = stop.cause, True
    assert (stopped, "1 of 2 workers have paused near their memory limit of 1 GB; give more" in said) == (stops, True)
