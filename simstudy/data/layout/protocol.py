"""What a table says of how a jar was run: the volumes that were counted, and the covariates."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simstudy.data.layout.wide import WILDCARD
from simstudy.data.tables import cells, names
from simstudy.data.tables.table import Column, Table
from simstudy.errors import InputError
from simstudy.util.arrays import Floats, Ints


def find_for_jar(table: Table, wanted: str, key: str, option: str) -> Column:
    """In a table with a column for each jar, a * stands for the jar."""
    return table.find(wanted if table.named(wanted) else wanted.replace(WILDCARD, key), option)


def sampled_source(table: Table, wanted: str | None, key: str) -> Column | float:
    """NaN for a species that is given as densities."""
    if wanted is None or (not table.named(wanted) and cells.is_value(wanted)):
        size = math.nan if wanted is None else cells.number(wanted, "point")
        if size is None or size <= 0:
            raise InputError(f"data.sampled: {wanted} will not do; give the positive volume or share that was counted")
        return size
    return find_for_jar(table, wanted, key, "sampled")


def sampled_sizes(table: Table, source: Column | float, counts: Column, values: Floats) -> Floats:
    """For each row that has a count."""
    is_counted = ~np.isnan(values)
    sizes = table.numbers(source, is_counted) if isinstance(source, Column) else np.where(is_counted, source, np.nan)
    if isinstance(source, Column):
        for index in np.flatnonzero(is_counted & ~(sizes > 0))[:1]:
            volume = "missing" if np.isnan(sizes[index]) else f"{sizes[index]:g}"
            raise InputError(
                f"{table.where(index, source)}: the volume is {volume}; "
                "give the positive volume or share that was counted, or write NA for the count if no sample was taken"
            )
    for index in np.flatnonzero((sizes > 0) & (np.abs(values - values.round()) > 1e-6))[:1]:
        raise InputError(
            f"{table.where(index, counts)}: {values[index]:.10g} is not a whole count; give the individuals that "
            "were counted, or leave data.sampled out if these are densities"
        )
    return sizes


def covariate_columns(table: Table, wanted: Sequence[str], key: str) -> dict[str, Column]:
    return {formula_name(each): find_for_jar(table, each, key, "covariates") for each in wanted}


def formula_name(heading: str) -> str:
    """As a formula can use it: "Water temp (°C)" is Water_temp."""
    return re.sub(r"\W+", "_", names.without_unit(heading)).strip("_")


def covariate_values(table: Table, column: Column, rows: Ints, row_times: Floats, time: Floats) -> np.ndarray:
    """At each time, from these rows. In a long table, one species' row may leave it out."""
    filled = np.array([not cells.is_missing(column.cells[index]) for index in rows], dtype=bool)
    for index in rows[~np.isin(row_times, row_times[filled])][:1]:
        raise InputError(
            f"{table.where(index, column)}: the covariate has a gap; give it a value in every row"
            f"{', by interpolation if need be' * column.is_numeric}, or leave it out of data.covariates"
        )
    used = np.isin(np.arange(len(table)), rows[filled])
    values = (table.numbers(column, used) if column.is_numeric else np.array(column.labels))[rows[filled]]
    by_time = pd.Series(values, row_times[filled]).groupby(level=0)
    if not column.is_numeric and (by_time.nunique() > 1).any():
        raise InputError(f"the covariate {column} has several labels at one time; add it to data.jar")
    is_one = by_time.nunique() == 1  # a mean of equal numbers may differ from them in the last digit
    return np.array(
        (by_time.first().where(is_one, by_time.mean()) if column.is_numeric else by_time.first())[time].tolist()
    )
