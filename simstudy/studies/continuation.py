"""Whether a study may go on in a store that an earlier run began."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.errors import InputError
from simstudy.execution.growth import misfits
from simstudy.execution.store import Layout
from simstudy.keys.base import Study
from simstudy.studies.registry import checked_study

if TYPE_CHECKING:
    import xarray as xr

# These change only what a report makes of the results.
_OF_THE_REPORT = ("target", "width", "costs")
# These change no number. The data themselves are compared by checksum, wherever they are read from.
_FREE = (
    "name",
    "description",
    "output",
    "cluster",
    "dry_run",
    "methods",
    "functions",
    "time_limit",
    "monte_carlo_error",
    *_OF_THE_REPORT,
    "left_out",
    "doubts_on_the_pilot",
    "data.path",
    "data.dir",
    "data.download",
    "data.mirror",
    "trials.path",
    "posterior.within",
    "posterior.below",
)
_MAY_GROW = ("design.parameter_sets", "design.replicates")


def continued(study: Study, stored: Mapping[str, Any], folder: Path) -> Study:
    # Through its dataclass, a stored config gains the defaults of keys that are newer than it.
    earlier = checked_study(dict(stored))
    if earlier.study == study.study:
        study, earlier = study.matched(earlier)
    before, now = dict(_flattened(earlier.as_dict())), dict(_flattened(study.as_dict()))
    keys = ["study"] if before["study"] != now["study"] else list(before | now)
    differing = [key for key in keys if now.get(key) != before.get(key)]
    grown = [key for key in differing if key in _MAY_GROW and now[key] > before[key]]
    conflicts = [f"{key} ({before.get(key)} there, {now.get(key)} here)" for key in differing if key not in grown]
    if conflicts:
        raise InputError(
            f"output: {folder} was run with other settings: {', '.join(conflicts)}. "
            "Match them or choose another folder; only replicates, parameter sets and methods can be added"
        )
    return study.after(earlier)


def reads_otherwise(study: Study, stored: Mapping[str, Any]) -> bool:
    """Whether a report that is drawn again from the store would differ from this run's."""
    now = study.as_dict()
    return any(now.get(key) != stored.get(key) for key in _OF_THE_REPORT)


def check_layout(layout: Layout, stored: "xr.Dataset", folder: Path) -> None:
    if dims := misfits(stored, layout):
        raise InputError(f"output: {folder} was run on other data (they differ in {dims[0]}); choose another folder")


def _flattened(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in config.items():
        if prefix + name in _FREE:
            continue
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
