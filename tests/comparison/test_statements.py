"""Each sentence of a result comes from the value that it describes."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import simstudy
from simstudy import Series
from simstudy.comparison.explanations import Explanation, with_their_scales
from simstudy.comparison.findings.paper_verdict import PaperVerdict
from simstudy.comparison.survival import Survival
from simstudy.comparison.variants import Variant
from simstudy.experiment.jars import Experiment
from simstudy.inference.checks.particle_check import Check, disagreements
from simstudy.models.library import get_model
from simstudy.models.schedule import Schedule
from simstudy.papers.criteria import OF_THE_THESIS, Criterion, Standing
from simstudy.simulation.complications import built_in_explanations
from simstudy.simulation.jars import noisy_series, sample_times
from simstudy.simulation.noise import Noise
from simstudy.simulation.sampling import draw_world, rules_of
from simstudy.simulation.stepping import Stepping
from simstudy.util.seeds import rng_for
from tests.conftest import example_series

EXPLANATIONS = [Explanation(name, each) for name, each in built_in_explanations().items()]


def test_the_closest_variant_has_the_score_of_the_table():
    variants = [Variant("ratio2", "crowding", 2.8, 1), Variant("holling2", "crowding", 10.4, 1)]
    survival = Survival({"ratio2": 0.0, "holling2": 20.0}, variants, EXPLANATIONS)
    assert "holling2 with crowding, which scores +11.6, where ratio2 with crowding scores -0.8" in " ".join(
        survival.sentences()
    )


@pytest.mark.parametrize("of_the_best", [Check(-10, -10, 0.1), Check(-10, -30, 9)])
def test_a_rival_s_check_that_disagrees_is_told_of(of_the_best):
    checks = {"holling2": of_the_best, "ratio2": Check(-50, -42, 0.1)}
    assert any("ratio2 by +8.0" in each for each in disagreements({"holling2": 0, "ratio2": 80}, checks))


def test_the_expected_error_votes_in_the_thesis_and_not_in_the_paper():
    paper = PaperVerdict.__new__(PaperVerdict)
    paper.comparisons = [
        Criterion(stem, "nu", {}, winner, Standing.SIGNIFICANT)
        for stem, winner in (("x2", "ratio2"), ("expected_x2", "holling2"))
    ]
    assert (paper.verdict(), paper.verdict(voting=OF_THE_THESIS)) == ("ratio2", "ambiguous")


def test_a_report_counts_what_it_used_names_each_ring_and_claims_no_test(tmp_path, no_figures):
    series = example_series("holling2", cv=0.05)
    values = series.abundances.copy()
    values[[4, 9, 15]], values[12, 0] = np.nan, 30 * values[12, 0]
    options = {"methods": ["likelihood"], "calibration": {"samples": 0}, "posterior": {"draws": 0}, "cluster": "serial"}
    result = simstudy.analyse(
        Series(series.time, *values.T), effort="standard", bootstrap={"interference": 0}, **options
    )
    assert "not tested" in repr(result)
    assert "cannot tell" not in repr(result)
    for model, each in result.fits.items():
        for time in each.discounted.time:
            assert re.search(f"at time {time:g}", " ".join(result.choices)), model
    result.save(tmp_path / "out")
    assert "17 samples, with 34 readings" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_plan_says_that_its_pilot_does_not_determine_the_noise(tmp_path, no_figures):
    series = example_series("holling2", cv=0.1, seed=1)
    (tmp_path / "pilot.csv").write_text(
        "day,prey,predator\n"
        + "\n".join(",".join(map(str, row)) for row in np.column_stack((series.time, series.abundances)))
    )
    keys = {
        "parameter_sets": 1,
        "samples": 20,
        "length": 1,
        "start": None,
        "manipulations": [None],
        "truths": ["holling2"],
    }
    keys = {"data.path": str(tmp_path / "pilot.csv"), "design": keys, "uncertain_pilot": False}
    plan = simstudy.run("design", keys, tmp_path / "out")
    assert "The pilot does not determine sigma" in repr(plan)


def test_a_narrow_prior_that_the_data_contradict_gets_a_warning():
    series = example_series("holling2", cv=0.05)
    truth = simstudy.fit(series, "holling2").parameters["r"]
    assert simstudy.posterior(series, "holling2", {"r": f"between({0.99 * truth}, {1.01 * truth})"}).conflicts == []
    with pytest.warns(UserWarning, match="contradict the prior of r"):
        simstudy.posterior(series, "holling2", {"r": f"between({0.3 * truth}, {0.301 * truth})"})


def test_a_delay_begins_with_the_births_of_the_first_readings():
    series, delay = example_series("holling2"), Explanation("delay", built_in_explanations()["delay"])
    variant, values = (
        delay.added_to(get_model("holling2")),
        {"r": 1, "K": 100, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5},
    )
    (jar,) = with_their_scales(Experiment.of(series)).jars
    known = variant.at_start(values | {"Z0": 1, "mean_delay": 2}) | {
        name: each[0] for name, each in jar.covariates.items()
    }
    prey = series.prey[0]
    assert variant.bounds["Z0"] == ("1", "1")
    assert variant.evaluate("reproduction", known, 77, 5) == pytest.approx(0.5 * 0.05 * prey / (1 + 0.02 * prey))


@pytest.mark.parametrize("number", range(6))
def test_a_study_s_steps_keep_the_true_damping_and_the_thesis_s_do_not(number):
    world = draw_world(get_model("holling2"), rules_of("thesis"), rng_for(0, "steps", number))
    near = replace(world, parameters=world.starting_below(1.001).parameters)
    times = sample_times(world.duration, 20)
    exact = near.smooth_path(times) - world.equilibrium

    def growth(steps):
        path = noisy_series(near, Schedule(times), Noise(), Stepping(steps=steps), rng_for(0)).abundances
        return math.log(np.linalg.norm((path - world.equilibrium)[-5:]) / np.linalg.norm(exact[-5:]))

    assert abs(growth(None)) < 0.015 < 0.05 < growth(500)
