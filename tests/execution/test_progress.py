"""Progress, where it goes to a log."""

import time

import pytest

from simstudy.execution.dispatch import job_progress, run_here
from simstudy.inference.fit import fit
from simstudy.util import progress, steps
from tests.conftest import example_series


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    for name in ("_SECONDS_TO_FIRST_LINE", "_SECONDS_BETWEEN_LINES", "_SECONDS_BETWEEN_LOOKS"):
        monkeypatch.setattr(progress, name, 0.01)
    monkeypatch.setattr(steps, "_SECONDS_BETWEEN_STEPS", 0)


def test_a_log_shows_the_steps_of_a_long_task_and_ends_on_the_whole_count(capsys):
    log = []

    def long_task():
        for copy in (1, 2):
            steps.announce(step := f"copy {copy}")
            deadline = time.monotonic() + 30
            while step not in "".join(log) and time.monotonic() < deadline:
                time.sleep(0.01)
                log.append(capsys.readouterr().err)

    with job_progress(run_here, "Fitting", 1) as counted:
        list(counted([long_task]))
    lines = [line.partition(" (")[0] for line in ("".join(log) + capsys.readouterr().err).splitlines()]
    assert [line for line in lines if "to do" not in line] == ["Fitting: copy 1", "Fitting: copy 2", "Fitting: 1/1"]


def test_a_worker_that_cannot_reach_the_board_does_its_task(tmp_path):
    assert steps.Announcing(lambda: steps.announce("a step") or "done", tmp_path / "elsewhere" / "step")() == "done"


def test_slow_work_in_python_shows_its_steps_and_quick_work_nothing(capsys, monkeypatch):
    with progress.waiting("Quick"):
        steps.announce("at once")
    assert capsys.readouterr().err == ""

    monkeypatch.setattr(progress, "_SECONDS_OF_PATIENCE", 0.01)
    fit(example_series("holling2", 0.1), "holling2").summary()
    assert "Drawing the posterior: " in capsys.readouterr().err
