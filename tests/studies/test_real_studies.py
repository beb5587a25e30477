import json
import math
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import zarr

from simstudy.data import downloads
from simstudy.inference.identifiability import identifiability
from tests import reference
from tests.conftest import ROOT, example_series

LIGHT = "cluster=serial", "fit.effort=standard", "bootstrap.samples=10", "bootstrap.interference=10", "output=out"


def frame_of(series):
    return pd.DataFrame({"day": series.time, "prey": series.prey, "predator": series.predator})


@pytest.mark.slow
def test_analyse_names_the_true_model_with_its_evidence(cli, tmp_path):
    series = example_series("ratio2", cv=0.05)
    frame_of(series).to_csv("my counts (1).csv", index=False)
    arguments = (
        "+experiment=analyse",
        "data.path=my counts (1).csv",
        "calibration.samples=19",
        "explanations=[]",
        *LIGHT,
    )
    status, output, _ = cli(*arguments)
    assert status == 0
    assert "Prey is 'prey' and predator is 'predator'. Time is 'day', in days." in output
    assert "Verdict: ratio2" in output
    assert "By the 2001 criteria: ratio2" in output
    tables = {file.stem: pd.read_csv(file) for file in (tmp_path / "out" / "tables").iterdir()}
    assert len(tables["criteria"]) == 8
    assert tables["verdicts"].m_mean_x2_omega[0] == pytest.approx(1, abs=0.15)
    growth = tables["parameters"].set_index(["model", "method", "parameter"]).loc["ratio2", "x2_omega", "K"]
    assert growth.low < growth.estimate < growth.high
    for row in (
        tables["fits"].query("model == 'ratio2' and method not in ['state_space', 'likelihood']").to_dict("records")
    ):
        scores = reference.sse_and_loss(series, "ratio2", row["method"], row, row["horizon"], cv=0.5)
        assert (row["sse"], row["loss"]) == pytest.approx(scores, rel=1e-4)
    assert tables["calibration"].set_index("model").chance_of_evidence["holling2"] == 1 / 20
    profiles = tables["profiles"].set_index(["model", "parameter"])
    assert 750 < profiles.low["ratio2", "K"] < profiles.estimate["ratio2", "K"] < profiles.high["ratio2", "K"] < 1050
    assert set(profiles.index.unique("model")) == {"holling2", "ratio2"}  # and none that was not asked for
    interference = identifiability(series, "hassell_varley2", cv="fit").profiles["m"]
    assert interference.low < 1 < interference.high
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 8
    assert (tmp_path / "out" / "figures" / "copies.png").exists()
    assert page.index("Verdict: ratio2") < page.index("<img") < page.index("The criteria of the 2001 paper")
    methods = re.search(r'<p class="methods">(.*?)</p>', page, re.DOTALL)[1]
    told = "series of 20 samples", "up to 19 times", "a·N / (P + a·h·N)", f"NumPy {np.__version__}", "seed 0"
    assert [each for each in told if each not in methods] == []
    assert "crowding" not in methods and "<" not in methods

    frame_of(example_series("ratio2", cv=0.06)).to_csv("my counts (1).csv", index=False)
    status, _, errors = cli(*arguments)
    assert status == 2
    assert "other data" in errors


def test_text_from_a_file_stays_text_and_weak_series_get_warnings(cli, tmp_path):
    names = "=1+1", "../<script>x</script>"
    weak = frame_of(example_series("holling2", cv=0.1)).head(9).assign(predator=lambda rows: rows.predator**0.1)
    table = pd.concat(weak.assign(tank=name) for name in names).rename(columns={"prey": r"prey $\bad{$ <b>"})
    table.to_csv("tanks.csv", index=False)
    assert cli("+experiment=analyse", "data.path=tanks.csv", "data.group=tank", "methods=x2_omega", *LIGHT)[0] == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "{$ &lt;b&gt;" in page
    warnings = "".join(re.findall(r'<div class="warning">.*?</div>', page, re.DOTALL))
    assert "too short" in warnings and "less than twofold" in warnings
    assert "runs to" not in warnings and "runs to" in page
    assert list(pd.read_csv("out/tables/verdicts.csv").series) == ["'=1+1", names[1]]
    assert {file.name for file in tmp_path.iterdir()} == {"tanks.csv", "out"}


@pytest.mark.slow
def test_published_does_what_it_can_and_says_how_to_get_the_rest(cli, tmp_path, monkeypatch, shared, no_figures):
    monkeypatch.setattr(downloads, "cache_folder", lambda: tmp_path / "cache")
    arguments = (
        "+experiment=published",
        "data.select=[edPhy90,gause1]",
        "calibration.samples=19",
        "explanations=[crowding]",
        "questions=[]",
        *LIGHT,
    )
    status, output, _ = cli(*arguments)
    assert status == 0
    assert "1 of 2 series are left out. To include them, set data.download=true" in output
    assert "flynn1b" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")

    status, output, _ = cli(*arguments, f"data.dir={shared / 'data'}")
    assert "Reusing 15 of 30 fits" in output
    criteria = pd.read_csv("out/tables/criteria.csv").set_index(["series", "criterion"])
    assert criteria.loc["gause1", "x2_omega"][["winner", "published_winner"]].tolist() == ["holling2"] * 2
    assert pd.read_csv("out/tables/verdicts.csv").published_verdict.tolist() == ["ratio2", "holling2"]
    assert "Of the thesis's 1 verdicts for ratio2" in output
    assert set(pd.read_csv("out/tables/explanations.csv").explanation) == {"crowding"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "data.path: there is nothing to analyse"),
        (("data.path=edPhy9",), "did you mean edPhy9"),
        (("data.path=edPhy90", "methods=[cb1]"), "methods: cb1 has no criterion"),
        (("data.path=edPhy90", "calibration.samples=5"), "give 19 or more"),
        (("data.path=edPhy90", "data.manipulations=[{time:-5,species:prey,set:1}]"), "lies outside the series"),
        (("data.path=edPhy90", "data.manipulations=[{time:5,species:prey,sett:1}]"), "did you mean set"),
        (("data.path=edPhy90", "fit.horizon=12", "methods=[x2_nu]"), "edPhy90: x2_nu predicts 4 values"),
        (("data.path=gause1", "data.dir=nowhere"), "data.dir: there is no folder"),
    ],
)
def test_analyse_explains_bad_input(cli, tmp_path, arguments, message):
    status, _, errors = cli("+experiment=analyse", *arguments)
    assert status == 2
    assert message in errors
    assert not list(tmp_path.iterdir())


def test_the_first_release_s_calibration_is_completed_if_only_one_rival_had_its_own(cli, no_figures):
    archive = zipfile.ZipFile(ROOT / "tests" / "releases" / "232b896.zip")
    archive.extractall(members=[name for name in archive.namelist() if name.startswith(("analyse/", "tanks.csv"))])
    store = zarr.open_group("analyse/results.zarr", mode="r+")
    store["status"][0, 0, 1], store["trial_aicc"][0, 1], store["trial_misfit"][0, 1] = 0, math.nan, math.nan
    arguments = json.loads(archive.read("record.json"))["runs"]["analyse"]["arguments"]
    for _ in range(2):
        status, output, _ = cli(*arguments, "methods=state_space")
        assert (status, "begun with explanations=[]" in output, "Verdict: holling2" in output) == (0, True, True)
