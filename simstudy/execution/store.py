"""The Zarr store of a run. It has one writer, the client: parallel writes to a chunk lose data."""

import math
import time
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
STORE_NAME = "results.zarr"
# The variable that marks work as done. 0 means "not done", and it is written after all others.
DONE = "status"

_SECONDS_BETWEEN_WRITES = 2.0


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    description: str
    dtype: str = "float64"
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def unwritten(self) -> float:
        return math.nan if self.dtype == "float64" else 0


@dataclass(frozen=True)
class Layout:
    labels: Mapping[str, Sequence[Any]]
    """Each dimension's coordinate."""
    variables: Mapping[str, Variable]
    chunks: Mapping[str, int]
    """The chunk length of each dimension that is split."""
    coordinates: Mapping[str, tuple[str, Sequence[Any]]] = field(default_factory=dict)
    """Further coordinates, each with its dimension."""


@dataclass(frozen=True)
class Record:
    """Each value lies at `at` in the dimensions that its variable has, and spans the start of the others."""

    at: Mapping[str, int]
    values: Mapping[str, Any]


def create_store(path: Path, layout: Layout, attrs: Mapping[str, Any]) -> None:
    import xarray as xr
    import zarr

    def column(values: Sequence[Any]) -> np.ndarray:
        # Fixed-width text has no place in Zarr 3's specification.
        return np.array(values, dtype=object if isinstance(values[0], str) else None)

    coordinates = {dim: (dim, column(labels)) for dim, labels in layout.labels.items()}
    coordinates |= {name: (dim, column(values)) for name, (dim, values) in layout.coordinates.items()}
    skeleton = xr.Dataset(coords=coordinates, attrs={"format_version": FORMAT_VERSION, **attrs})
    skeleton.to_zarr(path, mode="w-", zarr_format=3, consolidated=False)
    group = zarr.open_group(path, mode="r+")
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
        zarr.consolidate_metadata(path)


class Writer:
    """Gathers records and writes them every few seconds, since each write rewrites whole chunks."""

    def __init__(self, path: Path, layout: Layout) -> None:
        import zarr

        group = zarr.open_group(path, mode="r+")
        self._arrays: dict[str, Any] = {name: group[name] for name in layout.variables}
        self._layout = layout
        self._waiting: list[Record] = []
        self._last_write = time.monotonic()

    def add(self, records: Sequence[Record]) -> None:
        self._waiting += records
        if time.monotonic() - self._last_write > _SECONDS_BETWEEN_WRITES:
            self.flush()

    def flush(self) -> None:
        pieces = defaultdict(list)
        for record in self._waiting:
            for name, value in record.values.items():
                pieces[name].append((record.at, np.asarray(value)))
        for name in sorted(pieces, key=lambda name: name == DONE):
            self._write(name, pieces[name])
        self._waiting, self._last_write = [], time.monotonic()

    def _write(self, name: str, pieces: list[tuple[Mapping[str, int], np.ndarray]]) -> None:
        array, dims = self._arrays[name], self._layout.variables[name].dims
        by_chunk = defaultdict(list)
        for at, value in pieces:
            by_chunk[tuple(at.get(dim, 0) // size for dim, size in zip(dims, array.chunks, strict=True))].append(
                (at, value)
            )
        for position, members in by_chunk.items():
            chunk = array.blocks[position]
            for at, value in members:
                spans = iter(value.shape)
                index = (
                    at[dim] % size if dim in at else slice(next(spans))
                    for dim, size in zip(dims, array.chunks, strict=True)
                )
                chunk[tuple(index)] = value
            array.blocks[position] = chunk


def open_results(folder: str | Path) -> "xr.Dataset":
    """Open the results of a run, given its folder or its results.zarr. Values are read when first used."""
    import xarray as xr

    path = Path(folder).expanduser()
    if (path / STORE_NAME).is_dir():
        path /= STORE_NAME
    if not (path / "zarr.json").is_file():
        raise InputError(f"{folder} holds no {STORE_NAME}; give the output folder of a run")
    results = xr.open_zarr(path, chunks=None)
    version = results.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path} was not written by simstudy; give the output folder of a run")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, and this simstudy reads up to {FORMAT_VERSION}; upgrade it")
    return results
