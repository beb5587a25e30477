"""`read_series`: a user's table, or a published series by name."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from simstudy.data import catalogue
from simstudy.data.layout.experiments import read_grid, read_prey_grid
from simstudy.data.layout.remedies import LEAST_VALUES
from simstudy.data.options import DataOptions
from simstudy.data.tables import grid
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import SPECIES, Series
from simstudy.util.folders import user_path
from simstudy.util.settings import explain

Table: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Read = TypeVar("Read")


def read_series(
    source: Table,
    time: str | None = None,
    prey: str | Sequence[str] | None = None,
    predator: str | Sequence[str] | None = None,
    *,
    counted: Mapping[str, str | Sequence[str] | None] | Sequence[str] | None = None,
    group: str | Sequence[str] | None = None,
    **options: Any,
) -> Any:
    """Read a series from a CSV, TSV, text, .xlsx or R file or a DataFrame, or take one from the catalogue.

    What is not given is taken from the names in the table, and `series.source.notes` says how. What
    cannot be told from them is an error that lists the choices.

    Args:
        source: A path, a DataFrame, or the name of a published series such as "gause1".
        time: The column of times or dates. A column is given by its name, or by its number from 1.
        prey, predator: Their columns or, in a long table, their labels. A list of them is added up. With a *, as in
            "Paramecium_*", there is a column for each jar. The result is then a dict of jars, paired and named by
            what * stands for.
        counted: In place of those two, any species by name, each with its column, label, list or pattern, as in
            {"algae": "Chlorella", "grazers": ["Juveniles", "Adults"]}. A list of names takes the columns so named.
        group: One or more columns that tell several series apart. The result is then a dict of them by name.
        **options: As the keys under `data.`: jar, sampled, covariates, prey_controls, predator_controls, absent,
            negatives, predator_time, step, species, value, select, repeats, transposed, sheet, encoding, decimal,
            day_first, log, log_offset, detection_limit, volume and units; for the catalogue, dir, download and mirror.

    Raises:
        InputError: Naming the row and column, or the option to set.
    """
    options |= {"time": time, "prey": prey, "predator": predator, "counted": counted, "group": group}
    values = {key: os.fspath(value) if isinstance(value, os.PathLike) else value for key, value in options.items()}
    try:
        found = read_experiments(source, DataOptions(**values))
    except ValidationError as error:
        raise InputError(explain(error, values, DataOptions)) from None
    for each in found:
        for warning in (*each.source.losses, *each.source.doubts):
            warnings.warn(f"{each.source.name}: {warning}", stacklevel=2)
    return {each.source.name: each.as_given() for each in found} if group else found[0].as_given()


def is_catalogue_name(source: Table) -> bool:
    """A file of the same name comes first."""
    return (
        isinstance(source, str) and source in (*catalogue.NAMES, *catalogue.REPLICATES) and not Path(source).is_file()
    )


def read(source: Table, options: DataOptions) -> dict[str, Series]:
    """For methods that take one series of positive densities at a time. Jars are then series of their own."""
    if options.species_names != SPECIES:
        raise InputError("data.counted: this experiment needs a prey and its predator; set data.prey and data.predator")
    found = {}
    for experiment in read_experiments(source, options):
        for name, jar in zip(experiment.names, experiment.as_densities().jars, strict=True):
            label = f"{experiment.source.name}/{name}" if options.group and experiment.form != "series" else name
            fewest = np.isfinite(jar.abundances).sum(axis=0).min()
            if fewest < LEAST_VALUES:
                raise InputError(
                    f"{label}: too few points, as a species has {fewest} positive values; give at least "
                    f"{LEAST_VALUES}, or set data.detection_limit so that its zeros count"
                )
            found[label] = replace(jar, source=replace(jar.source, name=label))
    return found


def read_experiments(source: Table, options: DataOptions) -> list[Experiment]:
    if is_catalogue_name(source) and options.species_names != SPECIES:
        raise InputError(
            f"{source} has a prey and a predator; leave data.counted out, and use those names in the models"
        )
    if is_catalogue_name(source) and (names := catalogue.REPLICATES.get(str(source))):
        joint = Experiment.of({name: catalogue.load(name, options) for name in names})
        return [replace(joint, source=replace(joint.source, name=str(source)))]
    if is_catalogue_name(source):
        return [Experiment.of(catalogue.load(str(source), options))]
    if isinstance(source, pd.DataFrame):
        return read_grid(grid.load(source, options), options, "series")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"cannot read a {type(source).__name__}; give a path, a DataFrame or a catalogue name")
    return from_file(source, catalogue.NAMES, lambda path: read_grid(grid.load(path, options), options, path.stem))


def from_file(source: str | os.PathLike[str], names: Sequence[str], read: Callable[[Path], Read]) -> Read:
    """Its errors name the file. `names` are those in the catalogue, which the user may have meant."""
    path = user_path(source)
    try:
        if not path.exists():
            close = get_close_matches(str(source), names, n=1)
            raise InputError(
                "there is no such file or catalogue series; "
                + (f"did you mean {close[0]}?" if close else "check the path")
            )
        return read(path)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def read_prey_alone(source: str, options: DataOptions) -> Series:
    """A table with the times and the prey of a culture without predators."""
    return from_file(source, (), lambda path: read_prey_grid(grid.load(path, options), options, path.stem))
