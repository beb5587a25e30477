"""The commands that the manual shows. scripts/manual runs those of the tutorials, and builds the site."""

import re
import shlex

import pandas as pd
import pytest

from scripts.docs.tutorials import as_printed
from simstudy.commands.dispatch import checked
from simstudy.config.compose import from_arguments
from simstudy.config.model_files import with_definitions
from tests.conftest import ROOT

PAGES = sorted(page for page in (ROOT / "docs").glob("*/*.md") if page.parent.name != "tutorials")
COMMAND = re.compile(r'^simstudy ([-+"].*)', re.MULTILINE)
COMMANDS = {page.relative_to(ROOT): COMMAND.findall(page.read_text(encoding="utf-8")) for page in PAGES}


@pytest.mark.parametrize("page", [page for page in COMMANDS if COMMANDS[page]], ids=str)
def test_every_command_has_keys_and_values_that_are_accepted(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.read_csv(ROOT / "examples" / "pond.csv").round().to_csv("pilot.csv", index=False)
    (tmp_path / "mine.yaml").write_text("response: a * N / (1 + a * h * N + c * P)")
    (tmp_path / "harvest.yaml").write_text("prey: -take * t / T\nparameters: {take: {bounds: [0, k], truth: 0.1}}")
    configs = [config for command in COMMANDS[page] for config in from_arguments(shlex.split(command))]
    assert [checked(with_definitions(each, None)).study for each in configs] == [each["study"] for each in configs]


def test_a_tutorial_may_show_other_numbers_than_the_run_but_no_other_words():
    output = "Reading.\nholling2 leads by\n  12.5 (9–14).\nMore.\nDone in 3 s."
    assert as_printed("holling2 leads by 3 (1–4).\n…\nDone\n", output) == "holling2 leads by\n  12.5 (9–14).\n…\nDone\n"
    assert as_printed("ratio2 leads by 3", output) is None
    assert as_printed("Done\n…\nMore", output) is None
