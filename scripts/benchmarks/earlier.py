"""An earlier commit, to be measured beside this one. It runs with the same libraries, in processes of its own."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from simstudy.experiment.series import Series

CHECKOUT = Path(__file__).parents[2]
LAST_RELEASE = "57e3de0"
# It uses the public interface alone, and so runs on any release.
_FITTER = """
import json, sys, time, warnings, simstudy
warnings.simplefilter("ignore")
for line in sys.stdin:
    columns, model, method, options = json.loads(line)
    series, began = simstudy.Series(*columns), time.process_time()
    fit = simstudy.fit(series, simstudy.Model(**model) if isinstance(model, dict) else model, method, **options)
    told = {"seconds": time.process_time() - began, "loss": fit.loss, "parameters": fit.parameters}
    print(json.dumps(told), flush=True)
"""


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder)
        yield Path(folder)


class Fitter(subprocess.Popen):
    """The version in a folder, ready to fit."""

    def __init__(self, source: Path, environment: dict[str, str] | None = None) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        super().__init__([sys.executable, "-c", _FITTER], cwd=source, env=environment, **pipes)

    def fit(self, series: Series, model: str | dict[str, str], method: str, **options: Any) -> dict[str, Any]:
        """Its CPU `seconds`, its `loss` and its `parameters`."""
        columns = [series.time.tolist(), *series.abundances.T.tolist()]
        print(json.dumps([columns, model, method, options]), file=self.stdin, flush=True)
        return json.loads(self.stdout.readline())
