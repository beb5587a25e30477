import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simstudy.errors import InputError
from simstudy.execution.store import open_results
from simstudy.inference.fit import fit
from simstudy.models.library import get_model, library
from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.equilibria import equilibrium
from simstudy.models.solutions.paths import solve
from tests import reference
from tests.conftest import FITTING_METHODS, example_series

MINE = Model("mine", response="a*N/(1 + a*h*N + c*P)")

# Thesis Appendix A, as (part, formula).
APPENDIX_A = [
    *(
        ("growth", text)
        for text in (
            "r * ((K / N)^q - 1) * N",
            "r * (K - N) / (K + eps * N) * N",
            "p * N^m - q * N",
            "k * N^2",
            "alpha + k * sqrt(N)",
            "(r - s * (N - b)^2) * N",
            "(k * N - d - delta * N^2) * N",
            "r * (1 - N / K) * N * (N / eps - 1) * K / (K - eps)",
            "r * (1 - N / K) * N - k * N * exp(-beta * N)",
            "-alpha * N * log(N)",
            "(s * (1 - exp(-b / N)) - c) * N",
            "(I / (Y + N) - m) * N",
        )
    ),
    *(
        ("response", text)
        for text in (
            "c * sqrt(N)",
            "c * N^l",
            "b * (1 - exp(-a / b * N))",
            "b * N^n / (c + N^n)",
            "b * c * N^2 / (b + d * N + c * N^2)",
            "b * a * (N + c * N^2) / (b + a * (N + c * N^2))",
            "b * N / (c + N + d * N^2)",
            "a * d * N / (d + a * (N + c * N^3))",
            "a * N / (1 + b * N^2)",
            "p * N * log(P) / P",
            "c * N^l * P^-m",
            "p * b * N * P^-m / (b + p * N)",
            "a * N / (1 + a * h * N) * (m - 1 + sqrt((1 - m)^2 + 4 * m * P)) / (2 * m * P)",
            "p * N / (1 + p * h * N + m * (P - 1))",
            "b * (1 - exp(-c * N^2 * P^-m))",
            "min(p * N / P, a)",
            "alpha * N / (Ks + N) * exp(-k * P)",
            "alpha * N^m / (P + alpha * h * N^m)",
        )
    ),
    ("reproduction", "e * max(g - b, 0)"),
    ("mortality", "mu * P"),
    ("mortality", "mu * P / (b + P)"),
]


@pytest.mark.parametrize(("part", "text"), APPENDIX_A)
def test_the_forms_of_appendix_a_can_be_written_and_nearly_all_need_no_bounds(part, text):
    bounds = {"m": (0.01, 1)} if "4 * m * P" in text else {}  # Rogers and Hassell's has no consistent units
    model = Model("mine", **{"response": "holling2", part: text}, bounds=bounds)
    assert getattr(model, part) == text
    assert set(model.bounds) == set(model.parameters)


@settings(max_examples=60)
@given(
    st.sampled_from([each for each in APPENDIX_A if not re.search(r"log|4 \* m|P - 1", each[1])]),
    st.tuples(*[st.floats(-3, 3)] * 3),
)
def test_derived_bounds_give_the_same_model_in_any_units(form, powers):
    model = Model("mine", **{"response": "holling2", form[0]: form[1]})

    def rates(prey, predator, k):
        scales = {"N_mean": prey, "N_max": prey, "P_mean": predator, "k": k}
        scope = dict.fromkeys(model.parameters, 0.7) | scales
        ranges = {name: model.range_of(name, scope) for name in model.parameters}
        values = {name: 0.3 * np.sqrt(low * high) if low else 0.7 for name, (low, high) in ranges.items()}
        return np.array(model.per_capita(values, 2 * prey, 3 * predator)) / k

    np.testing.assert_allclose(rates(*10 ** np.array(powers)), rates(1.0, 1.0, 1.0), rtol=1e-6, atol=1e-9)


def test_min_and_max_are_compiled_with_their_derivatives():
    model, p = Model("kinked", "max(min(a * N, b), 0)"), reference.EXAMPLES["holling1"]
    times = np.arange(20.0)
    linear = reference.path("holling1", p, (10, 6), times)
    np.testing.assert_allclose(solve(model.system, p | {"b": 99}, (10, 6), Schedule(times)), linear, rtol=1e-7)
    capped = reference.path("constant", p | {"a": 0.2}, (10, 6), times)
    np.testing.assert_allclose(solve(model.system, p | {"b": 0.2}, (10, 6), Schedule(times)), capped, rtol=1e-7)
    assert equilibrium(model, p | {"b": 99}, (20, 20)).eigenvalue == pytest.approx(-0.1 + 0.39**0.5 * 1j)


