"""No default range decides an answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simstudy import InputError, Model, Series, fit, read_series
from simstudy.fitting.search.efforts import EFFORTS, Effort, Round, Wave
from simstudy.models.library import get_model
from simstudy.models.nesting import nesting
from tests import reference
from tests.conftest import example_series

TIMES = np.linspace(0, 32, 20)


def jar(seed, cv=0.03, times=TIMES, **changes):
    values = reference.EXAMPLES["holling2"] | changes
    path = reference.path("holling2", values, (values["N0"], values["P0"]), times)
    return path * np.exp(cv * np.random.default_rng(seed).standard_normal(path.shape))


def warm_jars(scale=1.0, origin=0.0):
    """r rises by 6% for each degree."""
    r = reference.EXAMPLES["holling2"]["r"]
    return [
        Series(TIMES, *jar(temp, r=r * np.exp(0.06 * (temp - 20))).T, covariates={"temp": scale * temp + origin})
        for temp in (15, 20, 25)
    ]


def with_growth(rate):
    return Model("warm", "holling2", growth=f"{rate} * (1 - N / K) * N")


@pytest.fixture(scope="module")
def centred():
    return fit(warm_jars(), with_growth("r * exp(q * (temp - 20))"))


@pytest.fixture(scope="module")
def far_capacity():
    """The prey stays below a two-hundredth of K, so K lies beyond its default range."""
    times = np.linspace(0, 32, 60)
    return Series(times, *jar(0, 1e-4, times, K=3e4, h=0.002).T)


def test_an_optimum_beyond_the_default_range_is_found(far_capacity):
    result = fit(far_capacity, "holling2", "x2_omega")
    assert result.parameters["K"] == pytest.approx(3e4, rel=0.1)
    assert "K" not in result.on_bound


def test_a_range_that_may_not_widen_says_that_it_stopped_the_fit(far_capacity):
    with pytest.warns(UserWarning, match="A default range stopped K of holling2"):
        result = fit(far_capacity, "holling2", "x2_omega", widen=False)
    assert result.parameters["K"] == pytest.approx(90 * far_capacity.prey.max())


@pytest.mark.parametrize("where", ["fit", "model"])
def test_a_user_s_bounds_are_walls(far_capacity, where):
    model = Model("mine", "holling2", bounds={"K": (100, 5000)} if where == "model" else {})
    result = fit(far_capacity, model, "x2_omega", bounds={"K": (None, 5000)} if where == "fit" else None)
    assert result.parameters["K"] == pytest.approx(5000)
    assert {each.parameter: each.kind for each in result.limits}["K"] == "bound"


def test_a_default_is_no_wall_even_when_it_is_spelt_out():
    model = get_model("hassell_varley2")
    assert model.walls == Model("again", **model.definition).walls == set()
    assert Model("mine", "hassell_varley2", bounds={"m": (0, 3)}).walls == {"m"}


@pytest.mark.parametrize(
    ("changes", "name", "end", "simpler"),
    [({"h": -0.01}, "h", 0, "the response of holling1"), ({"K": -3000, "h": 0.01}, "K", np.inf, "exponential growth")],
)
def test_a_parameter_that_runs_out_names_the_simpler_model_and_has_an_open_interval(changes, name, end, simpler):
    result = fit(Series(TIMES / 2, *jar(1, times=TIMES / 2, **changes).T), "holling2")
    (limit,) = (each for each in result.limits if each.parameter == name)
    assert (limit.kind, limit.value) == ("limit", end)
    assert simpler in limit.sentence
    table = result.summary()
    assert end in table.loc[name, ["low", "high"]].values
    assert (table.low >= 0).all()


def test_a_treatment_takes_its_range_from_its_own_jars_and_can_be_fixed(shared):
    jars = read_series(shared / "cases" / "enrichment.csv", jar="jar")
    holling, ratio = (fit(jars, model, varying={"K": "food"}) for model in ("holling2", "ratio2"))
    assert [holling.parameters[f"K[food={each}]"] for each in ("poor", "rich")] == pytest.approx([209, 2033], rel=0.01)
    assert ratio.aicc - holling.aicc == pytest.approx(2, abs=0.5)
    fixed = fit(jars, "holling2", varying={"K": "food"}, bounds={"K[food=poor]": (200, 200)}).parameters
    assert fixed["K[food=poor]"] == pytest.approx(200)
    assert fixed["K[food=rich]"] > 1500
    with pytest.raises(InputError, match=r"did you mean K\[food=poor\]"):
        fit(jars, "holling2", varying={"K": "food"}, bounds={"K[food=pour]": (200, 200)})


@pytest.mark.parametrize("rate", ["r * exp(-E / 8.617e-5 * (1/temp - 1/293.15))", "r * exp(-E / (8.617e-5 * temp))"])
def test_an_activation_energy_in_kelvin(shared, rate):
    model = Model("warm", "ratio2", growth=f"{rate} * (1 - N / K) * N")
    result = fit(read_series(shared / "cases" / "kelvin.csv", jar="jar"), model)
    assert (result.parameters["E"], result.aicc) == (pytest.approx(0.45, abs=0.01), pytest.approx(-251, abs=0.5))


@settings(max_examples=8)
@given(st.sampled_from([1e-3, 1.8, -1.0, 1e3]), st.sampled_from([0, 273.15, -40, 2000]))
def test_a_covariate_s_units_and_origin_change_no_fit(centred, scale, origin):
    result = fit(warm_jars(scale, origin * abs(scale)), with_growth("r * exp(q * temp)"))
    assert result.aicc == pytest.approx(centred.aicc, abs=0.1)
    assert result.parameters["q"] * scale == pytest.approx(0.06, rel=0.1)


@pytest.mark.parametrize("rate", ["r * Q^(temp / 10)", "exp(b + q * temp)"])
def test_nor_does_the_way_in_which_its_effect_is_written(centred, rate):
    assert fit(warm_jars(origin=273.15), with_growth(rate)).aicc == pytest.approx(centred.aicc, abs=0.1)


def test_a_straight_line_in_kelvin_may_have_a_negative_intercept():
    line, threshold = (
        fit(warm_jars(origin=273.15), with_growth(rate)) for rate in ("(r + q * temp)", "q * (temp - T0)")
    )
    assert line.aicc == pytest.approx(threshold.aicc, abs=0.1)
    assert -line.parameters["r"] / line.parameters["q"] == pytest.approx(threshold.parameters["T0"], abs=0.1)


@pytest.mark.parametrize(
    ("larger", "smaller", "values"),
    [
        ("hassell_varley2", "holling2", {"m": 0}),
        ("hassell_varley2", "ratio2", {"m": 1}),
        ("beddington", "ratio2", {"c": np.inf}),
        ("holling2+theta_logistic", "holling2", {"theta": 1}),
        ("hassell_varley2", "holling3", None),
    ],
)
def test_special_cases_are_found_from_the_formulas(larger, smaller, values):
    found = nesting(get_model(larger), get_model(smaller))
    assert (found and found.values) == values


@pytest.mark.parametrize("method", ["x2_omega", "lad_nu", "likelihood"])
def test_even_a_feeble_search_loses_to_no_special_case_and_to_no_shorter_search(monkeypatch, method):
    for name in EFFORTS:
        monkeypatch.setitem(EFFORTS, name, Effort((Wave(4 if name == "standard" else 1, 0, (Round(2, 1),)),)))
    for seed in range(2):
        series = example_series("ratio2", cv=0.4, seed=seed)
        loss = {
            model: fit(series, model, method).loss for model in ("holling2", "ratio2", "hassell_varley2", "beddington")
        }
        assert max(loss["hassell_varley2"], loss["beddington"]) <= np.nanmin([loss["holling2"], loss["ratio2"]]) + 1e-3
        assert not loss["holling2"] > fit(series, "holling1", method).loss + 1e-3
        assert not fit(series, "ratio2", method, effort="thorough").loss > loss["ratio2"] + 1e-3


@pytest.mark.parametrize("jars", [1, 2])
def test_no_process_noise_scores_as_hardly_any_does(jars):
    data = [example_series("holling2", cv=0.1, seed=seed) for seed in range(jars)]
    none, hardly_any = (fit(data, "holling2", sigma=sigma) for sigma in (0, 1e-6))
    assert none.aicc == pytest.approx(hardly_any.aicc, abs=0.01)


def test_counts_of_a_billion_give_the_fit_of_their_densities():
    series = example_series("holling2", cv=0.1, seed=1)
    counts = Series(series.time, *np.round(series.abundances.T * 1e9), sampled=1e9)
    assert fit(counts, "holling2").parameters == pytest.approx(fit(series, "holling2").parameters, rel=0.02)
