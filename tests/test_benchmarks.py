"""The benchmarks are run by hand, so this keeps them from falling behind the package."""

import importlib

import numpy as np
import pytest

from scripts.benchmarks import baseline, problems


@pytest.mark.parametrize(
    "name",
    [
        "commands",
        "coverage",
        "filters",
        "forecast",
        "jars",
        "needed",
        "particles",
        "posterior",
        "processors",
        "ranges",
        "release",
        "reliability",
        "robustness",
        "scale",
        "speed",
        "steps",
        "verdicts",
    ],
)
def test_a_benchmark_explains_itself(name, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [name, "--help"])
    with pytest.raises(SystemExit):
        importlib.import_module(f"scripts.benchmarks.{name}").main()
    assert "--" in capsys.readouterr().out


def test_the_scale_benchmark_times_a_run(monkeypatch, no_figures):
    monkeypatch.setattr("sys.argv", ["scale"])
    found = importlib.import_module("scripts.benchmarks.scale").measure(20, 1, "x2_nu")
    assert min(found["tasks"], found["writes"], found["files"]) > 0


def test_the_baseline_s_box_holds_the_truth():
    (world,), (series,), _ = problems.survivors("holling2", 0.05, 1)
    low, high = baseline.log_box(problems.Case("", series, "holling2", "x2_omega"))
    assert (np.exp(low) < list(world.parameters.values())).all()
    assert (np.exp(high) > list(world.parameters.values())).all()
