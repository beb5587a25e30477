"""Whether the program accepts the keys and values of every command that the manual shows, without running any."""

import re
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import pandas as pd

from scripts.docs import DOCS, ROOT
from simstudy.commands.dispatch import checked
from simstudy.config.compose import from_arguments
from simstudy.errors import InputError
from simstudy.keys.function_files import with_functions
from simstudy.keys.model_files import with_definitions

_COMMAND = re.compile(r'^simstudy ([-+"].*)', re.MULTILINE)


def refused_commands() -> Iterator[str]:
    pages = sorted(page for page in DOCS.glob("*/*.md") if page.parent.name != "tutorials")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        # The files that the pages speak of, where they are read before a run starts.
        pd.read_csv(ROOT / "examples" / "pond.csv").round().to_csv("pilot.csv", index=False)
        Path("mine.yaml").write_text("response: a * N / (1 + a * h * N + c * P)")
        Path("mine.py").write_text("def my_method(series, model, seed): ...\ndef my_rule(model, seed): ...")
        Path("harvest.yaml").write_text("prey: -take * t / T\nparameters: {take: {bounds: [0, k], truth: 0.1}}")
        for page in pages:
            for command in _COMMAND.findall(page.read_text(encoding="utf-8")):
                try:
                    for config in [] if "--help" in command else from_arguments(shlex.split(command)):
                        checked(with_functions(with_definitions(config, None), None))
                except InputError as error:
                    yield f"{page.name}: simstudy {command}\n  {error}"
