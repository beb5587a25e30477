import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from simstudy import InputError
from simstudy.models.equilibria import equilibrium
from simstudy.models.formula import parse
from simstudy.models.kernels import kernel
from simstudy.models.library import get_model, library
from simstudy.models.model import Model
from simstudy.models.paths import solve
from simstudy.native import lanes
from tests import reference

TIMES = np.array([0, 0.3, 2, 7.5, 8, 20, 33])


def run_kernel(name, system, parameters, state, step=0.0, steps=1):
    """The rows of a block in which every lane holds the same problem."""
    rows = np.zeros((lanes.ROWS, lanes.LANES))
    first = lanes.PARAMETERS // lanes.LANES
    rows[first : first + len(get_model(name).parameters)] = get_model(name).vector(parameters)[:, None]
    rows[:7] = np.array([step, *state, 1, 0, 0, 1])[:, None]
    kernel(get_model(name), system)(rows.ravel(), 39, steps)  # 39 lanes: vectors and a scalar tail
    np.testing.assert_allclose(rows[:9, 38], rows[:9, 0], rtol=1e-10)
    return rows[:, 0]


def central_differences(function, state):
    """By log abundance, as (output, input)."""
    nudges = np.exp(1e-4 * np.eye(2))
    return np.column_stack([(function(state * nudge) - function(state / nudge)) / 2e-4 for nudge in nudges])


@pytest.mark.parametrize("name", library())
def test_paths_match_scipy(name):
    p = reference.EXAMPLES[name]
    start = p["N0"], p["P0"]
    np.testing.assert_allclose(
        solve(get_model(name), p, start, TIMES), reference.path(name, p, start, TIMES), rtol=1e-7
    )


@pytest.mark.parametrize("name", library())
def test_rates_and_their_derivatives_match_finite_differences(name):
    p, state = reference.EXAMPLES[name], np.array([37.0, 11.0])
    rows = run_kernel(name, "rates", p, state)
    np.testing.assert_allclose(rows[7:9], reference.per_capita(name, p, *state), rtol=1e-11)
    expected = central_differences(lambda state: reference.per_capita(name, p, *state), state)
    np.testing.assert_allclose(rows[3:7].reshape(2, 2), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", ["holling2", "ratio2"])
def test_derivatives_by_the_start_match_finite_differences(name):
    p, state = reference.EXAMPLES[name], np.array([37.0, 11.0])
    rows = run_kernel(name, "tangent", p, state, step=0.005, steps=800)
    expected = central_differences(lambda state: reference.path(name, p, state, [0, 4])[-1], state) / state
    np.testing.assert_allclose(rows[3:7].reshape(2, 2), expected, rtol=1e-5)


def test_ivlev_predation_survives_vanishing_prey():
    p = reference.EXAMPLES["ivlev"]
    assert run_kernel("ivlev", "rates", p, (1e-40, 10))[7] == pytest.approx(p["r"] - p["a"] * p["c"] * 10)


@pytest.mark.parametrize(("m", "name"), [(0, "holling2"), (1, "ratio2")])
def test_interference_nests_both_thesis_models(m, name):
    p = reference.EXAMPLES[name]
    nested = solve(get_model("hassell_varley2"), p | {"m": m}, (50, 9), TIMES)
    np.testing.assert_allclose(nested, solve(get_model(name), p, (50, 9), TIMES), rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "state", "eigenvalue"),
    [("ratio2", (372.814, 57.737), -0.031300 + 0.292901j), ("holling2", (33.333, 22.222), -0.033333 + 0.445970j)],
)
def test_known_equilibria(name, state, eigenvalue):
    found = equilibrium(get_model(name), reference.EXAMPLES[name], near=(10, 10))
    assert (found.prey, found.predator) == pytest.approx(state, abs=1e-3)
    assert found.eigenvalue == pytest.approx(eigenvalue, abs=1e-6)


@given(
    st.sampled_from(["holling2", "ratio2"]),
    st.fixed_dictionaries({name: st.floats(-2, 2) for name in ("r", "K", "a", "h", "e", "mu")}),
)
def test_equilibria_and_stability_match_the_closed_forms(name, logs):
    p = {key: reference.EXAMPLES[name][key] * np.exp(value) for key, value in logs.items()}
    expected = reference.coexistence(name, p)
    found = equilibrium(get_model(name), p, near=(50, 10))
    if expected is None:
        assert found is None
    else:
        assume(abs(found.eigenvalue.real) > 1e-9)
        assert (found.prey, found.predator) == pytest.approx(expected[:2], rel=1e-7)
        assert (found.eigenvalue.real < 0) == expected[2]


@pytest.mark.parametrize(
    ("S", "start", "stable", "survives"),
    [
        (1.0, (0.05, 0.3), True, True),
        (1.66, (0.05, 0.3), True, False),
        (1.78, None, False, True),
        (1.85, None, False, False),
    ],
)
def test_known_fates_of_the_ratio_model(S, start, stable, survives):
    """Thesis Figs. 5.2 to 5.5, in units where K, h and e are 1. No start means near the equilibrium."""
    model, p = get_model("ratio2"), {"r": 0.5, "K": 1, "a": S, "h": 1, "e": 1, "mu": 0.79}
    rest = equilibrium(model, p, near=(0.3, 0.1))
    start = (start[0], start[1] * S) if start else (1.02 * rest.prey, rest.predator)
    assert (rest.eigenvalue.real < 0) == stable
    assert (solve(model, p, start, np.arange(3000))[-1].min() > 1e-6) == survives


def test_formulas_follow_the_usual_precedence():
    assert parse("-a^2 + b / 2 * exp(0) - sqrt(4) ^ -1").evaluate({"a": 3, "b": 8}) == -5.5


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "N.real", "[N]", "N if P else 1", "'a'", "abs(N)", "exp", "exp(N, P)", "a N", "N % 2", ""],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(InputError, match="use numbers, names"):
        Model("bad", response=text)


def test_an_unknown_model_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean holling2"):
        get_model("holing2")
