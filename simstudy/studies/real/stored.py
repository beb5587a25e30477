"""Fits to real series, read back from a store."""

import pandas as pd
import xarray as xr

from simstudy.reporting.series_figures import FittedSeries
from simstudy.studies.fit_records import STATUS_NAMES, stored_parameters, stored_series

_FIT = ("series", "model", "fit_method")


def fits_table(results: xr.Dataset) -> pd.DataFrame:
    """One row for each series, model and method."""

    def by_parameter(name: str) -> pd.DataFrame:
        values = results[name].transpose(*_FIT, "parameter").values
        return pd.DataFrame(values.reshape(len(table), -1), table.index, results.parameter.values)

    plain = [
        "sse",
        "loss",
        "status",
        "horizon",
        "eigenvalue",
        "starts_agreed",
        "aliased_set_aside",
        "evaluations",
    ]
    table = results[plain].reset_coords(drop=True).to_dataframe(_FIT)
    table["status"] = [STATUS_NAMES[code] for code in table["status"]]
    table["on_bound"] = [" ".join(row.index[row]) for _, row in by_parameter("on_bound").iterrows()]
    return table.join(by_parameter("estimates")).reset_index().rename(columns={"fit_method": "method"})


def fitted_series(cell: xr.Dataset, title: str) -> FittedSeries:
    """`cell` has one series and one method selected."""
    parameters = {model: stored_parameters(cell.estimates.sel(model=model)) for model in cell.model.values}
    return FittedSeries(title, stored_series(cell), int(cell.horizon.max()), parameters)
