import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal

from simstudy.execution.store import open_results
from simstudy.models.model import Model
from simstudy.papers.difference.regression import LOSSES, pose
from simstudy.papers.difference.simulation import Press, iterate

PD2 = Model("PD2", "c * N / (h + N)", "(r - s * N) * N", "a * g", "m")
TRUTH = {"r": 1.8, "s": 0.0018, "c": 5, "h": 600, "a": 0.6, "m": 0.001, "N0": 150, "P0": 20}
SD = (0.1, 0.2)
RUN = iterate(PD2, TRUTH, np.random.default_rng(0).normal(0, 0.017, (59, 2)))
OBSERVED = RUN.abundances * np.exp(np.random.default_rng(1).normal(0, SD, (60, 2)))
USABLE = np.arange(59) != 30


def following(p, V, P):
    return p["r"] * V - p["s"] * V**2 - p["c"] * V * P / (p["h"] + V)


def by_the_paper(loss, p):
    """Its expressions 9, 11 and 12 and its Appendix, with B by finite differences."""
    total, gap, error = 0, 0, 0
    for t in np.flatnonzero(USABLE):
        point = np.array([OBSERVED[t + 1, 0], *OBSERVED[t]])
        phi, theta = (p.get(name, 0) * (t > 0 and USABLE[t - 1]) for name in ("ar", "ma"))

        def g(x, gap=gap, error=error, phi=phi, theta=theta, moved_from=point[1]):
            if loss == "lognormal":
                return np.log(following(p, *x[1:]) / x[0])
            moved = x[1] - moved_from  # the last gap and the last error both hold this prey
            return x[0] - following(p, *x[1:]) - phi * (gap + moved) + theta * (error + moved)

        by_log = np.array([(g(point * (1 + nudge)) - g(point * (1 - nudge))) / 2e-6 for nudge in 1e-6 * np.eye(3)])
        variances = np.array([SD[0], *SD]) ** 2
        w, value = by_log**2 @ (variances if loss == "lognormal" else np.expm1(variances)), g(point)
        total += {
            "least_squares": value**2,
            "weighted": value**2 / w,
            "normal": (value**2 / w + np.log(2 * np.pi * w)) / 2,
            "lognormal": (value**2 / w + np.log(2 * np.pi * w) + 2 * value) / 2,
        }[loss]
        gap, error = point[0] - following(p, *point[1:]), value
    return total


@pytest.mark.parametrize(("loss", "errors"), [*((loss, "none") for loss in LOSSES), ("normal", "ARMA(1,1)")])
def test_each_loss_is_the_paper_s_and_scipy_cannot_lower_it(loss, errors):
    regression = pose(OBSERVED, USABLE, PD2, loss, SD, errors)
    fit = regression.fit(np.random.default_rng(0))
    assert fit.loss == pytest.approx(by_the_paper(loss, fit.parameters), rel=1e-6)
    best = optimize.differential_evolution(
        lambda points: np.fmin(regression.losses(np.ascontiguousarray(points.T)), 1e30),
        regression.box.axes[:, :2],
        seed=0,
        tol=1e-5,
        vectorized=True,
        updating="deferred",
        polish=False,
    )
    assert fit.loss < best.fun + 1e-3 * abs(best.fun)


def test_the_map_has_the_published_equilibrium_and_obeys_its_presses():
    assert iterate(PD2, TRUTH, np.zeros((500, 2))).abundances[-1] == pytest.approx([300.4, 46.7], abs=0.1)
    press, start = [Press(species="prey", steps=(10, 20), level=400)], TRUTH | {"N0": 300.4, "P0": 46.7}
    assert np.isnan(iterate(PD2, start, np.zeros((49, 2)), press).abundances[20:]).all()
    run = iterate(PD2, start, np.zeros((49, 2)), press, restock=3)
    assert (run.abundances[9:20, 0] == 400).all()
    assert np.flatnonzero(~run.predictable)[:12].tolist() == list(range(8, 20))
    made = following(start, *run.abundances[:-1].T)
    np.testing.assert_allclose(run.abundances[1:, 0][run.predictable], made[run.predictable])


