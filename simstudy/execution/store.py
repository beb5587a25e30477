"""The Zarr store of a run. It has one writer, the client: parallel writes to a chunk lose data."""

import json
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.errors import InputError
from simstudy.execution.migrations import upgraded
from simstudy.util.folders import user_path

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 3
STORE_NAME = "results.zarr"
# The variable that marks work as done. 0 means "not done", and it is written after all others.
DONE = "status"

MOST_VALUES = 500_000_000


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    description: str
    dtype: str = "float64"
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def unwritten(self) -> float | str:
        return "" if self.dtype == "str" else math.nan if self.dtype == "float64" else 0


@dataclass(frozen=True)
class Layout:
    labels: Mapping[str, Sequence[Any]]
    """Each dimension's coordinate."""
    variables: Mapping[str, Variable]
    chunks: Mapping[str, int]
    """The chunk length of each dimension that is split."""
    coordinates: Mapping[str, tuple[str, Sequence[Any]]] = field(default_factory=dict)
    """Further coordinates, each with its dimension."""

    def check_size(self) -> None:
        sizes = {dim: len(labels) for dim, labels in self.labels.items()}
        total = sum(math.prod(map(sizes.__getitem__, each.dims)) for each in self.variables.values())
        if (total) > MOST_VALUES:
            longest = ", ".join(f"{dim} {sizes[dim]:,}" for dim in sorted(sizes, key=lambda dim: -sizes[dim])[:3])
            raise InputError(
                f"the results would be {total:,} numbers ({longest}), over the limit of {MOST_VALUES:,}; "
                "ask for less, or split the work into runs with their own seed and output"
            )


@dataclass(frozen=True)
class Record:
    """Each value lies at `at` in the dimensions that its variable has, and spans the start of the others."""

    at: Mapping[str, int]
    values: Mapping[str, Any]


def create_store(path: Path, layout: Layout, attrs: Mapping[str, Any]) -> None:
    import xarray as xr
    import zarr

    from simstudy.execution.folder_store import FolderStore  # zarr is slow to import

    def column(values: Sequence[Any]) -> np.ndarray:
        # Fixed-width text has no place in Zarr 3's specification.
        return np.array(values, dtype=object if isinstance(values[0], str) else None)

    coordinates = {dim: (dim, column(labels)) for dim, labels in layout.labels.items()}
    coordinates |= {name: (dim, column(values)) for name, (dim, values) in layout.coordinates.items()}
    skeleton = xr.Dataset(coords=coordinates, attrs={"format_version": FORMAT_VERSION, **attrs})
    skeleton.to_zarr(FolderStore(path), mode="w-", zarr_format=3, consolidated=False)
    group = open_for_writing(path)
    for name, variable in layout.variables.items():
        shape = [len(layout.labels[dim]) for dim in variable.dims]
        group.create_array(
            name,
            shape=shape,
            chunks=tuple(
                min(layout.chunks.get(dim, size), size) for dim, size in zip(variable.dims, shape, strict=True)
            ),
            dtype=variable.dtype,
            fill_value=variable.unwritten,
            dimension_names=variable.dims,
            attributes={"long_name": variable.description, **variable.attrs},
        )
    with warnings.catch_warnings():
        # Without consolidated metadata xarray warns at every open; with it, Zarr warns here, once.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(group.store)


def open_for_writing(path: Path) -> Any:
    import zarr

    from simstudy.execution.folder_store import FolderStore  # zarr is slow to import

    return zarr.open_group(FolderStore(path), mode="r+")


def open_results(folder: str | Path) -> "xr.Dataset":
    """Open the results of a run, given its folder or its results.zarr. Values are read when first used."""
    import xarray as xr

    from simstudy.execution.folder_store import FolderStore  # zarr is slow to import

    path = user_path(folder)
    if (path / STORE_NAME).is_dir():
        path /= STORE_NAME
    if not (path / "zarr.json").is_file():
        raise InputError(f"{folder} holds no {STORE_NAME}; give the output folder of a run")
    _check_holds_only_data(path)
    results = xr.open_zarr(FolderStore(path, read_only=True), chunks=None, zarr_format=3)
    version = results.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path} was not written by simstudy; give the output folder of a run")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, and this simstudy reads up to {FORMAT_VERSION}; upgrade it")
    return upgraded(results)


def _check_holds_only_data(path: Path) -> None:
    """An array of Zarr's older format may be a pickle, which runs code as it is read. No release has written one."""
    try:
        listed = json.loads((path / "zarr.json").read_bytes()).get("consolidated_metadata") or {}
        is_plain = all(
            each["zarr_format"] == 3 and each["node_type"] == "array" for each in listed.get("metadata", {}).values()
        )
    except (ValueError, LookupError, AttributeError, TypeError):
        is_plain = False
    if not is_plain:
        raise InputError(f"{path} is damaged, or was not written by simstudy; give the output folder of a run")
