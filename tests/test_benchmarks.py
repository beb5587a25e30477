"""The benchmarks, and how their results reach the manual. `-m benchmarks` runs each of them at its smallest."""

import importlib
import json
import pkgutil

import numpy as np
import pytest

from scripts import benchmarks
from scripts.benchmarks import baseline, problems, results
from scripts.docs import evidence


@pytest.fixture
def folders(monkeypatch, tmp_path):
    monkeypatch.setattr(results, "LOGS", tmp_path / "logs")
    monkeypatch.setattr(results, "RESULTS", tmp_path)
    monkeypatch.setattr(results, "commit", lambda: "abc1234")
    return tmp_path


def test_a_benchmark_that_was_killed_goes_on_where_it_was(folders):
    done = []

    def square(number):
        done.append(number)
        return {"square": np.float64(number**2)}

    results.measured("squares", range(3), square)
    with (folders / "logs" / "squares-abc1234.jsonl").open("a") as log:
        log.write('["3", {"squ')
    assert results.measured("squares", range(5), square).square.tolist() == [0, 1, 4, 9, 16]
    assert done == [0, 1, 2, 3, 4]


def test_a_page_is_made_from_the_results_and_is_stale_when_they_change(folders, monkeypatch):
    page = folders / "page.md"
    page.write_text('It is [](page.md "mine.rates[1, 1]").\n\n<!-- results mine rates -->\n<!-- end -->\n')
    for name, value in {"RESULTS": folders, "ROOT": folders, "_pages": lambda: [page]}.items():
        monkeypatch.setattr(evidence, name, value)
    monkeypatch.setattr("sys.argv", ["mine.py", "--series", "4"])
    results.save("mine", "4 series", {"rates": [["Method", "Right"], ["ours", "3/4: 75% (19–99)"]]})
    evidence.write()
    assert 'It is [75% (19–99)](page.md "mine.rates[1, 1]").' in page.read_text()
    assert "| ours | 3/4: 75% (19–99) |" in page.read_text()
    assert "`scripts/benchmark mine --series 4` at abc1234, on 4 series" in page.read_text()
    assert not list(evidence.stale_pages())
    results.save("mine", "4 series", {"rates": [["Method", "Right"], ["ours", "2/4: 50% (7–93)"]]})
    assert len(list(evidence.stale_pages())) == 1


def test_the_manual_agrees_with_its_results_files():
    assert not list(evidence.stale_pages())


def test_every_benchmark_finds_what_it_imports():
    for module in pkgutil.iter_modules(benchmarks.__path__):
        if module.name != "amici_peers":  # its libraries are installed only for it
            importlib.import_module(f"scripts.benchmarks.{module.name}")


@pytest.mark.benchmarks
@pytest.mark.parametrize(
    "command",
    [
        "communities search --series 1",
        "coverage --series 1",
        "rough accuracy --series 1",
        "forecast --series 1",
        "jars --series 2",
        "needed --series 1",
        "posterior calibration --series 2",
        "posterior coverage --series 1",
        "posterior known --seeds 1",
        "robustness --series 1",
        "speed --samples 20",
        "verdicts --jars --series 1",
        "questions effects --series 4",
    ],
)
def test_a_benchmark_writes_the_tables_that_the_manual_shows(command, folders, monkeypatch, no_figures, shared):
    name, *arguments = command.split()
    monkeypatch.setattr("sys.argv", [name, *arguments, *["--workers=1"] * (name != "speed")])
    importlib.import_module(f"scripts.benchmarks.{name}").main()
    written, shown = (folder / f"{name}.json" for folder in (folders, evidence.RESULTS))
    for title, table in json.loads(written.read_text()).items():
        assert all(len(row) == len(table["rows"][0]) for row in table["rows"])
        if shown.exists():
            rows = json.loads(shown.read_text())[title]["rows"]
            assert (table["rows"][0], len(table["rows"])) == (rows[0], len(rows))


@pytest.mark.kills
def test_the_scale_benchmark_times_a_run(monkeypatch, no_figures):
    monkeypatch.setattr("sys.argv", ["scale"])
    found = importlib.import_module("scripts.benchmarks.scale").measure(20, 1, "x2_nu")
    assert min(found["tasks"], found["fitting"], found["files"]) > 0


def test_the_baseline_s_box_holds_the_truth():
    (world,), (series,), _ = problems.survivors("holling2", 0.05, 1)
    low, high = baseline.log_box(problems.Case("", series, "holling2", "x2_omega"))
    assert (np.exp(low) < list(world.parameters.values())).all()
    assert (np.exp(high) > list(world.parameters.values())).all()
