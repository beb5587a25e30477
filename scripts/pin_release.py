"""Record what a release offers and stores, for the tests in tests/releases. Run it once, from that release's checkout.

python scripts/pin_release.py tests/releases/COMMIT.zip
"""

import dataclasses
import hashlib
import inspect
import json
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import simstudy
from simstudy.util.folders import CONF

FEW = "design.parameter_sets=2 design.replicates=1"
LIGHT = "fit.effort=standard bootstrap.samples=3 bootstrap.interference=3"
BRIEF = f"calibration.samples=19 explanations=[crowding,delay] {LIGHT}"
RUNS = {
    "sweep": f"{FEW} noise.cv=[0.1,0.2] methods=[x2_omega,lad_nu,state_space,likelihood]",
    "jars": f"+experiment=jars {FEW} design.jars=2 design.prey_controls=1 design.trials=6 methods=[likelihood]",
    "coverage_run": "+experiment=coverage design.parameter_sets=1 design.truths=holling2",
    "verdict": f"+experiment=verdict {FEW} design.truths=holling2 design.complications=[crowding] "
    "calibration.samples=19 explanations=[crowding]",
    "counts": "+experiment=analyse data.path=counts.csv data.jar=jar data.sampled=0.5 fit.varying={K:food} "
    f"trials.path=trials.csv trials.time=year {BRIEF}",
    "posterior": "+experiment=posterior data.path=long.csv fit.effort=standard priors={r:'between(0.1,2)'}",
    "own_model": f"{FEW} models=[holling2,ratio2,mine.yaml] design.truths=holling2 methods=[x2_nu]",
    "design": f"+experiment=design {FEW} design.samples=[12] design.length=1 design.start=4",
    "misspecified": f"+experiment=misspecified {FEW} methods=[x2_nu] design.complications=[none,top_predator]",
    "dynamics": "+experiment=dynamics grid=4",
    "analyse": f"+experiment=analyse data.path=tanks.csv data.group=tank data.select=A {BRIEF}",
    "lake_geneva": "+experiment=lake_geneva fit.effort=standard methods=[x2_nu]",
    "published": f"+experiment=published data.select=[edPhy90] {BRIEF}",
    "carpenter": "+experiment=carpenter replicates=2 methods=[normal]",
    "carpenter_lakes": "+experiment=carpenter_lakes data.path=long.csv observation_sd=[0.1,0.1] models=[PD1,RD2] "
    "bootstrap.samples=19",
    "veilleux": "+experiment=veilleux data.path=long.csv models=[holling2,hassell_varley2] bootstrap.samples=19 "
    "simulated_series=1 gradients.knots=4",
    "isle_royale": "+experiment=isle_royale data.path=trials.csv models=[holling2,ratio2,hassell_varley2] "
    "bootstrap.samples=19 longest_window=2",
}


