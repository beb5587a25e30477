"""The tables in a file that R has saved."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.errors import InputError

SUFFIXES = (".rda", ".rdata", ".rds")


def tables_in(path: Path) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """By name: the data frames, and then the matrices, time series and lists of columns."""
    import rdata

    classes: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s"),
        "mts": _time_series,
    }
    try:
        with warnings.catch_warnings(action="ignore"):  # about classes that are read as their base
            if path.suffix.lower() == ".rds":
                objects = {path.stem: rdata.read_rds(path, constructor_dict=classes)}
            else:
                objects = {str(name): each for name, each in rdata.read_rda(path, constructor_dict=classes).items()}
    except Exception as error:  # rdata has no error of its own for a damaged file
        raise InputError(f"it is not a readable R file ({error}); write it with R's save() or saveRDS()") from None
    frames = {name: each for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    others = {name: _as_frame(each) for name, each in ({path.stem: objects} | objects).items() if name not in frames}
    return frames, {name: frame for name, frame in others.items() if frame is not None}


def _time_series(matrix: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    start, end, _ = attributes["tsp"]
    frame = _from_matrix(matrix)
    return frame.set_axis(pd.Index(np.linspace(start, end, len(frame)), name="time"))


def _as_frame(value: Any) -> pd.DataFrame | None:
    if getattr(value, "ndim", 0) == 2:
        return _from_matrix(value)
    if isinstance(value, dict):
        columns = {str(name): each for name, each in value.items() if getattr(each, "ndim", 0) == 1 and len(each) > 1}
        if len(columns) > 1 and len({len(each) for each in columns.values()}) == 1:
            return pd.DataFrame({name: np.asarray(each) for name, each in columns.items()})
    return None


def _from_matrix(matrix: Any) -> pd.DataFrame:
    """With dimnames it comes as a DataArray, and without as a plain array."""
    named = [
        matrix.coords[dim].values.tolist() if dim in matrix.coords else None for dim in getattr(matrix, "dims", ())
    ]
    rows, columns = named or (None, None)
    numbers = [[str(number + 1) for number in range(size)] for size in matrix.shape]
    frame = pd.DataFrame(getattr(matrix, "values", matrix), columns=columns or numbers[1])
    return frame if rows in (None, numbers[0]) else frame.set_axis(pd.Index(rows, name="row names"))
