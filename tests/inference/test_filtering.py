"""The filtered path that a report draws between the samples."""

import numpy as np
import pytest

from simstudy.fitting.problem.posing import pose
from simstudy.inference.filtering import between_samples, run_filter
from simstudy.inference.simulate import simulate
from simstudy.models.model import Model
from tests import reference

TRUTH, TIMES = reference.EXAMPLES["holling2"], np.linspace(0, 27, 10)
WARM = Model("warm", growth="r*exp(0.05*(temp - 20))*N*(1 - N/K)", response="holling2", covariates=["temp"])


def filtered(jars, model, sigma):
    problem = pose(jars, model, "likelihood", cv=0.1, sigma=sigma)
    parameters = {name: (TRUTH | {"sigma": sigma, "cv": 0.1})[name] for name in problem.box.names}
    return run_filter(problem, parameters), *between_samples(problem, parameters)


@pytest.mark.parametrize(
    ("model", "protocol"),
    [
        ("holling2", {}),
        ("holling2", {"sampled": 0.2}),
        ("holling2", {"manipulations": [{"time": 10, "species": "predator", "scale": 0.5}]}),
        (WARM, {"covariates": {"temp": np.linspace(15, 25, 10)}}),
    ],
)
def test_at_the_samples_it_is_the_filter_of_the_fit(model, protocol):
    jars = [simulate(model, TRUTH, TIMES, 0.05, 0.1, seed, **protocol) for seed in (0, 1)]
    at_samples, finer, between = filtered(jars, model, 0.05)
    assert len(finer) > 10 * len(at_samples.abundances)
    assert between.abundances[np.isin(finer.time, TIMES)] == pytest.approx(at_samples.abundances, rel=0.01)


def test_between_the_samples_it_follows_the_model():
    _, finer, between = filtered(simulate("holling2", TRUTH, TIMES), "holling2", 1e-4)
    path = reference.path("holling2", TRUTH, (TRUTH["N0"], TRUTH["P0"]), finer.time)
    assert between.abundances == pytest.approx(path, rel=0.01)
