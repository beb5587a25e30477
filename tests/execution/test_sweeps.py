"""Runs and workers are really killed here. Every outcome is compared with an undisturbed run."""

import errno
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
import zarr

from simstudy.cli.app import main
from simstudy.errors import InputError
from simstudy.execution import writer
from simstudy.execution.store import open_results
from simstudy.models.kernels import fingerprint
from simstudy.models.library import get_model
from simstudy.native.jit import build_folder
from simstudy.studies.identification.config import Config
from tests.conftest import ROOT, command, skip_figures

STUDY = "design.parameter_sets=16", "design.replicates=6", "methods=[x2_omega,x2_nu]"
SMALL = "design.parameter_sets=2", "design.replicates=2", "methods=[x2_nu]", "cluster=serial", "output=out"
FIXTURE = ROOT / "tests" / "stores" / "format1.zip"


def run_undisturbed(folder, *keys):
    with pytest.MonkeyPatch.context() as patch:
        skip_figures(patch)
        patch.setattr(sys, "argv", ["simstudy", *STUDY, *keys, "cluster=serial", f"output={folder}"])
        assert main() == 0
    return open_results(folder).load()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """Long enough to be killed on the way."""
    return run_undisturbed(tmp_path_factory.mktemp("undisturbed"))


@pytest.fixture(scope="module")
def short_run(tmp_path_factory):
    """Still larger than any run that is compared with it."""
    return run_undisturbed(tmp_path_factory.mktemp("short"), "design.parameter_sets=4", "design.replicates=4")


