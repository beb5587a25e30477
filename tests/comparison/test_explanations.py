"""Other explanations: their variants, their veto, and the calibration that stops early."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from simstudy.comparison.calibration import CANNOT_TELL, Calibration
from simstudy.comparison.explanations import Explanation
from simstudy.comparison.problems import Comparison
from simstudy.comparison.stages import verdict_alone
from simstudy.comparison.survival import Survival
from simstudy.comparison.variants import Variant, confirmed, fit_variant
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Series
from simstudy.fitting.optimise import fit_globally
from simstudy.fitting.search.efforts import EFFORTS
from simstudy.interface.analyse import analyse
from simstudy.interface.overrides import command_for
from simstudy.models.formula import parse
from simstudy.models.library import library
from simstudy.models.model import Model
from simstudy.simulation.complications import Complication, Size, built_in_explanations

EXPLANATIONS = {name: Explanation(name, each) for name, each in built_in_explanations().items()}
LIGHT = {
    "posterior": {"draws": 0},
    "methods": ["likelihood"],
    "cluster": "serial",
    "effort": "standard",
    "bootstrap": {"interference": 0},
}
LIGHT["calibration"] = {"samples": 19}
PROCEDURE = command_for("verdict", {"explanations": ["crowding", "uneaten_prey"], "fit.effort": "standard"}).procedure(
    0
)
TIMES = np.linspace(0, 30, 30)


def by_scipy(crowding=0.0, uneaten=0.0, season=0.0, delay=1e-3, cv=0.02, seed=0):
    """holling2, with births that follow the food through a third state."""

    def rates(time, state):
        prey, predator, births = state
        eaten, growth = 0.05 * prey / (1 + 0.02 * prey), np.exp(season * np.sin(2 * np.pi * time / 30))
        deaths = 0.5 * (1 - crowding + crowding * predator / 20)
        return (
            growth * prey * (1 - prey / 100) - eaten * predator,
            (births - deaths) * predator,
            (eaten / 2 - births) / delay,
        )

    path = solve_ivp(rates, (0, 30), (10, 6, 0.21), "LSODA", TIMES, rtol=1e-8).y[:2].T + np.array([uneaten, 0])
    return Series(TIMES, *(path * np.exp(cv * np.random.default_rng(seed).standard_normal(path.shape))).T)


def fitted(series):
    problems = [PROCEDURE.pose_lead(Experiment.of(series), model) for model in PROCEDURE.rivals]
    fits = [fit_globally(each, 0, EFFORTS[PROCEDURE.fit.effort]) for each in problems]
    return [problem.as_fitted(fit.parameters) for problem, fit in zip(problems, fits, strict=True)], fits


@pytest.mark.parametrize(
    ("name", "truth", "parameter", "size"),
    [
        ("crowding", {"crowding": 0.3}, "crowded_share", lambda _, predator: 1 / (1 + 0.7 / 0.3 * 20 / predator)),
        ("uneaten_prey", {"uneaten": 15}, "uneaten", lambda prey, _: 15 / prey),
        ("seasonality", {"season": 0.4}, "amplitude", lambda *_: 0.4),
        ("delay", {"delay": 0.3}, "mean_delay", lambda *_: 0.3),
    ],
)
def test_an_explanation_recovers_its_size(name, truth, parameter, size):
    series = by_scipy(**truth)
    (problem, _), (plain, _) = fitted(series)
    variant = fit_variant(EXPLANATIONS[name], problem, plain, PROCEDURE.pose_lead, 0)
    assert variant.estimates[parameter] == pytest.approx(size(*series.typical_state), rel=0.25)
    assert variant.gain > 15


def test_every_explanation_can_be_added_to_every_built_in_model():
    for model in library().values():
        for explanation in EXPLANATIONS.values():
            own = len(explanation.added_to(model).parameters) - len(model.parameters)
            assert own == len(explanation.complication.parameters)


def test_a_model_s_own_names_are_kept_apart_from_an_explanation_s():
    model = Model("mine", "a * N / (1 + a * phase * N)", hidden={}, mortality="Z", bounds={"Z": (0.1, 1)})
    assert {"phase", "phase_"} <= set(EXPLANATIONS["seasonality"].added_to(model).parameters)
    assert list(EXPLANATIONS["delay"].added_to(model).hidden) == ["Z_"]


def test_a_parameter_that_varies_does_so_in_a_hidden_state_s_equation_too():
    model = Model(
        "fed", "holling2", growth="b * S * N", hidden={"S": "1 - b * S * N"}, bounds={"b": (0.1, 1), "S0": (1, 9)}
    )
    rising = Complication(varying={"b": "b * (1 + s * t / T)"}, parameters={"s": Size(bounds=("0", "1"))})
    variant = Explanation("rising", rising).added_to(model)
    assert "s" in parse(variant.hidden["S"]).names
    assert "s" in parse(dict(rising.applied_to(model).changes)["S"]).names


@pytest.mark.slow
def test_crowding_that_passes_for_interference_is_vetoed():
    series = by_scipy(crowding=0.5, cv=0.12, seed=0)
    plain = analyse(series, explanations=[], questions=[], **LIGHT)
    result = analyse(series, explanations=["crowding", "uneaten_prey"], questions=["interference"], **LIGHT)
    assert (plain.verdict, result.plain_verdict, result.verdict) == ("ratio2", "ratio2", CANNOT_TELL)
    assert "but holling2 with crowding fits" in result.reason
    assert "rule out holling2 with uneaten prey" in result.reason
    assert "Feeding trials" in result.remedies[0]
    assert plain.explanations().empty
    pd.testing.assert_frame_equal(plain.summary(), result.summary())
    assert len(result.plot().axes) == 7  # two species under two rivals, the calibration, the explanations and m


@pytest.mark.slow
def test_a_file_of_one_s_own_is_tried_and_is_reported_if_needed(cli, tmp_path, no_figures):
    (tmp_path / "packed.yaml").write_text(
        "label: a lack of room\nmortality: mortality * (1 - s + s * P / P_eq)\nparameters: {s: {bounds: [0, 1]}}"
    )
    series = by_scipy(crowding=0.3)
    pd.DataFrame({"day": series.time, "prey": series.prey, "predator": series.predator}).to_csv("a.csv", index=False)
    keys = "methods=likelihood", "fit.effort=standard", "bootstrap.interference=0", "calibration.samples=19"
    arguments = "+experiment=analyse", "data.path=a.csv", *keys, "posterior.draws=0", "cluster=serial", "output=out"
    status, output, _ = cli(*arguments, "explanations=[packed.yaml]", "questions=[]")
    assert status == 0
    assert "need more than any plain rival has: holling2 with a lack of room" in " ".join(output.split())
    assert pd.read_csv("out/tables/verdicts.csv").needed.item() == "packed"
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Could something else have caused it?" in page
    (tmp_path / "packed.yaml").unlink()
    assert cli("+experiment=report", "output=out")[0] == 0
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8") == page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mortality: mortality * q", "q is no parameter of holling2, and has no bounds"),
        ("title: nothing", "adds nothing to fit"),
        ("mortallity: mortality", "did you mean mortality"),
        ("counted_prey: N * s", "s is no parameter of holling2"),
        ("- a list", "holds no explanation"),
    ],
)
def test_a_bad_explanation_is_refused_before_any_fit(tmp_path, text, message):
    (file := tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        analyse(by_scipy(), explanations=[file], **LIGHT)


@pytest.mark.slow
def test_the_answer_alone_is_the_answer_that_a_reader_gets():
    for crowding, seed in ((0, 0), (0.5, 0)):
        comparison = Comparison(Experiment.of(by_scipy(crowding=crowding, cv=0.12, seed=seed)), PROCEDURE)
        full, short = (verdict_alone(comparison, answer_only)[1] for answer_only in (False, True))
        assert full.answer == short.answer
        assert sum(map(len, short.tests.copies.values())) < sum(map(len, full.tests.copies.values())) < 2 * 99


@given(st.lists(st.sampled_from([np.nan, 1.0, 6.0, 6.05, 13.0]), min_size=1, max_size=10))
def test_searches_go_on_until_three_have_found_the_best(gains):
    searches = (Variant("A", "crowding", gain) for gain in gains)
    best = confirmed(searches).gain
    made = np.array(gains[: len(gains) - len(list(searches))])
    np.testing.assert_equal(best, np.fmax.reduce(made))
    assert len(made) == len(gains) or (made >= best - 0.05).sum() == 3


def test_a_lead_does_not_survive_by_an_optimum_that_one_search_missed(monkeypatch):
    series = by_scipy(crowding=0.5, cv=0.12)
    rivals = fitted(series)
    keys = {"explanations": ["crowding"], "fit.effort": "thorough", "calibration.samples": 19, "questions": []}
    procedure, searched = command_for("verdict", keys).procedure(0), []

    def missing_at_first(explanation, problem, plain, *rest):
        searched.append(plain.model)
        variant = fit_variant(explanation, problem, plain, *rest)
        lead = plain.aicc - min(fit.aicc for fit in rivals[1])
        return replace(variant, gain=lead - 5) if searched.count(plain.model) == 1 else variant

    monkeypatch.setattr("simstudy.comparison.lead_tests.fit_variant", missing_at_first)
    assert verdict_alone(Comparison(Experiment.of(series), procedure), answer_only=False)[1].answer == CANNOT_TELL
    assert (searched.count("ratio2"), searched.count("holling2")) == (1, 4)


@pytest.mark.parametrize("spread", [1, 5, 50])
def test_stopping_early_keeps_the_level(spread):
    calibration, rng, rejected, used = Calibration(), np.random.default_rng(spread), 0, []
    for observed, *simulated in spread * rng.standard_normal((1500, 200)):
        for count in range(1, 200):
            so_far = np.array(simulated[:count])
            if calibration.is_beyond_doubt(observed, so_far) or calibration.is_out_of_reach(observed, so_far):
                break
        is_rejected = ((so_far >= observed).sum() + 1) / (count + 1) <= 0.05
        rejected, used = rejected + is_rejected, [*used, count]
        assert is_rejected or (np.array(simulated) >= observed).sum() > 9
    assert rejected / 1500 == pytest.approx(0.05, abs=0.02)
    assert np.mean(used) < 50


GAINS = st.lists(st.one_of(st.floats(0, 60), st.just(np.nan)), min_size=4, max_size=4)


@given(st.floats(0.1, 40), GAINS)
def test_a_lead_survives_exactly_if_no_variant_of_the_rival_comes_within_three(lead, gains):
    names = [(model, name, size) for model in "AB" for name, size in (("crowding", 1), ("trend", 3))]
    variants = [Variant(model, name, gain, size) for (model, name, size), gain in zip(names, gains, strict=True)]
    survival = Survival({"A": 0, "B": lead}, variants, list(EXPLANATIONS.values()))
    scores = np.array([2, 18, lead + 2, lead + 18]) - gains
    margin = scores[2:].min() - np.nanmin([0, *scores[:2]])
    assert survival.survives == (margin >= 3) or margin == pytest.approx(3)
    assert ("survives" in " ".join(survival.sentences())) == survival.survives


@pytest.mark.parametrize(("kind", "made"), [("gaussian", 5), ("cloud", 3)])
def test_searches_that_differ_only_by_their_monte_carlo_error_confirm_each_other(kind, made):
    fit = SimpleNamespace(filter=kind, log_likelihood_error=0.5)
    searches = iter([Variant("ratio2", "crowding", gain, fit=fit) for gain in (7.0, 7.6, 6.8, 7.2, 6.5)])
    assert confirmed(searches).gain == 7.6
    assert len(list(searches)) == 5 - made
