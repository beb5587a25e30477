"""The sampler against known answers, and its warnings."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import simstudy
from simstudy.bayes.diagnostics import effective_size, r_hat
from simstudy.bayes.evidence import Evidence
from simstudy.bayes.mixture import Mixture
from simstudy.errors import InputError
from simstudy.inference.checks import trust
from tests import lynx_hare, reference

TRUE, TIMES = reference.EXAMPLES["holling2"], np.linspace(0, 32, 20)
SERIES = simstudy.simulate("holling2", TRUE, TIMES, sigma=0.05, cv=0.1, seed=1)


def held_but(*names):
    return {name: (value, value) for name, value in TRUE.items() if name not in names}


@pytest.mark.parametrize("seed", [0, 1])
def test_posteriordb_s_means_and_sds(shared, seed):
    found = lynx_hare.posterior(shared, seed)
    assert np.abs(lynx_hare.errors(found)).max() < 0.1
    assert not found.warnings


def test_the_evidence_and_the_moments_are_those_of_quadrature():
    """The paths are SciPy's, and the likelihood is written out here."""
    made = simstudy.simulate("holling2", TRUE, TIMES[:8], cv=0.2, seed=3)
    priors = {"r": stats.gamma(4, scale=0.3), "cv": stats.uniform(0.05, 0.6)}
    found = simstudy.posterior(made, "holling2", priors, sigma=0, bounds=held_but("r"), slips=0)

    rates, cvs = np.linspace(0.5, 1.7, 121), np.linspace(0.05, 0.65, 121)
    paths = np.array([reference.path("holling2", TRUE | {"r": r}, (10, 6), made.time) for r in rates])
    errors = np.log(made.abundances / paths)[:, None]
    logs = stats.norm.logpdf(errors, 0, np.sqrt(np.log1p(cvs**2))[:, None, None]).sum(axis=(2, 3))
    logs += priors["r"].logpdf(rates)[:, None] + priors["cv"].logpdf(cvs)
    exact = special.logsumexp(logs) + np.log((rates[1] - rates[0]) * (cvs[1] - cvs[0]))
    assert abs(found.log_evidence - exact) < 3 * found.log_evidence_error < 0.1
    for name, values, weights in (("r", rates, np.exp(logs).sum(axis=1)), ("cv", cvs, np.exp(logs).sum(axis=0))):
        mean = np.average(values, weights=weights)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert found.summary().loc[name, ["mean", "sd"]].tolist() == pytest.approx([mean, sd], abs=0.08 * sd)
    assert list(found.draws) == ["r", "cv"]


@pytest.mark.slow
def test_separate_modes_get_their_shares():
    """The likelihood cannot tell q from -q, so the prior's densities there set the shares."""
    model = simstudy.Model("squared", response="holling2", mortality="q * q", bounds={"q": [-2, 2]})
    errors = []
    for seed in range(3):
        found = simstudy.posterior(SERIES, model, {"q": stats.norm(0.7, 1)}, seed=seed)
        size = np.abs(found.draws.q.values)
        expected = special.expit(stats.norm.logpdf(size, 0.7) - stats.norm.logpdf(-size, 0.7)).mean()
        errors.append(float((found.draws.q > 0).mean()) - expected)
    assert np.median(errors) == pytest.approx(0, abs=0.07)  # the larger mode tends to get 0.02 or 0.03 too much
    assert any("q has separate modes" in each for each in found.remarks)


def test_draws_that_cycle_between_the_samples_stay_out():
    """The readings say next to nothing, so only that rule keeps the period of 2 pi / r above 3 sampling intervals."""
    model = simstudy.Model("one_rate", "r * N", "r * N", "r * N", "r", bounds={"r": ["k / 10", "30 * k"]})
    made = simstudy.simulate(model, {"r": 1, "N0": 1.3, "P0": 1}, np.arange(15.0))
    options = {"sigma": 0, "cv": 5, "bounds": {"N0": (1.3, 1.3), "P0": (1, 1)}, "priors": {"r": stats.uniform(0, 8)}}
    assert simstudy.posterior(made, model, **options).draws.r.max() == pytest.approx(2 * np.pi / 3, rel=0.05)
    assert simstudy.posterior(made, model, **options, allow_aliased=True).draws.r.max() > 7.5


def test_the_seed_settles_the_draws():
    first, again, other = (
        simstudy.posterior(SERIES, "holling2", seed=seed, bounds=held_but("r", "N0", "P0"), draws=draws).draws
        for seed, draws in ((1, 1000), (1, 1000), (2, 1100))
    )
    assert first.identical(again)
    assert dict(other.sizes) == {"chain": 4, "draw": 1100}
    assert not np.isin(other.r, first.r).any()