@contextmanager
def running(arguments, **options):
    """A process in a group of its own, all of which is ended afterwards."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell's background jobs ignore Ctrl-C, and their children would too.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(arguments, start_new_session=True, **pipes | options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


def fits_done(folder):
    """From the one array, since polling the whole store would starve the run."""
    with suppress(FileNotFoundError):
        return int((zarr.open_array(folder / "results.zarr" / "status", mode="r")[...] > 0).sum())
    return 0


def are_gone(processes):
    def is_gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(is_gone, processes))


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_bits(results, expected):
    expected = expected.sel({dim: results[dim].values for dim in results.dims})
    xr.testing.assert_equal(results, expected)
    assert all(results[name].values.tobytes() == expected[name].values.tobytes() for name in results.data_vars)


@pytest.mark.kills
def test_a_run_survives_kills_and_interrupts(undisturbed, cli, tmp_path, no_figures):
    folder, moments = tmp_path / "out", random.Random(0)
    arguments = *STUDY, "cluster.workers=1", f"output={folder}"
    with running(command(*arguments)) as process:  # while the store is being made
        wait_for(lambda: list(folder.glob("results.zarr*")))
        process.kill()

    for stop in (signal.SIGKILL, signal.SIGINT):
        before = fits_done(folder)
        with running(command(*arguments)) as process:
            wait_for(lambda before=before: fits_done(folder) > before)
            assert "another run is using" in cli(*arguments)[2]
            time.sleep(moments.uniform(0, 0.5))
            children = psutil.Process(process.pid).children(recursive=True)
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
            _, errors = process.communicate(timeout=30)
            wait_for(lambda children=children: are_gone(children), 30)
    assert process.returncode == 130
    assert f"run the same command with output={folder}" in errors
    assert "Traceback" not in errors

    done = fits_done(folder)
    assert 0 < done < undisturbed.status.size
    assert cli("+experiment=report", f"output={folder}")[0] == 0
    assert "This run is unfinished" in (folder / "report.html").read_text(encoding="utf-8")
    assert fits_done(folder) == done

    status, output, _ = cli(*STUDY, "cluster=serial", f"output={folder}")
    assert status == 0
    assert f"Reusing {done} of 768 fits" in output
    assert_same_bits(open_results(folder).load(), undisturbed)


@pytest.mark.kills
def test_remote_workers_need_no_files_and_may_die(undisturbed, tmp_path, cli, no_figures):
    dask, folder, contact = [sys.executable, "-m", "dask"], tmp_path / "client", tmp_path / "scheduler.json"
    (elsewhere := tmp_path / "elsewhere").mkdir()
    folder.mkdir()
    loopback = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"
    # The workers have a cache of their own. It lacks the user's model, but to save time it has the rest.
    (tmp_path / "mine.yaml").write_text("response: b * N^2 / (c + N^2)")
    mine = "*" + fingerprint(get_model(tmp_path / "mine.yaml").system) + "*"
    own_build = tmp_path / "cache" / "compiled" / build_folder().name
    shutil.copytree(build_folder(), own_build, ignore=shutil.ignore_patterns(mine, "*.tmp*", "*.draft"))
    environment = os.environ | {"SIMSTUDY_CACHE": str(tmp_path / "cache")}
    options = {"cwd": elsewhere, "stderr": subprocess.DEVNULL, "env": environment}
    with running([*dask, "scheduler", *loopback, "--port", "0", "--scheduler-file", contact], **options):
        address = json.loads(wait_for(lambda: contact.exists() and contact.read_text()))["address"]
        worker = [*dask, "worker", address, *loopback, "--nthreads", "1", "--no-nanny"]
        # The output is a relative path, which leads nowhere from the workers' folder.
        run = command(*STUDY, "cluster=remote", f"cluster.address={address}", "output=out")
        with running(worker, **options) as doomed, running(run, cwd=folder) as process:
            wait_for(lambda: fits_done(folder / "out"), 200)
            time.sleep(random.Random(1).uniform(0, 0.5))
            doomed.kill()
            assert fits_done(folder / "out") < undisturbed.status.size
            with running(worker, **options):
                _, errors = process.communicate(timeout=200)
                own = "cluster=remote", f"cluster.address={address}", "models=[holling2,mine.yaml]"
                assert cli(*SMALL, *own, "design.truths=holling2")[0] == 0
    assert process.returncode == 0, errors
    assert list(own_build.glob(mine))
    assert not list(elsewhere.iterdir())
    assert_same_bits(open_results(folder / "out").load(), undisturbed)


@pytest.mark.parametrize("writes", [3, 17, 30])
def test_a_full_disk_loses_nothing(short_run, cli, monkeypatch, no_figures, writes):
    write, calls = writer.Writer._write, iter(range(writes))

    def filling(*arguments):
        if next(calls, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(writer.Writer, "_write", filling)
        patch.setattr(writer, "_SECONDS_BETWEEN_WRITES", 0.001)
        status, _, errors = cli(*SMALL)
    assert status == 1
    assert "No space left on device" in errors
    assert "output=out" in errors
    assert cli(*SMALL)[0] == 0
    assert_same_bits(open_results("out").load(), short_run)


@pytest.mark.slow
def test_a_run_can_be_extended_and_a_conflict_touches_nothing(short_run, cli, tmp_path, no_figures):
    assert cli(*SMALL)[0] == 0
    # As a kill between the two renames of a growing store leaves it.
    (tmp_path / "out" / "results.zarr").rename(tmp_path / "out" / "results.zarr.previous")
    (tmp_path / "out" / "results.zarr.draft").mkdir()
    larger = *SMALL, "design.parameter_sets=3", "design.replicates=3", "methods=[x2_omega]"
    assert "Reusing 16 of 72 fits" in cli(*larger)[1]
    results = open_results("out").load()
    assert results.fit_method.values.tolist() == ["x2_nu", "x2_omega"]
    assert_same_bits(results, short_run)

    before = files(tmp_path / "out")
    status, _, errors = cli(*larger, "seed=1", "noise.cv=0.2", "design.replicates=2")
    assert status == 2
    for key in ("seed (0 there, 1 here)", "noise.cv", "design.replicates"):
        assert key in errors
    assert "study (identification there" in cli("+experiment=lake_geneva", "output=out")[2]
    assert files(tmp_path / "out") == before


def test_a_folder_of_other_things_is_left_alone(cli, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report.html").write_text("mine")
    assert "holds other files" in cli(*SMALL)[2]
    assert files(tmp_path) == {tmp_path / "out" / "report.html": b"mine"}


def test_a_task_that_always_fails_is_recorded_and_the_rest_completes(cli, tmp_path, monkeypatch, no_figures):
    world = Config.world

    def faulty(study, scenario, truth, parameter_set):
        if (truth, parameter_set) == ("ratio2", 1):
            raise MemoryError("too much")
        return world(study, scenario, truth, parameter_set)

    with monkeypatch.context() as patch:
        patch.setattr(Config, "world", faulty)
        status, output, _ = cli(*SMALL)
    assert status == 1
    assert "4 of 16 fits are missing" in output
    (failure,) = map(json.loads, (tmp_path / "out" / "failures.jsonl").read_text().splitlines())
    assert (failure["task"], failure["cause"]) == ("2 series of ratio2, parameter set 1", "MemoryError: too much")
    assert "MemoryError" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    status, output, _ = cli(*SMALL)
    assert (status, "Reusing 12 of 16" in output) == (0, True)


@pytest.mark.slow
def test_lists_are_crossed_into_scenarios(short_run, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("simstudy.studies.identification.page._draw_quantiles", lambda *_: None)
    lists = "noise.cv=[0.1,0.3]", "noise.sigma=[0,0.1]", "design.samples=[12,20]", "design.length=[1,2]"
    rules = "sampling.uniform.K=[[100,1000],[5000,6000]]"
    assert cli(*SMALL, *lists, rules, "design.parameter_sets=1", "design.replicates=1")[0] == 0
    results = open_results("out").load().sel(truth="holling2", parameter_set=0, replicate=0)
    assert results.sizes["scenario"] == 32
    assert (results.time.count("sample") == results.samples).all()
    assert ((results.true_parameters.sel(parameter="K") > 1000) == results.sampling.str.contains("5000")).all()
    plain, longer = (
        results.sel(scenario=f"cv 0.1, σ 0.1, 20 samples, length {times}, K [100, 1000]") for times in (1, 2)
    )
    assert float(longer.time.max()) == pytest.approx(2 * float(plain.time.max()))
    alone = short_run.sel(truth="holling2", parameter_set=0, replicate=0, fit_method="x2_nu")
    assert plain.sse.values.ravel().tolist() == alone.sse.values.ravel().tolist()
    assert (tmp_path / "out" / "figures" / "noise_map.pdf").exists()


def test_multirun_keeps_its_runs_apart_under_outputs(cli, tmp_path, no_figures):
    assert cli("-m", *SMALL[:-1], "noise.cv=0.1,0.2")[0] == 0
    assert [path.name for path in tmp_path.iterdir()] == ["outputs"]
    assert [float(open_results(path).cv[0]) for path in sorted(tmp_path.glob("outputs/*/*/results.zarr"))] == [0.1, 0.2]


def test_a_replay_equals_the_store(cli, tmp_path, no_figures):
    cli(*SMALL)
    status, output, _ = cli("+experiment=replay", "output=out", "replay.truth=holling2", "replay.parameter_set=1")
    assert (status, "The replay equals the store" in output) == (0, True)
    replayed = pd.read_csv("out/replays/0-0-1-0/tables/fits.csv").sse[1:]
    assert replayed.tolist() == pytest.approx(open_results("out").sse.values[0, 0, 1, 0, 0])
    assert "give a number from 0 to 1" in cli("+experiment=replay", "output=out", "replay.replicate=2")[2]


@pytest.mark.parametrize("kind", ["simulated", "real"])
def test_stores_of_format_1_open_whole_and_can_be_reported_on(cli, tmp_path, no_figures, kind):
    shutil.unpack_archive(FIXTURE, tmp_path)
    results = open_results(kind).load()
    expected = json.loads((tmp_path / kind / "expected.json").read_text())
    assert {name: float(results[name].sum()) for name in expected} == pytest.approx(expected)
    assert cli("+experiment=report", f"output={kind}")[0] == 0
    if kind == "real":  # as one jar of densities
        np.testing.assert_array_equal(results.reading, results.observed)
        assert (results.sampled.count(), results.in_jar.max()) == (0, 0)
    else:
        np.testing.assert_array_equal(results.died, results.observed.isnull().all(("sample", "species")))

    zarr.open_group(tmp_path / kind / "results.zarr", use_consolidated=False).attrs["format_version"] = 99
    with pytest.warns(UserWarning, match="Consolidated"):
        zarr.consolidate_metadata(tmp_path / kind / "results.zarr")
    with pytest.raises(InputError, match="upgrade"):
        open_results(kind)
