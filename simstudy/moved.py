"""Where the modules of earlier releases are now. Programs and pickles name them by their old paths."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# By the old package and the new one.
_SAME_NAMES = {
    ("", "util"): ("arrays folders wording settings yaml_limits display failures seeds steps answers progress "),
    ("analysis", "util"): "monte_carlo",
    ("", "plots"): "marginal",
    ("", "experiment"): "series columns feeding",
    ("observation", "experiment"): "readings weighing kills",
    ("models", "models.kernels"): "codegen equations expressions survey_rates",
    ("models", "models.solutions"): "equilibria regimes paths",
    ("data", "data.tables"): "cells grid header r_files workbooks table turning names logs",
    ("data", "data.layout"): ("clocks dates groups order protocol reader remedies roles wide experiments "),
    ("fitting", "fitting.problem"): (
        "ranges covariate_ranges guide wiring noise_arguments suitability posing filter_legs "
    ),
    ("fitting", "fitting.solver"): "batches descent marquardt survey shape_checks",
    ("fitting", "fitting.search"): "efforts finish starts waves widening noise_choice diagnosis",
    ("fitting.methods", "fitting.losses"): "base log_error clutton_brock slopes",
    ("fitting", "fitting.losses"): "aliasing",
    ("fitting.methods", "fitting.filters"): "kalman likelihood feeding_legs",
    ("analysis", "inference"): ("fit posterior infer simulate identifiability choices limits filtering repetition "),
    ("analysis", "inference.intervals"): "profiles",
    ("analysis", "inference.forecasts"): "prediction extinction consequences",
    ("analysis", "inference.checks"): "trust agreement",
    ("analysis", "comparison"): "procedure calibration explanations variants survival verdict",
    ("analysis", "comparison.findings"): "findings cautions paper_verdict",
    ("analysis", "studies.design"): "pilot",
    ("analysis", "studies.shared"): "fitted_paths",
    ("analysis", "papers"): "criteria bootstrap plankton",
    ("fitting.regressions", "papers.gradients"): "splines",
    ("simulation", "papers.gradients"): "delays",
    ("config", "keys"): "model_files",
    ("studies.shared", "studies.records"): "protocols",
}
_OTHER_NAMES = {
    "analysis.intervals": "inference.intervals.combined",
    "analysis.checking": "inference.checks.particle_check",
    "analysis.trials_check": "inference.checks.feeding_trials",
    "analysis.examination": "comparison.details",
    "analysis.scrutiny": "comparison.lead_tests",
    "analysis.calibrated_verdict": "comparison.verdict",
    "fitting.regressions.base": "papers.regression",
    "analysis.difference": "papers.difference.questions",
    "fitting.regressions.difference": "papers.difference.regression",
    "simulation.difference": "papers.difference.simulation",
    "analysis.gradients": "papers.gradients.fits",
    "analysis.gradient_recovery": "papers.gradients.recovery",
    "fitting.regressions.gradients": "papers.gradients.regression",
    "analysis.kill_rates": "papers.kill_rates.fits",
    "analysis.nested": "papers.kill_rates.selection",
    "fitting.regressions.kill_rates": "papers.kill_rates.regression",
    "studies.shared.fitting_keys": "keys.fitting",
    "studies.shared.real_keys": "keys.real",
    "studies.shared.fit_records": "studies.records.fits",
    "studies.shared.real_records": "studies.records.real_series",
    "studies.shared.posterior_records": "studies.records.posteriors",
    "studies.shared.scrutiny_records": "studies.records.lead_tests",
    "fitting.methods": "fitting.registry",
    "fitting.objective": "fitting.problem.problem",
}
_EMPTIED = ("analysis", "observation", "fitting.regressions")
_NOW_AT = (
    {
        f"{old}.{name}".lstrip("."): f"{new}.{name}"
        for (old, new), names in _SAME_NAMES.items()
        for name in names.split()
    }
    | _OTHER_NAMES
    | dict.fromkeys(_EMPTIED, "")
)


# Classes that pickles name. One that is gone held only what is worked out anew.
_RENAMED = {
    "Examined": "FitDetails",
    "Scrutiny": "LeadTests",
    "Trial": "Copy",
    "Wiring": "ParameterMap",
    "CalibratedVerdict": "Verdict",
    "Comparison": "Criterion",
}


def forwarding(homes: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds each name in one of these modules."""

    def find(name: str) -> Any:
        for home in homes.split() if name == "__all__" or not name.startswith("__") else ():
            module = import_module(f"simstudy.{home}")
            if name == "__all__":
                return [each for each in vars(module) if not each.startswith("_")]
            for now in (name, _RENAMED.get(name, name)):
                if hasattr(module, now):
                    return getattr(module, now)
        raise AttributeError(name)

    return find


class _OldPaths:
    """Python asks it for the modules that it finds nowhere else."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        is_old = name.startswith("simstudy.") and name.removeprefix("simstudy.") in _NOW_AT
        return ModuleSpec(name, self, is_package=True) if is_old else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarding(_NOW_AT[module.__name__.removeprefix("simstudy.")])


def keep_old_paths() -> None:
    sys.meta_path.append(_OldPaths())
