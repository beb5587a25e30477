"""Feeding trials that join a series in one likelihood."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from simstudy.data.trials import read_trials
from simstudy.errors import InputError
from simstudy.experiment.feeding import FeedingTrials
from simstudy.experiment.jars import Experiment
from simstudy.experiment.kills import draw_kills
from simstudy.experiment.series import Source
from simstudy.fitting.box import LOW
from simstudy.fitting.optimise import loss_at
from simstudy.fitting.problem.posing import pose
from simstudy.inference.checks.feeding_trials import fitted_kills, without_trials
from simstudy.inference.fit import fit
from tests import reference
from tests.conftest import example_series

TRUTH, SERIES = reference.EXAMPLES["ratio2"], example_series("ratio2", cv=0.1)
PREY, PREDATOR = np.repeat([20, 100, 400], 4), np.tile([2, 5, 10, 30], 3)


def expected(replaced, parameters=TRUTH, duration=0.5, volume=1):
    def eaten(prey, predator):
        return volume * reference.RESPONSES["ratio2"](prey / volume, predator / volume, parameters) * predator / volume

    if replaced:
        return eaten(PREY, PREDATOR) * duration
    return PREY - solve_ivp(lambda _, left: -eaten(left, PREDATOR), (0, duration), PREY, rtol=1e-10).y[:, -1]


TABLE = pd.DataFrame({"prey": PREY, "predator": PREDATOR, "duration": 0.5})
TABLE["eaten"] = np.random.default_rng(0).binomial(PREY, expected(False) / PREY)


@pytest.mark.parametrize(("replaced", "volume"), [(False, 1), (True, 1), (False, 2.5)])
def test_the_trials_add_scipy_s_likelihood(replaced, volume):
    trials = read_trials({"path": TABLE, "replaced": replaced, "volume": volume}, Source())
    problem = pose(replace(Experiment.of(SERIES), feeding=trials), "ratio2", "likelihood", cv="fit")
    values, mean = TRUTH | {"sigma": 0.05, "cv": 0.1, "dispersion": 1}, expected(replaced, volume=volume)
    exact = stats.poisson.logpmf(TABLE.eaten, mean) if replaced else stats.binom.logpmf(TABLE.eaten, PREY, mean / PREY)
    assert loss_at(without_trials(problem), values) - loss_at(problem, values) == pytest.approx(exact.sum(), rel=1e-4)
    np.testing.assert_allclose(fitted_kills(problem, values), mean, rtol=1e-4)


@pytest.mark.parametrize("replaced", [False, True])
def test_simulated_kills_have_their_mean_and_dispersion(replaced):
    prey = np.full(40_000, 50.0)
    kills = draw_kills(FeedingTrials(prey, prey, 0 * prey, prey, 1, replaced), prey / 5, 3, np.random.default_rng(0))
    assert (kills.mean(), kills.var()) == pytest.approx((10, 3 * (10 if replaced else 8)), rel=0.03)


@pytest.mark.slow
def test_trials_narrow_the_response_and_a_wrong_clock_gets_a_warning():
    alone, joint = fit(SERIES, "ratio2"), fit(SERIES, "ratio2", trials=TABLE.to_dict("list"))
    assert joint.summary().low["h"] < TRUTH["h"] < joint.summary().high["h"]
    widths = [np.ptp(each.summary().loc["h", ["low", "high"]]) for each in (alone, joint)]
    assert widths[1] < widths[0]
    assert abs(joint.check().difference) < 1
    with pytest.warns(UserWarning, match="trials disagree with the series"):
        fit(SERIES, "ratio2", trials=TABLE.assign(duration=12))
    with pytest.warns(UserWarning, match="x2_nu cannot use feeding trials"):
        fit(SERIES, "ratio2", "x2_nu", trials=TABLE)


def test_the_search_reaches_what_trials_at_far_higher_densities_need():
    scarce = Experiment.of(SERIES.with_abundances(SERIES.abundances / 1e6))
    problem = pose(replace(scarce, feeding=read_trials(TABLE, Source())), "holling2", "likelihood")
    hazard = TABLE.eaten.sum() / (TABLE.prey * TABLE.predator * TABLE.duration).sum()
    assert np.exp(problem.box.plain(0).axes[problem.box.names.index("a"), LOW]) < hazard


def test_hours_are_converted_to_the_days_of_the_series():
    trials = read_trials(TABLE.drop(columns="duration").assign(hours=12), Source(time_unit="days since 2024-05-01"))
    assert (set(trials.duration), trials.replaced) == ({0.5}, False)
    assert "hours were converted to the days" in trials.notes[-1]


def test_rates_are_taken_in_the_unit_that_their_header_names():
    rates, days = (
        pd.DataFrame({"prey": PREY, "predator": 2, "rate (per hour)": np.arange(12) % 3}),
        Source(time_unit="days"),
    )
    watched, timed = read_trials(rates, days), read_trials(rates.assign(days=0.125), days)
    assert (watched.replaced, timed.replaced) == (True, False)
    for trials in (watched, timed):
        np.testing.assert_allclose(trials.eaten / trials.duration / 2, 24 * rates["rate (per hour)"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (TABLE.drop(columns="predator"), "set trials.predator"),
        ({"path": TABLE.assign(eaten=TABLE.eaten + 30), "replaced": False}, "more prey were eaten than offered"),
        ({"path": TABLE, "volum": 2}, "trials.volum: unknown key"),
        ({"prey": [1, 2], "eaten": [1]}, "differ in length"),
        (3, "cannot read a int"),
    ],
)
def test_bad_trials_are_explained(given, message):
    with pytest.raises(InputError, match=message):
        read_trials(given, Source())


@pytest.mark.slow
def test_the_command_line_takes_trials_and_its_store_keeps_them(cli, tmp_path, no_figures):
    pd.DataFrame({"day": SERIES.time, "prey": SERIES.prey, "predator": SERIES.predator}).to_csv("a.csv", index=False)
    TABLE.rename(columns={"eaten": "gone"}).to_csv("trials.csv", index=False)
    keys = "methods=[likelihood,x2_nu]", "fit.effort=standard", "bootstrap.interference=0", "bootstrap.samples=0"
    arguments = "+experiment=analyse", "data.path=a.csv", *keys, "calibration.samples=19", "explanations=uneaten_prey"
    arguments += "trials.path=trials.csv", "trials.kills=gone", "posterior.draws=0", "cluster=serial", "output=out"
    status, output, _ = cli(*arguments)
    assert (status, "Verdict: ratio2" in output, "12 feeding trials join" in output) == (0, True, True)
    TABLE.assign(gone=TABLE.eaten // 2).to_csv("trials.csv", index=False)
    assert "other data" in cli(*arguments)[2]
    assert "12 feeding trials join" in cli("+experiment=report", "output=out")[1]
