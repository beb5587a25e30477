"""--help, and the meanings of the keys."""

from dataclasses import fields, is_dataclass

import pytest

from simstudy.commands.dispatch import checked
from simstudy.config.compose import described
from simstudy.config.keys import GROUPS, experiments, sections
from simstudy.util.folders import CONF


def keys_of(*overrides):
    return {key.name: key for section in sections(*described(list(overrides))) for key in section.keys}


def test_help_lists_every_experiment_under_what_a_user_wants(cli):
    status, text, _ = cli("--help")
    groups = {block.split(":")[0]: block for block in text.split("\n\n")}
    assert status == 0
    assert {each.group for each in experiments()} == set(GROUPS)
    assert "\n  analyse " in groups["My data"] and "\n  design " in groups["Planning"]
    assert "\n  high_noise " in groups["Simulation studies"] and "\n  thesis " in groups["The papers"]
    for file in (CONF / "experiment").glob("*.yaml"):
        (line,) = (each for each in text.splitlines() if each.startswith(f"  {file.stem} "))
        assert len(line.split()) > 4


@pytest.mark.parametrize("flag", ["--help", "-h"])
def test_an_experiment_lists_its_own_keys_and_runs_nothing(cli, tmp_path, flag):
    status, text, _ = cli("+experiment=design", "design.samples=nonsense", flag)
    assert status == 0
    assert "design.samples=[10, 20, 40]\n      The samples of a series" in text
    assert "target=0.95" in text and "posterior." not in text
    assert not list(tmp_path.iterdir())


def test_help_knows_an_earlier_name_and_an_experiment_of_the_user(cli, tmp_path):
    assert "longest_window=10" in cli("+experiment=isle_royale", "--help")[1]
    (tmp_path / "mine" / "experiment").mkdir(parents=True)
    (tmp_path / "mine" / "experiment" / "own.yaml").write_text("# @package _global_\nseed: 77")
    assert "seed=77\n    The seed" in cli("--config-dir", "mine", "+experiment=own", "--help")[1]
    status, _, errors = cli("+experiment=analyze", "--help")
    assert status == 2 and "did you mean analyse" in errors


def names_in(settings, prefix=""):
    for field in fields(settings):
        value = getattr(settings, field.name)
        yield from names_in(value, f"{prefix}{field.name}.") if is_dataclass(value) else [prefix + field.name]


@pytest.mark.parametrize("study", sorted({"quick", *(each.name for each in experiments())}))
def test_every_key_that_an_experiment_takes_has_a_meaning(study):
    config, choices = described([f"+experiment={study}"])
    keys = {key.name: key.meaning for section in sections(config, choices) for key in section.keys}
    assert [name for name, meaning in keys.items() if not meaning.endswith(".")] == []
    # The run fills in the first four. Tables of kills inherit the options of series, and have no use for most.
    unlisted = {
        name
        for name in names_in(checked(config))
        if name not in (*keys, "left_out", "doubts_on_the_pilot", "functions", "pilot", "sampling")
    }
    assert {name for name in unlisted if not name.startswith("trials.") and study != "kill_rates"} == set()


@pytest.mark.parametrize("group", ["cluster", "sampling", "noise"])
def test_so_has_every_key_of_every_choice(group):
    for file in (CONF / group).glob("*.yaml"):
        assert all(key.meaning for key in keys_of(f"{group}={file.stem}").values())


def test_an_experiment_file_without_its_first_line_is_told_so(cli, tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "own.yaml").write_text("seed: 77")
    status, _, errors = cli("--config-dir", ".", "+experiment=own")
    assert status == 2 and "# @package _global_" in errors
