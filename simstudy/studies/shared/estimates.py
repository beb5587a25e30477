"""Estimates over the cells of a simulation study, and their tables."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.fitting.registry import METHODS
from simstudy.util import wording
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import Estimate, Rate

# Replicates, and scenarios too, are alike where they share these.
_GROUP = ("truth", "parameter_set")
_INDEPENDENT = "has_independent_replicates"
_HEADINGS = {"scenario": "Scenario", "truth": "True model", "fit_method": "Method", "parameter": "Parameter"}


def with_independent_replicates(results: xr.Dataset) -> xr.Dataset:
    """Marked so that `summarise` takes each replicate for a unit, in whatever is computed from them."""
    return results.assign_coords({_INDEPENDENT: True})


def summarise(values: xr.DataArray, by: Sequence[str], estimator: Callable[[Floats], Estimate]) -> pd.Series:
    """An estimate for each combination of the dimensions `by`, pooled over the others."""
    units = (*_GROUP, "replicate") if _INDEPENDENT in values.coords and "replicate" in values.dims else _GROUP
    group = [dim for dim in units if dim not in by]
    ordered = values.transpose(*by, *group, ...).values.astype(float)
    index = pd.MultiIndex.from_product([values[dim].values for dim in by], names=by)
    groups = np.prod([values.sizes[dim] for dim in group])
    return pd.Series([estimator(cell) for cell in ordered.reshape(len(index), groups, -1)], index, dtype=object)


def tidy(estimates: pd.Series) -> pd.DataFrame:
    """One row for each estimate, and one column for each of its numbers."""
    return pd.DataFrame(map(asdict, estimates), estimates.index).reset_index()


def as_text(value: Estimate) -> str:
    return wording.rate(value) if isinstance(value, Rate) else wording.with_interval(value)


def method_label(name: str) -> str:
    """A user's method has only its name."""
    return METHODS[name].label if name in METHODS else name


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Turn the index into columns, and the names of methods into their labels."""
    labels = {name: method.label for name, method in METHODS.items()}
    if "scenario" in table.index.names and table.index.nlevels > 2 and len(table.index.unique("scenario")) == 1:
        table = table.droplevel("scenario")
    return table.rename(index=labels, columns=labels).rename_axis(index=_HEADINGS).reset_index()


def across(cells: pd.Series, level: str) -> pd.DataFrame:
    """One column for each label of a level, with all labels in their given order."""
    rows = cells.index.droplevel(level).unique()
    return cells.unstack(level).reindex(index=rows, columns=cells.index.unique(level))
