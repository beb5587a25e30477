"""The price before a run, and a run that goes on until its rates are precise."""

from pathlib import Path

import pytest
import xarray as xr

import simstudy
from simstudy.execution.store import DONE, Layout, Record, Variable
from simstudy.studies.base import Task
from simstudy.studies.price import Rehearsal, Timed, duration

pytestmark = pytest.mark.usefixtures("no_figures")
KEYS = {"methods": "x2_omega", "design.replicates": 2, "cluster": "serial"}


def test_a_rehearsal_spreads_over_the_tasks_and_leaves_out_a_worker_s_first():
    def tasks():
        return (Task(str(number), [{"cell": number}], list) for number in range(1000))

    layout = Layout({"cell": range(1000)}, {DONE: Variable(("cell",), "", "int8")}, {})
    rehearsal = Rehearsal(tasks, layout, 1000, workers=4)
    ordered = list(rehearsal.all_tasks())
    assert sorted(int(each.label) for each in ordered) == list(range(1000))
    for place, task in enumerate(ordered):
        seconds = 100 if place == 0 else int(task.label) / 1000  # the later, the slower
        rehearsal.see(task, Timed([Record(task.entries[0], {DONE: 1})], seconds, place == 0))
        if rehearsal.is_over:
            break
    assert place < 16
    assert 250 < rehearsal.price.worker_seconds < 1000
    assert rehearsal.price.seconds == rehearsal.price.worker_seconds / 4


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.123, "0.12 seconds"), (119, "120 seconds"), (1234, "21 minutes"), (3e5, "3.5 days")]
)
def test_durations_are_rounded(seconds, text):
    assert duration(seconds) == text


@pytest.mark.slow
def test_a_dry_run_foretells_the_size_and_leaves_the_folder_as_it_is(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    keys = KEYS | {"design.parameter_sets": 25}
    price = simstudy.run("quick", keys | {"dry_run": True}, "run").summary()
    assert not Path("run").exists()
    simstudy.run("quick", keys, "run")
    assert capsys.readouterr().out.count("The computing should take about") == 1
    files = {path: path.read_bytes() for path in Path("run/results.zarr").rglob("*") if path.is_file()}
    assert 0.5 < price.store_bytes.item() / sum(map(len, files.values())) < 2
    simstudy.run("quick", keys | {"dry_run": True, "design.parameter_sets": 1000}, "run")
    assert files == {path: path.read_bytes() for path in Path("run/results.zarr").rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_study_goes_on_until_its_rates_are_precise_and_equals_one_of_that_size(tmp_path):
    keys = KEYS | {"design.parameter_sets": 2, "monte_carlo_error": 0.05}
    run = simstudy.run("quick", keys, tmp_path / "until")
    wrong = run.tables["wrong_choices"].query("truth == 'all'")
    assert (wrong.high - wrong.low).item() <= 2 * 1.96 * 0.05
    sets = run.results.sizes["parameter_set"]
    assert sets > 2
    fixed = simstudy.run("quick", KEYS | {"design.parameter_sets": sets}, tmp_path / "fixed")
    xr.testing.assert_equal(run.results, fixed.results)
    assert simstudy.run("quick", keys, tmp_path / "until").results.sizes["parameter_set"] == sets


def test_a_dry_run_says_that_more_rounds_will_follow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = KEYS | {"design.parameter_sets": 5, "design.replicates": 1, "monte_carlo_error": 0.01, "dry_run": True}
    assert "250 times if one is near 50%" in " ".join(str(simstudy.run("quick", keys)).split())  # 2,500 series
