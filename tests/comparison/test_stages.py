"""One analysis serves Python, the command line and the testbed."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

import simstudy
from simstudy.comparison import stages
from simstudy.comparison.procedure import FitSettings
from simstudy.config.compose import from_arguments
from simstudy.keys.from_python import config_of
from simstudy.studies.identification import replicate
from tests.conftest import ROOT

POND = ROOT / "examples" / "pond.csv"
FEW = {"calibration": {"samples": 19}, "explanations": ["crowding"], "cluster": "serial"}
ONLY_THE_VERDICT = FEW | {"methods": ["likelihood"], "posterior": {"draws": 0}, "bootstrap": {"interference": 0}}


@pytest.mark.slow
def test_a_study_s_verdict_is_the_one_that_a_user_gets(monkeypatch, tmp_path, no_figures):
    seen = []

    def watched(comparison, answer_only):
        seen.append((comparison, *stages.verdict_alone(comparison, answer_only)))
        return seen[-1][1:]

    monkeypatch.setattr(replicate, "verdict_alone", watched)
    design = {"parameter_sets": 1, "truths": ["holling2"], "complications": ["crowding"], "strength": 2}
    simstudy.run("verdict", FEW | {"design": design}, output=tmp_path)
    assert len(seen) == 1
    for comparison, fits, verdict in seen:
        result = simstudy.analyse(comparison.experiment.jars[0], seed=comparison.procedure.seed, **ONLY_THE_VERDICT)
        assert (result.verdict, result.plain_verdict) == (verdict.answer, verdict.plain_answer)
        assert [each.aicc for each in result.fits.values()] == [each.aicc for each in fits]


def test_a_problem_is_posed_once_and_saving_fits_nothing(monkeypatch, tmp_path, no_figures):
    series, posed, pose = simstudy.read_series(POND), Counter(), FitSettings.pose

    def counted(settings, data, model, method, *more, **named):
        posed[model.name, method] += np.array_equal(data.readings, series.readings, equal_nan=True)
        return pose(settings, data, model, method, *more, **named)

    monkeypatch.setattr(FitSettings, "pose", counted)
    result = simstudy.analyse(
        series, **ONLY_THE_VERDICT | {"explanations": [], "questions": ["interaction", "interference"]}
    )
    assert {count for count in posed.values() if count} == {1}
    monkeypatch.setattr("simstudy.fitting.optimise.search", lambda *_: pytest.fail("saving searched"))
    assert result.save(tmp_path / "saved").is_file()


def test_analyse_needs_neither_hydra_nor_a_study():
    script = (
        f"import simstudy, sys; series = simstudy.read_series({str(POND)!r});"
        f"print(simstudy.analyse(series, **{ONLY_THE_VERDICT | {'explanations': []}}).verdict);"
        "print([name for name in sys.modules if name.startswith(('hydra', 'omegaconf', 'simstudy.studies'))])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, timeout=200)
    assert done.stdout.split() == ["ratio2", "[]"], done.stderr


@pytest.mark.parametrize("cluster", sorted(path.stem for path in (ROOT / "conf" / "cluster").glob("*.yaml")))
def test_python_reads_the_keys_as_hydra_does(cluster):
    (by_hydra,) = from_arguments(["+experiment=analyse", f"cluster={cluster}", "fit.cv=0.2", "output=out"])
    assert config_of("analyse", "analyse", {"cluster": cluster, "fit.cv": 0.2, "output": "out"}) == by_hydra
