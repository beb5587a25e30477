"""What follows from a posterior, for everything that the likelihood takes."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from scipy.optimize import approx_fprime, fsolve

import simstudy
from simstudy.errors import InputError
from simstudy.models.solutions.equilibria import equilibria
from tests import reference

TRUE, TIMES = reference.EXAMPLES["holling2"], np.linspace(0, 32, 20)


def held_but(*names, truth=TRUE):
    return {name: (value, value) for name, value in truth.items() if name not in (*names, "N0", "P0")}


@pytest.fixture(scope="module")
def found():
    truth = reference.EXAMPLES["hassell_varley2"]
    series = simstudy.simulate("hassell_varley2", truth, TIMES, sigma=0.05, cv=0.1)
    return simstudy.posterior(series, "hassell_varley2", bounds=held_but("a", "m", "K", truth=truth))


def test_the_response_s_band_holds_the_draws_responses(found):
    values = reference.EXAMPLES["hassell_varley2"] | {name: each.values for name, each in found.draws.items()}
    band = found.response(prey=[5, 50], predator=8).sel(prey=50)
    expected = np.quantile(reference.RESPONSES["hassell_varley2"](50, 8, values), [0.025, 0.5, 0.975])
    assert [band.low, band["median"], band.high] == pytest.approx(expected)
    assert found.response()["median"].dims == ("prey",)


def test_the_interference_is_m_and_the_equilibrium_is_at_rest(found):
    derived = found.derived()
    np.testing.assert_allclose(derived.interference, found.draws.m, atol=1e-3)
    p = reference.EXAMPLES["hassell_varley2"] | {name: each.values for name, each in found.draws.items()}
    prey, predator = derived.equilibrium_prey.values, derived.equilibrium_predator.values
    eaten = reference.RESPONSES["hassell_varley2"](prey, predator, p)
    np.testing.assert_allclose(p["e"] * eaten, p["mu"])
    np.testing.assert_allclose(p["r"] * prey * (1 - prey / p["K"]), eaten * predator)
    assert found.dynamics().estimate["eigenvalue"] == pytest.approx(derived.eigenvalue.median())


def test_the_chance_of_stability_is_that_of_the_closed_form():
    """The equilibrium of holling2 is stable if its prey lie beyond the hump of their isocline."""
    series = simstudy.simulate("holling2", TRUE | {"K": 118}, TIMES, sigma=0.1, cv=0.2)
    found = simstudy.posterior(series, "holling2", bounds=held_but("K"))
    prey = TRUE["mu"] / (TRUE["a"] * (TRUE["e"] - TRUE["mu"] * TRUE["h"]))
    expected = float((prey > (found.draws.K - 1 / (TRUE["a"] * TRUE["h"])) / 2).mean())
    assert 0.02 < found.chance_stable() == pytest.approx(expected)
    assert expected < 0.98


@pytest.mark.parametrize("own_effect", ["- 0.3 * Z", ""])
def test_the_equilibrium_with_a_hidden_state_and_a_covariate_is_scipy_s(own_effect):
    model = simstudy.Model(
        "chain",
        growth="r * warmth * N * (1 - N / K)",
        response="a * N",
        mortality="mu + Z",
        hidden={"Z": f"(0.1 * P - 0.5 {own_effect}) * Z"},
        covariates=["warmth"],
        bounds={"Z0": [0.1, 1], "mu": [0.1, 1]},
    )
    p = TRUE | {"Z0": 0.5}

    def change(state):
        prey, predator, top = state
        eaten, growth = p["a"] * prey, 1.5 * p["r"] * (1 - prey / p["K"])
        top_rate = 0.1 * predator - 0.5 - 0.3 * top * bool(own_effect)
        return [prey * growth - eaten * predator, (p["e"] * eaten - p["mu"] - top) * predator, top_rate * top]

    root = fsolve(change, [70, 8, 1], xtol=1e-12)
    (state,), (eigenvalue,) = equilibria(model, np.append(model.vector(p), 1.5)[None], (50, 10))
    np.testing.assert_allclose(state, root[:2], rtol=1e-7)
    assert eigenvalue == pytest.approx(np.sort_complex(np.linalg.eigvals(approx_fprime(root, change)))[-1], rel=1e-4)


def test_the_chance_of_extinction_is_that_of_a_random_walk():
    """The prey's logarithm is a Brownian motion with drift, whose first passage has a closed form."""
    still = {"r": 1e-9, "K": 1, "a": 1e-9, "h": 1, "e": 1, "mu": 1e-9, "N0": 1, "P0": 1}
    series = simstudy.simulate("holling2", still, np.arange(30.0), sigma=0.1)
    found = simstudy.posterior(series, "holling2", bounds=held_but(truth=still), cv=0, slips=0, allow_aliased=True)
    table, sigma = found.extinction(100, below=series.abundances[-1] / np.e), found.draws.sigma.values
    depth, drift = 1 + 0.58 * sigma / 2, sigma**2 / 2  # Siegmund's correction, for four looks in a unit of time
    chances = stats.norm.cdf((100 * drift - depth) / (10 * sigma))
    chances += np.exp(depth) * stats.norm.cdf((-100 * drift - depth) / (10 * sigma))
    assert table.chance[["prey", "predator"]].tolist() == pytest.approx([chances.mean()] * 2, abs=0.035)
    assert table.low["either"] < 1 - np.mean((1 - chances) ** 2) + 0.02 < table.high["either"] + 0.04


