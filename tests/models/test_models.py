import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from simstudy.errors import InputError
from simstudy.models.formula import parse
from simstudy.models.library import get_model, library
from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.equilibria import KINDS, all_equilibria, equilibrium, kinds, prey_alone
from simstudy.models.solutions.paths import solve
from simstudy.models.solutions.regimes import regime
from simstudy.papers.basins import survives
from tests import reference
from tests.models.blocks import kernel_results

TIMES = np.array([0, 0.3, 2, 7.5, 8, 20, 33])


def run_kernel(name, kind, parameters, state, step=0.0, steps=1):
    return kernel_results(get_model(name).system, kind, parameters, state, step, steps)


def path_of(model, parameters, start, times):
    return solve(get_model(model).system, parameters, start, Schedule(times))


def central_differences(function, state):
    """By log abundance, as (output, input)."""
    nudges = np.exp(1e-4 * np.eye(2))
    return np.column_stack([(function(state * nudge) - function(state / nudge)) / 2e-4 for nudge in nudges])


@pytest.mark.parametrize("name", [*library(), *reference.EXCHANGED])
def test_paths_match_scipy(name):
    p = (reference.EXAMPLES | reference.EXCHANGED)[name]
    start = p["N0"], p["P0"]
    np.testing.assert_allclose(path_of(name, p, start, TIMES), reference.path(name, p, start, TIMES), rtol=1e-7)


@pytest.mark.parametrize("name", library())
def test_rates_and_their_derivatives_match_finite_differences(name):
    p, state = reference.EXAMPLES[name], np.array([37.0, 11.0])
    found = run_kernel(name, "rates", p, state)
    np.testing.assert_allclose(found.rates, reference.per_capita(name, p, *state), rtol=1e-11)
    expected = central_differences(lambda state: reference.per_capita(name, p, *state), state)
    np.testing.assert_allclose(found.jacobian, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", ["holling2", "ratio2"])
def test_derivatives_by_the_start_match_finite_differences(name):
    p, state = reference.EXAMPLES[name], np.array([37.0, 11.0])
    found = run_kernel(name, "tangent", p, state, step=0.005, steps=800)
    expected = central_differences(lambda state: reference.path(name, p, state, [0, 4])[-1], state) / state
    np.testing.assert_allclose(found.sensitivity, expected, rtol=1e-5)


def test_ivlev_predation_survives_vanishing_prey():
    p = reference.EXAMPLES["ivlev"]
    assert run_kernel("ivlev", "rates", p, (1e-40, 10)).rates[0] == pytest.approx(p["r"] - p["a"] * p["c"] * 10)


@pytest.mark.parametrize(
    ("larger", "values", "name"),
    [
        ("hassell_varley2", {"m": 0}, "holling2"),
        ("hassell_varley2", {"m": 1}, "ratio2"),
        ("hassell_varley1", {"m": 1}, "ratio1"),
        ("watt", {"m": 0}, "ivlev"),
        ("beddington", {"c": 0}, "holling2"),
        ("crowley_martin", {"c": 0, "h": 0}, "holling1"),
        ("leslie_beddington", {"c": 0}, "holling_tanner"),
        ("holling2+theta_logistic", {"theta": 1}, "holling2"),
    ],
)
def test_nested_models_agree(larger, values, name):
    p = reference.EXAMPLES[name]
    nested = path_of(larger, p | values, (50, 9), TIMES)
    np.testing.assert_allclose(nested, path_of(name, p, (50, 9), TIMES), rtol=1e-7)


@pytest.mark.parametrize("name", [name for name in library() if name != "constant"])  # which has no isolated one
def test_every_equilibrium_is_a_root_with_the_eigenvalue_of_finite_differences(name):
    p = reference.EXAMPLES[name]
    (found,) = all_equilibria(get_model(name), p, near=(50, 10))
    state = np.array([found.prey, found.predator])
    np.testing.assert_allclose(reference.per_capita(name, p, *state), 0, atol=1e-9)
    jacobian = central_differences(lambda state: reference.per_capita(name, p, *state), state)
    assert found.eigenvalue == pytest.approx(np.sort_complex(np.linalg.eigvals(jacobian))[-1], abs=1e-6)


def test_an_allee_effect_gives_the_prey_a_threshold():
    assert prey_alone(get_model("holling2+allee"), reference.EXCHANGED["holling2+allee"], 30) == pytest.approx([4, 100])


@given(st.floats(0.05, 2), st.floats(0.05, 0.95), st.floats(0.05, 4))
def test_kinds_of_equilibrium_follow_the_thesis_s_jacobian(R, Q, S):
    trace, determinant = S - S * Q**2 - R + Q * (Q - 1), (S - S * Q**2 - R) * Q * (Q - 1) + Q**2 * S * (1 - Q) ** 2
    assume(min(abs(trace), abs(trace**2 - 4 * determinant), abs(R - S * (1 - Q))) > 1e-3)
    kind = ("stable " if trace < 0 else "unstable ") + ("focus" if trace**2 < 4 * determinant else "node")
    (found,) = kinds(get_model("ratio2"), np.array([[R, 1, S, 1, 1, Q]]), (0.3, 0.1))
    assert KINDS[found] == (kind if S * (1 - Q) < R else "none")


@pytest.mark.parametrize(
    ("name", "a", "mu", "expected"),
    [
        ("holling2", 0.9, 0.5, "pe"),  # C < Q / (1 - Q)
        ("holling2", 1.3, 0.5, "ss"),
        ("holling2", 2.8, 0.5, "st"),
        ("holling2", 3.2, 0.5, "l"),  # C > (1 + Q) / (1 - Q)
        ("ratio2", 1.0, 0.79, "ss"),
        ("ratio2", 1.78, 0.79, "l"),
        ("ratio2", 1.85, 0.79, "e"),
    ],
)
def test_regimes_follow_the_closed_forms(name, a, mu, expected):
    p = {"r": 0.5, "K": 1, "a": a, "h": 1, "e": 1, "mu": mu}
    assert regime(get_model(name), p, np.array([0.3, 0.12]), 200) == expected


def test_many_starts_at_once_have_the_fates_that_scipy_finds():
    p = {"r": 0.5, "K": 1.66, "a": 1.66, "h": 1, "e": 1, "mu": 0.79}
    starts = np.vstack(([0.05, 0.3], np.random.default_rng(0).uniform(0.01, 0.8, (44, 2))))
    lasts = survives(get_model("ratio2"), p, starts, 2000, 0.2)
    assert lasts.tolist() == [reference.path("ratio2", p, start, [0, 300], 1e-7)[-1, 0] > 0.1 for start in starts]
    assert lasts.any()
    assert not lasts[0]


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
    assert (path_of(model, p, start, np.arange(3000))[-1].min() > 1e-6) == survives


def test_formulas_follow_the_usual_precedence():
    assert parse("-a^2 + b / 2 * exp(0) - sqrt(4) ^ -1").evaluate({"a": 3, "b": 8}) == -5.5


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "N.real", "[N]", "N if P else 1", "'a'", "exp", "exp(N, P)", "a N", "N % 2", ""],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(InputError, match="use numbers, names"):
        Model("bad", response=text)


def test_an_unknown_model_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean holling2"):
        get_model("holing2")