@pytest.mark.parametrize("method", FITTING_METHODS)
def test_a_model_of_one_line_works_with_every_method(method):
    result = fit(example_series("beddington", times=np.arange(100) / 3), MINE, method, horizon=2, cv=0.01)
    assert result.model == "mine"
    assert result.parameters["c"] == pytest.approx(0.05, rel=0.02)


@pytest.mark.parametrize("name", library())
def test_a_model_comes_back_from_its_definition(name):
    model = get_model(name)
    assert Model(name, **model.definition) == pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"response": "a * N / (1 + a * h * X)"}, "unknown name h or X"),
        ({"response": "a * N / (1 + ahN)"}, r"as in a \* h \* N"),
        ({"response": "a * prey"}, "unknown name a or prey"),
        ({"response": "a * tanh(N)"}, "unknown name tanh"),
        ({"response": "holing2"}, "did you mean holling2"),
        ({"growth": "gompretz"}, "did you mean gompertz"),
        ({"response": "a * N^g"}, "stands for the response"),
        ({"response": "sigma * N"}, "has a meaning in fits"),
        ({"response": "a * N * (1 / 0)"}, "cannot be computed"),
        ({"response": "a * N * exp(999)"}, "cannot be computed"),
        ({"response": "a" + "+a" * 400}, "simplify it"),
        ({"response": lambda N, P: N}, "give a formula as text"),
        ({"bounds": {"q": (1, 2)}}, "no parameter 'q'"),
        ({"bounds": {"a": (2, 1)}}, "low <= high"),
        ({"bounds": {"a": 1}}, r"give \[low, high\]"),
        ({"bounds": {"a": (1, "N_min")}}, "did you mean N_m"),
    ],
)
def test_a_bad_model_names_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        Model("bad", **{"response": "a * N"} | arguments)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("response: open('made', 'w')", "unknown name open"),
        ("response: !!python/object/apply:os.mkdir [made]", "line 1"),
        ("respons: a * N", "it has no response"),
        ("response: a * N\ngrowht: allee", "did you mean growth"),
        ("response: a * N\nresponse: a", "given twice"),
        ("response: a * N\nbounds:\n\ta: [1, 2]", "indent with spaces"),
        ("name: ratio2\nresponse: a * N", "another name"),
    ],
)
def test_a_bad_file_is_explained_and_never_run(cli, tmp_path, content, message):
    (tmp_path / "mine.yaml").write_text(content)
    status, _, errors = cli("+experiment=check", "models=mine.yaml")
    assert status == 2
    assert message in errors
    assert [path.name for path in tmp_path.iterdir()] == ["mine.yaml"]


def test_check_shows_equations_equilibria_and_a_path(cli, tmp_path):
    values = (f"parameters.{name}={value}" for name, value in reference.EXAMPLES["holling2"].items())
    status, output, _ = cli("+experiment=check", "model=holling2", *values, "output=out")
    assert status == 0
    assert "dP/dt = (e * g - mu) * P" in output
    assert "N = 33.3, P = 22.2: stable focus, eigenvalue -0.0333 ± 0.446i" in output
    assert (tmp_path / "out" / "figures" / "example_1.png").exists()


def test_a_formula_in_a_file_goes_through_a_check_a_study_and_a_replay(cli, tmp_path, no_figures):
    name, content = "mine.yaml", "response: b * N / (c + N + d * N^2)"
    (tmp_path / name).write_text(content)
    study = "models=[holling2,ratio2,mine.yaml]", "design.parameter_sets=1", "methods=x2_omega", "cluster=serial"
    assert cli("+experiment=check", "models=mine.yaml")[0] == cli(*study)[0] == 0

    (folder,) = tmp_path.glob("outputs/quick*")
    assert open_results(folder).attrs["models"]["mine"]["response"] in content
    chosen = pd.read_csv(folder / "tables" / "chosen.csv").set_index(["truth", "model"])
    aicc = open_results(folder).aicc.sel(truth="mine")
    assert chosen["count"]["mine", "mine"] == (aicc.sel(model="mine") == aicc.min("model")).sum()
    assert len(chosen) == 9

    (tmp_path / name).write_text(content.replace("N^2", "N^3"))
    assert "definitions.mine.response" in cli(*study, f"output={folder}")[2]
    (tmp_path / name).unlink()
    assert cli("+experiment=replay", f"output={folder}", "replay.truth=mine")[0] == 0


@pytest.mark.parametrize("word", ["lambda", "in", "del", "yield"])
def test_a_word_of_python_may_name_a_parameter(word):
    series, model = example_series("holling2", cv=0.1), Model("mine", f"{word} * N / (1 + {word} * h * N)")
    assert fit(series, model).parameters[word] == pytest.approx(fit(series, "holling2").parameters["a"], rel=0.01)