def test_jars_counts_controls_and_treatments_share_a_posterior():
    def jar(seed, food, **changes):
        parameters = TRUE | {"K": 50 * food} | changes
        return simstudy.simulate(
            "holling2", parameters, TIMES[:10], 0.05, 0.1, seed, sampled=1, covariates={"food": food}
        )

    jars = {"poor": jar(0, 1), "rich": jar(1, 2), "control": jar(2, 2, P0=0)}
    found = simstudy.posterior(jars, "holling2", {"K": "between(20, 200)"}, varying={"K": "food"}, bounds=held_but("K"))
    table = found.summary()
    assert found.priors["K[food=1]"] == found.priors["K[food=2]"] == "between(20, 200)"
    assert (
        table.low["K[food=1]"] < 50 < table.high["K[food=1]"] < table.low["K[food=2]"] < 100 < table.high["K[food=2]"]
    )
    assert found.conditions == ["poor", "rich"]
    assert found.dynamics("poor").high["equilibrium_predator"] < found.dynamics("rich").low["equilibrium_predator"]
    assert found.extinction(5).loc["control"].index.tolist() == ["prey"]
    assert found.predict([3])["median"].dims == ("jar", "time", "species")


def test_a_species_that_nobody_counted_keeps_its_own_scale():
    truth = TRUE | {"K": 1e8, "N0": 1e7, "a": 0.05, "h": 0.4e-6, "e": 0.5e-6}
    made = simstudy.simulate("holling2", truth, TIMES, sigma=0.02, cv=0.05)
    alone = simstudy.Series(made.time, made.prey, made.predator * np.nan)
    found = simstudy.posterior(alone, "holling2", {"P0": "between(3, 12)"}, bounds=held_but("r", truth=truth))
    path = found.predict(observed=False)["median"].sel(species="predator")
    np.testing.assert_allclose(path, made.predator, rtol=0.35)
    assert found.extinction().loc["predator", ["chance", "below"]].tolist() == pytest.approx([0, 0.06], abs=0.03)
    assert found.response().predator == pytest.approx(6, rel=0.4)


def test_trials_that_disagree_with_the_series_get_a_warning():
    series, prey = simstudy.simulate("holling2", TRUE, TIMES, sigma=0.05, cv=0.1), np.repeat([20, 50, 100], 3)
    trials = {"prey": prey, "predator": np.full(9, 5), "duration": np.full(9, 0.1), "eaten": prey // 2}
    with pytest.warns(UserWarning, match="feeding trials disagree"):
        assert "dispersion" in simstudy.posterior(series, "holling2", trials=trials, bounds=held_but("r")).draws


def test_it_plots_shows_itself_and_can_be_sent_to_another_process(found):
    assert all(isinstance(found.plot(what), Figure) for what in ("pairs", "priors", "response", "path"))
    assert repr(found).startswith("Posterior of hassell_varley2: log evidence")
    assert "uniform from 0 to 3" in found._repr_html_()
    assert pickle.loads(pickle.dumps(found)).summary().equals(found.summary())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda found: found.plot("pair"), "pairs"),
        (lambda found: found.response(prey=[-1]), "negative"),
        (lambda found: found.dynamics("left"), "no jar"),
        (lambda found: found.extinction(-1), "within"),
        (lambda found: found.extinction(1, below=0), "positive"),
        (lambda found: simstudy.posterior(found._problem.series, "holling2", [1]), "by name"),
        (lambda found: simstudy.posterior(found._problem.series, "holling2", draws=10), "whole number"),
        (lambda found: simstudy.posterior(found._problem.series, "holling2", {"sigma": "normal(0, 1)"}, 0), "held"),
    ],
)
def test_unusable_arguments_are_refused(found, call, message):
    with pytest.raises(InputError, match=message):
        call(found)
