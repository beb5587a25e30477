"""The time of a fit beside that of an earlier commit. The two take turns, each in a process of its own."""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from scripts.benchmarks.problems import MODELS, simulated

_CHECKOUT = Path(__file__).parents[2]
_METHODS = ("x2_omega", "x2_nu", "lad_nu", "cb2", "gradient_matching", "state_space")
# It uses the public interface alone, and so runs on any release.
_FITTER = """
import json, sys, time, simstudy
for line in sys.stdin:
    columns, model, method = json.loads(line)
    series, began = simstudy.Series(*columns), time.process_time()
    loss = simstudy.fit(series, model, method).loss
    print(json.dumps([time.process_time() - began, loss]), flush=True)
"""


def _fitter(source: Path) -> subprocess.Popen:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", _FITTER], cwd=source, **pipes)


def _ask(fitter: subprocess.Popen, question: object) -> list[float]:
    print(json.dumps(question), file=fitter.stdin, flush=True)
    return json.loads(fitter.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="232b896")
    parser.add_argument("--series", type=int, default=40)
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):  # two cores differ by more than the two versions do
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    tables = [[each.time.tolist(), *each.abundances.T.tolist()] for each in simulated(options.series, 0).values()]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", options.commit], cwd=_CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder)
        with _fitter(Path(folder)) as earlier, _fitter(_CHECKOUT) as present:
            for method in _METHODS:
                questions = [(table, model, method) for table in tables for model in MODELS]
                # As (repeat, question, version, seconds or loss). The best of three leaves compiling out.
                answers = np.array([[[_ask(earlier, q), _ask(present, q)] for q in questions] for _ in range(3)])
                before, now = answers[..., 0].min(axis=0).sum(axis=0)
                same = np.isclose(*answers[0, :, :, 1].T, rtol=1e-4, equal_nan=True).sum()
                print(f"{method}: {now / before:.2f} of the time; the same loss in {same} of {len(questions)} fits")


if __name__ == "__main__":
    main()
