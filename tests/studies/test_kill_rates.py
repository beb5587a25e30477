import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from simstudy.data.kills import CATALOGUE, KillOptions, Kills, read_kills
from simstudy.errors import InputError
from simstudy.models.library import get_model
from simstudy.papers.bootstrap import resample_errors, resample_rows
from simstudy.papers.kill_rates.regression import feeding_part, pose
from simstudy.papers.kill_rates.selection import BETWEEN, GROUPS, Selection
from simstudy.util.monte_carlo import Chance
from tests import reference

PREY, PREDATOR = (each.ravel() for each in np.meshgrid([5.0, 10, 20, 40, 80, 160, 320], [1.0, 2, 3, 4, 6, 8]))


def trial(rate, duration=2.0):
    return Kills(PREY, PREDATOR, rate, np.full(len(PREY), duration), PREY * np.nan)


def rogers(a, h, duration):
    """The prey eaten by the random-predator equation, in Lambert's W."""
    return PREY - special.wrightomega(np.log(a * h * PREY) - a * (PREDATOR * duration - h * PREY)) / (a * h)


@settings(max_examples=25)
@given(st.floats(0.005, 0.6), st.floats(0.02, 0.5), st.sampled_from(["holling2", "ratio2"]))
def test_depletion_follows_rogers(a, h, model):
    rate = rogers(a / PREDATOR if model == "ratio2" else a, h, 2) / PREDATOR / 2
    regression = pose(trial(rate), get_model(model), "integrated")
    assert regression.losses(regression.box.coordinates({"a": a, "h": h})[None])[0] < 1e-10 * (rate**2).sum()
    assert regression.fit(np.random.default_rng(0)).parameters == pytest.approx({"a": a, "h": h}, rel=1e-3)


@pytest.mark.parametrize("model", ["constant", "crowley_martin"])
def test_depletion_follows_scipy_also_where_the_prey_runs_out(model):
    p = {"a": 0.9, "h": 0.4, "c": 0.1}

    def left(N, P):
        change = lambda _, N: -reference.RESPONSES[model](N, P, p) * P  # noqa: E731
        return max(integrate.solve_ivp(change, (0, 2), [N], rtol=1e-10, atol=1e-12).y[0, -1], 0)

    rate = (PREY - np.vectorize(left)(PREY, PREDATOR)) / PREDATOR / 2
    regression = pose(trial(rate), get_model(model), "integrated")
    assert regression.losses(regression.box.coordinates(p)[None])[0] < 1e-9


def noisy(model, seed, **p):
    return trial(reference.RESPONSES[model](PREY, PREDATOR, p) + np.random.default_rng(seed).normal(0, 0.1, len(PREY)))


def test_the_instantaneous_fit_and_its_bootstrap_match_scipy():
    kills, rng = noisy("holling2", 0, a=0.1, h=0.4), np.random.default_rng(0)
    regression = pose(kills, get_model("holling2"), "instantaneous")
    ours = regression.fit(rng)
    theirs, covariance = optimize.curve_fit(lambda N, a, h: a * N / (1 + a * h * N), PREY, kills.rate, (0.1, 0.4))
    np.testing.assert_allclose(list(ours.parameters.values()), theirs, rtol=1e-4)
    for refits in (resample_rows(regression, ours, 400, rng), resample_errors(regression, ours, 400, rng).solutions):
        spread = np.std([list(each.parameters.values()) for each in refits], axis=0)
        np.testing.assert_allclose(spread, np.sqrt(covariance.diagonal()), rtol=0.25)


def test_the_bootstrap_test_agrees_with_the_f_test():
    kills, rng = noisy("hassell_varley2", 1, a=0.3, h=0.4, m=0.93), np.random.default_rng(0)
    null, rival = (pose(kills, get_model(name), "instantaneous") for name in ("ratio2", "hassell_varley2"))
    worse, better = null.fit(rng), rival.fit(rng)
    (gains,) = resample_errors(null, worse, 1000, rng, [(rival, better)]).gains
    assert np.mean(gains) == pytest.approx(worse.sse / len(kills), rel=0.15)  # one degree of freedom
    f_test = stats.f.sf((worse.sse - better.sse) / (better.sse / 39), 1, 39)
    assert Chance.of(worse.sse - better.sse, gains).value == pytest.approx(f_test, abs=0.03)


def test_the_paper_s_table_gives_the_paper_s_selection():
    """Its Table 3 for the packs, where only a gain of over 3% was significant."""
    losses = {"ratio1": 724, "holling1": 402, "hassell_varley1": 401.9, "constant": 186, "holling2": 170}
    losses |= {"ratio2": 132, "beddington": 131.9, "crowley_martin": 125, "hassell_varley2": 124}
    models = [feeding_part(get_model(name)) for name in losses]
    selection = Selection(
        models, losses, lambda worse, better: Chance(500 * (losses[better] > 0.97 * losses[worse]), 999)
    )
    assert [selection.winners[group] for group in (*GROUPS, BETWEEN)] == [
        "holling2",
        "holling1",
        *["hassell_varley2"] * 2,
    ]


