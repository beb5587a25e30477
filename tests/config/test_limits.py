"""What is too large is refused before any of it is made."""

import numpy as np
import pytest

from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.inference.fit import fit
from simstudy.models.model import Model
from tests.conftest import example_series

BILLION = 10**9
MANY = "[" + ",".join(str(1 + index / 1000) for index in range(200)) + "]"


@pytest.mark.parametrize(
    "arguments",
    [
        *(f"design.{key}={BILLION}" for key in ("parameter_sets", "replicates", "samples", "length")),
        *(f"{key}={BILLION}" for key in ("simulation.steps", "sampling.attempts", "sampling.oscillations")),
        *(f"{key}={BILLION}" for key in ("cluster.workers", "fit.horizon", "cluster=slurm cluster.jobs")),
        f"cluster=slurm cluster.job.cores={BILLION}",
        *(f"+experiment=analyse {key}={BILLION}" for key in ("bootstrap.samples", "calibration.samples")),
        *(f"+experiment=carpenter {key}={BILLION}" for key in ("replicates", "scenarios.long.samples")),
        *(f"+experiment=veilleux {key}={BILLION}" for key in ("simulated_series", "gradients.knots")),
        *(f"+experiment=isle_royale {key}={BILLION}" for key in ("longest_window", "bootstrap.samples")),
        f"+experiment=dynamics grid={BILLION}",
        "design.parameter_sets=100000 design.replicates=100000",
        "simulation.steps=1000000 design.length=100",
        f"noise.cv={MANY} noise.sigma={MANY}",
        f"sampling.peak_height={MANY} sampling.equilibrium_ratio={MANY} sampling.predator_variation={MANY}",
        f"-m seed=range({BILLION})",
        "noise.cv=" + "[" * 5000 + "]" * 5000,
        "a." * 5000 + "b=1",
    ],
    ids=lambda arguments: arguments[:60],
)
def test_a_size_past_its_limit(cli, tmp_path, arguments):
    status, _, errors = cli(*arguments.split())
    assert (status, "the limit of" in errors) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "response: " + "[" * 5000 + "]" * 5000,
        "".join(" " * depth + "a:\n" for depth in range(900)),
        "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}, *a{n - 1}]\n" for n in range(1, 25)),
        "response: &self [*self]",
        "title: " + "x" * 2_000_000,
    ],
    ids=["flow", "block", "aliases", "circle", "long"],
)
def test_yaml_past_its_limits(cli, tmp_path, text):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "deep.yaml").write_text(text)
    for arguments in (["models=[holling2,experiment/deep.yaml]"], ["--config-dir", ".", "+experiment=deep"]):
        status, _, errors = cli(*arguments)
        assert (status, "the limit of" in errors) == (2, True)


@pytest.mark.parametrize(
    "response",
    ["a*(2*N)**9**9/(1+N)", "a*N*9**99**2", "a*N*exp(exp(9**9))", "a*(((2*N)^99)^99)^99", "a*N*(2*N)^(N - N + 9**9)"],
)
def test_a_power_that_algebra_would_write_out(response):
    with pytest.raises(InputError, match=r"limit of 100|cannot be computed|beyond 1e"):
        fit(example_series("holling2"), Model("huge", response, bounds={"a": (1, 2)}), "x2_nu")


def test_a_series_past_the_limit_of_samples():
    assert len(Series(*np.tile(np.arange(1, 5001), (3, 1)))) == 5000
    for count in (5001, 10**12):
        with pytest.raises(InputError, match="limit of 5,000"):
            Series(range(count), range(count), range(count))
