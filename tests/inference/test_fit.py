"""What a fit and a simulation offer to a notebook."""

import dataclasses
import pickle
from importlib.metadata import version

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import simstudy
from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.fitting.problem.posing import pose
from simstudy.inference.fit import fit
from simstudy.inference.forecasts.prediction import Forecaster
from simstudy.inference.identifiability import identifiability
from simstudy.inference.simulate import simulate
from simstudy.models.model import Model
from tests import reference

TRUE, TIMES = reference.EXAMPLES["holling2"], np.linspace(0, 32, 24)


@pytest.fixture(scope="module")
def series():
    return simulate("holling2", TRUE, TIMES, sigma=0.05, cv=0.1, seed=1)


@pytest.fixture(scope="module")
def fitted(series):
    return fit(series, "holling2")


def test_without_noise_a_simulation_is_scipy_s_path():
    made = simulate("ratio2", p := reference.EXAMPLES["ratio2"], TIMES)
    np.testing.assert_allclose(made.abundances, reference.path("ratio2", p, (p["N0"], p["P0"]), TIMES), rtol=1e-7)


def test_each_noise_has_the_size_that_was_asked_for():
    times, still = np.arange(1500.0), {"r": 0, "K": 1, "a": 0, "h": 0, "e": 0, "mu": 0, "N0": 1, "P0": 1}
    assert simulate("holling2", still, times, cv=0.3).abundances.std() == pytest.approx(0.3, rel=0.05)
    walk = np.log(simulate("holling2", still, 4 * times, sigma=0.02).abundances)
    assert np.diff(walk, axis=0).std() == pytest.approx(0.04, rel=0.05)


@given(st.integers(0, 2**40))
def test_the_seed_settles_a_simulation(seed):
    first, again, other = (simulate("holling2", TRUE, TIMES[:5], 0.1, 0.1, each) for each in (seed, seed, seed + 1))
    assert (first.abundances == again.abundances).all()
    assert (first.abundances != other.abundances).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"r": 1}}, "K"),
        ({"parameters": TRUE | {"k": 1}}, "no parameter k"),
        ({"parameters": TRUE | {"r": np.nan}}, "finite"),
        ({"parameters": [1, 2]}, "by name"),
        ({"parameters": TRUE | {"mu": 50}}, "dies out"),
        ({"times": [3, 2, 1]}, "time"),
        ({"sigma": -1}, "0 or more"),
    ],
)
def test_a_simulation_refuses_what_it_cannot_use(changes, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"model": "holling2", "parameters": TRUE, "times": TIMES} | changes)


def test_without_a_method_the_fit_is_the_likelihood_with_its_noise_estimated(series, fitted):
    assert fitted.parameters == fit(series, "holling2", "likelihood").parameters
    fitted = fit(series, "holling2", slips=0)
    assert fitted.parameters == fit(series, "holling2", "state_space", cv="fit").parameters
    assert "cv" not in fit(series, "holling2", cv=0.1).parameters
    profiles, table = identifiability(series, "holling2", "fit").profiles, fitted.summary()
    assert list(table.columns) == ["estimate", "low", "high"]
    assert (
        (table.low >= 0) & (table.low <= table.estimate) & (table.estimate <= table.high) & (table.high < 1e4)
    ).all()
    drawn = simstudy.posterior(series, "holling2", slips=0).summary()
    assert ((table.low <= drawn.low) & (drawn.high <= table.high)).all()
    assert table.low["r"] < 1.01 * profiles["r"].low < profiles["r"].high < 1.01 * table.high["r"]


@pytest.mark.parametrize("method", ["x2_omega", "x2_nu", "gradient_matching"])
def test_every_kind_of_method_has_intervals_and_bands(series, method):
    result = fit(series, "holling2", method)
    table, band = result.summary(), result.predict([1, 40])
    assert (table.low < table.high).all()
    assert ((band.low < band["median"]) & (band["median"] < band.high)).all()


def test_the_smoother_is_the_exact_one_for_a_random_walk():
    """Without dynamics the log abundances are a Gaussian process, whose conditional moments have a closed form."""
    times, wanted, sigma, cv = np.arange(8.0), np.array([0.5, 3, 4.5, 7, 11]), 0.2, 0.1
    logs = np.random.default_rng(0).normal(0, 0.2, (8, 2)).cumsum(axis=0)
    logs[0], logs[4, 0] = 0, np.nan
    still = {"r": 0, "K": 1, "a": 0, "h": 0, "e": 0, "mu": 0, "N0": 1, "P0": 1, "sigma": sigma, "cv": cv}
    problem = pose(Series(times, *np.exp(logs).T), "holling2", "state_space")
    quantiles, _ = Forecaster(problem, [still], None)._quantiles(0, wanted, False, np.random.default_rng(0))
    median, low, high = np.log(quantiles[..., 0])

    # The first reading gives the start, which is therefore as uncertain as a reading.
    seen, drift, error = np.isfinite(logs[:, 0]) & (times > 0), -(sigma**2) / 2, np.log1p(cv**2)
    among = error + sigma**2 * np.minimum.outer(times[seen], times[seen]) + error * np.eye(seen.sum())
    across = error + sigma**2 * np.minimum.outer(wanted, times[seen])
    weights = np.linalg.solve(among, across.T).T
    spread = np.sqrt(error + sigma**2 * wanted - (weights * across).sum(axis=1))
    mean = drift * wanted + weights @ (logs[seen, 0] - drift * times[seen])
    np.testing.assert_allclose((high - low) / (2 * 1.96), spread, rtol=0.08)
    assert (abs(median - mean) < 0.2 * spread).all()


def test_a_band_widens_past_the_last_sample_and_with_the_counting_error(fitted):
    def width(**options):
        band = fitted.predict([16, 32, 60], **options)
        assert band["median"].dims == ("time", "species")
        return np.log(band.high / band.low).mean("species").values

    assert width()[2] > width()[1]
    assert (width() > width(observed=False)).all()


def test_a_prediction_follows_a_manipulation():
    harvest = [{"time": 10, "species": "prey", "scale": 0.3}]
    made = simulate("holling2", TRUE, TIMES, cv=0.02, manipulations=harvest)
    before, after = fit(made, "holling2", "x2_omega").predict([9.999, 10.001])["median"].sel(species="prey").values
    assert after / before == pytest.approx(0.3, rel=0.02)


@pytest.mark.parametrize("times", [[-1], [], [np.nan], [1e9], "soon", [[1, 2]]])
def test_unusable_times_are_refused(fitted, times):
    with pytest.raises(InputError, match="times"):
        fitted.predict(times)


def test_a_fit_simulates_plots_and_shows_itself(series, fitted):
    np.testing.assert_array_equal(fitted.simulate(seed=1).time, series.time)
    assert (fitted.simulate(seed=1).prey != fitted.simulate(seed=2).prey).all()
    assert isinstance(fitted.plot([45]), Figure)
    assert repr(fitted).startswith("holling2 by likelihood")
    assert max(map(len, repr(fitted).splitlines())) < 80
    assert "<table" in fitted._repr_html_()


def test_a_fit_is_still_a_dataclass_that_can_be_sent_to_another_process(series):
    result = fit(series, Model("mine", response="a*N/(1 + a*h*N)"), "x2_nu")
    assert dataclasses.asdict(result)["parameters"] == result.parameters
    assert dataclasses.replace(result, sse=1.0).sse == 1
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).simulate().prey, result.simulate().prey)


def test_the_version_is_the_package_s():
    assert simstudy.__version__ == version("simstudy")