def test_resampled_errors_pass_through_the_arma_process():
    regression = pose(OBSERVED, np.ones(59, dtype=bool), PD2, "normal", SD, "ARMA(1,1)")
    fit, errors = regression.fit(np.random.default_rng(0)), np.random.default_rng(2).normal(size=(59, 1))
    gaps = regression.with_errors(fit, errors).table[:, 0] - following(fit.parameters, *OBSERVED[:-1].T)
    expected = signal.lfilter([1, -fit.parameters["ma"]], [1, -fit.parameters["ar"]], errors[:, 0])
    np.testing.assert_allclose(gaps, expected, atol=1e-9)
    np.testing.assert_allclose(regression.with_errors(fit, fit.errors).table, regression.table)


def test_the_simulation_study_counts_what_it_stores(cli, tmp_path):
    assert cli("+experiment=carpenter", "replicates=2", "methods=[normal]", "cluster=serial", "output=out")[0] == 0
    spread = open_results("out").residual_sd.sel(truth="PD2", fit_method="normal")
    table = pd.read_csv("out/tables/true_model_better.csv").query("truth == 'PD2' and model == 'RD2'")
    assert (
        table["count"].tolist() == (spread.sel(model="PD2") < spread.sel(model="RD2")).sum("replicate").values.tolist()
    )
    # With precise counts, the residuals are the process error: 1.7% of about 300.
    assert float(spread.sel(scenario="precise", model="PD2").mean()) == pytest.approx(5.1, rel=0.2)
    results = open_results("out").sel(scenario="precise", truth="PD2", fit_method="normal", tolerance=1e-4)
    excess = (results.simplex_loss / results.loss - 1).mean("replicate")
    assert -1e-3 < excess.sel(model="PD2") < excess.sel(model="RD2") < excess.sel(model="PD1")
    assert "over 90%" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_autocorrelated_errors_are_found_in_a_user_s_series_and_no_step_crosses_a_winter(cli):
    rng, prey = np.random.default_rng(0), [100.0]
    predator, gaps = rng.uniform(1, 3, 900), signal.lfilter([1], [1, -0.7], rng.normal(0, 3, 900))
    for index in range(899):
        prey.append((1.9 - 0.007 * prey[-1] - 0.1 * predator[index]) * prey[-1] + gaps[index])
    weeks = np.arange(900) + 30 * (np.arange(900) // 225)
    pd.DataFrame({"week": weeks, "prey": prey, "predator": predator}).to_csv("pond.csv", index=False)
    options = "+experiment=carpenter_lakes", "data.path=pond.csv", "models=PD1", "loss=least_squares", "cluster=serial"
    assert "observation_sd: this method needs" in cli(*options)[2]
    status, output, _ = cli(*options, "observation_sd=[0.01,0.01]", "output=out")
    assert (status, "3 of 899 steps span a gap" in output) == (0, True)
    (chosen,) = pd.read_csv("out/tables/fits.csv").query("chosen").itertuples()
    assert chosen.method == "AR(1)"
    assert (chosen.ar, chosen.c, chosen.residual_sd) == pytest.approx((0.7, 0.1, 3), rel=0.15)
    # The SD of a mean of 896 such errors, where the model is linear in its parameters.
    assert chosen.prediction_sd == pytest.approx(3 / 0.3 / 30, rel=0.3)
    assert chosen.direct_prediction_sd == pytest.approx(chosen.prediction_sd, rel=1e-3)


def test_the_lakes_are_rebuilt_and_set_beside_the_paper(cli, shared, no_figures):
    options = f"data.dir={shared / 'data'}", "models=PD1", "bootstrap.samples=19", "cluster=serial", "output=out"
    status, output, _ = cli("+experiment=carpenter_lakes", *options)
    assert (status, "[0.190]" in output) == (0, True)
    assert open_results("out")["data"].sel(column="time").count("row").values.tolist() == [111, 109]
