"""Make a store, or a larger one in its place, so that a kill at any moment leaves one of them whole."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.execution.store import FORMAT_VERSION, STORE_NAME, Layout, create_store, open_for_writing

if TYPE_CHECKING:
    import xarray as xr

_DRAFT, _PREVIOUS = f"{STORE_NAME}.draft", f"{STORE_NAME}.previous"
_SLAB_VALUES = 2_000_000
# Coordinates that tell how the data were read. Their wording differs between releases, and checksums cover the data.
_PROSE = ("notes", "doubts", "prey_name", "predator_name", "time_unit")


def recover(folder: Path) -> None:
    """Clear up after a run that was killed."""
    if (folder / _PREVIOUS).exists() and not (folder / STORE_NAME).exists():
        (folder / _PREVIOUS).rename(folder / STORE_NAME)
    for name in (_DRAFT, _PREVIOUS):
        shutil.rmtree(folder / name, ignore_errors=True)
    for half_written in list((folder / STORE_NAME).rglob("*.partial")):
        half_written.unlink()


def misfits(stored: "xr.Dataset", layout: Layout) -> list[str]:
    """The dimensions in which the layout lacks a stored label, or says something else of one."""
    shared = {dim: labels for dim, labels in layout.labels.items() if dim in stored.dims}
    wrong = [dim for dim, labels in shared.items() if not set(stored[dim].values.tolist()) <= set(labels)]
    for name, (dim, values) in layout.coordinates.items():
        if name in _PROSE or (name == "protocol" and not any(stored[name].values)):  # older formats had none
            continue
        wanted = dict(zip(layout.labels[dim], values, strict=True))
        if dim not in wrong and stored[name].values.tolist() != [
            wanted[label] for label in stored[dim].values.tolist()
        ]:
            wrong.append(dim)
    return wrong


def fits_exactly(stored: "xr.Dataset", layout: Layout) -> bool:
    is_current = stored.attrs["format_version"] == FORMAT_VERSION and set(layout.variables) <= set(stored)
    return is_current and all(stored[dim].values.tolist() == list(labels) for dim, labels in layout.labels.items())


def install(folder: Path, layout: Layout, attrs: Mapping[str, Any], stored: "xr.Dataset | None") -> None:
    """Put a store with this layout in the folder, holding all that `stored` does."""
    create_store(folder / _DRAFT, layout, attrs)
    if stored is not None:
        group = open_for_writing(folder / _DRAFT)
        places = {}
        for dim in (dim for dim in layout.labels if dim in stored.dims):
            position = {label: index for index, label in enumerate(layout.labels[dim])}
            places[dim] = np.array([position[label] for label in stored[dim].values.tolist()])
        for name, variable in layout.variables.items():
            if name not in stored or not stored[name].size:  # it comes with a method that is being added
                continue
            # A slab at a time, along the longest dimension, so that memory does not grow with the store.
            longest = max(variable.dims, key=stored.sizes.__getitem__)
            length = max(1, _SLAB_VALUES * stored.sizes[longest] // stored[name].size)
            for first in range(0, stored.sizes[longest], length):
                slab = slice(first, first + length)
                index = tuple(places[dim][slab] if dim == longest else places[dim] for dim in variable.dims)
                group[name].oindex[index] = stored[name].isel({longest: slab}).values
        (folder / STORE_NAME).rename(folder / _PREVIOUS)
    (folder / _DRAFT).rename(folder / STORE_NAME)
    shutil.rmtree(folder / _PREVIOUS, ignore_errors=True)
