"""The questions behind a verdict. The rules are tried on made-up numbers, and the fits on a few series."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import simstudy
from scripts.benchmarks.strangers import strangers
from simstudy import InputError, Model, Series, analyse, fit, read_series
from simstudy.comparison.calibration import CANNOT_TELL, NEITHER_FITS, Copy
from simstudy.comparison.findings import answers
from simstudy.comparison.lead_tests import LeadTests
from simstudy.comparison.problems import Comparison
from simstudy.comparison.questions.extra_parameters import Extra, effect_of
from simstudy.comparison.questions.interaction import Interaction
from simstudy.comparison.questions.interference import GRID, InterferenceCurves
from simstudy.comparison.questions.mismatch import Mismatch, mismatch
from simstudy.comparison.questions.sensitivity import Case
from simstudy.comparison.stages import verdict_alone
from simstudy.comparison.variants import Variant
from simstudy.comparison.verdict import judge
from simstudy.experiment.jars import Experiment
from simstudy.interface.analyse import checked_keys
from simstudy.models.interference import exponents_of, with_free_interference
from simstudy.models.library import get_model
from simstudy.models.nesting import nesting
from tests.conftest import skip_figures

RIVALS = {"holling2": 0.0, "ratio2": 1.0}
QUICK = {"methods": ["likelihood"], "effort": "standard", "calibration": {"samples": 19}, "cluster": "serial"}
QUICK |= {"bootstrap": {"samples": 0, "interference": 0}, "posterior": {"draws": 0}, "explanations": ["crowding"]}
TRUTH = {"r": 1, "K": 100, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 10, "P0": 3}


def procedure_of(*models, **settings):
    return checked_keys(models or None, 0, QUICK | settings, ("prey", "predator")).procedure


def with_exponent(m, seed=0, samples=24):
    parameters = TRUTH | {"a": 0.05 * 15**m, "m": m}
    return simstudy.simulate("hassell_varley2", parameters, np.linspace(0, 30, samples), cv=0.05, sigma=0.02, seed=seed)


def clear_lead(first, second, **found):
    """The first leads by 20, which no copy of the second comes near."""
    copies = {first: [Copy([0, 20], 1, 0)] * 19, second: [Copy([20, 0], 1, 0)] * 19}
    return LeadTests({first: 0.0, second: 20.0}, {first: 0.0, second: 0.0}, copies, **found)


def parabola(centre, width, lift=0.0):
    return lift + 4 * ((GRID - centre) / width) ** 2


@pytest.mark.parametrize(
    ("interaction", "season", "answer"),
    [
        (Interaction(6.5, 38), 0, "holling2"),
        (Interaction(5.5, 38), 0, CANNOT_TELL),
        (Interaction(5.5, 38), 7, "holling2"),  # the leader gains 1 by a season of three parameters
        (Interaction(15, 22), 0, CANNOT_TELL),
        (Interaction(math.nan, 38), 0, CANNOT_TELL),
        (Interaction(50, 38, Mismatch(0.4, 0.025)), 0, CANNOT_TELL),
        (Interaction(50, 38, Mismatch(0.4, 0.5)), 0, "holling2"),  # these jars could not have shown a difference
    ],
)
def test_a_lead_needs_species_that_are_shown_to_interact(interaction, season, answer):
    variants = [Variant("holling2", "seasonality", season, 3), Variant("ratio2", "seasonality", 0, 3)]
    tests = clear_lead("holling2", "ratio2", interaction=interaction, variants=variants)
    verdict = judge(tests, procedure_of(explanations=["seasonality"]))
    assert (verdict.plain_answer, verdict.answer) == ("holling2", answer)
    assert answers.on_interaction(verdict, Experiment.of(with_exponent(0))).startswith("Yes") == (answer == "holling2")


@given(st.floats(0, 1.5), st.floats(0.05, 0.5), st.floats(0, 1.5), st.floats(0, 6))
def test_an_explanation_that_fits_no_better_can_only_widen_the_interval(centre, width, other, lift):
    plain = parabola(centre, width)
    curves = InterferenceCurves({"": plain, "crowding": parabola(other, 0.2, lift + plain.min())}, 4.0, RIVALS)
    assert curves.plain == pytest.approx((centre, max(centre - width, 0), centre + width), abs=0.021)
    assert curves.interference.low <= curves.plain.low <= curves.plain.high <= curves.interference.high


def test_between_the_rivals_neither_is_named_unless_an_explanation_reaches_one():
    def answer(**others):
        curves = InterferenceCurves({"": parabola(0.4, 0.2), **others}, 4.0, RIVALS)
        return judge(clear_lead("holling2", "ratio2", interference=curves), procedure_of(explanations=[])).answer

    assert answer() == NEITHER_FITS
    assert answer(crowding=parabola(0, 0.2, 2)) == "holling2"


@pytest.mark.parametrize(
    ("leader", "passes", "most", "answer", "standing"),
    [
        ("beddington", True, 0.9, "beddington", "needed"),
        ("beddington", False, 0.9, CANNOT_TELL, "cannot tell"),
        ("holling2", False, 0.15, "holling2", "small"),
        ("holling2", False, 0.25, CANNOT_TELL, "cannot tell"),
    ],
)
def test_a_larger_rival_is_needed_or_shown_to_be_small(leader, passes, most, answer, standing):
    models = sorted(("holling2", "beddington"), key=lambda each: each != leader)
    extra = Extra("beddington", "holling2", ("c",), passes, 0.1, most)
    verdict = judge(clear_lead(*models, extras=[extra]), procedure_of(*models, explanations=[]))
    assert (verdict.answer, answers.standing_of(extra, verdict, 0.05)) == (answer, standing)


def test_the_effect_of_an_extra_parameter_is_that_of_its_formula():
    found = fit(with_exponent(0.5), "beddington")
    problem, (r, K, a, h, c, e, mu) = found._posed, map(found.parameters.get, ("r", "K", "a", "h", "c", "e", "mu"))
    prey, predator = problem.guide.states.T
    eaten = a * prey / (1 + a * h * prey + c * predator)
    gained = a * prey / (1 + a * h * prey) - eaten
    of_predator = np.linalg.norm(e * gained) / max(np.linalg.norm(e * eaten), mu * len(prey) ** 0.5)
    by_attack = eaten * predator / prey * (1 - eaten * h)
    of_prey = np.linalg.norm(gained * predator / prey) / max(
        map(np.linalg.norm, (r * (1 - prey / K), r * prey / K, by_attack))
    )
    how = nesting(problem.model, get_model("holling2"))
    assert effect_of(problem, how, found.parameters) == pytest.approx(max(of_prey, of_predator), rel=1e-3)


def test_only_a_reasonable_assumption_upsets_a_lead():
    verdict = judge(clear_lead("holling2", "ratio2"), procedure_of(explanations=[]))
    cases = [Case("as analysed", "holling2", 10, True, {}), Case("without process noise", "ratio2", 30, False, {})]
    assert answers.on_sensitivity([*cases, cases[0]], verdict).startswith("On nothing")
    cases.append(Case("without slips", "ratio2", 7, True, {}))
    assert answers.on_sensitivity(cases, verdict).endswith("but ratio2 leads by 7.0 without slips.")


def test_the_free_exponent_keeps_the_rest_of_the_rivals():
    warm = {"growth": "r * exp(q * (temp - 20)) * N * (1 - N / K)", "covariates": ["temp"]}
    rivals = Model("first", "holling2", **warm), Model("second", "ratio2", **warm)
    free = with_free_interference(rivals)
    assert (free.covariates, exponents_of(free, rivals)) == (("temp",), {"first": 0, "second": 1})
    assert with_free_interference((get_model("logistic"), get_model("gompertz"))) is None


@pytest.mark.parametrize("course", ["a sinusoid", "one bloom"])
def test_strangers_get_no_response(course):
    _, verdict = verdict_alone(
        Comparison(Experiment.of(strangers(course, 500)[0]), procedure_of(explanations=[])), False
    )
    assert verdict.may_be_strangers and verdict.answer not in RIVALS


def test_mismatched_jars_fit_worse_only_if_the_species_interact():
    def chance(jars):
        found = fit(jars, "holling2", exact=False, random=[])
        return mismatch(found._posed, found, np.random.default_rng(0))

    parameters, times = TRUTH | {"a": 0.05}, np.linspace(0, 30, 16)
    jars = [simstudy.simulate("holling2", parameters, times, cv=0.05, sigma=0.15, seed=seed) for seed in range(5)]
    assert chance(jars).if_strangers < 0.02
    swapped = [
        Series(jar.time, jar.prey, other.predator) for jar, other in zip(jars, [*jars[1:], jars[0]], strict=True)
    ]
    assert chance(swapped).if_strangers > 0.05
    assert chance(jars[:1]) is None


def test_a_world_does_not_take_the_place_of_an_explanation_of_its_name():
    world = {"other_food": {"predator": "0.1 * strength * mu"}}
    (explanation,) = procedure_of(explanations=["other_food"], complications=world).explanations
    assert "other_food" in explanation.complication.parameters


def test_what_mimics_interference_is_not_tried_between_rivals_without_any():
    settings = {"explanations": ["crowding", "prey_refuge"]}
    assert len(procedure_of(**settings).explanations_tried) == 2
    assert [each.name for each in procedure_of("holling2", "holling3", **settings).explanations_tried] == ["crowding"]


@pytest.fixture(scope="module")
def halfway():
    jars = {
        name: replace(with_exponent(0.5, seed, 14), covariates={"food": "ab"[seed % 2]})
        for seed, name in enumerate("ABCD")
    }
    return analyse(jars, **QUICK)


@pytest.mark.slow
def test_halfway_between_the_rivals_is_an_answer(halfway):
    estimate, low, high = halfway.interference
    assert 0 < low < 0.5 < high < 1 and halfway.verdict == NEITHER_FITS
    assert f"between the two: m is {estimate:.2f}" in halfway.answer.headline
    asked = "INTERACTION", "INTERFERENCE", "OTHER_CAUSES", "SENSITIVITY", "TREATMENT", "FORECAST"
    assert list(halfway.questions) == [getattr(answers, name) for name in asked]


@pytest.mark.slow
def test_the_plain_interval_is_where_fits_with_m_held_fall_off(halfway):
    curves = halfway.headline.tests.interference

    def loss(**bounds):
        return fit(halfway.series, "hassell_varley2", bounds=bounds, random=[]).loss

    best = loss()
    edge = optimize.brentq(lambda m: 2 * (loss(m=(m, m)) - best) - curves.limit, curves.plain.estimate, 1, xtol=0.005)
    assert curves.plain.high == pytest.approx(edge, abs=0.02)


@pytest.mark.slow
def test_each_row_of_the_sensitivity_is_what_a_fit_of_its_own_gives(halfway):
    table = halfway.sensitivity().set_index("assumption")
    others = {name: jar for name, jar in halfway.series.items() if name != "B"}
    # Without a jar, the others are taken to differ no more than they did.
    for assumption, jars, options in (
        ("without jar B", others, {"random": []}),
        ("without slips", halfway.series, {"slips": 0}),
    ):
        aicc = {model: fit(jars, model, **options).aicc for model in RIVALS}
        assert table.leader[assumption] == min(aicc, key=aicc.get)
        assert table.aicc_ratio2[assumption] == pytest.approx(aicc["ratio2"], abs=2)
        # holling2 fits so badly that it has many optima, and which of them a short search finds is chance.
        assert table.lead[assumption] > 20 < np.ptp(list(aicc.values()))


@pytest.mark.slow
def test_a_pooled_band_lies_between_those_of_its_models(halfway):
    even = replace(halfway)
    vars(even)["_allowed"] = [
        halfway._allowed[0]._replace(name=name, model=name, variant=None, share=0.5) for name in RIVALS
    ]
    pooled = even.predict([36], observed=False)
    bands = []
    for each in even._allowed:
        vars(alone := replace(halfway))["_allowed"] = [each._replace(share=1)]
        bands.append(alone.predict([36], observed=False))
    assert pooled.weights == dict.fromkeys(RIVALS, 0.5)
    for edge in ("low", "median", "high"):
        own = np.array([each[edge] for each in bands])
        assert ((0.93 * own.min(axis=0) < pooled[edge].values) & (pooled[edge].values < 1.07 * own.max(axis=0))).all()


@pytest.mark.slow
def test_a_store_and_a_pickle_give_the_same_answers(halfway, tmp_path, monkeypatch):
    skip_figures(monkeypatch)
    folder = halfway.save(tmp_path / "run").parent
    stored = pd.read_csv(folder / "tables" / "questions.csv")
    assert dict(zip(stored.question, stored.answer, strict=True)) == halfway.questions
    assert pd.read_csv(folder / "tables" / "sensitivity.csv").lead.tolist() == pytest.approx(
        halfway.sensitivity().lead.tolist(), rel=1e-3
    )
    assert pickle.loads(pickle.dumps(halfway)).questions == halfway.questions


def test_without_the_questions_the_verdict_is_as_it_was():
    result = analyse(read_series("edPhy93"), **QUICK, questions=[])
    assert (result.verdict, result.questions) == ("ratio2", {}) and math.isnan(result.interference.estimate)
    with pytest.raises(InputError, match="list it in questions"):
        result.sensitivity()
