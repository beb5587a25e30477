"""What a fit and a posterior say of every single reading, and the copies that are drawn beside the data."""

import warnings

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy.errors import InputError
from simstudy.inference.repetition import COPIES_DRAWN, drawn_copies
from tests import reference

TRUTH, TIMES = reference.EXAMPLES["holling2"], np.linspace(0, 27, 16)
DRIFT = simstudy.System("drift", changes={"N": "r*N"})


def jars(**protocol):
    return {
        name: simstudy.simulate("holling2", TRUTH, TIMES, 0.1, seed=seed, **protocol) for seed, name in enumerate("AB")
    }


@pytest.mark.parametrize(
    "protocol",
    [{"cv": 0.1}, {"cv": 0.1, "sampled": 0.1}, {"cv": 0.1, "detection_limit": 8}, {"sd": 3}, {"cv": 0.1, "slips": 0.1}],
    ids=str,
)
def test_the_readings_add_up_to_the_log_likelihood(protocol):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = simstudy.fit(jars(**protocol), "holling2", errors="normal" if "sd" in protocol else None)
    table = fit.readings()
    assert table.log_likelihood.sum() == pytest.approx(fit.log_likelihood, abs=1e-3)
    assert len(table) == 2 * 2 * (len(TIMES) - 1)
    assert table.iloc[-1][["jar", "time", "species"]].tolist() == ["B", 27, "predator"]


def test_a_random_walk_s_readings_are_its_normal_steps():
    times = np.array([0, 1, 3, 4, 8, 9, 11, 12, 15, 16.0])
    series = simstudy.simulate(DRIFT, {"r": 0.1, "N0": 5}, times, sigma=0.2)
    fit = simstudy.fit(series, DRIFT, cv=1e-4, slips=0)
    r, sigma = fit.parameters["r"], fit.parameters["sigma"]
    steps = stats.norm((r - sigma**2 / 2) * np.diff(times), sigma * np.sqrt(np.diff(times)))
    changes = np.diff(np.log(series.readings[:, 0]))
    table = fit.readings()
    assert table.residual.values == pytest.approx((changes - steps.mean()) / steps.std(), abs=0.01)
    assert table.log_likelihood.values == pytest.approx(steps.logpdf(changes), abs=0.01)


def test_a_slip_has_the_largest_residual():
    series = jars(cv=0.1)["A"]
    readings = series.readings.copy()
    readings[7, 0] *= 10
    table = simstudy.fit(series.with_readings(readings), "holling2").readings()
    worst = table.loc[table.residual.idxmax()]
    assert (worst.time, worst.species) == (TIMES[7], "prey")
    assert worst.residual > 5


def test_least_squares_has_no_likelihood_of_a_reading():
    with pytest.raises(InputError, match="fit without a method"):
        simstudy.fit(jars(cv=0.1)["A"], "holling2", "x2_omega").readings()


def test_arviz_cross_validates_a_posterior():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    given = jars(cv=0.1)
    found = simstudy.posterior(given, "holling2")
    pointwise = found.log_likelihood.readings
    assert pointwise.dims == ("chain", "draw", "reading")
    assert pointwise.isel(reading=-1).jar == "B"
    # A draw's log likelihood lies below the maximum by half a chi-square, with a degree of freedom for each parameter.
    below = simstudy.fit(given, "holling2").log_likelihood - pointwise.sum("reading")
    assert below.min() > 0
    assert below.mean() == pytest.approx(len(found.priors) / 2, rel=0.35)

    groups = {"posterior": found.draws, "log_likelihood": found.log_likelihood}
    if int(arviz.__version__.split(".")[0]):
        import xarray as xr

        data = xr.DataTree.from_dict(groups)
    else:
        data = arviz.InferenceData(**groups)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = arviz.loo(data)
    assert 3 < (result.p if hasattr(result, "p") else result.p_loo) < 2 * len(found.priors)


def test_the_copies_run_freely_and_keep_the_gaps():
    series = jars(cv=0.1)["A"]
    readings = series.readings.copy()
    readings[5, 1] = np.nan
    fit = simstudy.fit(series.with_readings(readings), "holling2")
    [copies] = drawn_copies(fit._posed, fit).by_jar
    assert np.isnan(copies.densities).sum() == np.isnan(copies.densities[:, 5, 1]).sum() == COPIES_DRAWN
    assert np.array_equal(copies.densities[0], fit.simulate().readings, equal_nan=True)
    prey, predator = fit.plot_copies().axes
    assert len(prey.lines) == len(predator.lines) == COPIES_DRAWN + 1
