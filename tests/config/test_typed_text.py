"""Names and paths reach a run as they were typed, and any text can be shown."""

import os
import string

import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

from simstudy.config.arguments import normalise
from simstudy.execution.store import open_results
from tests.conftest import ROOT, run_process

TINY = "design.parameter_sets=1", "design.replicates=1", "methods=x2_nu", "cluster=serial"


def plain(value):
    return list(map(plain, value)) if isinstance(value, list) else getattr(value, "text", value)


def as_read(*arguments):
    parsed = OverridesParser.create().parse_overrides([each for each in normalise(list(arguments)) if each != "-m"])
    return [list(each.sweep_iterator(plain)) if each.is_sweep_override() else each.value() for each in parsed]


@pytest.mark.parametrize("key", ["output", "data.select", "data.predator_time", "data.path", "cluster.job.account"])
@pytest.mark.parametrize(
    "text",
    [
        "1_2",
        "1.10",
        "2024_01",
        "1e3",
        "+5",
        "true",
        "Null",
        "nan",
        r"\\server\share",
        r"C:\new\t",
        "~/é",
        "a, b",
        "x=1",
    ],
)
def test_a_name_stays_as_it_was_typed(key, text):
    assert as_read(f"{key}={text}") == [text]


@given(st.lists(st.text(string.ascii_letters + string.digits + "_.~é/ +-:=*&ü", min_size=1).map(str.strip), min_size=2))
def test_names_in_lists_and_sweeps_do_too(names):
    names = [name for name in names if name not in ("", "null")] + ["1_2", "1.10"]
    assert as_read(f"data.select=[{', '.join(names)}]") == [names]
    assert as_read("-m", f"data.select={','.join(names)}") == [names]


def test_what_the_grammar_meant_still_holds():
    typed = (
        "data.group=null",
        "data.select='null'",
        r"data.prey=a\,b",
        "data.select=['a,b',Bob's,c (1,2)]",
        "seed=1_000",
    )
    assert as_read(*typed) == [None, "null", "a,b", ["a,b", "Bob's", "c (1,2)"], 1000]
    assert as_read("data={select:1_2,group:[a,1.10]}") == ["1_2", ["a", "1.10"]]
    assert as_read("-m", "data.select=range(1,3)", "models=[a,é],[b,c]") == [[1, 2], [["a", "é"], ["b", "c"]]]


def test_a_run_takes_the_series_that_was_named_and_says_so(cli, no_figures):
    tanks = ROOT / "tests" / "data" / "cases" / "tanks.csv"
    light = "methods=x2_nu", "bootstrap.samples=0", "bootstrap.interference=0", "fit.effort=standard", "cluster=serial"
    named = f"data.path={tanks}", "data.group=tank", "data.select=1_2", "output=2024_01"
    status, output, _ = cli("+experiment=analyse", *named, *light)
    assert (status, "Took '1_2', of 4 series by 'tank'." in output, "Criteria for 1_2" in output) == (0, True, True)
    assert open_results("2024_01").observed.values[0, 0].tolist() == [8.4587, 206.4295]


def test_a_tilde_is_the_home_folder_only_where_it_can_be(cli, tmp_path, monkeypatch, no_figures):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert cli("-m", *TINY, "seed=1,2", "output=~/x")[0] == cli(*TINY, "output=~nobody of that name")[0] == 0
    runs = {str(path.parent.relative_to(tmp_path)) for path in tmp_path.rglob("results.zarr")}
    assert runs == {"home/x/0", "home/x/1", "~nobody of that name"}


def test_models_may_be_named_like_mathematics_or_a_spreadsheet_s_formula(cli, tmp_path):
    (tmp_path / "a.yaml").write_text("name: $\\frac$\nresponse: holling2")
    (tmp_path / "b.yaml").write_text("name: =1+1\nresponse: ratio2")
    given = "sampling=stable_focus", "design.truths=a.yaml"
    assert cli(*TINY, "models=[a.yaml,b.yaml]", *given, "output=study")[0] == 0
    assert (tmp_path / "study" / "figures" / "sse_ratio.png").exists()
    light = "bootstrap.samples=0", "bootstrap.interference=0", "fit.effort=standard", "cluster=serial", "output=real"
    assert cli("+experiment=analyse", "data.path=edPhy90", "models=[a.yaml,b.yaml]", "methods=x2_nu", *light)[0] == 0
    assert {"'=1+1", "'=1+1_sd", "$\\frac$"} <= set(pd.read_csv("real/tables/criteria.csv"))


@pytest.mark.slow
def test_a_console_without_greek_letters_gets_them_spelt_out(tmp_path):
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    result = run_process(*TINY, "output=σ", **options)
    assert result.returncode == 0, result.stderr
    assert "cv 0.1, sigma 0.1" in result.stdout
    assert "X²-nu" in result.stdout
