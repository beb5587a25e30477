"""The text of --help."""

import shutil
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from simstudy.config.keys import GROUPS, experiments, sections

_WIDEST = 120
_USAGE = """\
simstudy: can a noisy predator-prey time series tell which model made it?

Usage: simstudy [+experiment=NAME] [KEY=VALUE ...]
       simstudy +experiment=NAME --help    lists that experiment's keys and their meanings
"""
_EXAMPLES = """\
Examples:
  simstudy +experiment=analyse data.path=counts.csv data.prey=Hare data.predator=Lynx
  simstudy +experiment=design data.path=pilot.csv
  simstudy +experiment=high_noise design.parameter_sets=100 seed=1 output=outputs/mine
  simstudy "models=[holling2,ratio2,mine.yaml]"

`python -m simstudy` does the same. The same command with the same output=FOLDER resumes or extends a run.

Options:
  cluster=NAME       where tasks run: local (the default), pool, serial, remote or slurm
  --cfg job          print the keys with their values as YAML, and stop
  -m                 make one run for each value, as in -m noise.cv=0.1,0.2
  --config-dir DIR   also look for experiments in DIR/experiment/
  --hydra-help       list Hydra's other options"""


def overview() -> Iterator[str]:
    yield from _USAGE.split("\n")
    listed = experiments()
    for group in GROUPS:
        yield f"{group.capitalize()}:"
        for each in (each for each in listed if each.group == group):
            yield from _wrapped(each.description, f"  {each.name:<19}")
        yield ""
    yield "Earlier names, which still work:"
    yield from (f"  {old:<19}The same as {each.name}" for each in listed for old in each.earlier_names)
    yield from ("", *_EXAMPLES.split("\n"))


def of_experiment(config: Mapping[str, Any], choices: Mapping[str, str]) -> Iterator[str]:
    yield from _wrapped(config["description"], f"{config['name']}: ")
    yield from ("", f"Usage: simstudy +experiment={choices['experiment']} [KEY=VALUE ...]", "")
    yield "Each key is shown with its value in this experiment. Put quotes around one with brackets, spaces or a *."
    for section in sections(config, choices):
        yield ""
        if section.name:
            yield from _wrapped(section.meaning, f"{section.name}: ") or [f"{section.name}:"]
        for key in section.keys:
            indent = "  " * bool(section.name)
            yield from _wrapped(key.default, f"{indent}{key.name}=")
            yield from _wrapped(key.meaning, f"{indent}    ")


def _wrapped(text: str, start: str) -> list[str]:
    width = max(min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST), 60)
    return textwrap.wrap(text, width, initial_indent=start, subsequent_indent=" " * len(start), break_on_hyphens=False)
