"""The report of the simulation study of difference equations."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.fitting.regressions.difference import pose
from simstudy.fitting.status import Status
from simstudy.reporting import regression_figures, study_figures, wording
from simstudy.reporting.page import Page
from simstudy.selection.monte_carlo import quantile, rate
from simstudy.studies.base import Summary
from simstudy.studies.difference.simulated import FACTORS, Scenario, Simulated, slices
from simstudy.studies.identification.outcomes import summarise, tidy
from simstudy.studies.identification.tables import across, as_text, readable

# What the paper says of its Fig. 3: how often the true model fitted better, by scenario, truth and rival.
_PUBLISHED = {
    ("precise", "PD2", "RD2"): "reliably",
    ("precise", "PD2", "PD1"): "reliably",
    ("noisy", "PD2", "RD2"): "over 90%",
    ("noisy", "PD2", "PD1"): "under 10%",
    ("manipulated", "PD2", "RD2"): "over 80%",
    ("manipulated", "PD2", "PD1"): "always",
    ("precise", "RD2", "PD2"): "over 90%",
    ("precise", "RD2", "PD1"): "about equal",
    ("noisy", "RD2", "PD2"): "over 80%",
    ("noisy", "RD2", "PD1"): "over 60%",
    ("manipulated", "RD2", "PD2"): "half; else equal",
    ("manipulated", "RD2", "PD1"): "about equal",
}
_PAPERS_LOSS, _BIAS_SCENARIO = "normal", "long"
_TIE = 1e-3


def write_report(study: Simulated, results: xr.Dataset, page: Page) -> Summary:
    # Replicates are independent here, so each is a group of its own.
    results = results.load().rename(replicate="parameter_set")
    loss = _PAPERS_LOSS if _PAPERS_LOSS in study.methods else study.methods[0]
    spread = results.residual_sd
    ratios = (spread.sel(model=results.truth).drop_vars("model") / spread).where(results.model != results.truth)
    better = summarise((ratios < 1).where(ratios.notnull()), ("scenario", "truth", "model", "fit_method"), rate)
    better = better[better.index.get_level_values("truth") != better.index.get_level_values("model")]
    page.save_table("true_model_better", tidy(better))
    bias_cell = next((cell for cell in study.cells if cell.name == _BIAS_SCENARIO), study.cells[0])
    drawn = [
        cell.label for cell in study.cells if cell.start == cell.conditions.starts[0] and cell.name != _BIAS_SCENARIO
    ]
    grid = ratios.sel(scenario=drawn or [bias_cell.label], fit_method=loss).transpose("truth", "scenario", "model", ...)
    grid = grid.assign_coords(
        truth=[f"{name} is true" for name in study.truths], model=[f"against {name}" for name in study.models]
    )
    page.draw(
        "sd_ratio", study_figures.quantile_grid, grid, "Residual SD of the true model / that of its rival", 0.5, False
    )
    _draw_examples(results.sel(scenario=drawn or [bias_cell.label]), page)

    true = xr.DataArray(
        pd.DataFrame({name: each.parameters for name, each in study.truths.items()}), dims=("parameter", "truth")
    )
    joint = results.estimates.sel(model=results.truth).drop_vars("model") / true
    bias = {
        name: summarise(values, ("scenario", "truth", "parameter", "fit_method"), partial(quantile, level=0.5))
        for name, values in (("bias_one_at_a_time", results.slice_optimum), ("bias_joint", joint))
    }
    for name, values in bias.items():
        page.save_table(name, tidy(values))
    _draw_slices(study, results, bias_cell, page)

    ties = (abs(ratios - 1) < _TIE).where(ratios.notnull()).sel(fit_method=loss)
    by_loss = across(better.map(as_text), "fit_method").rename_axis(index={"model": "Rival"})
    tied = summarise(ties, ("scenario", "truth", "model"), rate).map(as_text)
    main = pd.DataFrame({"True model better": by_loss[loss], "Within 0.1%": tied.loc[by_loss.index].to_numpy()})
    main["Paper"] = [_PUBLISHED.get(key, "") for key in main.index]
    headline = main[main.index.get_level_values("scenario").isin(drawn or [bias_cell.label])]
    cautions, findings = list(_cautions(results)), list(_findings(better.xs(loss, level="fit_method"), headline.index))
    page.write(
        "difference.html",
        run=results.attrs,
        study=study,
        models=list(map(study.model, study.models)),
        loss=loss,
        findings=findings,
        cautions=cautions,
        main=readable(main),
        by_loss=readable(by_loss),
        bias_scenario=bias_cell,
        bias={
            name: readable(across(values.loc[bias_cell.label].map(as_text), "fit_method"))
            for name, values in bias.items()
        },
    )
    return Summary(
        f"How often the true model has the lower residual SD, by the {loss} loss",
        readable(headline.drop(columns="Within 0.1%")),
        cautions,
    )


def _findings(better: pd.Series, shown: pd.MultiIndex) -> Iterator[str]:
    for scenario, rates in better.loc[shown].groupby(level="scenario", sort=False):
        contests = (f"{truth} beat {rival} in {wording.rate(share)}" for (_, truth, rival), share in rates.items())
        yield f"In the scenario “{scenario}”, the true {'; '.join(contests)}."


def _cautions(results: xr.Dataset) -> Iterator[str]:
    status = results.fit_status
    for count, total, what in (
        (
            (status == Status.EXTINCT.code).all(("fit_method", "model")).sum(),
            results.restocked.size,
            "series died out and were not fitted",
        ),
        (
            (results.restocked > 0).sum(),
            results.restocked.size,
            "series had their prey restocked, and those steps were not fitted",
        ),
        ((status == Status.FAILED.code).sum(), status.size, "fits found no optimum"),
    ):
        if count:
            yield f"{int(count)} of {total} {what}."


def _draw_examples(results: xr.Dataset, page: Page) -> None:
    first = results.observed.isel(parameter_set=0)
    examples = {
        f"{truth}, {scenario}": first.sel(truth=truth, scenario=scenario).dropna("sample").values
        for truth in first.truth.values
        for scenario in first.scenario.values
    }
    page.draw("series", regression_figures.steps, examples, min(first.sizes["scenario"], 3))


def _draw_slices(study: Simulated, results: xr.Dataset, cell: Scenario, page: Page) -> None:
    name, truth = next(iter(study.truths.items()))
    first = results.sel(scenario=cell.label, truth=name).isel(parameter_set=0)
    if first.slice_optimum.isnull().all():
        return
    observed = first.observed.dropna("sample").values
    steps = first.predictable.values[: len(observed) - 1]
    by_loss = [
        slices(pose(observed, steps, study.model(name), loss, cell.conditions.observation_sd), truth)
        for loss in study.methods
    ]
    losses = {key: np.array([each[key] for each in by_loss]) for key in by_loss[0]}
    page.draw("loss_slices", regression_figures.relative_slices, FACTORS, losses, study.methods)
