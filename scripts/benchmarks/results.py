"""Keep what a benchmark has done so far, and write the file from which the manual's tables are made."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from scripts.docs import ROOT
from scripts.docs.evidence import RESULTS

Row = dict[str, Any]
Table = Sequence[Sequence[object]]
"""The first row has the headings."""


@cache
def commit() -> str:
    """The last one that had changed the package when the benchmark began."""
    command = ["git", "log", "-1", "--format=%h", "--", "simstudy", "conf"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()


def measured(name: str, cases: Iterable[Any], work: Callable[[Any], Row]) -> pd.DataFrame:
    """A row for each case. A run that was stopped goes on where it was, unless the package has changed since."""
    log = ROOT / "outputs" / "benchmarks" / f"{name}-{commit()}.jsonl"
    log.parent.mkdir(parents=True, exist_ok=True)
    lines = log.read_text(encoding="utf-8").splitlines(keepends=True) if log.exists() else []
    done = dict(json.loads(line) for line in lines if line.endswith("\n"))
    log.write_text("".join(line for line in lines if line.endswith("\n")), encoding="utf-8")
    rows = []
    for case in cases:
        if repr(case) not in done:
            done[repr(case)] = work(case)
            with log.open("a", encoding="utf-8") as file:
                print(json.dumps([repr(case), done[repr(case)]], default=float), file=file)
        rows.append(done[repr(case)])
    return pd.DataFrame(rows)


def save(name: str, size: str, tables: Mapping[str, Table]) -> None:
    """Beside the tables that other parts of the benchmark have written."""
    path = RESULTS / f"{name}.json"
    results = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    command = " ".join(["scripts/benchmark", Path(sys.argv[0]).stem, *sys.argv[1:]])
    for title, table in tables.items():
        rows = [list(map(str, row)) for row in table]
        results[title] = {"commit": commit(), "command": command, "size": size, "rows": rows}
        print(pd.DataFrame(rows[1:], columns=rows[0]).to_string(index=False))
    path.write_text(json.dumps(results, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
