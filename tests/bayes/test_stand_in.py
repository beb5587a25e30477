"""The posterior under a cloud, for which a corrected Gaussian filter stands in."""

from dataclasses import replace

import numpy as np
import pytest

import simstudy
from simstudy.bayes import sampler, stand_in
from simstudy.bayes.correction import correction_through
from simstudy.bayes.diagnostics import MOST_R_HAT, r_hat
from simstudy.bayes.priors import priors_for
from simstudy.bayes.target import Target
from simstudy.fitting.filters.kinds import Cloud
from tests.bayes.test_sampler import SERIES, held_but


@pytest.mark.parametrize("seed", range(4))
def test_a_correction_follows_a_small_mode_that_no_quadratic_has(seed):
    rng = np.random.default_rng(seed)
    stretch = rng.normal(size=(3, 3))
    known, others = rng.normal(size=(2, 800, 3))

    def difference(places):
        return places[:, 0] - 0.3 * places[:, 1] ** 2 + 3 * np.exp(-np.square(places - 1).sum(axis=1))

    correction = correction_through(known @ stretch, difference(known))
    assert np.std(correction(others @ stretch) - difference(others)) < 0.15
    assert correction(100 * others @ stretch).max() <= difference(known).max()


def test_the_draws_follow_a_cloud_whose_posterior_lies_far_from_the_gaussian_filters(monkeypatch):
    """The cloud is made up, and so cheap that it can also be sampled by itself."""
    found = simstudy.fit(SERIES, "holling2", bounds=held_but("r", "K", "a"), exact=False)
    problem, priors = found._posed, priors_for(found._posed, {})
    plain = sampler.sample(problem, priors, found, 1000, np.random.default_rng(0)).values[..., 0]

    class Tilted(Target):
        def __init__(self, problem, priors):
            super().__init__(problem.by(None), priors)

        def log_likelihood(self, scores, finer=1.0):
            r = priors.box.values(priors.points(scores.reshape(-1, self.size)))[:, 0].reshape(scores.shape[:-1])
            away = (r - plain.mean()) / plain.std()
            return super().log_likelihood(scores, finer) + 15 * np.tanh(away / 5) + 0.5 * np.sin(2 * away)

    monkeypatch.setattr(stand_in, "Target", Tilted)
    monkeypatch.setattr(sampler, "Target", Tilted)
    exact, stood_in = (
        sampler.sample(each, priors, found, 1000, np.random.default_rng(1)).values
        for each in (problem, replace(problem, cloud=Cloud()))
    )
    assert exact[..., 0].mean() > plain.mean() + 2 * plain.std()
    is_free = exact.std(axis=(0, 1)) > 1e-9
    exact, stood_in = exact[..., is_free], stood_in[..., is_free]
    assert np.abs((stood_in - exact).mean(axis=(0, 1)) / exact.std(axis=(0, 1))).max() < 0.15
    assert stood_in.std(axis=(0, 1)) == pytest.approx(exact.std(axis=(0, 1)), rel=0.12)
    assert r_hat(stood_in).max() <= MOST_R_HAT