def test_the_island_gives_the_independent_figures(cli, shared, no_figures):
    options = f"data.dir={shared / 'data'}", "data.path=isle_royale", "bootstrap.samples=19", "longest_window=2"
    assert cli("+experiment=isle_royale", *options, "cluster=serial", "output=out")[0] == 0
    sse = pd.read_csv("out/tables/fits.csv").query("method == 'instantaneous'").set_index("model").sse
    names = ["constant", "holling2", "hassell_varley1", "ratio2", "hassell_varley2"]
    np.testing.assert_allclose(sse[names], [0.002766, 0.001031, 0.000794, 0.000815, 0.000699], rtol=1e-3)
    assert pd.read_csv("out/tables/windows.csv").r_squared.max() < 1
    sizes = [len(read_kills(name, KillOptions(dir=str(shared / "data")))[0]) for name in CATALOGUE]
    assert sizes == [28, 28, 16, 120, 67]


def test_a_user_s_trial_is_read_by_its_names_and_selects_its_model(cli, tmp_path):
    eaten = rogers(0.5 / PREDATOR, 0.1, 2) + np.random.default_rng(0).normal(0, 0.2, len(PREY))
    table = pd.DataFrame({"Hours": 2, "Prey offered": PREY, "Eaten": eaten, "Predators": PREDATOR})
    pd.concat([table, table.head(1).assign(Predators=0)]).to_csv("trial.csv", index=False, sep=";", decimal=",")
    options = "models=[holling2,ratio2,hassell_varley2]", "bootstrap.samples=39", "cluster=serial", "output=out"
    status, output, _ = cli("+experiment=isle_royale", "data.path=trial.csv", "data.decimal=comma", *options)
    assert status == 0
    assert "Left out 1 row for want of a value or a species, from row 44 on." in output
    assert "trial: ratio2 is selected" in output
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8").count("<img") == 2
    (tmp_path / "trial.csv").unlink()
    assert cli("+experiment=report", "output=out")[0] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="kills"), "set data.kills, or data.rate"),
        (lambda table: table.rename(columns={"prey": "moose"}), "set data.prey. The choices are 'moose'"),
        (lambda table: table.assign(kills=-table.kills), "row 2, column 'kills'"),
        (lambda table: table.assign(days=0), "column 'days': 0 cannot be"),
        (lambda table: table.assign(Time=range(1, 43)), "set data.duration or data.time"),
        (lambda table: table.head(4), "has 4 complete rows"),
    ],
)
def test_a_bad_table_names_the_cause(tmp_path, change, message):
    change(pd.DataFrame({"prey": PREY, "predator": PREDATOR, "kills": PREY / 5})).to_csv(
        tmp_path / "k.csv", index=False
    )
    with pytest.raises(InputError, match=message):
        read_kills(str(tmp_path / "k.csv"), KillOptions())


def test_trials_with_one_predator_choose_no_predator_dependence_and_say_so(cli, tmp_path, shared, no_figures):
    table = f"data.path={shared / 'data' / 'gammarus.RData'}", "data.prey=density", "data.group=spp"
    options = "+experiment=isle_royale", *table, "bootstrap.samples=19", "cluster=serial", "output=out"
    assert "as in data.predator=1" in cli(*options)[2]
    assert "cannot show predator dependence" in cli(*options, "data.predator=1", "models=[ratio2]")[2]
    assert cli(*options, "data.predator=1", "data.duration=40")[0] == 0
    assert set(pd.read_csv("out/tables/fits.csv").model) == {"constant", "holling1", "holling2"}
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8").count("cannot show predator dependence") == 2


@pytest.mark.parametrize("method", ["binomial", "poisson"])
def test_the_likelihoods_of_counted_kills_are_scipy_s_at_their_optimum(method):
    def law(a, h):
        if method == "binomial":
            return stats.binom(PREY.astype(int), rogers(a, h, 2) / PREY)
        return stats.poisson(a * PREY / (1 + a * h * PREY) * PREDATOR * 2)

    kills = law(0.3, 0.1).rvs(random_state=0)
    solution = pose(trial(kills / PREDATOR / 2), get_model("holling2"), method).fit(np.random.default_rng(0))
    best = optimize.minimize(
        lambda logs: -law(*np.exp(logs)).logpmf(kills).sum(), np.log([0.3, 0.1]), method="Nelder-Mead"
    )
    assert solution.loss == pytest.approx(best.fun, abs=1e-4)
    assert list(solution.parameters.values()) == pytest.approx(np.exp(best.x), rel=1e-3)


def test_novak_and_stouffers_likelihoods(cli, shared, no_figures):
    data = f"data.dir={shared / 'data'}", "data.path=[kratina,mertz]", "bootstrap.samples=19", "methods=[binomial]"
    assert cli("+experiment=kill_rates", "cluster=serial", "output=out", "models=[hassell_varley2]", *data)[0] == 0
    table = pd.read_csv("out/tables/likelihoods.csv")
    assert table.negative_log_likelihood.tolist() == pytest.approx([441.286, 449.254], abs=5e-4)
    assert pd.read_csv("out/tables/fits.csv").m.tolist() == pytest.approx([1.09, 0.735], abs=5e-3)
    rows = len(pd.read_csv(shared / "data" / "kratina_2009.csv"))
    assert table.aicc[0] == pytest.approx(2 * 441.286 + 6 + 24 / (rows - 4), abs=1e-3)
