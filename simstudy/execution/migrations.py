"""Stores of earlier formats, as they would be written today. Their files change only when a run goes on in them."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


def upgraded(results: "xr.Dataset") -> "xr.Dataset":
    """`format_version` stays that of the files."""
    return _from_format_1(results) if results.attrs["format_version"] == 1 else results


def _from_format_1(results: "xr.Dataset") -> "xr.Dataset":
    """Format 2 says why a fit failed, whether what follows a fit is complete, and what a reader doubted."""
    status = results["status"]
    if "model" in status.dims:
        results["cause"] = status.dims, np.zeros(status.shape, "int8"), {"long_name": "not recorded in format 1"}
    if "prey_name" in results.coords:
        results["incomplete"] = status.dims, np.zeros(status.shape, "bool"), {"long_name": "not recorded in format 1"}
        results.coords["doubts"] = "series", np.full(results.sizes["series"], "", dtype=object)
    return results
