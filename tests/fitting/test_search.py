"""The search finds the best optimum. scripts/benchmark reliability measures this at full size."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks

from simstudy.data.api import read_series
from simstudy.experiment.series import Series
from simstudy.fitting import optimise
from simstudy.inference.fit import fit
from tests import reference
from tests.conftest import ROOT, example_series


def test_the_standard_effort_reaches_independent_optima(optima):
    solved = [
        fit(series, each["model"], each["method"], entry["horizon"], bounds=bounds, widen=False).sse
        <= 1.01 * each["sse"]
        for entry in optima.values()
        for series in [Series(entry["time"], entry["prey"], entry["predator"])]
        for bounds in [{"e": (None, entry["e_max"])}]
        for each in entry["problems"]
    ]
    assert np.mean(solved) >= 0.97


@pytest.mark.parametrize(
    ("model", "changes", "duration"),
    [
        ("holling2", {"a": 0.08}, 168),
        ("ratio2", {"r": 0.5, "K": 100, "a": 1.78, "h": 1, "e": 1, "mu": 0.79, "N0": 40}, 480),
    ],
)
def test_a_whole_path_of_ten_cycles_is_found(model, changes, duration):
    truth, times = reference.EXAMPLES[model] | {"P0": 14} | changes, np.linspace(0, duration, 120)
    path = reference.path(model, truth, (truth["N0"], truth["P0"]), times)
    assert len(find_peaks(path[:, 0])[0]) >= 10
    result = fit(Series(times, *path.T), model, "x2_omega", effort="thorough")
    assert result.parameters == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize("model", ["holling2", "ratio2"])
def test_the_starts_still_agree_when_a_shorter_search_was_better_by_rounding(model):
    result = fit(read_series(ROOT / "examples" / "pond.csv"), model, "x2_omega", effort="thorough")
    assert result.starts_agreed > 5


def test_a_fit_says_how_much_work_stands_behind_it():
    series = example_series("holling2", cv=0.1)
    standard, thorough = (fit(series, "holling2", "x2_omega", effort=effort) for effort in ("standard", "thorough"))
    assert 1 < standard.starts_agreed <= standard.starts < thorough.starts
    assert standard.starts < standard.evaluations < thorough.evaluations
    assert thorough.sse == pytest.approx(standard.sse)


def test_a_split_of_the_noise_is_given_up_if_it_only_led_to_a_better_basin(monkeypatch):
    series = example_series("holling2", cv=0.1)
    expected = fit(series, "holling2", exact=False)
    assert "cv" in expected.parameters
    search_widely = optimise._search_widely

    def misses_unless_split(problem, *arguments):
        problem, outcome = search_widely(problem, *arguments)
        if "cv" in problem.box.names:
            outcome = replace(outcome, best=replace(outcome.best, cost=3 * outcome.best.cost))
        return problem, outcome

    monkeypatch.setattr(optimise, "_search_widely", misses_unless_split)
    found = fit(series, "holling2", exact=False)
    assert set(found.parameters) == set(expected.parameters)
    assert found.aicc == pytest.approx(expected.aicc, abs=0.1)


def test_a_long_whole_path_does_not_lose_to_a_special_case_though_its_starts_agree(shared):
    series = read_series("veilleux11a", dir=shared / "data")
    larger, smaller = (fit(series, model, "x2_omega") for model in ("holling2", "holling2+exponential"))
    assert larger.sse < 1.001 * smaller.sse


def test_a_cloud_is_also_climbed_from_where_the_searches_of_special_cases_ended():
    larger, smaller = (fit(read_series("totPhy92"), model) for model in ("holling2", "holling1"))
    assert smaller.filter != "gaussian"
    assert larger.log_likelihood > smaller.log_likelihood - 0.5
