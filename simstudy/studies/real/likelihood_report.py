"""The part of the report on a user's series that rests on the state-space fits."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.reporting import likelihood_figures, wording
from simstudy.reporting.page import Page
from simstudy.selection import profiles
from simstudy.selection.calibration import CANNOT_TELL, NEITHER_FITS, Calibrated, calibrate, handicap
from simstudy.selection.filtering import process_share
from simstudy.selection.monte_carlo import Chance, rate
from simstudy.studies.fit_records import stored_parameters
from simstudy.studies.real.analyse import LIKELIHOOD, Analyse
from simstudy.studies.real.analysis import Analysis


class Likelihood:
    def __init__(self, study: Analyse, analysis: Analysis) -> None:
        self.study, self.name, self.series = study, analysis.name, analysis.series
        self.fits = analysis.cell.sel(fit_method=LIKELIHOOD).isel(sample=slice(len(self.series)))
        self.rivals = self.fits.sel(model=list(study.models))
        self.found = [model for model in study.fitted_models if self.fits.aicc.sel(model=model).notnull()]

    @cached_property
    def calibrated(self) -> Calibrated | None:
        rivals = self.rivals
        if not self.study.calibration.samples or rivals.aicc.isnull().any():
            return None
        arrays = (rivals[name].values for name in ("aicc", "misfit", "trial_aicc", "trial_misfit"))
        aicc, misfit, trial_aicc, trial_misfit = arrays
        return calibrate(self.study.models, aicc, misfit, trial_aicc, trial_misfit, self.study.calibration.level)

    @property
    def verdict(self) -> str:
        return self.calibrated.verdict if self.calibrated else CANNOT_TELL

    @property
    def reason(self) -> str:
        if not (result := self.calibrated):
            return "A model has no state-space fit, so there is nothing to compare."
        best, level = result.best, self.study.calibration.level
        others = [name for name in self.study.models if name != best]
        sentences = [
            f"If {name} were true, such evidence against it would have a chance of {_said(result.evidence[name])}."
            if result.evidence[name].trials
            else f"No series from {name} could be simulated and fitted, so the evidence against it has no measure."
            for name in others
        ]
        if best in result.unfit:
            by_pattern = result.misfit[best].value <= result.evidence[best].value
            flaw = "errors with so much pattern" if by_pattern else "so small a lead"
            chance = _said((result.misfit if by_pattern else result.evidence)[best])
            sentences.append(f"But {best} does not fit: if it were true, {flaw} would have a chance of {chance}.")
            if result.verdict == NEITHER_FITS:
                sentences.append("Every rival is rejected, so something that they all lack drives this series.")
        elif result.verdict == CANNOT_TELL:
            standing = wording.listing(name for name in others if result.evidence[name].value > level)
            sentences.append(f"That does not reject {standing} at the {100 * level:g}% level.")
        lead = -float(handicap(self.rivals.aicc.values, self.study.models.index(best)))
        return " ".join([f"{best} has the lowest AICc, by {lead:.1f}.", *sentences])

    def warnings(self) -> Iterator[str]:
        if not self.calibrated:
            return
        wanted = self.study.calibration.samples
        for model in self.study.models:
            own = self.rivals.sel(model=model)
            if died := int(own.trial_extinctions.sum()):
                yield (
                    f"{died} paths of the fitted {model} died out on the way to {wanted} series. "
                    "They were drawn again, since the real populations survived."
                )
            if lost := wanted - self.calibrated.evidence[model].trials:
                yield f"{lost} of {wanted} series from {model} lack a usable refit, and are left out."
        if not self.study.calibration.can_reject_all:
            yield "calibration.samples is too low for the answer that neither model fits."

    def calibration_table(self) -> pd.DataFrame:
        """One row for each rival."""
        result = self.calibrated
        return pd.DataFrame(
            {
                "series": self.name,
                "verdict": result.verdict,
                "model": model,
                "aicc": float(self.rivals.aicc.sel(model=model)),
                "chance_of_evidence": result.evidence[model].value,
                "chance_of_misfit": result.misfit[model].value,
                "trials": result.evidence[model].trials,
            }
            for model in self.study.models
            if result
        )

    def profile_table(self) -> pd.DataFrame:
        """One row for each model and free parameter."""
        rows = []
        for model in self.found:
            fit = self.fits.sel(model=model)
            estimates, highs = stored_parameters(fit.estimates), stored_parameters(fit.profile_high)
            for name, low in stored_parameters(fit.profile_low).items():
                group = " ".join(next((each for each in _groups(fit) if name in each), ()))
                verdict = profiles.verdict(low, highs[name])
                rows.append((self.name, model, name, estimates[name], low, highs[name], verdict, group))
        columns = ["series", "model", "parameter", "estimate", "low", "high", "verdict", "inseparable"]
        return pd.DataFrame(rows, columns=columns)

    def section(self, suffix: str, time_label: str, species: tuple[str, str], page: Page) -> dict[str, Any]:
        rivals = [model for model in self.study.models if model in self.found]
        if rivals:
            fits = self.fits.sel(model=rivals)
            page.draw(f"filtered{suffix}", likelihood_figures.filtered, self.series, fits, time_label, species)
        if rivals and fits.profile_values.notnull().any():
            page.draw(f"profiles{suffix}", likelihood_figures.profiles, fits, list(map(self._limit, rivals)))
        if self.calibrated:
            page.draw(f"calibration{suffix}", likelihood_figures.evidence, self.rivals, self.calibrated.best)
        title = self.study.model(self.verdict).title if self.verdict in self.study.models else ""
        return {
            "verdict": f"{self.verdict} ({title})" if title else self.verdict,
            "reason": self.reason,
            "models": self._models(),
            "noise": self._noise(rivals),
            "parameters": self._parameters(),
            "ranks": list(self._ranks()),
        }

    def _limit(self, model: str) -> float:
        fit = self.fits.sel(model=model)
        return profiles.threshold(int(fit.residuals.count()), int(fit.degrees_of_freedom))

    def _models(self) -> pd.DataFrame:
        table = pd.DataFrame({"Model": self.study.models, "AICc": [*map(wording.decimals, self.rivals.aicc.values)]})
        if result := self.calibrated:
            table["Chance of such evidence against it"] = [
                wording.chance(each.value) for each in result.evidence.values()
            ]
            table["Chance of such misfit"] = [wording.chance(each.value) for each in result.misfit.values()]
            table["Best on its own series"] = [
                wording.rate(rate(np.heaviside(-handicap(trials, index), 0)[:, None]))
                for index, trials in enumerate(self.rivals.trial_aicc.values)
            ]
        return table

    def _noise(self, rivals: list[str]) -> pd.DataFrame:
        cells, interval = self._cells(), float(np.median(np.diff(self.series.time)))
        rows = []
        for model in rivals:
            estimates = stored_parameters(self.fits.estimates.sel(model=model))
            cv = estimates.get("cv", self.study.fit.cv)
            assert isinstance(cv, float)
            rows.append(
                {
                    "Model": model,
                    "Process noise σ": cells.get(model, {}).get("sigma", self._plainly("sigma", estimates["sigma"])),
                    "Observation error cv": cells.get(model, {}).get("cv", self._plainly("cv", cv)),
                    "Share of process noise": f"{100 * process_share(estimates['sigma'], cv, interval):.0f}%",
                }
            )
        return pd.DataFrame(rows)

    def _plainly(self, name: str, value: float) -> str:
        """A size of noise that has no profile."""
        low, high = self.study.fit.bounds.get(name, (None, None))
        is_given = (low is not None and low == high) or (name == "cv" and value == self.study.fit.cv)
        return f"{value:g}, given" if is_given else wording.number(value)

    def _cells(self) -> dict[str, dict[str, str]]:
        cells: dict[str, dict[str, str]] = {}
        for row in self.profile_table().itertuples():
            cells.setdefault(row.model, {})[row.parameter] = (
                f"{wording.number(row.estimate)}{_range(row)}\n{row.verdict}"
            )
        return cells

    def _parameters(self) -> pd.DataFrame:
        return pd.DataFrame(self._cells()).fillna("").rename_axis("Parameter").reset_index()

    def _ranks(self) -> Iterator[str]:
        groups = {model: _groups(self.fits.sel(model=model)) for model in self.found}
        complete = [model for model in self.found if not self.fits.incomplete.sel(model=model)]
        if full := wording.listing(model for model in complete if not groups[model]):
            yield f"For {full}, the sensitivities have full rank: no parameter can wholly stand in for others."
        for model in filter(groups.__getitem__, self.found):
            names = "; ".join(map(wording.listing, groups[model]))
            yield f"For {model}, the sensitivities lack rank. These cannot be separated: {names}."


def _groups(fit: xr.Dataset) -> list[list[str]]:
    numbers = fit.inseparable.values
    return [fit.parameter.values[numbers == number].tolist() for number in range(1, numbers.max() + 1)]


def _range(row: Any) -> str:
    low, high = (wording.number(edge) if math.isfinite(edge) else "" for edge in (row.low, row.high))
    if low and high:
        return f" ({low} to {high})"
    return f" (above {low})" * bool(low) + f" (below {high})" * bool(high)


def _said(chance: Chance) -> str:
    size = wording.chance(chance.value) + " or less" * (not chance.count)
    return f"{size} ({chance.count} of {chance.trials} simulated series)"
