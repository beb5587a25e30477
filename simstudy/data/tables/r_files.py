"""The tables in a file that R has saved."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.data.tables import names
from simstudy.errors import InputError

SUFFIXES = (".rda", ".rdata", ".rds")
_CALENDAR = ("year", "mon", "mday", "hour", "min", "sec")


def tables_in(path: Path) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """By name: the data frames, and then the matrices, time series and lists of columns."""
    import rdata

    try:
        with warnings.catch_warnings(action="ignore"):  # about classes that are read as their base
            parsed = rdata.parser.parse_file(path)
            if path.suffix.lower() == ".rds":
                objects = {path.stem: _converted(parsed, parsed.object)}
            else:
                objects = {name: _converted(parsed, each) for name, each in _named_objects(parsed.object)}
    except Exception as error:  # rdata has no error of its own for a damaged file
        raise InputError(
            f"it is damaged, or holds something that only R can read, such as a fitted model ({error!r}); "
            "save the table alone, with R's saveRDS() or write.csv()"
        ) from None
    frames = {name: _with_times(each, objects) for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    loose = {name: each for name, each in objects.items() if name not in frames}
    lists = {path.stem: loose} | {name: each for name, each in objects.items() if isinstance(each, dict)}
    return frames, {key: table for name, each in lists.items() for key, table in _tables_among(name, each)}


def _named_objects(pairs: Any) -> Iterator[tuple[str, Any]]:
    while pairs.info.type.name == "LIST":
        symbol = pairs.tag.referenced_object or pairs.tag
        yield symbol.value.value.decode(errors="replace"), pairs.value[0]
        pairs = pairs.value[1]


def _converted(parsed: Any, part: Any) -> Any:
    """None for what Python has no form of, such as a function. It must not spoil the tables beside it."""
    import rdata

    classes: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(_plain(days), unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(_plain(seconds), unit="s"),
        "POSIXlt": _from_calendar,
        "mts": _time_series,
        "zoo": _indexed_series,
    }
    with suppress(Exception):
        return rdata.conversion.convert(replace(parsed, object=part), constructor_dict=classes)
    if part.info.type.name != "VEC" or not part.attributes:
        return None
    attributes = {name: _converted(parsed, each) for name, each in _named_objects(part.attributes)}
    return {name: _converted(parsed, each) for name, each in zip(attributes.get("names", ()), part.value, strict=False)}


def _from_calendar(parts: Mapping[str, Any], _: object) -> pd.DatetimeIndex:
    year, month, day, hour, minute, second = (_plain(parts[name]) for name in _CALENDAR)
    columns = {"year": year + 1900, "month": month + 1, "day": day, "hour": hour, "minute": minute, "second": second}
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(columns), errors="coerce"))


def _time_series(matrix: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    start, end, _ = attributes["tsp"]
    frame = _from_matrix(matrix)
    return frame.set_axis(pd.Index(np.linspace(start, end, len(frame)), name="time"))


def _indexed_series(matrix: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """Of the package zoo. That of xts has seconds since 1970 for any kind of date."""
    index = attributes["index"]
    if "xts" in attributes["class"] and not isinstance(index, pd.DatetimeIndex):
        index = pd.to_datetime(_plain(index), unit="s")
    return _from_matrix(matrix).set_axis(pd.Index(_plain(index), name="time"))


def _tables_among(name: str, objects: Mapping[str, Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each matrix or data frame, with the times that lie beside it. Without one, the vectors may be columns."""
    tables = {str(key): each for key, each in objects.items() if getattr(each, "ndim", 0) == 2}
    for key, each in tables.items():
        frame = each if isinstance(each, pd.DataFrame) else _from_matrix(each)
        yield key, _with_times(frame, objects)
    columns = _vectors(objects)
    length = max(map(len, columns.values()), default=0, key=[len(each) for each in columns.values()].count)
    columns = {key: each for key, each in columns.items() if len(each) == length}
    if len(columns) > 1 + bool(tables):
        yield name, pd.DataFrame(columns)


def _with_times(frame: pd.DataFrame, objects: Mapping[str, Any]) -> pd.DataFrame:
    if frame.index.name == "time" or any(names.is_time(str(each)) for each in frame.columns):
        return frame
    numbered = frame.set_axis(frame.index + 1) if isinstance(frame.index, pd.RangeIndex) else frame
    for turned in (frame, numbered.T):  # a matrix may have a row for each species
        fitting = {
            key: each for key, each in _vectors(objects).items() if len(each) == len(turned) > len(turned.columns)
        }
        if fitting:
            return turned.reset_index(drop=True).assign(**fitting)
    return frame


def _vectors(objects: Mapping[str, Any]) -> dict[str, Any]:
    return {
        str(name): _plain(each) for name, each in objects.items() if getattr(each, "ndim", 0) == 1 and len(each) > 1
    }


def _plain(values: Any) -> Any:
    """R's NA among whole numbers comes as a mask, over the lowest of them."""
    if np.ma.isMaskedArray(values):
        return np.ma.filled(values.astype(float if values.dtype.kind in "iub" else object), np.nan)
    return np.asarray(values)


def _from_matrix(matrix: Any) -> pd.DataFrame:
    """With dimnames it comes as a DataArray, and without as a plain array."""
    named = [
        matrix.coords[dim].values.tolist() if dim in matrix.coords else None for dim in getattr(matrix, "dims", ())
    ]
    rows, columns = named or (None, None)
    numbers = [[str(number + 1) for number in range(size)] for size in matrix.shape]
    frame = pd.DataFrame(_plain(getattr(matrix, "values", matrix)), columns=columns or numbers[1])
    return frame if rows in (None, numbers[0]) else frame.set_axis(pd.Index(rows, name="row names"))
