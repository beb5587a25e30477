"""One job for each case: its paths, and its grid if it has one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from simstudy.execution.store import Layout, Record, Variable
from simstudy.models.solutions.equilibria import KINDS
from simstudy.native.jit import Buildable
from simstudy.studies.base import Task, Work
from simstudy.studies.dynamics.config import Case, Config
from simstudy.studies.shared.jobs import jobs_left, with_jobs

POINTS = 2001


def rehearse(study: Config) -> list[str]:
    return []


def compiled_parts(study: Config) -> list[Buildable]:
    return []  # it runs in one process, where nothing races


def layout(study: Config) -> Layout:
    variants = max(len(case.variants(study.model(case.model))) for case in study.cases.values())
    meaning = f"a portrait's kind of equilibrium ({', '.join(KINDS)}, from 0); whether a basin's start lasts"
    contents = Layout(
        labels={
            "case": list(study.cases),
            "variant": range(max(variants, 1)),
            "point": range(POINTS),
            "species": ["prey", "predator", "hidden"],
            "y": range(study.grid),
            "x": range(study.grid),
        },
        variables={
            "path": Variable(("case", "variant", "point", "species"), "abundance at equal steps of the duration"),
            "grid": Variable(("case", "y", "x"), meaning, "int8"),
        },
        chunks={"case": 1},
    )
    return with_jobs(contents, _jobs(study))


def tasks(study: Config, done: np.ndarray) -> Iterator[Task]:
    return jobs_left(_jobs(study), done)


def _jobs(study: Config) -> dict[str, Work]:
    return {key: partial(_compute, study, index, case) for index, (key, case) in enumerate(study.cases.items())}


def _compute(study: Config, index: int, case: Case) -> list[Record]:
    model = study.model(case.model)
    values = dict[str, Any]()
    if worlds := case.variants(model):
        values["path"] = [world.smooth_path(np.linspace(0, world.duration, POINTS)) for world in worlds]
    grid = case.grid(model, study.grid)
    if grid is not None:
        values["grid"] = grid
    return [Record({"case": index}, values)]
