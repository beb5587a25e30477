"""Where the Gaussian filter is not accurate, a fit maximises the model's own likelihood, with births and deaths too."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, special, stats

import simstudy
from scripts.benchmarks import rough_worlds, state_space_peers
from simstudy import InputError, Model, Series, System, fit, posterior, simulate
from simstudy.comparison.calibration import CANNOT_TELL, Copy
from simstudy.comparison.lead_tests import LeadTests
from simstudy.fitting import own_likelihood
from simstudy.fitting.filters.kinds import Cloud
from simstudy.fitting.optimise import search_globally
from simstudy.fitting.particles import particle_likelihood
from simstudy.fitting.problem.posing import pose
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.search.efforts import EFFORTS
from simstudy.inference.intervals import profiles
from simstudy.inference.repetition import Repetition, noise_of
from tests.conftest import example_series

CRASHING = replace(rough_worlds.CULTURES["crashing"], jars=6)


def held(values):
    return {name: (value, value) for name, value in values.items()}


@pytest.fixture(scope="module")
def dishes():
    return CRASHING.run("holling2", 1)


@pytest.fixture(scope="module")
def crashed(dishes):
    return fit(dishes, "holling2", random=[])


def test_a_fit_to_crashing_dishes_has_the_likelihood_of_a_plain_particle_filter(dishes, crashed):
    wanted = rough_worlds.log_likelihood(dishes, "holling2", crashed.parameters, 30_000, 12)
    assert crashed.filter != "gaussian" and 0 < crashed.log_likelihood_error < 0.5
    assert crashed.log_likelihood == pytest.approx(wanted, abs=1.5)
    assert abs(crashed.check(100).gaussian - wanted) > 3
    assert crashed.readings().log_likelihood.sum() == pytest.approx(crashed.log_likelihood)
    assert any("not accurate" in sentence for sentence in crashed.choices)


def test_it_is_higher_than_at_the_gaussian_filter_s_optimum(dishes, crashed):
    gaussian = fit(dishes, "holling2", exact=False, random=[])
    assert (gaussian.filter, gaussian.log_likelihood_error) == ("gaussian", 0)
    assert crashed.check().log_likelihood > gaussian.check().log_likelihood


def test_one_seed_gives_one_answer_and_a_pickle_keeps_it(dishes, crashed):
    again = pickle.loads(pickle.dumps(fit(dishes, "holling2", random=[])))
    assert again.parameters == crashed.parameters and again.aicc == crashed.aicc
    assert again.readings().equals(crashed.readings())


def test_a_quiet_series_keeps_the_gaussian_filter():
    jars = replace(rough_worlds.QUIET, jars=1, samples=20, interval=1, sampled=(20, 20)).run("holling2", 0)
    found = fit(jars, "holling2")
    assert found.filter == "gaussian" and found.aicc == fit(jars, "holling2", exact=False).aicc
    assert abs(found.check().difference) < 0.5


@pytest.mark.parametrize("name", ["r", "a", "sigma"])
def test_a_cloud_s_likelihood_is_smooth(dishes, name):
    problem, truth = pose(dishes, "holling2", "likelihood", cv="fit").by(Cloud()), CRASHING.truth("holling2")
    points = problem.box.points([truth | {name: truth[name] * np.exp(move)} for move in np.arange(9) / 1000])
    losses = problem.losses(problem.objective().costs(points, 4.0))
    assert np.abs(np.diff(losses, 3)).max() < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_a_chaotic_map_reaches_the_maximum_of_the_likelihood_on_a_grid(seed):
    counts, _ = state_space_peers.case(seed)
    series = Series.of(np.arange(len(counts)), {"N": np.append(np.nan, counts[1:])}, sampled=1)
    found = fit(series, "ricker", cv=0, slips=0, bounds=held({"N0": state_space_peers.FIRST}))
    at = np.array([found.parameters[name] for name in state_space_peers.TRUTH])
    there = state_space_peers.exact(counts, *at)
    assert found.log_likelihood == pytest.approx(there, abs=1)
    moves = 1 + np.vstack((np.eye(3), -np.eye(3))) * [0.03, 0.03, 0.1]
    assert max(state_space_peers.exact(counts, *at * move) for move in moves) < there + 0.3


def test_the_posterior_under_a_cloud_is_that_on_a_grid():
    counts, _ = state_space_peers.case(0)
    series = Series.of(np.arange(len(counts)), {"N": np.append(np.nan, counts[1:])}, sampled=1)
    known = held({"N0": state_space_peers.FIRST, "r": 2.6, "K": 20})  # a wrong rate, which takes much noise
    prior = stats.uniform(0.2, 1)
    found = posterior(series, "ricker", {"sigma": prior}, cv=0, slips=0, bounds=known)
    sigmas, step = np.linspace(0.2, 1.2, 81, retstep=True)
    heights = np.array([state_space_peers.exact(counts, 2.6, 20, sigma) for sigma in sigmas])
    mean = special.softmax(heights) @ sigmas
    sd = np.sqrt(special.softmax(heights) @ (sigmas - mean) ** 2)
    assert found._optimum.filter != "gaussian"
    assert found.summary().loc["sigma", ["mean", "sd"]].tolist() == pytest.approx([mean, sd], abs=0.3 * sd)
    assert found.log_evidence == pytest.approx(special.logsumexp(heights) + np.log(step), abs=0.8)


def by_markov_chain(moves, first, counts):
    chances, total = np.eye(len(moves))[first], 0.0
    for count in counts:
        chances = chances @ moves * stats.poisson.pmf(count, np.arange(len(moves)))
        total, chances = total + np.log(chances.sum()), chances / chances.sum()
    return total


def by_particles(system, values, counts):
    series = Series.of(np.arange(len(counts) + 1), {"N": [np.nan, *counts]}, sampled=1, volume=1)
    problem = pose(series, system, "likelihood", cv=0, sigma=0, slips=0)
    return particle_likelihood(problem, values, np.random.default_rng(0)).log_likelihood


@pytest.mark.parametrize(
    ("first", "counts"),
    [
        (40, [35, 41, 22, 30, 19, 25, 12]),
        (8, [9, 4, 0, 3, 1, 0, 0, 0, 0, 0]),
        (3, [1] + [0] * 30),
        (5, [2, 0, 0, 1, 4, 9]),
    ],
    ids=["many", "dying", "long dead", "recovering"],
)
def test_births_and_deaths_have_the_likelihood_of_their_markov_chain(first, counts):
    numbers = np.arange(150.0)
    rates = np.diag(0.5 * numbers[:-1], 1) + np.diag(0.6 * numbers[1:], -1)
    moves = linalg.expm(rates - np.diag(rates.sum(axis=1)))
    system = System("births", {"N": "b*N - d*N"})
    found = by_particles(system, {"b": 0.5, "d": 0.6, "N0": first}, counts)
    assert found == pytest.approx(by_markov_chain(moves, first, counts), abs=0.4)


@pytest.mark.parametrize("counts", [[9, 4, 12, 7, 3, 8], [3, 1, 0, 0, 0, 0, 0]])
def test_so_have_the_generations_of_a_map(counts):
    numbers = np.arange(80.0)
    moves = stats.poisson.pmf(numbers, (numbers * np.exp(0.4 * (1 - numbers / 8)))[:, None])
    found = by_particles("ricker", {"r": 0.4, "K": 8, "N0": 4}, counts)
    assert found == pytest.approx(by_markov_chain(moves, 4, counts), abs=0.4)


def test_a_volume_takes_over_what_would_pass_for_process_noise():
    experiments = [replace(rough_worlds.QUIET, sigma=0, volume=2).run("holling2", seed) for seed in range(5)]
    given, left_out = (
        [
            fit(
                [replace(jar, volume=volume) for jar in jars],
                "holling2",
                random=[],
                sigma=("fit" if volume is None else 0),
            )
            for jars in experiments
        ]
        for volume in (2, None)
    )
    assert sum(each.aicc for each in given) < sum(each.aicc for each in left_out)
    assert all(jar.volume == 2 for jar in given[0].simulate())


def test_a_simulated_series_keeps_its_volume_and_one_in_the_wrong_unit_is_doubted():
    values = rough_worlds.QUIET.rates["holling2"] | {"N0": 20, "P0": 8}
    series = simulate("holling2", values, np.arange(20), cv=0.1, volume=50)
    assert series.volume == 50
    with pytest.warns(UserWarning, match="Give the volume in the unit"):
        fit(replace(series, volume=0.005), "holling2", exact=False)


@pytest.mark.parametrize("volume", [0, -1, np.nan, np.inf, "6 ml", [1, 2], True])
def test_a_volume_must_be_a_positive_number(volume):
    with pytest.raises(InputError, match="one positive number"):
        Series([0, 1, 2], [1, 2, 3], [1, 2, 3], volume=volume)


@pytest.mark.parametrize(("error", "verdict"), [(0.1, "a"), (0.8, CANNOT_TELL)])
def test_a_lead_within_its_monte_carlo_error_names_nobody(error, verdict):
    copies = {"a": [Copy([0, 3], 9, 0)] * 99, "b": [Copy([5, 0], 9, 0)] * 99}
    tests = LeadTests({"a": 100, "b": 104}, {"a": 1, "b": 1}, copies, errors={"a": error, "b": error})
    assert tests.calibrated(0.05).verdict == verdict


@pytest.mark.parametrize("cloud", [Cloud(), Cloud(resamples=True)], ids=["smooth", "particles"])
def test_no_parameters_give_counts_a_chance_above_one(cloud):
    """Among them are crashes so fast that a formula for dying out can cancel, or a step overshoot."""
    jars = replace(rough_worlds.QUIET, jars=2, interval=10, start=(6, 3), volume=1).run("ratio2", 0)
    problem = pose(jars, "holling2", "likelihood", cv="fit").by(cloud)
    points = np.random.default_rng(0).uniform(*problem.box.edges, (500, len(problem.box.names)))
    losses = problem.losses(problem.objective().costs(points, 2.0))
    assert np.isfinite(losses).mean() > 0.5 and losses.min() > 0


def test_a_cloud_that_has_lost_its_members_leaves_every_reading_counted(monkeypatch):
    parameters = {"r": 1, "K": 100, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 40, "P0": 10}
    series = simstudy.simulate("holling2", parameters, np.arange(12), cv=0.15, sigma=0.6)
    moved = own_likelihood._moved

    def without_members(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Problem, "by_sample", lambda *_: np.full((12, 2, 10), np.nan))
            return moved(*arguments)

    monkeypatch.setattr(own_likelihood, "_moved", without_members)
    monkeypatch.setattr(own_likelihood, "_gaussian_error", lambda *_: np.inf)
    found = simstudy.fit(series, "holling2")
    assert (found.filter != "gaussian", found.degrees_of_freedom) == (True, 22 - len(found.parameters))


def test_a_thorough_fit_finds_the_species_own_noises_where_the_gaussian_filter_overlooks_them(monkeypatch):
    truth = {"r": 1, "K": 100, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 40, "P0": 10}
    noise = {"sigma_prey": 0.9, "sigma_predator": 0.05, "cv": 0.1}
    jars = [simstudy.simulate("holling2", truth | noise, np.arange(10.0), seed=seed) for seed in range(3)]
    monkeypatch.setattr("simstudy.fitting.optimise.split_noise", lambda *_: None)
    assert "sigma" in simstudy.fit(jars, "holling2", random=[]).parameters
    found = simstudy.fit(jars, "holling2", random=[], effort="thorough").parameters
    assert found["sigma_prey"] == pytest.approx(0.9, rel=0.4)
    assert found["sigma_predator"] < 0.3


def test_copies_do_not_begin_at_a_first_reading_that_the_fit_takes_for_a_slip():
    series = example_series("holling2", cv=0.03)
    slipped = series.with_abundances(series.abundances * np.where(np.arange(20)[:, None] == 0, [20, 1], 1))
    found = fit(slipped, "holling2")
    repetition = Repetition(found._posed, found.parameters, noise_of(found._posed, found))
    firsts = [repetition.run(np.random.default_rng(seed))[0].readings[0, 0] for seed in range(9)]
    assert np.median(firsts) == pytest.approx(series.prey[0], rel=0.3)


def test_a_jagged_likelihood_closes_no_interval(monkeypatch, crashed):
    problem, point = crashed._posed, crashed._posed.box.coordinates(crashed.parameters)
    assert not profiles._is_jagged(problem, point, 1.0)
    monkeypatch.setattr(Problem, "losses", lambda _, costs: np.sin(1e12 * costs))
    found = profiles.profiles(problem, crashed)
    assert all((each.low, each.high) == (0, np.inf) for each in found.values())


def test_a_sharp_bend_at_a_parameter_of_0_is_no_jag(dishes, crashed):
    fed = Model("fed", "holling2", growth="r*N*(1 - N/K) + 1e6*s", bounds={"s": (0, 1)})
    problem = pose(dishes, fed, "likelihood", cv="fit").behind(crashed)
    assert not profiles._is_jagged(problem, problem.box.coordinates(crashed.parameters | {"s": 0}), 1.0)


def test_the_first_rounds_on_some_of_many_jars_lead_to_the_optimum_of_all(monkeypatch):
    jars = replace(rough_worlds.QUIET, jars=20, samples=6).run("holling2", 3)
    problem = pose(jars, "holling2", "likelihood", cv="fit", exact=False, random=())
    assert len(problem.glimpse.setup.legs) == 8 * 6
    quickly = search_globally(problem, 0, EFFORTS["standard"])
    monkeypatch.setattr(Problem, "glimpse", None)
    assert quickly.aicc < search_globally(replace(problem), 1, EFFORTS["standard"]).aicc + 0.1
