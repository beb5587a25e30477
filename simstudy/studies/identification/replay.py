"""Simulate and fit one series of a study again, and show it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.errors import InputError, suggest
from simstudy.fitting.methods import METHODS
from simstudy.reporting import wording
from simstudy.reporting.page import Page
from simstudy.reporting.series_figures import FittedSeries, fitted_paths
from simstudy.studies.base import Summary
from simstudy.studies.fit_records import finished
from simstudy.studies.identification.design import Coordinates
from simstudy.studies.identification.study import Identification, Replicate


def replay(study: Identification, results: xr.Dataset, at: Coordinates, folder: Path) -> Summary:
    position = {
        "scenario": _position("scenario", at.scenario, [scenario.label for scenario in study.scenarios]),
        "truth": _position("truth", at.truth, study.truths),
        "parameter_set": _position("parameter_set", at.parameter_set, range(study.design.parameter_sets)),
        "replicate": _position("replicate", at.replicate, range(study.design.replicates)),
    }
    scenario, truth = study.scenarios[position["scenario"]], study.truths[position["truth"]]
    world = study.world(scenario, truth, position["parameter_set"])
    replicate = Replicate(study, scenario, world, position["parameter_set"], position["replicate"])
    title = f"{truth}, set {replicate.parameter_set}, replicate {replicate.number}, at {scenario.label}"
    series = replicate.series
    if series is None:
        raise InputError(f"replay: the path of {title} dies out, so it has no series; choose another replicate")

    fits = {method: replicate.fits(method)[1] for method in study.methods}
    cell = results.isel(position)
    done = finished(cell).values
    same = np.array_equal([[fit.sse for fit in row] for row in fits.values()], cell.sse.values, equal_nan=True)
    note = (
        f"The replay {'equals' if same else 'differs from'} the store."
        if done.all()
        else "The store lacks this series."
    )
    table = pd.DataFrame(
        [{"Method": "truth", "Model": truth, "sse": np.nan, "AICc": np.nan, "Status": "", **replicate.true_parameters}]
        + [
            {
                "Method": METHODS[method].label,
                "Model": fit.model,
                "sse": fit.sse,
                "AICc": fit.aicc,
                "Status": fit.status,
                **fit.parameters,
            }
            for method, row in fits.items()
            for fit in row
        ]
    )
    shown = table.map(lambda value: wording.number(value) if isinstance(value, float) else value)
    fitted = [
        FittedSeries(
            METHODS[method].label,
            series,
            0 if METHODS[method].whole_path else row[0].horizon or 1,
            {name: study.model(name) for name in study.models},
            {fit.model: fit.parameters if fit.found else {} for fit in row},
            {fit.model: fit.residuals for fit in row},
        )
        for method, row in fits.items()
    ]
    failed = [
        f"{fit.model} by {fit.method}: {fit.status.message}" for row in fits.values() for fit in row if not fit.found
    ]
    with Page(folder / "replays" / "-".join(map(str, position.values()))) as page:
        page.save_table("fits", table)
        page.draw("paths", fitted_paths, fitted, min(len(fitted), 2), "Time")
        page.write("replay.html", run=results.attrs, title=title, note=" ".join([note, *failed]), fits=shown)
    return Summary(
        title, shown[["Method", "Model", "sse", "AICc", "Status"]][1:], [note, *failed, *page.gaps], page.path
    )


def _position(key: str, wanted: int | str, labels: Sequence[object]) -> int:
    if wanted in labels:
        return labels.index(wanted)
    if str(wanted).isdecimal() and int(wanted) < len(labels):
        return int(wanted)
    names = f", or {suggest(wanted, map(str, labels))}" if isinstance(labels[0], str) else ""
    raise InputError(f"replay.{key}: the run has no {wanted!r}; give a number from 0 to {len(labels) - 1}{names}")
