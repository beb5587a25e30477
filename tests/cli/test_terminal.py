"""The end of a run, on a terminal of any width."""

from types import SimpleNamespace

import pandas as pd
import pytest

from simstudy.cli.terminal import show
from simstudy.studies.base import Summary
from simstudy.util.answers import Answer, remark, warning

HEADINGS = ["Model", "p of evidence", "p of misfit", "Wins on its own series"]
SENTENCE = "It was right in 96.0% of the experiments (95% interval 90.1% to 98.9%), and wrong in 4% (1.1–9.9)."


@pytest.mark.parametrize("columns", [30, 47, 64, 80, 200])
def test_headings_take_one_line_and_no_interval_is_broken(columns, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setattr("rich.console.Console.is_terminal", True)
    table = pd.DataFrame([["holling2", "0.025", "0.97", "38/39: 97.4% (86.5–99.9)"]], columns=HEADINGS)
    answer = Answer(SENTENCE, cautions=[remark("A bound."), warning("A jar.")])
    show(SimpleNamespace(summary=Summary("Fits", table, answer), page=SimpleNamespace(path="report.html")))
    output = capsys.readouterr().out
    assert any(all(heading in line for heading in HEADINGS) for line in output.splitlines())
    assert all(interval in output for interval in ("(86.5–99.9)", "90.1% to 98.9%", "(1.1–9.9)"))
    assert output.index("Warning: A jar.") < output.index("Remark: A bound.")
