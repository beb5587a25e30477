"""Each threshold of the verdict, from both sides. docs/methods/verdict.md states them."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from simstudy.comparison import lead_tests
from simstudy.comparison.calibration import CANNOT_TELL, NEITHER_FITS, Calibration, Copy, decide, handicap
from simstudy.comparison.lead_tests import LeadTests
from simstudy.comparison.problems import Comparison
from simstudy.comparison.variants import Variant
from simstudy.comparison.verdict import judge
from simstudy.experiment.jars import Experiment
from simstudy.fitting.result import Optimum
from simstudy.fitting.status import Status
from simstudy.util.monte_carlo import Chance
from tests.comparison.test_explanations import PROCEDURE
from tests.conftest import example_series


def chances(**percent):
    return {model: Chance(each - 1, 99) for model, each in percent.items()}


@pytest.mark.parametrize(
    ("evidence", "misfit", "answer"),
    [
        ((50, 5, 5), 50, "A"),
        ((50, 5, 6), 50, CANNOT_TELL),  # every other rival must be rejected
        ((50, 5, 5), 2, "A"),
        ((50, 5, 5), 1, NEITHER_FITS),
        ((1, 5, 5), 50, NEITHER_FITS),
        ((50, 5, 6), 1, CANNOT_TELL),
    ],
)
def test_a_rival_is_rejected_at_five_percent_and_the_leader_at_one(evidence, misfit, answer):
    evidence = chances(**dict(zip("ABC", evidence, strict=True)))
    assert decide("A", evidence, chances(A=misfit, B=50, C=50), 0.05).verdict == answer


def test_the_evidence_against_a_model_is_its_distance_from_the_best_other():
    assert [handicap(np.array([10.0, 14.0, 30.0]), model) for model in range(3)] == [-4, 4, 20]


def test_a_chance_counts_the_real_series_and_ties_but_no_failed_copy():
    assert Chance.of(2.0, np.array([1, 2, 3, np.nan, 0])).value == (2 + 1) / (4 + 1)


def test_copies_stop_only_when_more_could_not_change_the_answer():
    calibration = Calibration(samples=199)
    assert [calibration.is_out_of_reach(0, np.ones(count)) for count in (9, 10)] == [False, True]
    assert [calibration.is_beyond_doubt(lead, np.zeros(19)) for lead in (9.9, 10.1)] == [False, True]
    assert [calibration.is_beyond_doubt(lead, np.zeros(39)) for lead in (2.9, 3.1)] == [False, True]


def verdict_with(*variants):
    """ratio2 leads by 20, and on its own copies each rival leads by 10 to 30."""
    leads = np.linspace(10, 30, 99)
    copies = {
        "holling2": [Copy([0, each], 1, 0) for each in leads],
        "ratio2": [Copy([each, 0], 1, 0) for each in leads],
    }
    aicc = {"holling2": 20, "ratio2": 0}
    return judge(LeadTests(aicc, dict.fromkeys(aicc, 0), copies, variants), PROCEDURE)


@pytest.mark.parametrize(("gain", "answer"), [(18.9, "ratio2"), (19.1, CANNOT_TELL), (np.nan, CANNOT_TELL)])
def test_a_variant_vetoes_if_after_its_charge_it_comes_within_three_or_has_no_fit(gain, answer):
    verdict = verdict_with(Variant("holling2", "crowding", gain, 1))
    assert (verdict.plain_answer, verdict.answer) == ("ratio2", answer)


@pytest.mark.parametrize(("gain", "is_needed"), [(11.9, False), (12.1, True)])
def test_an_explanation_is_needed_if_it_gains_ten_beyond_its_charge(gain, is_needed):
    assert bool(verdict_with(Variant("ratio2", "crowding", gain, 1)).survival.needed) == is_needed


def test_no_two_copies_share_a_seed(monkeypatch):
    used = []

    def copies(problem, fit, rivals, real_fits, seeds):
        used.extend(seeds)
        return islice(iter(lambda: Copy([0, 0], 0, 0), None), len(seeds))

    monkeypatch.setattr(lead_tests, "copies", copies)
    fits = {model: Optimum.missing(model, "likelihood", 20, Status.OK) for model in PROCEDURE.rival_names}
    so_far = LeadTests(dict.fromkeys(fits, 0), dict.fromkeys(fits, 0))
    for seed in (0, 1):
        procedure = replace(PROCEDURE, seed=seed, calibration=Calibration(samples=19))
        tester = lead_tests.Tester(Comparison(Experiment.of(example_series("ratio2")), procedure), fits)
        for model in fits:
            tester.copies_of(model, so_far, 19)
    assert len(set(used)) == 4 * 19
