"""A `System` as a user writes it: its names, its library, its equilibria and its refusals."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from simstudy import InputError, Model, Series, System, fit, simulate
from simstudy.models.library import define, named, systems
from simstudy.models.nesting import nesting
from simstudy.models.solutions.equilibria import equilibrium

TIMES = np.arange(12.0)
RISING = Series.of(TIMES, {"N": 10 + TIMES**1.5})


def chain(t, state, r, K, a, h, e, mu, b, k, f, d, c=0, j=0, q=0):
    resource, consumer, top = state
    grazed, busy = a * resource / (1 + a * h * resource), 1 + b * k * consumer + c * j * resource
    return [
        r * resource * (1 - resource / K) - grazed * consumer - c * resource * top / busy,
        (e * grazed - mu) * consumer - b * consumer * top / busy,
        ((f * b * consumer + q * c * resource) / busy - d) * top,
    ]


def two_prey(t, state, r1, K1, r2, K2, a1, a2, h1, h2, e1, e2, mu):
    prey, predator = state[:2], state[2]
    eaten = np.array([a1, a2]) * prey / (1 + a1 * h1 * prey[0] + a2 * h2 * prey[1])
    return [*(np.array([r1, r2]) * prey * (1 - prey / [K1, K2]) - eaten * predator), (eaten @ [e1, e2] - mu) * predator]


def chemostat(t, state, r, half, D, supply, q):
    growth = r * state[0] * state[1] / (half + state[1])
    return [growth - D * state[0], D * (supply - state[1]) - q * growth]


def hosts(escaping):
    return lambda t, x, R, c, **own: [R * x[0] * escaping(x[1], **own), c * x[0] * (1 - escaping(x[1], **own))]


OF_A_CHAIN = {"r": 1, "K": 100, "a": 0.04, "h": 0.4, "e": 0.5, "mu": 0.1, "b": 0.03, "k": 1, "f": 0.5, "d": 0.1}
OF_TWO = {"r1": 1, "K1": 100, "r2": 0.6, "K2": 80}
# Each once more in Python, with parameters.
LIBRARY = {
    "logistic": (lambda t, N, r, K: r * N * (1 - N / K), {"r": 0.6, "K": 90}),
    "theta_logistic": (lambda t, N, r, K, theta: r * N * (1 - (N / K) ** theta), {"r": 0.6, "K": 90, "theta": 2}),
    "gompertz": (lambda t, N, r, K: -r * N * np.log(N / K), {"r": 0.3, "K": 90}),
    "allee": (lambda t, N, r, K, A: r * N * (K - N) * (N - A) / K**2, {"r": 2, "K": 90, "A": 4}),
    "competition": (
        lambda t, N, r1, K1, r2, K2, a12, a21: N * [r1, r2] * (1 - np.array([[1, a12], [a21, 1]]) @ N / [K1, K2]),
        OF_TWO | {"a12": 0.5, "a21": 0.4},
    ),
    "no_competition": (lambda t, N, r1, K1, r2, K2: N * [r1, r2] * (1 - N / [K1, K2]), OF_TWO),
    "food_chain": (chain, OF_A_CHAIN),
    "intraguild_predation": (chain, OF_A_CHAIN | {"c": 0.005, "j": 1, "q": 0.2}),
    "two_prey": (two_prey, OF_TWO | {"a1": 0.03, "a2": 0.01, "h1": 0.3, "h2": 0.2, "e1": 0.5, "e2": 0.4, "mu": 0.5}),
    "chemostat": (chemostat, {"r": 1.2, "half": 20, "D": 0.3, "supply": 100, "q": 0.5}),
    "ricker": (lambda t, N, r, K: N * np.exp(r - r * N / K), {"r": 2.2, "K": 90}),
    "beverton_holt": (lambda t, N, R, M: R * M * N / (M + N), {"R": 2, "M": 90}),
    "nicholson_bailey": (hosts(lambda P, a: np.exp(-a * P)), {"R": 1.5, "c": 1, "a": 0.05}),
    "nicholson_bailey_interference": (
        hosts(lambda P, a, m: np.exp(-a * P / P**m)),
        {"R": 2, "c": 1, "a": 0.2, "m": 0.4},
    ),
    "nicholson_bailey_aggregation": (
        hosts(lambda P, a, k: (k / (k + a * P)) ** k),
        {"R": 2, "c": 1, "a": 0.1, "k": 0.7},
    ),
}


def test_the_library_is_all_here():
    assert set(systems()) == set(LIBRARY)


@pytest.mark.parametrize("name", LIBRARY)
def test_a_system_of_the_library_follows_its_equations(name):
    (law, parameters), system = LIBRARY[name], named(name)
    path = [np.array([12.0, 7, 3])[: len(system.states)]]
    made = simulate(name, parameters | dict(zip(system.starts, path[0], strict=True)), TIMES)
    if system.is_map:
        for _ in TIMES[1:]:
            path.append(law(0, path[-1], **parameters))
    else:
        path = solve_ivp(lambda t, x: law(t, x, **parameters), (0, 11), path[0], t_eval=TIMES, rtol=1e-10).y.T
    np.testing.assert_allclose(made.readings, path, rtol=1e-5)
    assert define(name, system.definition) == system == pickle.loads(pickle.dumps(system))


def test_readings_decide_what_is_hidden():
    system = named("two_prey").edited(observed={"both": "prey1 + prey2"}, species=None)
    assert (system.species, system.hidden_states) == (("both", "predator"), ("prey2",))
    assert named("food_chain").reading(["top", "resource"]).parameters[-1] == "consumer0"


@settings(max_examples=25)
@given(st.floats(0.2, 3), st.floats(1e-3, 1e6))
def test_a_ricker_map_is_stable_below_a_rate_of_two(r, K):
    rest = equilibrium(named("ricker"), {"r": r, "K": K}, [K / 2])
    assert rest.state[0] == pytest.approx(K)
    assert np.exp(rest.eigenvalue).real == pytest.approx(1 - r, abs=1e-6)


def test_the_eigenvalue_of_three_species_is_that_of_finite_differences():
    rest = equilibrium(named("food_chain"), OF_A_CHAIN, [50, 10, 10])
    state = np.array(rest.state)
    np.testing.assert_allclose(chain(0, state, **OF_A_CHAIN), 0, atol=1e-8)
    jacobian = [
        np.subtract(chain(0, state + d, **OF_A_CHAIN), chain(0, state - d, **OF_A_CHAIN)) for d in 1e-5 * np.eye(3)
    ]
    assert rest.eigenvalue == pytest.approx(np.sort_complex(np.linalg.eigvals(np.array(jacobian) / 2e-5))[-1], rel=1e-5)


def test_special_cases_are_recognised():
    assert nesting(named("theta_logistic"), named("logistic")).values == {"theta": 1}
    assert nesting(named("competition"), named("no_competition")).values == {"a12": 0, "a21": 0}
    assert not nesting(named("allee"), named("logistic"))


def test_a_model_is_the_system_that_it_spells_out():
    truth = {"r": 1, "K": 100, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 10, "P0": 6}
    series = simulate("holling2", truth, np.arange(25.0), sigma=0.05, cv=0.1)
    changes = {"prey": "r*prey*(1 - prey/K) - eaten*predator", "predator": "(e*eaten - mu)*predator"}
    system = System("spelt", changes, terms={"eaten": "a*prey/(1 + a*h*prey)"})
    assert isinstance(Model("m", "holling2"), System)
    assert fit(series, system).aicc == pytest.approx(fit(series, "holling2").aicc, abs=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit(Series.of(TIMES, {"M": TIMES + 1}), "logistic"), "reading M matches no state; .*Rename"),
        (lambda: System("m", {"algae": "r*algae*(1 - algea/K)"}), "unknown name algea; did you mean algae"),
        (lambda: System("m", {"N": "r*N - a*N*P"}), "unknown name a or P: the state is N.*give bounds"),
        (lambda: System("m", {"N": "r*N"}, steps={"N": "r*N"}), "either changes, .* or steps"),
        (lambda: System("m", {"N": "x*N"}, terms={"x": "y", "y": "r*x"}), "defined through itself"),
        (lambda: System("m", {"N": "r*N"}, observed={"y": "phi"}), "has no state in it"),
        (lambda: System("m", {f"x{n}": f"r*x{n}" for n in range(9)}), "9 states, over the limit of 8; add"),
        (lambda: fit(Series.of(TIMES / 2, RISING.by_species), "ricker"), "0.5 lies between its steps.*generations"),
        (lambda: simulate("ricker", {"r": 1, "K": 9, "N0": 1}, [0, 1, 2.5]), "2.5 lies between its steps"),
        (
            lambda: simulate(System("m", {"N": "-H"}), {"H": 4, "N0": 10}, TIMES),
            "N turns negative after time 2; .*vanish",
        ),
        (
            lambda: simulate(System("m", steps={"N": "r*N*(1 - N)"}), {"r": 5, "N0": 0.5}, TIMES),
            "negative.*stays positive",
        ),
        (lambda: fit(RISING, "logistic", errors="normal", cv=0.1), "give only sd"),
        (lambda: fit(RISING, "logistic", errors="gauss"), "choose from lognormal, normal"),
        (lambda: fit(RISING, "ricker", "gradient_matching"), "goes by steps"),
        (lambda: fit([RISING, Series(TIMES, TIMES, TIMES)], "logistic"), "name the same species in all"),
        (
            lambda: Series.of(TIMES, {"N": TIMES}, manipulations=[{"time": 1, "species": "P", "set": 1}]),
            "choose from N",
        ),
    ],
)
def test_bad_input_names_the_cause_and_the_remedy(call, message):
    with pytest.raises(InputError, match=message):
        call()