@pytest.mark.parametrize("stride", [0.2, 0.9, np.inf])
def test_a_proposal_leaves_a_sample_of_its_mixture_as_it_is(stride):
    rng, means, shapes = np.random.default_rng(0), [[0, 0], [3, 1]], [[[1, 0.8], [0.8, 1]], [[0.2, 0], [0, 2]]]
    mixture = Mixture(np.array([[0.3, 0.7]]), np.array([means], float), np.array([shapes]))
    scipys = [stats.multivariate_t(*each, df=4) for each in zip(means, shapes, strict=True)]
    exact = np.vstack([each.rvs(count, rng) for each, count in zip(scipys, (6000, 14000), strict=True)])
    log_densities, shares = mixture.at(scores := exact[None])
    np.testing.assert_allclose(np.exp(log_densities[0]), 0.3 * scipys[0].pdf(exact) + 0.7 * scipys[1].pdf(exact))
    for _ in range(10):
        shares = mixture.at(scores := mixture.propose(scores, shares, np.full((1, len(exact)), stride), rng))[1]
    assert stats.ks_2samp(mixture.at(scores)[0][0], log_densities[0]).pvalue > 0.001


def test_the_diagnostics_are_arviz_s():
    with warnings.catch_warnings(action="ignore"):
        import arviz

    draws = np.random.default_rng(0).standard_normal((4, 2000, 3))
    for step in range(1, 2000):
        draws[:, step] += np.array([0.3, 0.8, 0.5]) * draws[:, step - 1]
    draws[0, :, 2] += 0.7
    by_parameter = np.moveaxis(draws, 2, 0)
    assert effective_size(draws) == pytest.approx([float(arviz.ess(each)) for each in by_parameter], rel=0.03)
    assert r_hat(draws) == pytest.approx([float(arviz.rhat(each)) for each in by_parameter], abs=1e-4)

    found = simstudy.posterior(SERIES, "holling2", bounds=held_but("r", "K", "N0", "P0"))
    theirs = arviz.summary(found.draws, round_to="none")
    assert theirs["mean"].tolist() == pytest.approx(found.summary()["mean"].tolist())
    assert theirs.ess_bulk.min() > 1500


def test_a_prior_in_the_wrong_units_gets_a_warning():
    with pytest.warns(UserWarning, match="pull K of holling2 far above its prior"):
        simstudy.posterior(SERIES, "holling2", {"K": "between(1, 2)"}, bounds=held_but("K", "N0", "P0"), cv=0.1)
    with pytest.raises(InputError, match="units of the data"):
        simstudy.posterior(SERIES, "holling2", {"r": "between(1e6, 1e7)"})


def test_draws_that_have_not_mixed_are_called_untrustworthy(monkeypatch):
    monkeypatch.setattr("simstudy.bayes.sampler._SPACINGS", (1,))
    with pytest.warns(UserWarning, match="Do not trust the posterior of holling2"):
        found = simstudy.posterior(SERIES, "holling2")
    assert "Warning: Do not trust" in repr(found)

    def doubts(size=3000, r_hat=1, **changes):
        sample = replace(found._sample, **{"evidence": Evidence(0, 0.01, 0), "integration_error": 0} | changes)
        return " ".join(trust.doubts_on_draws("it", sample, {"r": size}, {"r": r_hat}))

    assert not doubts()
    assert "disagree on r" in doubts(r_hat=1.05)
    assert "hardly moved" in doubts(size=1000)
    assert "miss about 20%" in doubts(evidence=Evidence(0, 0.01, 0.2))
    assert "the evidence" in doubts(evidence=Evidence(0, 2, 0))
    assert "too fast" in doubts(integration_error=0.3)


def test_a_mode_that_coarse_steps_cannot_follow_is_found():
    truth = {"r": 0.81, "K": 158, "a": 0.042, "h": 0.45, "e": 0.88, "mu": 0.44, "N0": 9.6, "P0": 4.6}
    crashing = simstudy.simulate("holling2", truth, TIMES, cv=0.07, seed=1)
    priors = {name: stats.lognorm(0.25, scale=value) for name, value in truth.items()}
    found = simstudy.posterior(crashing, "holling2", priors, sigma=0, slips=0)
    assert not found.warnings
    assert found.summary().estimate["cv"] == pytest.approx(0.07, rel=0.25)


def test_a_prior_for_a_start_does_not_make_the_data_contradict_that_of_the_error():
    priors = {"N0": "between(5, 20)", "cv": "between(0.05, 0.2)"}
    settings = {"bounds": held_but("r", "N0", "P0"), "exact": False, "slips": 0}
    assert not simstudy.posterior(SERIES, "holling2", priors, **settings).conflicts
    with pytest.warns(UserWarning, match="contradict the prior of r [^,]*, [^,]*, against [^ ]* of holling2"):
        simstudy.posterior(SERIES, "holling2", priors | {"r": "between(0.3, 0.301)"}, **settings)
