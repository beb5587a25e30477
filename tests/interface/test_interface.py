"""Python and the command line run the same code."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import simstudy
from simstudy.data.api import read_series
from simstudy.errors import InputError
from simstudy.execution.cluster import Forks
from simstudy.execution.store import open_results
from simstudy.interface.analyse import analyse
from simstudy.models.model import Model
from simstudy.studies.registry import STUDIES, Tasks, part_of
from tests.conftest import ROOT

POND = ROOT / "examples" / "pond.csv"
LIGHT = {"calibration": {"samples": 19}, "methods": ["state_space"], "cluster": "serial", "explanations": ["crowding"]}
LIGHT["effort"] = "standard"


@pytest.mark.slow
def test_analyse_gives_the_numbers_and_the_folder_of_the_command_line(cli, tmp_path, monkeypatch, no_figures):
    settings = {"methods": ["state_space", "x2_nu"], "bootstrap": {"samples": 4, "interference": 2}, "exact": False}
    monkeypatch.setattr("simstudy.interface.analyse.for_work", lambda *_: Forks(2))
    result = analyse(read_series(POND), seed=3, **LIGHT | settings)
    assert not list(tmp_path.iterdir())

    keys = "calibration.samples=19", "methods=[state_space,x2_nu]", "bootstrap.samples=4", "bootstrap.interference=2"
    keys += "explanations=[crowding]", "fit.effort=standard", "fit.exact=false"
    status, output, _ = cli("+experiment=analyse", f"data.path={POND}", *keys, "seed=3", "cluster=serial", "output=cli")
    assert status == 0
    assert result.verdict in output
    assert result.save("python").is_file()
    xr.testing.assert_equal(*(open_results(name).drop_vars("seconds", errors="ignore") for name in ("python", "cli")))
    for table in (tmp_path / "cli" / "tables").iterdir():
        assert (tmp_path / "python" / "tables" / table.name).read_bytes() == table.read_bytes()
    assert cli("+experiment=report", "output=python")[0] == 0


def test_a_model_of_one_s_own_competes_and_the_result_shows_itself():
    mine = Model("mine", response="a*N/(1 + a*h*N)")
    result = analyse(read_series(POND), [mine, "ratio2"], **LIGHT)
    assert result.plain_verdict == "ratio2"
    assert list(result.fits) == list(result.summary().index) == ["mine", "ratio2"]
    assert result.summary().delta_aicc["ratio2"] == 0
    assert repr(result).startswith("Verdict on pond")
    assert "<table" in result._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"series": "pond.csv"}, "read_series"),
        ({"models": ["holling", "ratio2"]}, "holling2"),
        ({"calibraton": {"samples": 9}}, "calibration"),
        ({"seed": -1}, "seed"),
        ({"data": {"prey": "x"}}, "read already"),
    ],
)
def test_analyse_refuses_what_it_cannot_use(arguments, message):
    with pytest.raises(InputError, match=message):
        analyse(**{"series": read_series(POND)} | arguments)


@pytest.mark.kills
def test_a_script_needs_no_main_guard(tmp_path):
    lines = (
        "import simstudy",
        "print('began')",
        f"series = simstudy.read_series({str(POND)!r})",
        "settings = dict(calibration={'samples': 19}, methods=['state_space'], cluster={'workers': 2})",
        "settings |= dict(explanations=[], effort='standard', posterior={'draws': 0})",
        "print(simstudy.analyse(series, **settings).verdict)",
    )
    (script := tmp_path / "script.py").write_text("\n".join(lines))
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path, timeout=200)
    assert (done.returncode, done.stdout.split()) == (0, ["began", "ratio2"])


def test_run_gives_the_store_of_the_command_line(cli, no_figures):
    keys = {"design.parameter_sets": 2, "design": {"replicates": 1}, "methods": ["x2_nu"], "cluster": "serial"}
    study = simstudy.run("high_noise", keys, output="python")
    typed = "design.parameter_sets=2", "design.replicates=1", "methods=x2_nu", "cluster=serial", "output=cli"
    assert cli("+experiment=high_noise", *typed)[0] == 0
    np.testing.assert_array_equal(study.results.sse, open_results("cli").sse)
    assert isinstance(study.summary(), pd.DataFrame)
    assert "report.html" in repr(study)


def test_a_companion_method_runs_from_python(tmp_path):
    keys = {"replicates": 2, "methods": ["normal"], "cluster": "serial"}
    study = simstudy.run("difference", keys, output=tmp_path / "out")
    assert len(study.summary())
    assert isinstance(study.plot(), Figure)
    with pytest.raises(InputError, match="no figure"):
        study.plot("nothing")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["high_nose"], "high_noise"), (["quick", {"design.sets": 1}], "design"), (["quick", ["seed=1"]], "dict")],
)
def test_run_refuses_before_it_writes(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        simstudy.run(*arguments, output=tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", STUDIES)
def test_all_studies_have_the_same_shape_and_one_name(kind):
    assert (ROOT / "conf" / "study" / f"{kind}.yaml").is_file()
    assert (ROOT / "simstudy" / "studies" / kind / "page.html").is_file()
    offered = {"config": ["Config"], "tables": ["Tables"], "page": ["write"]}
    offered["tasks"] = [name for name in vars(Tasks) if not name.startswith("_")]
    assert all(callable(getattr(part_of(kind, part), name)) for part, names in offered.items() for name in names)
