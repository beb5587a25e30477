import numpy as np
import pytest
from scipy import stats

from simstudy.fitting.problem.posing import pose
from simstudy.inference.fit import fit
from simstudy.models.library import get_model
from simstudy.models.solutions.regimes import regime
from simstudy.papers.bootstrap import refits, resample
from simstudy.papers.criteria import Errors, Standing, compare, trimmed_moments, verdict
from tests import reference
from tests.conftest import example_series

VARIANCE = np.log(1.25)
THESIS_RATIO = {"r": 0.5, "K": 1, "h": 1, "e": 1, "mu": 0.79}


@pytest.mark.parametrize(
    ("model", "changes", "start", "span", "expected"),
    [
        ("holling2", {}, (10, 6), 40, "st"),
        ("holling2", {"a": 0.022}, (10, 6), 80, "ss"),
        ("holling2", {"a": 0.08}, (10, 6), 40, "l"),
        ("holling2", {"a": 0.6}, (10, 6), 200, "l"),  # troughs far below any count
        ("holling2", {"a": 0.01}, (10, 6), 40, "pe"),
        ("holling2", {}, (10, 6), 2, "t"),
        ("ratio2", THESIS_RATIO | {"a": 1.66}, (0.05, 0.5), 40, "e"),
        ("ratio2", THESIS_RATIO | {"a": 1.78}, (0.25, 0.1), 150, "l"),
        ("ratio2", THESIS_RATIO | {"a": 1.85}, (0.25, 0.1), 150, "e"),
    ],
)
def test_regimes(model, changes, start, span, expected):
    assert regime(get_model(model), reference.EXAMPLES[model] | changes, np.array(start), span) == expected


@pytest.mark.parametrize("method", ["x2_omega", "x2_nu"])
def test_a_resampled_series_has_residuals_from_the_pool(method):
    series = example_series("holling2", cv=0.1)
    result = fit(series, "holling2", method, horizon=2)
    again = resample(pose(series, "holling2", method, 2), result, np.random.default_rng(0))
    pool = result.residuals[np.isfinite(result.residuals)]
    for start, first, last in reference.pieces(again, method, result.parameters, 2):
        end = reference.path("holling2", result.parameters, start, again.time[[first, last]])[-1]
        assert np.abs(np.log(again.abundances[last] / end)[:, None] - pool).min(axis=1).max() < 1e-6
    if method == "x2_nu":
        np.testing.assert_array_equal(again.abundances[:2], series.abundances[:2])


def test_the_bootstrap_follows_linear_theory():
    """With n values and p parameters, a refit keeps (n - p)/n of the error, and its optimism is 2p/n of it."""
    series = example_series("holling2", cv=0.02)
    result = fit(series, "holling2", "x2_omega")
    results = list(refits(pose(series, "holling2", "x2_omega"), result, list(range(0, 400, 2))))
    resampled, original = np.array([(each.sse, each.sse_on_original) for each in results]).mean(axis=0) / result.sse
    assert resampled == pytest.approx(32 / 40, abs=0.04)
    assert original - resampled == pytest.approx(16 / 40, abs=0.05)


def test_bootstrapped_criteria_follow_the_paper():
    rng = np.random.default_rng(0)
    draws = {
        name: (rng.normal(level, 0.5, 50), rng.normal(level + 1, 0.5, 50)) for name, level in (("a", 2), ("b", 2.2))
    }
    evidence = {name: Errors(2.5, 30, 18, 7, *pair) for name, pair in draws.items()}
    expected, improved = compare("expected_x2", "nu", evidence), compare("ie", "nu", evidence)
    optimism = draws["a"][1] - draws["a"][0]
    assert expected.p_value == pytest.approx(stats.ttest_ind(draws["a"][0], draws["b"][0], equal_var=False).pvalue)
    assert expected.goodness == pytest.approx(stats.chi2.sf(draws[expected.winner][0].mean() / VARIANCE, 30))
    assert improved.scores["a"].value == pytest.approx((2.5 + optimism.mean()) / 18 / VARIANCE)
    assert improved.scores["a"].standard_deviation == pytest.approx(optimism.std(ddof=1) / 18 / VARIANCE)


@pytest.mark.parametrize(
    ("better", "worse", "expected"),
    [
        (0.5, 1, "strongly_significant"),
        (9.4, 10, "significant"),
        (9.6, 10, "too_close"),
        (14, 30, "poor_fit"),
        (1, np.nan, "no_fit"),
    ],
)
def test_standings(better, worse, expected):
    # With 30 degrees of freedom ℓ is 0.001 at X² = 59.7: an sse of 13.3 at cv 0.5, and of 0.594 at 0.1.
    evidence = {"a": Errors(better, 30, 18, better), "b": Errors(worse, 30, 18, worse)}
    assert compare("x2", "nu", evidence).standing == compare("lad", "nu", evidence).standing == expected


def test_a_verdict_needs_every_significant_criterion():
    assert verdict([("a", Standing.SIGNIFICANT), ("b", Standing.TOO_CLOSE), ("b", Standing.POOR_FIT)]) == "a"
    assert verdict([("a", Standing.SIGNIFICANT), ("b", Standing.STRONGLY_SIGNIFICANT)]) == "ambiguous"
    assert verdict([("a", Standing.TOO_CLOSE)]) == "ambiguous"


def test_trimming_matches_scipy():
    values = np.random.default_rng(0).standard_cauchy(100)
    assert trimmed_moments(values) == pytest.approx(
        (stats.trim_mean(values, 0.05), stats.trimboth(values, 0.05).std(ddof=1))
    )
