"""Stores of earlier formats, as they would be written today. Their files change only when a run goes on in them."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

_EXTINCT = 5  # the code in `status`


def upgraded(results: "xr.Dataset") -> "xr.Dataset":
    """`format_version` stays that of the files."""
    for migrate in (_from_format_1, _from_format_2)[results.attrs["format_version"] - 1 :]:
        results = migrate(results)
    return results


def _from_format_1(results: "xr.Dataset") -> "xr.Dataset":
    """Format 2 says why a fit failed, whether what follows a fit is complete, and what a reader doubted."""
    status = results["status"]
    if "model" in status.dims:
        results["cause"] = status.dims, np.zeros(status.shape, "int8"), {"long_name": "not recorded in format 1"}
    if "prey_name" in results.coords:
        results["incomplete"] = status.dims, np.zeros(status.shape, "bool"), {"long_name": "not recorded in format 1"}
        results.coords["doubts"] = "series", np.full(results.sizes["series"], "", dtype=object)
    return results


def _from_format_2(results: "xr.Dataset") -> "xr.Dataset":
    """Format 3 has jars, counts, zeros, slips, feeding trials, a particle filter and a calibration that stops."""

    def add(name: str, dims: Sequence[Hashable], value: object, dtype: str = "float64") -> None:
        values = np.full([results.sizes[dim] for dim in dims], value, dtype)
        results[name] = tuple(dims), values, {"long_name": "not recorded before format 3"}

    if "audit_gain" in results:
        results["died"] = (results["status"] == _EXTINCT).any(("fit_method", "model"))
    if "prey_name" in results.coords:
        results["reading"] = results["observed"]
        add("in_jar", results["time"].dims, 0, "int32")
        add("sampled", results["observed"].dims, np.nan)
        results.coords["protocol"] = "series", np.full(results.sizes["series"], "", dtype=object)
    if "filtered_sd" in results:
        results.coords["jar"] = [0]
        add("discounted", results["filtered"].dims, False, "bool")
        add("alive", results["filtered"].dims, 1)
        add("jar_chance", (*results["misfit"].dims, "jar"), np.nan)
        for name in ("particle_log_likelihood", "particle_error", "conflict"):
            add(name, results["misfit"].dims, np.nan)
        add("trials_run", results["misfit"].dims, results.sizes["trial"], "int32")
    return results