def write_inputs(folder: Path) -> None:
    """Invented data, so that the stores hold nobody's."""
    rng = np.random.default_rng(0)

    def cycles(count: int) -> Iterator[str]:
        for day in range(count):
            prey, predator = np.exp(np.sin([day / 2, day / 2 - 1.3]) + rng.normal(0, 0.08, 2)) * (40, 20)
            yield f"{day},{prey:.2f},{predator:.2f}"

    def trials() -> Iterator[str]:
        for year, (prey, predator) in enumerate(((n, p) for n in (20, 40, 80, 160) for p in (1, 2, 4)), 2001):
            eaten = 2 * predator * 0.2 * prey / (predator + 0.04 * prey) + rng.normal(0, 0.4)
            yield f"{year},{prey},{predator},{eaten:.1f},2"

    def counts() -> Iterator[str]:
        for jar, food, size in (("a", "poor", 0.5), ("b", "poor", 0.5), ("c", "rich", 0.8)):
            for day in range(12):
                prey, predator = rng.poisson(size * np.exp(np.sin([day / 2, day / 2 - 1.3])) * (40, 5))
                yield f"{jar},{food},{day},{prey},{predator}"

    files = {
        "tanks.csv": ["tank,day,prey,predator", *(f"{tank},{row}" for tank in "AB" for row in cycles(16))],
        "long.csv": ["day,prey,predator", *cycles(26)],
        "trials.csv": ["year,prey,predator,eaten,hours", *trials()],
        "counts.csv": ["jar,food,day,prey,predator", *counts()],
        "mine.yaml": ["title: sigmoid", "response: b * N^2 / (c + N^2)"],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n")


def command(folder: Path, *arguments: str) -> str:
    line = [sys.executable, "-m", "simstudy", *arguments]
    return subprocess.run(line, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def as_override(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_override(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(as_override, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def leaves(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict) and value:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def keys_of(folder: Path, *arguments: str) -> dict[str, Any]:
    return dict(leaves(yaml.safe_load(command(folder, *arguments, "--cfg", "job", "--resolve"))))


def record_run(folder: Path, name: str, arguments: list[str]) -> dict[str, Any]:
    arguments = [*arguments, "cluster=serial", f"output={name}"]
    command(folder, *arguments)
    results = simstudy.open_results(folder / name)
    keys = keys_of(folder, *arguments)
    return {
        "arguments": arguments,
        # `study` picks a file, and so is no plain key.
        "every_key": [f"{key}={as_override(value)}" for key, value in keys.items() if key != "study"],
        "variables": {
            variable: {
                "dims": values.dims,
                "sha256": hashlib.sha256(json.dumps(values.values.tolist()).encode()).hexdigest(),
            }
            for variable, values in results.variables.items()
        },
        "figures": sorted(path.name for path in (folder / name / "figures").iterdir()),
    }


def arguments_of(function: Any) -> list[dict[str, Any]]:
    parameters = inspect.signature(function).parameters.values()
    return [
        {"name": each.name, "kind": each.kind.name, "optional": each.default is not each.empty} for each in parameters
    ]


def members_of(kind: type) -> dict[str, Any]:
    """A method's arguments, and None for anything else that is public."""
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    members = {name: getattr(kind, name, None) for name in (*dir(kind), *fields) if not name.startswith("_")}
    return {name: arguments_of(each) if inspect.isfunction(each) else None for name, each in sorted(members.items())}


def record_interface() -> dict[str, Any]:
    public = {name: getattr(simstudy, name) for name in simstudy.__all__ if name != "InputError"}
    is_only_returned = ("Analysis", "Posterior", "Run")
    return {
        "homes": {name: each.__module__ for name, each in public.items()},
        "arguments": {name: arguments_of(each) for name, each in public.items() if name not in is_only_returned},
        "members": {name: members_of(each) for name, each in public.items() if inspect.isclass(each)},
    }


def write_pickles(folder: Path) -> None:
    """What a notebook or a cache may have kept."""
    series = simstudy.read_series(folder / "long.csv")
    model = simstudy.Model("warm", "holling2", growth="r * exp(q * temp) * (1 - N / K) * N", covariates=["temp"])
    fits = {method: simstudy.fit(series, "holling2", method) for method in ("x2_omega", "likelihood")}
    (folder / "objects.pickle").write_bytes(pickle.dumps({"series": series, "model": model, **fits}))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_inputs(folder)
        choices = [
            f"{'+' * (group == 'experiment')}{group}={file.stem}"
            for group in ("experiment", "cluster", "noise", "sampling")
            for file in sorted((CONF / group).glob("*.yaml"))
        ]
        record = {
            "runs": {name: record_run(folder, name, line.split()) for name, line in RUNS.items()},
            "keys": {choice: list(keys_of(folder, choice)) for choice in choices},
            "interface": record_interface(),
        }
        write_pickles(folder)
        command(folder, "+experiment=check", "models=holling2", "output=check")
        command(folder, "+experiment=replay", "output=sweep")
        (folder / "record.json").write_text(json.dumps(record, indent=1))
        for pattern in ("figures", "report.html", ".lock"):  # the tests draw them again
            for path in list(folder.rglob(pattern)):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        shutil.make_archive(str(Path(sys.argv[1]).resolve().with_suffix("")), "zip", folder)


if __name__ == "__main__":
    main()
