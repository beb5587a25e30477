"""Keep what a benchmark has done so far, and write the file from which the manual's tables are made."""

import argparse
import hashlib
import json
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

import simstudy
from scripts.docs import ROOT
from scripts.docs.evidence import RESULTS
from simstudy.interface.run import Run
from simstudy.util import wording

DATA = ROOT.parent / "shared" / "data"
LOGS = ROOT / "outputs" / "benchmarks"
Row = dict[str, Any]
Table = Sequence[Sequence[object]]
"""The first row has the headings."""


@cache
def commit() -> str:
    """The last one that had changed the package when the benchmark began."""
    command = ["git", "log", "-1", "--format=%h", "--", "simstudy", "conf"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()


def measured(
    name: str, cases: Iterable[Any] | Mapping[Any, Any], work: Callable[[Any], Row], workers: int | None = 1
) -> pd.DataFrame:
    """A row for each case. A run that was stopped goes on where it was, unless the package has changed since.

    A case is known by its `repr`, or by its key in a mapping. `workers=None` uses every core.
    """
    log = LOGS / f"{name}-{commit()}.jsonl"
    log.parent.mkdir(parents=True, exist_ok=True)
    lines = log.read_text(encoding="utf-8").splitlines(keepends=True) if log.exists() else []
    lines = [line for line in lines if line.endswith("\n")]  # a run that was killed may have left half of one
    log.write_text("".join(lines), encoding="utf-8")
    done = dict(map(json.loads, lines))
    pairs = cases.items() if isinstance(cases, Mapping) else ((case, case) for case in cases)
    named = {repr(key): case for key, case in pairs}
    left = {key: case for key, case in named.items() if key not in done}
    with ProcessPoolExecutor(workers) as pool:
        for key, row in zip(left, (map if workers == 1 else pool.map)(work, left.values()), strict=True):
            line = json.dumps([key, row], default=lambda each: each.tolist())
            done[key] = json.loads(line)[1]
            with log.open("a", encoding="utf-8") as file:
                print(line, file=file)
    return pd.DataFrame([done[key] for key in named])


def study(experiment: str, keys: Mapping[str, Any] | None = None) -> Run:
    """One of the product's own experiments. It too goes on where it was stopped."""
    digest = hashlib.sha256(repr(keys).encode()).hexdigest()[:8]
    return simstudy.run(experiment, keys, LOGS / f"{experiment}-{commit()}-{digest}")


def options(description: str | None, series: int, meaning: str) -> argparse.ArgumentParser:
    """What most benchmarks take."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--series", type=int, default=series, help=meaning)
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    return parser


def save(name: str, size: str, tables: Mapping[str, Table]) -> None:
    """Beside the tables that other parts of the benchmark have written."""
    path = RESULTS / f"{name}.json"
    results = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    command = shlex.join(["scripts/benchmark", Path(sys.argv[0]).stem, *sys.argv[1:]])
    for title, table in tables.items():
        rows = [list(map(str, row)) for row in table]
        results[title] = {"commit": commit(), "command": command, "size": size, "rows": rows}
        print(pd.DataFrame(rows[1:], columns=rows[0]).to_string(index=False))
    path.write_text(json.dumps(results, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def as_table(rows: pd.DataFrame) -> Table:
    return [list(rows), *rows.to_numpy().tolist()]


def cell(table: pd.DataFrame, **labels: object) -> str:
    """The one estimate with these labels in a table of a study, with its interval."""
    (row,) = table[(table[list(labels)] == pd.Series(labels)).all(axis=1)].to_dict("records")
    estimate = SimpleNamespace(**row)
    return wording.rate(estimate) if "count" in row else f"{row['value']:.2f} ({row['low']:.2f}–{row['high']:.2f})"
