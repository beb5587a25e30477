import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from simstudy import Series, fit
from simstudy.fitting.box import HIGH, LOW
from simstudy.fitting.problem.posing import pose
from simstudy.fitting.search.waves import AGREEMENT
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.fitting.solver.survey import survey_for
from tests import reference
from tests.conftest import example_series

MODELS = ("holling2", "ratio2", "hassell_varley2")


def near_the_truth(problem, count=20):
    truth = problem.box.points([reference.EXAMPLES[problem.model.name]])
    return truth + 0.005 * np.random.default_rng(0).standard_normal((count, truth.shape[1]))


@pytest.mark.parametrize("method", ["x2_omega", "x2_nu"])
@pytest.mark.parametrize("model", MODELS)
def test_a_survey_has_the_costs_of_scipy_and_descends_to_its_optimum(model, method):
    series = example_series(model, cv=0.1)
    problem = pose(series, model, method, horizon=2)
    starts = Starts.at(near_the_truth(problem))
    problem.survey.descend(starts, Rules(0, 0.0), 4.0)
    exact = [reference.sse_and_loss(series, model, method, problem.box.parameters(each))[0] for each in starts.points]
    assert starts.costs == pytest.approx(exact, rel=2e-3)

    def residuals(point):
        return problem.objective().residuals(point[None], 4.0)[0]

    best = least_squares(residuals, starts.points[0], bounds=problem.box.axes[:, [LOW, HIGH]].T)
    problem.survey.descend(starts, Rules(60, 1e-6), 4.0)
    assert np.median(starts.costs) == pytest.approx(2 * best.cost, rel=AGREEMENT)


def test_a_full_pull_predicts_each_sample_from_the_one_before():
    series = example_series("holling2", cv=0.1)
    problem = pose(series, "holling2", "x2_omega")
    starts = Starts.at(problem.box.restarted(near_the_truth(problem), ("N0", "P0")))
    problem.survey.descend(starts, Rules(0, 0.0, pull=1.0), 4.0)
    sets = map(problem.box.parameters, starts.points)
    exact = [reference.sse_and_loss(series, "holling2", "x2_nu", each, 1)[0] for each in sets]
    assert starts.costs == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_units_beyond_single_precision_are_surveyed_in_double(unit):
    series = example_series("ratio2", cv=0.1)
    scaled = Series(series.time, *(unit * series.abundances).T)
    problems = [pose(each, "ratio2", "x2_omega") for each in (series, scaled)]
    assert len({survey_for(each.dynamics, each.box.axes, each.probes) for each in problems}) == 2
    plain, in_units = (fit(each, "ratio2", "x2_omega", widen=False).sse for each in (series, scaled))
    assert in_units == pytest.approx(plain, rel=1e-4)


def test_a_descent_keeps_within_the_box_and_leaves_held_coordinates_alone():
    problem, rng = pose(example_series("holling2", cv=0.1), "holling2", "x2_omega"), np.random.default_rng(1)
    for objective in (problem.survey, problem.objective(), problem.slopes):
        pacing = objective.setup.pacing._replace(per_rate=0.0)  # so that a cost does not hang on the other starts
        objective = replace(objective, setup=objective.setup._replace(pacing=pacing), _arguments={})
        points, held = problem.box.draw(50, rng), rng.integers(6, size=50)
        starts, before = Starts.at(points, held), Starts.at(points, held)
        objective.descend(before, Rules(0, 0.0))
        objective.descend(starts, Rules(15, 1e-4))
        assert (starts.costs <= before.costs).all() and np.median(starts.costs) < np.median(before.costs) / 2
        assert (starts.points[np.arange(50), held] == points[np.arange(50), held]).all()
        assert ((starts.points >= problem.box.axes[:, LOW]) & (starts.points <= problem.box.axes[:, HIGH])).all()


def test_hastening_multiplies_the_rates_and_nothing_else():
    problem = pose(example_series("holling2"), "holling2", "x2_omega")
    powers = dict(zip(problem.box.names, problem.hastening, strict=True))
    assert powers == pytest.approx({"r": 1, "K": 0, "a": 1, "h": -1, "e": 0, "mu": 1, "N0": 0, "P0": 0})


def test_noisy_readings_get_a_longer_search():
    quiet, noisy = (fit(example_series("holling2", cv=cv), "holling2", "x2_omega") for cv in (0.05, 0.8))
    assert noisy.starts > 4 * quiet.starts


def test_a_problem_that_has_been_searched_can_still_be_pickled():
    problem = pose(example_series("holling2", cv=0.1), "holling2", "x2_omega")
    points = near_the_truth(problem)
    costs = problem.survey.costs(points)
    assert (pickle.loads(pickle.dumps(problem)).survey.costs(points) == costs).all()
